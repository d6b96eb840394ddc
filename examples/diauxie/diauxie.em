# Diauxic growth: a culture eats its glucose, waits for its lac operon to switch on, and then eats its lactose.
#
#   ecell run examples/diauxie/diauxie.em -t 10 --points 400 --seed 1 --plot diauxie.png
#
# It needs the module in modules/flux-balance. Time is in hours, sugars and acetate in mmol, biomass in grams, and fluxes
# in mmol per gram and hour. The numbers are made up, and one operon stands for the whole culture.

Stepper FluxBalanceStepper( Metabolism ) {}
Stepper DiscreteEventStepper( Regulation ) {}

System System( / )
{
    StepperID Metabolism;
    TimeUnits hour;

    Variable Variable( biomass ) { Value 0.05; Units gram; }
    Variable Variable( glucose ) { Value 8; Units mmol; }
    Variable Variable( lactose ) { Value 8; Units mmol; }
    Variable Variable( acetate ) { Value 0; Units mmol; }
    Variable Variable( growth_rate ) { Value 0; Units "1/hour"; }

    # These are balanced, so their Values stay as they are.
    Variable Variable( hexose ) { Value 0; }
    Variable Variable( ATP ) { Value 0; }

    Variable Variable( lac ) { Value 0; }

    Process FluxBalanceProcess( glucose_uptake )
    {
        Vmax 10;
        Km 0.05;
        LowerBound 0;
        UpperBound "Vmax * S.Value / (Km + S.Value)";
        ExchangeList [ S "X.Value" ];
        VariableReferenceList [ S :.:glucose -1 ] [ hexose :.:hexose 1 ] [ X :.:biomass 0 ];
    }

    Process FluxBalanceProcess( lactose_uptake )
    {
        Vmax 2.5;
        Km 0.1;
        LowerBound 0;
        UpperBound "Vmax * S.Value / (Km + S.Value)";
        GeneAssociation "lac";
        ExchangeList [ S "X.Value" ];
        VariableReferenceList [ S :.:lactose -1 ] [ ATP :.:ATP -1 ] [ hexose :.:hexose 2 ]
                              [ X :.:biomass 0 ] [ lac :.:lac 0 ];
    }

    # Respiration is limited, so fast growth overflows into acetate.
    Process FluxBalanceProcess( respiration )
    {
        LowerBound 0;
        UpperBound 1.8;
        VariableReferenceList [ hexose :.:hexose -1 ] [ ATP :.:ATP 24 ];
    }

    Process FluxBalanceProcess( overflow )
    {
        LowerBound 0;
        ExchangeList [ P "X.Value" ];
        VariableReferenceList [ hexose :.:hexose -1 ] [ ATP :.:ATP 10 ] [ P :.:acetate 2 ] [ X :.:biomass 0 ];
    }

    Process FluxBalanceProcess( growth )
    {
        LowerBound 0;
        ExchangeList [ X "X.Value" ];
        VariableReferenceList [ hexose :.:hexose -8 ] [ ATP :.:ATP -70 ] [ X :.:biomass 1 ];
    }

    Process FluxObjectiveProcess( fastest_growth )
    {
        FluxList [ growth 1 ];
        VariableReferenceList [ sum :.:growth_rate 1 ];
    }

    # Glucose represses the operon, and lactose induces it.
    Process ExpressionFluxProcess( lac_on )
    {
        StepperID Regulation;
        k 1;
        Expression "k * (1 - lac.Value) * L.Value / (0.1 + L.Value) / (1 + pow(G.Value / 0.01, 2))";
        VariableReferenceList [ lac :.:lac 1 ] [ G :.:glucose 0 ] [ L :.:lactose 0 ];
    }

    Process ExpressionFluxProcess( lac_off )
    {
        StepperID Regulation;
        k 1;
        Expression "k * lac.Value * (0.01 + pow(G.Value, 2) / (0.01 + pow(G.Value, 2)))";
        VariableReferenceList [ lac :.:lac -1 ] [ G :.:glucose 0 ];
    }
}
