//! Throughput in words.
