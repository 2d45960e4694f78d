//! Random streams that never overlap: one for each seed, trial and purpose.
//!
//! ChaCha8 is used as a counter-based generator, with those three as its key. So any trial can be
//! run alone and on any thread. It also gives common random numbers: two schemes with the same seed
//! meet the same failures, however many draws their repairs take.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// What a stream is drawn for. Each has its own, so a redraw never shifts a failure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Which nodes fail, and when.
    Failures = 0,
    /// Which nodes help.
    Helpers = 1,
    /// Coding coefficients.
    Coefficients = 2,
    /// The bytes of a made-up file.
    Payload = 3,
    /// The keys mixed into a secret.
    Keys = 4,
    /// Which collectors are checked, where not all can be.
    Collectors = 5,
    /// Which node lives the eavesdropper is tried on, where not all can be.
    Lives = 6,
    /// Where branches leave a history, and what happens to the machines in them.
    Branches = 7,
    /// The repairs made in those branches.
    BranchRepairs = 8,
    /// The precoder that spreads keys over an exact code.
    Precoder = 9,
    /// The adversary's nodes, and her lies.
    Lies = 10,
    /// The auditor's challenges.
    Challenges = 11,
    /// Which disks of a fleet each group lies on.
    Placement = 12,
    /// The hosts that single bursts take.
    Bursts = 13,
}

/// The source of all randomness in one trial.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Streams {
    seed: u64,
    trial: u64,
}

impl Streams {
    /// The streams of one trial. They do not depend on which thread or machine runs it.
    pub fn new(seed: u64, trial: u64) -> Self {
        Self { seed, trial }
    }

    /// The stream for one purpose, from its start.
    pub fn rng(self, purpose: Purpose) -> ChaCha8Rng {
        // Seed, trial and purpose are the cipher's key itself, so distinct triples cannot collide.
        let words = [self.seed, self.trial, purpose as u64, 0].map(u64::to_le_bytes);
        ChaCha8Rng::from_seed(bytemuck::cast(words))
    }
}
