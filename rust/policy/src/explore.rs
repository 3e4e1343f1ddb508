//! Finds the beliefs at which to back up: mostly those that the rule meets, and some beside them.
//!
//! A budget of histories is shared out down the tree of dates, methods, outcomes and repairs. A small
//! problem is thereby covered completely.

use crate::belief::Belief;
use crate::numerics::{Generator, Roulette};
use crate::readings::Bands;
use crate::rule::Rule;

/// The share of a budget that goes where the rule does.
const FAITHFUL: f64 = 0.7;
/// A date is backed up with this much less budget than is needed to go on from it.
const LEAST_TO_BACK_UP: f64 = 0.2;
/// The most of a budget that goes to an outright repair which the rule would not make.
const OUTRIGHT: f64 = 0.05;
/// Dates with a surcharge are seldom used, and are explored this much less.
const COSTLY_DATE: f64 = 0.25;
/// Beyond this many dates from a repair, the dates that are covered for certain thin out.
const DENSE_DATES: usize = 6;

/// A belief that has arrived at a date, and how much it matters.
pub(crate) struct Point {
    pub belief: Belief,
    pub budget: f64,
}

pub(crate) struct Explorer<'a> {
    pub rule: &'a Rule,
    pub bands: &'a Bands<'a>,
    /// Whether the rule has any plans to go by yet.
    pub guided: bool,
    pub generator: Generator,
    pub points: Vec<Point>,
}

impl Explorer<'_> {
    fn roulette(&mut self) -> Roulette {
        Roulette::new(&mut self.generator)
    }

    fn appeal(&self, date: usize) -> f64 {
        let rule = self.rule;
        let least = rule.methods().map(|method| rule.inspection_cost(date, method));
        if rule.surcharge(date) > 2.0 * least.fold(0.0, f64::max) { COSTLY_DATE } else { 1.0 }
    }

    /// The dates up to the first at which a limit is broken.
    fn within_reach(&self, belief: &Belief) -> Vec<usize> {
        let (rule, mut dates) = (self.rule, Vec::new());
        let outlook = rule.outlook(belief);
        for date in rule.open_after(belief.date) {
            if !dates.is_empty() && rule.wait(belief, &outlook, Some(date)).usage > 1.0 {
                break;
            }
            dates.push(date);
            if rule.terms.eager {
                break;
            }
        }
        dates
    }

    /// Leaves the crack, and goes on to some next dates.
    pub fn leave(&mut self, belief: &Belief, budget: f64) {
        let dates = self.within_reach(belief);
        let choice = self.guided.then(|| self.rule.choose(belief));
        let chosen = choice.and_then(|choice| choice.date);
        let nearness = |date: usize| match chosen {
            Some(chosen) => 1.0 / (1.0 + date.abs_diff(chosen) as f64).powi(2),
            None => 1.0,
        };
        let appeals: Vec<f64> = dates.iter().map(|&d| nearness(d) * self.appeal(d)).collect();
        let spare = if self.guided { 1.0 - FAITHFUL } else { 1.0 } / appeals.iter().sum::<f64>();
        let (mut backing, mut going) = (self.roulette(), self.roulette());
        for (&date, appeal) in dates.iter().zip(appeals) {
            let faithful = chosen == Some(date);
            let share = budget * (spare * appeal + if faithful { FAITHFUL } else { 0.0 });
            let onward = going.play(share, 1.0);
            if backing.play(share, LEAST_TO_BACK_UP).is_none() && onward.is_none() {
                continue;
            }
            let Some((arrived, _)) = self.rule.bank.arrived(belief, date) else { continue };
            if let Some(budget) = onward {
                self.work(
                    &arrived,
                    budget,
                    choice.filter(|_| faithful).map(|choice| choice.method),
                );
            }
            self.points.push(Point { belief: arrived, budget: share });
        }
    }

    /// Inspects by some methods, or repairs outright. `chosen` is what the rule does, if it works here.
    fn work(&mut self, belief: &Belief, budget: f64, chosen: Option<Option<usize>>) {
        let rule = self.rule;
        let mut ways: Vec<_> = rule.methods().map(|method| (Some(method), 1.0)).collect();
        if rule.terms.outright {
            ways.push((None, OUTRIGHT));
        }
        let spare = if chosen.is_some() { 1.0 - FAITHFUL } else { 1.0 };
        let spare = spare / ways.iter().map(|(_, appeal)| appeal).sum::<f64>();
        let mut roulette = self.roulette();
        for (way, appeal) in ways {
            let share = spare * appeal + if chosen == Some(way) { FAITHFUL } else { 0.0 };
            match (roulette.play(budget * share, 1.0), way) {
                (Some(budget), Some(method)) => self.inspect(belief, method, budget),
                (Some(budget), None) => self.repair(belief, budget),
                (None, _) => (),
            }
        }
    }

    /// Outcomes share the budget by the square roots of their chances, as the rare ones cost most.
    fn inspect(&mut self, belief: &Belief, method: usize, budget: f64) {
        let (bank, bands, date) = (&self.rule.bank, self.bands, belief.date);
        let [missed, found] =
            [false, true].map(|found| bank.inspected(belief, (date, method), found));
        let appeal = |branch: &Option<(Belief, f64)>| branch.as_ref().map_or(0.0, |b| b.1.sqrt());
        let share = budget / (appeal(&missed) + appeal(&found));
        let mut roulette = self.roulette();
        if let (Some(budget), Some((missed, _))) =
            (roulette.play(share * appeal(&missed), 1.0), &missed)
        {
            self.decide(missed, budget);
        }
        let (Some(budget), Some((found, _))) = (roulette.play(share * appeal(&found), 1.0), &found)
        else {
            return;
        };
        let band = |class| bands.get(belief.generation, date, method, class);
        let appeals: Vec<f64> =
            (0..bank.readings(method)).map(|class| found.chance_of(band(class)).sqrt()).collect();
        let share = budget / appeals.iter().sum::<f64>();
        for (class, appeal) in appeals.into_iter().enumerate() {
            if let Some(budget) = roulette.play(share * appeal, 1.0)
                && let Some((read, _)) =
                    bank.measured(found, method, band(bank.counted(method, class)))
            {
                self.decide(&read, budget);
            }
        }
    }

    /// Repairs or leaves the crack, or both.
    pub fn decide(&mut self, belief: &Belief, budget: f64) {
        let rule = self.rule;
        let repairing = match (rule.may_repair(belief), self.guided) {
            (false, _) => 0.0,
            (true, true) if rule.advise(belief).repair => FAITHFUL,
            (true, false) if belief.found => 0.5,
            (true, _) => OUTRIGHT,
        };
        let mut roulette = self.roulette();
        if let Some(budget) = roulette.play(budget * repairing, 1.0) {
            self.repair(belief, budget);
        }
        if let Some(budget) = roulette.play(budget * (1.0 - repairing), 1.0) {
            self.leave(belief, budget);
        }
    }

    fn repair(&mut self, belief: &Belief, budget: f64) {
        let bank = &self.rule.bank;
        let (shares, mut roulette) = (bank.clustered(belief), self.roulette());
        for (kind, of_kind) in bank.clustered_by_kind(belief).iter().enumerate() {
            if let Some(budget) = roulette.play(budget * of_kind.iter().sum::<f64>(), 1.0) {
                self.leave(&bank.reborn(belief, kind, &shares), budget);
            }
        }
    }

    /// Covers the present crack at every date, and a typical new crack of every generation, so that
    /// there is a plan to go by wherever a user's findings lead.
    pub fn cover(&mut self, start: &Belief) {
        let (rule, bank) = (self.rule, &self.rule.bank);
        self.cover_dates(start, usize::MAX);
        for date in std::iter::once(0).chain(rule.open_after(0)) {
            let find = |method| bank.inspected(start, (date, method), true);
            let repaired = rule.methods().find_map(find).filter(|_| date > 0);
            let shares = bank.clustered(repaired.as_ref().map_or(start, |(found, _)| found));
            for kind in (0..rule.terms.repair.len()).filter(|_| date > 0 || start.found) {
                self.cover_dates(&bank.newborn((date, kind), &shares), DENSE_DATES);
            }
        }
    }

    fn cover_dates(&mut self, belief: &Belief, dense: usize) {
        let (rule, mut due) = (self.rule, 0);
        let dates =
            rule.open_after(belief.date).filter(|&d| dense == usize::MAX || self.appeal(d) == 1.0);
        let dates: Vec<usize> = dates.collect();
        for (place, date) in dates.into_iter().enumerate() {
            if place >= due {
                due = place + 1 + place / dense;
                let arrived = rule.bank.arrived(belief, date);
                self.points.extend(arrived.map(|(belief, _)| Point { belief, budget: 0.0 }));
            }
        }
    }
}
