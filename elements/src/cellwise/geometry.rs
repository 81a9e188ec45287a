//! The map of a curved or multilinear cell: the function of Q(k) that takes the points of a lattice to given nodes.

use crate::lanes::{Isa, Lanes, Task};
use crate::lanes::{LANES, Pack};
use nalgebra::{DMatrix, DVector, Dyn, LU, Matrix3, Vector3};
use pulp::Simd;
use std::{
    collections::BTreeMap,
    fmt,
    sync::{Mutex, PoisonError},
};
use unisolve_compiler::{
    Cell, CellGeometry, CellKind, CellTopology, Lattice,
    exact::{Monomial, to_f64},
    ir::Table,
    text::{Error, Result},
};

/// Gmsh goes no higher, and equally spaced nodes would soon lose all accuracy.
pub const MAX_GEOMETRY_DEGREE: usize = 10;

/// Newton's method takes a handful of steps in any cell that is not folded.
const MOST_STEPS: usize = 40;

/// The maps of one degree from one reference cell.
pub struct Geometry {
    lattice: Lattice,
    nodes: Vec<[f64; 3]>,
    centre: [f64; 3],
    monomials: Vec<Monomial>,
    /// The factors of V, whose entry (i, j) is monomial j at node i. V is ill-conditioned, but a solve with it has a
    /// small residual, and that is all that the values of a smooth map depend on.
    factors: LU<f64, Dyn, Dyn>,
    /// Those of Vᵀ.
    transposed_factors: LU<f64, Dyn, Dyn>,
}

/// The work of [`Geometry::gather`].
struct Transposition<'a> {
    cells: [&'a [[f64; 3]]; LANES],
    packs: &'a mut [Pack],
}

impl Task for Transposition<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let own = l.share(&self.cells, 1);
        let count = own[0].len();
        // With one known length, the loop checks no bounds.
        let cells: [_; LANES] = std::array::from_fn(|lane| &own[lane % S::F64_LANES][..count]);
        let packs = &mut self.packs[..3 * count];
        let origin = [
            l.gather(|lane| cells[lane][0][0]),
            l.gather(|lane| cells[lane][0][1]),
            l.gather(|lane| cells[lane][0][2]),
        ];
        for k in 0..count {
            for i in 0..3 {
                let coordinate = l.gather(|lane| cells[lane][k][i]);
                l.store(&mut packs[i * count + k], l.sub(coordinate, origin[i]));
            }
        }
    }
}

impl Geometry {
    /// Refuses a degree that no map has.
    pub fn admit(degree: usize) -> Result<()> {
        match degree {
            1..=MAX_GEOMETRY_DEGREE => Ok(()),
            _ => Err(Error::new(format!(
                "the degree of a cell's geometry must be from 1 to {MAX_GEOMETRY_DEGREE}, not {degree}"
            ))),
        }
    }

    /// That of a cell, at a degree that [`Self::admit`] takes. Each is made once.
    pub fn of(cell: Cell, degree: usize) -> &'static Self {
        static KNOWN: Mutex<BTreeMap<Lattice, &Geometry>> = Mutex::new(BTreeMap::new());
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = known.entry(Lattice::new(cell, degree));
        entry.or_insert_with_key(|&lattice| Box::leak(Box::new(Self::new(lattice))))
    }

    fn new(lattice: Lattice) -> Self {
        let nodes = lattice.points();
        let monomials = lattice.monomials();
        let values = DMatrix::from_fn(nodes.len(), nodes.len(), |i, j| {
            monomials[j].value_at(nodes[i])
        });
        let centre = lattice.cell.centre();
        Self {
            lattice,
            nodes,
            centre: std::array::from_fn(|axis| centre.get(axis).map_or(0.0, to_f64)),
            monomials,
            transposed_factors: values.transpose().lu(),
            factors: values.lu(),
        }
    }

    /// The reference cell.
    pub fn cell(&self) -> Cell {
        self.lattice.cell
    }

    /// The degree.
    pub fn degree(&self) -> usize {
        self.lattice.divisions
    }

    /// The nodes on the reference cell.
    pub fn nodes(&self) -> &[[f64; 3]] {
        &self.nodes
    }

    /// The barycentre of the reference cell.
    pub fn centre(&self) -> [f64; 3] {
        self.centre
    }

    /// The position of the node at a point of the lattice.
    pub fn position(&self, point: [f64; 3]) -> usize {
        let steps = |point: &[f64; 3]| {
            [2, 1, 0].map(|axis| (point[axis] * self.degree() as f64).round() as i64)
        };
        self.nodes
            .partition_point(|node| steps(node) < steps(&point))
    }

    /// The degree of the rule that integrates det J.
    pub fn volume_degree(&self) -> usize {
        let d = self.cell().dimension();
        match self.cell().kind() {
            CellKind::Simplex => d * (self.degree() - 1),
            CellKind::Box | CellKind::Prism | CellKind::Pyramid => d * self.degree() - 1,
        }
    }

    /// The degree of the rule for a product of shape functions, given that of the product and of its highest factor.
    ///
    /// The integrand is rational, so no rule is exact. This one keeps the rates of convergence, and integrates each
    /// factor alone exactly, so that the patch test and the divergence theorem hold.
    pub fn rule_degree(&self, product: usize, highest_factor: usize) -> usize {
        product.max(highest_factor + self.volume_degree())
    }

    /// The weight of each node in a derivative of the map at a point.
    pub fn weights(&self, derivative: Monomial, point: [f64; 3]) -> DVector<f64> {
        let values = self
            .monomials
            .iter()
            .map(|&monomial| derivative_at(monomial, derivative, point));
        let mut weights = DVector::from_iterator(self.nodes.len(), values);
        self.transposed_factors.solve_mut(&mut weights);
        let noise = 16.0 * f64::EPSILON * weights.amax();
        weights.map(|weight| if weight.abs() > noise { weight } else { 0.0 })
    }

    /// The table from one coordinate of the nodes to its derivatives, by derivative and then point.
    pub fn table(&self, derivatives: &[Monomial], points: &[[f64; 3]]) -> Table {
        let mut entries = Vec::new();
        for &derivative in derivatives {
            points
                .iter()
                .for_each(|&point| entries.extend(self.weights(derivative, point).iter()));
        }
        Table::new(derivatives.len() * points.len(), self.nodes.len(), &entries)
    }

    /// Lays out the nodes of eight cells by coordinate and then node, each measured from its cell's first.
    #[inline]
    pub fn gather(&self, cells: [&[[f64; 3]]; LANES], packs: &mut Vec<Pack>) {
        let count = self.nodes.len();
        packs.resize(3 * count, Pack::ZERO);
        Isa::best().run(Transposition {
            cells: cells.map(|nodes| &nodes[..count]),
            packs,
        });
    }

    /// The map through the given nodes, of which there must be as many as of [`Self::nodes`].
    pub fn map(&'static self, nodes: &[[f64; 3]]) -> CurvedMap {
        // Far from the origin, the digits that the nodes share would swamp the shape.
        let origin = nodes[0];
        let mut coefficients =
            DMatrix::from_fn(nodes.len(), 3, |node, i| nodes[node][i] - origin[i]);
        self.factors.solve_mut(&mut coefficients);
        let term = |(k, &monomial): (usize, &Monomial)| {
            (monomial, Vector3::from_fn(|i, _| coefficients[(k, i)]))
        };
        CurvedMap {
            geometry: self,
            origin: origin.into(),
            terms: self.monomials.iter().enumerate().map(term).collect(),
        }
    }

    /// A point of the reference cell that is near the given one, which it is if that is inside.
    fn clamp(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let into_simplex = |point: [f64; 3]| {
            let positive = point.map(|x| x.max(0.0));
            positive.map(|x| x / positive.iter().sum::<f64>().max(1.0))
        };
        match self.cell().kind() {
            CellKind::Simplex => into_simplex([x, y, z]),
            CellKind::Box => [x, y, z].map(|x| x.clamp(-1.0, 1.0)),
            CellKind::Prism => {
                let [x, y, _] = into_simplex([x, y, 0.0]);
                [x, y, z.clamp(0.0, 1.0)]
            }
            CellKind::Pyramid => {
                let z = if z > 0.0 { z.min(1.0) } else { 0.0 };
                [x.clamp(0.0, z), y.clamp(0.0, z), z]
            }
        }
    }
}

impl fmt::Debug for Geometry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of degree {}", self.cell().plural(), self.degree())
    }
}

impl PartialEq for Geometry {
    fn eq(&self, other: &Self) -> bool {
        self.lattice == other.lattice
    }
}

fn derivative_at(monomial: Monomial, order: Monomial, point: [f64; 3]) -> f64 {
    monomial
        .derivative(order)
        .map_or(0.0, |(factor, rest)| factor as f64 * rest.value_at(point))
}

/// The map of one cell, as a sum of monomials. A surface or a curve may lie anywhere in space.
#[derive(Clone, Debug)]
pub struct CurvedMap {
    geometry: &'static Geometry,
    origin: Vector3<f64>,
    pub(super) terms: Vec<(Monomial, Vector3<f64>)>,
}

impl CurvedMap {
    /// Its reference cell and degree.
    pub fn geometry(&self) -> &'static Geometry {
        self.geometry
    }

    /// The image of a point.
    pub fn apply(&self, reference: [f64; 3]) -> [f64; 3] {
        (self.origin + self.derivative(Monomial::ONE, reference)).into()
    }

    pub(super) fn derivative(&self, order: Monomial, reference: [f64; 3]) -> Vector3<f64> {
        self.terms
            .iter()
            .map(|(monomial, vector)| vector * derivative_at(*monomial, order, reference))
            .sum()
    }

    /// ∂x/∂X at a point. The columns that a surface or a curve lacks are orthonormal and normal to it, so that the
    /// determinant is its density and the inverse holds the pseudo-inverse.
    pub fn jacobian(&self, reference: [f64; 3]) -> Matrix3<f64> {
        let d = self.geometry.cell().dimension();
        let tangent = |a: usize| self.derivative(Monomial::variable(a), reference);
        let first = tangent(0);
        let second = match d {
            1 => Vector3::ith(if first.z == 0.0 { 2 } else { first.iamin() }, 1.0)
                .cross(&first)
                .normalize(),
            _ => tangent(1),
        };
        let third = if d == 3 {
            tangent(2)
        } else {
            first.cross(&second).normalize()
        };
        Matrix3::from_columns(&[first, second, third])
    }

    /// The point whose image is `physical`, or is nearest to it on a surface or a curve, if one is found.
    pub fn pull_back(&self, physical: [f64; 3]) -> Option<[f64; 3]> {
        let (found, step) = self.search(physical, |point| point);
        (step < 1e-9).then_some(found)
    }

    /// A point of the reference cell whose image is about the nearest to `physical`.
    pub fn nearest(&self, physical: [f64; 3]) -> [f64; 3] {
        self.search(physical, |point| self.geometry.clamp(point)).0
    }

    /// Newton's method from the centre, with each iterate passed through `restrict`. It gives its last step's size too.
    fn search(
        &self,
        physical: [f64; 3],
        restrict: impl Fn([f64; 3]) -> [f64; 3],
    ) -> ([f64; 3], f64) {
        let d = self.geometry.cell().dimension();
        let target = Vector3::from(physical) - self.origin;
        let mut point = self.geometry.centre;
        let mut size = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            let miss = target - self.derivative(Monomial::ONE, point);
            let step = self
                .jacobian(point)
                .try_inverse()
                .map(|inverse| inverse * miss);
            let Some(mut step) = step.filter(|step| step.iter().all(|x| x.is_finite())) else {
                break;
            };
            step.rows_mut(d, 3 - d).fill(0.0);
            let next = restrict((Vector3::from(point) + step).into());
            size = (Vector3::from(next) - Vector3::from(point)).amax();
            point = next;
            if size < 1e-14 {
                break;
            }
        }
        (point, size)
    }
}
