//! Compiles a batch of plans to the distinct things that must be computed for each sample.
//!
//! Periodic plans and the neighbours in a search repeat the same ages and sequences of inspections, and
//! each is computed once.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{INSTANT, Part, Request, Step};
use crate::growth::Span;
use crate::model::Model;
use crate::spec::RepairEffect;

/// One step as a crack meets it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Inspection {
    pub span: usize,
    pub method: Option<usize>,
}

/// A sequence of inspections that have all missed a crack since its birth: a node of a prefix tree.
#[derive(Clone, Copy)]
pub(super) struct Misses {
    pub parent: usize,
    pub inspection: usize,
    pub count: usize,
    /// The count at the last earlier inspection by the same method, or zero.
    pub same_method: usize,
    /// The last inspection so far by a method whose PoD has a plateau.
    pub plateau: Option<usize>,
}

/// In years. Over a longer time a crack would seldom be placed in the early part.
const LONGEST_HOST: f64 = 1.01;

/// The empty sequence.
pub(super) const NO_MISSES: usize = 0;

/// Failure after one span and within another. `None` is before birth, or never.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Cell {
    pub after: Option<usize>,
    pub within: Option<usize>,
}

/// A crack that follows a kind of repair is missed by a sequence of inspections, and fails in a cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Term {
    pub kind: Option<usize>,
    pub cell: Cell,
    /// The cell in which line sampling places the crack: this one, or one that holds it.
    pub host: Cell,
    pub misses: usize,
}

/// The crack of the chain numbered `crack` meets the last inspection of a sequence.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Link {
    pub crack: usize,
    pub kind: Option<usize>,
    pub misses: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Failure {
    pub term: usize,
    /// Of the plan's own time grid.
    pub cell: usize,
    /// Steps of the plan done before it.
    pub passed: usize,
}

/// Birth 0 is the present crack. The others follow a repair, by step and then by kind.
#[derive(Default)]
pub(super) struct Birth {
    /// The first step that its crack meets. The links are for that one and those after it.
    pub first_step: usize,
    pub links: Vec<usize>,
    pub failures: Vec<Failure>,
    /// The term for surviving to the end.
    pub survival: Option<usize>,
    /// Where failure goes unnoticed, the terms for being failed and still missed at each step.
    pub failed_left: Vec<usize>,
}

/// Gives each distinct key a number.
struct Numbering<K, V = K> {
    numbers: FxHashMap<K, usize>,
    values: Vec<V>,
}

impl<K, V> Default for Numbering<K, V> {
    fn default() -> Self {
        Numbering { numbers: FxHashMap::default(), values: Vec::new() }
    }
}

impl<K: Hash + Eq, V> Numbering<K, V> {
    fn number(&mut self, key: K, value: impl FnOnce(&[V]) -> V) -> usize {
        *self.numbers.entry(key).or_insert_with(|| {
            self.values.push(value(&self.values));
            self.values.len() - 1
        })
    }
}

impl<K: Hash + Eq + Copy> Numbering<K> {
    fn of(&mut self, key: K) -> usize {
        self.number(key, |_| key)
    }
}

struct Compiler<'a> {
    model: &'a Model,
    part: Part,
    threshold: f64,
    spans: Numbering<(u64, i64), Span>,
    inspections: Numbering<Inspection>,
    sequences: Numbering<(usize, usize), Misses>,
    terms: Numbering<Term>,
    links: Numbering<Link>,
}

impl Compiler<'_> {
    fn span(&mut self, born: f64, at: f64) -> usize {
        let ticks = ((at - born).max(0.0) / INSTANT).round();
        let born = born.min(self.model.physics.steady_from());
        self.spans
            .number((born.to_bits(), ticks as i64), |_| Span { born, at: born + ticks * INSTANT })
    }

    fn extend(&mut self, parent: usize, inspection: Inspection) -> usize {
        let number = self.inspections.of(inspection);
        let (inspections, method) = (&self.inspections.values, inspection.method);
        self.sequences.number((parent, number), |known| {
            let mut earlier = parent;
            while earlier != NO_MISSES && inspections[known[earlier].inspection].method != method {
                earlier = known[earlier].parent;
            }
            let plateau = method.and_then(|k| self.model.plateau(k, self.threshold));
            Misses {
                parent,
                inspection: number,
                count: known[parent].count + 1,
                same_method: known[earlier].count,
                plateau: plateau.map(|_| number).or(known[parent].plateau),
            }
        })
    }

    fn births(&mut self, plan: &[Step], ends: &[f64]) -> Vec<Birth> {
        let repair = &self.model.repair;
        let renews = match repair.effect {
            RepairEffect::Renew => self.part != Part::PresentCrack,
            RepairEffect::Permanent => false,
        };
        let mut births = vec![self.birth(plan, ends, 0, self.model.current.kind)];
        for crack in (1..=plan.len()).filter(|_| renews) {
            for kind in 0..repair.kinds.len() {
                births.push(match repair.depths_mended_by(kind) {
                    Some(_) => self.birth(plan, ends, crack, Some(kind)),
                    None => Birth { first_step: crack, ..Birth::default() },
                });
            }
        }
        births
    }

    /// The whole time from the last step passed to the next, if that is short enough for one crack to
    /// serve it. The cracks of all repairs then share it, wherever the ends of the years cut it.
    fn host(
        &mut self,
        born: f64,
        after: Option<usize>,
        plan: &[Step],
        passed: usize,
    ) -> Option<Cell> {
        let (last, next) = (plan.get(passed.checked_sub(1)?)?.time, plan.get(passed)?.time);
        let short = self.part == Part::AfterRepair && next - last <= LONGEST_HOST;
        short.then(|| Cell { after, within: Some(self.span(born, next)) })
    }

    fn birth(&mut self, plan: &[Step], ends: &[f64], crack: usize, kind: Option<usize>) -> Birth {
        let (model, part) = (self.model, self.part);
        let born = if crack == 0 { model.current.span.born } else { plan[crack - 1].time };
        let fails = part == if crack == 0 { Part::PresentCrack } else { Part::AfterRepair };
        let mut birth = Birth { first_step: crack, ..Birth::default() };
        let survived = crack == 0 && model.has_findings && !model.unnoticed;
        let mut after = survived.then(|| self.span(born, model.now()));
        let (mut misses, mut passed) = (NO_MISSES, crack);
        let mut host = self.host(born, after, plan, crack).filter(|_| fails);
        // An unnoticed failure at birth belongs to the time after the repair, not to that before.
        let margin = if model.unnoticed { INSTANT } else { -INSTANT };
        let first_cell = ends.partition_point(|&end| end < born + margin);
        for (cell, &end) in ends.iter().enumerate().skip(first_cell) {
            loop {
                let step = plan.get(passed).filter(|step| step.time <= end + INSTANT);
                if step.is_none() && !fails {
                    break;
                }
                let span = self.span(born, step.map_or(end, |step| step.time));
                if fails && after != Some(span) {
                    let part_of_host = Cell { after, within: Some(span) };
                    let term = Term {
                        kind,
                        cell: part_of_host,
                        host: host.unwrap_or(part_of_host),
                        misses,
                    };
                    birth.failures.push(Failure { term: self.terms.of(term), cell, passed });
                    after = Some(span);
                }
                let Some(step) = step else { break };
                misses = self.extend(misses, Inspection { span, method: step.method });
                passed += 1;
                host = self.host(born, after, plan, passed).filter(|_| fails);
                if part != Part::PresentCrack {
                    birth.links.push(self.links.of(Link { crack, kind, misses }));
                }
                if step.method.is_none() {
                    return birth;
                }
                if fails && model.unnoticed {
                    let cell = Cell { after: None, within: Some(span) };
                    birth.failed_left.push(self.terms.of(Term { kind, cell, host: cell, misses }));
                }
            }
        }
        let cell = Cell { after, within: None };
        let never = Term { kind, cell, host: cell, misses };
        birth.survival = fails.then(|| self.terms.of(never));
        birth
    }
}

pub(crate) struct Program<'a> {
    pub(crate) part: Part,
    pub(crate) request: &'a Request,
    /// A crack that is found below this depth counts as missed.
    pub(super) threshold: f64,
    pub(super) spans: Vec<Span>,
    pub(super) inspections: Vec<Inspection>,
    pub(super) sequences: Vec<Misses>,
    pub(super) terms: Vec<Term>,
    pub(super) links: Vec<Link>,
    /// Orders in which cracks are grown and sequences retraced least often.
    pub(super) term_order: Vec<usize>,
    pub(super) link_order: Vec<usize>,
    pub(super) plans: Vec<Vec<Birth>>,
    /// The greatest age at which each crack of the chain is met.
    pub(super) oldest: Vec<f64>,
}

/// Rough nanoseconds a sample: to draw it, to size a crack and find its PoD, and to add a product.
const DRAW_COST: usize = 80;
const INSPECTION_COST: usize = 2;
const SUMS_PER_NANOSECOND: usize = 4;
/// With a bank, about one crack in this many has to be grown.
const BANK_SAVING: usize = 8;
/// Placing a crack in a cell takes about as long as this many inspections.
const CELL_COST: usize = 8;

impl<'a> Program<'a> {
    pub fn new(model: &Model, part: Part, request: &'a Request) -> Self {
        let threshold = if request.question.no_finds { 0.0 } else { model.repair.threshold };
        let mut compiler = Compiler {
            model,
            part,
            threshold,
            spans: Numbering::default(),
            inspections: Numbering::default(),
            sequences: Numbering::default(),
            terms: Numbering::default(),
            links: Numbering::default(),
        };
        let empty =
            Misses { parent: NO_MISSES, inspection: 0, count: 0, same_method: 0, plateau: None };
        compiler.sequences.values.push(empty);
        let plans = request.plans().iter().zip(&request.cells);
        let plans = plans.map(|(plan, cells)| compiler.births(plan, &cells.ends)).collect();
        let mut program = Program {
            part,
            request,
            threshold,
            spans: compiler.spans.values,
            inspections: compiler.inspections.values,
            sequences: compiler.sequences.values,
            terms: compiler.terms.values,
            links: compiler.links.values,
            term_order: Vec::new(),
            link_order: Vec::new(),
            plans,
            oldest: vec![0.0; request.most_steps + 1],
        };
        program.oldest[0] = model.now();
        for &Link { crack, misses, .. } in &program.links {
            let span = program.last_span(misses);
            program.oldest[crack] = program.oldest[crack].max(span.at - span.born);
        }
        let mut order: Vec<usize> = (0..program.links.len()).collect();
        order.sort_by_cached_key(|&k| {
            let Link { crack, kind, misses } = program.links[k];
            (crack, kind, program.last_span(misses).born.to_bits(), misses)
        });
        program.link_order = order;
        program
    }

    /// Under line sampling each cell has a crack of its own; without, one crack serves all.
    pub fn arrange(&mut self, along_lines: bool) {
        let mut order: Vec<usize> = (0..self.terms.len()).collect();
        order.sort_by_cached_key(|&k| {
            let Term { kind, cell, host, misses } = self.terms[k];
            let place = along_lines.then_some((host, self.sequences[misses].plateau));
            (kind, self.latest(cell).born.to_bits(), place, misses)
        });
        self.term_order = order;
    }

    pub(super) fn last_span(&self, misses: usize) -> Span {
        self.spans[self.inspections[self.sequences[misses].inspection].span]
    }

    pub(super) fn latest(&self, cell: Cell) -> Span {
        self.spans[cell.within.or(cell.after).expect("a cell has an end")]
    }

    /// The work of a sample in inspections, with line sampling or without.
    pub fn inspections(&self, along_lines: bool) -> usize {
        if !along_lines {
            return self.links.len() + self.sequences.len() + self.terms.len();
        }
        let placed: FxHashSet<_> =
            self.terms.iter().map(|term| (term.kind, term.host, term.misses)).collect();
        let retraced = placed.iter().map(|&(.., misses)| self.sequences[misses].count + CELL_COST);
        self.links.len() + self.terms.len() - placed.len() + retraced.sum::<usize>()
    }

    /// Rough nanoseconds a sample, for sizing tasks and runs.
    pub fn cost(&self, model: &Model, along_lines: bool, banked: bool) -> usize {
        let growth = model.physics.cost().div_ceil(if banked { BANK_SAVING } else { 1 });
        let (physics, request) = (&model.physics, self.request);
        let births = self.plans.iter().flatten();
        let sums: usize = births.map(|birth| birth.links.len() + birth.failures.len()).sum();
        let dates = if physics.staged { request.plans().len().min(30) } else { 1 };
        let chain = if self.part == Part::PresentCrack { 0 } else { request.most_steps };
        let past = model.past.len() * model.tries_per_past_crack() * (DRAW_COST + growth);
        DRAW_COST
            + past
            + sums / SUMS_PER_NANOSECOND
            + (INSPECTION_COST + physics.size_cost()) * self.inspections(along_lines)
            + (1 + chain * request.kinds) * dates * growth
    }

    /// Groups the terms by the age at failure, youngest first. The last group is surviving to the end.
    pub fn age_groups(&self, most: usize) -> (Vec<usize>, usize) {
        let ticks =
            |span: usize| ((self.spans[span].at - self.spans[span].born) / INSTANT).round() as i64;
        let ends = self.terms.iter().filter_map(|term| term.cell.within);
        let mut ages: Vec<i64> = ends.map(ticks).filter(|&age| age > 0).collect();
        ages.sort_unstable();
        ages.dedup();
        let groups = ages.len().clamp(1, most);
        let group = |term: &Term| {
            term.cell.within.map_or(groups, |span| {
                let rank = ages.partition_point(|&age| age < ticks(span));
                // Young ages differ most, so their groups are the narrowest.
                let position = (rank as f64).ln_1p() / (ages.len() as f64).ln_1p();
                rank.min((position * groups as f64) as usize)
            })
        };
        (self.terms.iter().map(group).collect(), groups + 1)
    }
}
