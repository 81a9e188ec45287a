//! Essential boundary conditions: the functions u₀ + P x that take the given values.

use super::{Function, Space};
use crate::{
    Error, Matrix, Result,
    algebra::{self, Rows},
    assembly::{Patch, blocks},
    cluster::Layout,
    expr::{Field, Measure, Role, Scope},
};
use nalgebra::DMatrix;
use std::{collections::BTreeMap, rc::Rc};
use unisolve_compiler::{
    Trace,
    check::{Derivative, Smoothness},
};

/// A direction whose trace has less than this share of its norm, in squares, is not constrained.
const NO_TRACE: f64 = 1e-11;

/// A prescribed value on some facets.
pub(crate) struct Essential {
    pub facets: Vec<u32>,
    pub value: Field,
    /// The traces to prescribe; by default, all that the element keeps continuous.
    pub traces: Option<Vec<Trace>>,
}

#[derive(Clone)]
pub(crate) struct Constraints {
    pub space: Space,
    /// u₀.
    pub lift: Vec<f64>,
    /// P, whose columns span the functions with zero boundary values.
    pub basis: Matrix,
    /// The facets of the whole mesh that have a condition, ascending.
    pub facets: Vec<u32>,
    /// Whether every condition fixes all degrees of freedom on its facets.
    pub is_plain: bool,
    /// On a part of a mesh, how the ranks share the unknowns.
    pub layout: Option<Rc<Layout>>,
}

impl Space {
    /// The first degree of freedom and the size of each node in the closure of each facet.
    pub(crate) fn nodes_on<'a>(
        &'a self,
        facets: &'a [u32],
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        facets.iter().flat_map(move |&facet| {
            let [side, _] = self.mesh().sides(facet);
            self.nodes_within(side.facet).map(move |(position, node)| {
                (self.starts(side.cell)[position] as usize, node.dofs.len())
            })
        })
    }

    /// Whether a derivative is shared by more than two cells, so that it may not belong to a facet's traces.
    fn has_derivatives_on_ridges(&self) -> bool {
        let on_ridges = self
            .nodes()
            .iter()
            .filter(|node| node.entity.dimension + 1 < self.mesh().dimension());
        on_ridges
            .flat_map(|node| node.dofs.clone())
            .any(|dof| self.takes_derivatives(dof))
    }

    /// The Gram matrix of the given traces over the given facets, scaled like a mass matrix.
    fn trace_matrix(&self, facets: &[u32], traces: &[Trace]) -> Result<Matrix> {
        let mut scope = Scope::new(self.mesh());
        scope.bind("u", self, Role::Trial(0))?;
        scope.bind("v", self, Role::Test(0))?;
        let term = |trace: &Trace| match trace {
            Trace::Value => "h * inner(u, v)",
            Trace::Tangential => "h * inner(cross(u, n), cross(v, n))",
            Trace::Normal => "h * dot(u, n) * dot(v, n)",
            Trace::Curl => "h^3 * inner(curl(u), curl(v))",
            Trace::Divergence => "h^3 * div(u) * div(v)",
            Trace::Gradient => "h^3 * inner(grad(u), grad(v))",
        };
        let integrand = *scope
            .text(&traces.iter().map(term).collect::<Vec<_>>().join(" + "))?
            .as_scalar()?;
        let form = scope.graph.multiply(
            integrand,
            scope.measure_leaf(Measure::Boundary(Some(facets.to_vec()))),
        );
        blocks(&scope, "a trace", form)?[&[0, 0]].matrix()
    }
}

/// What the conditions ask of one node that they do not fix whole: Σ G c = Σ G cᵢ, in basis functions of norm 1.
struct Partial {
    gram: DMatrix<f64>,
    target: DMatrix<f64>,
}

impl Constraints {
    /// Where conditions meet, the later one gives the value.
    pub fn new(scope: &Scope, name: &str, space: &Space, conditions: &[Essential]) -> Result<Self> {
        let (mesh, element, what) = (
            space.mesh(),
            space.element(),
            format!("the boundary value of `{name}`"),
        );
        let (mut lift, mut fixed) = (vec![0.0; space.dofs()], vec![false; space.dofs()]);
        let mut partial: BTreeMap<usize, Partial> = BTreeMap::new();
        for Essential {
            facets,
            value,
            traces,
        } in conditions
        {
            if space.nodes_on(facets).next().is_none() {
                return Err(Error::new(format!(
                    "`{name}` cannot take boundary values: {element} has no degrees of freedom there"
                )));
            }
            // With a trace that is not continuous, degrees of freedom that belong to another would be fixed too.
            let clamps = |traces: &&Vec<Trace>| {
                traces.contains(&Trace::Value) && traces.contains(&Trace::Gradient)
            };
            if let Some(trace) = traces
                .iter()
                .filter(|traces| !clamps(traces))
                .flatten()
                .find(|&&trace| element.smoothness(trace) != Smoothness::Full)
            {
                return Err(Error::new(format!(
                    "the trace `{}` of {element} is not continuous, and cannot be prescribed alone",
                    trace.name()
                )));
            }
            let mut values = vec![0.0; space.dofs()];
            for patch in Patch::facets(mesh, facets, false)
                .iter()
                .filter(|_| value.entries.iter().any(|entry| !entry.is_zero()))
            {
                space.interpolate(scope, &what, value, patch, &mut values)?;
            }
            let continuous = || {
                element
                    .data()
                    .continuity
                    .iter()
                    .filter(|found| found.1 != Smoothness::None)
                    .map(|found| found.0)
                    .collect()
            };
            let traces = traces
                .clone()
                .or_else(|| space.has_derivatives_on_ridges().then(continuous))
                .filter(|traces: &Vec<Trace>| !traces.is_empty());
            let Some(traces) = traces else {
                for dof in space
                    .nodes_on(facets)
                    .flat_map(|(start, size)| start..start + size)
                {
                    (lift[dof], fixed[dof]) = (values[dof], true);
                }
                continue;
            };
            let (matrix, mass) = (space.trace_matrix(facets, &traces)?, space.mass_diagonal()?);
            for (start, size) in space.nodes_on(facets).collect::<BTreeMap<_, _>>() {
                let entry = |i: usize, j: usize| {
                    matrix.get(start + i, start + j).unwrap_or(&0.0)
                        / (mass[start + i].sqrt() * mass[start + j].sqrt())
                };
                let gram = DMatrix::from_fn(size, size, entry);
                let sum = partial.entry(start).or_insert_with(|| Partial {
                    gram: DMatrix::zeros(size, size),
                    target: DMatrix::zeros(size, 1),
                });
                sum.target += &gram
                    * DMatrix::from_fn(size, 1, |i, _| values[start + i] * mass[start + i].sqrt());
                sum.gram += gram;
            }
        }

        let (mut rows, mut next, mut is_plain) = (Rows::default(), 0, true);
        while rows.len() < space.dofs() {
            let dof = rows.len();
            let Some(Partial { gram, target }) = partial.remove(&dof).filter(|_| !fixed[dof])
            else {
                rows.push((!fixed[dof]).then_some((next, 1.0)));
                next += u32::from(!fixed[dof]);
                continue;
            };
            let (size, (values, vectors), mass) = (
                gram.nrows(),
                algebra::symmetric_eigen(&gram),
                &space.mass_diagonal()?[dof..],
            );
            let (free, held): (Vec<usize>, Vec<usize>) =
                (0..size).partition(|&k| values[k] < NO_TRACE);
            for i in 0..size {
                let direction = |k: usize| vectors[(i, k)] / mass[i].sqrt();
                lift[dof + i] = held
                    .iter()
                    .map(|&k| direction(k) * vectors.column(k).dot(&target) / values[k])
                    .sum();
                rows.push(
                    (next..)
                        .zip(&free)
                        .map(|(column, &k)| (column, direction(k) * mass[0].sqrt())),
                );
            }
            next += free.len() as u32;
            is_plain &= free.is_empty();
        }
        let mut facets: Vec<u32> = conditions
            .iter()
            .flat_map(|condition| condition.facets.iter().copied())
            .collect();
        facets.sort_unstable();
        facets.dedup();
        is_plain &= conditions
            .iter()
            .all(|condition| condition.traces.is_none());
        Ok(Self {
            space: space.clone(),
            lift,
            basis: Rows::stack(next as usize, vec![rows]),
            facets,
            is_plain,
            layout: None,
        })
    }

    /// Zero values on the given facets.
    pub fn zero_on(space: &Space, facets: &[u32]) -> Self {
        let mut fixed = vec![false; space.dofs()];
        space
            .nodes_on(facets)
            .for_each(|(start, size)| fixed[start..start + size].fill(true));
        let (mut rows, mut next) = (Rows::default(), 0);
        for fixed in fixed {
            rows.push((!fixed).then_some((next, 1.0)));
            next += u32::from(!fixed);
        }
        let basis = Rows::stack(next as usize, vec![rows]);
        Self {
            space: space.clone(),
            lift: vec![0.0; space.dofs()],
            basis,
            facets: facets.to_vec(),
            is_plain: true,
            layout: None,
        }
    }

    /// The length of x.
    pub fn unknowns(&self) -> usize {
        self.basis.cols()
    }

    /// u₀ + P x.
    pub fn expand(&self, x: &[f64]) -> Result<Function> {
        let mut full = self.lift.clone();
        algebra::multiply_add(1.0, &self.basis, x, &mut full);
        Function::new(&self.space, full)
    }

    /// Pᵀ b, for the values b of a linear form.
    pub fn restrict(&self, b: &[f64]) -> Vec<f64> {
        algebra::transposed_times(&self.basis, b)
    }

    /// Pᵀ A Q, for the matrix of a form with this test space.
    pub fn reduce(&self, matrix: &Matrix, trial: &Self) -> Matrix {
        algebra::sandwich(&self.basis, matrix, &trial.basis)
    }

    /// The diagonal of Pᵀ D P.
    pub fn reduce_diagonal(&self, diagonal: &[f64]) -> Vec<f64> {
        algebra::transposed_times(&self.basis.map(|entry| entry * entry), diagonal)
    }

    /// The squared norm of the function of each unknown, as far as the diagonal of the mass matrix tells.
    pub fn masses(&self) -> Result<Vec<f64>> {
        Ok(self.reduce_diagonal(self.space.mass_diagonal()?))
    }

    /// The matrix from the unknowns of `source` to the unknowns here of the same function, or of its derivative.
    pub fn transfer_from(&self, source: &Self, derivative: Option<Derivative>) -> Result<Matrix> {
        self.reduce_map(
            &self.space.transfer_from(&source.space, derivative)?,
            source,
        )
    }

    /// The matrix X with P X = `map` · Q, where Q is the source's P.
    pub fn reduce_map(&self, map: &Matrix, source: &Self) -> Result<Matrix> {
        // The columns of P are orthogonal in the diagonal of the mass matrix.
        let (mass, norms) = (self.space.mass_diagonal()?, self.masses()?);
        Ok(algebra::sandwich(
            &algebra::map_entries(&self.basis, |i, j, value| value * mass[i] / norms[j]),
            map,
            &source.basis,
        ))
    }
}
