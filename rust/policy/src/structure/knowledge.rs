//! What is known of a structure, and each detail's choices given all of it.

use std::sync::Arc;

use super::history::History;
use super::menu::Menu;
use super::{Member, Structure, family};
use crate::belief::{Belief, Event};
use crate::rule::Advice;

/// A menu is made anew once this much of its belief would have been seen to fail.
const STALE: f64 = 0.01;

/// What follows from a detail's own findings: its menu, or where it acts alone, its advice.
pub(super) enum Own {
    Menu(Arc<Menu>),
    Advice(Advice),
}

#[derive(Clone)]
pub(super) struct Knowledge {
    /// The date of the last event.
    pub now: usize,
    /// By member, from its own findings alone.
    pub histories: Vec<Arc<History<Own>>>,
    /// Those that were seen to fail, and need nothing more.
    pub gone: Vec<bool>,
    pub menus: Vec<Option<Arc<Menu>>>,
}

impl Knowledge {
    pub fn new(members: &[Member]) -> Self {
        let key = |member: &&Member| (Arc::as_ptr(&member.rule), member.found);
        let histories = History::roots(members.iter(), key, |m| m.rule.start(m.found, None));
        let (gone, menus) = (vec![false; members.len()], vec![None; members.len()]);
        Knowledge { now: 0, histories, gone, menus }
    }
}

impl Structure {
    pub(super) fn learn(&self, known: &mut Knowledge, member: usize, event: Event) {
        let Member { rule, family, .. } = &self.members[member];
        let history = known.histories[member].after(event, |belief| rule.bank.after(belief, event));
        let moved = history.belief.date > known.now;
        if moved || family.is_some() {
            for (other, menu) in self.members.iter().zip(&mut known.menus) {
                if other.family.is_some() && (moved || other.family == *family) {
                    *menu = None;
                }
            }
        }
        known.now = known.now.max(history.belief.date);
        (known.histories[member], known.menus[member]) = (history, None);
    }

    /// The belief, given also that the detail is still in service now.
    fn brought_to(&self, known: &Knowledge, member: usize) -> Belief {
        let (belief, bank) = (&known.histories[member].belief, &self.members[member].rule.bank);
        let arrived = (belief.date < known.now).then(|| bank.arrived(belief, known.now)).flatten();
        arrived.map_or_else(|| belief.clone(), |(arrived, _)| arrived)
    }

    fn refresh_family(&self, known: &mut Knowledge, index: usize) {
        let kin = (0..self.members.len()).filter(|&k| self.members[k].family == Some(index));
        let kin: Vec<usize> = kin.filter(|&k| !known.gone[k]).collect();
        if kin.iter().all(|&k| known.menus[k].is_some()) {
            return;
        }
        // Details that are alike, and have shown the same, get one menu.
        let same = |a: usize, b: usize| Arc::ptr_eq(&known.histories[a], &known.histories[b]);
        let twin = |&k: &usize| kin.iter().position(|&other| same(k, other)).unwrap_or(0);
        let twins: Vec<usize> = kin.iter().map(twin).collect();
        let mut shown: Vec<Arc<(Belief, Vec<f64>)>> = Vec::new();
        for (place, &k) in kin.iter().enumerate() {
            let Member { rule, by_level, .. } = &self.members[k];
            let own = || {
                let belief = self.brought_to(known, k);
                let likelihoods = family::likelihoods(&rule.bank, &belief, by_level);
                Arc::new((belief, likelihoods))
            };
            shown.push(if twins[place] < place { Arc::clone(&shown[twins[place]]) } else { own() });
        }
        let posterior =
            family::posterior(&self.whole.families[index].chances, shown.iter().map(|s| &s.1));
        for ((&k, shown), twin) in kin.iter().zip(&shown).zip(twins) {
            let Member { rule, by_level, .. } = &self.members[k];
            if known.menus[k].is_none() {
                known.menus[k] = known.menus[kin[twin]].clone().or_else(|| {
                    let factors = family::message(&posterior, &shown.1, by_level);
                    Some(Arc::new(rule.menu(rule.bank.tilted(&shown.0, &factors))))
                });
            }
        }
    }

    pub(super) fn refresh_menus(&self, known: &mut Knowledge) {
        (0..self.whole.families.len()).for_each(|index| self.refresh_family(known, index));
        let now = self.calendar().edge(Some(known.now));
        for (k, Member { rule, family, .. }) in self.members.iter().enumerate() {
            if family.is_some() || known.gone[k] {
                continue;
            }
            let history = &known.histories[k];
            let own = || Own::Menu(Arc::new(rule.menu(history.belief.clone())));
            let Own::Menu(menu) = history.derived.get_or_init(own) else { continue };
            let stale = rule.bank.detail.noticed && menu.outlook.failed[now] > STALE;
            let fresh = || Arc::new(rule.menu(self.brought_to(known, k)));
            known.menus[k] = Some(if stale { fresh() } else { Arc::clone(menu) });
        }
    }
}
