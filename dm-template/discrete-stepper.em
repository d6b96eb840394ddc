# ecell run example.em -t 10 --dm-path target/release

Stepper {{class}}( main ) {}

System System( / )
{
    StepperID main;

    Variable Variable( S ) { Value 1e6; }
    Variable Variable( P ) { Value 0; }

    Process ExpressionFluxProcess( conversion )
    {
        vmax 1.5e5;
        km   4e5;
        Expression "vmax * S0.Value / (km + S0.Value)";
        VariableReferenceList [ S0 :.:S -1 ] [ P0 :.:P 1 ];
    }
}
