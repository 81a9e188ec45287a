//! The matrix that interpolates a function of one space, or its derivative, in another.
//!
//! Entry (i, j) is functional i of the target, applied to basis function j of the source. The discrete gradient and
//! curl and the maps from auxiliary spaces all come from here, and so from the specs.

use super::{
    functionals::combine_pieces,
    patch::{Member, Patch, on_site},
    sampler::Sampler,
    scratch::Scratch,
};
use crate::{
    Element, Operator, Result,
    algebra::{Matrix, Rows, map_entries, sandwich},
    expr::{Field, Leaf, Scalar, Side},
    forms::{Argument, Scope},
    mesh::geometry::Point,
    space::{Constraints, Node, Reorder, Space, SpaceBlock},
};
use rayon::prelude::*;
use std::collections::BTreeMap;
use unisolve_compiler::ir::Table;
use unisolve_elements::{LANES, Pack, Side as Index, SiteRule, apply_table, prelude::*};

/// Between basis functions of norm 1, an entry below this is the rounding error of a zero.
const NOISE: f64 = 1e-10;
/// The cells in one parallel task.
const STRETCH: usize = 256 * LANES;

/// The transfer on one block of cells.
struct Transfer<'a> {
    space: &'a Space,
    target: &'a SpaceBlock,
    source: &'a SpaceBlock,
    operator: Operator,
    patch: Patch,
    /// Gives the factors g(J) that link the reference jets of the two spaces.
    sampler: Sampler,
    /// From those factors to each piece of the target's functionals on each function of the source's frame.
    table: Table,
    target_masses: &'a [f64],
    source_masses: &'a [f64],
    /// For each node of the target, the nodes of the source in its closure, with their positions.
    closures: Vec<Vec<(usize, &'a Node)>>,
    /// Whether each functional of the target is applied.
    is_applied: Vec<bool>,
}

impl Space {
    /// The matrix from the coefficients of u in `source` to the degrees of freedom here of D u.
    ///
    /// Those depend only on the coefficients in the closure of their entity. With `Operator::Value`, u is taken to be
    /// merely continuous, and the functionals of its derivatives, which would have two values, are left at zero.
    pub(crate) fn transfer_from(&self, source: &Space, operator: Operator) -> Result<Matrix> {
        let mut parts = Vec::new();
        for block in 0..self.blocks().len() {
            let transfer = Transfer::new(self, source, operator, block)?;
            let stretches = transfer.patch.members.par_chunks(STRETCH);
            let rows = stretches.map_init(Scratch::default, |scratch, members| {
                transfer.rows(members, scratch)
            });
            parts.extend(rows.collect::<Result<Vec<_>>>()?);
        }
        Ok(Rows::stack(source.dofs(), parts))
    }
}

impl Constraints {
    /// The matrix from the unknowns of u in `source` to the unknowns here of D u.
    pub(crate) fn transfer_from(&self, source: &Self, operator: Operator) -> Result<Matrix> {
        self.reduce_map(&self.space.transfer_from(&source.space, operator)?, source)
    }

    /// The matrix X with P X = `map` · Q, where Q is the source's P.
    pub(crate) fn reduce_map(&self, map: &Matrix, source: &Self) -> Result<Matrix> {
        // The columns of P are orthogonal in the diagonal D of the mass matrix, so (Pᵀ D P)⁻¹ Pᵀ D inverts it.
        let masses = self.space.masses()?;
        let norms = self.masses()?;
        let dual = map_entries(&self.basis, |i, j, value| value * masses[i] / norms[j]);
        Ok(sandwich(&dual, map, &source.basis))
    }
}

impl<'a> Transfer<'a> {
    fn new(space: &'a Space, from: &'a Space, operator: Operator, block: usize) -> Result<Self> {
        let target = &space.blocks()[block];
        let source = &from.blocks()[block];
        // Each row is made by the first cell that has it.
        let has_new_dofs = |&cell: &usize| space.dofs_before(cell) < space.dofs_before(cell + 1);
        let patch = Patch::in_block(
            space.mesh(),
            block,
            target.cells.clone().filter(has_new_dofs),
        );
        let scope = Scope::of_space(from);
        let image = operator.apply(&scope.graph, &scope.argument(Argument::Trial, 0))?;
        let Linked {
            factors,
            points,
            table,
        } = pieces_on_frame(&scope, &patch, &image, &target.element, &source.element)?;
        let is_applied = |dof| operator != Operator::Value || target.derivative_order(dof) == 0;
        Ok(Self {
            space,
            target,
            source,
            operator,
            sampler: Sampler::new(
                &scope,
                "the transfer between two spaces",
                &factors,
                &patch,
                &points,
            )?,
            patch,
            table,
            target_masses: space.masses()?,
            source_masses: from.masses()?,
            closures: target
                .nodes
                .iter()
                .map(|node| source.nodes_within(node.entity).collect())
                .collect(),
            is_applied: (0..target.element.dofs()).map(is_applied).collect(),
        })
    }

    /// The rows that some cells are the first to have.
    fn rows(&self, all: &[Member], scratch: &mut Scratch) -> Result<Rows> {
        let mut rows = Rows::default();
        for (batch, members) in all.chunks(LANES).enumerate() {
            scratch.gather(&self.patch, all, batch);
            self.local(scratch)?;
            // A derivative of a function of norm 1 is of the size of one over the cell's.
            let sizes = match self.operator {
                Operator::Value => Pack::splat(1.0),
                _ => scratch.batch.diameters(&self.patch),
            };
            let width = self.source.element.dofs();
            for (lane, member) in members.iter().enumerate() {
                let entry = |i: usize, j: usize| scratch.local[i * width + j].0[lane];
                self.push_rows(member.cell(), entry, NOISE / sizes.0[lane], &mut rows);
            }
        }
        Ok(rows)
    }

    /// Leaves the local matrices of the batch in `Scratch::local`, by rows.
    fn local(&self, scratch: &mut Scratch) -> Result<()> {
        self.sampler.run(&self.patch, scratch)?;
        let Scratch {
            batch,
            workspace,
            transformation,
            values,
            spare,
            ..
        } = scratch;
        let element = &self.source.element;
        let maps = batch.on(Side::Only);
        let pieces = self.target.element.data().pieces.len();
        spare.resize(self.table.rows, Pack::ZERO);
        apply_table(workspace.isa, &self.table, values, spare);
        transformation.update(element, maps.jacobians(), workspace);
        transformation.apply(element, Index::Columns, pieces, spare, workspace);
        self.source
            .reorder(Reorder::Basis, &maps.cells, Index::Columns, pieces, spare);
        combine_pieces(self.target, element.dofs(), scratch);
        Ok(())
    }

    fn push_rows(
        &self,
        cell: usize,
        entry: impl Fn(usize, usize) -> f64,
        noise: f64,
        rows: &mut Rows,
    ) {
        let mut row = Vec::new();
        let source_starts = self.source.starts(cell);
        let nodes = self.target.nodes.iter().zip(self.target.starts(cell));
        // A cell that reaches across a whole period has some nodes twice.
        let mut next = self.space.dofs_before(cell);
        for ((node, &start), closure) in nodes.zip(&self.closures) {
            if (start as usize) < next {
                continue;
            }
            next += node.dofs.len();
            for (i, dof) in node.dofs.clone().zip(start as usize..) {
                let floor = noise * noise / self.target_masses[dof];
                for &(position, other) in closure.iter().filter(|_| self.is_applied[i]) {
                    for (j, column) in other.dofs.clone().zip(source_starts[position]..) {
                        let value = entry(i, j);
                        if value * value > floor * self.source_masses[column as usize] {
                            row.push((column, value));
                        }
                    }
                }
                row.sort_unstable_by_key(|&(column, _)| column);
                let copies = row.chunk_by(|a, b| a.0 == b.0);
                rows.push(
                    copies.map(|copies| (copies[0].0, copies.iter().map(|entry| entry.1).sum())),
                );
                row.clear();
            }
        }
    }
}

/// The pieces of one element's functionals on another's frame, as Σ g(J) · constant.
struct Linked {
    /// The distinct g.
    factors: Vec<Scalar>,
    /// Where they are taken: anywhere on an affine cell, and otherwise at each point of each site.
    points: Vec<Point>,
    /// By piece and function, the constant for each factor at each point.
    table: Table,
}

/// For the functionals of `target`, on the `image` of each function of the frame of `source`.
fn pieces_on_frame(
    scope: &Scope,
    patch: &Patch,
    image: &Field,
    target: &Element,
    source: &Element,
) -> Result<Linked> {
    let graph = &scope.graph;
    let chart = patch.chart(graph, Side::Only);
    let size = source.frame_size();
    let degree = source.polynomial_degree()
        + patch
            .geometry(Side::Only)
            .map_or(0, |geometry| 2 * geometry.degree());
    let rules = SiteRule::all(target, 0..target.dofs(), degree, &[&source.data().subcells])?;
    let count = if chart.is_affine {
        1
    } else {
        rules.iter().map(|rule| rule.points.len()).sum()
    };
    let mut factors = Vec::new();
    let mut all_points = Vec::new();
    let mut rows = vec![BTreeMap::new(); target.data().pieces.len() * size];
    for rule in rules {
        let points = on_site(&rule.site, &rule.points);
        for (alpha, &jet) in rule.jets.iter().enumerate() {
            let value = patch.to_reference(
                scope,
                chart.pull_back(target.data().mapping, &image.entries, jet),
            );
            let parts = graph.linear_parts(value, Leaf::as_reference_jet);
            for (of, factor) in parts.expect("derivatives are linear").terms {
                let number = factors
                    .iter()
                    .position(|known| *known == factor)
                    .unwrap_or_else(|| {
                        factors.push(factor);
                        factors.len() - 1
                    });
                let frame = source.jets_at(&[of.jet], &points);
                for (k, &piece) in rule.pieces.iter().enumerate() {
                    let weights = rule.weights_of(k, alpha);
                    for (function, row) in rows[piece * size..][..size].iter_mut().enumerate() {
                        let terms =
                            (0..points.len()).map(|q| weights[q] * frame[q * size + function]);
                        let mut add = |point: usize, term: f64| {
                            if term != 0.0 {
                                *row.entry((number * count + point) as u32).or_insert(0.0) += term
                            }
                        };
                        match chart.is_affine {
                            true => add(0, terms.sum()),
                            false => (all_points.len()..)
                                .zip(terms)
                                .for_each(|(point, term)| add(point, term)),
                        }
                    }
                }
            }
        }
        all_points.extend(points);
    }
    all_points.truncate(count);
    let rows: Vec<Vec<(u32, f64)>> = rows.into_iter().map(Vec::from_iter).collect();
    Ok(Linked {
        table: Table::sparse(factors.len() * count, &rows),
        factors,
        points: all_points,
    })
}
