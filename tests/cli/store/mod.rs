//! `encode`, `decode`, `repair` and `verify`.

mod format;
mod refusals;
mod round_trips;

use itertools::Itertools;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::Sandbox;

/// Several stripes of `mixed-fleet`.
const LONG_BYTES: usize = 1_600_000;

fn random_bytes(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    ChaCha8Rng::seed_from_u64(length as u64).fill_bytes(&mut bytes);
    bytes
}

/// A sandbox with `file`, and its eight shares of `mixed-fleet` under `s/`.
fn encoded(length: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("file", random_bytes(length));
    sandbox.text("encode file --scenario mixed-fleet --out s");
    sandbox
}

fn share(node: usize) -> String {
    format!("s/file.{node}.share")
}

fn shares(nodes: impl IntoIterator<Item = usize>) -> String {
    nodes.into_iter().map(share).join(" ")
}

/// Decodes `paths`, checks the bytes against `file`, and returns the warnings.
#[track_caller]
fn assert_restores(sandbox: &Sandbox, paths: &str) -> String {
    let run = sandbox.command(&format!("decode {paths} --out -")).output().unwrap();
    let warnings = String::from_utf8(run.stderr).unwrap();
    assert!(run.status.success() && run.stdout == sandbox.read("file"), "{paths}: {warnings}");
    warnings
}

fn flip(sandbox: &Sandbox, name: &str, place: usize) {
    let mut bytes = sandbox.read(name);
    bytes[place] ^= 0x10;
    sandbox.write(name, bytes);
}

/// Every name in a directory, hidden or not.
fn listing(sandbox: &Sandbox, directory: &str) -> Vec<String> {
    let entries = std::fs::read_dir(sandbox.path(directory)).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).sorted().collect()
}
