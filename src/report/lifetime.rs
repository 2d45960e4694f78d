//! A lifetime study in words.
