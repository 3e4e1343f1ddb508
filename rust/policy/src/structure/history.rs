//! A tree of one detail's histories, so that what follows from each is worked out once.
//!
//! Details that are alike share a tree, and simulated structures meet the same few histories again
//! and again. The tree only saves work: a node is the same whether it was kept or not.

use std::sync::atomic::{AtomicIsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use crate::belief::{Belief, Event};

/// Nodes that the trees of one structure may keep, at some tens of kilobytes each.
const MOST_NODES: isize = 4000;

pub(super) struct History<T> {
    pub belief: Belief,
    pub derived: OnceLock<T>,
    next: Mutex<Vec<(Event, Arc<History<T>>)>>,
    room: Arc<AtomicIsize>,
}

impl<T> History<T> {
    /// A node that no tree holds.
    pub fn apart(belief: Belief) -> Arc<Self> {
        Self::new(belief, Arc::new(AtomicIsize::new(0)))
    }

    fn new(belief: Belief, room: Arc<AtomicIsize>) -> Arc<Self> {
        Arc::new(History { belief, derived: OnceLock::new(), next: Mutex::default(), room })
    }

    /// A root for each item. Those with the same `key` share one.
    pub fn roots<I, K: Ord>(
        items: impl Iterator<Item = I>,
        key: impl Fn(&I) -> K,
        start: impl Fn(&I) -> Belief,
    ) -> Vec<Arc<Self>> {
        let (room, mut known) =
            (Arc::new(AtomicIsize::new(MOST_NODES)), std::collections::BTreeMap::new());
        let root = |item: I| {
            Arc::clone(
                known
                    .entry(key(&item))
                    .or_insert_with(|| Self::new(start(&item), Arc::clone(&room))),
            )
        };
        items.map(root).collect()
    }

    /// The node after an event, whose belief `update` gives.
    pub fn after(&self, event: Event, update: impl FnOnce(&Belief) -> Belief) -> Arc<Self> {
        let next = || self.next.lock().expect("no holder panics");
        if let Some((_, node)) = next().iter().find(|(known, _)| *known == event) {
            return Arc::clone(node);
        }
        let node = Self::new(update(&self.belief), Arc::clone(&self.room));
        if self.room.fetch_sub(1, Ordering::Relaxed) > 0 {
            next().push((event, Arc::clone(&node)));
        }
        node
    }
}
