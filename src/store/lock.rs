//! The lock under which one command at a time replaces results in a folder.
//!
//! It has two parts. The system's file lock is fair and ends with its process, but some file systems
//! have none, or keep it within one machine. A marker file, which only one command can create,
//! covers those.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::record::Record;
use super::system::machine;

const LOCK: &str = "lock";
/// It holds the name of its command's machine, if that command has the file lock too.
const MARKER: &str = "replacing";
/// A marker that has not changed for this long is a dead command's. A replacement only hashes
/// and renames files, which takes seconds for the largest.
const MARKER_LIFETIME: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(20);

/// Held until it is dropped.
pub(super) struct FolderLock {
    file: Option<File>,
    marker: Option<PathBuf>,
}

impl FolderLock {
    /// Waits for the lock. It holds nothing in a folder that has no records yet or cannot be written.
    pub fn acquire(folder: &Path) -> Self {
        let file = open(&Record::path(folder, LOCK)).filter(|file| file.lock().is_ok());
        Self::mark(folder, file, MARKER_LIFETIME)
    }

    fn mark(folder: &Path, file: Option<File>, lifetime: Duration) -> Self {
        let (path, owner) = (Record::path(folder, MARKER), file.as_ref().and(machine()));
        // Times are by our own clock, since a file server's may differ.
        let (mut seen, mut since) = (None, Instant::now());
        loop {
            match File::create_new(&path) {
                Ok(mut marker) => {
                    // An empty marker excludes others just as well.
                    let _ = marker.write_all(owner.unwrap_or_default().as_bytes());
                    return Self { file, marker: Some(path) };
                }
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(_) => return Self { file, marker: None },
            }
            let modified = path.symlink_metadata().and_then(|data| data.modified()).ok();
            if modified != seen {
                (seen, since) = (modified, Instant::now());
            }
            // A live command on this machine would still have the file lock.
            let is_dead = since.elapsed() > lifetime
                || owner.is_some_and(|owner| fs::read_to_string(&path).is_ok_and(|it| it == owner));
            if !is_dead {
                std::thread::sleep(POLL);
            } else if fs::remove_file(&path).is_err_and(|error| error.kind() != ErrorKind::NotFound)
            {
                return Self { file, marker: None };
            }
        }
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        let _ = self.marker.as_ref().map(fs::remove_file);
        // Closing is not enough if the process has forked meanwhile.
        let _ = self.file.as_ref().map(File::unlock);
    }
}

/// NFS locks only a file that is open for writing. Elsewhere, another user's read-only file will do.
fn open(path: &Path) -> Option<File> {
    let writable = File::options().read(true).write(true).create(true).truncate(false).open(path);
    writable.ok().or_else(|| super::open(path))
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;

    fn folder() -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        Record::make_room(folder.path()).unwrap();
        folder
    }

    #[test]
    fn the_marker_alone_admits_one_command_at_a_time() {
        let (folder, is_held) = (folder(), AtomicBool::new(false));
        let work = || {
            let _lock = FolderLock::mark(folder.path(), None, MARKER_LIFETIME);
            assert!(!is_held.swap(true, Ordering::SeqCst));
            std::thread::sleep(POLL);
            is_held.store(false, Ordering::SeqCst);
        };
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
    }

    #[test]
    fn a_dead_commands_marker_is_taken_over() {
        let folder = folder();
        let marker = Record::path(folder.path(), MARKER);
        for (owner, lifetime) in [(machine().unwrap(), Duration::MAX), ("elsewhere\n", POLL)] {
            fs::write(&marker, owner).unwrap();
            let file = open(&Record::path(folder.path(), LOCK));
            drop(FolderLock::mark(folder.path(), file, lifetime));
            assert!(!marker.exists());
        }
    }
}
