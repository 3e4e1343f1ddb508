//! The Bellman backup: the best plan that begins with given work at a given belief.
//!
//! Each outcome of the work leads to another belief, at which the best of the later plans is chosen.
//! The new plan's cost for a crack is the mean of those plans' costs for it, over its own outcomes.

use std::ops::Range;

use crate::belief::Belief;
use crate::course::Course;
use crate::readings::{Band, Bands};
use crate::rule::{Choice, Plan, Rule};
use crate::spec::Exposure;

/// An outcome rarer than this at the belief gets no choice of its own.
const UNLIKELY_OUTCOME: f64 = 1e-9;

/// A cost and a tracked sum for each crack of a population, and the course at the belief itself.
struct Sums([Vec<f32>; 2], Course);

impl Sums {
    /// Adds an outcome, with its chance for each crack from `first` on and its chance at the belief.
    fn add(&mut self, (first, chances): (usize, &[f32]), chance: f64, other: &Sums) {
        for (sums, values) in self.0.iter_mut().zip(&other.0).filter(|(sums, _)| !sums.is_empty()) {
            let terms = chances.iter().zip(&values[first..]);
            sums[first..].iter_mut().zip(terms).for_each(|(sum, (chance, x))| *sum += chance * x);
        }
        self.1.add(chance, &other.1);
    }
}

impl Rule {
    fn zeros(&self, count: usize) -> Sums {
        let tracked = vec![0.0; if self.terms.tracked.is_some() { count } else { 0 }];
        Sums([vec![0.0; count], tracked], Course::default())
    }

    /// Writes what each crack in `range` accrues from the belief's date until edge `end`.
    fn waiting(
        &self,
        belief: &Belief,
        (exposure, end): (&Exposure, usize),
        range: &Range<usize>,
        out: &mut [f32],
    ) {
        let (bank, start) = (&self.bank, self.bank.edge(Some(belief.date)));
        for (index, class) in bank.classes(belief).enumerate() {
            let class = class.start.max(range.start)..class.end.min(range.end);
            if class.is_empty() {
                continue;
            }
            let cost: f64 = match belief.read {
                Some(read) => {
                    let failed = bank.drifted(read, index);
                    let cell = |edge: usize| {
                        exposure.failing[edge] * f64::from(failed[edge] - failed[edge - 1])
                            + exposure.failed[edge] * f64::from(failed[edge - 1])
                    };
                    (start + 1..=end).map(cell).sum()
                }
                None if index > end => break,
                None => {
                    let failing = if index > start { exposure.failing[index] } else { 0.0 };
                    failing + exposure.failed[index.max(start) + 1..=end].iter().sum::<f64>()
                }
            };
            out[class].fill(cost as f32);
        }
    }

    /// What each crack in `range` costs if it is left and `choice` is taken.
    fn if_left(&self, belief: &Belief, choice: &Choice, range: Range<usize>) -> Sums {
        let bank = &self.bank;
        let mut sums = self.zeros(bank.cracks(belief.generation).weight.len());
        sums.1 = self.course(belief, choice);
        let [cost, tracked] = &mut sums.0;
        let end = bank.edge(choice.date);
        self.waiting(belief, (&self.terms.exposure, end), &range, cost);
        if let Some(exposure) = &self.terms.tracked {
            self.waiting(belief, (exposure, end), &range, tracked);
        }
        cost[range.clone()].iter_mut().for_each(|cost| *cost += choice.added as f32);
        let (Some(date), Some(index)) = (choice.date, choice.plan) else { return sums };
        let plan = &self.plans[belief.generation][date][index];
        let rest = bank.first_in_service(belief.generation, date).clamp(range.start, range.end);
        for (sums, later) in [(&mut *cost, &plan.cost), (tracked, &plan.tracked)] {
            if !later.is_empty() {
                sums[rest..range.end].iter_mut().zip(&later[rest..]).for_each(|(sum, x)| *sum += x);
            }
        }
        if let Some(method) = plan.method.filter(|_| !plan.if_missed.is_empty()) {
            let miss = bank.miss(belief, date, method);
            (rest..range.end).for_each(|k| cost[k] += miss[k] * plan.if_missed[k]);
        }
        sums
    }

    /// What each crack costs if it is repaired now, and the new one gets the plan that suits `belief`.
    fn if_mended(&self, belief: &Belief) -> Sums {
        let (bank, date) = (&self.bank, belief.date);
        let shares = bank.clustered(belief);
        let by_cluster = |kind| {
            let new = bank.reborn(belief, kind, &shares);
            let cracks = bank.cracks(new.generation);
            let by_crack = self.if_left(&new, &self.search(&new, true), 0..cracks.weight.len());
            let mut sums = self.zeros(shares.len());
            sums.0[0].fill(self.repair_cost(date, kind) as f32);
            for (sums, values) in sums.0.iter_mut().zip(&by_crack.0) {
                for ((value, weight), &k) in values.iter().zip(&cracks.weight).zip(&cracks.cluster)
                {
                    sums[usize::from(k)] += weight * value;
                }
            }
            Sums(sums.0, by_crack.1)
        };
        let by_kind: Vec<Sums> = (0..self.terms.repair.len()).map(by_cluster).collect();
        let mut course = Course::default();
        if self.has_courses() {
            for (shares, sums) in bank.clustered_by_kind(belief).iter().zip(&by_kind) {
                course.add(shares.iter().sum(), &sums.1);
            }
        }
        let clusters = &bank.cracks(belief.generation).cluster;
        let by_crack = [0, 1].map(|sum| {
            if by_kind[0].0[sum].is_empty() {
                return Vec::new();
            }
            let cracks = bank.kinds(belief.generation, date, 0).zip(clusters);
            cracks.map(|(kind, &cluster)| by_kind[kind].0[sum][usize::from(cluster)]).collect()
        });
        Sums(by_crack, course)
    }

    /// The costs after a miss, and the edge up to which the plan then waits.
    fn after_miss(&self, belief: &Belief, method: usize) -> (Sums, usize) {
        let (bank, look) = (&self.bank, (belief.date, method));
        let missed = bank.inspected(belief, look, false).map(|(missed, _)| missed);
        let missed = missed.unwrap_or_else(|| {
            let mut unchanged = belief.clone();
            bank.note(&mut unchanged, look, false);
            unchanged
        });
        let choice = self.search(&missed, true);
        if self.may_repair(&missed) && choice.value > self.repair_cost(belief.date, 0) {
            let mended = self.if_mended(&missed);
            if missed.mean(0, &mended.0[0]) < choice.value {
                return (mended, 0);
            }
        }
        let everyone = 0..bank.cracks(belief.generation).weight.len();
        (self.if_left(&missed, &choice, everyone), bank.edge(choice.date))
    }

    /// The same after a find. From the first reading that is repaired, all larger ones are.
    fn after_find(&self, belief: &Belief, method: usize, bands: &Bands) -> (Sums, usize) {
        let (bank, date) = (&self.bank, belief.date);
        let Some((found, _)) = bank.inspected(belief, (date, method), true) else {
            return (self.if_mended(belief), 0);
        };
        let count = bank.cracks(belief.generation).weight.len();
        let (mut sums, mut to_mend, mut wait) = (self.zeros(count), vec![1.0f32; count], 0);
        let mut mended: Option<Sums> = None;
        // Readings too small for this belief wait for the first that it can give.
        let mut pending: Vec<&Band> = Vec::new();
        let mut covered = 0.0;
        for class in 0..bank.readings(method) {
            let band = bands.get(belief.generation, date, method, class);
            pending.push(band);
            let own = bank.counted(method, class) == class;
            let read = own.then(|| bank.measured(&found, method, band)).flatten();
            let Some((read, _)) = read.filter(|&(_, chance)| chance > UNLIKELY_OUTCOME) else {
                if covered > 0.5 {
                    break;
                }
                continue;
            };
            let choice = self.search(&read, true);
            if choice.value > self.repair_cost(date, 0) {
                let mended = mended.get_or_insert_with(|| self.if_mended(&read));
                if read.mean(0, &mended.0[0]) < choice.value {
                    break;
                }
            }
            let mut chance = pending.iter().map(|band| found.chance_of(band)).sum::<f64>();
            covered += chance;
            for Band { first, values, .. } in pending.drain(..) {
                let range = *first..first + values.len();
                let left = self.if_left(&read, &choice, range.clone());
                sums.add((*first, values), std::mem::take(&mut chance), &left);
                to_mend[range].iter_mut().zip(values).for_each(|(rest, chance)| *rest -= chance);
            }
            wait = bank.edge(choice.date);
        }
        to_mend.iter_mut().for_each(|rest| *rest = if *rest < 1e-6 { 0.0 } else { *rest });
        let mended = mended.unwrap_or_else(|| self.if_mended(&found));
        sums.add((0, &to_mend), (1.0 - covered).max(0.0), &mended);
        (sums, wait)
    }

    fn inspecting(&self, belief: &Belief, method: usize, bands: &Bands) -> Plan {
        let (Sums([missed, missed_tracked], missed_course), after_miss) =
            self.after_miss(belief, method);
        let (Sums([mut cost, mut tracked], found_course), after_find) =
            self.after_find(belief, method, bands);
        let miss = self.bank.miss(belief, belief.date, method);
        let mix = |found: &mut [f32], missed: &[f32]| {
            for ((found, missed), miss) in found.iter_mut().zip(missed).zip(&*miss) {
                *found = (1.0 - miss) * *found + miss * missed;
            }
        };
        mix(&mut tracked, &missed_tracked);
        let mut if_missed = Vec::new();
        if self.bank.detail.methods[method].persistent {
            if_missed.extend(missed.iter().zip(&cost).map(|(missed, found)| missed - found));
        } else {
            mix(&mut cost, &missed);
        }
        let price = self.surcharge(belief.date) + self.inspection_cost(belief.date, method);
        cost.iter_mut().for_each(|cost| *cost += price as f32);
        let (mut course, chance) = (Course::default(), belief.mean(0, &miss));
        course.add(chance, &missed_course);
        course.add(1.0 - chance, &found_course);
        let (waits, scale) = ([after_miss, after_find], self.scale(belief, &tracked));
        Plan { method: Some(method), cost, if_missed, tracked, waits, course, scale }
    }

    /// The best plan for each method at a belief that has arrived at its date, and perhaps an outright
    /// repair.
    pub(crate) fn backups(&self, belief: &Belief, bands: &Bands) -> Vec<Plan> {
        let mut plans: Vec<Plan> =
            self.methods().map(|method| self.inspecting(belief, method, bands)).collect();
        let (date, outlook) = (belief.date, self.outlook(belief));
        let least = self.surcharge(date) + self.repair_cost(date, 0);
        let mut values = self.priced((belief, &outlook), date, &plans, 0.0);
        // A free look before a repair can only help.
        let worth_trying =
            self.terms.outright && !self.terms.eager && values.all(|choice| choice.value > least);
        drop(values);
        if worth_trying {
            let Sums([mut cost, tracked], course) = self.if_mended(belief);
            cost.iter_mut().for_each(|cost| *cost += self.surcharge(date) as f32);
            let (if_missed, scale) = (Vec::new(), self.scale(belief, &tracked));
            plans.push(Plan {
                method: None,
                cost,
                if_missed,
                tracked,
                waits: [0; 2],
                course,
                scale,
            });
        }
        plans
    }
}
