//! The names of layers and blocks, which ignore case and may be in any code page.

use std::collections::HashMap;

use encoding_rs::{Encoding, WINDOWS_1252};

/// Things by name, each numbered when it is first mentioned.
#[derive(Default)]
pub(super) struct Names<T> {
    pub entries: Vec<(String, T)>,
    by_bytes: HashMap<Vec<u8>, usize>,
    by_name: HashMap<String, usize>,
}

impl<T: Default> Names<T> {
    pub fn number(&mut self, bytes: &[u8], code_page: &'static Encoding) -> usize {
        if let Some(&number) = self.by_bytes.get(bytes) {
            return number;
        }
        // Drawings are in UTF-8 since 2007, whatever code page they state.
        let name = match str::from_utf8(bytes) {
            Ok(name) => unescaped(name),
            Err(_) => unescaped(&code_page.decode_without_bom_handling(bytes).0),
        };
        let number = *self.by_name.entry(name.to_uppercase()).or_insert_with(|| {
            self.entries.push((name, T::default()));
            self.entries.len() - 1
        });
        self.by_bytes.insert(bytes.to_vec(), number);
        number
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(&name.to_uppercase()).copied()
    }

    pub fn name(&self, number: usize) -> &str {
        &self.entries[number].0
    }
}

/// The encoding that a value of `$DWGCODEPAGE` stands for, as in `ANSI_1251`.
pub(super) fn code_page(value: &[u8]) -> &'static Encoding {
    let value = String::from_utf8_lossy(value).to_lowercase();
    let label = match value.trim_start_matches("ansi_").trim_start_matches("dos") {
        "866" => "ibm866".to_owned(),
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "950" => "big5".to_owned(),
        number if number.parse::<u16>().is_ok() => format!("windows-{number}"),
        label => label.to_owned(),
    };
    Encoding::for_label(label.as_bytes()).unwrap_or(WINDOWS_1252)
}

/// A character that the code page lacks is written as `\U+00D8`.
fn unescaped(name: &str) -> String {
    let mut parts = name.split("\\U+");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let code = part.get(..4).and_then(|hex| u32::from_str_radix(hex, 16).ok());
        match code.and_then(char::from_u32) {
            Some(character) => text.extend([character].into_iter().chain(part[4..].chars())),
            None => text.extend(["\\U+", part]),
        }
    }
    text
}
