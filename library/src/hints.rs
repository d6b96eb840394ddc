//! What to tell a user whose model needs one of the project's own modules that is not built in.

use crate::Factory;

pub(crate) fn add_hints(factory: &mut Factory) {
    let help = "it comes with the module ecell-flux-balance: run `ecell dm install FOLDER` with modules/flux-balance of \
                ecell's source, or `ecell dm install GIT-URL#modules/flux-balance`; or pip-install the wheel that \
                `ecell dm package` makes of it";
    for class in ["FluxBalanceStepper", "FluxBalanceProcess", "FluxObjectiveProcess"] {
        factory.hint(class, help);
    }
}
