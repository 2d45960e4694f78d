//! What repairs with least reads really read, measured on a seeded history of random failures.
//!
//! How often a helper must widen depends on the coefficients, so an outline cannot say. Whatever
//! counts by outlines takes the mean from here.

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::planner::Strategy;
use super::{HelperPolicy, Planner, Reads};
use crate::progress;

/// What results call random coding with least reads, where it stands beside other codes.
pub(crate) const RANDOM_LEAST_READS: &str = "random-least-reads";

const MAX_REPAIRS: u64 = 300;
/// Multiply-accumulates that a sample may cost: some seconds at most.
const MAX_WORK: f64 = (1u64 << 36) as f64;

/// The means of a sample of repairs with least reads.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SampledReads {
    /// The repairs in the sample. It is 0 where they would take too long, and the figures are then
    /// the least that they can be.
    pub repairs: u64,
    /// How their helpers were chosen.
    pub helpers: HelperPolicy,
    /// The symbols that helpers read for each that they sent.
    pub read_per_sent: f64,
    /// The runs of adjacent symbols that a helper read, if it read any.
    pub seeks_per_helper: f64,
}

impl Planner {
    /// `None` unless this is a random code with least reads.
    pub(crate) fn sample_reads(&self, policy: HelperPolicy, seed: u64) -> Option<SampledReads> {
        let Strategy::Random(random) = &self.strategy else { return None };
        if random.reads() == Reads::All {
            return None;
        }
        let least =
            SampledReads { repairs: 0, helpers: policy, read_per_sent: 1.0, seeks_per_helper: 1.0 };
        // Where only a sample of the floors is checked, no sample shows what all of them need.
        let Some(floors) = random.floors.most_through_a_node() else { return Some(least) };
        let work = random.floors.sizing.work(self.field(), self.file_symbols(), floors as f64);
        let max_checks = (MAX_WORK / work) as u64;
        // The placement takes n checks. The first n repairs are not counted, as they draw on nodes
        // that are still independent and so seldom widen. At least n more must be.
        let n = self.system().n() as u64;
        if max_checks < 3 * n {
            return Some(least);
        }

        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let placement = self.place(rng);
        let (mut holdings, mut standing) = (placement.holdings, placement.standing);
        let nodes = holdings.live();
        let (mut sent, mut read, mut seeks, mut senders) = (0, 0, 0, 0);
        let (mut made, mut checks) = (0, n);
        while made < n + MAX_REPAIRS && checks < max_checks {
            progress::checkpoint();
            let node = *nodes.choose(rng).expect("a system has nodes");
            let sources = self.sources(policy, node, &nodes, rng);
            let repair = self.after(standing).repair(&holdings, node, &sources, rng);
            let repair = repair.expect("every other node is live");
            standing = standing.and(repair.standing);
            holdings.install(&repair);
            made += 1;
            checks += repair.draws.helpers;
            if made <= n {
                continue;
            }
            for helper in repair.plan.helpers().iter().filter(|it| it.symbols_sent() > 0) {
                sent += helper.symbols_sent();
                read += helper.symbols_read();
                seeks += helper.matrix().used_column_runs().len();
                senders += 1;
            }
        }
        if sent == 0 || made < 2 * n {
            return Some(least);
        }
        Some(SampledReads {
            repairs: made - n,
            helpers: policy,
            read_per_sent: read as f64 / sent as f64,
            seeks_per_helper: seeks as f64 / f64::from(senders),
        })
    }
}
