//! The `gf` room and its tests, without the rest of the crate.

#![allow(dead_code, unused_imports, reason = "the rooms that use these items are left out")]

#[path = "../../src/gf/mod.rs"]
mod gf;
