//! What one command wrote in a folder.
//!
//! Each command and each shard has a record of its own, `.sunjitter/SUMMARY`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{is_plain_name, read_json, sha256, unrecorded};
use crate::config::relative;

const FOLDER: &str = ".sunjitter";

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub config: Option<Source>,
    /// Each file's SHA-256, by name.
    pub files: BTreeMap<String, String>,
}

impl Record {
    pub fn path(folder: &Path, summary: &str) -> PathBuf {
        folder.join(FOLDER).join(summary)
    }

    /// The summaries that may have results in a folder: those with a record, and those from before records.
    pub fn summaries(folder: &Path) -> BTreeSet<String> {
        let entries = fs::read_dir(folder.join(FOLDER)).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let earlier = unrecorded::COMMANDS.iter().map(|(_, summary, _)| (*summary).to_owned());
        names
            .filter(|name| Path::new(name).extension().is_some_and(|it| it == "json"))
            .chain(earlier)
            .collect()
    }

    /// The record of the command that writes `summary`, or else what that summary implies.
    pub fn read(folder: &Path, summary: &str) -> Self {
        let mut record = read_json(&Self::path(folder, summary)).unwrap_or_else(|| {
            let hashed = |name: String| Some((name.clone(), sha256(&folder.join(name))?));
            let files = unrecorded::files(folder, summary).into_iter().filter_map(hashed);
            Self { config: None, files: files.collect() }
        });
        record.files.retain(|name, _| is_plain_name(name));
        record
    }

    /// Whether a file is still as this command wrote it.
    pub fn vouches_for(&self, folder: &Path, name: &str) -> bool {
        self.files.get(name).is_some_and(|hash| sha256(&folder.join(name)).as_ref() == Some(hash))
    }

    /// Makes the records' folder, for whoever may write in `folder`.
    pub fn make_room(folder: &Path) -> io::Result<()> {
        match fs::create_dir(folder.join(FOLDER)) {
            Ok(()) => {
                // Some shares have no permissions to set.
                let _ = fs::set_permissions(folder.join(FOLDER), folder.metadata()?.permissions());
                Ok(())
            }
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            Err(error) => Err(error),
        }
    }
}

/// The config file that results came from, in enough ways to know it after a move.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Source {
    from_folder: String,
    absolute: String,
    sha256: String,
}

impl Source {
    /// `None` for a config that is no plain file, such as a pipe.
    pub fn new(config: &Path, folder: &Path) -> Option<Self> {
        let real = config.canonicalize().ok()?;
        Some(Self {
            from_folder: relative(&real, folder).display().to_string(),
            absolute: real.display().to_string(),
            sha256: sha256(&real)?,
        })
    }

    /// Where this config is or was, unless it is the same file as `other`.
    pub fn unless_same(&self, other: &Self, folder: &Path) -> Option<PathBuf> {
        if self.from_folder == other.from_folder || self.absolute == other.absolute {
            return None;
        }
        let places = [folder.join(&self.from_folder), PathBuf::from(&self.absolute)];
        let found = places.iter().find_map(|place| place.canonicalize().ok());
        let was_moved = found.is_none() && self.sha256 == other.sha256;
        (!was_moved).then(|| found.unwrap_or_else(|| PathBuf::from(&self.absolute)))
    }
}
