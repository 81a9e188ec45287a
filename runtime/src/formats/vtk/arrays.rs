//! The data arrays of a VTU file: text, base64 or raw, inline or appended, plain or compressed with zlib.

use crate::memory;
use base64::{Engine, prelude::BASE64_STANDARD};
use roxmltree::Node;
use unisolve_compiler::text::{Error, Result};

/// The type of the numbers of a binary array.
#[derive(Clone, Copy)]
pub(super) enum Number {
    Float32,
    Float64,
    Signed { bytes: usize },
    Unsigned { bytes: usize },
}

impl Number {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "Float32" => Self::Float32,
            "Float64" => Self::Float64,
            "Int8" => Self::Signed { bytes: 1 },
            "Int16" => Self::Signed { bytes: 2 },
            "Int32" => Self::Signed { bytes: 4 },
            "Int64" => Self::Signed { bytes: 8 },
            "UInt8" => Self::Unsigned { bytes: 1 },
            "UInt16" => Self::Unsigned { bytes: 2 },
            "UInt32" => Self::Unsigned { bytes: 4 },
            "UInt64" => Self::Unsigned { bytes: 8 },
            _ => return None,
        })
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::Float32 => 4,
            Self::Float64 => 8,
            Self::Signed { bytes } | Self::Unsigned { bytes } => bytes,
        }
    }

    /// The number whose bits are the lowest of `word`.
    pub fn value(self, word: u64) -> f64 {
        match self {
            Self::Float32 => f32::from_bits(word as u32).into(),
            Self::Float64 => f64::from_bits(word),
            Self::Signed { bytes } => {
                // Shifting up and back spreads the sign bit.
                let unused = 64 - 8 * bytes;
                ((word << unused) as i64 >> unused) as f64
            }
            Self::Unsigned { .. } => word as f64,
        }
    }
}

/// How all the binary arrays of a file are stored.
pub(super) struct Encoding<'a> {
    big_endian: bool,
    header_bytes: usize,
    compressed: bool,
    appended: &'a [u8],
    appended_is_raw: bool,
}

/// The XML parser recurses into each element, and a VTU file is six levels deep.
pub(super) fn limit_nesting(text: &str) -> Result<()> {
    let mut depth = 0usize;
    for tag in text
        .split('<')
        .skip(1)
        .filter(|tag| !tag.starts_with(['?', '!']))
    {
        let closes_itself = tag.split('>').next().is_some_and(|inside| {
            inside.ends_with('/') && inside.matches(['"', '\'']).count() % 2 == 0
        });
        depth = if tag.starts_with('/') {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!closes_itself)
        };
        if depth > 64 {
            return Err(Error::new(
                "its XML elements are nested deeper than the limit of 64",
            ));
        }
    }
    Ok(())
}

/// Bytes that are read in order, from raw data or from base64 in which each part may be padded.
struct Stream<'a> {
    rest: &'a [u8],
    raw: bool,
    decoded: Vec<u8>,
}

impl Stream<'_> {
    fn take(&mut self, length: usize) -> Option<Vec<u8>> {
        if self.raw {
            return self.rest.split_off(..length).map(<[u8]>::to_vec);
        }
        while self.decoded.len() < length {
            let wanted = self
                .rest
                .get(..(length - self.decoded.len()).div_ceil(3).checked_mul(4)?)?;
            let part = wanted
                .iter()
                .position(|&byte| byte == b'=')
                .map_or(wanted.len(), |at| at / 4 * 4 + 4);
            BASE64_STANDARD
                .decode_vec(self.rest.split_off(..part)?, &mut self.decoded)
                .ok()?;
        }
        let surplus = self.decoded.split_off(length);
        Some(std::mem::replace(&mut self.decoded, surplus))
    }
}

impl<'a> Encoding<'a> {
    pub fn new(root: Node, appended: &'a [u8]) -> Result<Self> {
        let compressor = root.attribute("compressor").filter(|name| !name.is_empty());
        if let Some(other) = compressor.filter(|&name| name != "vtkZLibDataCompressor") {
            return Err(
                Error::new(format!("the compressor {other:?} is not supported"))
                    .help("save the file with zlib compression, or none"),
            );
        }
        Ok(Self {
            big_endian: root.attribute("byte_order") == Some("BigEndian"),
            header_bytes: if root.attribute("header_type") == Some("UInt64") {
                8
            } else {
                4
            },
            compressed: compressor.is_some(),
            appended,
            appended_is_raw: root.children().any(|node| {
                node.has_tag_name("AppendedData") && node.attribute("encoding") == Some("raw")
            }),
        })
    }

    fn word(&self, bytes: &[u8]) -> u64 {
        let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        if self.big_endian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rev().fold(0, push)
        }
    }

    /// The bytes of an array. Its header gives their number, or the sizes of its compressed blocks.
    fn payload(&self, mut stream: Stream) -> Option<Vec<u8>> {
        let mut header = || usize::try_from(self.word(&stream.take(self.header_bytes)?)).ok();
        if !self.compressed {
            let length = header()?;
            return stream.take(length);
        }
        let blocks = header()?;
        let block_size = header()?;
        let _last_block_size = header()?;
        // Each byte may become a double.
        memory::ensure(9.0 * blocks as f64 * block_size as f64, "").ok()?;
        let sizes = (0..blocks).map(|_| header()).collect::<Option<Vec<_>>>()?;
        let inflate = |size| {
            miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&stream.take(size)?, block_size)
                .ok()
        };
        Some(
            sizes
                .into_iter()
                .map(inflate)
                .collect::<Option<Vec<_>>>()?
                .concat(),
        )
    }

    /// The numbers of a `DataArray`. Whole numbers are exact up to 2⁵³.
    pub fn decode(&self, array: Node) -> Result<Vec<f64>> {
        let damaged = || {
            let line = array.document().text_pos_at(array.range().start).row;
            Error::new(format!(
                "the array on line {line} is damaged, cut short or too large"
            ))
        };
        let text = array
            .children()
            .filter(Node::is_text)
            .filter_map(|node| node.text())
            .flat_map(str::split_ascii_whitespace);
        let bytes = match array.attribute("format") {
            Some("binary") => self.payload(Stream {
                rest: text.collect::<String>().as_bytes(),
                raw: false,
                decoded: Vec::new(),
            }),
            Some("appended") => {
                let rest = array
                    .attribute("offset")
                    .and_then(|offset| self.appended.get(offset.trim().parse::<usize>().ok()?..));
                rest.and_then(|rest| {
                    self.payload(Stream {
                        rest,
                        raw: self.appended_is_raw,
                        decoded: Vec::new(),
                    })
                })
            }
            _ => {
                return text
                    .map(|word| word.parse().map_err(|_| damaged()))
                    .collect();
            }
        };
        let number = array
            .attribute("type")
            .and_then(Number::named)
            .ok_or_else(damaged)?;
        let bytes = bytes.ok_or_else(damaged)?;
        let words = bytes
            .chunks_exact(number.bytes())
            .map(|bytes| self.word(bytes));
        Ok(words.map(|word| number.value(word)).collect())
    }
}
