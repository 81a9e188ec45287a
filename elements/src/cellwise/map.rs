//! The map x(X) from the reference cell to a cell of the user's. An affine one is x = x₀ + J (X − X₀).

use super::{
    geometry::{CurvedMap, Geometry},
    jacobians::Inputs,
};
use crate::{element::Element, lanes::Pack};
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
    /// If the Jacobian varies, that at the centre.
    linear: Linear,
    varying: Option<CurvedMap>,
}

/// J and its inverse, padded to 3×3 by the identity.
#[derive(Clone, Debug)]
pub(super) struct Linear {
    dimension: usize,
    pub matrix: Matrix3<f64>,
    pub inverse: Matrix3<f64>,
}

/// The places of many cells of one shape, borrowed from an array of corners or nodes.
#[derive(Clone, Copy, Debug)]
pub struct CellMaps<'a> {
    pub(super) cell: Cell,
    /// `None` for affine cells.
    pub(super) geometry: Option<&'static Geometry>,
    pub(super) nodes: &'a [[f64; 3]],
    count: usize,
}

impl CellMap {
    /// The points of the reference cell that [`Self::curved`] takes to its nodes: those that cut each edge into
    /// `degree` equal parts, with x running fastest and z slowest. At degree 1 they are the vertices.
    pub fn reference_nodes(cell: Cell, degree: usize) -> Result<&'static [[f64; 3]]> {
        Geometry::admit(degree)?;
        Ok(Geometry::of(cell, degree).nodes())
    }

    /// The map of a degree up to 10 that takes the [reference nodes](Self::reference_nodes) to `nodes`. At degree 1,
    /// it is that of a general quadrilateral, hexahedron, prism or pyramid.
    ///
    /// A cell that is folded anywhere is an error. Only [Piola images](Element::is_piola_image) can be used on it.
    pub fn curved(cell: Cell, degree: usize, nodes: &[[f64; 3]]) -> Result<Self> {
        let d = cell.dimension();
        let subject = || format!("the {cell} with the nodes {nodes:?}");
        if CellMaps::curved(cell, degree, nodes)?.len() != 1 {
            return Err(miscounted(
                cell,
                Geometry::of(cell, degree).nodes().len(),
                nodes.len(),
            ));
        }
        if !nodes
            .iter()
            .all(|node| node.iter().all(|x| x.is_finite()) && node[d..] == nodes[0][d..])
        {
            return Err(Error::new(format!(
                "{} must have finite coordinates, of which only the first {d} may differ",
                subject()
            )));
        }
        let map = Geometry::of(cell, degree).map(nodes);
        let matrix = padded(d, &map.jacobian(map.geometry().centre()));
        let fold = map.fold();
        let Some(inverse) = matrix.try_inverse().filter(|_| fold.is_none()) else {
            let place = map.apply(fold.unwrap_or(map.geometry().centre()));
            return Err(Error::new(format!(
                "{} is flat or folded at {place:?}",
                subject()
            )));
        };
        Ok(Self {
            cell,
            corner: nodes[0].into(),
            linear: Linear {
                dimension: d,
                matrix,
                inverse,
            },
            varying: Some(map),
        })
    }
    /// The affine map that takes the [reference vertices](Cell::reference_vertices) to `corners`, in that order.
    ///
    /// Either orientation is allowed. A cell that is flat, or a box whose opposite edges are not parallel, is an error.
    pub fn affine(cell: Cell, corners: &[[f64; 3]]) -> Result<Self> {
        if corners.len() != cell.vertex_count() {
            return Err(miscounted(cell, cell.vertex_count(), corners.len()));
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
            varying: None,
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
        if let Some(map) = &self.varying {
            return map.apply(reference);
        }
        (self.corner + self.linear.matrix * (Vector3::from(reference) - self.reference_corner()))
            .into()
    }

    /// The point whose image is `physical`. It lies outside the reference cell if `physical` lies outside this one.
    pub fn to_reference(&self, physical: [f64; 3]) -> Result<[f64; 3]> {
        if !physical.iter().all(|x| x.is_finite()) {
            return Err(Error::new(format!("the point {physical:?} is not finite")));
        }
        if let Some(map) = &self.varying {
            let unreached = || {
                Error::new(format!(
                    "no point was found that this {} maps to {physical:?}",
                    self.cell
                ))
            };
            return map.pull_back(physical).ok_or_else(unreached);
        }
        Ok((self.reference_corner()
            + self.linear.inverse * (Vector3::from(physical) - self.corner))
            .into())
    }

    /// ∂x/∂X at a point of the reference cell, padded to 3×3 by the identity.
    pub fn jacobian(&self, reference: [f64; 3]) -> Matrix3<f64> {
        let varying = self
            .varying
            .as_ref()
            .map(|map| padded(self.cell.dimension(), &map.jacobian(reference)));
        varying.unwrap_or(self.linear.matrix)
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

    pub(super) fn varying(&self) -> Option<&CurvedMap> {
        self.varying.as_ref()
    }

    /// Refuses an element that cannot be used on this cell.
    pub(super) fn admit(&self, element: &Element) -> Result<()> {
        element.admit(self.cell)?;
        self.varying
            .as_ref()
            .map_or(Ok(()), |_| element.admit_varying_jacobian())
    }
}

/// The first `d` rows and columns of a matrix, and the identity beyond them.
fn padded(d: usize, matrix: &Matrix3<f64>) -> Matrix3<f64> {
    Matrix3::from_fn(|i, a| {
        if i.max(a) < d {
            matrix[(i, a)]
        } else {
            f64::from(i == a)
        }
    })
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

    fn integer(&self, value: i32) -> f64 {
        value.into()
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
        Self::new(cell, None, corners)
    }

    /// The same for cells whose nodes are each as for [`CellMap::curved`]. A fold is noticed only at the points of
    /// a quadrature rule.
    pub fn curved(cell: Cell, degree: usize, nodes: &'a [[f64; 3]]) -> Result<Self> {
        Geometry::admit(degree)?;
        Self::new(cell, Some(Geometry::of(cell, degree)), nodes)
    }

    #[inline]
    fn new(cell: Cell, geometry: Option<&'static Geometry>, nodes: &'a [[f64; 3]]) -> Result<Self> {
        if cell.dimension() == 0 {
            return Err(Error::new("a point is no cell to be mapped"));
        }
        let each = geometry.map_or(cell.vertex_count(), |geometry| geometry.nodes().len());
        let count = nodes.len() / each;
        if count * each != nodes.len() {
            return Err(miscounted(cell, each, nodes.len()));
        }
        Ok(Self {
            cell,
            geometry,
            nodes,
            count,
        })
    }

    /// The number of cells.
    #[inline]
    pub fn len(&self) -> usize {
        self.count
    }

    /// Whether there is no cell.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }
}

#[cold]
fn miscounted(cell: Cell, each: usize, count: usize) -> Error {
    let noun = if each == cell.vertex_count() {
        "corners"
    } else {
        "nodes"
    };
    Error::new(format!(
        "{} have {each} {noun} each, but {count} were given",
        cell.plural()
    ))
}
