//! Everything that is printed: summaries, warnings, errors and progress bars.

mod bar;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use anstyle::{AnsiColor, Style};

pub(super) use bar::Bar;

use super::Ending;
use crate::report::Findings;
use crate::words::printable;
use crate::{Error, Result, Warning};

const BOLD: Style = Style::new().bold();
const GOOD: Style = AnsiColor::Green.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
const BAD: Style = AnsiColor::Red.on_default().bold();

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
