//! Medit's text format: keywords, each with a count and that many records. The last number of a record is its group.

use super::{
    contents::{Contents, Listing},
    cursor::Cursor,
    layout::{NodeKind, Role},
    ordering::Ordering,
};
use crate::Result;
use unisolve_compiler::Cell;

/// The sections of cells, each with its shape and its number of nodes. Quadratic ones list those as VTK does.
#[rustfmt::skip]
const CELLS: [(&str, Cell, usize); 12] = [
    ("edges", Cell::Interval, 2),
    ("triangles", Cell::Triangle, 3),
    ("quadrilaterals", Cell::Quadrilateral, 4),
    ("tetrahedra", Cell::Tetrahedron, 4),
    ("hexahedra", Cell::Hexahedron, 8),
    ("prisms", Cell::Prism, 6),
    ("pentahedra", Cell::Prism, 6),
    ("pyramids", Cell::Pyramid, 5),
    ("edgesp2", Cell::Interval, 3),
    ("trianglesp2", Cell::Triangle, 6),
    ("quadrilateralsq2", Cell::Quadrilateral, 9),
    ("tetrahedrap2", Cell::Tetrahedron, 10),
];

/// Reads a file that errors call `name`.
pub(super) fn read(name: &str, bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(name, bytes);
    cursor.has_comments = true;
    let mut contents = Contents::default();
    let mut dimension = None;
    let mut is_skipping = false;
    loop {
        let keyword = cursor.keyword();
        if keyword.starts_with(|c: char| !c.is_alphabetic()) {
            match is_skipping {
                true => continue,
                false => return Err(cursor.error("the section holds more than it announces")),
            }
        }
        cursor.section.clone_from(&keyword);
        is_skipping = false;
        match (
            keyword.as_str(),
            CELLS.iter().find(|(known, ..)| *known == keyword),
        ) {
            ("" | "end", _) => break,
            ("dimension", _) => dimension = Some(cursor.text::<usize>("a dimension")?),
            ("vertices", _) => {
                let dimension = dimension.filter(|dimension| (1..=3).contains(dimension));
                let dimension = dimension
                    .ok_or_else(|| cursor.error("a `Dimension` from 1 to 3 must come first"))?;
                for _ in 0..cursor.count("vertices")? {
                    contents.points.push(cursor.point(dimension)?);
                    cursor.real()?;
                }
            }
            (_, Some(&(_, shape, count))) => cells(&mut cursor, &mut contents, shape, count)?,
            _ if is_of_high_order(&keyword) => {
                return Err(cursor
                    .error("cells of this order are not read from Medit files")
                    .help("save the mesh in Gmsh's format"));
            }
            _ => is_skipping = true,
        }
    }
    contents.drop_zero_groups();
    contents.estimate_rounding();
    Ok(contents)
}

/// Whether a keyword names cells as `TrianglesP3` does.
fn is_of_high_order(keyword: &str) -> bool {
    let mut orders = CELLS
        .iter()
        .filter_map(|(name, ..)| keyword.strip_prefix(name));
    orders.any(|order| matches!(order.as_bytes(), [b'p' | b'q', b'2'..=b'9']))
}

fn cells(cursor: &mut Cursor, contents: &mut Contents, shape: Cell, count: usize) -> Result<()> {
    let layout = contents.layout(NodeKind {
        ordering: Ordering::Vtk,
        role: Role::Lagrange,
        shape,
        degrees: [2; 3],
        count,
    });
    let mut nodes = Vec::new();
    for _ in 0..cursor.count("cells")? {
        let tag = contents.listed.len() as u64 + 1;
        nodes.clear();
        for _ in 0..count {
            let vertex = cursor.size()?;
            if !(1..=contents.points.len() as u64).contains(&vertex) {
                return Err(cursor.error(format!(
                    "cell {tag} has vertex {vertex}, which is not among the vertices before it"
                )));
            }
            nodes.push(vertex as u32 - 1);
        }
        contents.push(Listing {
            shape,
            tag,
            nodes: &nodes,
            layout: layout.clone(),
            groups: &[cursor.int()?],
        });
    }
    Ok(())
}
