//! Binds `crackplan-policy`.

use std::sync::Arc;

use crackplan_policy as policy;
use numpy::{Element, PyReadonlyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use pythonize::depythonize;

use crate::{Runner, raise};

/// A date; the method, or none for a repair; whether a crack was found; and the class of its reading
/// or the kind of repair.
type Event = (usize, Option<usize>, bool, Option<usize>);
/// Repair now, the next date, its method, the expected cost, the usage of the limits, and lost.
type Advice = (bool, Option<usize>, Option<usize>, f64, f64, bool);

/// A bank, terms, an effort, and whether the present crack has just been found.
type Problem<'py> = (PyRef<'py, CrackBank>, Bound<'py, PyAny>, Bound<'py, PyAny>, bool);
/// A rule, the world to follow it in, and perhaps a tilt of that world's present crack.
type Run<'py> = (PyRef<'py, FittedRule>, PyRef<'py, CrackBank>, Option<Vec<f64>>);
/// A rule, its bank's factors by level, the family, and whether the crack has just been found.
type Member<'py> = (PyRef<'py, FittedRule>, PyRef<'py, Levels>, Option<usize>, bool);
/// The details to repair now, the next campaign, each detail's usage, and those that are lost.
type Orders = (Vec<usize>, Option<policy::spec::Campaign>, Vec<f64>, Vec<usize>);

fn event_in((date, method, found, index): Event) -> policy::Event {
    let outcome = if found { policy::Outcome::Found(index) } else { policy::Outcome::Missed };
    match method {
        Some(method) => policy::Event::Inspected { date, method, outcome },
        None => policy::Event::Repaired { date, kind: index.unwrap_or(0) },
    }
}

fn event_out(event: &policy::Event) -> Event {
    match *event {
        policy::Event::Repaired { date, kind } => (date, None, false, Some(kind)),
        policy::Event::Inspected { date, method, outcome } => match outcome {
            policy::Outcome::Missed => (date, Some(method), false, None),
            policy::Outcome::Found(class) => (date, Some(method), true, class),
        },
    }
}

fn column<T: Element + Clone>(table: &Bound<PyAny>, name: &str) -> PyResult<Vec<T>> {
    let values: PyReadonlyArrayDyn<T> = table.get_item(name)?.extract()?;
    let view = values.as_array();
    Ok(view.as_slice().map_or_else(|| view.iter().cloned().collect(), <[T]>::to_vec))
}

#[pyclass(frozen)]
struct CrackBank(Arc<policy::Bank>);

#[pymethods]
impl CrackBank {
    #[new]
    fn new(detail: &Bound<PyAny>, populations: Vec<Bound<PyAny>>) -> PyResult<Self> {
        let population = |table: &Bound<PyAny>| {
            Ok(policy::Population {
                weight: column(table, "weight")?,
                cluster: column(table, "cluster")?,
                failure_time: column(table, "failure_time")?,
                depth: column(table, "depth")?,
                length: column(table, "length")?,
                miss: column(table, "miss")?,
            })
        };
        let populations = populations.iter().map(population).collect::<PyResult<_>>()?;
        let bank = policy::Bank::new(depythonize(detail)?, populations).map_err(raise)?;
        Ok(CrackBank(Arc::new(bank)))
    }
}

#[pyclass(frozen)]
struct FittedRule {
    rule: Arc<policy::Rule>,
    start: policy::Belief,
}

fn tally_out<'py>(py: Python<'py>, tally: policy::Tally) -> PyResult<Bound<'py, PyDict>> {
    let branch = |b: &policy::Branch| {
        let history: Vec<_> = b.history.iter().map(event_out).collect();
        (history, b.probability, b.until, b.failed.clone(), b.usage, b.achieved)
    };
    let out = PyDict::new(py);
    out.set_item("branches", tally.branches.iter().map(branch).collect::<Vec<_>>())?;
    out.set_item("inspection", tally.inspection)?;
    out.set_item("inspections", tally.inspections)?;
    out.set_item("repair", tally.repair)?;
    out.set_item("failing", tally.failing)?;
    out.set_item("failed", tally.failed)?;
    out.set_item("worked", tally.worked)?;
    out.set_item("repaired", tally.repaired)?;
    Ok(out)
}

#[pymethods]
impl FittedRule {
    #[staticmethod]
    fn solve(py: Python, runner: &Runner, problems: Vec<Problem>) -> PyResult<Vec<FittedRule>> {
        let read = |(bank, terms, effort, found): &Problem| {
            let (terms, effort) = (depythonize(terms)?, depythonize(effort)?);
            Ok(policy::Problem { bank: Arc::clone(&bank.0), terms, effort, found: *found })
        };
        let problems = problems.iter().map(read).collect::<PyResult<Vec<_>>>()?;
        let rules = runner.run(py, |runner| policy::solve_all(runner, &problems))?;
        let fitted = |(rule, problem): (policy::Rule, &policy::Problem)| {
            let start = rule.start(problem.found, problem.effort.tilts.first().map(Vec::as_slice));
            FittedRule { rule: Arc::new(rule), start }
        };
        Ok(rules.into_iter().zip(&problems).map(fitted).collect())
    }

    fn advise(&self, events: Vec<Event>) -> PyResult<Advice> {
        let belief = self.rule.bank.replay(&self.start, events.into_iter().map(event_in));
        let advice = self.rule.advise(&belief.map_err(raise)?);
        let policy::Advice { repair, date, method, value, usage, lost } = advice;
        Ok((repair, date, method, value, usage, lost))
    }

    /// By edge: being failed at the start of the time up to it, and then at its end.
    fn course(&self, tilt: Option<Vec<f64>>) -> PyResult<Vec<f32>> {
        if !self.rule.bank.is_like(&self.rule.bank, tilt.as_deref()) {
            return Err(PyValueError::new_err("the tilt does not fit the rule"));
        }
        Ok(self.rule.first_course(&self.start, tilt.as_deref()).0)
    }

    #[staticmethod]
    fn follow<'py>(
        py: Python<'py>,
        runner: &Runner,
        runs: Vec<Run>,
        floor: f64,
        seed: u64,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let runs: Vec<_> =
            runs.iter().map(|(rule, world, tilt)| (&**rule, &*world.0, tilt)).collect();
        if !runs
            .iter()
            .all(|(fitted, world, tilt)| world.is_like(&fitted.rule.bank, tilt.as_deref()))
        {
            return Err(PyValueError::new_err("the world does not fit the rule"));
        }
        let work = |_: &mut (), task: usize| {
            let (fitted, world, tilt) = runs[task];
            let truth = world.present(tilt.as_deref());
            policy::follow((&fitted.rule, &fitted.start), (world, &truth), floor, (seed, task))
        };
        let tallies = runner.run(py, |runner| {
            let mut tallies = Vec::new();
            runner.run(runs.len(), || (), work, |_, tally| tallies.push(tally))?;
            Ok(tallies)
        })?;
        tallies.into_iter().map(|tally| tally_out(py, tally)).collect()
    }
}

/// Shares one copy between the details that are alike.
#[pyclass(frozen)]
struct Levels(Arc<Vec<Vec<f64>>>);

#[pymethods]
impl Levels {
    #[new]
    fn new(factors: Vec<Vec<f64>>) -> Self {
        Levels(Arc::new(factors))
    }
}

#[pyclass(frozen)]
struct StructureRule(policy::Structure);

#[pymethods]
impl StructureRule {
    #[new]
    fn new(members: Vec<Member>, whole: &Bound<PyAny>) -> PyResult<Self> {
        let members = members.iter().map(|(fitted, levels, family, found)| policy::Member {
            rule: Arc::clone(&fitted.rule),
            by_level: Arc::clone(&levels.0),
            family: *family,
            found: *found,
        });
        policy::Structure::new(members.collect(), depythonize(whole)?).map(Self).map_err(raise)
    }

    fn advise(&self, events: Vec<(usize, Event)>) -> PyResult<Orders> {
        let events: Vec<_> = events.into_iter().map(|(k, event)| (k, event_in(event))).collect();
        let policy::Decision { repairs, next, usage, lost } =
            self.0.advise(&events).map_err(raise)?;
        Ok((repairs, next, usage, lost))
    }

    fn simulate<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        worlds: Vec<Vec<(PyRef<CrackBank>, PyRef<Levels>)>>,
        sampling: (usize, usize, bool, u64),
        allowed: f64,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let world = |(bank, levels): &(PyRef<CrackBank>, PyRef<Levels>)| policy::World {
            bank: Arc::clone(&bank.0),
            by_level: Arc::clone(&levels.0),
        };
        let worlds: Vec<Vec<_>> =
            worlds.iter().map(|own| own.iter().map(world).collect()).collect();
        let (batches, per_batch, no_finds, seed) = sampling;
        let run = policy::Run { worlds: &worlds, batches, per_batch, no_finds, seed };
        let totals = runner.run(py, |runner| self.0.simulate(runner, &run, allowed))?;
        let named = |totals: policy::Totals| {
            [
                ("weight", vec![totals.weight]),
                ("campaigns", totals.campaigns),
                ("inspection", totals.inspection),
                ("repair", totals.repair),
                ("breached", totals.breached),
                ("exceeded", totals.exceeded),
                ("failing", totals.failing),
                ("passing", totals.passing),
                ("down", totals.down),
            ]
            .into_py_dict(py)
        };
        totals.into_iter().map(named).collect()
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<CrackBank>()?;
    module.add_class::<FittedRule>()?;
    module.add_class::<Levels>()?;
    module.add_class::<StructureRule>()
}
