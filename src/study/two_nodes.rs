//! What it costs to repair two nodes that are lost at once.
//!
//! Each pair takes the cheapest of three ways. Its nodes are repaired one after the other. Or one
//! newcomer gathers what the helpers of both repairs would send, or else the whole file, and passes the
//! other its symbols. A scheme that was designed for two nodes may do better.

use itertools::Itertools;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use crate::progress;
use crate::repair::{HelperPolicy, Planner, Sources};
use crate::system::NodeId;

/// Multiply-accumulates that all pairs may cost, if each took an elimination of the whole file.
const WORK: usize = 1 << 41;
const MAX_PAIRS: usize = 500;

/// The repair of two nodes at once, over the pairs of nodes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TwoNodes {
    /// Bytes sent per byte rebuilt, those from one newcomer to the other among them.
    pub download_ratio: f64,
    /// The pairs that it is the mean of.
    pub pairs: usize,
    /// Whether those were all the pairs, not a sample.
    pub exhaustive: bool,
}

impl TwoNodes {
    /// For a code that survives any two losses.
    pub(super) fn of(planner: &Planner, seed: u64) -> Self {
        let (system, rng) = (planner.system(), &mut ChaCha8Rng::seed_from_u64(seed));
        let all = system.ids().array_combinations::<2>().collect_vec();
        let most = if planner.code().exact {
            (WORK / planner.file_symbols().pow(3)).min(MAX_PAIRS)
        } else {
            MAX_PAIRS
        };
        let pairs = all.sample(rng, most).copied().sorted().collect_vec();
        let sent: f64 = pairs.iter().map(|&pair| symbols_sent(planner, pair, rng)).sum();
        let rebuilt: u64 = pairs.iter().flatten().map(|&node| system.alpha(node)).sum();
        Self {
            download_ratio: sent / rebuilt.max(1) as f64,
            pairs: pairs.len(),
            exhaustive: pairs.len() == all.len(),
        }
    }
}

fn symbols_sent(planner: &Planner, [a, b]: [NodeId; 2], rng: &mut ChaCha8Rng) -> f64 {
    progress::checkpoint();
    let (system, whole_file) = (planner.system(), planner.file_symbols() as f64);
    let mut alone = |node, absent: Option<NodeId>| {
        let up = system.ids().filter(|&other| Some(other) != absent).collect_vec();
        let outline = match planner.sources(HelperPolicy::LEAST_TRAFFIC, node, &up, rng) {
            Sources::Helpers(helpers) => planner.outline(node, &helpers),
            Sources::Fallback(_) => None,
        };
        outline.map_or(whole_file, |outline| outline.sent_symbols())
    };
    let in_turn = (alone(a, Some(b)) + alone(b, None)).min(alone(b, Some(a)) + alone(a, None));
    let gathered =
        planner.exact_code().and_then(|code| code.joint_download([a, b], planner.kernel()));
    let passed_on = system.alpha(a).min(system.alpha(b)) as f64;
    in_turn.min(gathered.map_or(whole_file, |symbols| symbols as f64) + passed_on)
}
