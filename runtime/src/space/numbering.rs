//! Numbers the degrees of freedom of an element on a mesh.
//!
//! They are numbered as the cells first reach them, and those of an entity are adjacent. Cells follow a space-filling
//! curve, so a range of cells has nearly a range of degrees of freedom, which is how threads divide a matrix.

use super::{
    block::SpaceBlock,
    domain::Domain,
    owners::Owners,
    placement::{elements_on, needs_straight_cells},
};
use crate::{
    Element, Error, Result,
    mesh::{CellBlock, Mesh},
};
use std::{
    fmt,
    ops::Range,
    sync::{Arc, OnceLock},
};
use unisolve_elements::prelude::*;

/// Stands for an entity that no cell has reached yet.
const UNNUMBERED: u32 = u32::MAX;

/// An element on every cell of a mesh, with each shared functional single-valued. Clones share it.
#[derive(Clone)]
pub struct Space(Arc<Numbering>);

struct Numbering {
    domain: Domain,
    /// One for each block of the mesh.
    blocks: Vec<SpaceBlock>,
    /// For each cell, and for the end, the degrees of freedom that earlier cells have reached.
    before: Arc<Vec<u32>>,
    owners: Arc<Owners>,
    value_shape: Vec<usize>,
    masses: OnceLock<Vec<f64>>,
}

impl Space {
    /// Numbers the degrees of freedom of `element` on `mesh`.
    ///
    /// Cells of other shapes get the element of the same family and degree. An element that is no
    /// [Piola image](Element::is_piola_image) gets the mesh with straight sides, which [`Self::mesh`] then is.
    pub fn new(mesh: &Mesh, element: &Element) -> Result<Self> {
        Self::fitted(&Domain::entire(mesh), element)
    }

    /// The same on the cells of this process.
    pub(crate) fn fitted(domain: &Domain, element: &Element) -> Result<Self> {
        match needs_straight_cells(domain.mesh(), element) {
            true => Self::on(&domain.straightened()?, element),
            false => Self::on(domain, element),
        }
    }

    /// The same on those cells as they are.
    pub(crate) fn on(domain: &Domain, element: &Element) -> Result<Self> {
        let mesh = domain.mesh();
        let elements = domain.ranks().agree(elements_on(mesh, element))?;
        let value_shape = element
            .data()
            .mapping
            .value_shape(mesh.space_dimension())
            .unwrap_or_else(|| elements[0].value_shape().to_vec());
        let total = count(mesh, &elements);
        if total >= i32::MAX as usize {
            return Err(Error::new(format!(
                "{element} on this mesh has {total} degrees of freedom, above the limit of 2³¹"
            )));
        }
        let unnumbered =
            |(block, element): (&CellBlock, Element)| SpaceBlock::new(element, block.cells.clone());
        let mut blocks: Vec<SpaceBlock> =
            mesh.blocks().iter().zip(elements).map(unnumbered).collect();
        let before = Arc::new(number(mesh, &mut blocks));
        blocks.iter_mut().for_each(|block| block.orient(mesh));
        let owners = Owners::new(domain, &blocks, before[mesh.cell_count()] as usize);
        Ok(Self(Arc::new(Numbering {
            owners: Arc::new(owners),
            domain: domain.clone(),
            blocks,
            before,
            value_shape,
            masses: OnceLock::new(),
        })))
    }

    /// The space of another element with the same shape of value, which shares this one's numbering. There is none unless
    /// the mesh has one block, and both elements have as many degrees of freedom on each entity.
    pub(crate) fn with_element(&self, element: &Element) -> Option<Self> {
        let [own] = self.blocks() else { return None };
        let mut entities = element.cell().all_entities();
        if !entities.all(|entity| element.dofs_on(entity) == own.element.dofs_on(entity)) {
            return None;
        }
        let mut block = SpaceBlock::new(element.clone(), own.cells.clone());
        block.starts = own.starts.clone();
        block.orient(self.mesh());
        Some(Self(Arc::new(Numbering {
            domain: self.domain().clone(),
            blocks: vec![block],
            before: self.0.before.clone(),
            owners: self.0.owners.clone(),
            value_shape: self.0.value_shape.clone(),
            masses: OnceLock::new(),
        })))
    }

    /// The rank that each degree of freedom belongs to.
    pub(crate) fn owners(&self) -> &Owners {
        &self.0.owners
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        self.domain().mesh()
    }

    /// The element; on a mesh of several shapes, that on [`Mesh::cell`].
    pub fn element(&self) -> &Element {
        &self.blocks()[0].element
    }

    /// The shape of a function's value. On a surface, a tangential vector has three components.
    pub fn value_shape(&self) -> &[usize] {
        &self.0.value_shape
    }

    /// The number of degrees of freedom, those on the boundary included.
    pub fn dofs(&self) -> usize {
        self.dofs_before(self.mesh().cell_count())
    }

    pub(crate) fn domain(&self) -> &Domain {
        &self.0.domain
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub(crate) fn blocks(&self) -> &[SpaceBlock] {
        &self.0.blocks
    }

    /// The block that a cell is in.
    #[inline]
    pub(crate) fn block_of(&self, cell: usize) -> &SpaceBlock {
        // There are few blocks, and often one.
        let found = self.blocks().iter().find(|block| cell < block.cells.end);
        found.expect("the mesh has this cell")
    }

    /// The global degrees of freedom of a cell, in the element's order.
    pub(crate) fn dofs_of(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.block_of(cell).dofs_of(cell)
    }

    /// The entries of the matrices of all cells, between these test functions and some trial functions.
    pub(crate) fn local_entries(&self, trial: &Self) -> usize {
        let blocks = self.blocks().iter().zip(trial.blocks());
        blocks
            .map(|(a, b)| a.cells.len() * a.element.dofs() * b.element.dofs())
            .sum()
    }

    /// The number of degrees of freedom that the cells before this one reach.
    #[inline]
    pub(crate) fn dofs_before(&self, cell: usize) -> usize {
        self.0.before[cell] as usize
    }

    /// How many of the first cells it takes to reach this many degrees of freedom.
    pub(crate) fn cells_reaching(&self, dofs: usize) -> usize {
        self.0
            .before
            .partition_point(|&before| (before as usize) < dofs)
    }

    /// The global degrees of freedom of each node in the closure of each facet.
    pub(crate) fn nodes_on(&self, facets: &[u32]) -> impl Iterator<Item = Range<usize>> {
        facets.iter().flat_map(move |&facet| {
            let [side, _] = self.mesh().sides(facet);
            let block = self.block_of(side.cell);
            block.nodes_within(side.facet).map(move |(position, node)| {
                let start = block.starts(side.cell)[position] as usize;
                start..start + node.dofs.len()
            })
        })
    }

    /// Whether a functional on an entity below this dimension takes a derivative.
    pub(crate) fn has_derivatives_below(&self, dimension: usize) -> bool {
        self.blocks().iter().any(|block| {
            let mut nodes = block.nodes.iter();
            nodes.any(|node| node.entity.dimension < dimension && block.order_at(node) > 0)
        })
    }

    /// Whether cells share a functional that takes a derivative.
    pub(crate) fn shares_derivatives(&self) -> bool {
        self.has_derivatives_below(self.mesh().dimension())
    }

    /// The place for the squared norm of each basis function, which assembly finds when it first needs them.
    pub(crate) fn known_masses(&self) -> &OnceLock<Vec<f64>> {
        &self.0.masses
    }
}

/// The degrees of freedom of the elements of the blocks, seams aside.
fn count(mesh: &Mesh, elements: &[Element]) -> usize {
    let d = mesh.dimension();
    let on_first = |element: &Element, dimension| {
        let first = element.cell().entities(dimension).next();
        first.map_or(0, |entity| element.dofs_on(entity).len())
    };
    let by_facet = |element: &Element| -> Vec<usize> {
        let facets = element.cell().entities(d - 1);
        facets.map(|facet| element.dofs_on(facet).len()).collect()
    };
    let on_facets: Vec<Vec<usize>> = elements.iter().map(by_facet).collect();
    let on_face = |facet: usize| {
        let [side, _] = mesh.sides(facet as u32);
        on_facets[mesh.block_of(side.cell)][side.facet.index]
    };
    let inside = |(block, element): (&CellBlock, _)| block.cells.len() * on_first(element, d);
    let on_all = |dimension: usize| match on_first(&elements[0], dimension) {
        _ if dimension == d => mesh.blocks().iter().zip(elements).map(inside).sum(),
        // Only faces come in two shapes.
        _ if dimension == 2 => (0..mesh.facet_count()).map(on_face).sum(),
        0 => 0,
        on_each => on_each * mesh.entity_count(dimension),
    };
    (0..=d).map(on_all).sum()
}

/// Fills in the starts of the blocks, and gives the degrees of freedom before each cell and before the end.
fn number(mesh: &Mesh, blocks: &mut [SpaceBlock]) -> Vec<u32> {
    /// Where a node finds its entity in the mesh.
    struct Shared<'a> {
        /// By cell of the block, and then by entity of the cell.
        entities: &'a [u32],
        per_cell: usize,
    }

    // By dimension and entity, its first degree of freedom. Entities with none are not even listed.
    let mut known: [Vec<u32>; 3] = Default::default();
    let mut before = Vec::with_capacity(mesh.cell_count() + 1);
    let mut next = 0;
    for (position, block) in blocks.iter_mut().enumerate() {
        let mut lookups = Vec::new();
        for node in &block.nodes {
            let dimension = node.entity.dimension;
            lookups.push((dimension < mesh.dimension()).then(|| {
                known[dimension].resize(mesh.entity_count(dimension), UNNUMBERED);
                Shared {
                    entities: mesh.entities_in(position, dimension),
                    per_cell: block.element.cell().entities(dimension).count(),
                }
            }));
        }
        let mut starts = Vec::with_capacity(block.cells.len() * block.nodes.len());
        for cell in 0..block.cells.len() {
            before.push(next);
            for (node, lookup) in block.nodes.iter().zip(&lookups) {
                let mut unshared = UNNUMBERED;
                let start = match lookup {
                    None => &mut unshared,
                    Some(shared) => {
                        let entity = shared.entities[cell * shared.per_cell + node.entity.index];
                        let replica =
                            mesh.seams().copies[node.entity.dimension].get(entity as usize);
                        &mut known[node.entity.dimension]
                            [replica.map_or(entity, |replica| replica.original) as usize]
                    }
                };
                if *start == UNNUMBERED {
                    *start = next;
                    next += node.dofs.len() as u32;
                }
                starts.push(*start);
            }
        }
        block.starts = Arc::new(starts);
    }
    before.push(next);
    before
}

impl fmt::Debug for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {:?}", self.element(), self.mesh())
    }
}
