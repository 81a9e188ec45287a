//! Reads the points, cells and groups of a VTU file.

use super::{
    arrays::{Encoding, limit_nesting},
    cells::{CellArrays, GROUP_ARRAYS},
    names,
    welding::{Piece, Purpose, weld},
};
use crate::formats::contents::{Contents, GroupId};
use roxmltree::{Document, Node};
use unisolve_compiler::text::{Error, Result};

pub(in crate::formats) fn read(bytes: &[u8]) -> Result<Contents> {
    let (markup, appended) = split_off_appended(bytes)?;
    let text = String::from_utf8_lossy(&markup);
    limit_nesting(&text)?;
    let document = Document::parse(text.trim_start())
        .map_err(|cause| Error::new(format!("invalid or truncated XML: {cause}")))?;
    let root = document.root_element();
    if root.attribute("type") != Some("UnstructuredGrid") {
        let kind = root.attribute("type").unwrap_or("unknown");
        return Err(Error::new(format!(
            "this XML file has the type {kind:?}, not \"UnstructuredGrid\""
        ))
        .help("save it as one .vtu file"));
    }
    let mut reader = Reader {
        encoding: Encoding::new(root, appended)?,
        contents: Contents::default(),
        zeros_mean_none: true,
    };
    let nodes = root.descendants().filter(|node| node.has_tag_name("Piece"));
    let pieces = nodes.map(|piece| reader.piece(piece));
    let pieces = pieces.collect::<Result<Vec<Piece>>>()?;
    if reader.zeros_mean_none && reader.contents.members.keys().all(|id| id.number == 0) {
        reader.contents.members.clear();
    }
    if let Some(grid) = root
        .children()
        .find(|node| node.has_tag_name("UnstructuredGrid"))
    {
        reader.field_data(grid)?;
        reader.warn_of_partition(grid)?;
    }
    let mut contents = reader.contents;
    contents.estimate_rounding();
    weld(&mut contents, &pieces);
    Ok(contents)
}

/// The XML, and apart from it the appended data, which may be raw bytes that no XML parser takes.
fn split_off_appended(bytes: &[u8]) -> Result<(Vec<u8>, &[u8])> {
    let opening = b"<AppendedData";
    let Some(start) = bytes
        .windows(opening.len())
        .position(|window| window == opening)
    else {
        return Ok((bytes.to_vec(), &[]));
    };
    let underscore = bytes[start..].iter().position(|&byte| byte == b'_');
    let underscore =
        start + underscore.ok_or_else(|| Error::new("the appended data is missing"))?;
    let markup = [&bytes[..underscore], b"</AppendedData></VTKFile>"].concat();
    Ok((markup, &bytes[underscore + 1..]))
}

/// The arrays in a section, such as `PointData`, of a piece or of the grid.
fn arrays<'a>(owner: Node<'a, 'a>, section: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    let sections = owner
        .children()
        .filter(move |node| node.has_tag_name(section));
    let children = sections.flat_map(|node| node.children());
    children.filter(|node| node.has_tag_name("DataArray"))
}

fn array<'a>(owner: Node<'a, 'a>, section: &'static str, name: &str) -> Option<Node<'a, 'a>> {
    arrays(owner, section).find(|node| node.attribute("Name") == Some(name))
}

fn check_count(piece: Node, attribute: &str, found: usize) -> Result<()> {
    match piece.attribute(attribute) {
        Some(announced) if announced.trim().parse() != Ok(found) => Err(Error::new(format!(
            "{attribute} is {announced}, but the arrays hold {found}"
        ))),
        _ => Ok(()),
    }
}

/// The name of the array that makes Bézier cells rational.
fn rational_weights<'a>(piece: Node<'a, 'a>) -> &'a str {
    let point_data = piece.children().find(|node| node.has_tag_name("PointData"));
    point_data
        .and_then(|node| node.attribute("RationalWeights"))
        .unwrap_or("RationalWeights")
}

/// What a piece was written for, as far as its arrays tell.
fn purpose(piece: Node) -> Purpose {
    let has_point_data = arrays(piece, "PointData").next().is_some();
    let points_are_unnamed = arrays(piece, "Points").all(|node| !node.has_attribute("Name"));
    let has_regions = array(piece, "CellData", names::REGION).is_some();
    match has_point_data {
        true if points_are_unnamed && has_regions => Purpose::OurSolution,
        true => Purpose::Solution,
        false => Purpose::Mesh,
    }
}

struct Reader<'a> {
    encoding: Encoding<'a>,
    contents: Contents,
    /// Whether that holds of all the group arrays so far.
    zeros_mean_none: bool,
}

impl Reader<'_> {
    fn optional(&self, owner: Node, section: &'static str, name: &str) -> Result<Option<Vec<f64>>> {
        let found = array(owner, section, name);
        found.map(|node| self.encoding.decode(node)).transpose()
    }

    fn piece(&mut self, piece: Node) -> Result<Piece> {
        let points = arrays(piece, "Points").next();
        let coordinates = self
            .encoding
            .decode(points.ok_or_else(|| Error::new("a piece has no points"))?)?;
        if !coordinates.iter().all(|x| x.is_finite()) {
            return Err(Error::new(
                "a point has a coordinate that is not a finite number",
            ));
        }
        let (points, _) = coordinates.as_chunks();
        check_count(piece, "NumberOfPoints", points.len())?;
        let first_point = self.contents.points.len();
        let first_cell = self.contents.listed.len();
        self.contents.points.extend_from_slice(points);
        if let Some(weights) = self
            .optional(piece, "PointData", rational_weights(piece))?
            .filter(|weights| weights.len() == points.len())
        {
            self.contents.weights.resize(first_point, 1.0);
            self.contents.weights.extend(weights);
        }
        self.cells(piece, first_point)?;
        let labels = self.optional(piece, "PointData", names::VERTEX_LABELS)?;
        Ok(Piece {
            points: first_point..self.contents.points.len(),
            listed: first_cell..self.contents.listed.len(),
            labels: labels.filter(|labels| labels.len() == points.len()),
            purpose: purpose(piece),
        })
    }

    /// The group of each cell; a negative number is none.
    fn group_numbers(&mut self, piece: Node) -> Result<Vec<f64>> {
        for candidate in &GROUP_ARRAYS {
            if let Some(numbers) = self.optional(piece, "CellData", candidate.name)? {
                self.zeros_mean_none &= candidate.zeros_mean_none;
                return Ok(numbers);
            }
        }
        Ok(Vec::new())
    }

    fn cells(&mut self, piece: Node, first_point: usize) -> Result<()> {
        let required = |name: &str| {
            let missing = || Error::new(format!("the array `{name}` is missing"));
            self.optional(piece, "Cells", name)?.ok_or_else(missing)
        };
        let connectivity = required("connectivity")?;
        let offsets = required("offsets")?;
        let types = required("types")?;
        check_count(piece, "NumberOfCells", types.len())?;
        check_count(piece, "NumberOfCells", offsets.len())?;
        let arrays = CellArrays {
            connectivity,
            ends: offsets,
            types,
            groups: self.group_numbers(piece)?,
            degrees: self
                .optional(piece, "CellData", "HigherOrderDegrees")?
                .unwrap_or_default(),
        };
        arrays.list(&mut self.contents, first_point)
    }

    /// What our own files say of their mesh. Their regions replace those of the cell array, which has one for a cell.
    fn field_data(&mut self, grid: Node) -> Result<()> {
        if let Some(&[rounding]) = self
            .optional(grid, "FieldData", names::ROUNDING)?
            .as_deref()
        {
            self.contents.state_rounding(rounding);
        }
        let number = |node: Node| node.attribute(names::REGION_NUMBER)?.parse::<u64>().ok();
        if arrays(grid, "FieldData").any(|node| number(node).is_some()) {
            self.contents.members.clear();
        }
        for node in arrays(grid, "FieldData") {
            let Some(number) = number(node) else {
                continue;
            };
            let contents = &mut self.contents;
            let id = GroupId {
                dimension: contents.dimension(),
                number,
            };
            let mut previous_end = 0;
            for &[start, end] in self.encoding.decode(node)?.as_chunks().0 {
                let run = start as usize..end as usize;
                let cells = contents
                    .listed
                    .get(run.clone())
                    .filter(|_| run.start >= previous_end);
                if !cells.is_some_and(|cells| cells.iter().all(|cell| contents.is_cell(cell))) {
                    return Err(Error::new(format!(
                        "region {number} lists cells that do not exist, or lists them twice"
                    )));
                }
                previous_end = run.end;
                contents
                    .members
                    .entry(id)
                    .or_default()
                    .extend(run.map(|cell| cell as u32));
            }
            if let Some(name) = node.attribute(names::REGION_NAME) {
                contents.group_names.insert(id, name.to_owned());
            }
        }
        Ok(())
    }

    /// A lone piece is a partition if we wrote it as one, or if it has ghost cells, which belong to another.
    fn warn_of_partition(&mut self, grid: Node) -> Result<()> {
        let pieces: Vec<Node> = grid
            .children()
            .filter(|node| node.has_tag_name("Piece"))
            .collect();
        let [piece] = pieces[..] else {
            return Ok(());
        };
        // The lowest bit marks a cell that is repeated from another piece.
        let ghosts = self
            .optional(piece, "CellData", "vtkGhostType")
            .unwrap_or_default();
        let has_ghosts = ghosts.iter().flatten().any(|&flags| flags as u8 & 1 == 1);
        let is_ours = array(grid, "FieldData", names::RANKS).is_some()
            && purpose(piece) == Purpose::OurSolution;
        if has_ghosts || is_ours {
            self.contents.warnings.push(
                "the file holds one partition of a mesh, so a solve takes the cut for a boundary; merge the pieces into one file".to_owned(),
            );
        }
        Ok(())
    }
}
