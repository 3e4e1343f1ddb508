//! Scores a rule on cracks that it was not fitted to, by walking the tree of what may be seen.
//!
//! The rule decides by its own belief, while probabilities and costs come from a second belief on
//! the other bank. Likely branches are summed exactly, and the others by Russian roulette.

use crate::bank::Bank;
use crate::belief::{Belief, Event, Outcome};
use crate::numerics::{Generator, Roulette};
use crate::readings::Bands;
use crate::rule::Rule;

/// The floor falls for a branch with much at stake and rises for one with little, within these factors.
const STAKES: (f64, f64) = (0.5, 16.0);
/// It also falls with the size that is read, to this share: a large one shows a costly load.
const LARGE_READING: f64 = 0.15;

/// A history after which the rule waits.
pub struct Branch {
    pub history: Vec<Event>,
    pub probability: f64,
    /// The date of the next work.
    pub until: Option<usize>,
    /// The probability of having failed by each edge of the wait, on the other bank.
    pub failed: Vec<f64>,
    /// Achieved over allowed: as in an [`Advice`](crate::Advice), and in the wait on the other bank.
    pub usage: f64,
    pub achieved: f64,
}

/// Expected values for one detail.
#[derive(Default)]
pub struct Tally {
    /// Costs.
    pub inspection: f64,
    pub repair: f64,
    /// A count.
    pub inspections: f64,
    /// By edge: failing in the time up to it, and being failed at the start of that time.
    pub failing: Vec<f64>,
    pub failed: Vec<f64>,
    /// By date: any work, and a repair.
    pub worked: Vec<f64>,
    pub repaired: Vec<f64>,
    /// Under an annual limit those that were summed exactly, and any on which the rule cannot keep a limit.
    pub branches: Vec<Branch>,
}

struct Walk<'a> {
    rule: &'a Rule,
    world: &'a Bank,
    bands: &'a Bands<'a>,
    floor: f64,
    /// The expected cost at the start.
    at_stake: f64,
    generator: Generator,
    history: Vec<Event>,
    tally: Tally,
}

/// A node: the rule's belief, the true one, its weight, and whether that is its exact probability.
#[derive(Clone, Copy)]
struct Node<'a> {
    known: &'a Belief,
    truth: &'a Belief,
    weight: f64,
    exact: bool,
}

impl Walk<'_> {
    /// For a branch whose later cost is expected to be about `stake`.
    fn floor(&self, stake: f64) -> f64 {
        let share = if self.at_stake > 0.0 { stake / self.at_stake } else { 1.0 };
        self.floor / share.clamp(STAKES.0, STAKES.1)
    }

    /// Goes on from `node` by an event of this chance, if the roulette lets it.
    fn branch(
        &mut self,
        node: Node,
        (event, chance): (Event, f64),
        (roulette, floor): (&mut Roulette, f64),
        truth: impl FnOnce() -> Option<Belief>,
    ) {
        let Some(weight) = roulette.play(node.weight * chance, floor) else { return };
        let Some(truth) = truth() else { return };
        let known = self.rule.bank.after(node.known, event);
        let exact = node.exact && node.weight * chance >= floor;
        self.history.push(event);
        self.decide(Node { known: &known, truth: &truth, weight, exact });
        self.history.pop();
    }

    fn decide(&mut self, node: Node) {
        let (advice, world) = (self.rule.advise(node.known), self.world);
        if advice.repair {
            return self.repair(node, advice.value);
        }
        let failed = world.forecast(node.truth);
        let (start, end) = (world.edge(Some(node.truth.date)), world.edge(advice.date));
        for edge in start + 1..=end {
            self.tally.failing[edge] += node.weight * (failed[edge] - failed[edge - 1]);
            self.tally.failed[edge] += node.weight * failed[edge - 1];
        }
        if (node.exact && self.rule.terms.annual_limit.is_some()) || advice.usage > 1.0 {
            self.tally.branches.push(Branch {
                history: self.history.clone(),
                probability: node.weight,
                until: advice.date,
                failed: failed[start..=end].to_vec(),
                usage: advice.usage,
                achieved: self.rule.achieved(&failed, node.truth.date, advice.date),
            });
        }
        let Some(date) = advice.date else { return };
        let Some((truth, _)) = world.arrived(node.truth, date) else { return };
        let weight = node.weight * if world.detail.noticed { 1.0 - failed[end] } else { 1.0 };
        self.tally.worked[date] += weight;
        let node = Node { truth: &truth, weight, ..node };
        match advice.method {
            Some(method) => self.inspect(node, method, advice.value),
            None => self.repair(node, advice.value),
        }
    }

    fn inspect(&mut self, node: Node, method: usize, stake: f64) {
        let (world, bands, date) = (self.world, self.bands, node.truth.date);
        let floor = self.floor(stake.max(self.rule.repair_cost(date, 0) / 2.0));
        self.tally.inspections += node.weight;
        self.tally.inspection += node.weight * self.rule.inspection_cost(date, method);
        let mut roulette = Roulette::new(&mut self.generator);
        let event = |outcome| Event::Inspected { date, method, outcome };
        if let Some((missed, chance)) = world.inspected(node.truth, (date, method), false) {
            let played = (&mut roulette, self.floor(stake));
            self.branch(node, (event(Outcome::Missed), chance), played, || Some(missed));
        }
        let Some((found, chance)) = world.inspected(node.truth, (date, method), true) else {
            return;
        };
        let sizes = world.detail.methods[method].sizing_sd.is_some();
        for class in 0..world.readings(method) {
            let band = bands.get(found.generation, date, method, class);
            let seen =
                (event(Outcome::Found(sizes.then_some(class))), chance * found.chance_of(band));
            let read = || world.measured(&found, method, band).map(|(read, _)| read);
            let larger = class as f64 / world.readings(method) as f64;
            self.branch(node, seen, (&mut roulette, floor * LARGE_READING.powf(larger)), read);
        }
    }

    fn repair(&mut self, node: Node, stake: f64) {
        let (world, date) = (self.world, node.truth.date);
        let floor = self.floor(stake - self.rule.repair_cost(date, 0));
        let mut roulette = Roulette::new(&mut self.generator);
        self.tally.repaired[date] += node.weight;
        for (kind, shares) in world.clustered_by_kind(node.truth).iter().enumerate() {
            let chance: f64 = shares.iter().sum();
            self.tally.repair += node.weight * chance * self.rule.repair_cost(date, kind);
            let new = || Some(world.newborn((date, kind), shares));
            self.branch(
                node,
                (Event::Repaired { date, kind }, chance),
                (&mut roulette, floor),
                new,
            );
        }
    }
}

/// Follows the rule from its belief `known` in a `world` of which `truth` is believed. Branches less
/// likely than `floor` are sampled.
pub fn follow(
    (rule, known): (&Rule, &Belief),
    (world, truth): (&Bank, &Belief),
    floor: f64,
    (seed, stream): (u64, usize),
) -> Tally {
    let (by_edge, by_date) = (vec![0.0; world.edges()], vec![0.0; world.dates()]);
    let tally = Tally {
        failing: by_edge.clone(),
        failed: by_edge,
        worked: by_date.clone(),
        repaired: by_date,
        ..Tally::default()
    };
    let (bands, generator) = (&Bands::new(world), Generator::new(seed, stream));
    let at_stake = rule.advise(known).value;
    let mut walk =
        Walk { rule, world, bands, floor, at_stake, generator, history: Vec::new(), tally };
    walk.decide(Node { known, truth, weight: 1.0, exact: true });
    walk.tally
}
