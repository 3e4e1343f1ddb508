//! What Python says about one detail. Times are years, sizes are mm, and money is discounted.
//!
//! A *date* is a place in the list of dates on which work may be done; date 0 is the present. An
//! *edge* is a place in the finer time grid on which failure is counted, which holds every date.

use serde::Deserialize;

#[derive(Clone, Deserialize)]
pub struct Timetable {
    /// The time of each edge, from the present to the end of service.
    pub times: Vec<f64>,
    /// The same in the detail's own years of service, which stop at its own end.
    pub ages: Vec<f64>,
    /// The edge of each date.
    pub edge_of: Vec<usize>,
    /// For each date, the first that may follow it.
    pub earliest: Vec<usize>,
    /// For each edge, the one a year before it, or 0.
    pub year_before: Vec<usize>,
}

/// After a reading, the load that a crack can still take is divided by a lognormal factor.
#[derive(Clone, Deserialize)]
pub struct Drift {
    pub ln_sd: f64,
    /// Failure times that sort cracks into classes, rising past the end of service.
    pub cuts: Vec<f64>,
    /// The load accumulated by each cut, and by each edge.
    pub load_at_cuts: Vec<f64>,
    pub load_at_edges: Vec<f64>,
}

#[derive(Clone, Deserialize)]
pub struct Method {
    pub persistent: bool,
    pub measures_length: bool,
    pub sizing_sd: Option<f64>,
    /// The limits between the classes of readings.
    pub limits: Vec<f64>,
}

/// The cracks that share a date of birth and a kind of repair: the present one first, then by date
/// and kind.
#[derive(Clone, Deserialize)]
pub struct Generation {
    pub population: usize,
    /// Added to the population's failure times.
    pub delay: f64,
    /// The population's column for each date.
    pub columns: Vec<usize>,
}

#[derive(Clone, Deserialize)]
pub struct Detail {
    pub timetable: Timetable,
    pub methods: Vec<Method>,
    /// The greatest depth that each kind of repair can mend, cheapest first.
    pub up_to: Vec<f64>,
    pub generations: Vec<Generation>,
    /// How many classes of the inputs that a repair keeps there are.
    pub clusters: usize,
    /// The standard deviation of the cluster among cracks that no finding can tell apart.
    pub unseen: f64,
    /// Whether failure is seen at once, and is final.
    pub noticed: bool,
    pub drift: Option<Drift>,
    /// A probability too small to matter to any decision.
    pub negligible: f64,
    /// Whether a rule must keep limits by this bank. Its first class of readings is then those below
    /// zero, which count as the second.
    pub cautious: bool,
}

/// For the time that ends at each edge, the price of failing in it and of being failed all through.
#[derive(Clone, Deserialize)]
pub struct Exposure {
    pub failing: Vec<f64>,
    pub failed: Vec<f64>,
}

#[derive(Clone, Deserialize)]
pub struct Terms {
    /// By method. One with no price may be reported, but is never chosen.
    pub inspection: Vec<Option<f64>>,
    /// By kind.
    pub repair: Vec<f64>,
    /// By date.
    pub discount: Vec<f64>,
    /// By date, for any work on it. A date with none is closed.
    pub surcharge: Vec<Option<f64>>,
    pub exposure: Exposure,
    /// A second sum that each plan keeps: what `lifetime_limit` bounds, or what a group rescales.
    pub tracked: Option<Exposure>,
    pub annual_limit: Option<f64>,
    pub lifetime_limit: Option<f64>,
    /// Whether a repair needs no find.
    pub outright: bool,
    /// Whether looking is free, so that no date is passed over.
    pub eager: bool,
    /// For a baseline: inspect by this method at every open date, and repair every find.
    pub routine: Option<usize>,
}

#[derive(Clone, Deserialize)]
pub struct Effort {
    pub sweeps: usize,
    /// About how many histories each sweep explores.
    pub histories: f64,
    /// The least relative gain for which another plan is kept.
    pub tolerance: f64,
    pub seed: u64,
    /// Factors by cluster on the present crack's weights. The first gives the start; the others are
    /// what neighbours may come to show.
    pub tilts: Vec<Vec<f64>>,
}

/// Details that share inputs. Their common factors are summed up by one number, at several levels.
#[derive(Clone, Deserialize)]
pub struct Family {
    /// Of each level, given the findings so far.
    pub chances: Vec<f64>,
    /// With which a simulation draws them.
    pub sampling: Vec<f64>,
}

#[derive(Clone, Deserialize)]
pub struct Group {
    pub members: Vec<usize>,
    pub tolerates: usize,
    /// By edge, the cost of its failure. With none, its members keep to their own prices.
    pub price: Vec<f64>,
}

/// The next campaign: its date, and for each detail the method, or none for an outright repair.
pub type Campaign = (usize, Vec<(usize, Option<usize>)>);

#[derive(Clone, Deserialize)]
pub struct Whole {
    pub families: Vec<Family>,
    pub groups: Vec<Group>,
    /// By date: the cost of a campaign, and the part of its expected cost that no surcharge covers.
    pub campaign: Vec<f64>,
    pub uncovered: Vec<f64>,
    /// If not, each detail follows its own rule as if it stood alone.
    pub coordinated: bool,
    /// A first campaign that is given, such as the inspection of a sample.
    pub opening: Option<Campaign>,
}
