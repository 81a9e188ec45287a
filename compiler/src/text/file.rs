//! Reads a text file in any of the encodings that editors write.

use super::{
    error::{Error, Result},
    source::Source,
};
use std::{io::Read, path::Path, sync::Arc};

/// Specs and problem files are a page long; anything near this size is the wrong file.
const MAX_FILE_BYTES: u64 = 1 << 20;

impl Source {
    /// Reads the file at `path`, which messages call `name`.
    pub fn read(path: &Path, name: &str) -> Result<Arc<Self>> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        Self::from_bytes(name, &bytes)
    }

    /// The same for a file that is in memory.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Arc<Self>> {
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(Error::new(format!(
                "{name} is larger than 1 MiB, the limit for specs and problem files"
            )));
        }
        let text = decode(bytes).map_err(|line| {
            Error::new(format!(
                "{name}:{line}: this line is not UTF-8 or UTF-16 text"
            ))
            .help("save the file as UTF-8")
        })?;
        Ok(Self::new(name, &text))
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
