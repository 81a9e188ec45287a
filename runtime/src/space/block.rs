//! A space on one block of cells: its element, and where each cell's degrees of freedom are.

use crate::{Element, Entity};
use std::{ops::Range, sync::Arc};
use unisolve_elements::{LANES, Pack, prelude::*};

/// An entity of the reference cell that has degrees of freedom.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub entity: Entity,
    /// Among those of the cell.
    pub dofs: Range<usize>,
}

/// One element on each cell of a block of the mesh.
pub(crate) struct SpaceBlock {
    pub element: Element,
    pub nodes: Vec<Node>,
    pub cells: Range<usize>,
    /// By cell and node, the node's first global degree of freedom. Its others follow that one.
    pub(super) starts: Arc<Vec<u32>>,
    /// By cell and node, 0 if the cell's own functionals are the global ones, and otherwise one more than a position
    /// in `turns`. It is empty if all are 0.
    pub(super) turn_numbers: Vec<u16>,
    /// Each T and T⁻¹, by rows, where the global functionals of a node are T times a cell's own.
    pub(super) turns: Vec<[Vec<f64>; 2]>,
    /// The entries of each of those that are not zero, with their rows and columns.
    pub(super) sparse_turns: Vec<[Vec<(usize, usize, f64)>; 2]>,
}

impl SpaceBlock {
    /// A block whose degrees of freedom are still to be numbered.
    pub(super) fn new(element: Element, cells: Range<usize>) -> Self {
        let node = |entity| Node {
            entity,
            dofs: element.dofs_on(entity),
        };
        let all = element.cell().all_entities().map(node);
        let nodes: Vec<Node> = all.filter(|node| !node.dofs.is_empty()).collect();
        Self {
            starts: Arc::default(),
            turn_numbers: Vec::new(),
            turns: Vec::new(),
            sparse_turns: Vec::new(),
            element,
            nodes,
            cells,
        }
    }

    /// Where a cell of the block is in the arrays by cell and node.
    #[inline]
    pub(super) fn places(&self, cell: usize) -> Range<usize> {
        let first = (cell - self.cells.start) * self.nodes.len();
        first..first + self.nodes.len()
    }

    /// The first global degree of freedom of each node of a cell.
    #[inline]
    pub fn starts(&self, cell: usize) -> &[u32] {
        &self.starts[self.places(cell)]
    }

    /// The global degrees of freedom of a cell, in the element's order.
    #[inline]
    pub fn dofs_of(&self, cell: usize) -> impl Iterator<Item = usize> {
        let nodes = self.starts(cell).iter().zip(&self.nodes);
        nodes.flat_map(|(&start, node)| start as usize..start as usize + node.dofs.len())
    }

    /// Reads the entries of a global vector that a batch of cells has.
    #[inline]
    pub fn gather(&self, cells: &[usize; LANES], global: &[f64], local: &mut Vec<Pack>) {
        local.resize(self.element.dofs(), Pack::ZERO);
        let starts = cells.map(|cell| self.starts(cell));
        for (position, node) in self.nodes.iter().enumerate() {
            let starts = starts.map(|starts| starts[position] as usize);
            for (k, pack) in local[node.dofs.clone()].iter_mut().enumerate() {
                *pack = Pack::from_fn(|lane| global[starts[lane] + k]);
            }
        }
    }

    /// The nodes in the closure of an entity, each with its position.
    pub fn nodes_within(&self, entity: Entity) -> impl Iterator<Item = (usize, &Node)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.filter(move |(_, node)| self.element.cell().contains(entity, node.entity))
    }

    /// The highest derivative that one of the element's functionals takes.
    pub fn derivative_order(&self, dof: usize) -> usize {
        let data = self.element.data();
        let pieces = data.functionals.rows[dof].iter();
        let probes = pieces.flat_map(|&(piece, _)| &data.pieces[piece]);
        let orders = probes.map(|(probe, _)| probe.jet.derivative.degree());
        orders.max().unwrap_or(0)
    }

    /// The highest derivative that the functionals of a node take.
    pub fn order_at(&self, node: &Node) -> usize {
        let orders = node.dofs.clone().map(|dof| self.derivative_order(dof));
        orders.max().unwrap_or(0)
    }
}
