//! Writes the cells of this process as one VTU file.
//!
//! Beside the fields, the file says which points are one vertex and which cells are in each region, so that it reads
//! back as the mesh.

use super::{arrays::DataArray, drawing::Drawing};
use crate::{
    Result,
    assembly::Patch,
    equations::{Quantity, Solution},
    formats::vtk::names,
    forms::{Measure, Scope},
    mesh::Mesh,
    presentation::fit_for_markup,
    space::Domain,
};
use std::io::{self, Write};

/// ParaView takes only three components for a vector.
fn padded(components: usize) -> usize {
    if components == 2 { 3 } else { components }
}

/// A solution's cells, as the file has them.
pub(super) struct Piece<'a> {
    solution: &'a Solution,
    /// It may have ghosts, which are not drawn.
    mesh: &'a Mesh,
    /// One for each block.
    drawings: Vec<Drawing>,
    pub fields: Vec<PointData>,
    /// The one that is shown for each cell.
    regions: Vec<i64>,
}

/// The values of a quantity at all points, by point and then component.
pub(super) struct PointData {
    pub name: String,
    pub components: usize,
    values: Vec<f64>,
}

impl<'a> Piece<'a> {
    /// All ranks that share the solution must make theirs together.
    pub fn new(solution: &'a Solution) -> Result<Self> {
        let domain = solution.domain();
        let mesh = domain.mesh();
        let patches = Patch::own(mesh, &Measure::Cells(None)).into_iter();
        let mut piece = Self {
            solution,
            mesh,
            drawings: patches.map(|patch| Drawing::new(solution, patch)).collect(),
            fields: Vec::new(),
            regions: region_numbers(domain),
        };
        let scope = solution.scope()?;
        let quantities = solution.quantities(&scope)?.into_iter();
        let fields = quantities
            .map(|quantity| piece.sample(&scope, quantity))
            .collect();
        piece.fields = domain.ranks().agree(fields)?;
        Ok(piece)
    }

    pub fn is_empty(&self) -> bool {
        self.cells().next().is_none()
    }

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

    /// The number of VTK cells that stand for the cells before `cell`.
    fn drawn_before(&self, cell: usize) -> usize {
        let before = |drawing: &Drawing| {
            drawing
                .patch
                .members
                .partition_point(|member| member.cell() < cell)
        };
        self.drawings
            .iter()
            .map(|drawing| before(drawing) * drawing.parts.len())
            .sum()
    }

    /// For each VTK cell, the cell that it belongs to.
    fn owners(&self) -> impl Iterator<Item = (usize, &Drawing)> {
        self.cells()
            .flat_map(|owner| std::iter::repeat_n(owner, owner.1.parts.len()))
    }

    fn point_count(&self) -> usize {
        self.drawings
            .iter()
            .map(|drawing| drawing.patch.members.len() * drawing.points.len())
            .sum()
    }

    fn sample(&self, scope: &Scope, quantity: Quantity) -> Result<PointData> {
        let given = quantity.value.entries.len();
        let components = padded(given);
        let mut values = Vec::with_capacity(self.point_count() * components);
        for Drawing {
            patch,
            samples: points,
            ..
        } in &self.drawings
        {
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

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let points = self.point_count();
        let cells = self.drawn_before(self.mesh.cell_count());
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
            r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#
        )?;

        writeln!(out, "<Points>")?;
        let places = self
            .cells()
            .flat_map(|(cell, drawing)| self.mesh.place(cell, drawing.points.iter().copied()));
        DataArray::unnamed().with("NumberOfComponents", 3).write(
            out,
            3 * points,
            places.flatten(),
        )?;
        writeln!(out, "</Points>\n<Cells>")?;
        self.write_cells(out, cells)?;

        writeln!(out, "</Cells>\n<PointData>")?;
        for PointData {
            name,
            components,
            values,
        } in &self.fields
        {
            let array = DataArray::named(name).with("NumberOfComponents", components);
            array.write(out, values.len(), values.iter().copied())?;
        }
        let corners: Vec<_> = self.drawings.iter().map(Drawing::corners).collect();
        let labels = self.cells().flat_map(|(cell, drawing)| {
            let vertices = self.mesh.vertices(cell);
            // Labels need only tell apart points that coincide, so the sum of an entity's vertices serves for a point inside it.
            let label = |entity: &&[usize]| {
                entity
                    .iter()
                    .map(|&corner| self.mesh.vertex_id(vertices[corner]).number as u32)
                    .reduce(u32::wrapping_add)
            };
            corners[drawing.patch.sides[0].block]
                .iter()
                .map(move |entity| label(entity).unwrap_or(u32::MAX))
        });
        DataArray::named(names::VERTEX_LABELS).write(out, points, labels)?;

        writeln!(out, "</PointData>\n<CellData>")?;

        DataArray::named(names::REGION).write(
            out,
            cells,
            self.owners().map(|(cell, _)| self.regions[cell]),
        )?;
        for (name, squares) in self
            .solution
            .estimate()
            .into_iter()
            .flat_map(|estimate| &estimate.indicators)
        {
            DataArray::named(name).write(
                out,
                cells,
                self.owners().map(|(cell, _)| squares[cell].sqrt()),
            )?;
        }
        writeln!(
            out,
            "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>"
        )
    }

    fn write_cells(&self, out: &mut dyn Write, count: usize) -> io::Result<()> {
        let mut next_point = 0;
        let connectivity = self.cells().flat_map(|(cell, drawing)| {
            let first = next_point;
            next_point += drawing.points.len();
            drawing.order(cell).map(move |point| (first + point) as i64)
        });
        DataArray::named("connectivity").write(out, self.point_count(), connectivity)?;
        let ends = self.owners().scan(0, |end, (_, drawing)| {
            *end += drawing.part_size() as i64;
            Some(*end)
        });
        DataArray::named("offsets").write(out, count, ends)?;
        DataArray::named("types").write(
            out,
            count,
            self.owners().map(|(_, drawing)| drawing.cell_type),
        )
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
        for region in regions {
            let own = region.members.iter().map(|&cell| cell as usize);
            let drawn = |cell: usize| [cell, cell + 1].map(|limit| self.drawn_before(limit) as i64);
            let drawn: Vec<[i64; 2]> = own
                .filter(|&cell| self.mesh.owns(cell))
                .map(drawn)
                .collect();
            if drawn.is_empty() {
                continue;
            }
            // Each run of cells is given by its first, and the one after its last.
            let runs = drawn.chunk_by(|[_, end], [start, _]| end == start);
            let limits: Vec<i64> = runs
                .flat_map(|run| [run[0][0], run[run.len() - 1][1]])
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
fn region_numbers(domain: &Domain) -> Vec<i64> {
    let mesh = domain.mesh();
    let sized = mesh.groups_of(mesh.dimension()).map(|region| {
        let own = region
            .members
            .iter()
            .filter(|&&cell| mesh.owns(cell as usize));
        (domain.ranks().total(own.count()), region)
    });
    let mut regions: Vec<_> = sized.collect();
    regions.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
    let has_zero = regions.iter().any(|(_, region)| region.group.number == 0);
    let mut numbers = vec![if has_zero { -1 } else { 0 }; mesh.cell_count()];
    for (_, region) in regions {
        for &cell in &region.members {
            numbers[cell as usize] = region.group.number as i64;
        }
    }
    numbers
}
