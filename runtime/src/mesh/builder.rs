//! Makes a mesh from a program's own arrays.

use super::{data::Mesh, draft::Draft, geometry::Point, group::Group, reference::from_file_order};
use rustc_hash::FxHashSet;
use unisolve_compiler::{
    Cell,
    text::{Error, Result},
};
use unisolve_elements::prelude::*;

/// Cells of one shape.
#[derive(Clone, Debug)]
struct Block {
    shape: Cell,
    /// The vertices of each cell, one cell after another.
    vertices: Vec<usize>,
}

/// A group before its dimension is known.
#[derive(Clone, Debug)]
struct Given<Member> {
    number: u64,
    name: Option<String>,
    members: Vec<Member>,
}

impl<Member> Given<Member> {
    fn group(&self, dimension: usize) -> Group {
        Group {
            dimension,
            number: self.number,
            name: self.name.clone(),
        }
    }
}

/// Collects the points, cells and groups of a [`Mesh`].
///
/// ```
/// use unisolve::{Cell, MeshBuilder};
///
/// let points = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
/// let mesh = MeshBuilder::new(points)
///     .add_cells(Cell::Triangle, [[0, 1, 2], [0, 2, 3]])
///     .add_region(1, "steel", [0])
///     .add_facet_group(1, "floor", [[0, 1]])
///     .build()?;
///
/// let topology = mesh.topology();
/// assert_eq!([0, 1, 2].map(|dimension| topology.count(dimension)), [4, 5, 2]);
/// let diagonal = topology.facets().find(|facet| !facet.is_on_boundary()).unwrap();
/// assert!(diagonal.vertices().eq([0, 2]));
/// assert_eq!(diagonal.cells().count(), 2);
/// # Ok::<(), unisolve::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct MeshBuilder {
    points: Vec<Point>,
    blocks: Vec<Block>,
    cell_count: usize,
    regions: Vec<Given<usize>>,
    facet_groups: Vec<Given<Vec<usize>>>,
    /// The first fault in what was given, which `build` reports.
    fault: Option<Error>,
}

impl MeshBuilder {
    /// Starts with the points. Cells and facets refer to them by position, from 0.
    pub fn new(points: Vec<Point>) -> Self {
        Self {
            points,
            blocks: Vec::new(),
            cell_count: 0,
            regions: Vec::new(),
            facet_groups: Vec::new(),
            fault: None,
        }
    }

    /// Adds cells of one shape, each as its vertices. All cells of a mesh must have the same dimension.
    ///
    /// Cells list their vertices as Gmsh and VTK do: around the bottom, then around the top or the apex.
    pub fn add_cells(
        mut self,
        shape: Cell,
        cells: impl IntoIterator<Item = impl AsRef<[usize]>>,
    ) -> Self {
        let mut vertices = Vec::new();
        for cell in cells {
            self.cell_count += 1;
            if self.fault.is_none() {
                self.fault = self.check_cell(shape, cell.as_ref()).err();
            }
            vertices.extend_from_slice(cell.as_ref());
        }
        if !vertices.is_empty() {
            self.blocks.push(Block { shape, vertices });
        }
        self
    }

    fn check_cell(&self, shape: Cell, vertices: &[usize]) -> Result<()> {
        let number = self.cell_count;
        if vertices.len() != shape.vertex_count() {
            return Err(Error::new(format!(
                "cell {number} has {} vertices, but {} have {}",
                vertices.len(),
                shape.plural(),
                shape.vertex_count()
            )));
        }
        let count = self.points.len();
        match vertices
            .iter()
            .find(|&&v| v >= count.min(u32::MAX as usize))
        {
            Some(stray) => Err(Error::new(format!(
                "cell {number} has vertex {stray}, but there are {count} points"
            ))),
            None => Ok(()),
        }
    }

    /// Adds a group of cells, which are counted from 0 in the order in which they are added. `name` may be `None`.
    pub fn add_region<'a>(
        mut self,
        number: u64,
        name: impl Into<Option<&'a str>>,
        cells: impl IntoIterator<Item = usize>,
    ) -> Self {
        self.regions.push(Given {
            number,
            name: name.into().map(str::to_owned),
            members: cells.into_iter().collect(),
        });
        self
    }

    /// Adds a group of facets, on the boundary or inside, each as its vertices in any order. `name` may be `None`.
    pub fn add_facet_group<'a>(
        mut self,
        number: u64,
        name: impl Into<Option<&'a str>>,
        facets: impl IntoIterator<Item = impl AsRef<[usize]>>,
    ) -> Self {
        self.facet_groups.push(Given {
            number,
            name: name.into().map(str::to_owned),
            members: facets
                .into_iter()
                .map(|facet| facet.as_ref().to_vec())
                .collect(),
        });
        self
    }

    /// The mesh, or the first fault in what was given. Groups with no members are left out.
    pub fn build(self) -> Result<Mesh> {
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let dimension = common_dimension(&self.blocks)?;
        check_groups(&self.regions, "region")?;
        check_groups(&self.facet_groups, "facet group")?;
        check_facets(dimension, &self.blocks, &self.facet_groups)?;

        let mut draft = Draft::new(self.points);
        for Block { shape, vertices } in &self.blocks {
            for cell in vertices.chunks(shape.vertex_count()) {
                draft.push(*shape, from_file_order(*shape, cell).map(|v| v as u32));
            }
        }
        for region in &self.regions {
            let group = region.group(dimension);
            if let Some(stray) = region.members.iter().find(|&&c| c >= self.cell_count) {
                return Err(Error::new(format!(
                    "region {group} has the cell at position {stray}, but there are {} cells",
                    self.cell_count
                )));
            }
            draft.add_region(group, region.members.iter().map(|&c| c as u32));
        }
        for given in &self.facet_groups {
            let facets = given
                .members
                .iter()
                .map(|facet| facet.iter().map(|&v| v as u32));
            draft.add_facet_group(given.group(dimension - 1), facets);
        }
        draft.build()
    }
}

fn common_dimension(blocks: &[Block]) -> Result<usize> {
    let first = blocks.first().map(|block| block.shape);
    let Some(shape) = first.filter(|shape| shape.dimension() > 0) else {
        return Err(Error::new("a mesh needs cells that are more than points"));
    };
    match blocks
        .iter()
        .find(|block| block.shape.dimension() != shape.dimension())
    {
        Some(other) => Err(Error::new(format!(
            "a mesh needs cells of one dimension, but there are {} and {}",
            shape.plural(),
            other.shape.plural()
        ))),
        None => Ok(shape.dimension()),
    }
}

fn check_groups<Member>(groups: &[Given<Member>], noun: &str) -> Result<()> {
    let mut numbers = FxHashSet::default();
    for Given { number, name, .. } in groups {
        if !numbers.insert(number) {
            return Err(Error::new(format!("{noun} {number} is given twice")));
        }
        if name
            .as_ref()
            .is_some_and(|name| name.contains(char::is_control))
        {
            return Err(Error::new(format!(
                "the name of {noun} {number} has a control character"
            )));
        }
    }
    Ok(())
}

/// A file may tag facets of parts that it does not hold, but in a program that is a mistake.
fn check_facets(dimension: usize, blocks: &[Block], groups: &[Given<Vec<usize>>]) -> Result<()> {
    let sorted = |mut vertices: Vec<usize>| {
        vertices.sort_unstable();
        vertices
    };
    let given = groups.iter().flat_map(|group| &group.members);
    let mut unmatched: FxHashSet<Vec<usize>> = given.cloned().map(sorted).collect();
    let touched: FxHashSet<usize> = unmatched.iter().flatten().copied().collect();
    let cells = blocks.iter().flat_map(|block| {
        block
            .vertices
            .chunks(block.shape.vertex_count())
            .map(|cell| (block.shape, cell))
    });
    for (shape, listed) in cells {
        let by_corner = from_file_order(shape, listed);
        for facet in shape.entity_vertices(dimension - 1) {
            let vertices = facet.iter().map(|&v| by_corner[v]);
            if vertices.clone().all(|v| touched.contains(&v)) {
                unmatched.remove(&sorted(vertices.collect()));
            }
        }
    }
    for given in groups {
        if let Some(stray) = given
            .members
            .iter()
            .find(|facet| unmatched.contains(&sorted(facet.to_vec())))
        {
            return Err(Error::new(format!(
                "facet group {} has the vertices {stray:?}, which are not a facet of any cell",
                given.group(dimension - 1)
            )));
        }
    }
    Ok(())
}

impl Mesh {
    /// A mesh from its points and the vertices of each cell, one cell after another. [`MeshBuilder`] adds groups.
    ///
    /// Cells list their vertices as Gmsh and VTK do: around the bottom, then around the top or the apex.
    pub fn new(cell: Cell, points: Vec<Point>, cells: &[usize]) -> Result<Self> {
        let count = cell.vertex_count();
        if cell == Cell::Point || cells.is_empty() || !cells.len().is_multiple_of(count) {
            return Err(Error::new(format!(
                "{} vertex numbers do not make a mesh of {}",
                cells.len(),
                cell.plural()
            )));
        }
        MeshBuilder::new(points)
            .add_cells(cell, cells.chunks(count))
            .build()
    }
}
