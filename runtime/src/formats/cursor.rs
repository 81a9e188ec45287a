//! Reads the numbers of a mesh file, as text or as binary of either byte order.

use crate::mesh::geometry::Point;
use unisolve_compiler::text::{Error, Result};

/// How the numbers of a file are stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// A position in a file.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    name: &'a str,
    bytes: &'a [u8],
    at: usize,
    /// The name of the section that is being read, if any.
    pub section: String,
    pub encoding: Encoding,
    /// The bytes of a `size_t`.
    pub size_bytes: usize,
    /// Whether `#` starts a comment that runs to the end of its line.
    pub has_comments: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Self {
        Self {
            name,
            bytes,
            at: 0,
            section: String::new(),
            encoding: Encoding::Text,
            size_bytes: 8,
            has_comments: false,
        }
    }

    pub fn is_binary(&self) -> bool {
        self.encoding != Encoding::Text
    }

    /// An error at the current place.
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        let before = &self.bytes[..self.at];
        let breaks = |end: u8| before.iter().filter(|&&byte| byte == end).count();
        let place = if self.is_binary() {
            format!(", byte {}", self.at)
        } else {
            format!(":{}", 1 + breaks(b'\n').max(breaks(b'\r')))
        };
        let section = if self.section.is_empty() {
            String::new()
        } else {
            format!("in {}, ", self.section)
        };
        Error::new(format!("{}{place}: {section}{message}", self.name))
    }

    pub fn truncated(&self) -> Error {
        self.error("the file ends too early")
            .help("it was cut short: save or copy it again")
    }

    /// The next word, which is empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        let mut rest = self.bytes[self.at..].trim_ascii_start();
        while self.has_comments && rest.starts_with(b"#") {
            rest = rest[rest
                .iter()
                .position(|byte| matches!(byte, b'\n' | b'\r'))
                .unwrap_or(rest.len())..]
                .trim_ascii_start();
        }
        let length = rest
            .iter()
            .position(u8::is_ascii_whitespace)
            .unwrap_or(rest.len());
        self.at = self.bytes.len() - rest.len() + length;
        &rest[..length]
    }

    /// The next word in lower case, or its start if it is long.
    pub fn keyword(&mut self) -> String {
        let word = self.word();
        String::from_utf8_lossy(&word[..word.len().min(80)]).to_lowercase()
    }

    /// What stands between the next two quotes, which are on one line.
    pub fn quoted(&mut self) -> Result<String> {
        let word = self.word();
        self.at -= word.len();
        let name = self.bytes[self.at..].strip_prefix(b"\"").and_then(|rest| {
            let end = rest.iter().position(|byte| b"\"\n\r".contains(byte))?;
            (rest[end] == b'"').then(|| &rest[..end])
        });
        let name = name.ok_or_else(|| self.error("expected a name in quotes"))?;
        self.at += name.len() + 2;
        Ok(String::from_utf8_lossy(name).replace(char::is_control, " "))
    }

    /// As [`Self::keyword`], without moving on.
    pub fn peek(&self) -> String {
        Self {
            section: String::new(),
            ..*self
        }
        .keyword()
    }

    /// The rest of the line. The cursor moves to the start of the next.
    pub fn line(&mut self) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest
            .iter()
            .position(|byte| matches!(byte, b'\n' | b'\r'))
            .unwrap_or(rest.len());
        self.at += (length
            + if rest[length..].starts_with(b"\r\n") {
                2
            } else {
                1
            })
        .min(rest.len());
        &rest[..length]
    }

    /// A number that is text whatever the encoding. Errors call it `what`.
    pub fn text<T: std::str::FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word();
        str::from_utf8(word)
            .ok()
            .and_then(|text| text.parse().ok())
            .ok_or_else(|| match word {
                [] => self.truncated(),
                _ => self.error(format!(
                    "expected {what}, found {:?}",
                    String::from_utf8_lossy(&word[..word.len().min(40)])
                )),
            })
    }

    /// The bits of a binary number of this many bytes.
    pub fn raw(&mut self, length: usize) -> Result<u64> {
        let bytes = self
            .bytes
            .get(self.at..self.at + length)
            .ok_or_else(|| self.truncated())?;
        self.at += length;
        let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        Ok(if self.encoding == Encoding::BigEndian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rev().fold(0, push)
        })
    }

    /// The magnitude of an `int`. Signs only give orientations.
    pub fn int(&mut self) -> Result<u64> {
        match self.is_binary() {
            true => Ok((self.raw(4)? as i32).unsigned_abs().into()),
            false => self.text::<i64>("a whole number").map(i64::unsigned_abs),
        }
    }

    /// A `size_t`.
    pub fn size(&mut self) -> Result<u64> {
        match self.is_binary() {
            true => self.raw(self.size_bytes),
            false => self.text("a whole number"),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        match self.is_binary() {
            true => self.raw(8).map(f64::from_bits),
            false => self.text("a number"),
        }
    }

    /// A point with `dimension` finite coordinates.
    pub fn point(&mut self, dimension: usize) -> Result<Point> {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dimension] {
            *coordinate = self.real()?;
        }
        match point.iter().all(|x| x.is_finite()) {
            true => Ok(point),
            false => Err(self.error("a point has a coordinate that is not a finite number")),
        }
    }

    pub fn skip_reals(&mut self, count: u64) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    /// Refuses a count that the rest of the file cannot hold, before anything is allocated for it.
    pub fn plausible(&self, count: u64, what: &str) -> Result<usize> {
        let left = self.bytes.len() - self.at;
        if count > left as u64 / 2 {
            return Err(self
                .error(format!(
                    "{count} {what} are announced, but only {left} bytes follow"
                ))
                .help("the file is damaged or was cut short"));
        }
        Ok(count as usize)
    }

    /// A `size_t` that counts what follows.
    pub fn count(&mut self, what: &str) -> Result<usize> {
        let count = self.size()?;
        self.plausible(count, what)
    }

    /// A count and that many `int`s.
    pub fn ints(&mut self, what: &str) -> Result<Vec<u64>> {
        (0..self.count(what)?).map(|_| self.int()).collect()
    }

    /// Moves to the end of a section of Gmsh's, whatever it holds.
    pub fn skip_section(&mut self) {
        let end = self.section.replacen('$', "$End", 1);
        let found = self.bytes[self.at..]
            .windows(end.len())
            .position(|window| window.eq_ignore_ascii_case(end.as_bytes()));
        self.at = found.map_or(self.bytes.len(), |offset| self.at + offset);
    }

    /// Moves past the end of the section, which must come next.
    pub fn finish(&mut self) -> Result<()> {
        let end = self.section.replacen('$', "$End", 1);
        match self.word() {
            word if word.eq_ignore_ascii_case(end.as_bytes()) => Ok(()),
            word if word.is_empty() || self.at == self.bytes.len() => Err(self.truncated()),
            _ => Err(self.error(format!(
                "expected {end}: the section holds more than it announces"
            ))),
        }
    }
}
