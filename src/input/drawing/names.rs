//! The names of layers and blocks, which ignore case and may be in any code page.

use std::collections::HashMap;

use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1252};

/// Things by name, each numbered when it is first mentioned.
#[derive(Default)]
pub(super) struct Names<T> {
    pub entries: Vec<(String, T)>,
    by_bytes: HashMap<Vec<u8>, usize>,
    by_name: HashMap<String, usize>,
    /// By the less likely reading of a name that has two.
    by_alias: HashMap<String, usize>,
}

impl<T: Default> Names<T> {
    pub fn number(&mut self, bytes: &[u8], charset: Charset) -> usize {
        if let Some(&number) = self.by_bytes.get(bytes) {
            return number;
        }
        let (name, alias) = charset.decode(bytes);
        let number = *self.by_name.entry(name.to_uppercase()).or_insert_with(|| {
            self.entries.push((name, T::default()));
            self.entries.len() - 1
        });
        self.by_alias.extend(alias.map(|alias| (alias.to_uppercase(), number)));
        self.by_bytes.insert(bytes.to_vec(), number);
        number
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        let name = name.to_uppercase();
        self.by_name.get(&name).or(self.by_alias.get(&name)).copied()
    }

    pub fn name(&self, number: usize) -> &str {
        &self.entries[number].0
    }
}

/// What a drawing's header says of its text.
#[derive(Clone, Copy, Default)]
pub(super) struct Charset {
    code_page: Option<&'static Encoding>,
    /// Drawings are in UTF-8 since 2007, whatever code page they state.
    is_unicode: bool,
}

impl Charset {
    /// From `$ACADVER`.
    pub fn set_version(&mut self, value: &[u8]) {
        self.is_unicode = value >= &b"AC1021"[..];
    }

    /// From `$DWGCODEPAGE`, as in `ANSI_1251`.
    pub fn set_code_page(&mut self, value: &[u8]) {
        let value = String::from_utf8_lossy(value).to_lowercase();
        let label = match value.trim_start_matches("ansi_").trim_start_matches("dos") {
            "866" => "ibm866".to_owned(),
            "932" => "shift_jis".to_owned(),
            "936" => "gbk".to_owned(),
            "950" => "big5".to_owned(),
            number if number.parse::<u16>().is_ok() => format!("windows-{number}"),
            label => label.to_owned(),
        };
        self.code_page = Encoding::for_label(label.as_bytes());
    }

    /// A name, and its other reading if it is valid both in the code page and in UTF-8.
    fn decode(self, bytes: &[u8]) -> (String, Option<String>) {
        let code_page = self.code_page.unwrap_or(WINDOWS_1252);
        let (paged, has_errors) = code_page.decode_without_bom_handling(bytes);
        match str::from_utf8(bytes) {
            Err(_) => (unescaped(&paged), None),
            Ok(name) if self.is_unicode || has_errors || name == paged => (unescaped(name), None),
            // Many exporters write UTF-8 under this default, in which real words are never valid UTF-8.
            Ok(name) if code_page == WINDOWS_1252 => (unescaped(name), Some(unescaped(&paged))),
            Ok(name) => (unescaped(&paged), Some(unescaped(name))),
        }
    }
}

/// A character that the code page lacks is written as `\U+00D8`, or as `\M+18D45`: the number of
/// an East Asian code page, and two bytes in it.
fn unescaped(name: &str) -> String {
    let escape = |part: &str| {
        let hex = |at: usize| u16::from_str_radix(part.get(at..at + 4)?, 16).ok();
        let code_page = match part.as_bytes() {
            [b'U' | b'u', b'+', ..] => {
                return Some(format!("{}{}", char::from_u32(hex(2)?.into())?, &part[6..]));
            }
            [b'M', b'+', b'1', ..] => SHIFT_JIS,
            [b'M', b'+', b'2', ..] => BIG5,
            [b'M', b'+', b'3', ..] => EUC_KR,
            [b'M', b'+', b'5', ..] => GBK,
            _ => return None,
        };
        let bytes = hex(3)?.to_be_bytes();
        Some(format!("{}{}", code_page.decode_without_bom_handling(&bytes).0, &part[7..]))
    };
    let mut parts = name.split('\\');
    let mut text = parts.next().unwrap_or_default().to_owned();
    text.extend(parts.map(|part| escape(part).unwrap_or_else(|| format!("\\{part}"))));
    text
}
