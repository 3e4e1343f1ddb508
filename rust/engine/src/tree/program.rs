//! Compiles a batch of plans to the distinct things that must be computed for each sample.
//!
//! Periodic plans and the neighbours in a search repeat the same ages and runs of inspections, and each
//! is computed once.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{INSTANT, Part, Request, Step};
use crate::growth::Span;
use crate::model::Model;

/// One step as a crack meets it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Sighting {
    pub span: usize,
    pub method: Option<usize>,
}

/// A run of sightings from birth, as a node of a prefix tree.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub parent: usize,
    pub sighting: usize,
    pub depth: usize,
    /// The depth of the last earlier sighting by the same method, or zero.
    pub same_method: usize,
    /// The last sighting so far by a method whose PoD has a plateau.
    pub plateau: Option<usize>,
}

/// The run of no sightings.
pub(super) const UNSEEN: usize = 0;

/// Failure after one span and within another. `None` is before birth, or never.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Cell {
    pub after: Option<usize>,
    pub within: Option<usize>,
}

/// Failing in a cell, having been left at each sighting of a run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Term {
    pub cell: Cell,
    pub run: usize,
}

/// The crack of the chain numbered `crack` meeting the last sighting of a run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Link {
    pub crack: usize,
    pub run: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Failure {
    pub term: usize,
    /// One past the last mark is standing at the end.
    pub mark: usize,
    /// Steps of the plan done before it.
    pub passed: usize,
}

/// Birth 0 is the crack that stands now, and birth `j` follows a repair at step `j - 1`. Its links are for
/// the steps from `j` on.
#[derive(Default)]
pub(super) struct Birth {
    pub links: Vec<usize>,
    pub failures: Vec<Failure>,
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

#[derive(Default)]
struct Compiler {
    spans: Numbering<(u64, i64), Span>,
    sightings: Numbering<Sighting>,
    runs: Numbering<(usize, usize), Run>,
    terms: Numbering<Term>,
    links: Numbering<Link>,
}

impl Compiler {
    fn span(&mut self, model: &Model, born: f64, at: f64) -> usize {
        let ticks = ((at - born).max(0.0) / INSTANT).round();
        let born = born.min(model.physics.steady_from());
        self.spans
            .number((born.to_bits(), ticks as i64), |_| Span { born, at: born + ticks * INSTANT })
    }

    fn extend(&mut self, model: &Model, parent: usize, sighting: Sighting) -> usize {
        let number = self.sightings.of(sighting);
        let sightings = &self.sightings.values;
        self.runs.number((parent, number), |runs| {
            let mut earlier = parent;
            while earlier != UNSEEN && sightings[runs[earlier].sighting].method != sighting.method {
                earlier = runs[earlier].parent;
            }
            Run {
                parent,
                sighting: number,
                depth: runs[parent].depth + 1,
                same_method: runs[earlier].depth,
                plateau: sighting
                    .method
                    .and_then(|k| model.plateau(k))
                    .map(|_| number)
                    .or(runs[parent].plateau),
            }
        })
    }

    fn birth(
        &mut self,
        model: &Model,
        part: Part,
        marks: &[f64],
        plan: &[Step],
        crack: usize,
    ) -> Birth {
        let born = if crack == 0 { model.current.span.born } else { plan[crack - 1].time };
        let fails = if crack == 0 { part == Part::First } else { part == Part::Reborn };
        let mut birth = Birth::default();
        let mut after =
            (crack == 0 && model.has_findings).then(|| self.span(model, born, model.now()));
        let (mut run, mut passed) = (UNSEEN, crack);
        let first_mark = marks.partition_point(|&mark| mark < born - INSTANT);
        for (mark, &date) in marks.iter().enumerate().skip(first_mark) {
            loop {
                let step = plan.get(passed).filter(|step| step.time <= date + INSTANT);
                if step.is_none() && !fails {
                    break;
                }
                let span = self.span(model, born, step.map_or(date, |step| step.time));
                if fails && after != Some(span) {
                    let term =
                        self.terms.of(Term { cell: Cell { after, within: Some(span) }, run });
                    birth.failures.push(Failure { term, mark, passed });
                    after = Some(span);
                }
                let Some(step) = step else { break };
                run = self.extend(model, run, Sighting { span, method: step.method });
                passed += 1;
                if part != Part::First {
                    birth.links.push(self.links.of(Link { crack, run }));
                }
                if step.method.is_none() {
                    return birth;
                }
            }
        }
        if fails {
            let term = self.terms.of(Term { cell: Cell { after, within: None }, run });
            birth.failures.push(Failure { term, mark: marks.len(), passed });
        }
        birth
    }
}

pub(crate) struct Program<'a> {
    pub(crate) part: Part,
    pub(crate) request: &'a Request,
    pub(super) spans: Vec<Span>,
    pub(super) sightings: Vec<Sighting>,
    pub(super) runs: Vec<Run>,
    pub(super) terms: Vec<Term>,
    pub(super) links: Vec<Link>,
    /// Orders in which cracks are grown and runs retraced least often.
    pub(super) term_order: Vec<usize>,
    pub(super) link_order: Vec<usize>,
    pub(super) plans: Vec<Vec<Birth>>,
    /// The greatest age at which each crack of the chain is met.
    pub(super) oldest: Vec<f64>,
}

impl<'a> Program<'a> {
    pub fn new(model: &Model, part: Part, request: &'a Request) -> Self {
        let mut compiler = Compiler::default();
        compiler.runs.values.push(Run {
            parent: UNSEEN,
            sighting: 0,
            depth: 0,
            same_method: 0,
            plateau: None,
        });
        let renews = part != Part::First && !model.permanent_repair;
        let mut births = |plan: &Vec<Step>| {
            let last = if renews { plan.len() } else { 0 };
            (0..=last)
                .map(|crack| compiler.birth(model, part, &request.marks, plan, crack))
                .collect()
        };
        let plans = request.plans.iter().map(&mut births).collect();
        let mut program = Program {
            part,
            request,
            spans: compiler.spans.values,
            sightings: compiler.sightings.values,
            runs: compiler.runs.values,
            terms: compiler.terms.values,
            links: compiler.links.values,
            term_order: Vec::new(),
            link_order: Vec::new(),
            plans,
            oldest: vec![0.0; request.most_steps() + 1],
        };
        program.oldest[0] = model.now();
        for &Link { crack, run } in &program.links {
            let span = program.last_span(run);
            program.oldest[crack] = program.oldest[crack].max(span.at - span.born);
        }
        let mut order: Vec<usize> = (0..program.links.len()).collect();
        order.sort_by_cached_key(|&k| {
            let Link { crack, run } = program.links[k];
            (crack, program.last_span(run).born.to_bits(), run)
        });
        program.link_order = order;
        program
    }

    /// With a pivot each cell has a crack of its own; without, one crack serves all.
    pub fn arrange(&mut self, pivoted: bool) {
        let mut order: Vec<usize> = (0..self.terms.len()).collect();
        order.sort_by_cached_key(|&k| {
            let Term { cell, run } = self.terms[k];
            (
                self.latest(cell).born.to_bits(),
                pivoted.then_some((cell, self.runs[run].plateau)),
                run,
            )
        });
        self.term_order = order;
    }

    pub(super) fn last_span(&self, run: usize) -> Span {
        self.spans[self.sightings[self.runs[run].sighting].span]
    }

    pub(super) fn latest(&self, cell: Cell) -> Span {
        self.spans[cell.within.or(cell.after).expect("a cell has an end")]
    }

    /// The work of a sample in sightings, with a pivot and without. Entering a cell is about eight.
    pub fn sightings(&self) -> (usize, usize) {
        let retraced: usize = self.terms.iter().map(|term| self.runs[term.run].depth + 8).sum();
        (retraced + self.links.len(), self.runs.len() + self.terms.len() + self.links.len())
    }

    /// Rough nanoseconds a sample, for sizing tasks.
    pub fn cost(&self, model: &Model, pivoted: bool) -> usize {
        let births = self.plans.iter().flatten();
        let sums: usize = births.map(|birth| birth.links.len() + birth.failures.len()).sum();
        let dates = if model.physics.staged { self.request.plans.len().min(30) } else { 1 };
        let cracks = 1 + if self.part == Part::First { 0 } else { self.request.most_steps() };
        let past = model.past.len() * model.tries_per_past_crack() * (100 + model.physics.cost());
        let sightings = if pivoted { self.sightings().0 } else { self.sightings().1 };
        80 + past + sums / 4 + 2 * sightings + cracks * dates * model.physics.cost()
    }

    /// Groups the terms by the age at failure, youngest first. The last group is standing at the end.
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
