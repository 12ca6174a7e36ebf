//! Everything that is printed: summaries, warnings, errors and progress bars.

mod bar;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use anstyle::{AnsiColor, Style};

pub(super) use bar::Bar;

use super::Ending;
use crate::formatting::printable;
use crate::report::Findings;
use crate::{Error, Result, Warning};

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
    let mut text = findings.text(name, true);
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
