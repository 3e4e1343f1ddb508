//! One detail while the next campaign is chosen.

use std::cell::OnceCell;
use std::sync::Arc;

use super::menu::{Menu, Part, Renewal};
use crate::rule::{Rule, WORTHWHILE};

pub(super) struct Candidate<'a> {
    pub rule: &'a Rule,
    pub menu: &'a Menu,
    pub now: usize,
    /// By the date of the next campaign, if the crack is left.
    pub left: Vec<Part>,
    /// What a repair now costs at the least; infinite where it is not allowed.
    pub least_repair: f64,
    mended: OnceCell<Option<(Arc<Renewal>, Vec<Part>)>>,
}

impl<'a> Candidate<'a> {
    pub fn new(rule: &'a Rule, menu: &'a Menu, now: usize) -> Self {
        let just_seen = menu.belief.date == now;
        let allowed = if just_seen { rule.may_repair(&menu.belief) } else { rule.terms.outright };
        let open = allowed && rule.terms.surcharge[now].is_some();
        let least_repair = if open { rule.repair_cost(now, 0) } else { f64::INFINITY };
        Candidate {
            rule,
            menu,
            now,
            left: rule.parts(menu, now),
            least_repair,
            mended: OnceCell::new(),
        }
    }

    /// What follows a repair now, and the parts then. Their work is that of the likeliest new crack.
    pub fn mended(&self) -> Option<&(Arc<Renewal>, Vec<Part>)> {
        let work_out = || {
            let renewal = self.rule.renewal(self.menu, self.now)?;
            let blank = |part: &Part| Part { value: renewal.cost, repaired: true, ..*part };
            let mut parts: Vec<Part> = self.left.iter().map(blank).collect();
            for (menu, chance) in renewal.menus.iter().rev() {
                for (sum, part) in parts.iter_mut().zip(self.rule.parts(menu, self.now)) {
                    (sum.value, sum.choice) = (sum.value + chance * part.value, part.choice);
                }
            }
            Some((renewal, parts))
        };
        self.mended.get_or_init(work_out).as_ref()
    }

    /// Whether a crack was just found that the bank cannot explain.
    pub fn must_repair(&self) -> bool {
        let belief = &self.menu.belief;
        belief.lost && belief.found && belief.date == self.now && self.least_repair.is_finite()
    }

    /// Its best part, at its own prices, in a campaign at `date`.
    pub fn part(&self, date: usize) -> Part {
        let left = self.left[date];
        let bound = if self.must_repair() { f64::INFINITY } else { WORTHWHILE * left.value };
        let mended = (self.least_repair < bound).then(|| self.mended()).flatten();
        mended.map(|(_, parts)| parts[date]).filter(|part| part.value < bound).unwrap_or(left)
    }
}
