//! `theory`.
