//! `crackplan.engine._native`: converts arrays, releases the GIL and maps errors.

mod policy;
mod rainflow;
mod structure;

use std::cell::RefCell;

use crackplan_engine as engine;
use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::{PyOverflowError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pythonize::depythonize;

type Array<'py> = Bound<'py, PyArrayDyn<f64>>;
type Plans = Vec<Vec<(f64, Option<usize>)>>;

const PARTS: [(&str, engine::Part); 3] = [
    ("upkeep", engine::Part::Upkeep),
    ("first", engine::Part::First),
    ("reborn", engine::Part::Reborn),
];

fn raise(error: engine::Error) -> PyErr {
    match error {
        engine::Error::Invalid(_) => PyValueError::new_err(error.to_string()),
        engine::Error::Overflow => PyOverflowError::new_err(error.to_string()),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

fn array<'py>(py: Python<'py>, values: Vec<f64>, shape: &[usize]) -> PyResult<Array<'py>> {
    PyArray1::from_vec(py, values).reshape(shape)
}

/// Row by row, whatever the array's order in memory.
fn rows(matrix: &PyReadonlyArray2<f64>) -> Vec<f64> {
    let view = matrix.as_array();
    view.as_slice().map_or_else(|| view.iter().copied().collect(), <[f64]>::to_vec)
}

fn request(plans: Plans, marks: Vec<f64>, branches: bool) -> engine::Request {
    let steps = |plan: Vec<_>| {
        plan.into_iter().map(|(time, method)| engine::Step { time, method }).collect()
    };
    engine::Request { plans: plans.into_iter().map(steps).collect(), marks, branches }
}

#[pyclass(frozen)]
struct Model(engine::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(spec: &Bound<PyAny>) -> PyResult<Self> {
        engine::Model::new(&depythonize(spec)?).map(Model).map_err(raise)
    }

    #[getter]
    fn dimensions(&self) -> usize {
        self.0.dimensions()
    }

    #[getter]
    fn has_closed_form(&self) -> bool {
        self.0.has_closed_form()
    }

    #[getter]
    fn layout(&self) -> Vec<usize> {
        engine::Proposal::layout(&self.0)
    }
}

#[pyclass(frozen)]
struct Proposal(engine::Proposal);

#[pymethods]
impl Proposal {
    #[getter]
    fn part(&self) -> &'static str {
        PARTS.iter().find(|(_, part)| *part == self.0.part).map_or("", |(name, _)| name)
    }

    #[getter]
    fn pivot(&self) -> Option<usize> {
        self.0.pivot()
    }

    #[getter]
    fn unshifted_share(&self) -> f64 {
        self.0.unshifted_share()
    }

    #[getter]
    fn cost(&self) -> usize {
        self.0.cost
    }

    #[staticmethod]
    fn blend(proposals: Vec<PyRef<Proposal>>) -> PyResult<Proposal> {
        let proposals: Vec<_> = proposals.iter().map(|proposal| &proposal.0).collect();
        engine::Proposal::blend(&proposals).map(Proposal).map_err(raise)
    }
}

#[pyclass(frozen)]
struct Runner {
    level: engine::Level,
    threads: usize,
    progress: Option<Py<PyAny>>,
}

impl Runner {
    /// Runs a job without the GIL, taking it back now and then for signals and progress.
    fn run<T: Send>(
        &self,
        py: Python,
        job: impl FnOnce(&engine::Runner) -> Result<T, engine::Error> + Send,
    ) -> PyResult<T> {
        py.detach(|| {
            let raised = RefCell::new(None);
            let proceed = |done: f64| {
                let outcome = Python::attach(|py| {
                    py.check_signals()?;
                    self.progress
                        .as_ref()
                        .map_or(Ok(()), |progress| progress.call1(py, (done,)).map(drop))
                });
                outcome.map_err(|error| raised.replace(Some(error))).is_ok()
            };
            let result = job(&engine::Runner::new(self.level, self.threads, &proceed));
            result.map_err(|error| raised.take().unwrap_or_else(|| raise(error)))
        })
    }
}

#[pymethods]
impl Runner {
    #[new]
    fn new(threads: usize, simd: Option<&str>, progress: Option<Py<PyAny>>) -> PyResult<Self> {
        let level = engine::Level::available()
            .into_iter()
            .find(|level| simd.is_none_or(|name| name == level.name()));
        let level = level
            .ok_or_else(|| PyValueError::new_err("this processor lacks that instruction set"))?;
        Ok(Runner { level, threads, progress })
    }

    fn adapt(
        &self,
        py: Python,
        model: &Model,
        part: &str,
        plans: Plans,
        marks: Vec<f64>,
        pilot: &Bound<PyAny>,
    ) -> PyResult<Proposal> {
        let known = PARTS.iter().find(|(name, _)| *name == part);
        let part = known.ok_or_else(|| PyValueError::new_err("unknown part"))?.1;
        let (request, pilot) = (request(plans, marks, false), depythonize(pilot)?);
        self.run(py, |runner| engine::adapt(runner, &model.0, part, &request, &pilot)).map(Proposal)
    }

    fn integrate<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        proposal: &Proposal,
        asked: (Plans, Vec<f64>, bool),
        sampling: (u64, usize, usize, usize),
    ) -> PyResult<Array<'py>> {
        let ((plans, marks, branches), (seed, replicates, first, points)) = (asked, sampling);
        let (request, sampling) =
            (request(plans, marks, branches), engine::Sampling { seed, replicates, first, points });
        let table = self.run(py, |runner| {
            engine::integrate(runner, &model.0, &proposal.0, &request, sampling)
        })?;
        array(py, table.sums, &table.shape)
    }

    fn count<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        plans: Plans,
        marks: Vec<f64>,
        sampling: (u64, usize, usize),
    ) -> PyResult<Vec<Array<'py>>> {
        let (seed, replicates, samples) = sampling;
        let request = request(plans, marks, true);
        let tables = self.run(py, |runner| {
            engine::count(runner, &model.0, &request, samples, replicates, seed)
        })?;
        tables.into_iter().map(|table| array(py, table.sums, &table.shape)).collect()
    }

    fn probe<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        points: PyReadonlyArray2<f64>,
        dates: Vec<f64>,
    ) -> PyResult<Vec<Array<'py>>> {
        let (count, points) = (points.shape()[0], rows(&points));
        let found =
            self.run(py, |runner| engine::probe(runner, &model.0, &points, count, &dates))?;
        let engine::Probe { ln_likelihood, failure_time, scores, depth, length, peak_aspect } =
            found;
        let by_point = |values: Vec<f64>| {
            let width = values.len() / count.max(1);
            array(py, values, &[count, width])
        };
        [ln_likelihood, failure_time, scores, depth, length, peak_aspect]
            .into_iter()
            .map(by_point)
            .collect()
    }

    fn metropolis<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        start: PyReadonlyArray2<f64>,
        jump: PyReadonlyArray2<f64>,
        settings: (u64, f64, usize, usize),
    ) -> PyResult<[Array<'py>; 3]> {
        let (seed, temperature, draws, thin) = settings;
        let (chains, start, jump) = (start.shape()[0], rows(&start), rows(&jump));
        let walk =
            engine::Walk { start: &start, chains, jump: &jump, temperature, draws, thin, seed };
        let found = self.run(py, |runner| engine::metropolis(runner, &model.0, &walk))?;
        Ok([
            array(py, found.points, &[chains, draws, model.0.dimensions()])?,
            array(py, found.ln_likelihood, &[chains, draws])?,
            array(py, found.acceptance, &[chains])?,
        ])
    }

    fn normal_points<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        dimensions: usize,
        seed: u64,
    ) -> PyResult<Array<'py>> {
        array(
            py,
            py.detach(|| engine::normal_points(self.level, count, dimensions, seed)),
            &[count, dimensions],
        )
    }
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("WIDTH", engine::WIDTH)?;
    module.add(
        "SIMD",
        engine::Level::available().into_iter().map(engine::Level::name).collect::<Vec<_>>(),
    )?;
    module.add_class::<Model>()?;
    module.add_class::<Proposal>()?;
    module.add_class::<Runner>()?;
    policy::register(module)?;
    rainflow::register(module)?;
    structure::register(module)
}
