//! What a code is called in a report.

use crate::code::{Description, Lrc};
use crate::study::Assessment;

pub(super) fn label(assessment: &Assessment) -> String {
    named(&assessment.name, assessment.code)
}

pub(super) fn named(name: &str, code: Description) -> String {
    match (code.lrc, code.alpha) {
        (Some(Lrc { data, groups, global }), _) => format!("{name} ({data},{groups},{global})"),
        (None, Some(alpha)) => format!("{name} (α = {alpha})"),
        (None, None) => name.to_owned(),
    }
}
