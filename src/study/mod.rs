//! Sweeps, slices and merging, and the throughput measurement.

pub mod throughput;
