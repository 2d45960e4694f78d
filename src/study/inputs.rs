//! The one way by which an experiment reads the files that its scenario names.
//!
//! Each reader here also enters what it read into the fingerprint, if one is being taken. So no
//! experiment lists its files, and none can leave one out. A hash is of the content as it was
//! understood, so that a file's place and encoding do not count.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;

use super::fingerprint::{Fingerprint, OWN_CODE, TRACE};
use crate::code::LinearCode;
use crate::fleet;
use crate::gf::Kernel;
use crate::repair::Planner;
use crate::scenario::{Scenario, ScenarioError, TraceCache};
use crate::sim::RunSettings;
use crate::sim::lifetime::{self, Trace};

/// A scenario key that names a file, or a section that says how one is read.
///
/// A sweep takes a new fingerprint wherever it varies such a key. Every input is recorded under one
/// of `FILE_KEYS`, so that a new reader cannot be unknown to sweeps.
#[derive(Clone, Copy, PartialEq)]
struct FileKey(&'static str);

const STORED_FILE_KEY: FileKey = FileKey("file.path");
const OWN_CODE_KEY: FileKey = FileKey("code.path");
const RIVALS_KEY: FileKey = FileKey("lifetime.compare");
const TRACE_KEY: FileKey = FileKey(TRACE_SECTION);
const FILE_KEYS: [FileKey; 6] = [
    STORED_FILE_KEY,
    OWN_CODE_KEY,
    RIVALS_KEY,
    TRACE_KEY,
    FileKey("fleet.inventory"),
    FileKey("fleet.map"),
];

pub(super) const TRACE_SECTION: &str = "lifetime.trace";

/// Whether setting this key can change which file is read, or how.
pub(super) fn changes_what_is_read(key: &str) -> bool {
    let is_within = |inner: &str, outer: &str| {
        inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    FILE_KEYS.iter().any(|FileKey(file_key)| is_within(key, file_key) || is_within(file_key, key))
}

/// The fingerprint of what was read with the scenario itself: its own code, if it has one.
pub(super) fn fingerprint_of_scenario(scenario: &Scenario) -> Fingerprint {
    let mut fingerprint = Fingerprint::empty();
    if let Some(code) = scenario.own_code() {
        fingerprint.add(OWN_CODE.to_owned(), code_hash(code).to_string(), scenario.own_code_path());
    }
    fingerprint
}

/// Reads the files of one scenario.
pub(super) struct Inputs<'a> {
    scenario: &'a Scenario,
    traces: &'a TraceCache,
    /// `None` unless a slice is made or merged, because hashing a large file takes time.
    fingerprint: Option<&'a mut Fingerprint>,
}

impl<'a> Inputs<'a> {
    /// Readers that take no fingerprint.
    pub fn new(scenario: &'a Scenario, traces: &'a TraceCache) -> Self {
        Self { scenario, traces, fingerprint: None }
    }

    /// Readers that add to `fingerprint`.
    pub fn recorded(
        scenario: &'a Scenario,
        traces: &'a TraceCache,
        fingerprint: &'a mut Fingerprint,
    ) -> Self {
        Self { scenario, traces, fingerprint: Some(fingerprint) }
    }

    /// The settings of a run, with the file that it stores.
    pub fn run_settings(&mut self, planner: &Planner) -> Result<RunSettings, ScenarioError> {
        let settings = self.scenario.run_settings(planner)?;
        let path = self.scenario.stored_file_path();
        self.record(STORED_FILE_KEY, "stored file", path.as_deref(), || {
            blake3::hash(&settings.file)
        });
        Ok(settings)
    }

    /// The settings of `[lifetime]`, with the trace and the rivals' codes.
    pub fn lifetime_settings(&mut self) -> Result<lifetime::Settings, ScenarioError> {
        let scenario = self.scenario;
        let settings = scenario.cached_lifetime_settings(self.traces)?;
        if let Some(trace) = &settings.trace {
            self.record(TRACE_KEY, TRACE, scenario.trace_path().as_deref(), || trace_hash(trace));
        }
        self.record_rivals(&settings.codes.iter().map(|code| &**code).collect_vec());
        Ok(settings)
    }

    /// The settings of `[fleet]`, with the inventory, the map and the rivals' codes.
    pub fn fleet_settings(&mut self, kernel: Kernel) -> Result<fleet::Settings, ScenarioError> {
        let scenario = self.scenario;
        let settings = scenario.fleet_settings_noting(kernel, |key, path, text| {
            let name = key.trim_start_matches("fleet.");
            self.record(FileKey(key), name, Some(path), || blake3::hash(text.as_bytes()));
        })?;
        // The rivals from files are the last schemes.
        let first_rival = settings.schemes.len() - scenario.rival_code_paths().len();
        let rivals =
            settings.schemes[first_rival..].iter().filter_map(|it| it.planner.exact_code());
        self.record_rivals(&rivals.collect_vec());
        Ok(settings)
    }

    fn record_rivals(&mut self, codes: &[&LinearCode]) {
        let scenario = self.scenario;
        for (index, (code, path)) in codes.iter().zip(scenario.rival_code_paths()).enumerate() {
            // Slices store these names. Where rivals share a name, all but the last are numbered.
            let mut name = format!("code {}", code.name());
            if codes[index + 1..].iter().any(|later| later.name() == code.name()) {
                name = format!("rival {}, {name}", index + 1);
            }
            self.record(RIVALS_KEY, &name, Some(path), || code_hash(code));
        }
    }

    /// `name` is what messages and slices call the input.
    fn record(
        &mut self,
        key: FileKey,
        name: &str,
        path: Option<&Path>,
        hash: impl FnOnce() -> blake3::Hash,
    ) {
        debug_assert!(FILE_KEYS.contains(&key), "`{}` is missing from FILE_KEYS", key.0);
        if let Some(fingerprint) = &mut self.fingerprint {
            fingerprint.add(name.to_owned(), hash().to_string(), path);
        }
    }
}

/// Hashes are only compared within one version, for which the debug form is fixed and exact.
fn trace_hash(trace: &Trace) -> blake3::Hash {
    let mut hasher = blake3::Hasher::new();
    write!(hasher, "{:?}", trace.content()).expect("a hasher takes any bytes");
    hasher.finalize()
}

fn code_hash(code: &LinearCode) -> blake3::Hash {
    let mut hasher = blake3::Hasher::new();
    code.write_json(&mut hasher).expect("a hasher takes any bytes");
    hasher.finalize()
}
