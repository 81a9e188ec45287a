//! Reads the cells of a VTK XML unstructured grid.

mod arrays;

use super::{MeshFile, file::Kind};
use crate::{Cell, Error, Result};
use arrays::Encoding;
use roxmltree::Node;
use rustc_hash::FxHashMap;

/// Cell arrays that hold group numbers, as meshio, Gmsh and unisolve name them.
const GROUP_ARRAYS: [&str; 4] = ["gmsh:physical", "region", "CellEntityIds", "MaterialIds"];

/// The shape of a VTK cell type, and the order up to which its edge nodes are examined.
fn cell_type(number: f64) -> Option<(Kind, usize)> {
    let (kind, quadratic): (Kind, &[u8]) = match number as u8 {
        1 => (Kind::Plain(Cell::Point), &[]),
        3 | 21 | 35 | 68 => (Kind::Plain(Cell::Interval), &[21, 35, 68]),
        5 | 22 | 34 | 69 => (Kind::Plain(Cell::Triangle), &[22, 34, 69]),
        8 | 9 | 23 | 28 | 70 => (Kind::Plain(Cell::Quadrilateral), &[23, 28, 70]),
        10 | 24 | 71 => (Kind::Plain(Cell::Tetrahedron), &[24, 71]),
        11 | 12 | 25 | 29 | 72 => (Kind::Plain(Cell::Hexahedron), &[25, 29, 72]),
        13 | 26 | 32 | 73 => (Kind::Prism, &[26, 32, 73]),
        14 | 27 => (Kind::Pyramid, &[27]),
        _ => return None,
    };
    Some((kind, 1 + usize::from(quadratic.contains(&(number as u8)))))
}

pub(super) fn read(bytes: &[u8], file: &mut MeshFile) -> Result<()> {
    // Appended data may be raw bytes, which no XML parser takes.
    let (markup, appended) = match bytes
        .windows(13)
        .position(|window| window == b"<AppendedData")
    {
        Some(start) => {
            let data = bytes[start..]
                .iter()
                .position(|&byte| byte == b'_')
                .ok_or_else(|| Error::new("the appended data is missing"))?;
            (
                [&bytes[..start + data], b"</AppendedData></VTKFile>"].concat(),
                &bytes[start + data + 1..],
            )
        }
        None => (bytes.to_vec(), &[][..]),
    };
    let text = String::from_utf8_lossy(&markup);
    arrays::limit_nesting(&text)?;
    let document = roxmltree::Document::parse(text.trim_start())
        .map_err(|cause| Error::new(format!("invalid or truncated XML: {cause}")))?;
    let root = document.root_element();
    if root.attribute("type") != Some("UnstructuredGrid") {
        let kind = root.attribute("type").unwrap_or("unknown");
        return Err(Error::new(format!(
            "this XML file has the type {kind:?}, not \"UnstructuredGrid\""
        ))
        .help("save it as one .vtu file"));
    }
    let encoding = Encoding::new(root, appended)?;
    // Pieces repeat the points that they share, and some programs write each cell with points of its own.
    let mut known = FxHashMap::default();
    let mut cells_before = 0;
    for piece in root.descendants().filter(|node| node.has_tag_name("Piece")) {
        let coordinates = encoding.decode(
            array(piece, "Points", None).ok_or_else(|| Error::new("a piece has no points"))?,
        )?;
        if !coordinates.iter().all(|x| x.is_finite()) {
            return Err(Error::new(
                "a point has a coordinate that is not a finite number",
            ));
        }
        let mut number = |point: &[f64; 3]| {
            *known
                .entry(point.map(|x| (x + 0.0).to_bits()))
                .or_insert_with(|| {
                    file.points.push(*point);
                    file.points.len() as u32 - 1
                })
        };
        let points: Vec<u32> = coordinates.as_chunks().0.iter().map(&mut number).collect();
        cells_before += read_cells(piece, &encoding, &points, cells_before, file)?;
    }
    Ok(())
}

fn array<'a>(piece: Node<'a, 'a>, parent: &str, name: Option<&str>) -> Option<Node<'a, 'a>> {
    let mut arrays = piece
        .children()
        .filter(|node| node.has_tag_name(parent))
        .flat_map(|node| node.children());
    arrays.find(|node| {
        node.has_tag_name("DataArray")
            && name.is_none_or(|name| node.attribute("Name") == Some(name))
    })
}

fn read_cells(
    piece: Node,
    encoding: &Encoding,
    points: &[u32],
    cells_before: usize,
    file: &mut MeshFile,
) -> Result<usize> {
    let required = |name| {
        encoding.decode(
            array(piece, "Cells", Some(name))
                .ok_or_else(|| Error::new(format!("the array `{name}` is missing")))?,
        )
    };
    let (connectivity, offsets, types) = (
        required("connectivity")?,
        required("offsets")?,
        required("types")?,
    );
    let groups = GROUP_ARRAYS
        .iter()
        .find_map(|&name| array(piece, "CellData", Some(name)))
        .map(|node| encoding.decode(node))
        .transpose()?;
    for (key, found) in [
        ("NumberOfPoints", points.len()),
        ("NumberOfCells", types.len()),
        ("NumberOfCells", offsets.len()),
    ] {
        if let Some(announced) = piece
            .attribute(key)
            .filter(|announced| announced.trim().parse() != Ok(found))
        {
            return Err(Error::new(format!(
                "{key} is {announced}, but the arrays hold {found}"
            )));
        }
    }
    let mut start = 0;
    for (c, (&end, &number)) in offsets.iter().zip(&types).enumerate() {
        let tag = cells_before + c;
        let (kind, order) = cell_type(number).ok_or_else(|| {
            Error::new(format!(
                "cell {tag} has the VTK type {number}, which is not supported"
            ))
            .help("convert the mesh to simplices")
        })?;
        let point = |&v: &f64| points.get(v as usize).copied().filter(|_| v >= 0.0);
        let nodes = connectivity
            .get(start..end as usize)
            .and_then(|nodes| nodes.iter().map(point).collect::<Option<Vec<u32>>>());
        let mut nodes = nodes
            .filter(|nodes| nodes.len() >= kind.corners())
            .ok_or_else(|| Error::new(format!("cell {tag} refers to points that do not exist")))?;
        // Pixels and voxels are in tensor order.
        if number == 8.0 || number == 11.0 {
            nodes.chunks_exact_mut(4).for_each(|layer| layer.swap(2, 3));
        }
        let group = groups
            .as_ref()
            .and_then(|groups| groups.get(c))
            .filter(|&&number| number > 0.0)
            .map(|&number| number as u64);
        file.push(kind, order, tag as u64, &nodes, group.as_slice());
        start = end as usize;
    }
    Ok(types.len())
}
