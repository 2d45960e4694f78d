//! A file that is open on another machine.
//!
//! Writes are pipelined: they return before they are confirmed, up to a window of bytes that all open
//! files share. So an error may show only at a later write, or at the sync.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use bytes::Bytes;

use super::connection::{Connection, Ticket, WireCounter};
use super::message::{FileId, LockState, MAX_PIECE_BYTES, Reply, Request};
use crate::store::block::CHECKSUM_BYTES;
use crate::store::disk::{Access, Answer, Claim, Handle, Later, RemoteWorker, Work};
use crate::store::header::MAX_HEADER_BYTES;

/// What may be on its way for all open files together, which keeps memory flat.
const WINDOW_BYTES: usize = 16 << 20;
/// What a write that is on its way costs beyond its bytes.
const TICKET_BYTES: usize = 1 << 10;

/// Counts the open files by its clones.
#[derive(Debug, Clone, Default)]
pub(super) struct Window(Arc<()>);

/// Closes the file when it is dropped.
#[derive(Debug)]
pub(super) struct Lease {
    connection: Arc<Connection>,
    file: FileId,
    meter: WireCounter,
    window: Window,
}

#[derive(Debug)]
pub(super) struct RemoteFile {
    lease: Arc<Lease>,
    position: u64,
    bytes: u64,
    /// What came with the opening, and where in the file it stands.
    pub header: Bytes,
    header_starts: Vec<u64>,
    /// Writes that have not been confirmed, with their cost.
    unconfirmed: VecDeque<(Ticket, usize)>,
    unconfirmed_bytes: usize,
}

impl Lease {
    pub fn new(connection: Arc<Connection>, file: FileId, window: Window) -> Self {
        Self { connection, file, meter: WireCounter::default(), window }
    }

    /// `seen` is the header that it had when it was last opened, if any.
    pub fn start_open(self, path: Bytes, seen: Bytes) -> Later<'static, RemoteFile> {
        let known = seen.slice(seen.len().saturating_sub(CHECKSUM_BYTES)..);
        let ticket = self
            .send(&Request::Open { file: self.file, path, known: known.clone() }, MAX_HEADER_BYTES);
        let opened = move |reply| {
            let Reply::Opened { bytes, header, ends_with_header } = reply else { return None };
            let header = if header == known { seen } else { header };
            if bytes > i64::MAX as u64 {
                return None;
            }
            let last = bytes.checked_sub(header.len() as u64)?;
            let header_starts = [0].into_iter().chain(ends_with_header.then_some(last)).collect();
            Some(RemoteFile { bytes, header, header_starts, ..RemoteFile::empty(self) })
        };
        Box::new(|| ticket.expect(opened))
    }

    /// A lock that is got is held until this is dropped.
    pub fn start_lock(&self, directory: Bytes, claim: Claim) -> Later<'static, LockState> {
        self.connection.start_heartbeat();
        let ticket = self.send(&Request::Lock { file: self.file, directory, claim }, 0);
        Box::new(|| {
            ticket.expect(|reply| if let Reply::Locked(state) = reply { Some(state) } else { None })
        })
    }

    pub fn create(self, path: Bytes, access: Access) -> io::Result<RemoteFile> {
        let (mode, replaces) = access.to_wire();
        self.send(&Request::Create { file: self.file, path, mode, replaces }, 0).done()?;
        Ok(RemoteFile::empty(self))
    }

    fn send(&self, request: &Request, most_bytes: usize) -> Ticket {
        self.connection.ask(request, most_bytes, Some(&self.meter))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.send(&Request::Close { file: self.file }, 0);
    }
}

impl RemoteWorker for Lease {
    fn ask(&self, work: Work, answer_bytes: usize) -> Box<dyn Answer> {
        Box::new(self.send(&Request::Work { file: self.file, work }, answer_bytes))
    }

    fn has_revision_2(&self) -> io::Result<bool> {
        Ok(self.connection.revision()? >= 2)
    }

    fn dismiss(&self) -> io::Error {
        self.connection.dismiss()
    }

    fn has_gone(&self) -> bool {
        self.connection.absence().is_some()
    }

    fn window_bytes(&self) -> usize {
        WINDOW_BYTES / Arc::strong_count(&self.window.0)
    }

    fn wire_bytes(&self) -> u64 {
        self.meter.load(Ordering::Relaxed)
    }
}

impl RemoteFile {
    fn empty(lease: Lease) -> Self {
        let (header, header_starts, unconfirmed) = Default::default();
        let lease = Arc::new(lease);
        Self {
            lease,
            position: 0,
            bytes: 0,
            header,
            header_starts,
            unconfirmed,
            unconfirmed_bytes: 0,
        }
    }

    /// Waits until no more than `most_bytes` are unconfirmed.
    fn confirm(&mut self, most_bytes: usize) -> io::Result<()> {
        while self.unconfirmed_bytes > most_bytes
            && let Some((ticket, bytes)) = self.unconfirmed.pop_front()
        {
            self.unconfirmed_bytes -= bytes;
            ticket.done()?;
        }
        Ok(())
    }
}

impl Read for RemoteFile {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let (at, wanted) = (self.position, into.len().min(MAX_PIECE_BYTES));
        let mut offsets = self.header_starts.iter().filter_map(|&start| at.checked_sub(start));
        let found = match offsets.find(|&offset| offset < self.header.len() as u64) {
            Some(offset) => self.header.slice(offset as usize..),
            None => {
                let request = Request::Read { file: self.lease.file, at, bytes: wanted as u32 };
                self.lease.send(&request, wanted).bytes()?
            }
        };
        let count = found.as_ref().read(into)?;
        self.position += count as u64;
        Ok(count)
    }
}

/// An error shows at a later write, or at the flush.
impl Write for RemoteFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.confirm(self.lease.window_bytes())?;
        let count = bytes.len().min(self.lease.connection.piece_bytes());
        let (at, bytes) = (self.position, Bytes::copy_from_slice(&bytes[..count]));
        let ticket = self.lease.send(&Request::Write { file: self.lease.file, at, bytes }, 0);
        self.unconfirmed.push_back((ticket, count + TICKET_BYTES));
        self.unconfirmed_bytes += count + TICKET_BYTES;
        self.position += count as u64;
        self.bytes = self.bytes.max(self.position);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.confirm(0)
    }
}

impl Seek for RemoteFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.bytes.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl Handle for RemoteFile {
    fn sync(&mut self) -> io::Result<()> {
        self.flush()?;
        self.lease.send(&Request::Sync { file: self.lease.file }, 0).done()
    }

    fn worker(&self) -> Option<Arc<dyn RemoteWorker>> {
        Some(self.lease.clone())
    }
}
