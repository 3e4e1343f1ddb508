//! What to repair now, when to go out next, and what to do there.
//!
//! Each detail's rule prices its work on later dates by their surcharges. The next campaign is priced
//! in full: every date is tried for it, with each detail taking part, waiting, or being repaired now.

use std::cell::OnceCell;
use std::sync::Arc;

use super::menu::{Menu, Part, Parts};
use super::{Member, Structure, counts, family};
use crate::belief::{Belief, Event};
use crate::rule::{Advice, WORTHWHILE};
use crate::spec::{Campaign, Group};

/// The years ahead over which a group's present risk is set against the expected one.
const HORIZON: f64 = 6.0;
/// The most by which a member's prices may rise or fall, as its plans were made for their middle.
const MOST_RESPONSE: f64 = 8.0;
/// A menu is made anew once this much of its belief would have been seen to fail.
const STALE: f64 = 0.01;

#[derive(Clone)]
pub(super) struct Knowledge {
    /// The date of the last event.
    pub now: usize,
    /// By member, from its own findings alone.
    pub beliefs: Vec<Arc<Belief>>,
    /// Those that were seen to fail, and need nothing more.
    pub gone: Vec<bool>,
    menus: Vec<Option<Arc<Menu>>>,
    /// What each would do alone, where they are not coordinated.
    alone: Vec<Option<Advice>>,
}

#[derive(Clone)]
pub struct Decision {
    pub repairs: Vec<usize>,
    /// As if those repairs were made.
    pub next: Option<Campaign>,
    /// By member, achieved over allowed for its worst limit.
    pub usage: Vec<f64>,
    pub lost: Vec<usize>,
}

impl Knowledge {
    pub fn new(members: &[Member]) -> Self {
        let count = members.len();
        let beliefs = members.iter().map(|m| Arc::new(m.rule.start(m.found, None))).collect();
        let (gone, menus, alone) = (vec![false; count], vec![None; count], vec![None; count]);
        Knowledge { now: 0, beliefs, gone, menus, alone }
    }
}

/// One detail while the next campaign is chosen.
struct Candidate<'a> {
    index: usize,
    member: &'a Member,
    menu: &'a Menu,
    factor: f64,
    left: Parts,
    /// What a repair now costs at the least; infinite where it is not allowed.
    least_repair: f64,
    mended: OnceCell<Option<Parts>>,
}

impl Candidate<'_> {
    fn mended(&self, now: usize) -> Option<Parts> {
        let rule = &self.member.rule;
        let (cost, renewals) = rule.renewals(&rule.bank.arrived(&self.menu.belief, now)?.0);
        let likeliest = renewals.iter().map(|(_, chance)| *chance).fold(0.0, f64::max);
        let mut parts: Parts = self.left.iter().map(|&part| Part { value: cost, ..part }).collect();
        for (new, chance) in renewals {
            for (sum, part) in parts.iter_mut().zip(rule.parts(&rule.menu(new), now, self.factor)) {
                sum.value += chance * part.value;
                sum.choice = if chance == likeliest { part.choice } else { sum.choice };
            }
        }
        Some(parts)
    }

    /// Its part in a campaign at `date`, and whether it is repaired now.
    fn part(&self, now: usize, date: usize) -> (Part, bool) {
        let belief = &self.menu.belief;
        let forced = belief.lost && belief.found && belief.date == now;
        let bound = if forced { f64::INFINITY } else { WORTHWHILE * self.left[date].value };
        if self.least_repair < bound
            && let Some(mended) = self.mended.get_or_init(|| self.mended(now))
            && mended[date].value < bound
        {
            return (mended[date], true);
        }
        (self.left[date], false)
    }
}

impl Structure {
    pub(super) fn learn(
        &self,
        known: &mut Knowledge,
        (member, event): (usize, Event),
        after: Belief,
    ) {
        let (moved, family) = (after.date > known.now, self.members[member].family);
        let informs = matches!(event, Event::Inspected { .. });
        for (other, menu) in self.members.iter().zip(&mut known.menus) {
            if other.family.is_some() && (moved || (informs && other.family == family)) {
                *menu = None;
            }
        }
        known.now = known.now.max(after.date);
        known.beliefs[member] = Arc::new(after);
        (known.menus[member], known.alone[member]) = (None, None);
    }

    /// The belief, given also that the detail is still in service now.
    fn brought_to(&self, known: &Knowledge, member: usize) -> Belief {
        let (belief, bank) = (&*known.beliefs[member], &self.members[member].rule.bank);
        let arrived = (belief.date < known.now).then(|| bank.arrived(belief, known.now)).flatten();
        arrived.map_or_else(|| belief.clone(), |(arrived, _)| arrived)
    }

    fn refresh_menus(&self, known: &mut Knowledge) {
        let now = self.calendar().edge(Some(known.now));
        for (index, family) in self.whole.families.iter().enumerate() {
            let kin = (0..self.members.len()).filter(|&k| self.members[k].family == Some(index));
            let kin: Vec<usize> = kin.filter(|&k| !known.gone[k]).collect();
            if kin.iter().all(|&k| known.menus[k].is_some()) {
                continue;
            }
            let beliefs: Vec<Belief> = kin.iter().map(|&k| self.brought_to(known, k)).collect();
            let likelihoods = |(&k, belief): (&usize, &Belief)| {
                family::likelihoods(&self.members[k].rule.bank, belief, &self.members[k].by_level)
            };
            let likelihoods: Vec<_> = kin.iter().zip(&beliefs).map(likelihoods).collect();
            let posterior = family::posterior(&family.chances, likelihoods.iter());
            for ((&k, belief), own) in kin.iter().zip(&beliefs).zip(&likelihoods) {
                let Member { rule, by_level, .. } = &self.members[k];
                known.menus[k].get_or_insert_with(|| {
                    let factors = family::message(&posterior, own, by_level);
                    Arc::new(rule.menu(rule.bank.tilted(belief, &factors)))
                });
            }
        }
        for (k, Member { rule, family, .. }) in self.members.iter().enumerate() {
            if family.is_some() || known.gone[k] {
                continue;
            }
            let belief = &known.beliefs[k];
            let menu =
                known.menus[k].get_or_insert_with(|| Arc::new(rule.menu((**belief).clone())));
            if rule.bank.detail.noticed && menu.outlook.failed[now] > STALE {
                known.menus[k] = Some(Arc::new(rule.menu(self.brought_to(known, k))));
            }
        }
    }

    /// Rescales the members' prices by how much likelier than expected it is that each one's failure
    /// would fail the group. After its own next work, a member is taken to be as expected.
    fn respond(&self, group: &Group, candidates: &mut [Option<Candidate>], now: usize) {
        let calendar = self.calendar();
        let (times, start) = (&calendar.detail.timetable.times, calendar.edge(Some(now)));
        let first = calendar.detail.timetable.earliest[now].min(calendar.dates());
        let (mut present, mut usual) =
            (vec![0.0; group.members.len()], vec![0.0; group.members.len()]);
        for edge in
            (start + 1..times.len()).take_while(|&edge| times[edge] <= times[start] + HORIZON)
        {
            let expected: Vec<f64> = group.expected.iter().map(|by_edge| by_edge[edge]).collect();
            let failed = |(&k, &expected): (&usize, &f64)| match &candidates[k] {
                Some(c) if edge <= calendar.edge(c.left[first].choice.date) => {
                    c.menu.outlook.failed[edge]
                }
                _ => expected,
            };
            let failed: Vec<f64> = group.members.iter().zip(&expected).map(failed).collect();
            for (sums, failed) in [(&mut present, &failed), (&mut usual, &expected)] {
                let importances = counts::importances(failed, group.tolerates);
                sums.iter_mut().zip(importances).for_each(|(sum, importance)| *sum += importance);
            }
        }
        for ((&k, present), usual) in group.members.iter().zip(present).zip(usual) {
            if let Some(c) =
                candidates[k].as_mut().filter(|c| usual > 0.0 && c.member.rule.responds())
            {
                let factor = (present / usual).powf(group.response);
                c.factor = factor.clamp(1.0 / MOST_RESPONSE, MOST_RESPONSE);
                c.left = c.member.rule.parts(c.menu, now, c.factor);
            }
        }
    }

    /// The date of the next campaign; the number of dates stands for none.
    fn next_date(&self, candidates: &[Candidate], now: usize) -> usize {
        let (dates, whole) = (self.calendar().dates(), &self.whole);
        let going = |date: usize| {
            if date == dates {
                0.0
            } else {
                whole.campaign[date] + whole.uncovered[date + 1..].iter().sum::<f64>()
            }
        };
        let least = |date: usize| {
            let parts = candidates.iter().map(|c| c.left[date].value.min(c.least_repair));
            (going(date) + parts.sum::<f64>(), date)
        };
        let first = self.calendar().detail.timetable.earliest[now].min(dates);
        let mut bounds: Vec<(f64, usize)> = (first..=dates).rev().map(least).collect();
        bounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut best = (f64::INFINITY, dates);
        for (bound, date) in bounds {
            if bound >= best.0 {
                break;
            }
            let (mut cost, mut needed) = (going(date), date == dates);
            for (part, _) in candidates.iter().map(|c| c.part(now, date)) {
                cost += part.value;
                needed |= part.choice.date == Some(date);
            }
            if needed && cost < best.0 {
                best = (cost, date);
            }
        }
        best.1
    }

    fn together(&self, known: &mut Knowledge, decision: &mut Decision) {
        self.refresh_menus(known);
        let now = known.now;
        let candidate = |(index, member): (usize, &'_ Member)| {
            let menu = known.menus[index].as_deref().filter(|_| !known.gone[index])?;
            let (member, rule) = (&self.members[index], &member.rule);
            let allowed = match menu.belief.date == now {
                true => rule.may_repair(&menu.belief) && rule.terms.surcharge[now].is_some(),
                false => rule.terms.outright && rule.terms.surcharge[now].is_some(),
            };
            let least_repair = if allowed { rule.repair_cost(now, 0) } else { f64::INFINITY };
            let (left, mended) = (rule.parts(menu, now, 1.0), OnceCell::new());
            Some(Candidate { index, member, menu, factor: 1.0, left, least_repair, mended })
        };
        let mut candidates: Vec<_> = self.members.iter().enumerate().map(candidate).collect();
        for group in self.whole.groups.iter().filter(|group| group.response > 0.0) {
            self.respond(group, &mut candidates, now);
        }
        let candidates: Vec<Candidate> = candidates.into_iter().flatten().collect();
        let opening = self.whole.opening.as_ref().filter(|_| now == 0);
        let date = opening.map_or_else(|| self.next_date(&candidates, now), |(date, _)| *date);
        let mut work = opening.map_or_else(Vec::new, |(_, work)| work.clone());
        for candidate in &candidates {
            let (Part { choice, .. }, repaired) = candidate.part(now, date);
            decision.usage[candidate.index] = choice.usage;
            decision.repairs.extend(repaired.then_some(candidate.index));
            if choice.date == Some(date) && work.iter().all(|&(k, _)| k != candidate.index) {
                work.push((candidate.index, choice.method));
            }
        }
        work.sort_unstable();
        decision.next = (!work.is_empty()).then_some((date, work));
    }

    fn each_alone(&self, known: &mut Knowledge, decision: &mut Decision) {
        let mut due = Vec::new();
        for (k, member) in self.members.iter().enumerate().filter(|&(k, _)| !known.gone[k]) {
            let advice =
                known.alone[k].get_or_insert_with(|| member.rule.advise(&known.beliefs[k]));
            decision.usage[k] = advice.usage;
            decision.repairs.extend(advice.repair.then_some(k));
            due.extend(advice.date.filter(|_| !advice.repair).map(|date| (date, k, advice.method)));
        }
        decision.next = due.iter().map(|&(date, ..)| date).min().map(|first| {
            let work = due.iter().filter(|&&(date, ..)| date == first);
            (first, work.map(|&(_, k, method)| (k, method)).collect())
        });
    }

    pub(super) fn decide(&self, known: &mut Knowledge) -> Decision {
        let count = self.members.len();
        let lost = (0..count).filter(|&k| known.beliefs[k].lost).collect();
        let mut decision =
            Decision { repairs: Vec::new(), next: None, usage: vec![0.0; count], lost };
        if self.whole.coordinated {
            self.together(known, &mut decision);
        } else {
            self.each_alone(known, &mut decision);
        }
        decision
    }
}
