//! A rule: conditional plans by generation and date, and the choice among them at a belief.

use std::sync::Arc;

use crate::bank::Bank;
use crate::belief::Belief;
use crate::caution::Caution;
use crate::course::Course;
use crate::numerics::{dot, total};
use crate::spec::{Exposure, Terms};

/// Breaking a limit is priced at this many times the most that keeping it could cost at one date.
const PENALTY: f64 = 20.0;
/// Work must gain more than rounding does.
pub(crate) const WORTHWHILE: f64 = 1.0 - 1e-5;
/// A hasty search tries all of this many dates, and else stops at the first worse one after this many.
const FEW_DATES: usize = 4;
const PATIENCE: usize = 1;
/// A kind of repair that is less likely than this plays no part in the decision to repair.
const UNLIKELY_KIND: f64 = 1e-3;

/// Work at one date and all that follows it, priced for each crack: an α-vector.
#[derive(Clone)]
pub(crate) struct Plan {
    /// None repairs outright.
    pub method: Option<usize>,
    /// Where misses persist, the cost if the crack is found; `if_missed` then holds what a miss adds.
    pub cost: Vec<f32>,
    pub if_missed: Vec<f32>,
    /// Empty unless the terms track a second sum.
    pub tracked: Vec<f32>,
    /// The edge up to which it waits after a miss, and after a find with no reading.
    pub waits: [usize; 2],
    /// Where failure goes unnoticed: its course and its tracked sum, at the belief that it was made for.
    pub course: Course,
    pub scale: f64,
}

/// The next work, if any, and the expected cost from the belief's date on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub date: Option<usize>,
    pub method: Option<usize>,
    /// Its place among the plans of that date. Where there is none, the cost is a guess.
    pub plan: Option<usize>,
    pub value: f64,
    /// The penalties and guesses in `value` that an earlier plan takes on with this choice.
    pub added: f64,
    /// The most that achieved over allowed may be, for the worst limit.
    pub usage: f64,
}

/// What waiting until each edge brings.
pub(crate) struct Outlook {
    pub failed: Vec<f64>,
    pub cost: Vec<f64>,
    caution: Caution,
    /// Empty unless there is an annual limit. The rates are the most that they may be.
    rates: Vec<f64>,
    breaches: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Advice {
    pub repair: bool,
    /// The next work if the crack is left. With no method it is an outright repair.
    pub date: Option<usize>,
    pub method: Option<usize>,
    /// The expected cost from here, on the rule's own bank.
    pub value: f64,
    /// The most that achieved over allowed may be, for the worst limit.
    pub usage: f64,
    /// Whether too few cracks of the bank explain what was seen, so that the advice is only cautious.
    pub lost: bool,
}

pub struct Rule {
    pub bank: Arc<Bank>,
    pub(crate) terms: Terms,
    /// By generation and date.
    pub(crate) plans: Vec<Vec<Vec<Plan>>>,
    penalty: f64,
}

impl Exposure {
    /// The cost of waiting from edge `start` to each edge.
    pub(crate) fn accrued(&self, failed: &[f64], start: usize) -> Vec<f64> {
        let mut cost = vec![0.0; failed.len()];
        for edge in start + 1..failed.len() {
            cost[edge] = cost[edge - 1]
                + self.failing[edge] * (failed[edge] - failed[edge - 1])
                + self.failed[edge] * failed[edge - 1];
        }
        cost
    }
}

/// How badly a limit is broken at this usage of it.
fn gravity(usage: f64) -> f64 {
    if usage > 1.0 { 1.0 + usage.ln() } else { 0.0 }
}

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |most, &value| value.max(most))
}

impl Rule {
    pub(crate) fn blank(bank: Arc<Bank>, terms: Terms) -> Self {
        let look = largest(terms.inspection.iter().flatten());
        let work = largest(&terms.repair) + look + largest(terms.surcharge.iter().flatten());
        let penalty = if work > 0.0 { PENALTY * work + bank.dates() as f64 * look } else { 1.0 };
        let plans = vec![vec![Vec::new(); bank.dates()]; bank.detail.generations.len()];
        Rule { bank, terms, plans, penalty }
    }

    pub(crate) fn open_after(&self, date: usize) -> impl Iterator<Item = usize> {
        (self.bank.detail.timetable.earliest[date]..self.bank.dates())
            .filter(|&date| self.terms.surcharge[date].is_some())
    }

    pub(crate) fn methods(&self) -> impl Iterator<Item = usize> {
        (0..self.terms.inspection.len()).filter(|&method| self.terms.inspection[method].is_some())
    }

    pub(crate) fn surcharge(&self, date: usize) -> f64 {
        self.terms.surcharge[date].unwrap_or(0.0)
    }

    pub(crate) fn inspection_cost(&self, date: usize, method: usize) -> f64 {
        self.terms.discount[date] * self.terms.inspection[method].unwrap_or(0.0)
    }

    pub(crate) fn repair_cost(&self, date: usize, kind: usize) -> f64 {
        self.terms.discount[date] * self.terms.repair[kind]
    }

    pub(crate) fn may_repair(&self, belief: &Belief) -> bool {
        let new = (0..self.terms.repair.len())
            .any(|kind| belief.generation == self.bank.born_at(belief.date, kind));
        !new && (belief.found || (self.terms.outright && belief.date > 0))
    }

    /// For a wait until each edge, the years for which it breaks the annual limit, each counted by how
    /// badly. A count of waits instead would make one long wait seem better than several short ones.
    fn breaches(&self, rates: &[f64], start: usize, limit: f64) -> Vec<f64> {
        let times = &self.bank.detail.timetable.times;
        let (mut breaches, mut sum) = (vec![0.0; rates.len()], 0.0);
        for edge in start + 1..rates.len() {
            let gravity = gravity(rates[edge] / limit);
            sum += gravity * (times[edge] - times[edge - 1]);
            let last_year = gravity * (times[edge] - times[start]).min(1.0);
            breaches[edge] = if gravity > 0.0 { last_year.max(sum) } else { 0.0 };
        }
        breaches
    }

    fn caution(&self, belief: &Belief) -> Caution {
        let limits = [self.terms.annual_limit, self.terms.lifetime_limit].into_iter().flatten();
        let none = Caution { factor: 1.0, floor: Vec::new() };
        limits.reduce(f64::min).map_or(none, |limit| self.bank.caution(belief, limit))
    }

    /// The worst yearly rate of failure in a wait from edge `start` to each edge, as in an [`Outlook`].
    fn rates(&self, failed: &[f64], caution: &Caution, start: usize) -> Vec<f64> {
        let [rates, floor] = [failed, &caution.floor].map(|by| self.bank.worst_rates(by, start));
        let most = |(edge, rate): (usize, &f64)| rate.max(*floor.get(edge).unwrap_or(&0.0));
        rates.iter().enumerate().map(most).map(|rate| rate * caution.factor).collect()
    }

    /// Achieved over allowed in a wait between two dates, by the forecast of a fresh bank.
    pub(crate) fn achieved(&self, failed: &[f64], from: usize, until: Option<usize>) -> f64 {
        let (start, end) = (self.bank.edge(Some(from)), self.bank.edge(until));
        let annual = self.terms.annual_limit.map(|l| self.bank.worst_rates(failed, start)[end] / l);
        let lifetime = self.terms.lifetime_limit.map(|l| (failed[end] - failed[start]) / l);
        largest(annual.iter().chain(&lifetime))
    }

    pub(crate) fn outlook(&self, belief: &Belief) -> Outlook {
        let (failed, start) = (self.bank.forecast(belief), self.bank.edge(Some(belief.date)));
        let caution = self.caution(belief);
        let (rates, breaches) = self.terms.annual_limit.map_or_else(Default::default, |limit| {
            let rates = self.rates(&failed, &caution, start);
            let breaches = self.breaches(&rates, start, limit);
            (rates, breaches)
        });
        Outlook {
            cost: self.terms.exposure.accrued(&failed, start),
            failed,
            caution,
            rates,
            breaches,
        }
    }

    /// Waiting until a date, or to the end, with this probability of failing `later`. Nothing else is
    /// counted for what follows.
    fn wait_before(
        &self,
        belief: &Belief,
        outlook: &Outlook,
        date: Option<usize>,
        later: f64,
    ) -> Choice {
        let (start, edge) = (self.bank.edge(Some(belief.date)), self.bank.edge(date));
        let Caution { factor, floor } = &outlook.caution;
        let waiting = outlook.failed[edge] - outlook.failed[start];
        let failing = factor * (waiting.max(*floor.get(edge).unwrap_or(&0.0)) + later);
        let lifetime = self.terms.lifetime_limit.map_or(0.0, |limit| failing / limit);
        let annual = self.terms.annual_limit.map_or(0.0, |limit| outlook.rates[edge] / limit);
        let added = self.penalty * outlook.breaches.get(edge).unwrap_or(&0.0);
        // Earlier choices count this risk in their own lifetime, so its penalty is not passed on.
        let value = outlook.cost[edge] + added + self.penalty * gravity(lifetime);
        Choice { date, method: None, plan: None, value, added, usage: annual.max(lifetime) }
    }

    pub(crate) fn wait(&self, belief: &Belief, outlook: &Outlook, date: Option<usize>) -> Choice {
        self.wait_before(belief, outlook, date, 0.0)
    }

    /// A plan made at a safer belief may wait longer than the annual limit allows at this one. This
    /// is what the extra work would cost, after a miss or after a find with no reading.
    fn shortfall(&self, after: &Followed, date: usize, plan: &Plan) -> f64 {
        let (times, start) = (&self.bank.detail.timetable.times, self.bank.edge(Some(date)));
        let (Some(method), Some(next)) = (plan.method, self.open_after(date).next()) else {
            return 0.0;
        };
        let look = self.inspection_cost(date, method) + self.surcharge(next);
        let extra = |(&(chance, deadline), wait): (&(f64, usize), usize)| match wait > deadline {
            false => 0.0,
            true if deadline < self.bank.edge(Some(next)) => chance * self.repair_cost(date, 0),
            true => {
                let waits = (times[wait] - times[start]) / (times[deadline] - times[start]);
                chance * look * (waits.ceil() - 1.0)
            }
        };
        after.iter().zip(plan.waits).map(extra).sum()
    }

    fn followed(&self, belief: &Belief, look: (usize, usize), limit: f64) -> Followed {
        let (bank, start) = (&self.bank, self.bank.edge(Some(look.0)));
        let sizes = bank.detail.methods[look.1].sizing_sd.is_some();
        [false, true].map(|found| {
            let after = if found && sizes { None } else { bank.inspected(belief, look, found) };
            after.map_or((0.0, usize::MAX), |(after, chance)| {
                let rates = self.rates(&bank.forecast(&after), &self.caution(&after), start);
                (chance, rates.iter().rposition(|&rate| rate <= limit).unwrap_or(start))
            })
        })
    }

    /// Each of these plans at `date` as a choice. One that cannot beat `bound` is not priced in full.
    pub(crate) fn priced<'a>(
        &'a self,
        (belief, outlook): (&'a Belief, &'a Outlook),
        date: usize,
        plans: &'a [Plan],
        bound: f64,
    ) -> impl Iterator<Item = Choice> {
        let bank = &self.bank;
        let (first, edge) = (bank.first_in_service(belief.generation, date), bank.edge(Some(date)));
        let methods = bank.detail.methods.len();
        let mut missed: Vec<Option<Vec<f32>>> = vec![None; methods];
        let mut followed: Vec<Option<Followed>> = vec![None; methods];
        plans.iter().enumerate().map(move |(index, plan)| {
            let mut value = belief.mean(first, &plan.cost);
            if let Some(method) = plan.method.filter(|_| !plan.if_missed.is_empty()) {
                let (start, weights) = belief.within(first..usize::MAX);
                let weights = missed[method].get_or_insert_with(|| {
                    let miss = bank.miss(belief, date, method);
                    weights.iter().zip(&miss[start..]).map(|(weight, miss)| weight * miss).collect()
                });
                value += dot(weights, &plan.if_missed[start..]);
            }
            let tracks = self.terms.lifetime_limit.is_some() && outlook.cost[edge] + value < bound;
            let later = if tracks { belief.mean(first, &plan.tracked) } else { 0.0 };
            let wait = self.wait_before(belief, outlook, Some(date), later);
            let mut shortfall = 0.0;
            if let (Some(limit), Some(method)) = (self.terms.annual_limit, plan.method)
                && wait.value + value < bound
            {
                let after = followed[method]
                    .get_or_insert_with(|| self.followed(belief, (date, method), limit));
                shortfall = self.shortfall(after, date, plan);
            }
            let (value, added) = (wait.value + value + shortfall, wait.added + shortfall);
            Choice { method: plan.method, plan: Some(index), value, added, ..wait }
        })
    }

    /// The best work at one date, if any beats `bound`.
    pub(crate) fn best_at(
        &self,
        (belief, outlook): (&Belief, &Outlook),
        date: usize,
        bound: f64,
    ) -> Option<Choice> {
        let plans = &self.plans[belief.generation][date];
        if plans.is_empty() || self.wait(belief, outlook, Some(date)).value >= bound {
            return None;
        }
        (self.priced((belief, outlook), date, plans, bound))
            .filter(|choice| choice.value < bound)
            .min_by(|a, b| a.value.total_cmp(&b.value))
    }

    /// Work at a date for which no plan was made, guessed to end in a repair.
    pub(crate) fn unplanned(&self, belief: &Belief, outlook: &Outlook, date: usize) -> Choice {
        let bank = &self.bank;
        let first = bank.first_in_service(belief.generation, date);
        let missed = |&method: &usize| belief.mean(first, &bank.miss(belief, date, method));
        let method = self.methods().min_by(|a, b| missed(a).total_cmp(&missed(b)));
        let guess = self.surcharge(date)
            + method.map_or(0.0, |method| self.inspection_cost(date, method))
            + self.terms.discount[date] * largest(&self.terms.repair);
        let guess = guess * total(belief.within(first..usize::MAX).1);
        let wait = self.wait(belief, outlook, Some(date));
        Choice { method, value: wait.value + guess, added: wait.added + guess, ..wait }
    }

    /// The best next work if the crack is left. With `hasty`, the dates are searched outwards from a
    /// likely one only for as long as they improve, which spares the backups most of their work.
    pub(crate) fn search(&self, belief: &Belief, hasty: bool) -> Choice {
        let outlook = &self.outlook(belief);
        let dates: Vec<usize> = self.open_after(belief.date).collect();
        if let Some(&date) = dates.first().filter(|_| self.terms.eager || belief.lost) {
            return (self.best_at((belief, outlook), date, f64::INFINITY))
                .unwrap_or_else(|| self.unplanned(belief, outlook, date));
        }
        let wait = |date: usize| self.wait(belief, outlook, Some(date));
        let step = self.methods().next().map_or(0.0, |way| self.inspection_cost(belief.date, way));
        let likely = dates.iter().position(|&date| wait(date).value > step).unwrap_or(dates.len());
        let hasty =
            hasty && dates.len() > FEW_DATES && dates.iter().all(|&d| self.surcharge(d) == 0.0);
        let (mut best, mut least) = (self.wait(belief, outlook, None), f64::INFINITY);
        let (earlier, later) = (dates[..likely].iter().rev(), dates[likely..].iter());
        for side in [earlier.collect::<Vec<_>>(), later.collect()] {
            let mut worse = 0;
            for &date in side.into_iter().filter(|&&d| !self.plans[belief.generation][d].is_empty())
            {
                let bound = if hasty { least } else { best.value };
                let hopeful = wait(date).value + self.surcharge(date) < best.value;
                match hopeful.then(|| self.best_at((belief, outlook), date, bound)).flatten() {
                    Some(choice) => {
                        (least, worse) = (choice.value, 0);
                        best = if least < WORTHWHILE * best.value { choice } else { best };
                    }
                    None if hasty && hopeful && worse == PATIENCE => break,
                    None => worse += usize::from(hopeful),
                }
            }
        }
        if best.usage <= 1.0 {
            return best;
        }
        let last_allowed = dates.iter().rfind(|&&date| wait(date).usage <= 1.0).or(dates.first());
        let unplanned =
            last_allowed.filter(|&&date| self.plans[belief.generation][date].is_empty());
        let guess = unplanned.map(|&date| self.unplanned(belief, outlook, date));
        guess.filter(|guess| guess.value < best.value).unwrap_or(best)
    }

    pub(crate) fn choose(&self, belief: &Belief) -> Choice {
        self.search(belief, false)
    }

    /// If the crack is repaired now: the expected cost of that, and each likely new crack with its
    /// probability.
    pub(crate) fn renewals(&self, belief: &Belief) -> (f64, Vec<(Belief, f64)>) {
        let (bank, date) = (&self.bank, belief.date);
        let (shares, mut cost, mut renewals) = (bank.clustered(belief), 0.0, Vec::new());
        for (kind, of_kind) in bank.clustered_by_kind(belief).iter().enumerate() {
            let chance: f64 = of_kind.iter().sum();
            cost += chance * self.repair_cost(date, kind);
            if chance > UNLIKELY_KIND {
                renewals.push((bank.reborn(belief, kind, &shares), chance));
            }
        }
        (cost, renewals)
    }

    pub fn advise(&self, belief: &Belief) -> Advice {
        let lost = self.bank.is_lost(belief);
        if let Some(method) = self.terms.routine {
            let (repair, date) = (belief.found, self.open_after(belief.date).next());
            return Advice { repair, date, method: Some(method), value: 0.0, usage: 0.0, lost };
        }
        let Choice { date, method, value, usage, .. } = self.choose(belief);
        let left = Advice { repair: false, date, method, value, usage, lost };
        let bound = if belief.lost && belief.found { f64::INFINITY } else { WORTHWHILE * value };
        if !self.may_repair(belief) || bound <= self.repair_cost(belief.date, 0) {
            return left;
        }
        let (value, renewals) = self.renewals(belief);
        let mut mended = Advice { repair: true, value, usage: 0.0, ..left };
        for (new, chance) in renewals {
            let next = self.choose(&new);
            mended.value += chance * next.value;
            mended.usage += chance * next.usage;
        }
        if mended.value < bound { mended } else { left }
    }

    /// What is believed of the present crack at the start, where `found` says that the last
    /// inspection has just found it.
    pub fn start(&self, found: bool, tilt: Option<&[f64]>) -> Belief {
        Belief { found, ..self.bank.present(tilt) }
    }
}

/// After a miss and after a find with no reading: its probability, and the last edge to wait for.
type Followed = [(f64, usize); 2];
