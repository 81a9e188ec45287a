//! Global finite element spaces, their functions, and the maps between them.

mod constraints;
mod function;

mod orientation;
mod potential;
mod transfer;

pub(crate) use constraints::{Conductors, Constraints};
pub use function::Function;
pub(crate) use orientation::Reorder;

use crate::{Element, Error, Mesh, Result, assembly::Patch};
use std::{
    fmt,
    ops::Range,
    sync::{Arc, OnceLock},
};
use unisolve_compiler::Entity;
use unisolve_elements::prelude::*;

/// An entity of the reference cell that has degrees of freedom.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub entity: Entity,
    pub dofs: Range<usize>,
}

/// An element on every cell of a mesh, with each shared functional single-valued. Clones share it.
#[derive(Clone)]
pub struct Space(Arc<Numbering>);

/// Degrees of freedom are numbered as the cells first reach them, and those of an entity are adjacent.
struct Numbering {
    mesh: Mesh,
    element: Element,
    nodes: Vec<Node>,
    /// The first degree of freedom of each node of each cell.
    starts: Vec<u32>,
    /// For each cell, and for the end, the degrees of freedom that earlier cells have reached.
    before: Vec<u32>,
    /// On boxes, for each node of each cell, the symmetry that gives the order on which its cells agree.
    symmetries: Vec<u8>,
    mass_diagonal: OnceLock<Vec<f64>>,
}

impl Space {
    /// Numbers the degrees of freedom of `element` on `mesh`.
    pub fn new(mesh: &Mesh, element: &Element) -> Result<Self> {
        let cell = mesh.cell();
        let d = mesh.dimension();
        let counts = element.data().entity_dofs;
        if element.cell() != cell {
            return Err(Error::new(format!(
                "this is {element:?}, but the mesh has {}",
                cell.plural()
            )));
        }
        let mut nodes: Vec<Node> = Vec::new();
        for entity in cell
            .all_entities()
            .filter(|entity| counts[entity.dimension] > 0)
        {
            let first = nodes.last().map_or(0, |node| node.dofs.end);
            nodes.push(Node {
                entity,
                dofs: first..first + counts[entity.dimension],
            });
        }
        let tables: Vec<(usize, &[u32])> = (0..d)
            .map(|dimension| {
                if counts[dimension] > 0 {
                    mesh.entities(dimension)
                } else {
                    (0, &[][..])
                }
            })
            .collect();
        let total = Self::count(mesh, element);
        if total >= i32::MAX as usize {
            return Err(Error::new(format!(
                "{element} on this mesh has {total} degrees of freedom, above the limit of 2³¹"
            )));
        }
        let per_cell: Vec<usize> = (0..d)
            .map(|dimension| cell.entities(dimension).count())
            .collect();
        let mut known: Vec<Vec<u32>> = tables.iter().map(|table| vec![u32::MAX; table.0]).collect();
        let mut starts = Vec::with_capacity(mesh.cell_count() * nodes.len());
        let mut before = vec![0];
        let mut next = 0;
        for c in 0..mesh.cell_count() {
            for Node {
                entity: Entity { dimension, index },
                dofs,
            } in &nodes
            {
                let mut unshared = u32::MAX;
                let start = if *dimension == d {
                    &mut unshared
                } else {
                    &mut known[*dimension]
                        [tables[*dimension].1[c * per_cell[*dimension] + index] as usize]
                };
                if *start == u32::MAX {
                    *start = next;
                    next = next + dofs.len() as u32;
                }
                starts.push(*start);
            }
            before.push(next);
        }
        let symmetries = orientation::symmetries(mesh, &nodes);
        Ok(Self(Arc::new(Numbering {
            mesh: mesh.clone(),
            element: element.clone(),
            nodes,
            starts,
            before,
            symmetries,
            mass_diagonal: OnceLock::new(),
        })))
    }

    /// The degrees of freedom that `element` has on `mesh`.
    pub(crate) fn count(mesh: &Mesh, element: &Element) -> usize {
        let d = mesh.dimension();
        let counts = element.data().entity_dofs;
        let entities = |dimension| {
            if dimension == d {
                mesh.cell_count()
            } else {
                mesh.entities(dimension).0
            }
        };
        (0..=d)
            .filter(|&dimension| counts[dimension] > 0)
            .map(|dimension| entities(dimension) * counts[dimension])
            .sum()
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.0.mesh
    }

    /// The element.
    pub fn element(&self) -> &Element {
        &self.0.element
    }

    /// The number of degrees of freedom, those on the boundary included.
    pub fn dofs(&self) -> usize {
        self.dofs_before(self.mesh().cell_count())
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub(crate) fn nodes(&self) -> &[Node] {
        &self.0.nodes
    }

    #[inline]
    pub(crate) fn starts(&self, cell: usize) -> &[u32] {
        &self.0.starts[cell * self.nodes().len()..][..self.nodes().len()]
    }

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

    /// The global degrees of freedom of a cell, in local order.
    #[inline]
    pub(crate) fn cell_dofs(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.starts(cell)
            .iter()
            .zip(self.nodes())
            .flat_map(|(&start, node)| start as usize..start as usize + node.dofs.len())
    }

    /// The nodes in the closure of an entity, each with its position.
    pub(crate) fn nodes_within(&self, entity: Entity) -> impl Iterator<Item = (usize, &Node)> {
        self.nodes()
            .iter()
            .enumerate()
            .filter(move |(_, node)| self.mesh().cell().contains(entity, node.entity))
    }

    /// Whether cells share a degree of freedom that takes a derivative.
    pub(crate) fn shares_derivatives(&self) -> bool {
        let shared = self
            .nodes()
            .iter()
            .filter(|node| node.entity.dimension < self.mesh().dimension());
        shared
            .flat_map(|node| node.dofs.clone())
            .any(|dof| self.derivative_order(dof) > 0)
    }

    /// The highest derivative that a cell's degree of freedom takes.
    pub(crate) fn derivative_order(&self, dof: usize) -> usize {
        let data = self.element().data();
        let probes = data.functionals.rows[dof]
            .iter()
            .flat_map(|(piece, _)| &data.pieces[*piece]);
        probes
            .map(|(probe, _)| probe.jet.derivative.degree())
            .max()
            .unwrap_or(0)
    }

    /// Adds a local vector for each member of a patch into a global one.
    pub(crate) fn add_local(&self, patch: &Patch, local: &[f64], global: &mut [f64]) {
        for (member, values) in patch
            .members
            .iter()
            .zip(local.chunks(self.element().dofs()))
        {
            self.cell_dofs(member[0] as usize)
                .enumerate()
                .for_each(|(i, dof)| global[dof] += values[i]);
        }
    }

    /// The squared norm of each basis function: the scale against which entries of other matrices are judged.
    pub(crate) fn mass_diagonal(&self) -> Result<&[f64]> {
        if let Some(known) = self.0.mass_diagonal.get() {
            return Ok(known);
        }
        let diagonal = self.block("inner(u, v)")?.diagonal()?;
        Ok(self.0.mass_diagonal.get_or_init(|| diagonal))
    }

    /// Takes these for the squared norms, unless they are known.
    pub(crate) fn set_mass_diagonal(&self, diagonal: Vec<f64>) {
        self.0.mass_diagonal.get_or_init(|| diagonal);
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {:?}", self.element(), self.mesh())
    }
}
