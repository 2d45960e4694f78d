//! Share files on disk.

mod pending;

pub use pending::PendingFile;
