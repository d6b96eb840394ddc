//! Steppers with a state that the Values do not tell.

use ecell_plugin_api::{DiscreteRun, DiscreteStepper, Interruption, Next, Properties, Result, Setup, Variable};

/// A row of sites. At each whole time the first takes in `inflow`, and each passes half of what it holds to the next.
/// The Stepper's first Variable shows their sum.
macro_rules! lattice {
    ($name:ident $(, $option:ident)?) => {
        #[derive(Clone, Properties)]
        #[dm(discrete_stepper $(, $option)?)]
        struct $name {
            #[property(default = 100.0)]
            inflow: f64,
            #[property(default = 3)]
            length: i64,
            #[property(output)]
            sites: Vec<f64>,
            total: Variable,
        }

        impl DiscreteStepper for $name {
            fn initialize(&mut self, setup: &Setup) -> Result {
                (self.sites, self.total) = (vec![0.0; self.length as usize], setup.states()[0]);
                Ok(())
            }

            fn interrupt(&mut self, _: &mut DiscreteRun, time: f64, _: Interruption) -> Result<f64> {
                Ok(time.floor() + 1.0)
            }

            fn step(&mut self, run: &mut DiscreteRun, time: f64, _: f64) -> Result<Next> {
                for i in (1..self.sites.len()).rev() {
                    self.sites[i - 1] /= 2.0;
                    self.sites[i] += self.sites[i - 1];
                }
                self.sites[0] += self.inflow;
                run.values(time)[self.total.index()] = self.sites.iter().sum();
                Ok(Next::new(time, time + 1.0))
            }
        }
    };
}

// A checkpoint of version 1 holds its state, so its fields must stay as they are.
lattice!(LatticeStepper);
lattice!(PortableLatticeStepper, portable_state);
