//! What is known of one detail: weights on the cracks of a bank, updated by Bayes' rule.

use std::ops::Range;

use crackplan_engine::Error;

use crate::bank::Bank;
use crate::caution::{Reading, surprise};
use crate::numerics::{dot, total};
use crate::readings::Band;

/// A smaller weight counts as none, which keeps products clear of slow subnormal numbers.
const LEAST_WEIGHT: f32 = 1e-22;
/// An outcome is unexplained below this probability.
const UNEXPLAINED: f64 = 1e-7;
/// The cracks nearest to failure that stand in for a reading beyond the whole bank.
const STAND_INS: usize = 8;

/// What a method whose misses persist has seen of this crack.
#[derive(Clone, Copy)]
pub(crate) enum Seen {
    Nothing,
    Missed(usize),
    Found,
}

#[derive(Clone, Copy, Debug, Hash, PartialEq)]
pub enum Outcome {
    Missed,
    /// With the class of its reading, if there is one.
    Found(Option<usize>),
}

#[derive(Clone, Copy, Debug, Hash, PartialEq)]
pub enum Event {
    Inspected { date: usize, method: usize, outcome: Outcome },
    Repaired { date: usize, kind: usize },
}

#[derive(Clone)]
pub struct Belief {
    pub(crate) generation: usize,
    /// Of the last thing done.
    pub(crate) date: usize,
    /// The weights of the cracks from `first` on, which sum to one.
    pub(crate) first: usize,
    pub(crate) weight: Vec<f32>,
    /// The date of the last reading, where growth drifts after it.
    pub(crate) read: Option<usize>,
    /// By method; empty where no misses persist.
    pub(crate) seen: Vec<Seen>,
    /// Whether the last thing done found a crack.
    pub(crate) found: bool,
    /// The probability of the last finding, and the sum of the [`surprise`] of those before it.
    pub(crate) chance: f64,
    pub(crate) surprise: f64,
    /// Of this crack; empty unless the bank is cautious.
    pub(crate) readings: Vec<Reading>,
    /// Whether something was seen that no crack of the bank explains.
    pub(crate) lost: bool,
}

/// A belief that may follow another, and its probability.
pub(crate) type Branch = (Belief, f64);

impl Belief {
    pub(crate) fn range(&self) -> Range<usize> {
        self.first..self.first + self.weight.len()
    }

    /// The weights of the cracks in `range`, and the first of them.
    pub(crate) fn within(&self, range: Range<usize>) -> (usize, &[f32]) {
        let own = self.range();
        let start = range.start.clamp(own.start, own.end);
        (start, &self.weight[start - self.first..range.end.clamp(start, own.end) - self.first])
    }

    /// The mean of a table over the whole population, counting only the cracks from `first` on.
    pub(crate) fn mean(&self, first: usize, table: &[f32]) -> f64 {
        let (start, weights) = self.within(first..usize::MAX);
        dot(weights, &table[start..])
    }

    pub(crate) fn chance_of(&self, band: &Band) -> f64 {
        let (start, weights) = self.within(band.first..band.first + band.values.len());
        if weights.is_empty() { 0.0 } else { dot(weights, &band.values[start - band.first..]) }
    }

    /// With these weights in place of its own, scaled to sum to one and less their negligible ends.
    fn with(&self, first: usize, mut weight: Vec<f32>, negligible: f64) -> Option<Branch> {
        let mass = total(&weight);
        if mass < f64::from(LEAST_WEIGHT) {
            return None;
        }
        let spare = (negligible * mass) as f32;
        let spared = |sum: &mut f32, weight: &f32| {
            *sum += weight;
            (*sum <= spare).then_some(())
        };
        weight.truncate(weight.len() - weight.iter().rev().scan(0.0, spared).count());
        let skipped = weight.iter().scan(0.0, spared).count();
        weight.drain(..skipped);
        let scale = (1.0 / mass) as f32;
        for weight in &mut weight {
            *weight = if *weight * scale < LEAST_WEIGHT { 0.0 } else { *weight * scale };
        }
        let (seen, readings) = (self.seen.clone(), self.readings.clone());
        Some((Belief { first: first + skipped, weight, seen, readings, ..*self }, mass))
    }
}

impl Bank {
    fn blank(&self, generation: usize, date: usize) -> Belief {
        let methods = &self.detail.methods;
        let persists = methods.iter().any(|method| method.persistent);
        let seen = vec![Seen::Nothing; if persists { methods.len() } else { 0 }];
        Belief {
            generation,
            date,
            first: 0,
            weight: Vec::new(),
            read: None,
            seen,
            found: false,
            chance: 1.0,
            surprise: 0.0,
            readings: Vec::new(),
            lost: false,
        }
    }

    /// The present crack, given the study's own findings and perhaps tilted by its neighbours'.
    pub fn present(&self, tilt: Option<&[f64]>) -> Belief {
        let own = Belief { weight: self.cracks(0).weight.clone(), ..self.blank(0, 0) };
        if let Some(factors) = tilt { self.tilted(&own, factors) } else { own }
    }

    /// Whether a user's event can follow this belief.
    pub(crate) fn admits(&self, belief: &Belief, event: Event) -> Result<(), Error> {
        let (date, known) = match event {
            Event::Repaired { date, kind } => (date, kind < self.detail.up_to.len()),
            Event::Inspected { date, method, outcome } => {
                let class = if let Outcome::Found(Some(class)) = outcome { class } else { 0 };
                (date, method < self.detail.methods.len() && class < self.readings(method))
            }
        };
        let sound = known && (belief.date..self.dates()).contains(&date);
        if sound { Ok(()) } else { Err(Error::Invalid("no such event")) }
    }

    /// After a user's events, which must be in order.
    pub fn replay(
        &self,
        start: &Belief,
        events: impl IntoIterator<Item = Event>,
    ) -> Result<Belief, Error> {
        events.into_iter().try_fold(start.clone(), |belief, event| {
            self.admits(&belief, event).map(|()| self.after(&belief, event))
        })
    }

    /// Reweighted by a factor for each cluster, as by what neighbours have shown.
    pub fn tilted(&self, belief: &Belief, factors: &[f64]) -> Belief {
        let clusters = &self.cracks(belief.generation).cluster[belief.range()];
        let tilt = |(&weight, &cluster)| (f64::from(weight) * factors[usize::from(cluster)]) as f32;
        let weight = belief.weight.iter().zip(clusters).map(tilt).collect();
        belief.with(belief.first, weight, 0.0).map_or_else(|| belief.clone(), |(tilted, _)| tilted)
    }

    /// Given that the detail is still in service at this date.
    pub(crate) fn arrived(&self, belief: &Belief, date: usize) -> Option<Branch> {
        let (first, weight) =
            belief.within(self.first_in_service(belief.generation, date)..usize::MAX);
        let (arrived, chance) = belief.with(first, weight.to_vec(), 0.0)?;
        Some((Belief { date, found: false, ..arrived }, chance))
    }

    /// Given that the detail was seen to fail before this date.
    pub(crate) fn failed_before(&self, belief: &Belief, date: usize) -> Option<Belief> {
        let (first, weight) = belief.within(0..self.first_in_service(belief.generation, date));
        belief.with(first, weight.to_vec(), 0.0).map(|(failed, _)| failed)
    }

    /// After an inspection at this date that finds a crack, or does not.
    pub(crate) fn inspected(
        &self,
        belief: &Belief,
        (date, method): (usize, usize),
        found: bool,
    ) -> Option<Branch> {
        let (first, weight) =
            belief.within(self.first_in_service(belief.generation, date)..usize::MAX);
        let (offset, sign) = if found { (1.0, -1.0) } else { (0.0, 1.0) };
        let miss = self.miss(belief, date, method);
        let weight = weight.iter().zip(&miss[first..]).map(|(w, miss)| w * (offset + sign * miss));
        let (mut after, chance) = belief.with(first, weight.collect(), self.detail.negligible)?;
        self.note(&mut after, (date, method), found);
        (after.surprise, after.chance) = (belief.surprise + surprise(belief.chance), chance);
        Some((after, chance))
    }

    pub(crate) fn note(&self, belief: &mut Belief, (date, method): (usize, usize), found: bool) {
        (belief.date, belief.found) = (date, found);
        if self.detail.methods[method].persistent {
            belief.seen[method] = if found { Seen::Found } else { Seen::Missed(date) };
        }
    }

    /// After the crack just found by `method` is read in this band.
    pub(crate) fn measured(&self, found: &Belief, method: usize, band: &Band) -> Option<Branch> {
        let (first, weight) = found.within(band.first..band.first + band.values.len());
        let chances = band.values.get(first.checked_sub(band.first)?..)?;
        let weight = weight.iter().zip(chances).map(|(weight, chance)| weight * chance);
        let (mut after, chance) = found.with(first, weight.collect(), self.detail.negligible)?;
        if self.detail.drift.is_some() && self.detail.methods[method].sizing_sd.is_some() {
            after.read = Some(found.date);
        }
        if self.detail.cautious && band.leeway > 0.0 {
            after.readings.push(Reading { date: found.date, method, leeway: band.leeway });
        }
        after.chance *= chance;
        Some((after, chance))
    }

    /// The weight in each cluster.
    pub(crate) fn clustered(&self, belief: &Belief) -> Vec<f64> {
        let mut shares = vec![0.0; self.detail.clusters];
        let clusters = &self.cracks(belief.generation).cluster[belief.range()];
        for (&weight, &cluster) in belief.weight.iter().zip(clusters) {
            shares[usize::from(cluster)] += f64::from(weight);
        }
        shares
    }

    /// The weight in each cluster, for each kind of repair that the crack may need now.
    pub(crate) fn clustered_by_kind(&self, belief: &Belief) -> Vec<Vec<f64>> {
        if self.detail.up_to.len() == 1 {
            return vec![self.clustered(belief)];
        }
        let mut shares = vec![vec![0.0; self.detail.clusters]; self.detail.up_to.len()];
        let clusters = &self.cracks(belief.generation).cluster[belief.range()];
        let kinds = self.kinds(belief.generation, belief.date, belief.first);
        for ((&weight, &cluster), kind) in belief.weight.iter().zip(clusters).zip(kinds) {
            shares[kind][usize::from(cluster)] += f64::from(weight);
        }
        shares
    }

    /// The crack born at a repair, whose kept inputs lie in each cluster with these weights.
    pub(crate) fn newborn(&self, (date, kind): (usize, usize), shares: &[f64]) -> Belief {
        let generation = self.born_at(date, kind);
        let sum: f64 = shares.iter().sum();
        let shares: Vec<f64> = shares.iter().map(|share| share / sum).collect();
        let weight = self.cracks(generation).weight.clone();
        self.tilted(&Belief { weight, ..self.blank(generation, date) }, &shares)
    }

    /// The same after a repair of this crack, with whatever doubt there was about it.
    pub(crate) fn reborn(&self, old: &Belief, kind: usize, shares: &[f64]) -> Belief {
        let new = self.newborn((old.date, kind), &self.kept_by_repair(old, shares));
        Belief { chance: old.chance, surprise: old.surprise, lost: old.lost, ..new }
    }

    fn explained(&self, belief: &Belief, look: (usize, usize), outcome: Outcome) -> Option<Branch> {
        let (date, method) = look;
        let (after, chance) = self.inspected(belief, look, outcome != Outcome::Missed)?;
        let Outcome::Found(Some(class)) = outcome else { return Some((after, chance)) };
        let band = self.band(belief.generation, date, method, self.counted(method, class));
        self.measured(&after, method, &band).map(|(after, share)| (after, chance * share))
    }

    /// After any event. Where no crack explains it together with what went before, the belief is
    /// `lost`: it goes by this event alone, or failing that by the cracks nearest to failure.
    pub fn after(&self, belief: &Belief, event: Event) -> Belief {
        let generation = belief.generation;
        let worst = |date| {
            let count = self.cracks(generation).weight.len();
            let first = self.first_in_service(generation, date).min(count - 1);
            let count = STAND_INS.min(count - first);
            let weight = vec![1.0 / count as f32; count];
            Belief { first, weight, lost: true, ..self.blank(generation, date) }
        };
        match event {
            Event::Repaired { date, kind } => {
                let old = self.arrived(belief, date).map_or_else(|| worst(date), |(old, _)| old);
                self.reborn(&old, kind, &self.clustered(&old))
            }
            Event::Inspected { date, method, outcome } => {
                let alone = || {
                    let weight = self.cracks(generation).weight.clone();
                    let any = Belief { weight, lost: true, ..self.blank(generation, date) };
                    self.explained(&any, (date, method), outcome)
                };
                let usual = self.explained(belief, (date, method), outcome);
                let explained = usual.filter(|&(_, chance)| chance > UNEXPLAINED).or_else(alone);
                let nearest = || Belief { found: outcome != Outcome::Missed, ..worst(date) };
                explained.map_or_else(nearest, |(after, _)| after)
            }
        }
    }

    /// The probability of being failed at each edge from the belief's date on, if nothing is done.
    pub(crate) fn forecast(&self, belief: &Belief) -> Vec<f64> {
        let masses = self.classes(belief).map(|class| total(belief.within(class).1));
        let Some(read) = belief.read else {
            let running = |sum: &mut f64, mass| {
                *sum += mass;
                Some(sum.min(1.0))
            };
            return masses.scan(0.0, running).collect();
        };
        let mut failed = vec![0.0; self.edges()];
        for (class, mass) in masses.enumerate().filter(|&(_, mass)| mass > 0.0) {
            for (sum, &chance) in failed.iter_mut().zip(self.drifted(read, class)) {
                *sum += mass * f64::from(chance);
            }
        }
        let gone = if self.detail.noticed { failed[self.edge(Some(belief.date))] } else { 0.0 };
        failed.iter().map(|sum| (sum - gone).clamp(0.0, 1.0)).collect()
    }

    /// For a wait from edge `start` to each later one, the worst yearly rate of failure in it. A wait
    /// of under a year is scaled to one.
    pub(crate) fn worst_rates(&self, failed: &[f64], start: usize) -> Vec<f64> {
        let timetable = &self.detail.timetable;
        let (mut rates, mut worst) = (vec![0.0; failed.len()], 0.0f64);
        for edge in start + 1..failed.len() {
            let from = timetable.year_before[edge].max(start);
            let span = timetable.times[edge] - timetable.times[from];
            let rate = (failed[edge] - failed[from]) / ((1.0 - failed[from]).max(1e-6) * span);
            rates[edge] = worst.max(rate);
            if span > 1.0 - 1e-6 {
                worst = rates[edge];
            }
        }
        rates
    }
}
