//! The engine's long jobs, which run without the GIL and answer Ctrl-C.

use std::cell::RefCell;

use crackplan_engine as engine;
use numpy::{PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::depythonize;

use crate::{Array, Bank, Model, Proposal, Request, Sums, array, by_name, raise, rows};

#[pyclass(frozen)]
pub struct Runner {
    level: engine::Level,
    threads: usize,
    progress: Option<Py<PyAny>>,
}

impl Runner {
    /// Runs a job without the GIL, taking it back now and then for signals and progress.
    pub fn run<T: Send>(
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
        request: &Request,
        pilots: &Bound<PyAny>,
    ) -> PyResult<Vec<Proposal>> {
        let pilots: Vec<_> = depythonize(pilots)?;
        let proposals =
            self.run(py, |runner| engine::adapt(runner, &model.0, &request.0, &pilots))?;
        Ok(proposals.into_iter().map(Proposal).collect())
    }

    #[pyo3(signature = (model, request, proposal, nodes, bank, **sampling))]
    #[expect(clippy::too_many_arguments, reason = "each is a different kind of thing")]
    fn integrate(
        &self,
        py: Python,
        model: &Model,
        request: &Request,
        proposal: &Proposal,
        nodes: Option<PyReadonlyArray3<f64>>,
        bank: Option<&Bank>,
        sampling: Option<&Bound<PyDict>>,
    ) -> PyResult<Sums> {
        let sampling = sampling.ok_or_else(|| PyValueError::new_err("no sampling"))?;
        let sampling = depythonize(sampling)?;
        let values: Vec<f64> = nodes.iter().flat_map(|nodes| nodes.as_array()).copied().collect();
        let nodes =
            engine::Nodes { values: &values, count: nodes.map_or(1, |nodes| nodes.shape()[1]) };
        self.run(py, |runner| {
            engine::integrate(
                runner,
                &model.0,
                &proposal.0,
                &request.0,
                sampling,
                nodes,
                bank.map(|bank| &bank.0),
            )
        })
        .map(Sums)
    }

    #[pyo3(signature = (model, request, *, seed, replicates, samples))]
    fn count(
        &self,
        py: Python,
        model: &Model,
        request: &Request,
        seed: u64,
        replicates: usize,
        samples: usize,
    ) -> PyResult<Sums> {
        self.run(py, |runner| {
            engine::count(runner, &model.0, &request.0, samples, replicates, seed)
        })
        .map(Sums)
    }

    #[pyo3(signature = (model, points, dates, *, repair, misses, accuracy))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
    fn probe<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        points: PyReadonlyArray2<f64>,
        dates: Vec<f64>,
        repair: Option<(f64, usize)>,
        misses: bool,
        accuracy: &Bound<PyAny>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (count, points) = (points.shape()[0], rows(&points));
        let probe = engine::Probe {
            points: &points,
            count,
            dates: &dates,
            repair,
            misses,
            accuracy: depythonize(accuracy)?,
        };
        let found = self.run(py, |runner| engine::probe(runner, &model.0, &probe))?;
        by_name!(py, found, ln_likelihood, failure_time, scores, depth, length, peak_aspect, miss)
    }

    #[pyo3(signature = (model, start, jump, *, seed, temperature, draws, thin))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
    fn metropolis<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        start: PyReadonlyArray2<f64>,
        jump: PyReadonlyArray2<f64>,
        seed: u64,
        temperature: f64,
        draws: usize,
        thin: usize,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (chains, start, jump) = (start.shape()[0], rows(&start), rows(&jump));
        let walk =
            engine::Walk { start: &start, chains, jump: &jump, temperature, draws, thin, seed };
        let found = self.run(py, |runner| engine::metropolis(runner, &model.0, &walk))?;
        by_name!(py, found, points, ln_likelihood, acceptance)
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
