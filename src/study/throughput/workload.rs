//! What a benchmark measures, and why it may give no figures.

use bytes::Bytes;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::repair::{Mode, PlanError, Planner};
use crate::sim::{MAX_STORED_BYTES, Purpose, SimError, Streams};
use crate::system::System;

/// (n, k, α) with d = n − 1 and β = 1, all at the least storage.
const STANDARD_SHAPES: [(usize, usize, u64); 3] = [(6, 4, 2), (10, 5, 5), (14, 10, 4)];
const STANDARD_FILE_BYTES: usize = 1 << 20;
/// Each random row beyond B makes too little rank q times rarer. Together they make it 2^-64.
const SPARE_BITS: u32 = 64;

/// A system and a file size to measure.
#[derive(Debug, Clone)]
pub struct Workload {
    pub(super) planner: Planner,
    file_bytes: usize,
}

impl Workload {
    /// The planner's system and B, on a file of `file_bytes`.
    pub fn new(planner: &Planner, file_bytes: usize) -> Self {
        Self { planner: planner.clone(), file_bytes }
    }

    /// (6,4,5), (10,5,9) and (14,10,13) at the least storage, each on a file of 1 MiB.
    pub fn standard() -> Vec<Self> {
        let workload = |(n, k, alpha)| {
            let planner =
                Planner::new(&System::uniform(n, k, n - 1, alpha, 1).ok()?, None, Mode::Blind)
                    .ok()?;
            Some(Self { planner, file_bytes: STANDARD_FILE_BYTES })
        };
        STANDARD_SHAPES.into_iter().filter_map(workload).collect()
    }

    pub(super) fn spare_symbols(&self) -> usize {
        SPARE_BITS.div_ceil(self.planner.field().bits()) as usize
    }

    /// The file, and the generator that it was drawn from, unless the workload cannot be timed.
    pub(super) fn file(&self) -> Result<(Bytes, ChaCha8Rng), SimError> {
        let refusal = |error: PlanError| SimError::Setting {
            key: "repair.shape",
            message: error.to_string(),
        };
        self.planner.require_stars("`bench` times repair").map_err(refusal)?;
        let (system, file_symbols) = (self.planner.system(), self.planner.file_symbols());
        let held_symbols =
            3 * system.total_alpha() + 3 * (file_symbols + self.spare_symbols()) as u64;
        let held_bytes = held_symbols.saturating_mul(self.file_bytes.div_ceil(file_symbols) as u64);
        if !(1..=MAX_STORED_BYTES).contains(&held_bytes) {
            let limit = bytesize::ByteSize(MAX_STORED_BYTES);
            let message = format!(
                "a benchmark needs a file that is not empty and codes within {limit}; change its size"
            );
            return Err(SimError::Setting { key: "file", message });
        }
        let (mut file, mut rng) =
            (vec![0; self.file_bytes], Streams::new(1, 0).rng(Purpose::Payload));
        rng.fill_bytes(&mut file);
        Ok((file.into(), rng))
    }
}

/// Why a benchmark gave no figures.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ThroughputError {
    /// The workload cannot be coded.
    #[error(transparent)]
    Workload(#[from] SimError),
    /// What was timed is not the right answer.
    #[error(
        "the {0} kernel gave wrong bytes; try the portable kernel, and report this with the CPU's model"
    )]
    WrongBytes(&'static str),
}

pub(super) fn shape_name(system: &System) -> String {
    format!("({},{},{})", system.n(), system.k(), system.d())
}
