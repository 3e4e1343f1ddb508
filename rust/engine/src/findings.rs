//! The likelihood of what inspections saw.
//!
//! Each repair ends one crack and starts another. The cracks share the inputs that a repair keeps, so
//! what an earlier one taught about the load outlives it.

use crate::error::{Error, require};
use crate::growth::{History, Span};
use crate::simd::{Isa, Lanes, Math, max, min, pick};
use crate::spec::{Finding, Method, Spec};

/// One crack, from its birth to its repair or to the last finding.
pub(crate) struct Record {
    pub span: Span,
    findings: Vec<Finding>,
    /// Born of a permanent repair: there is no crack.
    pub sealed: bool,
}

/// Splits the findings at each repair. The last record is the crack that stands now.
pub(crate) fn records(spec: &Spec) -> Result<Vec<Record>, Error> {
    require(spec.findings.is_sorted_by_key(|finding| finding.time), "findings must be in order")?;
    let blank =
        |born: f64, sealed| Record { span: Span { born, at: born }, findings: Vec::new(), sealed };
    let mut records = Vec::new();
    let mut current = blank(0.0, false);
    for finding in &spec.findings {
        if let Some(method) = finding.method {
            let method = spec.methods.get(method).ok_or(Error::Invalid("unknown method"))?;
            let sized = finding.size.is_none() || method.sizing_sd.is_some_and(|sd| sd > 0.0);
            require(sized, "a measured size needs a sizing error")?;
        }
        current.findings.push(*finding);
        current.span.at = finding.time;
        if finding.repaired {
            records
                .push(std::mem::replace(&mut current, blank(finding.time, spec.permanent_repair)));
        }
    }
    records.push(current);
    Ok(records)
}

/// Under persistent misses a crack holds one uniform number for each method, and is missed while
/// that is below the chance of a miss. Findings confine it to `low..high`.
#[derive(Clone, Copy)]
pub(crate) struct Confined {
    low: Lanes,
    high: Lanes,
}

impl Confined {
    /// The chance of a miss, given the findings.
    #[inline(always)]
    pub fn miss<I: Isa>(&self, isa: I, prior: &Lanes) -> Lanes {
        lanes!(|i| isa.clamp((prior[i] - self.low[i]) / (self.high[i] - self.low[i]), 0.0, 1.0))
    }
}

impl Record {
    /// The log likelihood of the findings and of surviving them, at most zero. Leaves in `confined`,
    /// by method, what they say of later persistent misses.
    pub fn ln_likelihood<I: Isa>(
        &self,
        isa: I,
        methods: &[Method],
        history: &History,
        confined: &mut Vec<Option<Confined>>,
    ) -> Lanes {
        confined.clear();
        if self.findings.is_empty() {
            return Lanes::ZERO;
        }
        confined.resize(methods.len(), None);
        kernel!(isa, {
            let standing = history.standing(self.span);
            let mut sum = lanes!(|i| pick(standing[i] > 0.0, 0.0, f64::NEG_INFINITY));
            for finding in &self.findings {
                let Some(index) = finding.method else { continue };
                let method = &methods[index];
                let span = Span { at: finding.time, ..self.span };
                let mut miss = history.size(isa, span, method.measure, method.reads_logarithm());
                method.miss(isa, &mut miss, false);
                if method.persistent {
                    let free = Confined { low: Lanes::ZERO, high: Lanes::ONE };
                    let range = confined[index].get_or_insert(free);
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
            for range in confined.iter().flatten() {
                sum.add(&lanes!(|i| isa.ln(range.high[i] - range.low[i])));
            }
            sum
        })
    }
}
