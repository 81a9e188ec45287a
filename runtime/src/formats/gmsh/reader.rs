//! The sections of an MSH file.
//!
//! Version 2 lists nodes and elements one by one, each element with its physical group. Version 4 lists them in
//! blocks, one for each entity of the geometry, and gives the groups to the entities.

use super::{
    omissions::{Census, EntityId},
    periodic,
    types::{ROUNDING_SECTION, Version, lookup},
};
use crate::formats::{
    contents::{Contents, GroupId, Listing},
    cursor::{Cursor, Encoding},
    layout::Layout,
};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use unisolve_compiler::{
    Cell,
    text::{Error, Result},
};

const MAX_GROUPS_OF_ENTITY: usize = 1000;

/// An entity of the geometry, or its share in a partition.
struct Entity {
    /// The entity of the geometry that it is, or is a share of.
    whole: EntityId,
    groups: Vec<u64>,
    partition: Option<u64>,
}

/// The head of a block of nodes or elements.
struct Block {
    entity: EntityId,
    /// The type of elements, or 1 for nodes that have parametric coordinates.
    code: u64,
    count: usize,
}

/// An element type.
#[derive(Clone)]
struct Type {
    shape: Cell,
    nodes: usize,
    layout: Option<Arc<Layout>>,
}

struct Reader<'a> {
    /// Those that have been met, by number.
    types: FxHashMap<u64, Type>,
    cursor: Cursor<'a>,
    version: Version,
    contents: Contents,
    census: Census,
    /// The position of each node, by tag.
    nodes: FxHashMap<u64, u32>,
    entities: FxHashMap<EntityId, Entity>,
    /// Among files of one partition each, the entities that hold copies of the other files' cells.
    ghost_entities: Option<Vec<u64>>,
    /// The nodes of the element that is being read.
    element_nodes: Vec<u32>,
}

/// What has been read of one mesh, which may be in several files.
#[derive(Default)]
pub(in crate::formats) struct Reading {
    contents: Contents,
    census: Census,
    nodes: FxHashMap<u64, u32>,
}

/// Reads a file that errors call `name`.
pub(in crate::formats) fn read(name: &str, bytes: &[u8]) -> Result<Contents> {
    let Reading {
        mut contents,
        census,
        ..
    } = Reading::default().with_file(name, bytes, None)?;
    contents.warnings = census.warnings(&contents);
    contents.estimate_rounding();
    Ok(contents)
}

impl Reading {
    /// With one more of `count` files that hold a partition each.
    pub fn with_partition(self, name: &str, bytes: &[u8], count: usize) -> Result<Self> {
        let reading = self.with_file(name, bytes, Some(Vec::new()))?;
        reading
            .census
            .check_partitions(count)
            .map_err(|error| error.within(name))?;
        Ok(reading)
    }

    /// The contents of those files, whose points have their nodes' tags.
    pub fn partitions(self) -> Contents {
        let Self {
            mut contents,
            census,
            nodes,
        } = self;
        contents.warnings = Vec::from_iter(census.missing_dimension(&contents));
        contents.point_tags = vec![0; contents.points.len()];
        nodes
            .into_iter()
            .for_each(|(tag, position)| contents.point_tags[position as usize] = tag);
        let unread = Error::new("the periodic sides of partition files are not read").help(
            "name the axes instead, as in periodic = [\"x\", \"y\"], or save the mesh as one file",
        );
        contents.periodic = contents.periodic.map(|_| Err(unread));
        contents.estimate_rounding();
        contents
    }

    fn with_file(self, name: &str, bytes: &[u8], ghost_entities: Option<Vec<u64>>) -> Result<Self> {
        let Self {
            contents,
            census,
            nodes,
        } = self;
        let mut reader = Reader {
            cursor: Cursor::new(name, bytes),
            version: Version::V2,
            types: FxHashMap::default(),
            contents,
            census,
            nodes,
            entities: FxHashMap::default(),
            ghost_entities,
            element_nodes: Vec::new(),
        };
        loop {
            match reader.cursor.word() {
                [] => break,
                [b'$', name @ ..] if name.len() < 80 => {
                    reader.section(&String::from_utf8_lossy(name))?
                }
                // Gmsh too passes over whatever stands between sections.
                _ => {}
            }
        }
        let Reader {
            contents,
            census,
            nodes,
            ..
        } = reader;
        Ok(Self {
            contents,
            census,
            nodes,
        })
    }
}

impl Reader<'_> {
    fn section(&mut self, name: &str) -> Result<()> {
        self.cursor.line();
        self.cursor.section = format!("${name}");
        match (name.to_lowercase().as_str(), self.version) {
            ("meshformat", _) => self.format()?,
            ("nod", _) => {
                let error = self.cursor.error("this is version 1 of the format");
                return Err(error.help("save the mesh as version 2.2 or 4.1"));
            }
            ("physicalnames", _) => self.names()?,
            ("entities", Version::V40 | Version::V41) => self.entities()?,
            ("partitionedentities", Version::V40 | Version::V41) => self.partitioned_entities()?,
            ("nodes", Version::V2) => self.node_list()?,
            ("parametricnodes", Version::V2) => self.parametric_node_list()?,
            ("nodes", _) => self.node_blocks()?,
            ("elements", Version::V2) => self.element_list()?,
            ("elements", _) => self.element_blocks()?,
            ("periodic", _) => self.periodic(),
            _ if name == ROUNDING_SECTION => {
                self.contents
                    .state_rounding(self.cursor.text("a distance")?);
            }
            _ => self.cursor.skip_section(),
        }
        self.cursor.finish()?;
        self.cursor.section.clear();
        Ok(())
    }

    fn format(&mut self) -> Result<()> {
        let cursor = &mut self.cursor;
        cursor.encoding = Encoding::Text;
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
        let is_binary = cursor.int()? == 1;
        cursor.size_bytes = if cursor.int()? == 4 { 4 } else { 8 };
        if is_binary {
            cursor.line();
            // The number 1 tells the byte order.
            cursor.encoding = Encoding::LittleEndian;
            if cursor.int()? != 1 {
                cursor.encoding = Encoding::BigEndian;
            }
        }
        Ok(())
    }

    /// A fault in the section matters only to a solve that uses it.
    fn periodic(&mut self) {
        let mut ahead = self.cursor.clone();
        if let Ok(count @ 1..) = periodic::link_count(&mut ahead, self.version) {
            self.contents.periodic = Some(periodic::sides(
                &mut ahead,
                self.version,
                count,
                &self.nodes,
                &self.contents.points,
            ));
        }
        self.cursor.skip_section();
    }

    /// A count that is text even in a binary file.
    fn text_count(&mut self, what: &str) -> Result<usize> {
        let count = self.cursor.text("a count")?;
        if self.cursor.is_binary() {
            self.cursor.line();
        }
        self.cursor.plausible(count, what)
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.text_count("names")? {
            let id = GroupId {
                dimension: self.cursor.text("a dimension")?,
                number: self.cursor.text::<i64>("a group's number")?.unsigned_abs(),
            };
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
                self.contents.group_names.insert(id, name);
            }
        }
        Ok(())
    }

    /// The dimension of each entity that follows.
    fn entity_dimensions(&mut self) -> Result<impl Iterator<Item = usize> + use<>> {
        let counts = (0..4).map(|_| self.cursor.count("entities"));
        let counts = counts.collect::<Result<Vec<usize>>>()?;
        Ok((0..4).flat_map(move |dimension| std::iter::repeat_n(dimension, counts[dimension])))
    }

    /// The physical groups of an entity, which stand between its bounding box and its boundary.
    fn entity_groups(&mut self, dimension: usize) -> Result<Vec<u64>> {
        let has_box = dimension > 0 || self.version != Version::V41;
        self.cursor.skip_reals(if has_box { 6 } else { 3 })?;
        let groups = self.cursor.ints("physical groups")?;
        if dimension > 0 {
            self.cursor.ints("bounding entities")?;
        }
        Ok(groups)
    }

    fn entities(&mut self) -> Result<()> {
        for dimension in self.entity_dimensions()? {
            let tag = self.cursor.int()?;
            let id = EntityId { dimension, tag };
            let entity = Entity {
                whole: id,
                groups: self.entity_groups(dimension)?,
                partition: None,
            };
            self.entities.insert(id, entity);
            self.census.entities.insert(id);
        }
        Ok(())
    }

    fn partitioned_entities(&mut self) -> Result<()> {
        self.census.partition_count = Some(self.cursor.size()?);
        for _ in 0..self.cursor.count("ghost entities")? {
            let tag = self.cursor.int()?;
            let _partition = self.cursor.int()?;
            self.ghost_entities
                .iter_mut()
                .for_each(|ghosts| ghosts.push(tag));
        }
        for dimension in self.entity_dimensions()? {
            let tag = self.cursor.int()?;
            let entity = Entity {
                whole: EntityId {
                    dimension: self.cursor.int()? as usize,
                    tag: self.cursor.int()?,
                },
                partition: self.cursor.ints("partitions")?.first().copied(),
                groups: self.entity_groups(dimension)?,
            };
            // The cut between two partitions lists the groups of the volume that it runs through.
            if entity.whole.dimension == dimension {
                self.entities.insert(EntityId { dimension, tag }, entity);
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
            self.contents.points.push(point);
            self.contents.points.len() as u32 - 1
        });
        if self.contents.points[position as usize] != point {
            return Err(self
                .cursor
                .error(format!("node {tag} is listed twice, at different points")));
        }
        Ok(())
    }

    /// A node on a curve has one, and a node on a surface two.
    fn skip_parametric_coordinates(&mut self, dimension: u64) -> Result<()> {
        self.cursor.skip_reals(dimension % 3)
    }

    fn node_list(&mut self) -> Result<()> {
        for _ in 0..self.text_count("nodes")? {
            let tag = self.cursor.int()?;
            self.node(tag)?;
        }
        Ok(())
    }

    fn parametric_node_list(&mut self) -> Result<()> {
        for _ in 0..self.text_count("nodes")? {
            let tag = self.cursor.int()?;
            self.node(tag)?;
            let dimension = self.cursor.int()?;
            let _entity = self.cursor.int()?;
            self.skip_parametric_coordinates(dimension)?;
        }
        Ok(())
    }

    /// The number of blocks of a version 4 section.
    fn blocks(&mut self, what: &str) -> Result<usize> {
        let blocks = self.cursor.count("blocks")?;
        let _total = self.cursor.count(what)?;
        if self.version == Version::V41 {
            let _lowest_tag = self.cursor.size()?;
            let _highest_tag = self.cursor.size()?;
        }
        Ok(blocks)
    }

    fn block(&mut self, what: &str) -> Result<Block> {
        let entity = match self.version {
            Version::V41 => EntityId {
                dimension: self.cursor.int()? as usize,
                tag: self.cursor.int()?,
            },
            Version::V2 | Version::V40 => EntityId {
                tag: self.cursor.int()?,
                dimension: self.cursor.int()? as usize,
            },
        };
        Ok(Block {
            entity,
            code: self.cursor.int()?,
            count: self.cursor.count(what)?,
        })
    }

    /// The tag of a node or an element.
    fn tag(&mut self) -> Result<u64> {
        if self.version == Version::V41 {
            self.cursor.size()
        } else {
            self.cursor.int()
        }
    }

    fn node_blocks(&mut self) -> Result<()> {
        for _ in 0..self.blocks("nodes")? {
            let block = self.block("nodes")?;
            // Version 4.1 lists all tags ahead of the coordinates.
            let ahead = if self.version == Version::V41 {
                block.count
            } else {
                0
            };
            let tags = (0..ahead).map(|_| self.tag()).collect::<Result<Vec<_>>>()?;
            for i in 0..block.count {
                let tag = tags.get(i).copied().map_or_else(|| self.tag(), Ok)?;
                self.node(tag)?;
                if block.code == 1 {
                    self.skip_parametric_coordinates(block.entity.dimension as u64)?;
                }
            }
        }
        Ok(())
    }

    fn element_type(&mut self, number: u64) -> Result<Type> {
        if let Some(known) = self.types.get(&number) {
            return Ok(known.clone());
        }
        let unknown = || {
            self.cursor
                .error(format!("element type {number} is not supported"))
                .help("save the mesh with Mesh.ElementOrder = 1")
        };
        let kind = lookup(number).ok_or_else(unknown)?;
        let found = Type {
            shape: kind.shape,
            nodes: kind.count,
            layout: self.contents.layout(kind),
        };
        Ok(self.types.entry(number).or_insert(found).clone())
    }

    fn element(&mut self, tag: u64, element_type: &Type, groups: &[u64]) -> Result<()> {
        self.element_nodes.clear();
        for _ in 0..element_type.nodes {
            let node = self.tag()?;
            let missing = || {
                self.cursor.error(format!(
                    "element {tag} has node {node}, which is not among the nodes before it"
                ))
            };
            self.element_nodes
                .push(*self.nodes.get(&node).ok_or_else(missing)?);
        }
        self.contents.push(Listing {
            shape: element_type.shape,
            tag,
            nodes: &self.element_nodes,
            layout: element_type.layout.clone(),
            groups,
        });
        Ok(())
    }

    fn element_list(&mut self) -> Result<()> {
        // A binary file gives the type and the number of labels once for a run of elements.
        let mut left_in_run = 0;
        let mut type_number = 0;
        let mut label_count = 0;
        let mut labels = Vec::new();
        for _ in 0..self.text_count("elements")? {
            while self.cursor.is_binary() && left_in_run == 0 {
                type_number = self.cursor.int()?;
                left_in_run = self.cursor.int()?;
                label_count = self.cursor.int()?;
            }
            let tag = self.cursor.int()?;
            if self.cursor.is_binary() {
                left_in_run -= 1;
            } else {
                type_number = self.cursor.int()?;
                label_count = self.cursor.int()?;
            }
            let element_type = self.element_type(type_number)?;
            labels.clear();
            for _ in 0..self.cursor.plausible(label_count, "tags")? {
                labels.push(self.cursor.int()?);
            }
            if let [_group, _entity, partitions, owner, ref bordering @ ..] = labels[..]
                && partitions > 0
                && owner > 0
            {
                let census = &mut self.census;
                census.owners[element_type.shape.dimension()].insert(owner);
                let highest = bordering.iter().copied().fold(owner, u64::max);
                census.highest_partition = census.highest_partition.max(highest);
            }
            let group = labels.first().copied().filter(|&number| number != 0);
            self.element(tag, &element_type, group.as_slice())?;
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Result<()> {
        for _ in 0..self.blocks("elements")? {
            let block = self.block("elements")?;
            let element_type = self.element_type(block.code)?;
            let is_listed = self
                .ghost_entities
                .iter()
                .flatten()
                .any(|&tag| tag == block.entity.tag);
            if is_listed && !self.entities.contains_key(&block.entity) {
                (0..block.count * (1 + element_type.nodes))
                    .try_for_each(|_| self.tag().map(drop))?;
                continue;
            }
            let mut groups = Vec::new();
            if let Some(entity) = self.entities.get(&block.entity).filter(|_| block.count > 0) {
                if entity.groups.len() > MAX_GROUPS_OF_ENTITY {
                    return Err(self.cursor.error(format!(
                        "an entity is in more physical groups than the limit of {MAX_GROUPS_OF_ENTITY}"
                    )));
                }
                groups.clone_from(&entity.groups);
                self.census.meshed.insert(entity.whole);
                self.census.owners[element_type.shape.dimension()].extend(entity.partition);
            }
            for _ in 0..block.count {
                let tag = self.tag()?;
                self.element(tag, &element_type, &groups)?;
            }
        }
        Ok(())
    }
}
