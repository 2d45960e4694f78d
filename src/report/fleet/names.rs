//! What the parts of a fleet's result are called in prose.

use crate::code::Kind;
use crate::fleet::{Bottleneck, Causes, SchemeResult};
use crate::study::columns::code_label;

/// Such as `Reed–Solomon 8+3` or `3 copies`.
pub(in crate::report) fn scheme_name(scheme: &SchemeResult) -> String {
    let (code, _) = scheme.name.split_once(' ').unwrap_or((&scheme.name, ""));
    match (scheme.code.kind, scheme.code.lrc) {
        (Kind::Custom, _) => scheme.name.clone(),
        (Kind::Replication, _) => format!("{} copies", scheme.n),
        (kind, Some(lrc)) => {
            format!("{} ({},{},{})", code_label(kind.name()), lrc.data, lrc.groups, lrc.global)
        }
        _ => {
            let stripe = format!("{}+{}", scheme.n - scheme.survives, scheme.survives);
            if scheme.name.contains('+') {
                scheme.name.replacen(code, code_label(code), 1)
            } else {
                format!("{} {stripe}", code_label(&scheme.name))
            }
        }
    }
}

pub(in crate::report) fn bottleneck(bottleneck: Bottleneck) -> &'static str {
    match bottleneck {
        Bottleneck::Disks => "disk speed",
        Bottleneck::Replacement => "the new disk's speed",
        Bottleneck::HostLinks => "host links",
        Bottleneck::RackUplinks => "rack uplinks",
        Bottleneck::RepairTime => "the fixed repair time",
        Bottleneck::NoSpareSpace => "no spare space",
    }
}

pub(in crate::report) fn causes(causes: Causes) -> [(&'static str, f64); 7] {
    [
        ("disk failures", causes.disk_failure),
        ("a disk away too long", causes.disk_outage),
        ("a host away too long", causes.host_outage),
        ("a host's failure", causes.host_failure),
        ("a rack away too long", causes.rack_outage),
        ("a rack's failure", causes.rack_failure),
        ("a burst", causes.burst),
    ]
}
