//! Pushdown: work that is done on the machine where a share lies, so that little has to travel.
//!
//! This is only the interface. `remote` implements it over a connection, and serves it at the other end.

use std::fmt::Debug;
use std::io;
use std::panic::RefUnwindSafe;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// What a share's machine can do with it. `docs/protocol.md` has the answers.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::store) enum Work {
    Block {
        stripe: u64,
    },
    /// Sets the matrix of the mixes that follow.
    Weigh {
        weights: Bytes,
    },
    Mix {
        stripe: u64,
    },
    Sketch {
        first: u64,
        count: u8,
        seed: [u8; 32],
    },
    /// As `Mix`, but only the symbols that the matrix uses are read and checked.
    MixOfSome {
        stripe: u64,
    },
}

/// What was asked for, on its way. Dropping it costs nothing.
pub(in crate::store) trait Answer: Send {
    /// Waits, though no longer than a silent machine is given. Returns whether the wait is over.
    fn is_prompt(&mut self) -> bool;
    /// Waits for as long as the link carries bytes.
    fn wait(self: Box<Self>) -> io::Result<Bytes>;
}

/// The other machine that keeps an open share.
pub(in crate::store) trait RemoteWorker:
    Debug + Send + Sync + RefUnwindSafe
{
    /// Returns at once, so that many questions can be on their way.
    fn ask(&self, work: Work, answer_bytes: usize) -> Box<dyn Answer>;
    /// Whether its release can work on shares of format 3, and on those of the codes after Clay.
    fn has_revision_2(&self) -> io::Result<bool>;
    /// Hangs up on it for an answer that cannot be right.
    fn dismiss(&self) -> io::Error;
    /// Whether it can no longer be asked.
    fn has_gone(&self) -> bool;
    /// What may be on its way for this share at one time.
    fn window_bytes(&self) -> usize;
    /// All that it has sent for this share, framing included.
    fn wire_bytes(&self) -> u64;
}
