//! The sections of an MSH file.

use super::{
    cursor::Cursor,
    types::{Type, lookup},
};
use crate::{Result, mesh::MeshFile};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V2,
    V40,
    V41,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    version: Version,
    file: &'a mut MeshFile,
    /// The position of each node, by tag.
    nodes: FxHashMap<u64, u32>,
    /// The physical groups of each entity, by dimension and tag.
    entities: FxHashMap<(u64, u64), Vec<u64>>,
    scratch: Vec<u32>,
}

pub(in crate::mesh) fn read(name: &str, bytes: &[u8], file: &mut MeshFile) -> Result<()> {
    let mut reader = Reader {
        cursor: Cursor::new(name, bytes),
        version: Version::V2,
        file,
        nodes: Default::default(),
        entities: Default::default(),
        scratch: Vec::new(),
    };
    loop {
        reader.cursor.section.clear();
        let section = match reader.cursor.word() {
            [] => return Ok(()),
            [b'$', section @ ..] if section.len() < 80 => {
                String::from_utf8_lossy(section).into_owned()
            }
            // Gmsh too passes over whatever stands between sections.
            _ => continue,
        };
        reader.cursor.line();
        reader.cursor.section.clone_from(&section);
        let known = match (section.to_lowercase().as_str(), reader.version) {
            ("meshformat", _) => Some(reader.format()),
            ("nod", _) => Some(Err(reader
                .cursor
                .error("this is version 1 of the format")
                .help("save the mesh as version 2.2 or 4.1"))),
            ("physicalnames", _) => Some(reader.names()),
            ("entities", Version::V40 | Version::V41) => Some(reader.entities(false)),
            ("partitionedentities", Version::V40 | Version::V41) => Some(reader.entities(true)),
            ("nodes", Version::V2) => Some(reader.node_list(false)),
            ("parametricnodes", Version::V2) => Some(reader.node_list(true)),
            ("nodes", _) => Some(reader.node_blocks()),
            ("elements", Version::V2) => Some(reader.element_list()),
            ("elements", _) => Some(reader.element_blocks()),
            _ => None,
        };
        let skipped = known.transpose()?.is_none();
        reader.cursor.finish(skipped)?;
    }
}

impl Reader<'_> {
    fn format(&mut self) -> Result<()> {
        let cursor = &mut self.cursor;
        cursor.binary = None;
        self.version = match cursor.text::<f64>("a version")? {
            2.0..3.0 => Version::V2,
            4.0 => Version::V40,
            4.1 => Version::V41,
            other => {
                return Err(cursor
                    .error(format!("version {other} is not supported"))
                    .help("save the mesh as version 2.2 or 4.1"));
            }
        };
        let (binary, size) = (cursor.int()? == 1, cursor.int()?);
        cursor.size_bytes = if size == 4 { 4 } else { 8 };
        if binary {
            cursor.line();
            // The number 1 tells the byte order.
            cursor.binary = Some(false);
            cursor.binary = Some(cursor.int()? != 1);
        }
        Ok(())
    }

    /// A count that is text even in a binary file.
    fn text_count(&mut self, what: &str) -> Result<usize> {
        let count = self.cursor.text("a count")?;
        if self.cursor.binary.is_some() {
            self.cursor.line();
        }
        self.cursor.plausible(count, what)
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.text_count("names")? {
            let (dimension, number) = (
                self.cursor.text("a dimension")?,
                self.cursor.text::<i64>("a group's number")?,
            );
            let line = self.cursor.line().trim_ascii();
            let bytes = line
                .strip_prefix(b"\"")
                .and_then(|rest| rest.strip_suffix(b"\""))
                .unwrap_or(line);
            // Gmsh stores the bytes that it was given; what is not UTF-8 is read as Latin-1.
            let name = str::from_utf8(bytes).map_or_else(
                |_| bytes.iter().map(|&byte| char::from(byte)).collect(),
                str::to_owned,
            );
            if !name.is_empty() {
                self.file
                    .group_names
                    .insert((dimension, number.unsigned_abs()), name);
            }
        }
        Ok(())
    }

    fn entities(&mut self, partitioned: bool) -> Result<()> {
        let cursor = &mut self.cursor;
        if partitioned {
            cursor.size()?;
            (0..2 * cursor.count("ghost entities")?).try_for_each(|_| cursor.int().map(drop))?;
        }
        let counts = (0..4)
            .map(|_| cursor.count("entities"))
            .collect::<Result<Vec<_>>>()?;
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let (tag, mut parent_dimension) = (cursor.int()?, dimension);
                if partitioned {
                    (parent_dimension, _, _) =
                        (cursor.int()?, cursor.int()?, cursor.ints("partitions")?);
                }
                cursor.skip_reals(if dimension == 0 && self.version == Version::V41 {
                    3
                } else {
                    6
                })?;
                let groups = cursor.ints("physical groups")?;
                if dimension > 0 {
                    cursor.ints("bounding entities")?;
                }
                // The cut between two partitions lists the groups of the volume that it runs through.
                if parent_dimension == dimension {
                    self.entities.insert((dimension, tag), groups);
                }
            }
        }
        Ok(())
    }

    fn node(&mut self, tag: u64) -> Result<()> {
        let point = [
            self.cursor.real()?,
            self.cursor.real()?,
            self.cursor.real()?,
        ];
        if !point.iter().all(|x| x.is_finite()) {
            return Err(self.cursor.error(format!(
                "node {tag} has a coordinate that is not a finite number"
            )));
        }
        let position = *self.nodes.entry(tag).or_insert_with(|| {
            self.file.points.push(point);
            self.file.points.len() as u32 - 1
        });
        if self.file.points[position as usize] != point {
            return Err(self
                .cursor
                .error(format!("node {tag} is listed twice, at different points")));
        }
        Ok(())
    }

    fn node_list(&mut self, parametric: bool) -> Result<()> {
        for _ in 0..self.text_count("nodes")? {
            let tag = self.cursor.int()?;
            self.node(tag)?;
            if parametric {
                let (dimension, _) = (self.cursor.int()?, self.cursor.int()?);
                self.cursor.skip_reals(dimension % 3)?;
            }
        }
        Ok(())
    }

    /// The number of blocks of a version 4 section.
    fn blocks(&mut self, what: &str) -> Result<usize> {
        let (blocks, _) = (self.cursor.count("blocks")?, self.cursor.count(what)?);
        if self.version == Version::V41 {
            // The lowest and the highest tag.
            self.cursor.size()?;
            self.cursor.size()?;
        }
        Ok(blocks)
    }

    /// A block's entity, the number that says what kind its members are, and their count.
    fn block(&mut self, what: &str) -> Result<((u64, u64), u64, usize)> {
        let (first, second) = (self.cursor.int()?, self.cursor.int()?);
        let entity = if self.version == Version::V41 {
            (first, second)
        } else {
            (second, first)
        };
        Ok((entity, self.cursor.int()?, self.cursor.count(what)?))
    }

    fn tag(&mut self) -> Result<u64> {
        if self.version == Version::V41 {
            self.cursor.size()
        } else {
            self.cursor.int()
        }
    }

    fn node_blocks(&mut self) -> Result<()> {
        for _ in 0..self.blocks("nodes")? {
            let ((dimension, _), parametric, count) = self.block("nodes")?;
            let ahead = if self.version == Version::V41 {
                count
            } else {
                0
            };
            let tags = (0..ahead).map(|_| self.tag()).collect::<Result<Vec<_>>>()?;
            for i in 0..count {
                let tag = tags.get(i).copied().map_or_else(|| self.tag(), Ok)?;
                self.node(tag)?;
                self.cursor
                    .skip_reals(if parametric == 1 { dimension % 3 } else { 0 })?;
            }
        }
        Ok(())
    }

    fn element_type(&self, number: u64) -> Result<Type> {
        lookup(number).ok_or_else(|| {
            self.cursor
                .error(format!("element type {number} is not supported"))
                .help("save the mesh with Mesh.ElementOrder = 1")
        })
    }

    fn element(&mut self, tag: u64, kind: Type, groups: &[u64]) -> Result<()> {
        self.scratch.clear();
        for _ in 0..kind.nodes {
            let node = self.tag()?;
            let missing = || {
                self.cursor.error(format!(
                    "element {tag} has node {node}, which is not among the nodes before it"
                ))
            };
            self.scratch
                .push(*self.nodes.get(&node).ok_or_else(missing)?);
        }
        self.file
            .push(kind.kind, kind.order, tag, &self.scratch, groups);
        Ok(())
    }

    fn element_list(&mut self) -> Result<()> {
        let (mut run, mut header) = (0, (0, 0));
        for _ in 0..self.text_count("elements")? {
            // A binary file gives the type and the number of tags once for a run of elements.
            while self.cursor.binary.is_some() && run == 0 {
                (header.0, run, header.1) =
                    (self.cursor.int()?, self.cursor.int()?, self.cursor.int()?);
            }
            let tag = self.cursor.int()?;
            match self.cursor.binary {
                Some(_) => run -= 1,
                None => header = (self.cursor.int()?, self.cursor.int()?),
            }
            let (kind, mut group) = (self.element_type(header.0)?, None);
            for _ in 0..self.cursor.plausible(header.1, "tags")? {
                group = group.or(Some(self.cursor.int()?));
            }
            self.element(tag, kind, group.filter(|&number| number != 0).as_slice())?;
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Result<()> {
        for _ in 0..self.blocks("elements")? {
            let (entity, number, count) = self.block("elements")?;
            let (kind, groups) = (
                self.element_type(number)?,
                self.entities.get(&entity).cloned().unwrap_or_default(),
            );
            if groups.len() > 1000 {
                return Err(self
                    .cursor
                    .error("an entity is in more physical groups than the limit of 1000"));
            }
            for _ in 0..count {
                let tag = self.tag()?;
                self.element(tag, kind, &groups)?;
            }
        }
        Ok(())
    }
}
