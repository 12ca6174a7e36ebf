//! An unfinished sweep on disk: `STEM.partial.csv`, and beside it `STEM.partial.json` with its identity.

use std::fs::{File, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::rows::{Rows, header};
use super::{Grid, Identity, summary_of};
use crate::config::FORMAT_VERSION;
use crate::{Error, Result};

/// What to do about earlier work in the folder.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Start {
    /// Refuse to touch an unfinished sweep.
    New,
    Resume,
    Restart,
}

/// It holds a lock on the table for as long as it lives.
pub(crate) struct Journal {
    /// The unfinished table, or the finished one if nothing was left to resume.
    pub path: PathBuf,
    file: File,
    pub rows: u64,
}

impl Journal {
    pub fn open(
        folder: &Path,
        stem: &str,
        grid: &Grid,
        identity: &Identity,
        start: Start,
    ) -> Result<Self> {
        let (path, finished) =
            (folder.join(format!("{stem}.partial.csv")), folder.join(format!("{stem}.csv")));
        if start == Start::Resume && !path.exists() && finished.exists() {
            require_same(&summary_of(&finished), identity)?;
            let mut rows = Rows::new(&finished, grid, identity.shard);
            (0..identity.shard.rows(grid.len())).try_for_each(|_| rows.expect().map(drop))?;
            let file = File::options()
                .append(true)
                .open(&finished)
                .map_err(|error| Error::io("write", &finished, &error))?;
            return Ok(Self { path: finished, file, rows: rows.count });
        }
        let failed = |error: io::Error| Error::io("write", &path, &error);
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map_err(failed)?;
        // Some cluster file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let cure = "wait for it, or give another folder with --out";
            return Err(
                Error::new("another sweep is writing this file", cure).within(path.display(), None)
            );
        }
        let mut rows =
            Rows::new(&path, grid, identity.shard).through(file.try_clone().map_err(failed)?);
        match start {
            _ if file.metadata().map_err(failed)?.len() == 0 => {}
            Start::Restart => {}
            Start::New => {
                let cure = "add --resume to finish it, or --restart to discard it, or give another folder with --out";
                return Err(
                    Error::new("an unfinished sweep is here", cure).within(path.display(), None)
                );
            }
            Start::Resume => {
                require_same(&summary_of(&path), identity)?;
                while rows.next()?.is_some() {}
            }
        }
        let mut prepare = || {
            file.set_len(rows.bytes)?;
            file.seek(SeekFrom::End(0))?;
            if rows.bytes == 0 {
                // The table is empty until its record is whole.
                let record = json!({ "format_version": FORMAT_VERSION, "version": env!("CARGO_PKG_VERSION"), "identity": identity });
                let mut beside = File::create(summary_of(&path))?;
                beside.write_all(format!("{record:#}\n").as_bytes())?;
                beside.sync_all()?;
                file.write_all(header(grid).as_bytes())?;
            }
            Ok(())
        };
        prepare().map_err(failed)?;
        Ok(Self { rows: rows.count, path, file })
    }

    pub(super) fn append(&mut self, lines: &[String]) -> Result<()> {
        self.file
            .write_all(lines.concat().as_bytes())
            .map_err(|error| Error::io("write", &self.path, &error))?;
        self.rows += lines.len() as u64;
        Ok(())
    }

    /// Makes sure that the rows are on the disk, before the table takes its final name.
    pub fn settle(&self) -> Result<()> {
        self.file.sync_all().map_err(|error| Error::io("write", &self.path, &error))
    }
}

fn require_same(record: &Path, identity: &Identity) -> Result<()> {
    let cure =
        "undo the change, or use --restart to start again, or give another folder with --out";
    let stored = Identity::read(record).map_err(|error| error.because("cannot resume"))?;
    match stored.difference(identity)? {
        Some(what) => Err(Error::new(
            format!("cannot resume, since {what} changed after this sweep began"),
            cure,
        )
        .within(record.display(), None)),
        None => Ok(()),
    }
}
