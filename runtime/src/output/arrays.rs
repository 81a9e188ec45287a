//! The data arrays of a VTU file: base64 of a length in bytes, and then the little-endian numbers.

use askama_escape::{Html, escape};
use base64::{prelude::BASE64_STANDARD, write::EncoderWriter};
use std::io::{self, Write};

/// A type of number that VTK has.
pub(super) trait Number: Sized {
    /// VTK's name for it.
    const TYPE: &'static str;

    fn write_to(self, out: &mut impl Write) -> io::Result<()>;
}

macro_rules! numbers {
    ($($number:ty = $name:literal),*) => {$(
        impl Number for $number {
            const TYPE: &'static str = $name;

            fn write_to(self, out: &mut impl Write) -> io::Result<()> {
                out.write_all(&self.to_le_bytes())
            }
        }
    )*};
}

numbers!(f64 = "Float64", i64 = "Int64", u32 = "UInt32", u8 = "UInt8");

/// An array that is about to be written.
pub(super) struct DataArray {
    attributes: String,
}

impl DataArray {
    pub fn unnamed() -> Self {
        Self {
            attributes: String::new(),
        }
    }

    pub fn named(name: &str) -> Self {
        Self::unnamed().with("Name", name)
    }

    /// With one more attribute.
    pub fn with(mut self, key: &str, value: impl ToString) -> Self {
        self.attributes += &format!(" {key}=\"{}\"", escape(&value.to_string(), Html));
        self
    }

    /// Writes `numbers`, of which there must be `count`.
    pub fn write<T: Number>(
        self,
        out: &mut dyn Write,
        count: usize,
        numbers: impl IntoIterator<Item = T>,
    ) -> io::Result<()> {
        write!(
            out,
            "<DataArray type=\"{}\"{} format=\"binary\">",
            T::TYPE,
            self.attributes
        )?;
        let mut encoder = io::BufWriter::new(EncoderWriter::new(&mut *out, &BASE64_STANDARD));
        encoder.write_all(&((count * size_of::<T>()) as u64).to_le_bytes())?;
        numbers
            .into_iter()
            .try_for_each(|number| number.write_to(&mut encoder))?;
        encoder
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?
            .finish()?;
        writeln!(out, "</DataArray>")
    }
}
