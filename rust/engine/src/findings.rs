//! The likelihood of what inspections saw.
//!
//! Each repair ends one crack and starts another. The cracks share the inputs that a repair keeps, so
//! what an earlier one taught about the load outlives it.

use crate::error::{Error, require};
use crate::growth::{History, Span};
use crate::model::{Model, Origin};
use crate::simd::{Isa, Lanes, Math, clamp, max, min, pick};
use crate::spec::{Finding, Spec};

/// One crack, from its birth to its repair or to the last finding.
pub(crate) struct Record {
    pub span: Span,
    findings: Vec<Finding>,
    /// The kind of repair that it follows. Absent for the detail's first crack.
    pub kind: Option<usize>,
}

/// Splits the findings at each repair. The last record is the crack that stands now.
pub(crate) fn records(spec: &Spec) -> Result<Vec<Record>, Error> {
    require(spec.findings.is_sorted_by_key(|finding| finding.time), "findings must be in order")?;
    let blank =
        |born: f64, kind| Record { span: Span { born, at: born }, findings: Vec::new(), kind };
    let mut records = Vec::new();
    let mut current = blank(0.0, None);
    for finding in &spec.findings {
        if let Some(method) = finding.method {
            let method = spec.methods.get(method).ok_or(Error::Invalid("unknown method"))?;
            let sized = finding.size.is_none() || method.sizing_sd.is_some_and(|sd| sd > 0.0);
            require(sized, "a measured size needs a sizing error")?;
        }
        current.findings.push(*finding);
        current.span.at = finding.time;
        if let Some(kind) = finding.repair {
            require(kind < spec.repair.kinds.len(), "unknown kind of repair")?;
            records.push(std::mem::replace(&mut current, blank(finding.time, Some(kind))));
        }
    }
    records.push(current);
    Ok(records)
}

/// Under persistent misses a crack holds one uniform number for each method, and is missed while
/// that is below the probability of a miss. Findings confine it to `low..high`.
#[derive(Clone, Copy)]
pub(crate) struct MissBounds {
    low: Lanes,
    high: Lanes,
}

impl Default for MissBounds {
    fn default() -> Self {
        MissBounds { low: Lanes::ZERO, high: Lanes::ONE }
    }
}

impl MissBounds {
    /// The probability of a miss, given the findings.
    #[inline(always)]
    pub fn miss(&self, prior: &Lanes) -> Lanes {
        lanes!(|i| clamp((prior[i] - self.low[i]) / (self.high[i] - self.low[i]), 0.0, 1.0))
    }
}

impl Record {
    pub fn origin(&self) -> Origin {
        Origin { born: self.span.born, kind: self.kind }
    }

    /// Whether the findings say more of this crack than that it survived.
    pub fn was_inspected(&self) -> bool {
        self.findings.iter().any(|finding| finding.method.is_some())
    }

    /// The log likelihood of the findings and of surviving them, at most zero. Leaves in `miss_bounds`,
    /// by method, what they say of later persistent misses.
    pub fn ln_likelihood<I: Isa>(
        &self,
        isa: I,
        model: &Model,
        history: &History,
        miss_bounds: &mut Vec<Option<MissBounds>>,
    ) -> Lanes {
        miss_bounds.clear();
        if self.findings.is_empty() {
            return Lanes::ZERO;
        }
        let methods = &model.methods;
        miss_bounds.resize(methods.len(), None);
        kernel!(isa, {
            let surviving = model.in_service(history, self.span);
            let mut sum = lanes!(|i| pick(surviving[i] > 0.0, 0.0, f64::NEG_INFINITY));
            for finding in &self.findings {
                let Some(index) = finding.method else { continue };
                let method = &methods[index];
                let span = Span { at: finding.time, ..self.span };
                let miss = method.miss(isa, history, span, false);
                if method.persistent {
                    let range = miss_bounds[index].get_or_insert_default();
                    if finding.detected {
                        range.low = lanes!(|i| max(range.low[i], miss[i]));
                    } else {
                        range.high = lanes!(|i| min(range.high[i], miss[i]));
                    }
                } else {
                    sum.add(&lanes!(|i| isa.ln(pick(finding.detected, 1.0 - miss[i], miss[i]))));
                }
                if let (Some(size), Some(sd)) = (finding.size, method.sizing_sd) {
                    let (actual, precision) =
                        (history.size(isa, span, method.measure, false), 1.0 / sd);
                    set!(sum, |i| sum[i] - 0.5 * ((size - actual[i]) * precision).powi(2));
                }
            }
            for range in miss_bounds.iter().flatten() {
                sum.add(&lanes!(|i| isa.ln(range.high[i] - range.low[i])));
            }
            sum
        })
    }
}
