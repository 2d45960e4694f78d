//! The `regensim` program, run as a user runs it.

mod bench;
mod codes;
mod design;
mod fields;
mod fleet;
mod graphs;
mod inventory;
mod least_reads;
mod lifetime;
mod naive;
#[cfg(target_os = "linux")]
mod progress;
mod published;
mod readme;
mod run;
mod scenario;
mod security;
mod store;
mod study;
mod support;
mod theory;
mod transcript;
