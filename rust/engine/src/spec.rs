//! A study as the engine takes it: plain numbers, already checked for meaning.

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spec {
    /// A slot that is neither fixed nor random takes its neutral value.
    pub fixed: Vec<(Slot, f64)>,
    pub random: Vec<Input>,
    /// Pairs of indices into `random`, and the correlation of their normal scores.
    #[serde(default)]
    pub correlations: Vec<(usize, usize, f64)>,
    /// In place of the correlations: a lower triangle that turns independent coordinates into scores.
    #[serde(default)]
    pub factor: Option<Vec<Vec<f64>>>,
    pub geometry: Geometry,
    pub law: GrowthLaw,
    /// The units of the law's coefficients: of length in mm, and of stress intensity in MPa·√mm.
    pub c_units: (f64, f64),
    #[serde(default)]
    pub spectrum: Spectrum,
    #[serde(default)]
    pub periods: Vec<Period>,
    /// The cycles a year are multiplied by `(1 + cycles_growth)^t`.
    #[serde(default)]
    pub cycles_growth: f64,
    /// The date from which [`Slot::Drift`] multiplies the growth rate.
    #[serde(default)]
    pub drift_from: Option<f64>,
    #[serde(default)]
    pub methods: Vec<Method>,
    pub repair: Repair,
    /// Failure ends nothing: a failed crack keeps its last size until an inspection finds it.
    #[serde(default)]
    pub unnoticed: bool,
    /// Integrate to more digits, and more slowly.
    #[serde(default)]
    pub fine: bool,
    /// In order of time.
    #[serde(default)]
    pub findings: Vec<Finding>,
}

/// The inputs that may be uncertain. Under two stages, `C` and `M` are those of the first.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Slot {
    InitialCrack,
    AspectRatio,
    CriticalCrack,
    Coefficient,
    ModelFactor,
    C,
    M,
    C2,
    M2,
    Threshold,
    Toughness,
    Stress,
    StressFactor,
    Cycles,
    MaxStress,
    /// A factor on the growth rate, under any law.
    RateFactor,
    /// The normal score of the initial crack, for repairs that have a distribution of their own.
    InitialScore,
    /// A factor that several details share. It acts only through [`Spec::factor`].
    Common,
    /// A factor on the growth rate, from [`Spec::drift_from`] on.
    Drift,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Input {
    pub slot: Slot,
    pub marginal: Marginal,
    /// A repair draws it anew.
    pub redrawn: bool,
    /// Added to its normal score, to measure how much the input matters.
    #[serde(default)]
    pub shift: f64,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GrowthLaw {
    Paris,
    /// The smaller of two Paris laws.
    TwoStage,
    /// Growth in mm a cycle against ΔK in MPa·√mm, straight between the rows on log-log axes.
    Table {
        delta_k: Vec<f64>,
        rate: Vec<f64>,
    },
}

#[derive(Clone, Debug, Deserialize)]
pub struct Repair {
    pub effect: RepairEffect,
    /// A crack that is found below this depth is left.
    pub threshold: f64,
    /// The cheapest first.
    pub kinds: Vec<RepairKind>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RepairEffect {
    /// A new crack starts.
    Renew,
    /// The detail never cracks again.
    Permanent,
}

#[derive(Clone, Debug, Deserialize)]
pub struct RepairKind {
    /// The greatest depth that it can mend.
    pub up_to: f64,
    /// Of the crack that follows, if that differs from the detail's own.
    pub initial_crack: Option<Marginal>,
    pub stress_factor: f64,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Marginal {
    /// Mean and standard deviation.
    Normal(f64, f64),
    /// Mean and standard deviation of the logarithm.
    Lognormal(f64, f64),
    /// Scale and shape.
    Weibull(f64, f64),
    /// Location and scale, of maxima.
    Gumbel(f64, f64),
    Uniform(f64, f64),
    /// Quantiles at even steps of the normal score from `-reach` to `reach`.
    Tabulated {
        values: Vec<f64>,
        logarithms: bool,
        reach: f64,
    },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Geometry {
    /// `Coefficient * (a / reference)^exponent`.
    PowerLaw {
        exponent: f64,
        reference: f64,
    },
    Table {
        depth: Vec<f64>,
        y: Vec<f64>,
    },
    SurfaceCrack {
        thickness: f64,
        bending_ratio: f64,
        attachment_length: Option<f64>,
    },
}

/// Stress ranges, as multiples of the `Stress` slot.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Spectrum {
    #[default]
    Constant,
    Weibull {
        shape: f64,
    },
    /// Ascending positive ranges, and the share of all cycles at each.
    Histogram {
        ranges: Vec<f64>,
        shares: Vec<f64>,
    },
}

/// Holds from `start` to the next period.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Period {
    pub start: f64,
    pub stress_factor: f64,
    pub cycles_factor: f64,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Method {
    pub pod: Pod,
    pub ceiling: f64,
    /// A crack has one detectable size for this method until it is repaired.
    pub persistent: bool,
    pub measure: Measure,
    pub sizing_sd: Option<f64>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Measure {
    Depth,
    /// The full length on the surface.
    Length,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Pod {
    Step {
        size: f64,
    },
    Exponential {
        mean: f64,
    },
    Lognormal {
        ln_mean: f64,
        ln_sd: f64,
    },
    LogLogistic {
        a50: f64,
        slope: f64,
    },
    /// Zero below the first size, and the last value above the last.
    Table {
        size: Vec<f64>,
        probability: Vec<f64>,
    },
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Finding {
    pub time: f64,
    /// Absent where the detail is only known to have survived, or was repaired outright.
    pub method: Option<usize>,
    pub detected: bool,
    pub size: Option<f64>,
    /// The kind of repair, if there was one.
    pub repair: Option<usize>,
}
