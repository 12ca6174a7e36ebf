//! The output folder. Files are written aside, and take their places only once all are whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::{Error, Result};

pub(crate) struct Folder {
    path: PathBuf,
    /// Files that must not be replaced, since the command reads them.
    inputs: Vec<PathBuf>,
    stage: Option<TempDir>,
    /// Each new file's name, and where it waits.
    written: Vec<(String, PathBuf)>,
    retired: Vec<String>,
}

impl Folder {
    /// Checks that the folder can be written, before any long work. It makes nothing yet.
    pub fn new(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let existing = path.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
        if !existing.is_dir() {
            return Err(Error::new(
                format!("{} is not a folder", existing.display()),
                "give another folder with --out",
            ));
        }
        tempfile::tempfile_in(existing).map_err(|error| Error::io("write in", existing, &error))?;
        let inputs = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
        Ok(Self {
            path: path.to_owned(),
            inputs,
            stage: None,
            written: Vec::new(),
            retired: Vec::new(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn create(&self) -> Result<()> {
        fs::create_dir_all(&self.path)
            .map_err(|error| Error::io("make the folder", &self.path, &error))
    }

    pub fn write(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let target = self.path.join(name);
        self.create()?;
        let staged = || -> io::Result<PathBuf> {
            let stage = match &mut self.stage {
                Some(stage) => stage,
                none => none
                    .insert(tempfile::Builder::new().prefix(".sunjitter-").tempdir_in(&self.path)?),
            };
            let path = stage.path().join(name);
            let mut file = BufWriter::with_capacity(1 << 16, File::create(&path)?);
            fill(&mut file)?;
            file.into_inner()?.sync_all()?;
            Ok(path)
        };
        let path = staged().map_err(|error| Error::io("write", &target, &error))?;
        self.adopt(name, path);
        Ok(())
    }

    pub fn put(&mut self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        self.write(name, |file| file.write_all(content.as_ref()))
    }

    /// Where a file that was just written waits.
    pub fn staged(&self, name: &str) -> PathBuf {
        self.stage.as_ref().map_or(&*self.path, TempDir::path).join(name)
    }

    /// Gives a finished file, which is already on this disk, its name.
    pub fn adopt(&mut self, name: &str, file: PathBuf) {
        self.written.push((name.to_owned(), file));
    }

    /// Removes an earlier file of this name, unless a new one replaces it.
    pub fn retire(&mut self, name: &str) {
        self.retired.push(name.to_owned());
    }

    /// Moves the files into place, and returns their names.
    pub fn commit(self) -> Result<Vec<String>> {
        for target in self.written.iter().map(|(name, _)| self.path.join(name)) {
            let problem = match target.canonicalize() {
                Ok(real) if real.is_dir() => "is a folder",
                Ok(real) if self.inputs.contains(&real) => "is an input, and would be overwritten",
                _ => continue,
            };
            return Err(Error::new(
                format!("{} {problem}", target.display()),
                "move it, or give another folder with --out",
            ));
        }
        // Tables are written first and moved last, so a sweep stays resumable until it is whole.
        for (name, staged) in self.written.iter().rev() {
            let target = self.path.join(name);
            fs::rename(staged, &target).map_err(|error| Error::io("write", &target, &error))?;
        }
        let names: Vec<String> = self.written.into_iter().map(|(name, _)| name).collect();
        for stale in self
            .retired
            .iter()
            .filter(|name| !names.contains(name))
            .map(|name| self.path.join(name))
        {
            if stale.is_file() {
                fs::remove_file(&stale)
                    .map_err(|error| Error::io("remove the outdated", &stale, &error))?;
            }
        }
        Ok(names)
    }
}
