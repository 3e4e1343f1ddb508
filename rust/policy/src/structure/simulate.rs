//! Follows the decisions through fresh structures, whose cracks come from other banks.
//!
//! Outcomes are drawn, but the risk of each wait is its probability given all that was seen
//! (Rao-Blackwellisation), so that rare failures need not occur to be counted.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, RwLock};

use crackplan_engine::{Error, Runner};

use super::counts::Counts;
use super::history::History;
use super::knowledge::Knowledge;
use super::{Decision, Member, Structure, World, family};
use crate::belief::{Belief, Event, Outcome};
use crate::numerics::{Generator, Stratified, above, total};

/// Details' decisions that one simulation remembers, over all the histories that it has met.
const REMEMBERED: usize = 400_000;

/// Decisions by a fingerprint of the whole history. Small structures meet few histories.
type Decisions = RwLock<HashMap<u64, Arc<Decision>>>;

/// One detail's random numbers. Each use has its own, so that two schemes that treat the detail alike
/// see the same outcomes.
struct Draws {
    finding: Stratified,
    kind: Stratified,
    other: Generator,
}

pub struct Run<'a> {
    /// By member, its independent banks. Each batch of structures uses one of them.
    pub worlds: &'a [Vec<World>],
    pub batches: usize,
    pub per_batch: usize,
    /// Whether every inspection is taken to find nothing, and nothing to fail.
    pub no_finds: bool,
    pub seed: u64,
}

/// Sums over a batch of structures, each with its importance weight.
#[derive(Clone, Default)]
pub struct Totals {
    pub weight: f64,
    /// By date, going out.
    pub campaigns: Vec<f64>,
    /// By member.
    pub inspection: Vec<f64>,
    pub repair: Vec<f64>,
    /// By member, coming to a point at which its rule may break its limits, and at which fresh cracks do.
    pub breached: Vec<f64>,
    pub exceeded: Vec<f64>,
    /// By member and edge: failing in the time up to it.
    pub failing: Vec<f64>,
    /// By group and edge: passing into failure, and being failed at the start of that time.
    pub passing: Vec<f64>,
    pub down: Vec<f64>,
}

impl Totals {
    fn add(&mut self, other: &Totals) {
        self.weight += other.weight;
        for (sums, values) in [
            (&mut self.campaigns, &other.campaigns),
            (&mut self.inspection, &other.inspection),
            (&mut self.repair, &other.repair),
            (&mut self.breached, &other.breached),
            (&mut self.exceeded, &other.exceeded),
            (&mut self.failing, &other.failing),
            (&mut self.passing, &other.passing),
            (&mut self.down, &other.down),
        ] {
            sums.resize(values.len(), 0.0);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += other.weight * value);
        }
    }
}

/// A history on a fresh bank, with its forecast.
type Shown = Arc<History<Vec<f64>>>;

/// One fresh detail: what it has shown, and the same at its family's true level.
struct Fresh<'a> {
    world: &'a World,
    level: Option<usize>,
    shown: Shown,
    truth: Shown,
}

impl<'a> Fresh<'a> {
    fn new(world: &'a World, level: Option<usize>, shown: Shown) -> Self {
        let at =
            |level: usize| History::apart(world.bank.tilted(&shown.belief, &world.by_level[level]));
        Fresh { world, level, truth: level.map_or_else(|| Arc::clone(&shown), at), shown }
    }

    fn failed(&self) -> &[f64] {
        self.truth.derived.get_or_init(|| self.world.bank.forecast(&self.truth.belief))
    }

    fn show(&mut self, event: Event, update: impl FnOnce(&Belief) -> Belief) {
        *self = Fresh::new(self.world, self.level, self.shown.after(event, update));
    }
}

/// The first place at which the running sum of `chances` passes `uniform`.
fn pick(chances: impl Iterator<Item = f64>, uniform: f64) -> usize {
    let (mut sum, mut picked) = (0.0, 0);
    for (place, chance) in chances.enumerate().filter(|&(_, chance)| chance > 0.0) {
        (sum, picked) = (sum + chance, place);
        if sum > uniform {
            break;
        }
    }
    picked
}

struct Life<'a> {
    structure: &'a Structure,
    no_finds: bool,
    decisions: &'a Decisions,
    fingerprint: DefaultHasher,
    draws: Vec<Draws>,
    details: Vec<Fresh<'a>>,
    known: Knowledge,
    totals: Totals,
}

impl Life<'_> {
    fn record(&mut self, member: usize, event: Event) {
        (member, event).hash(&mut self.fingerprint);
        self.structure.learn(&mut self.known, member, event);
    }

    fn decide(&mut self) -> Arc<Decision> {
        self.known.now.hash(&mut self.fingerprint);
        let key = self.fingerprint.finish();
        if let Some(decision) = self.decisions.read().expect("no holder panics").get(&key) {
            return Arc::clone(decision);
        }
        let decision = Arc::new(self.structure.decide(&mut self.known));
        let mut decisions = self.decisions.write().expect("no holder panics");
        if decisions.len() * self.details.len() < REMEMBERED {
            decisions.insert(key, Arc::clone(&decision));
        }
        decision
    }

    fn repair(&mut self, member: usize, date: usize) {
        let fresh = &mut self.details[member];
        let bank = &*fresh.world.bank;
        let by_kind = |belief: &Belief| {
            let arrived = bank.arrived(belief, date).map(|(arrived, _)| arrived);
            bank.clustered_by_kind(arrived.as_ref().unwrap_or(belief))
        };
        let uniform = if self.no_finds { 0.0 } else { self.draws[member].kind.uniform() };
        let kind = match bank.detail.up_to.len() {
            1 => 0,
            _ => {
                pick(by_kind(&fresh.truth.belief).iter().map(|shares| shares.iter().sum()), uniform)
            }
        };
        let event = Event::Repaired { date, kind };
        fresh.show(event, |belief| bank.newborn((date, kind), &by_kind(belief)[kind]));
        self.totals.repair[member] += self.structure.members[member].rule.repair_cost(date, kind);
        self.record(member, event);
    }

    fn inspect(&mut self, member: usize, date: usize, method: usize) {
        let (fresh, draws) = (&mut self.details[member], &mut self.draws[member]);
        let (bank, truth) = (&*fresh.world.bank, &fresh.truth.belief);
        let (finding, [which, error]) =
            (draws.finding.uniform(), [(); 2].map(|()| draws.other.uniform()));
        let first = bank.first_in_service(truth.generation, date);
        let missed = truth.mean(first, &bank.miss(truth, date, method));
        let finds = !self.no_finds && finding * total(truth.within(first..usize::MAX).1) > missed;
        let way = &bank.detail.methods[method];
        let read = |sd: f64| {
            let (found, _) = bank.inspected(truth, (date, method), true)?;
            let crack = found.first + pick(found.weight.iter().map(|&w| f64::from(w)), which);
            let size = f64::from(bank.sizes(found.generation, date, method)[crack]);
            Some(way.limits.partition_point(|limit| above((limit - size) / sd) > error))
        };
        let outcome =
            if finds { Outcome::Found(way.sizing_sd.and_then(read)) } else { Outcome::Missed };
        let event = Event::Inspected { date, method, outcome };
        fresh.show(event, |belief| bank.after(belief, event));
        let rule = &self.structure.members[member].rule;
        self.totals.inspection[member] += rule.inspection_cost(date, method);
        self.record(member, event);
    }

    /// Each member's forecast given what all have shown, where that differs from `Fresh::failed`.
    fn informed(&self) -> Vec<Option<Vec<f64>>> {
        let (members, now) = (&self.structure.members, self.known.now);
        let mut forecasts = vec![None; members.len()];
        for (index, family) in self.structure.whole.families.iter().enumerate() {
            let kin = (0..members.len()).filter(|&k| members[k].family == Some(index));
            let shown = |k: usize| {
                let (world, shown) = (self.details[k].world, &self.details[k].shown.belief);
                let arrived =
                    (!self.known.gone[k]).then(|| world.bank.arrived(shown, now)).flatten();
                let shown = arrived.map_or_else(|| shown.clone(), |(arrived, _)| arrived);
                (k, family::likelihoods(&world.bank, &shown, &world.by_level), shown)
            };
            let kin: Vec<_> = kin.map(shown).collect();
            let posterior = family::posterior(&family.chances, kin.iter().map(|(_, own, _)| own));
            for (k, own, shown) in &kin {
                let World { bank, by_level } = self.details[*k].world;
                let factors = family::message(&posterior, own, by_level);
                forecasts[*k] = Some(bank.forecast(&bank.tilted(shown, &factors)));
            }
        }
        forecasts
    }

    /// Counts the risk from now until a date, and draws the failures that would be noticed.
    fn wait(&mut self, until: Option<usize>) {
        let calendar = self.structure.calendar();
        let (start, end) = (calendar.edge(Some(self.known.now)), calendar.edge(until));
        let edges = calendar.edges();
        for (index, group) in self.structure.whole.groups.iter().enumerate() {
            let mut counts = Counts::new(group.tolerates, end + 1 - start);
            group.members.iter().for_each(|&k| counts.add(&self.details[k].failed()[start..=end]));
            for (edge, failed) in (start + 1..).zip(counts.exceeding().windows(2)) {
                self.totals.passing[index * edges + edge] += failed[1] - failed[0];
                self.totals.down[index * edges + edge] += failed[0];
            }
        }
        for (k, informed) in self.informed().into_iter().enumerate() {
            let fresh = &mut self.details[k];
            if self.known.gone[k] {
                continue;
            }
            let (bank, failed) = (&fresh.world.bank, informed.as_deref().unwrap_or(fresh.failed()));
            let standing = |failed: &[f64]| (1.0 - failed[start]).max(1e-12);
            let given = if bank.detail.noticed { standing(failed) } else { 1.0 };
            for edge in start + 1..=end {
                self.totals.failing[k * edges + edge] += (failed[edge] - failed[edge - 1]) / given;
            }
            let chance = (fresh.failed()[end] - fresh.failed()[start]) / standing(fresh.failed());
            if bank.detail.noticed && !self.no_finds && self.draws[k].other.uniform() < chance {
                (k, until).hash(&mut self.fingerprint);
                self.known.gone[k] = true;
                if let Some(failed) =
                    until.and_then(|date| bank.failed_before(&fresh.shown.belief, date))
                {
                    fresh.shown = History::apart(failed);
                }
            }
        }
    }

    /// Whether the wait from now until a date is under a year.
    fn is_short(&self, until: Option<usize>) -> bool {
        let calendar = self.structure.calendar();
        let time = |date| calendar.detail.timetable.times[calendar.edge(date)];
        time(until) - time(Some(self.known.now)) < 1.0 - 1e-6
    }

    fn live(mut self, allowed: f64) -> Totals {
        let mut first = true;
        loop {
            let decision = self.decide();
            let now = self.known.now;
            for &member in &decision.repairs {
                self.repair(member, now);
            }
            if !decision.repairs.is_empty() {
                continue;
            }
            let until = decision.next.as_ref().map(|(date, _)| *date);
            // Before any finding the mean over all structures is what is known, and it shows whole
            // twelve months where a short wait is only scaled to them.
            let judged = !(std::mem::take(&mut first) && self.is_short(until));
            for k in (0..self.details.len()).filter(|&k| judged && decision.usage[k] > allowed) {
                self.totals.breached[k] = 1.0;
                let (rule, failed) = (&self.structure.members[k].rule, self.details[k].failed());
                if rule.achieved(failed, now, until) > allowed {
                    self.totals.exceeded[k] = 1.0;
                }
            }
            self.wait(until);
            let Some((date, ref work)) = decision.next else { return self.totals };
            for &(member, method) in work {
                if !self.known.gone[member] {
                    self.totals.campaigns[date] = 1.0;
                    match method {
                        Some(method) => self.inspect(member, date, method),
                        None => self.repair(member, date),
                    }
                }
            }
            // No event has come of it if all its details had failed.
            if std::mem::replace(&mut self.known.now, date) < date {
                self.known.menus.fill(None);
            }
        }
    }
}

impl Structure {
    fn life<'a>(
        &'a self,
        run: &Run<'a>,
        (roots, decisions): (&[Shown], &'a Decisions),
        task: usize,
    ) -> Life<'a> {
        let (batch, place) = (task / run.per_batch, task % run.per_batch);
        let count = self.members.len();
        // Each batch is a hypercube of its own, so that the batches are independent.
        let stratified = |stream: usize| {
            let generator = Generator::new(run.seed, batch * (2 * count + 1) + stream);
            Stratified { generator, place, count: run.per_batch }
        };
        let draws = |k: usize| Draws {
            finding: stratified(2 * k),
            kind: stratified(2 * k + 1),
            other: Generator::new(!run.seed, task * count + k),
        };
        let (mut of_levels, mut levels, mut weight) = (stratified(2 * count), Vec::new(), 1.0);
        for family in &self.whole.families {
            let level = pick(family.sampling.iter().copied(), of_levels.uniform());
            weight *= family.chances[level] / family.sampling[level];
            levels.push(level);
        }
        let fresh = |(k, member): (usize, &Member)| {
            let (worlds, root) = (&run.worlds[k], Arc::clone(&roots[batch * count + k]));
            Fresh::new(&worlds[batch % worlds.len()], member.family.map(|k| levels[k]), root)
        };
        let (calendar, by_member) = (self.calendar(), vec![0.0; count]);
        let by_group = vec![0.0; self.whole.groups.len() * calendar.edges()];
        let totals = Totals {
            weight,
            campaigns: vec![0.0; calendar.dates()],
            inspection: by_member.clone(),
            repair: by_member.clone(),
            breached: by_member.clone(),
            exceeded: by_member,
            failing: vec![0.0; count * calendar.edges()],
            passing: by_group.clone(),
            down: by_group,
        };
        Life {
            structure: self,
            no_finds: run.no_finds,
            decisions,
            fingerprint: DefaultHasher::new(),
            draws: (0..count).map(draws).collect(),
            details: self.members.iter().enumerate().map(fresh).collect(),
            known: self.start.clone(),
            totals,
        }
    }

    /// The sums of each batch. A usage of the limits above `allowed` counts as a breach.
    pub fn simulate(&self, runner: &Runner, run: &Run, allowed: f64) -> Result<Vec<Totals>, Error> {
        let fit = |(member, worlds): (&Member, &Vec<World>)| {
            let fits = |World { bank, by_level }: &World| {
                bank.is_like(&member.rule.bank, None)
                    && self.whole.has_levels(member.family, bank, by_level)
            };
            !worlds.is_empty() && worlds.iter().all(fits)
        };
        if run.worlds.len() != self.members.len() || !self.members.iter().zip(run.worlds).all(fit) {
            return Err(Error::Invalid("the worlds do not fit the structure"));
        }
        let mut batches = vec![Totals::default(); run.batches];
        let banks = |batch: usize| run.worlds.iter().map(move |own| &own[batch % own.len()].bank);
        let key = |bank: &&Arc<_>| Arc::as_ptr(bank);
        let roots =
            History::roots((0..run.batches).flat_map(banks), key, |bank| bank.present(None));
        let decisions = Decisions::default();
        let work =
            |_: &mut (), task: usize| self.life(run, (&roots, &decisions), task).live(allowed);
        let fold = |task: usize, totals: Totals| batches[task / run.per_batch].add(&totals);
        runner.run(run.batches * run.per_batch, || (), work, fold)?;
        Ok(batches)
    }
}
