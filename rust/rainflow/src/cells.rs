//! Numbers and timestamps, as loggers and spreadsheets write them.

const DAY: f64 = 86_400.0;
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// The decimal mark of one column. The first number that has one settles it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Notation {
    mark: Option<u8>,
    /// Whether some number could not be read with the mark grouping thousands, as `1,250` can.
    is_proven: bool,
    has_whole_numbers: bool,
}

impl Notation {
    pub fn read(&mut self, cell: &str) -> Option<f64> {
        let Some(place) = cell.bytes().rposition(|byte| byte == b'.' || byte == b',') else {
            let number = cell.parse().ok().or_else(|| rewritten(cell, None))?;
            self.has_whole_numbers |= number != 0.0;
            return Some(number);
        };
        let mark = cell.as_bytes()[place];
        if self.mark.is_some_and(|settled| settled != mark) {
            return None;
        }
        let plain = if mark == b'.' { cell.parse().ok() } else { None };
        let number = plain.or_else(|| rewritten(cell, Some(place)))?;
        self.mark = Some(mark);
        if !self.is_proven {
            let whole = cell[..place].trim_start_matches(['-', '+']);
            let may_group = cell.len() - place == 4 && (1..=3).contains(&whole.len());
            self.is_proven = !may_group || whole.starts_with('0');
        }
        Some(number)
    }

    /// The mark, if the column reads as well with it grouping thousands: 980 beside 1,250.
    pub fn doubtful_mark(&self) -> Option<char> {
        self.mark.filter(|_| !self.is_proven && self.has_whole_numbers).map(char::from)
    }
}

/// A number with a decimal comma at `decimal`, with grouped thousands, or with Fortran's exponent.
fn rewritten(cell: &str, decimal: Option<usize>) -> Option<f64> {
    let bytes = cell.as_bytes();
    let (mut plain, mut length) = ([0; 64], 0);
    for (place, &byte) in bytes.iter().enumerate() {
        *plain.get_mut(length)? = match byte {
            _ if Some(place) == decimal => b'.',
            b'.' | b',' | b' ' | b'\'' => {
                let digits = bytes[place + 1..].iter().take_while(|b| b.is_ascii_digit()).count();
                let is_decimal_mark = decimal.is_some_and(|at| place > at || bytes[at] == byte);
                if place == 0 || digits != 3 || is_decimal_mark {
                    return None;
                }
                continue;
            }
            b'd' | b'D' => b'e',
            _ => byte,
        };
        length += 1;
    }
    str::from_utf8(&plain[..length]).ok()?.parse().ok()
}

/// A date as days, read day first and month first. A reading that is impossible is None.
type Days = [Option<i64>; 2];

/// A time of day, with its date if it has one.
#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    days: Days,
    seconds: f64,
    /// After how long a clock without a date starts again.
    period: f64,
}

impl Stamp {
    /// Seconds since `earlier`. Where day and month could be swapped, the shorter step is taken.
    pub fn since(&self, earlier: &Stamp) -> f64 {
        let step = self.seconds - earlier.seconds;
        let days = (0..2).filter_map(|way| Some(self.days[way]? - earlier.days[way]?));
        match days.min_by_key(|days| days.abs()) {
            Some(days) => step + DAY * days as f64,
            None if step < -0.9 * self.period => step + self.period,
            None => step,
        }
    }
}

/// Reads timestamps. It keeps the last date, which nearly every row repeats.
#[derive(Default)]
pub struct Calendar {
    date: String,
    days: Days,
}

impl Calendar {
    /// `cell` is a time of day, with the date before it or else in `date`.
    pub fn read(&mut self, cell: &str, date: Option<&str>) -> Option<Stamp> {
        let colon = cell.bytes().position(|byte| byte == b':');
        let start = colon.map_or(cell.len(), |colon| {
            cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()
        });
        let (own, clock) = cell.split_at(start);
        // A spreadsheet's date cell may carry a midnight of its own.
        let date = date.map_or(own, |date| date.trim_end_matches(" 00:00:00"));
        let date = date.trim_end_matches([' ', 'T', ',', '_']);
        if date != self.date {
            self.days = if date.is_empty() { [None; 2] } else { days_of(date)? };
            date.clone_into(&mut self.date);
        }
        let (seconds, period) = if clock.is_empty() { (0.0, DAY) } else { seconds_of(clock)? };
        (!clock.is_empty() || !date.is_empty()).then_some(Stamp {
            days: self.days,
            seconds,
            period,
        })
    }
}

/// `2024-03-01`, `1/3/2024`, `01.03.24`, `1-Mar-2024` or `March 1, 2024`.
fn days_of(date: &str) -> Option<Days> {
    let parts: Vec<_> = date.split(['-', '/', '.', ' ', ',']).filter(|p| !p.is_empty()).collect();
    let [a, b, c] = parts[..] else { return None };
    let day = |year: &str, month: &str, day: &str| {
        let name = month.get(..3).unwrap_or_default().to_ascii_lowercase();
        let named = MONTHS.iter().position(|&other| other == name).map(|index| index as u16 + 1);
        day_number(year.parse().ok()?, named.or(month.parse().ok())?, day.parse().ok()?)
    };
    let is_year_first = a.len() == 4 && a.starts_with(['1', '2']);
    let days = if is_year_first { [day(a, b, c); 2] } else { [day(c, b, a), day(c, a, b)] };
    days.iter().any(Option::is_some).then_some(days)
}

/// Days since a fixed day of the Gregorian calendar. Years start in March, so leap days come last.
fn day_number(year: u16, month: u16, day: u16) -> Option<i64> {
    if !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    let year = i64::from(year) + if year < 100 { 2000 } else { 0 } - i64::from(month < 3);
    let since_march = (153 * ((i64::from(month) + 9) % 12) + 2) / 5;
    Some(365 * year + year / 4 - year / 100 + year / 400 + since_march + i64::from(day))
}

/// `13:05`, `13:05:07.25`, `1:05:07 PM`, `13:05:07+01:00`, or Excel's minutes and seconds, `05:07.2`.
fn seconds_of(clock: &str) -> Option<(f64, f64)> {
    let is_digits = |byte: u8| byte.is_ascii_digit() || matches!(byte, b':' | b'.' | b',');
    let (digits, after) = clock.split_at(clock.bytes().take_while(|&b| is_digits(b)).count());
    let (first, rest) = digits.split_once(':')?;
    let first = f64::from(first.parse::<u32>().ok()?);
    let decimal = |text| Notation::default().read(text);
    let (hours, within) = match rest.split_once(':') {
        Some((minutes, seconds)) => (first, 60.0 * decimal(minutes)? + decimal(seconds)?),
        None if rest.len() > 2 => return Some((60.0 * first + decimal(rest)?, 3600.0)),
        None => (first, 60.0 * decimal(rest)?),
    };
    let hours = match after.trim_start() {
        "" | "Z" | "UTC" | "GMT" => hours,
        "AM" | "am" => hours % 12.0,
        "PM" | "pm" => hours % 12.0 + 12.0,
        zone => hours - zone_hours(zone)?,
    };
    Some((3600.0 * hours + within, DAY))
}

/// `+01`, `+0100` or `-03:30`.
fn zone_hours(zone: &str) -> Option<f64> {
    let (hours, minutes) = zone.split_at_checked(3).filter(|_| zone.starts_with(['+', '-']))?;
    let hours: f64 = hours.parse().ok().filter(|hours: &f64| hours.is_finite())?;
    let minutes = if minutes.is_empty() { "0" } else { minutes.trim_start_matches(':') };
    Some(hours + (f64::from(minutes.parse::<u8>().ok()?) / 60.0).copysign(hours))
}
