//! Binds `crackplan-rainflow`.

use crackplan_rainflow::{Layout, Reader};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

/// A [`Layout`], from the attributes of the same names.
#[derive(FromPyObject)]
struct Fields {
    separator: char,
    fields: usize,
    value: usize,
    time: Option<usize>,
    date: Option<usize>,
    has_stamps: bool,
    starts_with_number: bool,
    first_row: u64,
}

/// Counts the record whose whole lines `pieces` yields. Python answers Ctrl-C between pieces.
#[pyfunction]
fn count_record<'py>(pieces: &Bound<'py, PyAny>, layout: Fields) -> PyResult<Bound<'py, PyDict>> {
    let py = pieces.py();
    let Fields { separator, fields, value, time, date, has_stamps, starts_with_number, first_row } =
        layout;
    if !separator.is_ascii() {
        return Err(PyValueError::new_err("the separator must be an ASCII character"));
    }
    let separator = separator as u8;
    let mut reader = Reader::new(Layout {
        separator,
        fields,
        value,
        time,
        date,
        has_stamps,
        starts_with_number,
        first_row,
    });
    let mut is_complete = true;
    for piece in pieces.try_iter()? {
        let piece: PyBackedStr = piece?.extract()?;
        is_complete = py.detach(|| reader.feed(&piece));
        if !is_complete {
            break;
        }
        py.check_signals()?;
    }
    let summary = reader.finish();
    let answer = PyDict::new(py);
    macro_rules! put {
        ($from:expr => $($name:ident),+) => { $(answer.set_item(stringify!($name), $from.$name)?;)+ };
    }
    let bins: Vec<_> = summary.bins.iter().map(|bin| (bin.range, bin.cycles)).collect();
    let spikes: Vec<_> = summary.spikes.iter().map(|spike| (spike.row, spike.value)).collect();
    answer.set_item("bins", bins)?;
    answer.set_item("spikes", spikes)?;
    answer.set_item("plateaus", summary.plateaus.map(|side| (side.value, side.count)))?;
    answer.set_item("flat", (summary.flat.samples, summary.flat.last_row))?;
    answer.set_item("is_complete", is_complete)?;
    put!(summary => samples, last_sample_row, missing, first_missing_row, odd_rows, doubtful_mark);
    put!(summary.timing => covered, step, gaps, gap_time, longest_gap, longest_gap_row);
    put!(summary.timing => steps_on, steps_back, first_step_back_row);
    Ok(answer)
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(count_record, module)?)
}
