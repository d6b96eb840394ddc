use serde::{Deserialize, Serialize};

/// SplitMix64 (Steele, Lea and Flood 2014), for breaking ties between events. Steppers have generators of their own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SplitMix(u64);

impl SplitMix {
    pub(crate) fn keyed(key: impl IntoIterator<Item = u64>) -> Self {
        key.into_iter().fold(Self(0), |mut random, word| Self(random.next() ^ word))
    }

    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next()) * bound as u128) >> 64) as usize
    }
}

/// A hash of a name that is the same on every machine and in every release.
pub(crate) fn name_key(name: &str) -> u64 {
    SplitMix::keyed(name.bytes().map(u64::from)).next()
}

/// Four words, each of which depends on all of `counters`, so that any generator can start from them.
pub(crate) fn stream_key<const N: usize>(counters: [u64; N]) -> [u64; 4] {
    let mut random = SplitMix::keyed(counters);
    std::array::from_fn(|_| random.next())
}
