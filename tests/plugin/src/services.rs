//! Sound Processes that use seeds, stop times and files.

use ecell_plugin_api::{Firing, Frame, Law, Process, Properties, Random, Result, Slot};
use std::path::PathBuf;

/// Shows in x the first word of its seed, as a number between 0 and 1.
#[derive(Properties)]
#[dm(process)]
struct SeedProcess {
    #[property]
    unused: f64,
}

impl Process for SeedProcess {
    fn initialize(&mut self, frame: &mut Frame) -> Result {
        frame.set_value(frame.reference("x")?, frame.seed()?[0] as f64 / u64::MAX as f64);
        Ok(())
    }

    fn fire(&mut self, _: &mut Frame) -> Result {
        Ok(())
    }
}

/// Sets x to a random number at each firing.
#[derive(Properties)]
#[dm(process)]
struct NoiseProcess {
    #[property]
    unused: f64,
    /// Not 0 to ignore the seed.
    #[property]
    stuck: bool,
    #[state]
    random: Random,
    x: Slot,
}

impl Process for NoiseProcess {
    fn initialize(&mut self, frame: &mut Frame) -> Result {
        let key = frame.seed()?;
        self.random.seed_once(if self.stuck { [1, 2, 3, 4] } else { key });
        self.x = frame.reference("x")?;
        Ok(())
    }

    fn fire(&mut self, frame: &mut Frame) -> Result {
        frame.set_value(self.x, self.random.uniform());
        Ok(())
    }
}

/// Adds 1 to x at the times 1.5, 3, 4.5 and so on, and asks for each when it has given the one before.
#[derive(Properties)]
#[dm(process)]
struct DoseProcess {
    #[state]
    given: u32,
}

impl Process for DoseProcess {
    fn fire(&mut self, frame: &mut Frame) -> Result {
        if frame.time() == 1.5 * f64::from(self.given + 1) {
            let x = frame.reference("x")?;
            frame.set_value(x, frame.value(x) + 1.0);
            self.given += 1;
        }
        frame.stop_at(1.5 * f64::from(self.given + 1))
    }
}

/// Has the rate in a file during the first 1/1024 of every 64 units of time from 64 on.
#[derive(Properties)]
#[dm(process)]
struct PulseProcess {
    #[property]
    file: PathBuf,
    height: f64,
}

impl Process for PulseProcess {
    fn law(&self, law: &Law) -> Result {
        law.fires(Firing::Continuous);
        Ok(())
    }

    fn initialize(&mut self, frame: &mut Frame) -> Result {
        self.height = std::fs::read_to_string(&self.file)?.trim().parse()?;
        frame.stop_every(64.0, 64.0)?;
        frame.stop_every(64.0 + 1.0 / 1024.0, 64.0)
    }

    fn fire(&mut self, frame: &mut Frame) -> Result {
        let is_on = frame.time() >= 64.0 && frame.time() % 64.0 < 1.0 / 1024.0;
        frame.set_activity(if is_on { self.height } else { 0.0 });
        Ok(())
    }
}
