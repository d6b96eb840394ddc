<?xml version="1.0" encoding="UTF-8"?>
<!-- Up to 10 of A come in. A becomes B directly (at most 4), by way of C, or wastefully; 1 of B goes to maintenance. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
      xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version2" fbc:required="false">
  <model id="branch" fbc:strict="false">
    <listOfCompartments><compartment id="c" constant="true"/></listOfCompartments>
    <listOfSpecies>
      <species id="M_A" compartment="c" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="M_B" compartment="c" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="M_C" compartment="c" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="zero" value="0" constant="true"/>
      <parameter id="supply" value="10" constant="false"/>
      <parameter id="capacity" value="4" constant="true"/>
      <parameter id="upkeep" value="1" constant="true"/>
      <parameter id="none" value="INF" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="R_uptake" reversible="false" fbc:lowerFluxBound="zero" fbc:upperFluxBound="supply">
        <listOfProducts><speciesReference species="M_A" stoichiometry="1" constant="true"/></listOfProducts>
        <fbc:geneProductAssociation><fbc:geneProductRef fbc:geneProduct="G_t"/></fbc:geneProductAssociation>
      </reaction>
      <reaction id="R_direct" reversible="false" fbc:lowerFluxBound="zero" fbc:upperFluxBound="capacity">
        <listOfReactants><speciesReference species="M_A" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="M_B" stoichiometry="1" constant="true"/></listOfProducts>
      </reaction>
      <reaction id="R_first" reversible="false" fbc:lowerFluxBound="zero" fbc:upperFluxBound="none">
        <listOfReactants><speciesReference species="M_A" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="M_C" stoichiometry="1" constant="true"/></listOfProducts>
        <fbc:geneProductAssociation>
          <fbc:and>
            <fbc:geneProductRef fbc:geneProduct="G_a"/>
            <fbc:or><fbc:geneProductRef fbc:geneProduct="G_b"/><fbc:geneProductRef fbc:geneProduct="G_d"/></fbc:or>
          </fbc:and>
        </fbc:geneProductAssociation>
      </reaction>
      <reaction id="R_second" reversible="true">
        <listOfReactants><speciesReference species="M_B" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="M_C" stoichiometry="1" constant="true"/></listOfProducts>
      </reaction>
      <reaction id="R_wasteful" reversible="false" fbc:lowerFluxBound="zero">
        <listOfReactants><speciesReference species="M_A" stoichiometry="2" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="M_B" stoichiometry="1" constant="true"/></listOfProducts>
      </reaction>
      <reaction id="R_maintenance" reversible="false" fbc:lowerFluxBound="upkeep">
        <listOfReactants><speciesReference species="M_B" stoichiometry="1" constant="true"/></listOfReactants>
        <fbc:geneProductAssociation><fbc:geneProductRef fbc:geneProduct="G_m"/></fbc:geneProductAssociation>
      </reaction>
      <reaction id="R_growth" reversible="false" fbc:lowerFluxBound="zero">
        <listOfReactants><speciesReference species="M_B" stoichiometry="1" constant="true"/></listOfReactants>
      </reaction>
    </listOfReactions>
    <fbc:listOfObjectives fbc:activeObjective="gain">
      <fbc:objective fbc:id="cost" fbc:type="minimize">
        <fbc:listOfFluxObjectives><fbc:fluxObjective fbc:reaction="R_uptake" fbc:coefficient="3"/></fbc:listOfFluxObjectives>
      </fbc:objective>
      <fbc:objective fbc:id="gain" fbc:type="maximize">
        <fbc:listOfFluxObjectives><fbc:fluxObjective fbc:reaction="R_growth" fbc:coefficient="1"/></fbc:listOfFluxObjectives>
      </fbc:objective>
    </fbc:listOfObjectives>
    <fbc:listOfGeneProducts>
      <fbc:geneProduct fbc:id="G_t" fbc:label="transporter"/>
      <fbc:geneProduct fbc:id="G_a" fbc:label="a"/>
      <fbc:geneProduct fbc:id="G_b" fbc:label="b"/>
      <fbc:geneProduct fbc:id="G_d" fbc:label="d"/>
      <fbc:geneProduct fbc:id="G_m" fbc:label="m"/>
    </fbc:listOfGeneProducts>
  </model>
</sbml>
