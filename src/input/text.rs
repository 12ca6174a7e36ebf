//! Bytes to text: size limits, encodings and line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::foreign;
use super::header::PREAMBLE_LINES;
use super::table::too_many_rows;
use crate::limits::TABLE_BYTES;
use crate::warning::Input;
use crate::{Error, Result, Warning};

/// Bytes are read, and their rows counted, this many at a time.
const CHUNK_BYTES: u64 = 1 << 20;

pub(crate) struct Decoded {
    /// With `\n` for every line end.
    pub text: String,
    /// Whether the bytes were not Unicode, and so were taken for Windows-1252.
    is_guessed: bool,
}

impl Decoded {
    /// Warns if some of a file's texts, which are its `what`, depend on the guess at its encoding.
    pub fn encoding_warning<'a>(
        &self,
        name: &str,
        what: &'static str,
        mut texts: impl Iterator<Item = &'a str>,
    ) -> Option<Warning> {
        (self.is_guessed && texts.any(|text| !text.is_ascii()))
            .then(|| Input::NotUnicode { file: name.to_owned(), what }.into())
    }
}

/// A file's text. A file over `limit` bytes is refused unread.
pub(crate) fn read_file(path: &Path, limit: u64) -> Result<Decoded> {
    read_within(path, limit, usize::MAX)
}

/// A table's text. Reading stops as soon as it is plain that there are too many rows.
pub(crate) fn read_rows(path: &Path, most_rows: usize) -> Result<Decoded> {
    read_within(path, TABLE_BYTES, most_rows)
}

fn read_within(path: &Path, limit: u64, most_rows: usize) -> Result<Decoded> {
    let file = File::open(path).map_err(|error| Error::io("read", path, &error))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > limit) {
        return Err(too_large(limit).within(path.display(), None));
    }
    read_stream(file, path, limit, most_rows)
}

/// The same for a stream, which messages call `name`.
pub(crate) fn read_stream(
    stream: impl Read,
    name: &Path,
    limit: u64,
    most_rows: usize,
) -> Result<Decoded> {
    let (mut bytes, mut stream) = (Vec::new(), stream.take(limit + 1));
    // A row is a line with a digit before any comment mark. This holds in UTF-16 too.
    let (mut rows, mut is_decided) = (0_usize, false);
    loop {
        let known = bytes.len();
        let read = stream.by_ref().take(CHUNK_BYTES).read_to_end(&mut bytes);
        if read.map_err(|error| Error::io("read", name, &error))? == 0 {
            break;
        }
        if known == 0 {
            foreign::check_bytes(&bytes).map_err(|error| error.within(name.display(), None))?;
        }
        for byte in &bytes[known..] {
            rows += usize::from(!is_decided && byte.is_ascii_digit());
            is_decided = !matches!(byte, b'\n' | b'\r')
                && (is_decided || matches!(byte, b'0'..=b'9' | b'#' | b'%' | b'/'));
        }
        if rows > most_rows.saturating_add(PREAMBLE_LINES) {
            return Err(too_many_rows(most_rows).within(name.display(), None));
        }
    }
    let text = if bytes.len() as u64 > limit { Err(too_large(limit)) } else { decode(bytes) };
    text.map_err(|error| error.within(name.display(), None))
}

pub(super) fn too_large(limit: u64) -> Error {
    let problem = format!("the file is over the limit of {} MiB", limit >> 20);
    Error::new(problem, "check that this is the right file, and remove what is not needed")
}

fn decode(bytes: Vec<u8>) -> Result<Decoded> {
    let resave = "save it as plain text (CSV for a table) in UTF-8";
    // Without a byte-order mark, UTF-16 shows as a zero beside every ASCII character.
    let zeros =
        |first: usize| bytes.iter().take(400).skip(first).step_by(2).filter(|&&b| b == 0).count();
    let most = bytes.len().min(400) / 4;
    let encoding = match Encoding::for_bom(&bytes) {
        Some((encoding, _)) => Some(encoding),
        None if zeros(1) > most => Some(UTF_16LE),
        None if zeros(0) > most => Some(UTF_16BE),
        None => None,
    };
    let (mut text, is_guessed) = match encoding {
        Some(encoding) => match encoding.decode(&bytes) {
            (text, _, false) => (text.into_owned(), false),
            _ => {
                return Err(Error::new(
                    format!("its {} is damaged or cut short", encoding.name()),
                    resave,
                ));
            }
        },
        None => match String::from_utf8(bytes) {
            Ok(text) => (text, false),
            Err(error) => (WINDOWS_1252.decode(error.as_bytes()).0.into_owned(), true),
        },
    };
    if text.contains('\0') {
        return Err(Error::new("this is not text in UTF-8, UTF-16 or Windows-1252", resave));
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Old tools end a file with Ctrl-Z, and some write the byte-order mark twice.
    text.truncate(text.trim_end_matches('\x1a').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(Decoded { text, is_guessed })
}
