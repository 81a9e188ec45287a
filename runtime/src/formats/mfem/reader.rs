//! The sections of an MFEM mesh file. An element's attribute is its group, and an attribute set names one.

use super::{
    nodes::{Collection, Element, Numbering},
    periodic::Places,
};
use crate::{
    Result,
    formats::{
        contents::{Contents, GroupId, Listing},
        cursor::Cursor,
        ordering::corners_in_file,
    },
    memory,
    mesh::geometry::Point,
};
use std::collections::BTreeSet;
use unisolve_compiler::Cell;

/// The shapes, by their numbers.
#[rustfmt::skip]
const SHAPES: [Cell; 8] = [
    Cell::Point, Cell::Interval, Cell::Triangle, Cell::Quadrilateral, Cell::Tetrahedron, Cell::Hexahedron, Cell::Prism, Cell::Pyramid,
];

/// A name for some attributes.
struct AttributeSet {
    name: String,
    is_on_boundary: bool,
    attributes: BTreeSet<u64>,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    /// The length of the file, which bounds what it can hold.
    length: usize,
    elements: Vec<Element>,
    boundary: Vec<Element>,
    sets: Vec<AttributeSet>,
}

/// Reads a file that errors call `name`.
pub(in crate::formats) fn read(name: &str, bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(name, bytes);
    cursor.has_comments = true;
    cursor.word();
    let kind = cursor.keyword();
    if kind != "mesh" {
        let error = cursor.error(format!(
            "this is an MFEM mesh of the kind {kind:?}, and only lists of conforming cells are read"
        ));
        return Err(error.help(match kind.as_str() {
            "inline" => "it lists no cells: use `shape` under [mesh], or load and Print it in MFEM",
            _ => "in MFEM, make it conforming and give it polynomial nodes with SetCurvature, and then Print it",
        }));
    }
    cursor.line();
    let mut reader = Reader {
        cursor,
        length: bytes.len(),
        elements: Vec::new(),
        boundary: Vec::new(),
        sets: Vec::new(),
    };
    loop {
        let keyword = reader.cursor.keyword();
        reader.cursor.section.clone_from(&keyword);
        match keyword.as_str() {
            "dimension" => reader.cursor.size().map(drop)?,
            "elements" => reader.elements = reader.elements()?,
            "boundary" => reader.boundary = reader.elements()?,
            "attribute_sets" | "bdr_attribute_sets" => reader.attribute_sets(keyword.starts_with("bdr"))?,
            "vertices" => return reader.finish(),
            "vertex_parents" | "coarse_elements" => return Err(reader.cursor.error("the mesh has hanging nodes, and only conforming ones are read")),
            "" => return Err(reader.cursor.truncated()),
            _ => return Err(reader.cursor.error("this is no keyword of the format, or the section before holds more than it announces")),
        }
    }
}

impl Reader<'_> {
    fn elements(&mut self) -> Result<Vec<Element>> {
        let cursor = &mut self.cursor;
        let mut elements: Vec<Element> = Vec::new();
        for _ in 0..cursor.count("elements")? {
            let attribute = cursor.int()?;
            let number = cursor.size()?;
            let fits = |shape: &&Cell| {
                elements
                    .first()
                    .is_none_or(|first| first.shape.dimension() == shape.dimension())
            };
            let &shape = SHAPES.get(number as usize).filter(fits).ok_or_else(|| {
                cursor.error(format!("geometry type {number} is not one of this section"))
            })?;
            let vertices = (0..shape.vertex_count())
                .map(|_| cursor.text("the number of a vertex"))
                .collect::<Result<_>>()?;
            elements.push(Element {
                shape,
                attribute,
                vertices,
            });
        }
        Ok(elements)
    }

    /// Each has a name in quotes, a count, and that many attributes.
    fn attribute_sets(&mut self, is_on_boundary: bool) -> Result<()> {
        for _ in 0..self.cursor.count("sets")? {
            let name = self.cursor.quoted()?;
            let attributes = self.cursor.ints("attributes")?.into_iter().collect();
            self.sets.push(AttributeSet {
                name,
                is_on_boundary,
                attributes,
            });
        }
        Ok(())
    }

    fn dimension(&mut self) -> Result<usize> {
        match self.cursor.size()? {
            dimension @ 1..=3 => Ok(dimension as usize),
            other => Err(self
                .cursor
                .error(format!("points cannot have {other} coordinates"))),
        }
    }

    /// Reads the vertices or the nodes, which come last.
    fn finish(mut self) -> Result<Contents> {
        let count = self.cursor.count("vertices")?;
        let mut vertices = self
            .elements
            .iter()
            .chain(&self.boundary)
            .flat_map(|element| &element.vertices);
        if let Some(stray) = vertices.find(|&&vertex| vertex as usize >= count) {
            return Err(self.cursor.error(format!(
                "an element has vertex {stray}, but there are {count} vertices"
            )));
        }
        let mut contents = Contents::default();
        if self.cursor.peek() == "nodes"
            && self
                .elements
                .first()
                .is_some_and(|first| first.shape != Cell::Point)
        {
            self.list_curved(count, &mut contents)?;
        } else {
            let dimension = self.dimension()?;
            contents.points = (0..count)
                .map(|_| self.cursor.point(dimension))
                .collect::<Result<_>>()?;
            for (tag, element) in (0..).zip(&self.elements).chain((0..).zip(&self.boundary)) {
                contents.push(Listing {
                    shape: element.shape,
                    tag,
                    nodes: &element.vertices,
                    layout: None,
                    groups: &[element.attribute],
                });
            }
        }
        if matches!(
            self.cursor.keyword().as_str(),
            "mfem_serial_mesh_end" | "communication_groups"
        ) {
            contents.warnings.push("the file holds one partition of a mesh, so a solve takes the cut for a boundary; save it with PrintAsSerial".to_owned());
        }
        self.name_groups(&mut contents)?;
        contents.estimate_rounding();
        Ok(contents)
    }

    /// The value after a label such as `VDim:`.
    fn expect(&mut self, label: &str) -> Result<()> {
        match self.cursor.word() {
            word if word.eq_ignore_ascii_case(label.as_bytes()) => Ok(()),
            _ => Err(self.cursor.error(format!("expected {label}"))),
        }
    }

    fn list_curved(&mut self, vertices: usize, contents: &mut Contents) -> Result<()> {
        self.cursor.section = self.cursor.keyword();
        self.expect("FiniteElementSpace")?;
        self.expect("FiniteElementCollection:")?;
        let name = self.cursor.keyword();
        // The cubic hexahedra of the old collection have an order of their own.
        let is_old = name == "cubic"
            && self
                .elements
                .iter()
                .any(|element| element.shape == Cell::Hexahedron);
        let numbering = Collection::named(&name)
            .filter(|_| !is_old)
            .and_then(|collection| collection.number(&self.elements, vertices, self.length));
        let unread = || {
            self.cursor.error(format!("nodes in the collection {name:?} are not read on these cells, or the file is too short for them")).help("in MFEM, call SetCurvature and Print the mesh again")
        };
        let Numbering {
            cells,
            layouts,
            count,
        } = numbering.ok_or_else(unread)?;
        self.expect("VDim:")?;
        let dimension = self.dimension()?;
        self.expect("Ordering:")?;
        let is_by_point = self.cursor.size()? == 1;
        contents.points = vec![[0.0; 3]; count];
        for at in 0..count * dimension {
            let [node, axis] = if is_by_point {
                [at / dimension, at % dimension]
            } else {
                [at % count, at / count]
            };
            contents.points[node][axis] = self.cursor.point(1)?[0];
        }

        let mut places = Places::new(vertices);
        for ((tag, element), own) in (0..).zip(&self.elements).zip(cells) {
            let layout = &layouts[&element.shape];
            let nodes: Vec<Point> = layout.nodes(|k| (1.0, contents.point(own[k]))).collect();
            let corners: Vec<Point> = corners_in_file(element.shape)
                .into_iter()
                .map(|corner| nodes[layout.geometry.position(corner)])
                .collect();
            let nodes = [
                places.of_cell(&element.vertices, &corners, &mut contents.points),
                own,
            ]
            .concat();
            contents.push(Listing {
                shape: element.shape,
                tag,
                nodes: &nodes,
                layout: Some(layout.clone()),
                groups: &[element.attribute],
            });
        }
        for (tag, element) in (0..).zip(&self.boundary) {
            if let Some(nodes) = places.of_facet(&element.vertices, &contents.points) {
                contents.push(Listing {
                    shape: element.shape,
                    tag,
                    nodes: &nodes,
                    layout: None,
                    groups: &[element.attribute],
                });
            }
        }
        contents.periodic = places.sides(&contents.points);
        Ok(())
    }

    /// Each set becomes a group, with a number above those of the attributes.
    fn name_groups(&self, contents: &mut Contents) -> Result<()> {
        let by_attribute = contents.members.clone();
        let highest = by_attribute.keys().map(|id| id.number).fold(0, u64::max);
        memory::ensure(
            4.0 * (self.sets.len() * contents.listed.len()) as f64,
            "the attribute sets",
        )?;
        for (position, set) in (1..).zip(&self.sets) {
            let dimension = contents
                .dimension()
                .saturating_sub(set.is_on_boundary.into());
            let members = set
                .attributes
                .iter()
                .filter_map(|&number| by_attribute.get(&GroupId { dimension, number }));
            let id = GroupId {
                dimension,
                number: highest + position,
            };
            contents
                .members
                .insert(id, members.flatten().copied().collect());
            contents.group_names.insert(id, set.name.clone());
        }
        Ok(())
    }
}
