//! What a run measured.

use serde::Serialize;

use super::{Attack, Collectors, Order, Secrecy};
use crate::code::{Check, Description};
use crate::repair::{Assurance, Draws, HelperPolicy, Mode, Obstacle};
use crate::system::{NodeId, Shape, System};

/// What happened in a run, beside the capacity. All but `timing` follows from settings and seed.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RunResult {
    /// C in symbols, or `None` where it is out of reach.
    pub capacity: Option<u64>,
    /// B, the symbols that the file was cut into.
    pub file_symbols: usize,
    /// The B that is used when none is given.
    pub default_symbols: u64,
    /// What that is counted down from: the capacity, or a lower bound on it.
    #[serde(skip)]
    pub(crate) full_symbols: u64,
    /// Whether the field has no code on these nodes for more than `default_symbols`.
    #[serde(skip)]
    pub(crate) is_default_capped: bool,
    /// The most tight sets through one node, from which `default_symbols` follows.
    pub tight_sets: f64,
    /// The file's length.
    pub file_bytes: u64,
    /// The payload of one symbol.
    pub symbol_bytes: u64,
    /// What all nodes hold together.
    pub storage: Storage,
    /// Whether draws were checked.
    pub mode: Mode,
    /// How helpers were chosen where the failures did not name them.
    pub helpers: HelperPolicy,
    /// The form of the repairs.
    #[serde(skip_serializing_if = "Shape::is_star")]
    pub shape: Shape,
    /// How nodes failed after any script.
    pub order: Order,
    /// Repairs made. A graph is one, however many nodes it replaces.
    pub repairs: u64,
    /// Those of them that the script asked for.
    pub scripted_repairs: u64,
    /// Those of them that downloaded the whole file, because too few helpers were up.
    pub fallbacks: u64,
    /// Where a graph has several newcomers: how often one of them had not failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live_nodes_replaced: Option<u64>,
    /// True only if every floor was checked and held throughout.
    pub certified: bool,
    /// Why not, if not.
    pub uncertified: Option<Uncertified>,
    /// Draws over all repairs.
    pub draws: Draws,
    /// Rank checks: all collectors at first, then those that each repair touched.
    pub collectors: Collectors,
    /// The lowest rank of any collector checked.
    pub min_rank: usize,
    /// The repair after which a collector first could not decode; 0 is the first placement.
    pub first_undecodable_at: Option<u64>,
    /// The repair after which all nodes together could not decode.
    pub lost_at: Option<u64>,
    /// Decodes of the real bytes.
    pub decoded: Decodes,
    /// With an exact code: the repaired nodes, set against what they first held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rebuilt: Option<Rebuilt>,
    /// With an exact code: what the checker says of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
    /// Whether all nodes together gave the file back, byte for byte, after the last repair.
    /// False too if keys left no room to store it.
    pub restored: bool,
    /// The script's collectors.
    pub collections: Vec<Collection>,
    /// What repairs moved.
    pub traffic: Traffic,
    /// The lowest collector rank over the run, in at most some hundred spans.
    pub rank_history: Vec<RankSpan>,
    /// What the eavesdropper learnt, if there was one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secrecy: Option<Secrecy>,
    /// What the adversary achieved, if there was one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adversary: Option<Attack>,
    /// The system that was run.
    pub system: System,
    /// The code and its field.
    pub code: Description,
    /// Whether the run is certified, proved or sampled.
    #[serde(flatten)]
    pub assurance: Assurance,
    /// What depends on the clock or the CPU.
    pub timing: Timing,
}

/// What became of a run's file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Every collector that was checked could decode throughout, and the bytes came back.
    Survived,
    /// After this repair a collector could not decode, though all nodes together still can.
    Degraded {
        /// The repair; 0 is the first placement.
        at: u64,
    },
    /// After this repair not even all nodes together could decode.
    Lost {
        /// The repair; 0 is the first placement.
        at: u64,
    },
    /// Keys took every symbol, so there was no file.
    NothingStored,
    /// An adversary's lies got through, or could not be resolved.
    Corrupted,
}

/// A decode gave bytes that were not the file. That is no result, but a fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "a decode gave wrong bytes, which is a fault in regensim or in this machine; try the portable \
     kernel, and report this with the scenario"
)]
pub struct WrongBytes;

impl RunResult {
    /// Whether the run succeeded: only if this is `Ok(Verdict::Survived)`.
    ///
    /// # Errors
    ///
    /// If any decode gave wrong bytes with no adversary, in which case no figure is to be trusted.
    pub fn verdict(&self) -> Result<Verdict, WrongBytes> {
        // What she stores is hers to change.
        let is_rebuilt =
            self.adversary.is_some() || self.rebuilt.is_none_or(|it| it.matched == it.checked);
        Ok(match (self.lost_at, self.first_undecodable_at) {
            _ if self.adversary.as_ref().is_some_and(Attack::did_harm) => Verdict::Corrupted,
            _ if self.decoded.matched < self.decoded.checked || !is_rebuilt => {
                return Err(WrongBytes);
            }
            _ if self.storage.overhead.is_none() => Verdict::NothingStored,
            (Some(at), _) => Verdict::Lost { at },
            _ if !self.restored => Verdict::Lost { at: self.repairs },
            (None, Some(at)) => Verdict::Degraded { at },
            (None, None) => Verdict::Survived,
        })
    }
}

/// Why a run was not certified, and what would be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Uncertified {
    /// The cause.
    pub reason: Obstacle,
    /// A file size that can be certified, where the size is what stood in the way.
    pub symbols: Option<u64>,
}

/// Payload stored on all nodes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Storage {
    /// The sum of every α.
    pub symbols: u64,
    /// The same in bytes.
    pub bytes: u64,
    /// Stored symbols per symbol of file; `None` if keys leave the file no room.
    pub overhead: Option<f64>,
}

/// Attempts to decode the real bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Decodes {
    /// Decodes that gave a file, which was compared with the original.
    pub checked: u64,
    /// Those that were the same, byte for byte.
    pub matched: u64,
    /// Attempts that the decoder refused for too little rank.
    pub refused: u64,
}

/// The repairs of an exact code that gave a node its own rows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Rebuilt {
    /// How many did: all, unless the file was lost.
    pub checked: u64,
    /// Those that gave it its first bytes.
    pub matched: u64,
}

/// A collector that the script asked for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Collection {
    /// Repairs made before it.
    pub after_repairs: u64,
    /// The nodes it read.
    pub nodes: Vec<NodeId>,
    /// Their rank.
    pub rank: usize,
    /// Whether it got the file back, byte for byte.
    pub restored: bool,
}

/// What all repairs moved.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Symbols sent from one node to another.
    pub symbols: u64,
    /// Their payload.
    pub bytes: u64,
    /// Their coefficients, on top of the payload.
    pub coefficient_bytes: u64,
    /// Payload that helpers read from their disks.
    pub read_bytes: u64,
    /// Payload that downloading all B symbols for every node replaced would have moved.
    pub whole_file_bytes: u64,
    /// The same by node.
    pub nodes: Vec<NodeTraffic>,
    /// The payload that went from one rack to another, if the nodes have racks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cross_rack_bytes: Option<u64>,
    /// The rest of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub same_rack_bytes: Option<u64>,
    /// The payload by sender and receiver. It is left empty for stars.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<LinkTraffic>,
}

/// The payload that one node sent to another, or to a relay on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LinkTraffic {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// Over all repairs.
    pub bytes: u64,
}

/// One node's part in the [`Traffic`], in payload.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NodeTraffic {
    /// The node.
    pub node: NodeId,
    /// How often it was replaced.
    pub repairs: u64,
    /// Sent as a helper, as a relay or to another newcomer.
    pub sent_bytes: u64,
    /// Received as a newcomer or as a relay.
    pub received_bytes: u64,
}

/// The lowest rank among the collectors checked during a span of repairs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RankSpan {
    /// The span's last repair; 0 is the first placement.
    pub repair: u64,
    /// The lowest rank since the span before.
    pub min_rank: usize,
}

/// How an experiment was computed.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Timing {
    /// The kernel's name.
    pub kernel: &'static str,
    /// Time on the clock.
    pub seconds: f64,
}
