//! The matrix that interpolates a function of one space, or its derivative, in another.
//!
//! The discrete gradient and curl and the maps from auxiliary spaces all come from here, and so from the specs.

use super::{Reorder, Space};
use crate::{
    Matrix, Result,
    algebra::Rows,
    assembly::{Patch, Sampler, Scratch, on_site, site_rules},
    expr::{Leaf, Role, Scope},
};
use rayon::prelude::*;
use unisolve_compiler::{check::Derivative, ir::Table};
use unisolve_elements::{LANES, Pack, Side, apply_table, prelude::*};

/// Between basis functions of norm 1, an entry below this is the rounding error of a zero.
const NOISE: f64 = 1e-10;

impl Space {
    /// The matrix from the coefficients of u in `source` to the degrees of freedom here of u, or of its derivative.
    ///
    /// Those depend only on the coefficients in the closure of their entity. Without a derivative, u is taken to be
    /// merely continuous, and the functionals of its derivatives, which would have two values, are left at zero.
    pub(crate) fn transfer_from(
        &self,
        source: &Space,
        derivative: Option<Derivative>,
    ) -> Result<Matrix> {
        let mesh = self.mesh();
        let patch = Patch::cells(self.mesh(), 0..0);
        let (sampler, table) = self.pieces_on_frame(source, derivative, &patch)?;
        let target_mass = self.mass_diagonal()?;
        let source_mass = source.mass_diagonal()?;
        let width = source.element().dofs();
        let pieces = self.element().data().pieces.len();
        let closures: Vec<Vec<_>> = self
            .nodes()
            .iter()
            .map(|node| source.nodes_within(node.entity).collect())
            .collect();
        let is_kept: Vec<bool> = (0..self.element().dofs())
            .map(|dof| derivative.is_some() || self.derivative_order(dof) == 0)
            .collect();
        let cells: Vec<[u32; 2]> = (0..mesh.cell_count())
            .filter(|&c| self.dofs_before(c) < self.dofs_before(c + 1))
            .map(|c| [c as u32; 2])
            .collect();
        let stretch = |scratch: &mut Scratch, cells: &[[u32; 2]]| {
            let mut rows = Rows::default();
            let mut row = Vec::new();
            for members in cells.chunks(LANES) {
                scratch.batch.gather(&patch, members);
                sampler.run(&patch, scratch)?;
                let Scratch {
                    batch,
                    workspace,
                    transformation,
                    values,
                    spare,
                    ..
                } = scratch;
                spare.resize(table.rows, Pack::ZERO);
                apply_table(workspace.isa, &table, values, spare);
                transformation.update(source.element(), &batch.sides[0].inputs, workspace);
                transformation.apply(source.element(), Side::Columns, pieces, spare, workspace);
                source.reorder(
                    Reorder::Basis,
                    &batch.sides[0].cells,
                    Side::Columns,
                    pieces,
                    spare,
                );
                self.combine_pieces(width, scratch);
                let sizes = if derivative.is_some() {
                    scratch.batch.diameters(&patch)
                } else {
                    Pack::splat(1.0)
                };
                for (lane, cell) in members.iter().map(|member| member[0] as usize).enumerate() {
                    let nodes = self.nodes().iter().zip(self.starts(cell)).zip(&closures);
                    for ((node, &start), closure) in
                        nodes.filter(|((_, start), _)| **start as usize >= self.dofs_before(cell))
                    {
                        for (i, dof) in node.dofs.clone().zip(start as usize..) {
                            let floor = (NOISE / sizes.0[lane]).powi(2) / target_mass[dof];
                            for &(position, other) in closure.iter().filter(|_| is_kept[i]) {
                                let entries =
                                    other.dofs.clone().zip(source.starts(cell)[position]..).map(
                                        |(j, column)| {
                                            (column, scratch.local[i * width + j].0[lane])
                                        },
                                    );
                                row.extend(entries.filter(|&(column, value)| {
                                    value * value > floor * source_mass[column as usize]
                                }));
                            }
                            row.sort_unstable_by_key(|entry| entry.0);
                            rows.push(row.drain(..));
                        }
                    }
                }
            }
            Ok(rows)
        };
        Ok(Rows::stack(
            source.dofs(),
            cells
                .par_chunks(256 * LANES)
                .map_init(Scratch::default, stretch)
                .collect::<Result<_>>()?,
        ))
    }

    /// The factors g(J) that link the reference jets of the two spaces, and the table from those to the value of
    /// each piece of a functional here on each frame function of `source`.
    fn pieces_on_frame(
        &self,
        source: &Space,
        derivative: Option<Derivative>,
        patch: &Patch,
    ) -> Result<(Sampler, Table)> {
        let element = self.element();
        let size = source.element().frame_size();
        let mut scope = Scope::new(self.mesh());
        let symbol = scope.bind("u", source, Role::Trial(0))?;
        let graph = &scope.graph;
        let u = scope.symbol(symbol);
        let image = derivative.map_or(Ok(u.clone()), |derivative| {
            u.unary(graph, derivative.operator())
        })?;
        let rows = element.data().pieces.len() * size;
        let (mut factors, mut columns): (Vec<_>, Vec<Vec<f64>>) = Default::default();
        for rule in site_rules(
            element,
            0..element.dofs(),
            source.element().polynomial_degree(),
        ) {
            let points = on_site(rule.site, &rule.points);
            let count = rule.points.len();
            for (alpha, &jet) in rule.jets.iter().enumerate() {
                let value = scope.to_reference(graph.pull_back(
                    element.data().mapping,
                    &image.entries,
                    jet,
                ));
                let own = |leaf| {
                    if let Leaf::ReferenceJet(_, _, jet) = leaf {
                        Some(jet)
                    } else {
                        None
                    }
                };
                for (other, factor) in graph
                    .linear_parts(value, own)
                    .expect("derivatives are linear")
                    .0
                {
                    let column = factors
                        .iter()
                        .position(|known| *known == factor)
                        .unwrap_or_else(|| {
                            factors.push(factor);
                            columns.push(vec![0.0; rows]);
                            factors.len() - 1
                        });
                    let frame = source.element().jets_at(&[other], &points);
                    for (k, &piece) in rule.pieces.iter().enumerate() {
                        for (weight, values) in rule.weights
                            [(k * rule.jets.len() + alpha) * count..]
                            .iter()
                            .zip(frame.chunks(size))
                        {
                            columns[column][piece * size..]
                                .iter_mut()
                                .zip(values)
                                .for_each(|(sum, value)| *sum += weight * value);
                        }
                    }
                }
            }
        }
        let entries: Vec<f64> = (0..rows)
            .flat_map(|row| columns.iter().map(move |column| column[row]))
            .collect();
        Ok((
            Sampler::new(
                &scope,
                "the transfer between two spaces",
                &factors,
                patch,
                &[[0.0; 3]],
            )?,
            Table::new(rows, factors.len(), &entries),
        ))
    }
}
