//! In words: what least reads would save, and how a figure for them was had.

use super::words::counted;
use crate::code::Description;
use crate::gf::Field;
use crate::repair::{Guarantee, HelperPolicy, Reads, SampledReads};

/// From so many bytes read for each that is sent, a result points to least reads.
const FAR_MORE: f64 = 1.5;
/// From so many, least reads in a small field point to a larger one.
const ABOVE_LEAST: f64 = 1.01;

/// Whether helpers read so much more than they sent that a result should say how to read less.
pub(super) fn is_far_more(read_bytes: f64, sent_bytes: f64) -> bool {
    sent_bytes > 0.0 && read_bytes >= FAR_MORE * sent_bytes
}

/// The setting that would let the helpers of a random code read less, if there is one.
pub(super) fn advice(
    code: Description,
    guarantee: Guarantee,
    read_bytes: f64,
    sent_bytes: f64,
) -> Option<String> {
    if code.exact || sent_bytes <= 0.0 {
        return None;
    }
    let ratio = read_bytes / sent_bytes;
    match code.reads {
        Reads::All if is_far_more(read_bytes, sent_bytes) => Some(format!(
            "Helpers read {ratio:.1} times as much as they send, since each mixes all that it stores. With --reads least they read little more than they send.{}",
            caveat(guarantee)
        )),
        Reads::Least if ratio >= ABOVE_LEAST && code.field <= Field::BYTE => Some(format!(
            "Helpers read {ratio:.2} symbols for each that they send. In {} some of that may be to mend unlucky coefficients, which a larger --field-bits makes rare.",
            code.field
        )),
        Reads::All | Reads::Least => None,
    }
}

/// What must go with advice to use least reads, in a result that has this `guarantee`.
pub(super) fn caveat(guarantee: Guarantee) -> &'static str {
    if guarantee == Guarantee::Certified {
        ""
    } else {
        " But least reads are safe only where every repair is certified, and this result is not."
    }
}

/// Where a figure for least reads comes from.
pub(super) fn sampled(sample: SampledReads) -> String {
    if sample.repairs == 0 {
        return "Least reads are counted as equal to what is sent. That is a lower bound: the sets of nodes are too many here to sample how much more a repair must read.".to_owned();
    }
    let helpers = match sample.helpers {
        HelperPolicy::Random => "random helpers",
        HelperPolicy::Fastest => "the helpers that send most",
        HelperPolicy::Slowest => "the helpers that send least",
        HelperPolicy::Nearest => "the helpers that send least across racks",
    };
    format!(
        "Least reads are counted as {:.3} symbols for each that is sent, the mean of a sample of {} from {helpers}.",
        sample.read_per_sent,
        counted(sample.repairs, "repair")
    )
}
