//! `lifetime`.
