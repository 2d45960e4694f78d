//! From rows to each machine's outages.

use itertools::Itertools;

use super::Section;
use super::rows::{Row, Rows};
use super::times::{Clock, Conventions};
use crate::scenario::units::DAY_SECONDS;
use crate::sim::lifetime::{MAX_DURATION_SECONDS, Outage, Trace, TraceSummary};

/// A machine goes down or comes up. At one instant, going down sorts first.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
struct Event {
    seconds: f64,
    is_up: bool,
    is_permanent: bool,
}

pub(super) fn assemble(rows: Rows, section: &Section) -> Result<Trace, String> {
    let unit_seconds = section.conventions.unit_seconds.or(rows.columns.unit_seconds);
    let starts = rows.kept.iter().map(|row| row.start);
    let clock = rows.evidence.clock(Conventions { unit_seconds, ..section.conventions }, starts)?;
    let (origin, last) = extent(&rows.kept, clock).ok_or_else(|| no_outages(rows.count))?;
    // To the millisecond, so that one time written in two units is the same time.
    let since_origin = |seconds: f64| ((seconds - origin) * 1e3).round() / 1e3;
    let mut summary = TraceSummary {
        never_failed: section.never_failed,
        span_seconds: span_seconds(since_origin(last), section.span_seconds)?,
        rows: rows.count,
        skipped: rows.skipped,
        ..TraceSummary::default()
    };
    let mut outages = vec![Vec::new(); rows.machines.len()];
    let mut events = vec![Vec::new(); rows.machines.len()];
    for &Row { machine, start, end, is_up, is_permanent } in &rows.kept {
        let seconds = since_origin(clock.seconds(start));
        if rows.columns.end.is_none() {
            events[machine].push(Event { seconds, is_up, is_permanent });
        } else if !is_up {
            let end_seconds = end.map_or(f64::INFINITY, |end| since_origin(clock.seconds(end)));
            outages[machine].push(Outage { start_seconds: seconds, end_seconds, is_permanent });
        }
    }
    for (outages, events) in outages.iter_mut().zip(events) {
        outages.extend(pair_up(events, &mut summary));
    }
    let trace = Trace::tidied(outages, summary);
    if trace.summary().outages == 0 { Err(no_outages(rows.count)) } else { Ok(trace) }
}

fn no_outages(rows: u64) -> String {
    format!(
        "none of the {rows} rows is an outage of a named machine; check the file, and which columns are read"
    )
}

/// The first and last time of the rows that count.
fn extent(rows: &[Row], clock: Clock) -> Option<(f64, f64)> {
    let times = rows.iter().filter_map(|row| {
        let (start, end) = (clock.seconds(row.start), row.end.map(|end| clock.seconds(end)));
        let counts = end.is_none_or(|end| end > start || (end == start && row.is_permanent));
        counts.then(|| [start, end.unwrap_or(start)])
    });
    let (first, last) = times.flatten().minmax().into_option()?;
    // A count that starts near 0 was started when the watching was.
    let starts_at_zero = clock.is_relative && first > 0.0 && first < last - first;
    Some((if starts_at_zero { 0.0 } else { first }, last))
}

fn span_seconds(seen_seconds: f64, given_seconds: Option<f64>) -> Result<f64, String> {
    match given_seconds {
        _ if !(..=MAX_DURATION_SECONDS).contains(&seen_seconds) => {
            Err("the times cover more than 10,000 years; check `time_unit`".to_owned())
        }
        Some(given) if given < seen_seconds => Err(format!(
            "the times cover {:.3} days, which is more than `span`; raise it, or shorten `duration` in its place",
            seen_seconds / DAY_SECONDS
        )),
        None if seen_seconds == 0.0 => Err(
            "everything happens at one instant; say how long the machines were watched as `span`"
                .to_owned(),
        ),
        _ => Ok(given_seconds.unwrap_or(seen_seconds)),
    }
}

/// One machine's outages. Where its downs and ups balance they are faults that may overlap, and it
/// is up when all have ended. Otherwise they are reports of its state, and the latest is believed.
fn pair_up(mut events: Vec<Event>, summary: &mut TraceSummary) -> Vec<Outage> {
    events.sort_by(|a, b| a.partial_cmp(b).expect("times are numbers"));
    let listed = events.len();
    events.dedup();
    summary.skipped.duplicate += (listed - events.len()) as u64;
    let max_faults = if is_balanced(&events) { usize::MAX } else { 1 };
    let (mut outages, mut faults) = (Vec::<Outage>::new(), 0);
    for instant in events.chunk_by(|a, b| a.seconds == b.seconds) {
        for &Event { seconds, is_up, is_permanent } in instant {
            match (outages.last_mut().filter(|_| faults > 0), is_up) {
                (None, true) => summary.skipped.unmatched += 1,
                (None, false) => {
                    faults = 1;
                    outages.push(Outage {
                        start_seconds: seconds,
                        end_seconds: f64::INFINITY,
                        is_permanent,
                    });
                }
                (Some(outage), _) => {
                    faults = if is_up { faults - 1 } else { faults + 1 };
                    summary.merged += u64::from(!is_up);
                    outage.is_permanent |= is_permanent;
                    outage.end_seconds = if faults == 0 { seconds } else { f64::INFINITY };
                }
            }
        }
        faults = faults.min(max_faults);
    }
    // The trace counts each of these once when it drops them, and here they are two rows.
    let is_empty =
        |outage: &&Outage| outage.end_seconds == outage.start_seconds && !outage.is_permanent;
    summary.skipped.zero_length += outages.iter().filter(is_empty).count() as u64;
    outages
}

/// Whether each down has an up of its own, leaving aside ups at the start and downs at the end.
fn is_balanced(events: &[Event]) -> bool {
    let through_last_up = events.iter().rposition(|event| event.is_up).map_or(0, |last| last + 1);
    let mut inner = events[..through_last_up].iter().skip_while(|event| event.is_up);
    let open =
        inner.try_fold(
            0usize,
            |faults, event| if event.is_up { faults.checked_sub(1) } else { Some(faults + 1) },
        );
    open == Some(0)
}
