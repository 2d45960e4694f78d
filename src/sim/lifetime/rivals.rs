//! Lays each scheme out on the same hardware and with the same data, so that the comparison is
//! fair.

use std::cmp::Reverse;
use std::sync::Arc;

use itertools::Itertools;
use serde::Serialize;

use super::code::Code;
use super::history::Site;
use super::{Scheme, Settings};
use crate::code::{Construction, Kind, Parameters};
use crate::gf::Field;
use crate::repair::{Mode, Planner, RANDOM_LEAST_READS, Reads};
use crate::sim::SimError;
use crate::system::{NodeId, System};

/// Bytes that differ by less than this share are the same, but for rounding.
const ROUNDING: f64 = 1e-9;

/// A rival that the disks cannot hold.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its name.
    pub name: String,
    /// What it lacks.
    pub reason: String,
}

/// The schemes of a study.
pub(super) struct Lineup<'a> {
    /// The planner's code, then those of its rivals that the disks can hold.
    pub codes: Vec<Code<'a>>,
    pub left_out: Vec<LeftOut>,
}

/// It is an error if the planner's own code does not fit the disks, or a rival cannot be built.
pub(super) fn lay_out<'a>(
    planner: &Planner,
    settings: &'a Settings,
    site: &'a Site,
) -> Result<Lineup<'a>, SimError> {
    let first = Code::planned(planner, settings, site);
    if let Some(cause) = lack_of_disk(&first) {
        let message = format!(
            "the data does not fit: it {cause}; lower `lifetime.data`, or plan with `regensim design`"
        );
        return Err(SimError::Setting { key: "lifetime.data", message });
    }
    let asked = settings.rivals_on.as_ref().unwrap_or(planner.system());
    let mut rivals = Vec::new();
    for &scheme in settings.compare.iter().unique() {
        if scheme != first.scheme {
            rivals.push(built_in_rival(scheme, &first, planner, asked)?);
        }
    }
    for code in &settings.codes {
        let n = code.system().n();
        if n != asked.n() {
            return Err(refusal(format!("`{}` has {n} nodes, not {}", code.name(), asked.n())));
        }
        let exact = Planner::exact(Arc::clone(code)).with_kernel(planner.kernel());
        rivals.push(Code::planned(&exact, settings, site));
    }
    if settings.compares_least_reads {
        let stars = &asked.as_star();
        let random = Planner::new_with(Reads::Least, Field::BYTE, stars, None, Mode::Certified)?;
        let code = Code::planned(&random.with_kernel(planner.kernel()), settings, site);
        rivals.push(Code { label: RANDOM_LEAST_READS.to_owned(), ..code });
    }
    let (mut codes, mut left_out) = (vec![first], Vec::new());
    for mut rival in rivals {
        if codes.iter().any(|code| code.label == rival.label) {
            rival.label = format!("{} ({})", rival.label, codes.len() + 1);
        }
        match lack_of_disk(&rival) {
            Some(reason) => left_out.push(LeftOut { name: rival.label, reason }),
            None => codes.push(rival),
        }
    }
    Ok(Lineup { codes, left_out })
}

/// Builds `scheme` for the n, k and d of `asked`. `first` is the code of `planner`.
fn built_in_rival<'a>(
    scheme: Scheme,
    first: &Code<'a>,
    planner: &Planner,
    asked: &System,
) -> Result<Code<'a>, SimError> {
    let (settings, site, kernel) = (first.settings, first.site, planner.kernel());
    let construction = match scheme {
        Scheme::ReedSolomon => return Ok(reed_solomon(planner, asked, settings, site)),
        Scheme::Replication => return Ok(replication(first, asked)),
        Scheme::NetworkCoding => {
            let reads = planner.code().reads;
            let random = Planner::new_with(reads, Field::BYTE, asked, None, Mode::Certified)?;
            return Ok(Code::planned(&random.with_kernel(kernel), settings, site));
        }
        _ => {
            let parameters = Parameters { lrc: settings.lrc, alpha: settings.less_alpha };
            Construction::sure_to_decode(scheme.kind(), parameters, asked)
        }
    };
    let code = construction.map_err(|error| refusal(error.to_string()))?.build(kernel);
    Ok(Code::planned(&Planner::exact(code).with_kernel(kernel), settings, site))
}

fn refusal(message: String) -> SimError {
    SimError::Setting { key: "lifetime.compare", message }
}

/// An MDS code with the same α on each node. Random coding may by default store a few symbols less
/// than the capacity, as slack for its draws. An MDS code needs no slack, so it gets those back.
fn reed_solomon<'a>(
    planner: &Planner,
    asked: &System,
    settings: &'a Settings,
    site: &'a Site,
) -> Code<'a> {
    let (shares, floors) =
        (asked.ids().map(|node| asked.alpha(node)).collect_vec(), planner.floors());
    let symbols = match planner.file_symbols() as u64 {
        _ if planner.code().kind != Kind::Random => u64::MAX,
        symbols if symbols == floors.default_symbols() => floors.full_symbols(),
        symbols => symbols,
    };
    let symbols = symbols.min(shares.iter().k_smallest(asked.k()).sum()).max(1);
    Code::mds(Scheme::ReedSolomon, shares, symbols, settings, site)
}

/// Copies on the largest nodes, spread over racks if racks are modelled. No copy is larger than
/// the room on its node, so larger data takes several groups of such nodes.
fn replication<'a>(first: &Code<'a>, asked: &System) -> Code<'a> {
    let (settings, site) = (first.settings, first.site);
    let largest_first =
        asked.ids().sorted_by_key(|&node| Reverse(room_bytes(first, node) as u128)).collect_vec();
    // How many larger nodes share this one's rack. Sorting by it takes one node of each rack first.
    let before_in_rack = |place: usize| {
        let rack = site.rack_of(largest_first[place]);
        if rack.is_none() || settings.racks.is_none() {
            return 0;
        }
        largest_first[..place].iter().filter(|&&other| site.rack_of(other) == rack).count()
    };
    let places = (0..asked.n()).filter(|&place| room_bytes(first, largest_first[place]) > 0.0);
    let members = places.sorted_by_key(|&place| before_in_rack(place)).take(settings.copies);
    let members = members.map(|place| largest_first[place]).collect_vec();
    let room = members.iter().map(|&node| room_bytes(first, node)).fold(f64::INFINITY, f64::min);
    let shares = asked.ids().map(|node| members.contains(&node).into()).collect();
    Code {
        groups: (settings.data_bytes as f64 / room * (1.0 - ROUNDING)).ceil().max(1.0) as u64,
        // Waiting for more than this would be waiting for the loss.
        lazy: settings.lazy.min(members.len().saturating_sub(1)).max(1),
        ..Code::mds(Scheme::Replication, shares, 1, settings, site)
    }
}

/// What a rival may store on `node`: its disk if that is known, and else what the first scheme
/// stores there.
fn room_bytes(first: &Code<'_>, node: NodeId) -> f64 {
    let disk = first.settings.nodes[node.index()].disk_bytes;
    disk.map_or(first.bytes(first.share(node)), |bytes| bytes as f64)
}

/// The nodes on which `code` stores more than `first` does, with no disk known to hold it.
pub(super) fn overfull_nodes(code: &Code<'_>, first: &Code<'_>) -> Vec<NodeId> {
    let is_overfull =
        |&node: &NodeId| code.bytes(code.share(node)) * (1.0 - ROUNDING) > room_bytes(first, node);
    code.members.iter().copied().filter(is_overfull).collect()
}

/// What `code` lacks of the disks that are known, if anything.
fn lack_of_disk(code: &Code<'_>) -> Option<String> {
    let disks = || code.settings.nodes.iter().map(|node| node.disk_bytes);
    let size = |bytes: f64| bytesize::ByteSize(bytes as u64).display().si();
    let needed = |node| code.bytes(code.share(node)) * (1.0 - ROUNDING);
    let too_small = disks().zip((0..).map(NodeId::from_index)).find_map(|(disk, node)| {
        let disk = disk.filter(|&disk| needed(node) > disk as f64)?;
        Some(format!(
            "needs {} on node {node}, which has {}",
            size(code.bytes(code.share(node))),
            size(disk as f64)
        ))
    });
    let (machines, each) =
        (code.groups * code.members.len() as u64, needed(*code.members.first()?));
    let able = disks().filter(|disk| disk.is_none_or(|disk| disk as f64 >= each)).count() as u64;
    let is_short = code.groups > 1 && disks().all(|disk| disk.is_some()) && machines > able;
    too_small.or_else(|| {
        is_short.then(|| {
            format!(
                "needs {machines} disks of {}, and there are {able}",
                size(each / (1.0 - ROUNDING))
            )
        })
    })
}
