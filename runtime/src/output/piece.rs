//! Writes the cells of this process as one VTU file.
//!
//! Each cell is cut into small ones with points of their own, so jumps stay sharp. The file also says which points
//! are one vertex and which cells are in each region, so that it reads back as a mesh.

use super::arrays::DataArray;
use crate::{
    Result,
    assembly::Patch,
    equations::{Quantity, Solution},
    formats::vtu::{linear_type, names},
    forms::Scope,
    mesh::{
        Mesh, Subdivision, file_order,
        geometry::{AffineMap, Point},
    },
    presentation::{fit_for_markup, write_atomically},
};
use std::{
    io::{self, Write},
    path::Path,
};
use unisolve_compiler::CellKind;
use unisolve_elements::prelude::*;

/// Cells are cut less finely than their degree asks where that would give more small cells than this.
const MAX_SMALL_CELLS: usize = 3_000_000;

/// ParaView takes only three components for a vector.
pub(super) fn padded(components: usize) -> usize {
    if components == 2 { 3 } else { components }
}

/// How the cells of one block are drawn.
struct Drawing {
    patch: Patch,
    subdivision: Subdivision,
    /// On the reference cell.
    points: Vec<Point>,
}

/// A solution's cells, as the file has them.
struct Piece<'a> {
    solution: &'a Solution,
    mesh: &'a Mesh,
    /// One for each block.
    drawings: Vec<Drawing>,
}

/// The values of a quantity at all points, by point and then component.
struct PointData {
    name: String,
    components: usize,
    values: Vec<f64>,
}

impl Drawing {
    fn new(solution: &Solution, patch: Patch) -> Self {
        let shape = patch.shape();
        let d = shape.dimension();
        let blocks = solution
            .fields()
            .map(|(_, function)| &function.space().blocks()[patch.sides[0].block]);
        let degree = blocks
            .map(|block| block.element.polynomial_degree())
            .fold(1, usize::max);
        let along_edge = match shape.kind() {
            CellKind::Simplex => degree,
            CellKind::Box => degree.div_ceil(d),
        };
        let fits = |parts: &usize| solution.cells() * parts.pow(d as u32) <= MAX_SMALL_CELLS;
        let parts = (1..=along_edge.min(4 * (4 - d))).rfind(fits).unwrap_or(1);
        let subdivision = Subdivision::new(shape, parts);
        Self {
            points: subdivision
                .points(shape.reference_vertices().into_iter())
                .collect(),
            subdivision,
            patch,
        }
    }

    /// The points of all small cells, in an order that gives them positive volumes in a cell whose map has this sign.
    fn connectivity(&self, sign: f64) -> Vec<usize> {
        let shape = self.patch.shape();
        let mut all = Vec::new();
        for small in &self.subdivision.cells {
            let own = AffineMap::new(shape, |v| self.points[small[v]]).determinant();
            all.extend(file_order(shape, sign * own).into_iter().map(|v| small[v]));
        }
        all
    }
}

impl Solution {
    pub(super) fn write_piece(&self, path: &Path) -> Result<()> {
        let mesh = self.mesh();
        let drawings = Patch::all_cells(mesh)
            .into_iter()
            .map(|patch| Drawing::new(self, patch));
        let piece = Piece {
            solution: self,
            mesh,
            drawings: drawings.collect(),
        };
        let scope = self.scope()?;
        let quantities = self.quantities(&scope)?.into_iter();
        let fields = quantities
            .map(|quantity| piece.sample(&scope, quantity))
            .collect::<Result<Vec<_>>>()?;
        write_atomically(path, |out| piece.write(out, &fields))
    }
}

impl Piece<'_> {
    /// Each cell, with how it is drawn.
    fn cells(&self) -> impl Iterator<Item = (usize, &Drawing)> {
        let drawings = self.drawings.iter();
        drawings.flat_map(|drawing| {
            drawing
                .patch
                .members
                .iter()
                .map(move |member| (member.cell(), drawing))
        })
    }

    /// The cell that each small cell is in, with how it is drawn.
    fn small_cells(&self) -> impl Iterator<Item = (usize, &Drawing)> {
        self.cells().flat_map(|(cell, drawing)| {
            std::iter::repeat_n((cell, drawing), drawing.subdivision.cells.len())
        })
    }

    /// The sum over the cells before `end` of something that depends on their drawing.
    fn total_before(&self, end: usize, each: impl Fn(&Drawing) -> usize) -> usize {
        let blocks = self.mesh.blocks().iter().zip(&self.drawings);
        blocks
            .map(|(block, drawing)| {
                (block.cells.start..block.cells.end.min(end)).len() * each(drawing)
            })
            .sum()
    }

    fn point_count(&self) -> usize {
        self.total_before(usize::MAX, |drawing| drawing.points.len())
    }

    fn small_cells_before(&self, cell: usize) -> usize {
        self.total_before(cell, |drawing| drawing.subdivision.cells.len())
    }

    fn sample(&self, scope: &Scope, quantity: Quantity) -> Result<PointData> {
        let given = quantity.value.entries.len();
        let components = padded(given);
        let mut values = Vec::with_capacity(self.point_count() * components);
        for Drawing { patch, points, .. } in &self.drawings {
            for of_cell in quantity
                .sample(scope, patch, points)?
                .chunks(given * points.len())
            {
                for point in 0..points.len() {
                    let entry = |component: usize| {
                        of_cell
                            .get(component * points.len() + point)
                            .copied()
                            .unwrap_or(0.0)
                    };
                    values.extend((0..components).map(entry));
                }
            }
        }
        Ok(PointData {
            name: quantity.name,
            components,
            values,
        })
    }

    fn write(&self, out: &mut dyn Write, fields: &[PointData]) -> io::Result<()> {
        let points = self.point_count();
        let small_cells = self.small_cells_before(usize::MAX);
        writeln!(out, "<?xml version=\"1.0\"?>")?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
        )?;
        writeln!(out, "<UnstructuredGrid>\n<FieldData>")?;
        self.write_field_data(out)?;
        writeln!(out, "</FieldData>")?;
        writeln!(
            out,
            r#"<Piece NumberOfPoints="{points}" NumberOfCells="{small_cells}">"#
        )?;

        writeln!(out, "<Points>")?;
        let places = self
            .cells()
            .flat_map(|(cell, drawing)| drawing.subdivision.points(self.mesh.corners(cell)));
        DataArray::unnamed().with("NumberOfComponents", 3).write(
            out,
            3 * points,
            places.flatten(),
        )?;
        writeln!(out, "</Points>\n<Cells>")?;
        self.write_cells(out, small_cells)?;

        writeln!(out, "</Cells>\n<PointData>")?;
        for PointData {
            name,
            components,
            values,
        } in fields
        {
            let array = DataArray::named(name).with("NumberOfComponents", components);
            array.write(out, values.len(), values.iter().copied())?;
        }
        let domain = self.solution.domain();
        let labels = self.cells().flat_map(|(cell, drawing)| {
            drawing
                .subdivision
                .labels(domain.whole().vertices(domain.in_whole(cell)))
        });
        DataArray::named(names::VERTEX_LABELS).write(out, points, labels)?;

        writeln!(out, "</PointData>\n<CellData>")?;
        let regions = region_numbers(self.mesh);
        DataArray::named(names::REGION).write(
            out,
            small_cells,
            self.small_cells().map(|(cell, _)| regions[cell]),
        )?;
        for (name, squares) in self
            .solution
            .estimate()
            .into_iter()
            .flat_map(|estimate| &estimate.indicators)
        {
            DataArray::named(name).write(
                out,
                small_cells,
                self.small_cells().map(|(cell, _)| squares[cell].sqrt()),
            )?;
        }
        writeln!(
            out,
            "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>"
        )
    }

    fn write_cells(&self, out: &mut dyn Write, small_cells: usize) -> io::Result<()> {
        let orders: Vec<_> = self
            .drawings
            .iter()
            .map(|drawing| [1.0, -1.0].map(|sign| drawing.connectivity(sign)))
            .collect();
        let mut next_point = 0;
        let connectivity = self.cells().flat_map(|(cell, drawing)| {
            let first = next_point;
            next_point += drawing.points.len();
            let is_mirrored = self.mesh.map(cell).determinant() < 0.0;
            let order = &orders[drawing.patch.sides[0].block][usize::from(is_mirrored)];
            order.iter().map(move |point| (first + point) as i64)
        });
        let corners = |drawing: &Drawing| drawing.patch.shape().vertex_count();
        let count = self.total_before(usize::MAX, |drawing| {
            drawing.subdivision.cells.len() * corners(drawing)
        });
        DataArray::named("connectivity").write(out, count, connectivity)?;
        let ends = self.small_cells().scan(0, |end, (_, drawing)| {
            *end += corners(drawing) as i64;
            Some(*end)
        });
        DataArray::named("offsets").write(out, small_cells, ends)?;
        let types = self
            .small_cells()
            .map(|(_, drawing)| linear_type(drawing.patch.shape()));
        DataArray::named("types").write(out, small_cells, types)
    }

    /// What a reader cannot tell from the points and cells.
    fn write_field_data(&self, out: &mut dyn Write) -> io::Result<()> {
        let number = |name| DataArray::named(name).with("NumberOfTuples", 1);
        if let Some(rounding) = self.mesh.inherited_rounding() {
            number(names::ROUNDING).write(out, 1, [rounding])?;
        }
        if let ranks @ 2.. = self.solution.domain().ranks().count() {
            number(names::RANKS).write(out, 1, [ranks as f64])?;
        }
        let regions = self.mesh.groups_of(self.mesh.dimension());
        for region in regions.filter(|region| !region.members.is_empty()) {
            // Each run of cells is given by its first small cell, and the one after its last.
            let runs = region.members.chunk_by(|cell, next| cell + 1 == *next);
            let limits = runs.flat_map(|run| [run[0], run[run.len() - 1] + 1]);
            let limits: Vec<i64> = limits
                .map(|cell| self.small_cells_before(cell as usize) as i64)
                .collect();
            let mut array = DataArray::named(&format!("unisolve:region {}", region.group.number))
                .with("NumberOfTuples", limits.len())
                .with(names::REGION_NUMBER, region.group.number);
            if let Some(name) = &region.group.name {
                array = array.with(names::REGION_NAME, in_attribute(name));
            }
            array.write(out, limits.len(), limits)?;
        }
        Ok(())
    }
}

/// A text as an attribute can hold it: XML forbids some characters, and reads a tab or a line break there as a space.
pub(super) fn in_attribute(text: &str) -> String {
    fit_for_markup(&text.replace(char::is_control, " "))
}

/// The region that is shown for each cell: the smallest that it is in. Cells in none get 0, or −1 if 0 is a region.
fn region_numbers(mesh: &Mesh) -> Vec<i64> {
    let mut regions: Vec<_> = mesh.groups_of(mesh.dimension()).collect();
    regions.sort_by_key(|region| std::cmp::Reverse(region.members.len()));
    let has_zero = regions.iter().any(|region| region.group.number == 0);
    let mut numbers = vec![if has_zero { -1 } else { 0 }; mesh.cell_count()];
    for region in regions {
        for &cell in &region.members {
            numbers[cell as usize] = region.group.number as i64;
        }
    }
    numbers
}
