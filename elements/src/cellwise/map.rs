//! The map x(X) from the reference cell to a cell of the user's. An affine one is x = x₀ + J (X − X₀).

use super::jacobians::Inputs;
use crate::lanes::Pack;
use nalgebra::{Matrix3, Vector3};
use unisolve_compiler::{
    Cell, CellTopology, Jacobian,
    text::{Error, Result},
};

/// The place of one cell: the map from the reference cell onto it.
///
/// Points have three coordinates, of which a cell in fewer dimensions uses the first.
#[derive(Clone, Debug)]
pub struct CellMap {
    cell: Cell,
    /// The image of the reference cell's vertex 0.
    corner: Vector3<f64>,
    linear: Linear,
}

/// J and its inverse, padded to 3×3 by the identity.
#[derive(Clone, Debug)]
pub(super) struct Linear {
    dimension: usize,
    pub matrix: Matrix3<f64>,
    pub inverse: Matrix3<f64>,
}

/// The places of many cells of one shape, borrowed from an array of corners.
#[derive(Clone, Copy, Debug)]
pub struct CellMaps<'a> {
    pub(super) cell: Cell,
    pub(super) corners: &'a [[f64; 3]],
}

impl CellMap {
    /// The affine map that takes the [reference vertices](Cell::reference_vertices) to `corners`, in that order.
    ///
    /// Either orientation is allowed. A cell that is flat, or a box whose opposite edges are not parallel, is an error.
    pub fn affine(cell: Cell, corners: &[[f64; 3]]) -> Result<Self> {
        if corners.len() != cell.vertex_count() {
            return Err(miscounted(cell, corners.len()));
        }
        let d = CellMaps::affine(cell, corners)?.cell.dimension();
        let inputs = Inputs::of_one(cell, corners).map_err(|fault| fault.error(cell, corners))?;
        let matrix = Matrix3::from_fn(|i, a| {
            if i.max(a) < d {
                inputs.packs(d)[i * d + a].0[0]
            } else {
                f64::from(i == a)
            }
        });
        let inverse = matrix
            .try_inverse()
            .filter(|inverse| inverse.iter().all(|entry| entry.is_finite()));
        let inverse = inverse.ok_or_else(|| {
            Error::new(format!(
                "the {cell} with the corners {corners:?} is too small for floating-point numbers"
            ))
        })?;
        Ok(Self {
            cell,
            corner: corners[0].into(),
            linear: Linear {
                dimension: d,
                matrix,
                inverse,
            },
        })
    }

    /// The reference cell itself.
    pub fn reference(cell: Cell) -> Result<Self> {
        Self::affine(cell, &cell.reference_vertices())
    }

    /// The shape.
    pub fn cell(&self) -> Cell {
        self.cell
    }

    /// The image of a point of the reference cell.
    pub fn to_physical(&self, reference: [f64; 3]) -> [f64; 3] {
        (self.corner + self.linear.matrix * (Vector3::from(reference) - self.reference_corner()))
            .into()
    }

    /// The point whose image is `physical`. It lies outside the reference cell if `physical` lies outside this one.
    pub fn to_reference(&self, physical: [f64; 3]) -> Result<[f64; 3]> {
        if !physical.iter().all(|x| x.is_finite()) {
            return Err(Error::new(format!("the point {physical:?} is not finite")));
        }
        Ok((self.reference_corner()
            + self.linear.inverse * (Vector3::from(physical) - self.corner))
            .into())
    }

    /// ∂x/∂X at a point of the reference cell, padded to 3×3 by the identity.
    pub fn jacobian(&self, _reference: [f64; 3]) -> Matrix3<f64> {
        self.linear.matrix
    }

    /// |det ∂x/∂X| at a point of the reference cell: the factor on a quadrature weight there.
    pub fn density(&self, reference: [f64; 3]) -> f64 {
        self.jacobian(reference).determinant().abs()
    }

    fn reference_corner(&self) -> Vector3<f64> {
        self.cell.vertex(0).map(|x| x as f64).into()
    }

    pub(super) fn linear(&self) -> &Linear {
        &self.linear
    }
}

impl Linear {
    /// What the kernels take, in every lane: J by rows, and then |det J| times `coefficient`.
    pub fn inputs(&self, coefficient: f64) -> Vec<Pack> {
        let d = self.dimension;
        let entries = (0..d).flat_map(|i| (0..d).map(move |a| self.entry(i, a)));
        entries
            .chain([coefficient * self.determinant().abs()])
            .map(Pack::splat)
            .collect()
    }
}

impl Jacobian for Linear {
    type Scalar = f64;

    fn size(&self) -> usize {
        self.dimension
    }

    fn entry(&self, i: usize, a: usize) -> f64 {
        self.matrix[(i, a)]
    }

    fn inverse_entry(&self, a: usize, i: usize) -> f64 {
        self.inverse[(a, i)]
    }

    fn determinant(&self) -> f64 {
        self.matrix.determinant()
    }

    fn times(&self, a: f64, b: f64) -> f64 {
        a * b
    }

    fn over(&self, a: f64, b: f64) -> f64 {
        a / b
    }
}

impl<'a> CellMaps<'a> {
    /// The cells whose corners stand one cell after another, each as for [`CellMap::affine`].
    ///
    /// Only their number is checked here; each cell is checked when it is used.
    #[inline]
    pub fn affine(cell: Cell, corners: &'a [[f64; 3]]) -> Result<Self> {
        if cell.dimension() == 0 {
            return Err(Error::new("a point is no cell to be mapped"));
        }
        if !corners.len().is_multiple_of(cell.vertex_count()) {
            return Err(miscounted(cell, corners.len()));
        }
        Ok(Self { cell, corners })
    }

    /// The number of cells.
    #[inline]
    pub fn len(&self) -> usize {
        self.corners.len() / self.cell.vertex_count()
    }

    /// Whether there is no cell.
    pub fn is_empty(&self) -> bool {
        self.corners.is_empty()
    }
}

fn miscounted(cell: Cell, count: usize) -> Error {
    Error::new(format!(
        "{} have {} corners each, but {count} were given",
        cell.plural(),
        cell.vertex_count()
    ))
}
