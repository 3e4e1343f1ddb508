//! Splits a record's lines, and passes their samples to the count.

use crate::cells::{Calendar, Notation, Stamp};
use crate::clipping::{Clipping, Flat, Plateaus};
use crate::counting::{Bin, Rainflow};
use crate::spikes::{Spike, Spikes};
use crate::steps::{Steps, Timing};

/// What loggers write in place of a reading, besides NaN and an empty cell.
const NO_READING_WORDS: [&str; 7] = ["na", "n/a", "#n/a", "null", "none", "-", "--"];
const NO_READING_CODES: [f64; 5] = [6999.0, 7999.0, 9999.0, 99_999.0, 999_999.0];
const LARGEST_NUMBER: f64 = 1e30;
/// Enough for the repeated headers of a year of hourly files, joined into one.
const MOST_ODD_ROWS: usize = 50_000;
const LONGEST_ODD_ROW: usize = 500;

/// Where a line holds what. Fields count from 0.
#[derive(Clone, Debug)]
pub struct Layout {
    /// An ASCII character. A space stands for any run of blanks.
    pub separator: u8,
    pub fields: usize,
    pub value: usize,
    pub time: Option<usize>,
    /// The date that goes with `time`, where it has a field of its own.
    pub date: Option<usize>,
    /// Whether `time` holds timestamps, and not numbers.
    pub has_stamps: bool,
    /// Whether a word in the first field marks a line as no sample, as in `Maximum,52`.
    pub starts_with_number: bool,
    /// The number of the first line that is read.
    pub first_row: u64,
}

/// All that was learnt of a record. Values are in its own unit.
#[derive(Clone, Debug)]
pub struct Summary {
    pub bins: Vec<Bin>,
    pub samples: u64,
    pub last_sample_row: u64,
    /// Rows without a reading.
    pub missing: u64,
    pub first_missing_row: u64,
    /// Rows that are no samples, with their text, for the caller to judge.
    pub odd_rows: Vec<(u64, String)>,
    /// A mark that may be decimal or may group thousands.
    pub doubtful_mark: Option<char>,
    pub spikes: Vec<Spike>,
    pub flat: Flat,
    pub plateaus: Option<Plateaus>,
    pub timing: Timing,
}

#[derive(Clone, Copy)]
enum Moment {
    Number(f64),
    Stamp(Stamp),
}

pub struct Reader {
    layout: Layout,
    row: u64,
    values: Notation,
    times: Notation,
    calendar: Calendar,
    latest: Option<Moment>,
    rainflow: Rainflow,
    spikes: Spikes,
    clipping: Clipping,
    steps: Steps,
    samples: u64,
    last_sample_row: u64,
    missing: u64,
    first_missing_row: u64,
    odd_rows: Vec<(u64, String)>,
}

impl Reader {
    pub fn new(layout: Layout) -> Self {
        Self {
            row: layout.first_row,
            layout,
            values: Notation::default(),
            times: Notation::default(),
            calendar: Calendar::default(),
            latest: None,
            rainflow: Rainflow::default(),
            spikes: Spikes::default(),
            clipping: Clipping::default(),
            steps: Steps::default(),
            samples: 0,
            last_sample_row: 0,
            missing: 0,
            first_missing_row: 0,
            odd_rows: Vec::new(),
        }
    }

    /// Reads whole lines. Returns false, and stops, once too many are no samples.
    pub fn feed(&mut self, text: &str) -> bool {
        let mut fields = Vec::new();
        for line in text.lines() {
            split(line, self.layout.separator, &mut fields);
            if fields.iter().any(|field| !field.is_empty()) && self.take(&fields).is_none() {
                self.odd_rows.push((self.row, line.chars().take(LONGEST_ODD_ROW).collect()));
                if self.odd_rows.len() >= MOST_ODD_ROWS {
                    return false;
                }
            }
            self.row += 1;
        }
        true
    }

    pub fn finish(self) -> Summary {
        Summary {
            bins: self.rainflow.finish(),
            samples: self.samples,
            last_sample_row: self.last_sample_row,
            missing: self.missing,
            first_missing_row: self.first_missing_row,
            odd_rows: self.odd_rows,
            doubtful_mark: self.values.doubtful_mark().or(self.times.doubtful_mark()),
            spikes: self.spikes.finish(),
            flat: self.clipping.flat,
            plateaus: self.clipping.finish(self.samples),
            timing: self.steps.finish(),
        }
    }

    /// None if the line is no sample.
    fn take(&mut self, fields: &[&str]) -> Option<()> {
        let Layout { fields: expected, value, starts_with_number, .. } = self.layout;
        let is_too_long = fields.iter().skip(expected).any(|field| !field.is_empty());
        let is_labelled =
            starts_with_number && value > 0 && fields[0].starts_with(char::is_alphabetic);
        if is_too_long || is_labelled || fields[0].starts_with("# ") {
            return None;
        }
        let moment = match self.layout.time {
            Some(time) => Some(self.moment(fields.get(time)?, fields)?),
            None => None,
        };
        match self.reading(fields.get(value).unwrap_or(&""))? {
            Some(reading) => self.sample(reading, moment),
            None => {
                if self.missing == 0 {
                    self.first_missing_row = self.row;
                }
                self.missing += 1;
            }
        }
        Some(())
    }

    fn moment(&mut self, cell: &str, fields: &[&str]) -> Option<Moment> {
        if !self.layout.has_stamps {
            return self.times.read(cell).filter(|t| t.abs() < LARGEST_NUMBER).map(Moment::Number);
        }
        let date = self.layout.date.and_then(|date| fields.get(date).copied());
        self.calendar.read(cell, date).map(Moment::Stamp)
    }

    /// None for text that means nothing here, and Some(None) where the logger had no reading.
    fn reading(&mut self, cell: &str) -> Option<Option<f64>> {
        if let Some(number) = self.values.read(cell) {
            let size = number.abs();
            return Some(
                (size < LARGEST_NUMBER && !NO_READING_CODES.contains(&size)).then_some(number),
            );
        }
        let is_word = NO_READING_WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell));
        (cell.is_empty() || is_word).then_some(None)
    }

    fn sample(&mut self, reading: f64, moment: Option<Moment>) {
        match (self.latest, moment) {
            (Some(Moment::Number(a)), Some(Moment::Number(b))) => self.steps.push(self.row, b - a),
            (Some(Moment::Stamp(a)), Some(Moment::Stamp(b))) => {
                self.steps.push(self.row, b.since(&a))
            }
            _ => {}
        }
        self.latest = moment;
        self.rainflow.push(reading);
        self.spikes.push(self.row, reading);
        self.clipping.push(self.row, reading);
        self.samples += 1;
        self.last_sample_row = self.row;
    }
}

/// The fields of a line, without the blanks and quotes around them.
fn split<'a>(line: &'a str, separator: u8, fields: &mut Vec<&'a str>) {
    let bare = |field: &'a str| field.trim_ascii().trim_matches('"').trim_ascii();
    fields.clear();
    if separator == b' ' {
        fields.extend(line.split_ascii_whitespace().map(bare));
        return;
    }
    let (mut start, mut is_quoted) = (0, false);
    for (place, byte) in line.bytes().enumerate() {
        is_quoted ^= byte == b'"';
        if byte == separator && !is_quoted {
            fields.push(bare(&line[start..place]));
            start = place + 1;
        }
    }
    fields.push(bare(&line[start..]));
}
