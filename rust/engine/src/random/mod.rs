//! Random and quasi-random numbers. Streams belong to blocks of samples, never to threads.

pub(crate) mod sobol;
pub(crate) mod stream;

/// Derives an unrelated seed from a seed and a label (the SplitMix64 finaliser).
#[inline(always)]
pub(crate) fn derive(seed: u64, label: u64) -> u64 {
    #[inline(always)]
    fn mix(mut x: u64) -> u64 {
        x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ (x >> 31)
    }
    mix(mix(seed).wrapping_add(label.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}
