//! Dates as programs, spreadsheets and people write them. One without an offset is taken as UTC.

use itertools::Itertools;
use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Two-digit years from here on are of the 1900s, as in POSIX.
const FIRST_OLD_YEAR: i16 = 69;

/// The Unix time if the month comes first, and if the day does.
pub(super) fn unix_seconds(cell: &str) -> [Option<f64>; 2] {
    let has_offset = cell.get(10..).is_some_and(|clock| clock.contains(['Z', 'z', '+', '-']));
    let iso = match has_offset {
        true => cell.parse::<Timestamp>().ok().map(|time| time.as_duration().as_secs_f64()),
        false => cell.parse().ok().map(since_epoch),
    };
    match iso {
        Some(_) => [iso; 2],
        None => loosely(&cell.to_lowercase()).unwrap_or_default(),
    }
}

fn since_epoch(time: DateTime) -> f64 {
    time.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_secs_f64()
}

fn loosely(cell: &str) -> Option<[Option<f64>; 2]> {
    let (day, (time, offset_seconds)) = match cell.find(':') {
        Some(colon) => {
            let day = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
            let joint =
                day.strip_suffix('t').filter(|day| day.ends_with(|c: char| c.is_ascii_digit()));
            (joint.unwrap_or(day), clock(&cell[day.len()..])?)
        }
        None => (cell, (Time::midnight(), 0.0)),
    };
    Some(calendar(day)?.map(|date| Some(since_epoch(date?.to_datetime(time)) - offset_seconds)))
}

/// `10:54`, `9:05:30.5 pm` or `10:54:00 +02:00`, as a time of day and an offset.
fn clock(text: &str) -> Option<(Time, f64)> {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
    let mut parts = text[..text.len() - rest.len()].splitn(3, ':');
    let (hour, minute) = (parts.next()?.parse::<i8>().ok()?, parts.next()?.parse().ok()?);
    let seconds: f64 =
        parts.next().map_or(Ok(0.0), |seconds| seconds.replace(',', ".").parse()).ok()?;
    let rest = rest.replace(|c: char| c == '.' || c == ':' || c.is_whitespace(), "");
    let (hour, zone) = match rest.split_at_checked(2) {
        Some(("am", zone)) if hour <= 12 => (hour % 12, zone),
        Some(("pm", zone)) if hour <= 12 => (hour % 12 + 12, zone),
        _ => (hour, &rest[..]),
    };
    let offset =
        ["utc", "gmt", "z"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    let is_signed = offset.starts_with(['+', '-']);
    let (hours, minutes) = match (offset.len(), offset.parse::<i16>().ok().filter(|_| is_signed)) {
        (0, _) => (0, 0),
        (2 | 3, Some(hours)) => (hours, 0),
        (5, Some(digits)) => (digits / 100, digits % 100),
        _ => return None,
    };
    let time = Time::new(hour, minute, seconds as i8, (seconds.fract() * 1e9) as i32).ok()?;
    Some((time, f64::from(hours * 60 + minutes) * 60.0))
}

/// The date if the month comes first, and if the day does.
fn calendar(text: &str) -> Option<[Option<Date>; 2]> {
    let named = |names: &[&str], word: &str| {
        names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
    };
    let words = text.split(|c: char| !c.is_alphanumeric());
    let words =
        words.filter(|&word| !word.is_empty() && word != "at" && named(&WEEKDAYS, word).is_none());
    let [first, second, third] = words.collect_array()?;
    let date = |year: &str, month: &str, day: &str| {
        let year = match (year.len(), year.parse::<i16>().ok()?) {
            (2, year @ FIRST_OLD_YEAR..) => 1900 + year,
            (2, year) => 2000 + year,
            (4, year) => year,
            _ => return None,
        };
        let month =
            named(&MONTHS, month).map(|index| index as i8 + 1).or_else(|| month.parse().ok())?;
        let day = ["st", "nd", "rd", "th"]
            .iter()
            .find_map(|ending| day.strip_suffix(ending))
            .unwrap_or(day);
        Date::new(year, month, day.parse().ok()?).ok()
    };
    let (month_first, day_first) = (date(third, first, second), date(third, second, first));
    let has_month_name = [first, second].iter().any(|word| named(&MONTHS, word).is_some());
    Some(match () {
        () if first.len() == 4 && first.parse::<u16>().is_ok() => [date(first, second, third); 2],
        () if has_month_name => [month_first.or(day_first); 2],
        // Nobody who puts the month first writes points.
        () if text.contains('.') => [day_first; 2],
        () => [month_first, day_first],
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_the_same_moment() {
        // `date -u -d '2005-06-21 22:54' +%s`
        let moment = Some(1_119_394_440.0);
        for cell in [
            "2005-06-21T22:54:00Z",
            "2005-06-21 22:54",
            "2005-06-22T00:54:00+02:00",
            "2005-06-21 17:24:00 -0530",
            "2005-06-21 22:54:00.000 UTC",
            "2005/6/21 22:54",
            "21.06.2005 22:54:00",
            "21-Jun-05 22:54",
            "June 21st, 2005 at 10:54 p.m.",
            "Tue, 21 Jun 2005 22:54:00 GMT",
        ] {
            assert_eq!(unix_seconds(cell), [moment; 2], "{cell}");
        }
        assert_eq!(unix_seconds("6/21/2005 10:54 PM"), [moment, None]);
        assert_eq!(unix_seconds("21/06/05 22:54"), [None, moment]);
        assert_eq!(unix_seconds("1/2/1970 12:00 AM"), [Some(86_400.0), Some(31.0 * 86_400.0)]);
        for cell in ["2005-02-30", "10:54", "6/21/2005 25:00", "6/21/2005 10:54 EST", "é:é", "1/2"]
        {
            assert_eq!(unix_seconds(cell), [None; 2], "{cell}");
        }
    }
}
