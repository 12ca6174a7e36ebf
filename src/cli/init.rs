//! `sunjitter init`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use super::{Ending, terminal};
use crate::{Error, Result};

/// Write a commented starter config. It never overwrites a file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sunjitter init design.toml")]
pub(super) struct Arguments {
    /// The file to write
    #[arg(default_value = "sunjitter.toml")]
    file: PathBuf,
}

pub(super) fn execute(Arguments { file: path }: &Arguments) -> Result<Ending> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(|error| Error::io("make the folder", folder, &error))?;
    }
    let mut file = File::create_new(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Error::new(
            format!("{} already exists", path.display()),
            "give another name, or remove it first",
        ),
        _ => Error::io("write", path, &error),
    })?;
    file.write_all(include_bytes!("../../configs/starter.toml")).map_err(|error| {
        let _ = fs::remove_file(path);
        Error::io("write", path, &error)
    })?;
    terminal::print(|out| writeln!(out, "Wrote {0}. Next: sunjitter run {0}", path.display()))
}
