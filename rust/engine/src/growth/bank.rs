//! Keeps the cracks that a search has grown, since it sums plan after plan on the same points.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::history::Curves;
use crate::random::derive;
use crate::simd::Lanes;

/// Once it holds this much, further cracks are grown anew each time.
const MOST_BYTES: usize = 160 << 20;

/// The integrated cracks of one model, by all that determines them. What it holds changes no result.
#[derive(Default)]
pub struct Bank(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    cracks: FxHashMap<Key, Arc<Curves>>,
    bytes: usize,
}

/// A 256-bit digest, so that two different draws never share one in practice.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key([u64; 4]);

impl Key {
    pub fn new<'a>(inputs: impl Iterator<Item = &'a Lanes>, numbers: [f64; 4]) -> Self {
        let mut digest = numbers.map(f64::to_bits);
        for four in inputs.flat_map(|lanes| lanes.0.as_chunks::<4>().0) {
            for (digest, number) in digest.iter_mut().zip(four) {
                *digest = derive(*digest, number.to_bits());
            }
        }
        Key(digest)
    }
}

impl Bank {
    pub(super) fn find(&self, key: &Key) -> Option<Arc<Curves>> {
        self.0.lock().expect("no holder panics").cracks.get(key).cloned()
    }

    pub(super) fn keep(&self, key: Key, curves: &Arc<Curves>) {
        let mut contents = self.0.lock().expect("no holder panics");
        if contents.bytes < MOST_BYTES {
            contents.bytes += curves.bytes();
            contents.cracks.insert(key, Arc::clone(curves));
        }
    }
}
