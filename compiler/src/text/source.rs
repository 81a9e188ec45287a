//! Source texts and places in them.

use std::{fmt, ops::Range, sync::Arc};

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

    /// The name that messages use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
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
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}
