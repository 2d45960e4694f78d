//! Output that appears whole or not at all.

use std::collections::BTreeSet;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

/// The temporary files of this process, for [`PendingFile::discard_all`].
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file that is written beside its target, then synced and renamed. Dropping it leaves nothing.
#[derive(Debug)]
pub struct PendingFile {
    file: File,
    target: PathBuf,
    overwrite: bool,
    /// `None` for a pipe or device, which is written directly.
    temporary: Option<Temporary>,
}

#[derive(Debug)]
struct Temporary {
    path: TempPath,
    _listing: Listing,
}

/// An entry in [`UNFINISHED`].
#[derive(Debug)]
struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

impl PendingFile {
    /// Starts the file, so that a bad path is found before any long work.
    ///
    /// # Errors
    ///
    /// If the directory cannot be written, or with [`ErrorKind::AlreadyExists`] if the target
    /// exists and `overwrite` is false.
    pub fn create(target: impl AsRef<Path>, overwrite: bool) -> io::Result<Self> {
        let target = target.as_ref();
        let target = match target.metadata() {
            Ok(found) if !found.is_file() => {
                let file = OpenOptions::new().write(true).open(target)?;
                return Ok(Self { file, target: target.to_owned(), overwrite, temporary: None });
            }
            Ok(_) if !overwrite => return Err(ErrorKind::AlreadyExists.into()),
            // Through any link, which a rename would otherwise replace.
            Ok(_) => target.canonicalize()?,
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(_) if target.as_os_str().as_encoded_bytes().ends_with(b"/") => {
                return Err(ErrorKind::IsADirectory.into());
            }
            Err(_) => std::path::absolute(target)?,
        };
        let mut listed = unfinished();
        let create =
            |path: &Path| OpenOptions::new().read(true).write(true).create_new(true).open(path);
        let mut builder = tempfile::Builder::new();
        let (file, path) = builder
            .prefix(".regensim-")
            .suffix(".partial")
            .make_in(directory_of(&target), create)?
            .into_parts();
        listed.push(path.to_path_buf());
        let temporary = Some(Temporary { _listing: Listing(path.to_path_buf()), path });
        Ok(Self { file, target, overwrite, temporary })
    }

    /// The file to write to.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Syncs the file and gives it its name.
    ///
    /// # Errors
    ///
    /// If that fails, or the target has appeared meanwhile and may not be overwritten.
    pub fn commit(self) -> io::Result<()> {
        Self::commit_all(vec![self]).map_err(|(_, error)| error)
    }

    /// Syncs every file before it renames any, so that a full disk replaces none of them.
    /// An error comes with the place of the file at fault.
    pub(super) fn commit_all(files: Vec<Self>) -> Result<(), (usize, io::Error)> {
        let (mut renames, mut listings) = (Vec::new(), Vec::new());
        for (place, Self { file, target, overwrite, temporary }) in files.into_iter().enumerate() {
            if let Some(Temporary { path, _listing }) = temporary {
                file.sync_all().map_err(|error| (place, error))?;
                renames.push((place, path, target, overwrite));
                listings.push(_listing);
            }
        }
        let directories: BTreeSet<_> =
            renames.iter().map(|(_, _, target, _)| directory_of(target).to_owned()).collect();
        // Ctrl-C waits for this lock, so it cannot leave half of the files renamed.
        let uninterrupted = unfinished();
        for (place, path, target, overwrite) in renames {
            let renamed =
                if overwrite { path.persist(target) } else { path.persist_noclobber(target) };
            renamed.map_err(|failure| (place, failure.error))?;
        }
        drop(uninterrupted);
        for directory in directories {
            // A rename lasts once its directory is synced, which not every platform allows.
            let _ = File::open(directory).and_then(|directory| directory.sync_all());
        }
        Ok(())
    }

    /// Removes every unfinished file of this process, then calls `exit` before another can start.
    pub fn discard_all<T>(exit: impl FnOnce() -> T) -> T {
        let listed = unfinished();
        listed.iter().for_each(|path| drop(std::fs::remove_file(path)));
        exit()
    }
}

fn directory_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}
