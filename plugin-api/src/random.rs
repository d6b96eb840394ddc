use serde::{Deserialize, Serialize};

/// A generator of random numbers: xoshiro256++ (Blackman and Vigna 2021). Keep it in a `#[state]` field.
///
/// ```
/// use ecell_plugin_api::{Frame, Process, Properties, Random, Result, Slot};
///
/// #[derive(Properties)]
/// #[dm(process)]
/// struct WalkProcess {
///     #[state]
///     random: Random,
///     position: Slot,
/// }
///
/// impl Process for WalkProcess {
///     fn initialize(&mut self, frame: &mut Frame) -> Result {
///         self.random.seed_once(frame.seed()?);
///         self.position = frame.reference("P0")?;
///         Ok(())
///     }
///
///     fn fire(&mut self, frame: &mut Frame) -> Result {
///         frame.set_value(self.position, frame.value(self.position) + self.random.normal());
///         Ok(())
///     }
/// }
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Random([u64; 4]);

impl Random {
    /// Starts the stream from what `seed()` gave. A stream that has started goes on.
    pub fn seed_once(&mut self, key: [u64; 4]) {
        if self.0 == [0; 4] {
            self.0 = key;
        }
    }

    /// 64 random bits. Like every draw it panics before [`Random::seed_once`], which fails the run.
    #[inline]
    pub fn next_u64(&mut self) -> u64 {
        assert!(self.0 != [0; 4], "a Random was drawn from before `seed_once`");
        let [a, b, c, d] = self.0;
        let (c, d, sum) = (c ^ a, d ^ b, a.wrapping_add(d));
        self.0 = [a ^ d, b ^ c, c ^ (b << 17), d.rotate_left(45)];
        sum.rotate_left(23).wrapping_add(a)
    }

    /// Uniform between 0 and 1, and never either.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
    }

    /// Uniform among the whole numbers from 0 to `bound - 1`.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next_u64()) * bound as u128) >> 64) as usize
    }

    /// Exponential with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        -self.uniform().ln()
    }

    /// Normal with mean 0 and variance 1, by Box and Muller's method.
    pub fn normal(&mut self) -> f64 {
        (2.0 * self.exponential()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seeded() -> Random {
        let mut random = Random::default();
        random.seed_once([1, 2, 3, 4]);
        random
    }

    #[test]
    fn the_stream_is_the_published_one_and_goes_on_when_seeded_again() {
        let mut random = seeded();
        assert_eq!([random.next_u64(), random.next_u64()], [41943041, 58720359]);
        random.seed_once([1, 2, 3, 4]);
        assert_eq!([random.next_u64(), random.next_u64()], [3588806011781223, 3591011842654386]);
    }

    #[test]
    fn draws_have_their_means_and_variances() {
        let check = |draw: fn(&mut Random) -> f64, mean: f64, variance: f64| {
            let mut random = seeded();
            let draws: Vec<_> = (0..200_000).map(|_| draw(&mut random) - mean).collect();
            let moment = |power| draws.iter().map(|x| x.powi(power)).sum::<f64>() / draws.len() as f64;
            assert!(moment(1).abs() < 0.01 * variance.sqrt() && (moment(2) / variance - 1.0).abs() < 0.03);
        };
        check(Random::uniform, 0.5, 1.0 / 12.0);
        check(Random::exponential, 1.0, 1.0);
        check(Random::normal, 0.0, 1.0);
        check(|random| random.below(6) as f64, 2.5, 35.0 / 12.0);
    }
}
