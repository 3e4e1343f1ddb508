//! `crackplan.engine._native`: converts arrays, releases the GIL and maps errors.

mod policy;
mod rainflow;
mod runner;

use crackplan_engine as engine;
use numpy::{
    PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray2, PyReadonlyArrayDyn,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::{PyOverflowError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::{depythonize, pythonize};

use crate::runner::Runner;

type Array<'py> = Bound<'py, PyArrayDyn<f64>>;
type Plans = Vec<Vec<(f64, Option<usize>)>>;

/// A short run makes thousands of small, aligned allocations, which are slow in the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The named fields of a struct of engine arrays, as a dictionary of NumPy arrays.
macro_rules! by_name {
    ($py:expr, $found:expr, $($field:ident),+) => {{
        let (found, arrays) = ($found, PyDict::new($py));
        $(arrays.set_item(stringify!($field), array($py, found.$field.values, &found.$field.shape)?)?;)+
        Ok(arrays)
    }};
}
pub(crate) use by_name;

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

    fn numerical_error(&self, accuracy: &Bound<PyAny>) -> PyResult<f64> {
        Ok(self.0.numerical_error(depythonize(accuracy)?))
    }

    fn load_clock(&self, dates: Vec<f64>) -> Vec<f64> {
        dates.into_iter().map(|date| self.0.load_clock(date)).collect()
    }

    #[getter]
    fn layout(&self) -> Vec<usize> {
        engine::Proposal::layout(&self.0)
    }
}

#[pyclass(frozen)]
struct Bank(engine::Bank);

#[pymethods]
impl Bank {
    #[new]
    fn new() -> Self {
        Bank(engine::Bank::default())
    }
}

#[pyclass(frozen)]
struct Request(engine::Request);

#[pymethods]
impl Request {
    #[new]
    #[pyo3(signature = (model, plans, time_grid, *, branches, no_finds, windows))]
    fn new(
        model: &Model,
        plans: Plans,
        time_grid: Vec<f64>,
        branches: bool,
        no_finds: bool,
        windows: Option<Vec<f64>>,
    ) -> PyResult<Self> {
        let steps = |plan: Vec<_>| {
            plan.into_iter().map(|(time, method)| engine::Step { time, method }).collect()
        };
        let plans = plans.into_iter().map(steps).collect();
        let question = engine::Question { plans, time_grid, branches, no_finds, windows };
        engine::Request::new(&model.0, question).map(Request).map_err(raise)
    }

    fn windows(&self, plan: usize) -> Option<Vec<(f64, f64)>> {
        self.0.windows(plan)
    }

    fn means<'py>(&self, py: Python<'py>, sums: &Sums) -> PyResult<Bound<'py, PyDict>> {
        let means = engine::means(&self.0, &sums.0).map_err(raise)?;
        by_name!(py, means, weight, surviving, failing, repaired, left, failed_left)
    }

    #[pyo3(signature = (parts, *, conditional))]
    fn summarise<'py>(
        &self,
        py: Python<'py>,
        parts: Vec<PyRef<Sums>>,
        conditional: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let parts: Vec<_> = parts.iter().map(|sums| &sums.0).collect();
        let summary = engine::summarise(&self.0, &parts, conditional).map_err(raise)?;
        by_name!(
            py,
            summary,
            weight,
            failing,
            survival_to_end,
            repaired,
            left,
            after_repair,
            after_no_find,
            windows,
            window_starts,
            window_ends
        )
    }
}

#[pyclass(frozen, module = "crackplan.engine._native")]
struct Sums(engine::Sums);

#[pymethods]
impl Sums {
    /// For pickle, with [`Self::__getnewargs__`].
    #[new]
    fn new(state: &Bound<PyAny>) -> PyResult<Self> {
        Ok(Self(depythonize(state)?))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>,)> {
        Ok((pythonize(py, &self.0)?,))
    }

    #[getter]
    fn replicates(&self) -> usize {
        self.0.replicates
    }

    #[getter]
    fn points(&self) -> usize {
        self.0.points
    }

    #[getter]
    fn cost(&self) -> usize {
        self.0.cost
    }

    fn over_nodes(&self, weights: PyReadonlyArray2<f64>) -> PyResult<Sums> {
        self.0.over_nodes(&rows(&weights), weights.shape()[1]).map(Sums).map_err(raise)
    }

    fn __add__(&self, more: &Sums) -> PyResult<Sums> {
        self.0.plus(&more.0).map(Sums).map_err(raise)
    }
}

#[pyclass(frozen, module = "crackplan.engine._native")]
struct Proposal(engine::Proposal);

#[pymethods]
impl Proposal {
    /// For pickle, with [`Self::__getnewargs__`].
    #[new]
    fn new(state: &Bound<PyAny>) -> PyResult<Self> {
        Ok(Self(depythonize(state)?))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>,)> {
        Ok((pythonize(py, &self.0)?,))
    }

    #[getter]
    fn part<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0.part)?)
    }

    #[getter]
    fn direction(&self) -> Option<usize> {
        self.0.direction()
    }

    #[getter]
    fn unshifted_share(&self) -> f64 {
        self.0.unshifted_share()
    }

    #[getter]
    fn cost(&self) -> usize {
        self.0.cost
    }

    #[getter]
    fn pilot_points(&self) -> usize {
        self.0.pilot_points
    }

    #[staticmethod]
    fn blend(proposals: Vec<PyRef<Proposal>>) -> PyResult<Proposal> {
        let proposals: Vec<_> = proposals.iter().map(|proposal| &proposal.0).collect();
        engine::Proposal::blend(&proposals).map(Proposal).map_err(raise)
    }
}

#[pyfunction]
fn standard_errors<'py>(
    py: Python<'py>,
    replicated: PyReadonlyArrayDyn<f64>,
    count: usize,
) -> PyResult<Array<'py>> {
    let (view, shape) = (replicated.as_array(), replicated.shape().get(1..).unwrap_or_default());
    let rows = view.as_standard_layout();
    let rows = rows.as_slice().expect("the layout is standard");
    array(py, engine::standard_errors(rows, shape.iter().product(), count), shape)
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
    module.add_function(wrap_pyfunction!(standard_errors, module)?)?;
    module.add_class::<Bank>()?;
    module.add_class::<Request>()?;
    module.add_class::<Sums>()?;
    module.add_class::<Proposal>()?;
    module.add_class::<Runner>()?;
    policy::register(module)?;
    rainflow::register(module)
}
