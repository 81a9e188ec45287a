//! Many cells of one shape, as an array gives them.

use crate::{
    arrays::Array,
    errors::{Result, refuse},
    helpers::Object,
};
use unisolve::{Cell, CellMap, Element, Error, Orientation, Point};

/// Where some cells are, and perhaps how their vertices are numbered.
pub(super) struct Places {
    pub cell: Cell,
    /// That of the geometry.
    pub degree: usize,
    /// One cell after another.
    pub nodes: Vec<Point>,
    /// The nodes of one cell.
    pub each: usize,
    /// The axis over the cells that results have: none if one cell was given alone.
    pub axes: Vec<usize>,
    vertices: Option<Vec<usize>>,
}

impl Places {
    pub fn new(
        cell: Cell,
        corners: &Object,
        degree: usize,
        vertices: Option<&Object>,
    ) -> Result<Self> {
        let each = CellMap::reference_nodes(cell, degree)?.len();
        let Array { shape, values } = Array::points(corners, "corners", cell.dimension())?;
        let axes = match shape[..] {
            [nodes] if nodes == each => Vec::new(),
            [cells, nodes] if nodes == each => vec![cells],
            _ => {
                return refuse(format!(
                    "{} of degree {degree} have {each} points each, but `corners` has {shape:?} points",
                    cell.plural()
                ));
            }
        };
        let vertices = vertices
            .map(|given| Array::indices(given, "vertices"))
            .transpose()?;
        let expected = [&axes[..], &[cell.vertex_count()]].concat();
        if let Some(given) = vertices.as_ref().filter(|given| given.shape != expected) {
            return refuse(format!(
                "`vertices` must have the shape {expected:?}, not {:?}",
                given.shape
            ));
        }
        Ok(Self {
            cell,
            degree,
            nodes: values,
            each,
            axes,
            vertices: vertices.map(|given| given.values),
        })
    }

    /// The reference cell.
    pub fn reference(cell: Cell) -> Self {
        Self {
            cell,
            degree: 1,
            nodes: cell.reference_vertices(),
            each: cell.vertex_count(),
            axes: Vec::new(),
            vertices: None,
        }
    }

    pub fn count(&self) -> usize {
        self.nodes.len() / self.each
    }

    /// The map of one cell: an affine one if there is such.
    pub fn map(&self, number: usize) -> unisolve::Result<CellMap> {
        let nodes = &self.nodes[number * self.each..][..self.each];
        let curved = || CellMap::curved(self.cell, self.degree, nodes);
        let map = match self.degree {
            1 if self.cell.is_simplex() => CellMap::affine(self.cell, nodes),
            1 => CellMap::affine(self.cell, nodes).or_else(|_| curved()),
            _ => curved(),
        };
        map.map_err(|error| self.blame(number, error))
    }

    /// That of one cell, unless no numbers were given or they change nothing.
    pub fn orientation<'a>(
        &self,
        element: &'a Element,
        number: usize,
    ) -> unisolve::Result<Option<Orientation<'a>>> {
        let Some(vertices) = &self.vertices else {
            return Ok(None);
        };
        let count = self.cell.vertex_count();
        match element.orientation(&vertices[number * count..][..count]) {
            Ok(orientation) => Ok(Some(orientation).filter(|own| !own.is_identity())),
            Err(error) => Err(self.blame(number, error)),
        }
    }

    /// Refuses the results of a cell if they have overflowed.
    pub fn check_finite(&self, number: usize, values: &[f64]) -> unisolve::Result<()> {
        // Without an early exit, this loop is vectorised.
        match values
            .iter()
            .fold(true, |all, value| all & value.is_finite())
        {
            true => Ok(()),
            false => Err(self.blame(
                number,
                Error::new("the result is too large for floating-point numbers"),
            )),
        }
    }

    pub fn blame(&self, number: usize, error: Error) -> Error {
        match self.axes.is_empty() {
            true => error,
            false => error.within(format_args!("cell {number}")),
        }
    }
}

/// Changes each column of an array that has a row for each degree of freedom.
pub(super) fn change_columns(
    rows: &mut [f64],
    columns: usize,
    change: impl Fn(&mut [f64]) -> unisolve::Result<()>,
) -> unisolve::Result<()> {
    for first in 0..columns {
        let mut column: Vec<f64> = rows[first..].iter().step_by(columns).copied().collect();
        change(&mut column)?;
        for (entry, value) in rows[first..].iter_mut().step_by(columns).zip(column) {
            *entry = value;
        }
    }
    Ok(())
}
