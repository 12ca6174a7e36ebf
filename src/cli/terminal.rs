//! Everything that is printed: summaries, warnings, errors and progress bars.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::Ending;
use crate::report::Findings;
use crate::study::Progress;
use crate::words::printable;
use crate::{Error, Result, Warning};

const BOLD: Style = Style::new().bold();
const GOOD: Style = AnsiColor::Green.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
const BAD: Style = AnsiColor::Red.on_default().bold();

/// Work that is over sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(250);

/// A reader that has gone away is no error.
fn finish(written: io::Result<()>) -> Result<Ending> {
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io("write", Path::new("standard output"), &error))
        }
        _ => Ok(Ending::Done),
    }
}

/// Writes data, which is never styled, to standard output.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Ending> {
    let mut out = BufWriter::new(io::stdout().lock());
    finish(write(&mut out).and_then(|()| out.flush()))
}

pub(super) fn error(error: &Error) {
    let lines: Vec<String> = error.to_string().lines().map(printable).collect();
    let _ = writeln!(anstream::stderr(), "{BAD}error:{BAD:#} {}", lines.join("\n"));
}

pub(super) fn warn(warnings: &[Warning]) {
    for warning in warnings {
        let _ = writeln!(
            anstream::stderr(),
            "{DOUBTFUL}warning:{DOUBTFUL:#} {}",
            printable(&warning.to_string())
        );
    }
}

pub(super) fn summary(
    name: &str,
    findings: &Findings,
    folder: &Path,
    files: &[String],
) -> Result<Ending> {
    let mut text = format!("{BOLD}{}{BOLD:#}\n", printable(name));
    let width = findings.headline.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    for (label, value) in &findings.headline {
        text += &format!("  {label:width$}  {}\n", printable(value));
    }
    let rows: Vec<Vec<String>> =
        findings.table.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    for (index, row) in rows.iter().enumerate() {
        let width =
            |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let line: String = row
            .iter()
            .enumerate()
            .map(|(column, cell)| format!("  {cell:0$}", width(column)))
            .collect();
        text += &if index == 0 {
            format!("\n{BOLD}{}{BOLD:#}\n", line.trim_end())
        } else {
            format!("{}\n", line.trim_end())
        };
    }
    if let Some((good, sentence)) = &findings.verdict {
        let style = if *good { GOOD } else { BAD };
        text += &format!("\n{style}{sentence}{style:#}\n");
    }
    let (pictures, others): (Vec<&str>, Vec<&str>) = files
        .iter()
        .map(String::as_str)
        .partition(|file| file.ends_with(".png") || file.ends_with(".svg"));
    let pictures = match pictures.len() / 2 {
        0 => String::new(),
        1 => ", and a picture as PNG and SVG".to_owned(),
        count => format!(", and {count} pictures as PNG and SVG"),
    };
    text += &format!(
        "\nIn {}: {}{pictures}\n",
        printable(&folder.display().to_string()),
        others.join(", ")
    );
    finish(anstream::stdout().write_all(text.as_bytes()))
}

/// A bar on standard error, if that is a terminal.
pub(super) struct Bar {
    bar: ProgressBar,
    /// When the work began, until the bar is shown.
    waiting: Mutex<Option<Instant>>,
    is_wanted: bool,
}

impl Bar {
    pub fn new(quiet: bool) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let is_wanted = !quiet && io::stderr().is_terminal();
        Self {
            bar: ProgressBar::hidden().with_style(style),
            waiting: Mutex::new(Some(Instant::now())),
            is_wanted,
        }
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Progress for Bar {
    fn stage(&self, name: &'static str, total: u64) {
        self.bar.set_length(total);
        self.bar.set_message(name);
        self.bar.reset();
    }

    fn advance(&self, steps: u64) {
        if !self.is_wanted {
            return;
        }
        if self
            .waiting
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take_if(|begun| begun.elapsed() > PATIENCE)
            .is_some()
        {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        // The mean over the solar disc may have to go through the pass again, with a finer rule.
        if Some(self.bar.position()) >= self.bar.length() {
            self.bar.reset();
        }
        self.bar.inc(steps);
    }
}
