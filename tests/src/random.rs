//! Seeded random cases for property tests.

use std::panic::{RefUnwindSafe, catch_unwind};

pub struct Random(rand_mt::Mt64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(rand_mt::Mt64::new(seed))
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.0.next_u64() % count as u64) as usize
    }

    /// Between `10^-orders` and `10^orders`.
    pub fn magnitude(&mut self, orders: f64) -> f64 {
        10f64.powf(orders * (self.below(2001) as f64 / 1000.0 - 1.0))
    }
}

/// Tries every seed, even after one has failed. `ECELL_CASES` sets how many, or a range such as `40..41`.
pub fn for_seeds(check: impl Fn(u64) + RefUnwindSafe) {
    let cases = std::env::var("ECELL_CASES").unwrap_or("12".into());
    let (first, end) = cases.split_once("..").unwrap_or(("0", &cases));
    let seeds = first.parse().unwrap()..end.parse().unwrap();
    let failed: Vec<u64> = seeds.filter(|&seed| catch_unwind(|| check(seed)).is_err()).collect();
    assert!(failed.is_empty(), "failed: {failed:?}");
}
