//! VTK's legacy format up to version 5.1, as text or as big-endian binary: grids of all kinds, and polygonal data.

use super::{
    arrays::Number,
    cells::{CellArrays, GROUP_ARRAYS},
    structured::Grid,
    welding::{Piece, Purpose, weld},
};
use crate::{
    Error, Result,
    formats::{
        contents::Contents,
        cursor::{Cursor, Encoding},
    },
};

/// The type of an array's entries.
#[derive(Clone, Copy)]
enum Entry {
    Number(Number),
    Bit,
    Text,
}

/// What the arrays that follow belong to.
#[derive(Clone, Copy)]
struct Owner {
    is_cells: bool,
    count: u64,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    is_binary: bool,
    contents: Contents,
    cells: CellArrays,
    /// If the data set is structured.
    grid: Option<Grid>,
    owner: Option<Owner>,
    /// The position in `GROUP_ARRAYS` of the array that gave the groups.
    group_array: Option<usize>,
    purpose: Purpose,
}

const INT: Entry = Entry::Number(Number::Signed { bytes: 4 });

/// Reads a file that errors call `name`.
pub(in crate::formats) fn read(name: &str, bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(name, bytes);
    cursor.word();
    cursor.line();
    // The title may be missing, or blank.
    if !matches!(
        cursor
            .clone()
            .line()
            .trim_ascii()
            .to_ascii_lowercase()
            .as_slice(),
        b"ascii" | b"binary"
    ) {
        cursor.line();
    }
    let is_binary = match cursor.keyword().as_str() {
        "ascii" => false,
        "binary" => true,
        other => return Err(cursor.error(format!("expected ASCII or BINARY, found {other:?}"))),
    };
    let mut reader = Reader {
        cursor,
        is_binary,
        contents: Contents::default(),
        cells: CellArrays::default(),
        grid: None,
        owner: None,
        group_array: None,
        purpose: Purpose::Mesh,
    };
    while reader.section()? {}
    reader.finish().map_err(|error| error.within(name))
}

fn triple<T: std::str::FromStr>(cursor: &mut Cursor) -> Result<[T; 3]> {
    let mut next = || cursor.text("a number");
    Ok([next()?, next()?, next()?])
}

impl Reader<'_> {
    /// Reads the next section, and says whether there was one.
    fn section(&mut self) -> Result<bool> {
        let keyword = self.cursor.keyword();
        self.cursor.section = keyword.to_uppercase();
        match keyword.as_str() {
            "" => return Ok(false),
            "dataset" => self.dataset()?,
            "dimensions" => self.grid.get_or_insert_default().counts = triple(&mut self.cursor)?,
            "origin" => self.grid.get_or_insert_default().origin = triple(&mut self.cursor)?,
            "spacing" | "aspect_ratio" => {
                self.grid.get_or_insert_default().spacing = triple(&mut self.cursor)?
            }
            "x_coordinates" => self.coordinates(0)?,
            "y_coordinates" => self.coordinates(1)?,
            "z_coordinates" => self.coordinates(2)?,
            "points" => self.points()?,
            "cells" => self.connectivity()?,
            "cell_types" => {
                let count = self.cursor.text("a count")?;
                self.cells.types = self.values(count, INT)?;
            }
            "vertices" => self.polygonal(1.0)?,
            "lines" => self.polygonal(4.0)?,
            "polygons" => self.polygonal(7.0)?,
            "triangle_strips" => self.polygonal(6.0)?,
            "cell_data" | "point_data" => {
                self.owner = Some(Owner {
                    is_cells: keyword == "cell_data",
                    count: self.cursor.text("a count")?,
                });
            }
            "field" => self.field()?,
            "metadata" => self.skip_metadata(),
            _ => self.attribute(&keyword)?,
        }
        Ok(true)
    }

    fn dataset(&mut self) -> Result<()> {
        match self.cursor.keyword().as_str() {
            "unstructured_grid" | "polydata" | "structured_points" | "structured_grid"
            | "rectilinear_grid" => Ok(()),
            other => Err(self
                .cursor
                .error(format!("the data set {other:?} is no mesh"))),
        }
    }

    fn coordinates(&mut self, axis: usize) -> Result<()> {
        let count = self.cursor.text("a count")?;
        let entry = self.entry()?;
        self.grid.get_or_insert_default().coordinates[axis] = self.values(count, entry)?;
        Ok(())
    }

    fn entry(&mut self) -> Result<Entry> {
        let name = self.cursor.keyword();
        let signed = |bytes| Entry::Number(Number::Signed { bytes });
        let unsigned = |bytes| Entry::Number(Number::Unsigned { bytes });
        Ok(match name.strip_prefix("vtktype").unwrap_or(&name) {
            "float" | "float32" => Entry::Number(Number::Float32),
            "double" | "float64" => Entry::Number(Number::Float64),
            "char" | "signed_char" | "int8" => signed(1),
            "short" | "int16" => signed(2),
            "int" | "int32" | "vtkidtype" => signed(4),
            "long" | "int64" => signed(8),
            "unsigned_char" | "uint8" => unsigned(1),
            "unsigned_short" | "uint16" => unsigned(2),
            "unsigned_int" | "uint32" => unsigned(4),
            "unsigned_long" | "uint64" => unsigned(8),
            "bit" => Entry::Bit,
            "string" | "utf8_string" => Entry::Text,
            "" => return Err(self.cursor.truncated()),
            _ => {
                return Err(self
                    .cursor
                    .error(format!("expected a type of numbers, found {name:?}")));
            }
        })
    }

    /// An array, which starts on the next line. Bits and texts are passed over.
    fn values(&mut self, count: u64, entry: Entry) -> Result<Vec<f64>> {
        let cursor = &mut self.cursor;
        // An entry may be as short as one bit.
        cursor.plausible(count / 16, "times 16 entries")?;
        if self.is_binary || matches!(entry, Entry::Text) {
            cursor.line();
        }
        if self.is_binary {
            cursor.encoding = Encoding::BigEndian;
        }
        let mut values = Vec::new();
        for position in 0..count {
            match (entry, self.is_binary) {
                (Entry::Number(number), true) => {
                    values.push(number.value(cursor.raw(number.bytes())?))
                }
                (Entry::Number(_) | Entry::Bit, false) => values.push(cursor.text("a number")?),
                (Entry::Bit, true) => cursor.raw(usize::from(position % 8 == 0)).map(drop)?,
                (Entry::Text, false) => _ = cursor.line(),
                (Entry::Text, true) => {
                    // The first two bits of a text's length tell how many bytes that takes.
                    let first = cursor.raw(1)?;
                    let more = (8 >> (first >> 6)) - 1;
                    let length = (first & 63) << (8 * more) | cursor.raw(more)?;
                    (0..length).try_for_each(|_| cursor.raw(1).map(drop))?;
                }
            }
        }
        Ok(values)
    }

    fn points(&mut self) -> Result<()> {
        let count: u64 = self.cursor.text("a count")?;
        let entry = self.entry()?;
        let coordinates = self.values(count.saturating_mul(3), entry)?;
        if !coordinates.iter().all(|x| x.is_finite()) {
            return Err(self
                .cursor
                .error("a point has a coordinate that is not a finite number"));
        }
        self.contents.points = coordinates.as_chunks().0.to_vec();
        Ok(())
    }

    /// Adds the nodes of some cells. Before version 5, each cell starts with their number.
    fn connectivity(&mut self) -> Result<()> {
        let count: u64 = self.cursor.text("a count")?;
        let size = self.cursor.text("a count")?;
        let first = self.cells.connectivity.len() as f64;
        if self.cursor.peek() == "offsets" {
            self.cursor.word();
            let entry = self.entry()?;
            let offsets = self.values(count, entry)?;
            self.cells
                .ends
                .extend(offsets.iter().skip(1).map(|offset| first + offset));
            if self.cursor.peek() == "metadata" {
                self.cursor.word();
                self.skip_metadata();
            }
            if self.cursor.keyword() != "connectivity" {
                return Err(self.cursor.error("expected CONNECTIVITY after the offsets"));
            }
            let entry = self.entry()?;
            let nodes = self.values(size, entry)?;
            self.cells.connectivity.extend(nodes);
            return Ok(());
        }
        let numbers = self.values(size, INT)?;
        let mut rest = &numbers[..];
        for _ in 0..count {
            let nodes = rest
                .split_off_first()
                .and_then(|&length| rest.split_off(..length as usize));
            self.cells.connectivity.extend(nodes.ok_or_else(|| {
                self.cursor
                    .error(format!("{size} numbers do not hold {count} cells"))
            })?);
            self.cells.ends.push(self.cells.connectivity.len() as f64);
        }
        Ok(())
    }

    /// Adds cells that all have one type.
    fn polygonal(&mut self, cell_type: f64) -> Result<()> {
        self.connectivity()?;
        self.cells.types.resize(self.cells.ends.len(), cell_type);
        Ok(())
    }

    /// It ends with a blank line.
    fn skip_metadata(&mut self) {
        self.cursor.line();
        while !self.cursor.line().trim_ascii().is_empty() {}
    }

    fn name(&mut self) -> String {
        String::from_utf8_lossy(self.cursor.word()).replace("%3A", ":")
    }

    fn field(&mut self) -> Result<()> {
        self.cursor.word();
        for _ in 0..self.cursor.text::<u64>("a count")? {
            if self.cursor.peek() == "metadata" {
                self.cursor.word();
                self.skip_metadata();
            }
            let name = self.name();
            if name != "NULL_ARRAY" {
                let components: u64 = self.cursor.text("a count")?;
                let count = components.saturating_mul(self.cursor.text("a count")?);
                let entry = self.entry()?;
                let values = self.values(count, entry)?;
                self.keep(&name, values);
            }
        }
        Ok(())
    }

    /// An array with one tuple for each point or cell, or a table of colours.
    fn attribute(&mut self, keyword: &str) -> Result<()> {
        let unknown = self.cursor.clone();
        let unknown = || {
            unknown.error("this is no keyword of the format, or the section before holds more than it announces")
        };
        let count = self.owner.ok_or_else(unknown)?.count;
        let name = self.name();
        let colour = if self.is_binary {
            Entry::Number(Number::Unsigned { bytes: 1 })
        } else {
            INT
        };
        let (components, entry) = match keyword {
            "scalars" => {
                let entry = self.entry()?;
                let line = String::from_utf8_lossy(self.cursor.clone().line())
                    .trim()
                    .parse();
                if line.is_ok() {
                    self.cursor.word();
                }
                if self.cursor.peek() == "lookup_table" {
                    self.cursor.word();
                    self.cursor.word();
                }
                (line.unwrap_or(1), entry)
            }
            "lookup_table" => {
                let colours: u64 = self.cursor.text("a count")?;
                return self.values(colours.saturating_mul(4), colour).map(drop);
            }
            "color_scalars" => (self.cursor.text("a count")?, colour),
            "texture_coordinates" => (self.cursor.text("a count")?, self.entry()?),
            "global_ids" | "pedigree_ids" | "edge_flags" => (1, self.entry()?),
            "vectors" | "normals" => (3, self.entry()?),
            "tensors6" => (6, self.entry()?),
            "tensors" => (9, self.entry()?),
            _ => return Err(unknown()),
        };
        let values = self.values(count.saturating_mul(components), entry)?;
        self.keep(&name, values);
        Ok(())
    }

    /// Keeps an array if it says something about the mesh.
    fn keep(&mut self, name: &str, values: Vec<f64>) {
        let Some(Owner { is_cells, count }) = self.owner else {
            return;
        };
        let is_scalar = values.len() as u64 == count;
        let position = GROUP_ARRAYS
            .iter()
            .position(|array| array.name.eq_ignore_ascii_case(name));
        match (is_cells, name) {
            (false, "RationalWeights") if is_scalar => self.contents.weights = values,
            (false, _) => self.purpose = Purpose::Solution,
            (true, "HigherOrderDegrees") => self.cells.degrees = values,
            (true, _)
                if is_scalar
                    && position
                        .is_some_and(|own| self.group_array.is_none_or(|other| own < other)) =>
            {
                self.group_array = position;
                self.cells.groups = values;
            }
            (true, _) => {}
        }
    }

    fn finish(self) -> Result<Contents> {
        let Self {
            mut contents,
            mut cells,
            ..
        } = self;
        if let Some(grid) = &self.grid {
            cells = CellArrays {
                groups: cells.groups,
                ..grid.cells(&mut contents.points)?
            };
        }
        if cells.types.len() != cells.ends.len() {
            let error = Error::new(format!(
                "there are {} cells, but {} cell types",
                cells.ends.len(),
                cells.types.len()
            ));
            return Err(error.help("the file is damaged or was cut short"));
        }
        cells.list(&mut contents, 0)?;
        if self
            .group_array
            .is_some_and(|array| GROUP_ARRAYS[array].zeros_mean_none)
        {
            contents.drop_zero_groups();
        }
        contents.estimate_rounding();
        let piece = Piece {
            points: 0..contents.points.len(),
            listed: 0..contents.listed.len(),
            labels: None,
            purpose: self.purpose,
        };
        weld(&mut contents, &[piece]);
        Ok(contents)
    }
}
