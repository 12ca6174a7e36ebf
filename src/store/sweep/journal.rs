//! An unfinished sweep on disk: `STEM.partial.csv`, and beside it `STEM.partial.json` with its identity.
//!
//! Windows and SMB shares keep every other handle out of a locked file, so the table is opened once.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use serde_json::json;

use super::rows::{Columns, Rows, Table, header, line};
use super::{Grid, Identity, Shard, summary_of};
use crate::config::FORMAT_VERSION;
use crate::store::Folder;
use crate::store::system::sync;
use crate::study::Sweep;
use crate::{Error, Progress, Result};

/// A row whose mean transmittance differs by more than this share is of another design. It is a
/// hundred times the default error of the mean over the solar disc.
const SAME_DESIGN: f64 = 1e-3;

/// What to do about earlier work in the folder.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Start {
    /// Refuse to touch an unfinished sweep.
    New,
    Resume,
    Restart,
}

/// It holds a lock on the unfinished table for as long as it lives.
pub(crate) struct Journal {
    /// The unfinished table, or the finished one if nothing was left to resume.
    pub table: Table,
    stem: String,
    is_partial: bool,
    columns: Columns,
    pub rows: u64,
}

impl Journal {
    /// `identity` learns what computed the rows that are kept.
    pub fn open(
        folder: &Folder,
        stem: &str,
        grid: &Grid,
        identity: &mut Identity,
        start: Start,
    ) -> Result<Self> {
        let [name, record] = ["csv", "json"].map(|kind| format!("{stem}.partial.{kind}"));
        let (path, finished) =
            (folder.path().join(&name), folder.path().join(format!("{stem}.csv")));
        let stem = stem.to_owned();
        if start == Start::Resume
            && !path.exists()
            && summary_of(&finished).exists()
            && finished.exists()
        {
            let table = Table::open(&finished)?;
            let rows = kept_rows(&table, grid, identity)?;
            if rows.count < identity.shard.rows(grid.len()) {
                return Err(rows.missing());
            }
            return Ok(Self {
                rows: rows.count,
                columns: rows.columns,
                table,
                stem,
                is_partial: false,
            });
        }
        folder.protect(&name)?;
        folder.protect(&record)?;
        let stored = Identity::read(&summary_of(&path));
        if let (Err(error), true) = (&stored, summary_of(&path).exists()) {
            let refusal = folder.overrule(&record);
            refusal
                .map_err(|refusal| if start == Start::Resume { error.clone() } else { refusal })?;
        }
        let failed = |error: io::Error| Error::io("write", &path, &error);
        if path.is_symlink() {
            folder.overrule(&name)?;
            fs::remove_file(&path).map_err(failed)?;
        }
        let mut table = lock(&path)?;
        let has_work = table.file.metadata().map_err(failed)?.len() > 0;
        let is_ours = stored.is_ok_and(|stored| is_table_of(&table.file, &stored));
        let (mut count, mut bytes, mut columns) = (0, 0, Columns::Full);
        match start {
            _ if !has_work => {}
            _ if !is_ours => folder.overrule(&name)?,
            Start::Restart => {}
            Start::New => {
                let cure = "add --resume to finish it, or --restart to discard it, or give another folder with --out";
                return Err(
                    Error::new("an unfinished sweep is here", cure).within(path.display(), None)
                );
            }
            Start::Resume => {
                let rows = kept_rows(&table, grid, identity)?;
                (count, bytes, columns) = (rows.count, rows.bytes, rows.columns);
            }
        }
        // Rows that are dropped must be gone before the record says whose the table is.
        let file = &mut table.file;
        file.set_len(bytes).and_then(|()| sync(file)).map_err(failed)?;
        let fields = json!({ "format_version": FORMAT_VERSION, "version": env!("CARGO_PKG_VERSION"), "identity": identity });
        folder.put_now(&record, &format!("{fields:#}\n"))?;
        file.seek(SeekFrom::End(0)).map_err(failed)?;
        if bytes == 0 {
            file.write_all(header(grid, columns).as_bytes()).map_err(failed)?;
        }
        Ok(Self { rows: count, columns, table, stem, is_partial: true })
    }

    /// Takes the rows that it lacks from a sweep, a batch at a time, which is all that a kill can lose.
    pub fn fill(&mut self, grid: &Grid, shard: Shard, progress: &dyn Progress) -> Result<()> {
        let mut sweep = Sweep::new(grid.clone(), shard.design(self.rows), shard.count, progress);
        while self.rows < shard.rows(grid.len()) {
            let rows = sweep.next_batch()?;
            let lines = crate::parallel::map_items(&rows, |row| {
                line(grid, row.design, &row.outcome, self.columns)
            });
            let text = lines.concat();
            let Table { path, file } = &mut self.table;
            file.write_all(text.as_bytes()).map_err(|error| Error::io("write", path, &error))?;
            self.rows += rows.len() as u64;
        }
        Ok(())
    }

    /// Hands over the whole table, which gets its final name along with the other results.
    pub fn finish(self, folder: &mut Folder) -> Result<()> {
        let Self { table: Table { path, file }, stem, .. } = self;
        let name = format!("{stem}.csv");
        if !self.is_partial {
            return folder.adopt(&name, &name, file);
        }
        sync(&file).map_err(|error| Error::io("write", &path, &error))?;
        folder.adopt(&name, &format!("{stem}.partial.csv"), file)?;
        folder.discard(&format!("{stem}.partial.json"));
        Ok(())
    }
}

fn lock(path: &Path) -> Result<Table> {
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
    let file = file.map_err(|error| Error::io("write", path, &error))?;
    // Some cluster file systems have no locks, which is no reason to stop. A file that has just
    // lost its name is another sweep's finished table.
    if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !path.exists() {
        let cure = "wait for it, or give another folder with --out";
        let error = Error::new("another sweep is writing this file", cure);
        return Err(error.within(path.display(), None));
    }
    Ok(Table { path: path.to_owned(), file })
}

/// Whether a file starts as this sweep's table does, however early it was cut off.
fn is_table_of(file: &File, identity: &Identity) -> bool {
    let first = identity.config().ok().and_then(|config| Some(config.plans.axes.first()?.key.name));
    first.is_some_and(|key| {
        let mut start = Vec::new();
        file.take(key.len() as u64).read_to_end(&mut start).is_ok()
            && key.as_bytes().starts_with(&start)
    })
}

/// Reads to the end of a table's good rows, which must be those of this sweep.
fn kept_rows<'a>(table: &Table, grid: &'a Grid, identity: &mut Identity) -> Result<Rows<'a>> {
    let record = summary_of(&table.path);
    let changed = |what: &str| {
        let cure =
            "undo the change, or use --restart to start again, or give another folder with --out";
        Error::new(format!("cannot resume, since {what} changed after this sweep began"), cure)
            .within(record.display(), None)
    };
    let stored = Identity::read(&record).map_err(|error| error.because("cannot resume"))?;
    if let Some(what) = stored.difference(identity)? {
        return Err(changed(&what));
    }
    let mut rows = table.rows(grid, identity.shard)?;
    // Where the record is ambiguous, the first two and the last two designs with figures settle it.
    let mut probes = Vec::new();
    while let Some(outcome) = rows.next()? {
        if let Some(scores) = outcome.scores.filter(|_| !stored.is_exact()) {
            probes.push((identity.shard.design(rows.count - 1), scores.mean_transmittance));
            if probes.len() > 4 {
                probes.remove(2);
            }
        }
    }
    for (design, then) in probes {
        let now = grid.outcome(design, &());
        if now.scores.is_some_and(|now| (now.mean_transmittance / then - 1.0).abs() > SAME_DESIGN) {
            return Err(changed(&format!("the design at {}", grid.texts(design).join(", "))));
        }
    }
    if rows.count > 0 {
        identity.take_rows_of(&stored);
    }
    Ok(rows)
}
