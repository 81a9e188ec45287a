//! Derives the basis on every cell as M(J) times a fixed rational frame.
//!
//! The pulled-back space is a *core* that all cells share, plus *moving* functions Σ g(J) · piece. The core is
//! dualised once, exactly. What remains of the Vandermonde matrix is block triangular with small blocks, and
//! is inverted symbolically.

use super::{
    affine::{AffineCell, Shape},
    definition::Definition,
    instance::Instance,
    probe::{Probe, pair},
};
use crate::{
    exact::{Combination, Field, Matrix, Modular, Q, directions, independent},
    ir::{Parts, Point, Scalar, Separated},
    language::Mode,
};

/// An element's basis on all cells at once.
#[derive(Clone, Debug)]
pub struct Frame<'a> {
    /// The element.
    pub definition: &'a Definition,
    /// The reference components of the frame's functions.
    pub functions: Vec<Combination<Mode>>,
    /// M(J): one row for each basis function, one column for each frame function.
    pub(crate) transformation: Matrix<Scalar>,
    /// L and R with M = L R, if they have fewer entries than M.
    pub(crate) factors: Option<[Matrix<Scalar>; 2]>,
}

impl<'a> Frame<'a> {
    /// Derives the frame of a unisolvent, symbolic definition.
    pub fn new(definition: &'a Definition) -> Self {
        let graph = &definition.graph;
        let d = definition.cell.dimension();
        let active = match definition.constraints[..] {
            [] => Vec::new(),
            _ => Instance::new(definition, Matrix::<Modular>::identity(d)).active,
        };
        let constraints = active.iter().map(|&i| definition.constraints[i].clone());
        let rows: Vec<Separated<Probe>> = definition
            .functionals
            .iter()
            .cloned()
            .chain(constraints)
            .collect();
        let Parts { core, moving } = Separated::span(graph, &definition.generators, d);
        if moving.is_empty() && rows.iter().all(Separated::is_constant) {
            let values = pair(&definition.sites, &Separated::all_pieces(&rows), &core);
            let duals = values
                .inverse()
                .expect("the element is unisolvent")
                .transposed();
            let own = duals.select_rows(&(0..definition.size()).collect::<Vec<_>>());
            return Self::mapped(definition, own.combine(&core));
        }
        let (mut functions, moving) = dualise_core(definition, &rows, &core, moving);
        let moving = untangle(definition, &rows, &moving);

        let (pieces, coordinates) = Separated::in_common_basis(graph, &moving);
        functions.extend(pieces);
        let trial = Matrix::from_fn(rows.len(), functions.len(), |i, j| {
            match (i.checked_sub(core.len()), j.checked_sub(core.len())) {
                (Some(i), Some(j)) => coordinates[i][j].clone(),
                _ => Q::from(u8::from(i == j)).into(),
            }
        });
        let (probes, multiples) = directions(&Separated::all_pieces(&rows));
        let values = pair(&definition.sites, &probes, &functions).sparse_rows();
        let images: Vec<_> = multiples
            .iter()
            .map(|multiple| multiple.of(&values))
            .collect();
        let on_frame = Separated::weigh(graph, &rows, &images, functions.len());
        let on_frame = Matrix::from_fn(functions.len(), rows.len(), |j, i| on_frame[i][j].clone());
        // Basis = V⁻ᵀ · trial functions. The duals of constraints are not shape functions.
        let all = graph.solve(&graph.multiply(&trial, &on_frame), &trial);
        let size = definition.size();
        let used: Vec<usize> = (0..functions.len())
            .filter(|&j| (0..size).any(|i| !all[(i, j)].is_zero()))
            .collect();
        let transformation = Matrix::from_fn(size, used.len(), |i, j| all[(i, used[j])].clone());
        // Under constraints, a core function need not be a shape function.
        let on_core: Vec<&[Scalar]> = used
            .iter()
            .filter(|&&j| j < core.len() && rows.len() == size)
            .map(|&j| on_frame.row(j))
            .collect();
        let factors = factorise(&transformation, &on_core);
        let functions = used.iter().map(|&j| functions[j].clone()).collect();
        Self {
            functions,
            transformation,
            factors,
            definition,
        }
        .folded()
    }

    /// The frame that is the basis on every cell.
    fn mapped(definition: &'a Definition, functions: Vec<Combination<Mode>>) -> Self {
        let transformation =
            Matrix::<Q>::identity(functions.len()).map(|entry| entry.clone().into());
        Self {
            definition,
            functions,
            transformation,
            factors: None,
        }
    }

    /// A constant M is multiplied into the frame.
    fn folded(self) -> Self {
        if self
            .transformation
            .entries()
            .iter()
            .all(|entry| entry.is_zero() || entry.node == Scalar::ONE.node)
        {
            let constant = self.transformation.map(|entry| entry.scale.clone());
            let functions = constant
                .sparse_rows()
                .iter()
                .map(|row| row.of(&self.functions))
                .collect();
            return Self::mapped(self.definition, functions);
        }
        self
    }

    /// Whether the basis is the image of a reference basis under the spec's mapping, so that M is the identity.
    pub fn is_mapped(&self) -> bool {
        self.transformation
            == Matrix::<Q>::identity(self.functions.len()).map(|entry| entry.clone().into())
    }

    /// The basis M(J) · frame on the cell with the given Jacobian.
    pub fn basis_on(&self, jacobian: &Matrix) -> Vec<Shape<Q>> {
        let graph = &self.definition.graph;
        let mut point = Point::new(jacobian.entries().to_vec());
        let reference = self
            .transformation
            .map(|entry| graph.evaluate(&mut point, entry))
            .combine(&self.functions);
        self.definition
            .push_forward(&AffineCell::new(jacobian.clone()), &reference)
    }
}

/// M = L R, from the values ℓₖ(ψⱼ) of the functionals on the core. Such a function is ψⱼ = Σ ℓₖ(ψⱼ) φₖ, so if only φᵢ
/// uses it, φᵢ = ψⱼ − Σ ℓₖ(ψⱼ) φₖ over k ≠ i. R gives those ψⱼ and the other φₖ, and L subtracts.
fn factorise(m: &Matrix<Scalar>, on_core: &[&[Scalar]]) -> Option<[Matrix<Scalar>; 2]> {
    let is_own = |i: usize, j: usize| {
        m[(i, j)] == Scalar::ONE && (0..m.rows()).all(|k| k == i || m[(k, j)].is_zero())
    };
    let own: Vec<Option<usize>> = (0..m.rows())
        .map(|i| (0..on_core.len()).find(|&j| is_own(i, j)))
        .collect();
    let delta = |i: usize, j: usize| if i == j { Scalar::ONE } else { Scalar::ZERO };
    let left = Matrix::from_fn(m.rows(), m.rows(), |i, k| match own[i] {
        Some(j) if k != i => on_core[j][k].negated(),
        _ => delta(i, k),
    });
    let right = Matrix::from_fn(m.rows(), m.columns(), |i, k| {
        own[i].map_or_else(|| m[(i, k)].clone(), |j| delta(j, k))
    });
    let count = |m: &Matrix<Scalar>| m.entries().iter().filter(|entry| !entry.is_zero()).count();
    (count(&left) + count(&right) < count(m) + m.rows()).then_some([left, right])
}

/// The core's basis dual to some of the functionals' pieces, and the moving functions less their core parts.
fn dualise_core(
    definition: &Definition,
    rows: &[Separated<Probe>],
    core: &[Combination<Mode>],
    mut moving: Vec<Separated<Mode>>,
) -> (Vec<Combination<Mode>>, Vec<Separated<Mode>>) {
    let mut candidates = rows.to_vec();
    candidates.sort_by_key(|row| row.terms.len() > 1);
    let (probes, _) = directions(&Separated::all_pieces(&candidates));
    let on_core = pair(&definition.sites, &probes, core);
    let on_moving = pair(&definition.sites, &probes, &Separated::all_pieces(&moving));
    // Pieces that miss the moving functions go first: they leave those as they are.
    let mut order: Vec<usize> = (0..probes.len()).collect();
    order.sort_by_key(|&i| !on_moving.sparse_row(i).is_zero());
    let images: Vec<Combination<usize, Modular>> = order
        .iter()
        .map(|&i| on_core.sparse_row(i).convert())
        .collect();
    let chosen: Vec<usize> = independent(&images).into_iter().map(|i| order[i]).collect();
    let duals = on_core
        .select_rows(&chosen)
        .inverse()
        .expect("the element is unisolvent")
        .transposed()
        .combine(core);
    let shadows = on_moving.select_rows(&chosen).transposed().sparse_rows();
    for ((_, piece), shadow) in moving
        .iter_mut()
        .flat_map(|function| &mut function.terms)
        .zip(shadows)
    {
        piece.add_scaled(&Q::NEG_ONE, &shadow.of(&duals));
    }
    (duals, moving)
}

/// Recombines the moving functions to be dual on the reference cell, which keeps the blocks of V(J) small.
fn untangle(
    definition: &Definition,
    rows: &[Separated<Probe>],
    moving: &[Separated<Mode>],
) -> Vec<Separated<Mode>> {
    if moving.is_empty() {
        return Vec::new();
    }
    let Definition {
        graph, sites, cell, ..
    } = definition;
    let reference = Matrix::<Q>::identity(cell.dimension());
    let rows = Separated::evaluate(graph, rows, reference.entries());
    let functions = Separated::evaluate(graph, moving, reference.entries());
    let values = pair(sites, &rows, &functions);
    let square = values.select_rows(&independent(&values.map(Modular::rational).sparse_rows()));
    let recombination = square
        .inverse()
        .expect("the element is unisolvent")
        .transposed();
    (0..moving.len())
        .map(|i| Separated::combine(graph, recombination.row(i), moving))
        .collect()
}
