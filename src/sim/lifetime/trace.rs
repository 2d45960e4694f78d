//! The outages of real machines, tidied for replay.

use serde::Serialize;

/// One machine's time away, in seconds from the start of the trace.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outage {
    /// When it went down.
    pub start_seconds: f64,
    /// When it was back; infinite if it never was.
    pub end_seconds: f64,
    /// Whether its data was destroyed, however soon it was back.
    pub is_permanent: bool,
}

/// Each machine's outages, in order and apart from one another.
#[derive(Debug, Clone, PartialEq)]
pub struct Trace {
    outages: Vec<Vec<Outage>>,
    summary: TraceSummary,
}

/// What a trace holds, and what had to be done to it.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TraceSummary {
    /// The machines that it names.
    pub nodes: usize,
    /// The further machines that never failed.
    pub never_failed: usize,
    /// The time that it covers.
    pub span_seconds: f64,
    /// Its outages, after merging.
    pub outages: u64,
    /// Those of them that destroyed the data at once.
    pub permanent: u64,
    /// Those of them that never end.
    pub unended: u64,
    /// Outages that overlapped or touched an earlier one, and were joined to it.
    pub merged: u64,
    /// The rows of data read.
    pub rows: u64,
    /// The rows left out: the sum of `skipped`.
    pub rows_skipped: u64,
    /// Why they were left out.
    pub skipped: Skipped,
}

/// Rows of a trace that were left out, by cause.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// It names no machine.
    pub blank_node: u64,
    /// It has no time, or no event.
    pub incomplete: u64,
    /// It repeats another.
    pub duplicate: u64,
    /// The outage ends when it starts.
    pub zero_length: u64,
    /// The outage ends before it starts.
    pub backwards: u64,
    /// A machine comes back that was not down.
    pub unmatched: u64,
}

impl Trace {
    /// A trace of `span_seconds` with a list of outages per machine, in any order, and
    /// `never_failed` more machines. Outages that overlap are merged, and empty ones skipped.
    pub fn new(outages: Vec<Vec<Outage>>, never_failed: usize, span_seconds: f64) -> Self {
        let rows = outages.iter().map(|outages| outages.len() as u64).sum();
        let read = TraceSummary { never_failed, span_seconds, rows, ..TraceSummary::default() };
        Self::tidied(outages, read)
    }

    /// As [`Self::new`], adding to the counts of whatever read the rows.
    pub(crate) fn tidied(mut outages: Vec<Vec<Outage>>, mut summary: TraceSummary) -> Self {
        outages.iter_mut().for_each(|outages| tidy(outages, &mut summary));
        let Skipped { blank_node, incomplete, duplicate, zero_length, backwards, unmatched } =
            summary.skipped;
        summary.rows_skipped =
            blank_node + incomplete + duplicate + zero_length + backwards + unmatched;
        summary.nodes = outages.len();
        for outage in outages.iter().flatten() {
            summary.outages += 1;
            summary.permanent += u64::from(outage.is_permanent);
            summary.unended += u64::from(outage.end_seconds.is_infinite());
        }
        // So that neither the machines' names nor the order of the rows changes a result.
        let bits = |outage: &Outage| {
            (outage.start_seconds.to_bits(), outage.end_seconds.to_bits(), outage.is_permanent)
        };
        outages.sort_by(|a, b| a.iter().map(bits).cmp(b.iter().map(bits)));
        Self { outages, summary }
    }

    /// What it holds, and what had to be done to it.
    pub fn summary(&self) -> &TraceSummary {
        &self.summary
    }

    pub(crate) fn span_seconds(&self) -> f64 {
        self.summary.span_seconds
    }

    pub(super) fn machines(&self) -> usize {
        self.outages.len().saturating_add(self.summary.never_failed)
    }

    /// The outage that `machine` is in at `now`, or else its next.
    pub(super) fn outage_from(&self, machine: usize, now: f64) -> Option<Outage> {
        let outages = self.outages.get(machine)?;
        outages.get(outages.partition_point(|outage| outage.end_seconds <= now)).copied()
    }

    /// The first moment from `now` on at which `machine` is up.
    pub(super) fn up_at(&self, machine: usize, now: f64) -> f64 {
        let current = self.outage_from(machine, now).filter(|outage| outage.start_seconds <= now);
        current.map_or(now, |outage| outage.end_seconds)
    }
}

fn tidy(outages: &mut Vec<Outage>, summary: &mut TraceSummary) {
    outages.retain(|outage| {
        let length = outage.end_seconds - outage.start_seconds;
        // A disk swapped within one tick of the log's clock has still lost its data.
        let is_kept = length > 0.0 || (length == 0.0 && outage.is_permanent);
        let skipped = &mut summary.skipped;
        *(if length == 0.0 { &mut skipped.zero_length } else { &mut skipped.backwards }) +=
            u64::from(!is_kept);
        is_kept
    });
    outages.sort_by(|a, b| {
        let by_time = a
            .start_seconds
            .total_cmp(&b.start_seconds)
            .then(a.end_seconds.total_cmp(&b.end_seconds));
        by_time.then(a.is_permanent.cmp(&b.is_permanent))
    });
    let listed = outages.len();
    outages.dedup();
    summary.skipped.duplicate += (listed - outages.len()) as u64;
    outages.dedup_by(|later, earlier| {
        let overlaps = later.start_seconds <= earlier.end_seconds;
        if overlaps {
            earlier.end_seconds = earlier.end_seconds.max(later.end_seconds);
            earlier.is_permanent |= later.is_permanent;
            summary.merged += 1;
        }
        overlaps
    });
}
