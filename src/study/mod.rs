//! Sweeps, slices and merging, and the throughput measurement.
