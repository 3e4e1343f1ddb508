//! Point-based value iteration: explore forwards, back up from the last date to the first, repeat.

use std::sync::Arc;

use crackplan_engine::{Error, Level, Runner};

use crate::bank::Bank;
use crate::explore::{Explorer, Point};
use crate::numerics::Generator;
use crate::readings::Bands;
use crate::rule::{Plan, Rule};
use crate::spec::{Effort, Terms};

/// Explorations in a sweep that are independent, so that threads can share them.
const EXPLORERS: usize = 2;
/// The share of the histories that start from what neighbours may come to show.
const TILTED: f64 = 0.4;

/// The tolerance at a point is divided by its budget, but by no less than this.
const LEAST_BUDGET: f64 = 0.25;

pub struct Problem {
    pub bank: Arc<Bank>,
    pub terms: Terms,
    pub effort: Effort,
    /// Whether the present crack has just been found, and may be repaired at once.
    pub found: bool,
}

fn check(bank: &Bank, terms: &Terms, effort: &Effort) -> Result<(), Error> {
    let exposures = [Some(&terms.exposure), terms.tracked.as_ref()].into_iter().flatten();
    let sound = terms.inspection.len() == bank.detail.methods.len()
        && terms.repair.len() == bank.detail.up_to.len()
        && [terms.discount.len(), terms.surcharge.len()] == [bank.dates(); 2]
        && { exposures }.all(|e| [e.failing.len(), e.failed.len()] == [bank.edges(); 2])
        && (terms.lifetime_limit.is_none() || terms.tracked.is_some())
        && effort.tilts.iter().all(|tilt| tilt.len() == bank.detail.clusters);
    if sound { Ok(()) } else { Err(Error::Invalid("the terms do not fit the bank")) }
}

/// The points of one sweep, by date, with those that matter most first.
fn explore(
    runner: &Runner,
    (rule, bands): (&Rule, &Bands),
    (effort, found): (&Effort, bool),
    sweep: usize,
) -> Result<Vec<Vec<Point>>, Error> {
    let others = effort.tilts.len().saturating_sub(1);
    let tasks = 1 + EXPLORERS + others;
    let work = |_: &mut (), task: usize| {
        let generator = Generator::new(effort.seed, sweep * tasks + task);
        let mut explorer =
            Explorer { rule, bands, guided: sweep > 0, generator, points: Vec::new() };
        let tilt = task.saturating_sub(EXPLORERS);
        let start = rule.start(found, effort.tilts.get(tilt).map(Vec::as_slice));
        match task {
            0 => explorer.cover(&start),
            _ if tilt == 0 => explorer.decide(&start, effort.histories / EXPLORERS as f64),
            _ => explorer.decide(&start, effort.histories * TILTED / others as f64),
        }
        explorer.points
    };
    let mut by_date: Vec<Vec<Point>> = (0..rule.bank.dates()).map(|_| Vec::new()).collect();
    runner.run(
        tasks,
        || (),
        work,
        |_, points| {
            points.into_iter().for_each(|point| by_date[point.belief.date].push(point));
        },
    )?;
    for points in &mut by_date {
        // The same history may have been explored twice.
        let key = |point: &Point| {
            (point.belief.generation, point.belief.first, point.belief.weight[0].to_bits())
        };
        points.sort_by(|a, b| key(a).cmp(&key(b)).then(b.budget.total_cmp(&a.budget)));
        points.dedup_by(|a, b| key(a) == key(b) && a.belief.weight == b.belief.weight);
        points.sort_by(|a, b| b.budget.total_cmp(&a.budget));
    }
    Ok(by_date)
}

impl Rule {
    fn values(&self, point: &Point, plans: &[Plan]) -> Vec<f64> {
        let (belief, outlook) = (&point.belief, self.outlook(&point.belief));
        let choices = self.priced((belief, &outlook), belief.date, plans, f64::INFINITY);
        choices.map(|choice| choice.value).collect()
    }

    /// Adds to the plans of one date those backed up at its points that improve on them.
    fn back_up(
        &mut self,
        runner: &Runner,
        bands: &Bands,
        (points, tolerance): (&[Point], f64),
    ) -> Result<(), Error> {
        let work = |_: &mut (), task: usize| {
            let point = &points[task];
            let known = &self.plans[point.belief.generation][point.belief.date];
            let best = self.values(point, known).into_iter().fold(f64::INFINITY, f64::min);
            let plans = self.backups(&point.belief, bands);
            let valued = self.values(point, &plans).into_iter().zip(plans);
            let better = valued.filter(|(value, _)| *value < best * (1.0 - tolerance / 4.0));
            better.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, plan)| plan)
        };
        let mut found = Vec::new();
        runner.run(points.len(), || (), work, |_, plan| found.push(plan))?;
        for (Point { belief, .. }, plan) in points.iter().zip(found) {
            self.plans[belief.generation][belief.date].extend(plan);
        }
        Ok(())
    }

    /// Keeps only the plans that are needed to come within `tolerance` of the best at every point.
    fn prune(
        &mut self,
        runner: &Runner,
        date: usize,
        (points, tolerance): (&[&Point], f64),
    ) -> Result<(), Error> {
        let mut kept: Vec<Vec<usize>> = vec![Vec::new(); self.plans.len()];
        let work = |_: &mut (), task: usize| {
            self.values(points[task], &self.plans[points[task].belief.generation][date])
        };
        runner.run(
            points.len(),
            || (),
            work,
            |task, values| {
                let kept = &mut kept[points[task].belief.generation];
                let best = (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b]));
                // A point that the rule often meets gets the very best.
                let slack = 1.0 + tolerance / points[task].budget.max(LEAST_BUDGET);
                kept.extend(
                    best.filter(|&best| kept.iter().all(|&k| values[k] > slack * values[best])),
                );
            },
        )?;
        for (plans, kept) in self.plans.iter_mut().zip(kept).filter(|(_, kept)| !kept.is_empty()) {
            let mut places = 0..;
            plans[date].retain(|_| places.next().is_some_and(|place| kept.contains(&place)));
        }
        Ok(())
    }
}

fn solve(runner: &Runner, problem: &Problem) -> Result<Rule, Error> {
    let Problem { bank, terms, effort, found } = problem;
    check(bank, terms, effort)?;
    let (bands, mut rule) = (Bands::new(bank), Rule::blank(Arc::clone(bank), terms.clone()));
    let mut earlier: Vec<Vec<Point>> = (0..bank.dates()).map(|_| Vec::new()).collect();
    for sweep in 0..effort.sweeps {
        let points = explore(runner, (&rule, &bands), (effort, *found), sweep)?;
        for date in (1..bank.dates()).rev() {
            rule.back_up(runner, &bands, (&points[date], effort.tolerance))?;
            let both: Vec<&Point> = points[date].iter().chain(&earlier[date]).collect();
            rule.prune(runner, date, (&both, effort.tolerance))?;
        }
        earlier = points;
    }
    Ok(rule)
}

/// Fits a rule for each problem. Threads share the problems where there are several, and else the
/// backups of the one; the rules are the same either way.
pub fn solve_all(runner: &Runner, problems: &[Problem]) -> Result<Vec<Rule>, Error> {
    if let [problem] = problems {
        return Ok(vec![solve(runner, problem)?]);
    }
    let work =
        |_: &mut (), task: usize| solve(&Runner::new(Level::best(), 1, &|_| true), &problems[task]);
    let mut rules = Vec::new();
    runner.with_long_tasks(true).run(problems.len(), || (), work, |_, rule| rules.push(rule))?;
    rules.into_iter().collect()
}
