//! Times that can be read two ways, and settling which from the whole file.

use super::{dates, quoted};

/// Unix times from 1973 to 2286: seconds are within this range, and so are milliseconds ÷ 1,000.
const EPOCH_SECONDS: std::ops::Range<f64> = 1e8..1e10;
const EPOCH_UNITS: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];
/// The start of the year 9000. Databases write a later date for "not yet".
const END_OF_TIME_SECONDS: f64 = 221_845_392_000.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    /// `6/21/2005` and `1,234.5`.
    American,
    /// `21/6/2005` and `1.234,5`.
    European,
}

/// What the user has said about the times.
#[derive(Debug, Clone, Copy)]
pub(super) struct Conventions {
    pub unit_seconds: Option<f64>,
    pub dates: Option<Reading>,
    pub decimals: Option<Reading>,
}

/// A time under each [`Reading`], or NaN where it has none. A date is in Unix seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stamp {
    readings: [f64; 2],
    is_date: bool,
}

impl Stamp {
    pub fn is_end_of_time(&self) -> bool {
        self.is_date && self.readings.iter().any(|&seconds| seconds >= END_OF_TIME_SECONDS)
    }
}

/// What the times seen so far allow.
#[derive(Debug, Default)]
pub(super) struct Evidence {
    dates: Clues,
    numbers: Clues,
    has_semicolons: bool,
}

/// The first cell of each kind.
#[derive(Debug, Default)]
struct Clues {
    any: Option<String>,
    rules_out: [Option<String>; 2],
    ambiguous: Option<String>,
}

/// How to turn a [`Stamp`] into seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    dates: Reading,
    decimals: Reading,
    unit_seconds: f64,
    /// Whether the times are numbers that count from some 0 of their own.
    pub is_relative: bool,
}

impl Clock {
    pub fn seconds(&self, stamp: Stamp) -> f64 {
        match stamp.is_date {
            true => stamp.readings[self.dates as usize],
            false => stamp.readings[self.decimals as usize] * self.unit_seconds,
        }
    }
}

impl Evidence {
    pub fn new(has_semicolons: bool) -> Self {
        Self { has_semicolons, ..Self::default() }
    }

    pub fn read(&mut self, cell: &str) -> Result<Stamp, String> {
        let as_number = [number(cell, '.', ','), number(cell, ',', '.')];
        let is_date = as_number == [None, None];
        let readings = if is_date { dates::unix_seconds(cell) } else { as_number };
        if readings == [None, None] {
            return Err(format!(
                "{} is not a time; write a number, or a date as in 2005-06-21 10:54",
                quoted(cell)
            ));
        }
        (if is_date { &mut self.dates } else { &mut self.numbers }).note(cell, readings);
        Ok(Stamp { readings: readings.map(|reading| reading.unwrap_or(f64::NAN)), is_date })
    }

    /// `starts` are the times that tell Unix time from a count that begins near 0.
    pub fn clock(
        &self,
        given: Conventions,
        starts: impl Iterator<Item = Stamp> + Clone,
    ) -> Result<Clock, String> {
        let dates = self.dates.settle(given.dates, "date_order", |cell| {
            Err(format!(
                "day and month cannot be told apart in {cell} or any other date; set `date_order` to \
                 \"day-first\" or \"month-first\" under [lifetime.trace]"
            ))
        })?;
        let decimals = self.numbers.settle(given.decimals, "decimal_mark", |cell| match cell.contains(',') {
            false => Ok(Reading::American),
            true if self.has_semicolons => Ok(Reading::European),
            true => Err(format!(
                "the comma in {cell} could mark decimals or thousands; set `decimal_mark` to \",\" or \".\" under [lifetime.trace]"
            )),
        })?;
        let numbers =
            starts.filter(|stamp| !stamp.is_date).map(|stamp| stamp.readings[decimals as usize]);
        let is_epoch =
            |unit: &f64| numbers.clone().all(|number| EPOCH_SECONDS.contains(&(number * unit)));
        let unit_seconds = given.unit_seconds.or_else(|| EPOCH_UNITS.into_iter().find(is_epoch)).ok_or_else(|| {
            format!(
                "times such as {} have no unit; set `time_unit` under [lifetime.trace], as in `time_unit = \"days\"`",
                self.numbers.any.as_deref().unwrap_or_default()
            )
        })?;
        let is_relative = !is_epoch(&unit_seconds);
        match self.dates.any.as_ref().zip(self.numbers.any.as_ref()).filter(|_| is_relative) {
            Some((date, number)) => Err(format!(
                "dates such as {date} are mixed with numbers such as {number}; write all times one way"
            )),
            None => Ok(Clock { dates, decimals, unit_seconds, is_relative }),
        }
    }
}

impl Clues {
    fn note(&mut self, cell: &str, readings: [Option<f64>; 2]) {
        let keep = |clue: &mut Option<String>| _ = clue.get_or_insert_with(|| quoted(cell));
        keep(&mut self.any);
        match readings {
            [None, _] => keep(&mut self.rules_out[Reading::American as usize]),
            [_, None] => keep(&mut self.rules_out[Reading::European as usize]),
            [first, second] if first != second => keep(&mut self.ambiguous),
            _ => {}
        }
    }

    fn settle(
        &self,
        given: Option<Reading>,
        key: &str,
        in_doubt: impl FnOnce(&str) -> Result<Reading, String>,
    ) -> Result<Reading, String> {
        match (given, &self.rules_out) {
            (_, [Some(first), Some(second)]) => Err(format!(
                "{first} and {second} follow different conventions; write all times one way"
            )),
            (Some(reading), rules_out) => match &rules_out[reading as usize] {
                Some(cell) => {
                    Err(format!("{cell} does not fit `{key}`; change that key, or remove it"))
                }
                None => Ok(reading),
            },
            (None, [Some(_), None]) => Ok(Reading::European),
            (None, [None, Some(_)]) => Ok(Reading::American),
            (None, [None, None]) => {
                self.ambiguous.as_deref().map_or(Ok(Reading::American), in_doubt)
            }
        }
    }
}

/// A finite number with this decimal mark, whose thousands may be grouped.
fn number(cell: &str, decimal_mark: char, group_mark: char) -> Option<f64> {
    let is_group_mark =
        |c: char| c == group_mark || c == '\'' || c == '’' || c == '_' || c.is_whitespace();
    let (whole, fraction) = cell.split_once(decimal_mark).unwrap_or((cell, ""));
    let parsed = if whole.contains(is_group_mark) {
        let mut groups = whole.trim_start_matches(['-', '+']).split(is_group_mark);
        let leads_well = groups
            .next()
            .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        (leads_well && groups.all(|group| group.len() == 3)).then_some(())?;
        format!("{}.{fraction}", whole.replace(is_group_mark, "")).parse()
    } else if decimal_mark == '.' || whole == cell {
        cell.parse()
    } else {
        format!("{whole}.{fraction}").parse()
    };
    parsed.ok().filter(|number: &f64| number.is_finite())
}
