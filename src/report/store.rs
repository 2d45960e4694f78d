//! The results of the share commands in words.
