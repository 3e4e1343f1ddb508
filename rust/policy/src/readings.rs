//! The chance that a found crack is read in each class of sizes.

use std::sync::OnceLock;

use crate::bank::Bank;
use crate::numerics::{REACH, above};

/// A number for each crack from `first` on, and zero for the others.
#[derive(Clone, Default)]
pub(crate) struct Band {
    pub first: usize,
    pub values: Vec<f32>,
    /// As in a [`Reading`](crate::caution::Reading).
    pub leeway: f64,
}

impl Bank {
    /// How many classes a method's finds fall into.
    pub(crate) fn readings(&self, method: usize) -> usize {
        self.detail.methods[method].limits.len() + 1
    }

    /// The class that a reading counts as. The lowest has no bottom, so it would pass for smaller than
    /// its top.
    pub(crate) fn counted(&self, method: usize, class: usize) -> usize {
        if self.detail.cautious && self.readings(method) > 1 { class.max(1) } else { class }
    }

    pub(crate) fn band(&self, generation: usize, date: usize, method: usize, class: usize) -> Band {
        let (way, sizes) = (&self.detail.methods[method], self.sizes(generation, date, method));
        let Some(sd) = way.sizing_sd else {
            return Band { first: 0, values: vec![1.0; sizes.len()], leeway: 0.0 };
        };
        let low = if class == 0 { f64::NEG_INFINITY } else { way.limits[class - 1] };
        let high = way.limits.get(class).copied().unwrap_or(f64::INFINITY);
        let reach = (low - REACH * sd) as f32..(high + REACH * sd) as f32;
        let near = |size: &f32| reach.contains(size);
        let (Some(first), Some(last)) = (sizes.iter().position(near), sizes.iter().rposition(near))
        else {
            return Band::default();
        };
        let precision = 1.0 / sd;
        let chance = |size: &f32| {
            if !near(size) {
                return 0.0;
            }
            let size = f64::from(*size);
            (above((low - size) * precision) - above((high - size) * precision)) as f32
        };
        let width = if (high - low).is_finite() { high - low } else { 0.0 };
        let leeway = width / (sd * sd + width * width / 12.0);
        Band { first, values: sizes[first..=last].iter().map(chance).collect(), leeway }
    }
}

/// Keeps the bands that one job asks for. They are several times the size of the bank.
pub(crate) struct Bands<'a> {
    bank: &'a Bank,
    /// By population; then by column and method; then by class.
    kept: Vec<Vec<OnceLock<Vec<OnceLock<Band>>>>>,
}

impl<'a> Bands<'a> {
    pub fn new(bank: &'a Bank) -> Self {
        let rows = bank.populations.iter().map(|cracks| cracks.miss.len() / cracks.weight.len());
        Bands { bank, kept: rows.map(|rows| vec![OnceLock::new(); rows]).collect() }
    }

    pub fn get(&self, generation: usize, date: usize, method: usize, class: usize) -> &Band {
        let (bank, detail) = (self.bank, &self.bank.detail);
        let row = bank.column(generation, date) * detail.methods.len() + method;
        let classes = self.kept[detail.generations[generation].population][row]
            .get_or_init(|| vec![OnceLock::new(); bank.readings(method)]);
        classes[class].get_or_init(|| bank.band(generation, date, method, class))
    }
}
