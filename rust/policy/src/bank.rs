//! Weighted crack histories, as tables.

use std::borrow::Cow;
use std::ops::Range;

use crackplan_engine::Error;

use crate::belief::{Belief, Seen};
use crate::numerics::above;
use crate::spec::{Detail, Drift, Generation};

/// A smaller chance of a miss counts as none, which keeps products clear of slow subnormal numbers.
const LEAST_MISS: f32 = 1e-14;

/// Cracks in order of failure time. Tables run by column (a date or an age), method and crack.
pub struct Population {
    /// The present crack's sum to one, and a new crack's to one in each cluster.
    pub weight: Vec<f32>,
    pub cluster: Vec<u8>,
    pub failure_time: Vec<f64>,
    pub depth: Vec<f32>,
    /// Empty unless a method measures it.
    pub length: Vec<f32>,
    pub miss: Vec<f32>,
}

pub struct Bank {
    pub(crate) detail: Detail,
    pub(crate) populations: Vec<Population>,
    /// By generation, how many cracks have failed by each edge, and by each of the drift's cuts.
    failed_by_edge: Vec<Vec<usize>>,
    failed_by_cut: Vec<Vec<usize>>,
    /// By the date of the reading, class of failure time and edge: the chance of having failed.
    drifted: Vec<Vec<f32>>,
}

fn drifted_failure(drift: &Drift, read: usize) -> Vec<f32> {
    let start = drift.load_at_edges[read];
    let mut table = Vec::new();
    for (class, &high) in drift.load_at_cuts.iter().enumerate() {
        let low = drift.load_at_cuts[class.saturating_sub(1)];
        let left = (low.max(start) + high) / 2.0 - start;
        table.extend(drift.load_at_edges.iter().map(|&load| match load - start {
            _ if high <= start => 1.0,
            taken if taken > 0.0 => above((left / taken).ln() / drift.ln_sd) as f32,
            _ => 0.0,
        }));
    }
    table
}

fn check(detail: &Detail, populations: &[Population]) -> Result<(), Error> {
    let (dates, edges) = (detail.timetable.edge_of.len(), detail.timetable.times.len());
    let holds = |generation: &Generation| {
        populations.get(generation.population).is_some_and(|cracks| {
            let count = cracks.weight.len();
            generation.columns.len() == dates
                && generation
                    .columns
                    .iter()
                    .all(|column| (column + 1) * count <= cracks.depth.len())
        })
    };
    let whole = |cracks: &Population| {
        cracks.failure_time.is_sorted()
            && [cracks.cluster.len(), cracks.failure_time.len()] == [cracks.weight.len(); 2]
            && cracks.miss.len() == cracks.depth.len() * detail.methods.len()
            && cracks.cluster.iter().all(|&cluster| usize::from(cluster) < detail.clusters)
    };
    let sound = detail.generations.len() == 1 + dates * detail.up_to.len()
        && detail.timetable.edge_of.iter().all(|&edge| edge < edges)
        && detail.generations.iter().all(holds)
        && populations.iter().all(whole);
    if sound { Ok(()) } else { Err(Error::Invalid("the bank's tables do not fit together")) }
}

impl Bank {
    pub fn new(detail: Detail, mut populations: Vec<Population>) -> Result<Self, Error> {
        check(&detail, &populations)?;
        for miss in populations.iter_mut().flat_map(|cracks| &mut cracks.miss) {
            *miss = if *miss < LEAST_MISS { 0.0 } else { *miss };
        }
        let failed_by = |times: &[f64]| -> Vec<Vec<usize>> {
            let counts = |generation: &Generation| {
                let lives = &populations[generation.population].failure_time;
                let by =
                    |&time: &f64| lives.partition_point(|life| life + generation.delay <= time);
                times.iter().map(by).collect()
            };
            detail.generations.iter().map(counts).collect()
        };
        let failed_by_edge = failed_by(&detail.timetable.ages);
        let (failed_by_cut, drifted) =
            detail.drift.as_ref().map_or_else(Default::default, |drift| {
                let read = detail.timetable.edge_of.iter();
                (failed_by(&drift.cuts), read.map(|&edge| drifted_failure(drift, edge)).collect())
            });
        Ok(Bank { detail, populations, failed_by_edge, failed_by_cut, drifted })
    }

    /// Whether this bank, so tilted, can score a rule that was fitted to the other.
    pub fn is_like(&self, other: &Bank, tilt: Option<&[f64]>) -> bool {
        let shape = |bank: &Bank| {
            let classes: Vec<_> =
                (0..bank.detail.methods.len()).map(|m| bank.readings(m)).collect();
            (bank.detail.timetable.edge_of.clone(), bank.edges(), bank.detail.up_to.len(), classes)
        };
        shape(self) == shape(other) && tilt.is_none_or(|tilt| tilt.len() == self.detail.clusters)
    }

    pub(crate) fn dates(&self) -> usize {
        self.detail.timetable.edge_of.len()
    }

    pub(crate) fn edges(&self) -> usize {
        self.detail.timetable.times.len()
    }

    /// The edge of a date, or the last edge for none.
    pub(crate) fn edge(&self, date: Option<usize>) -> usize {
        date.map_or(self.edges() - 1, |date| self.detail.timetable.edge_of[date])
    }

    pub(crate) fn born_at(&self, date: usize, kind: usize) -> usize {
        1 + date * self.detail.up_to.len() + kind
    }

    pub(crate) fn cracks(&self, generation: usize) -> &Population {
        &self.populations[self.detail.generations[generation].population]
    }

    pub(crate) fn failure_time(&self, generation: usize, crack: usize) -> f64 {
        self.cracks(generation).failure_time[crack] + self.detail.generations[generation].delay
    }

    /// The first crack that has not failed by this date.
    pub(crate) fn first_standing(&self, generation: usize, date: usize) -> usize {
        self.failed_by_edge[generation][self.edge(Some(date))]
    }

    /// The first crack that can still be inspected at this date.
    pub(crate) fn first_in_service(&self, generation: usize, date: usize) -> usize {
        if self.detail.noticed { self.first_standing(generation, date) } else { 0 }
    }

    /// The runs of cracks that fail alike: by edge, or after a reading by the drift's classes.
    pub(crate) fn classes(&self, belief: &Belief) -> impl Iterator<Item = Range<usize>> {
        let counts = if belief.read.is_some() { &self.failed_by_cut } else { &self.failed_by_edge };
        let ends = &counts[belief.generation];
        (0..ends.len()).map(|k| if k == 0 { 0 } else { ends[k - 1] }..ends[k])
    }

    /// For a class of cracks read at this date, the chance of having failed by each edge.
    pub(crate) fn drifted(&self, read: usize, class: usize) -> &[f32] {
        &self.drifted[read][class * self.edges()..][..self.edges()]
    }

    fn row<'a>(&self, table: &'a [f32], generation: usize, row: usize) -> &'a [f32] {
        let count = self.cracks(generation).weight.len();
        &table[row * count..][..count]
    }

    pub(crate) fn column(&self, generation: usize, date: usize) -> usize {
        self.detail.generations[generation].columns[date]
    }

    /// What a method measures, of each crack.
    pub(crate) fn sizes(&self, generation: usize, date: usize, method: usize) -> &[f32] {
        let cracks = self.cracks(generation);
        let by_length = self.detail.methods[method].measures_length;
        let table = if by_length { &cracks.length } else { &cracks.depth };
        self.row(table, generation, self.column(generation, date))
    }

    /// The kind of repair that each crack would get, from crack `first` on.
    pub(crate) fn kinds(
        &self,
        generation: usize,
        date: usize,
        first: usize,
    ) -> impl Iterator<Item = usize> {
        let depths =
            self.row(&self.cracks(generation).depth, generation, self.column(generation, date));
        let up_to = &self.detail.up_to;
        let mends = |depth: f32| up_to.iter().position(|&limit| depth <= limit as f32);
        depths[first..].iter().map(move |&depth| mends(depth).unwrap_or(up_to.len() - 1))
    }

    /// The chance that each crack is missed. Where misses persist, that depends on the last look.
    pub(crate) fn miss(&self, belief: &Belief, date: usize, method: usize) -> Cow<'_, [f32]> {
        let generation = belief.generation;
        let at = |date| {
            let row = self.column(generation, date) * self.detail.methods.len() + method;
            self.row(&self.cracks(generation).miss, generation, row)
        };
        match belief.seen.get(method) {
            None | Some(Seen::Nothing) => Cow::Borrowed(at(date)),
            Some(Seen::Found) => Cow::Owned(vec![0.0; at(date).len()]),
            Some(&Seen::Missed(then)) => {
                let given = |(now, then): (&f32, &f32)| (now / then.max(LEAST_MISS)).min(1.0);
                Cow::Owned(at(date).iter().zip(at(then)).map(given).collect())
            }
        }
    }
}
