//! Follows the decisions through fresh structures, whose cracks come from other banks.
//!
//! Outcomes are drawn, but the risk of each wait is its probability given all that was seen
//! (Rao-Blackwellisation), so that rare failures need not occur to be counted.

use crackplan_engine::{Error, Runner};

use super::decide::Knowledge;
use super::{Structure, World, counts, family};
use crate::belief::{Belief, Event, Outcome};
use crate::numerics::{Generator, above};

/// Steps the levels of successive families apart: the golden ratio's fraction.
const GOLDEN: f64 = 0.618_033_988_749_895;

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
    /// By member, coming to a point at which its rule cannot keep its limits.
    pub breached: Vec<f64>,
    /// By member and edge: failing in the time up to it.
    pub failing: Vec<f64>,
    /// By group and edge: passing into failure.
    pub passing: Vec<f64>,
}

impl Totals {
    fn add(&mut self, other: &Totals) {
        self.weight += other.weight;
        for (sums, values) in [
            (&mut self.campaigns, &other.campaigns),
            (&mut self.inspection, &other.inspection),
            (&mut self.repair, &other.repair),
            (&mut self.breached, &other.breached),
            (&mut self.failing, &other.failing),
            (&mut self.passing, &other.passing),
        ] {
            sums.resize(values.len(), 0.0);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += other.weight * value);
        }
    }
}

/// One fresh detail: what it has shown, and its forecast at its family's true level.
struct Fresh<'a> {
    world: &'a World,
    level: Option<usize>,
    shown: Belief,
    failed: Vec<f64>,
}

impl Fresh<'_> {
    fn truth(&self) -> Belief {
        let at = |level: usize| self.world.bank.tilted(&self.shown, &self.world.by_level[level]);
        self.level.map_or_else(|| self.shown.clone(), at)
    }

    fn show(&mut self, belief: Belief) {
        self.shown = belief;
        self.failed = self.world.bank.forecast(&self.truth());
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
    /// By member, so that two policies that treat it alike see the same outcomes.
    generators: Vec<Generator>,
    details: Vec<Fresh<'a>>,
    known: Knowledge,
    totals: Totals,
}

impl Life<'_> {
    fn record(&mut self, member: usize, event: Event) {
        let after =
            self.structure.members[member].rule.bank.after(&self.known.beliefs[member], event);
        self.structure.learn(&mut self.known, (member, event), after);
    }

    fn repair(&mut self, member: usize, date: usize) {
        let fresh = &mut self.details[member];
        let bank = &fresh.world.bank;
        let now = |belief: Belief| bank.arrived(&belief, date).map_or(belief, |(now, _)| now);
        let chances = bank.clustered_by_kind(&now(fresh.truth()));
        let uniform = if self.no_finds { 0.5 } else { self.generators[member].uniform() };
        let kind = pick(chances.iter().map(|shares| shares.iter().sum()), uniform);
        let shares = &bank.clustered_by_kind(&now(fresh.shown.clone()))[kind];
        fresh.show(bank.newborn((date, kind), shares));
        self.totals.repair[member] += self.structure.members[member].rule.repair_cost(date, kind);
        self.record(member, Event::Repaired { date, kind });
    }

    fn inspect(&mut self, member: usize, date: usize, method: usize) {
        let (fresh, generator) = (&mut self.details[member], &mut self.generators[member]);
        let (bank, truth) = (&fresh.world.bank, fresh.truth());
        let [finding, which, error] = [(); 3].map(|()| generator.uniform());
        let standing = bank.arrived(&truth, date).filter(|_| !self.no_finds);
        let found = standing.and_then(|(truth, _)| bank.inspected(&truth, (date, method), true));
        let outcome =
            found.filter(|(_, chance)| finding < *chance).map_or(Outcome::Missed, |(found, _)| {
                let crack = found.first + pick(found.weight.iter().map(|&w| f64::from(w)), which);
                let size = f64::from(bank.sizes(found.generation, date, method)[crack]);
                let way = &bank.detail.methods[method];
                let class = |sd: f64| {
                    way.limits.partition_point(|limit| above((limit - size) / sd) > error)
                };
                Outcome::Found(way.sizing_sd.map(class))
            });
        let event = Event::Inspected { date, method, outcome };
        fresh.show(bank.after(&fresh.shown, event));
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
                let Fresh { world, shown, .. } = &self.details[k];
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
            let failed = |edge: usize| {
                let members = group.members.iter().map(|&k| self.details[k].failed[edge]);
                counts::exceeds(members, group.tolerates)
            };
            let mut before = failed(start);
            for edge in start + 1..=end {
                let after = failed(edge);
                self.totals.passing[index * edges + edge] += after - before;
                before = after;
            }
        }
        for (k, informed) in self.informed().into_iter().enumerate() {
            let fresh = &mut self.details[k];
            if self.known.gone[k] {
                continue;
            }
            let (bank, failed) = (&fresh.world.bank, informed.as_ref().unwrap_or(&fresh.failed));
            let standing = |failed: &[f64]| (1.0 - failed[start]).max(1e-12);
            let given = if bank.detail.noticed { standing(failed) } else { 1.0 };
            for edge in start + 1..=end {
                self.totals.failing[k * edges + edge] += (failed[edge] - failed[edge - 1]) / given;
            }
            let chance = (fresh.failed[end] - fresh.failed[start]) / standing(&fresh.failed);
            if bank.detail.noticed && !self.no_finds && self.generators[k].uniform() < chance {
                self.known.gone[k] = true;
                if let Some(failed) = until.and_then(|date| bank.failed_before(&fresh.shown, date))
                {
                    fresh.shown = failed;
                }
            }
        }
    }

    fn live(mut self, allowed: f64) -> Totals {
        loop {
            let decision = self.structure.decide(&mut self.known);
            let now = self.known.now;
            for &member in &decision.repairs {
                self.repair(member, now);
            }
            if !decision.repairs.is_empty() {
                continue;
            }
            for (breached, usage) in self.totals.breached.iter_mut().zip(decision.usage) {
                *breached = if usage > allowed { 1.0 } else { *breached };
            }
            self.wait(decision.next.as_ref().map(|(date, _)| *date));
            let Some((date, work)) = decision.next else { return self.totals };
            for (member, method) in work {
                if !self.known.gone[member] {
                    self.totals.campaigns[date] = 1.0;
                    match method {
                        Some(method) => self.inspect(member, date, method),
                        None => self.repair(member, date),
                    }
                }
            }
            self.known.now = date;
        }
    }
}

impl Structure {
    fn life<'a>(&'a self, run: &Run<'a>, task: usize) -> Life<'a> {
        let (batch, place) = (task / run.per_batch, task % run.per_batch);
        let count = self.members.len();
        // Each batch has its own lattice of levels, so that the batches are independent.
        let mut shifts = Generator::new(!run.seed, batch);
        let mut weight = 1.0;
        let mut levels = Vec::new();
        for (index, family) in self.whole.families.iter().enumerate() {
            let step = if index == 0 {
                1.0 / run.per_batch as f64
            } else {
                GOLDEN * (index as f64).sqrt()
            };
            let uniform = (shifts.uniform() + place as f64 * step).fract();
            let level = pick(family.sampling.iter().copied(), uniform);
            weight *= family.chances[level] / family.sampling[level];
            levels.push(level);
        }
        let fresh = |(member, worlds): (&super::Member, &'a Vec<World>)| {
            let world = &worlds[batch % worlds.len()];
            let (level, shown) = (member.family.map(|k| levels[k]), world.bank.present(None));
            let mut fresh = Fresh { world, level, shown, failed: Vec::new() };
            fresh.failed = world.bank.forecast(&fresh.truth());
            fresh
        };
        let (calendar, by_member) = (self.calendar(), vec![0.0; count]);
        let totals = Totals {
            weight,
            campaigns: vec![0.0; calendar.dates()],
            inspection: by_member.clone(),
            repair: by_member.clone(),
            breached: by_member,
            failing: vec![0.0; count * calendar.edges()],
            passing: vec![0.0; self.whole.groups.len() * calendar.edges()],
        };
        Life {
            structure: self,
            no_finds: run.no_finds,
            generators: (0..count).map(|k| Generator::new(run.seed, task * count + k)).collect(),
            details: self.members.iter().zip(run.worlds).map(fresh).collect(),
            known: self.start.clone(),
            totals,
        }
    }

    /// The sums of each batch. A usage of the limits above `allowed` counts as a breach.
    pub fn simulate(&self, runner: &Runner, run: &Run, allowed: f64) -> Result<Vec<Totals>, Error> {
        let fit = |(member, worlds): (&super::Member, &Vec<World>)| {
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
        let work = |_: &mut (), task: usize| self.life(run, task).live(allowed);
        let fold = |task: usize, totals: Totals| batches[task / run.per_batch].add(&totals);
        runner.run(run.batches * run.per_batch, || (), work, fold)?;
        Ok(batches)
    }
}
