//! Source texts and places in them.

use super::{Error, Result};
use std::{fmt, io::Read, ops::Range, path::Path, sync::Arc};

/// Specs and problem files are a page long; anything near this size is the wrong file.
const MAX_FILE_BYTES: u64 = 1 << 20;

/// A named text: a file, or an expression passed to the library.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// Wraps `text`, dropping a byte-order mark and making every line end `\n`.
    pub fn new(name: impl Into<String>, text: &str) -> Arc<Self> {
        let text = text
            .trim_start_matches('\u{feff}')
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        Arc::new(Self {
            name: name.into(),
            text,
        })
    }

    /// Reads the file at `path`, which messages call `name`.
    pub fn read(path: &Path, name: &str) -> Result<Arc<Self>> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(Error::new(format!(
                "{name} is larger than 1 MiB, the limit for specs and problem files"
            )));
        }
        let text = decode(&bytes).map_err(|line| {
            Error::new(format!(
                "{name}:{line}: this line is not UTF-8 or UTF-16 text"
            ))
            .help("save the file as UTF-8")
        })?;
        Ok(Self::new(name, &text))
    }

    /// The name that messages use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Decodes UTF-8 or UTF-16 text. The error is the first line that is neither.
pub fn decode(bytes: &[u8]) -> std::result::Result<String, usize> {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => {
            let line = |end: usize| 1 + bytes[..end].iter().filter(|&&byte| byte == b'\n').count();
            return str::from_utf8(bytes)
                .map(str::to_owned)
                .map_err(|error| line(error.valid_up_to()));
        }
    };
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        text.push(character.map_err(|_| text.lines().count().max(1))?);
    }
    if odd_byte.is_empty() {
        Ok(text)
    } else {
        Err(text.lines().count().max(1))
    }
}

/// A stretch of a [`Source`].
#[derive(Clone)]
pub struct Place {
    pub(super) source: Arc<Source>,
    pub(super) bytes: Range<usize>,
}

impl Place {
    /// All of `source`.
    pub fn whole(source: &Arc<Source>) -> Self {
        Self {
            source: source.clone(),
            bytes: 0..source.text.len(),
        }
    }

    pub(super) fn with(&self, bytes: Range<usize>) -> Self {
        Self {
            source: self.source.clone(),
            bytes,
        }
    }

    /// The text at this place.
    pub fn text(&self) -> &str {
        self.source.text.get(self.bytes.clone()).unwrap_or_default()
    }

    /// The line on which this place starts, counted from 1.
    pub fn line(&self) -> usize {
        1 + self
            .source
            .text
            .bytes()
            .take(self.bytes.start)
            .filter(|&byte| byte == b'\n')
            .count()
    }

    /// An error that points here.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self)
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}
