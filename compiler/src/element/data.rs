//! Everything that the runtime needs of an element, in floating point and free of the spec.

use super::{
    continuity::{Smoothness, measure_continuity},
    definition::Definition,
    expansion::{Atoms, Expansion, padded},
    frame::Frame,
    kernel::Integrand,
    probe::Probe,
};
use crate::{
    cell::{Cell, CellGeometry, CellTopology, Chart, Orthogonal, OrthogonalNodes, PerShape},
    exact::{Combination, Matrix, Monomial, Polynomial, directions, to_f64},
    ir::{Graph, Program, Scalar, Separated, Table},
    mapping::Mapping,
    operator::{Operator, usual_operators},
    spec::{Spec, Trace},
    text::{Locate, Result},
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Tabulation gains less from unrolling, and would take most of the catalogue's build time.
const TABULATION_BUDGET: usize = 650;

/// The number of a program in [`ElementData::programs`].
pub type ProgramId = usize;

/// A sparse matrix that depends on the Jacobian.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VaryingMatrix {
    /// Computes the entries from the Jacobian.
    pub program: ProgramId,
    /// For each row, its columns, each with the program's output that goes there or `None` for 1.
    pub rows: Vec<Vec<(usize, Option<usize>)>>,
}

/// The cell matrix of one operator: the upper triangle, row by row, from the Jacobian and a scale factor.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kernel {
    /// The operator.
    pub operator: Operator,
    /// Computes the matrix, or the weights for the table.
    pub program: ProgramId,
    /// Takes the weights to the matrix of the frame, which M then transforms.
    pub table: Option<Table>,
}

/// A part of the reference cell, such as an entity or a point on which functionals take means: s ↦ origin + Σ sₐ `tangents[a]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    /// The cell that s ranges over.
    pub cell: Cell,
    /// The image of s = 0.
    pub origin: [f64; 3],
    /// The image of each axis.
    pub tangents: [[f64; 3]; 3],
}

impl Site {
    /// The image of s.
    pub fn point(&self, s: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|i| (0..3).fold(self.origin[i], |x, a| x + s[a] * self.tangents[a][i]))
    }
}

impl From<&Chart> for Site {
    fn from(chart: &Chart) -> Self {
        let tangent = |a| {
            if a < chart.tangents.columns() {
                padded(&chart.tangents.column(a))
            } else {
                [0.0; 3]
            }
        };
        Self {
            cell: chart.cell,
            origin: padded(&chart.origin),
            tangents: std::array::from_fn(tangent),
        }
    }
}

/// One element, ready to run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ElementData {
    /// The cell.
    pub cell: Cell,
    /// The degree, as the family counts it.
    pub degree: usize,
    /// The map from the frame's components to Cartesian ones.
    pub mapping: Mapping,
    /// The shape of a function's value.
    pub shape: Vec<usize>,
    /// The number of degrees of freedom on one entity of each shape.
    pub entity_dofs: PerShape<usize>,
    /// What was found to be continuous between two cells.
    pub continuity: Vec<(Trace, Smoothness)>,
    /// The subcells, on each of which a shape function has one formula.
    pub subcells: Vec<Site>,
    /// Whether it needs boxes whose edges lie along the Cartesian axes.
    pub axis_parallel: bool,
    /// The monomials that its functions have.
    pub monomials: Vec<Monomial>,
    /// The frame.
    pub frame: Expansion,
    /// From X to the frame's values, and to its values and first derivatives; by derivative, function, component.
    pub tabulation: [Option<ProgramId>; 2],
    /// M, unless it is the identity.
    pub transformation: Option<VaryingMatrix>,
    /// L and R with M = L R, if cell matrices are transformed faster in those two steps.
    pub factors: Option<[VaryingMatrix; 2]>,
    /// Where the probes are taken.
    pub sites: Vec<Site>,
    /// Functionals on the reference cell. [`Self::weights_at`] says what the weights of their probes stand for.
    pub pieces: Vec<Vec<(Probe, f64)>>,
    /// The degrees of freedom in terms of the pieces.
    pub functionals: VaryingMatrix,
    /// Unless the cell can be sorted, by symmetry: T and T⁻¹, by rows, where reordered functionals = T · own.
    pub symmetries: PerShape<Vec<[Vec<f64>; 2]>>,
    /// The cell matrices.
    pub kernels: Vec<Kernel>,
    /// The straight-line code that the fields above refer to.
    pub programs: Vec<Program>,
}

impl ElementData {
    /// Compiles one element of a family.
    pub fn new(spec: &Spec, cell: Cell, degree: usize) -> Result<Self> {
        let definition = &Definition::symbolic(spec, cell, degree)?.unisolvent(spec)?;
        let graph = &definition.graph;
        // A large product is never written out, and has no transformation.
        let (exact, frame) = match definition.large_product() {
            Some(product) => (None, Expansion::of_product(cell, product)),
            None => {
                let exact = Frame::new(definition);
                let frame = Expansion::new(definition, &exact.functions);
                (Some(exact), frame)
            }
        };
        let mut programs = Vec::new();
        let mut keep = |program| {
            programs.push(program);
            programs.len() - 1
        };

        let mut matrix = |m: &Matrix<Scalar>| {
            let sparse = |i| {
                m.row(i)
                    .iter()
                    .cloned()
                    .enumerate()
                    .filter(|(_, entry)| !entry.is_zero())
                    .collect()
            };
            varying(
                graph,
                &(0..m.rows()).map(sparse).collect::<Vec<_>>(),
                &mut keep,
            )
        };
        let moving = exact.as_ref().filter(|exact| !exact.is_mapped());
        let transformation = moving.map(|exact| matrix(&exact.transformation));
        let factors = moving
            .and_then(|exact| exact.factors.as_ref())
            .map(|factors| factors.each_ref().map(matrix));
        let (mut pieces, multiples) = directions(&Separated::all_pieces(&definition.functionals));
        let functionals = varying(
            graph,
            &Separated::weigh_sparsely(graph, &definition.functionals, &multiples),
            &mut keep,
        );
        if let Atoms::Recurrence(_) = frame.atoms {
            pieces = with_orthogonal_weights(definition, &pieces);
        }
        let mut kernels = Vec::new();
        for &operator in spec
            .kernels
            .as_deref()
            .unwrap_or(usual_operators(spec.mapping))
        {
            match Integrand::new(definition, operator, frame.functions.len()) {
                Ok(None) => {}
                Ok(Some(integrand)) => {
                    let (program, table) = match (&frame.atoms, &exact) {
                        (Atoms::Recurrence(recurrence), _) => {
                            integrand.rounded_kernel(&frame, recurrence)
                        }
                        (Atoms::Monomials { .. }, exact) => integrand
                            .exact_kernel(exact.as_ref().expect("products have a recurrence")),
                    };
                    kernels.push(Kernel {
                        operator,
                        program: keep(program),
                        table,
                    });
                }
                Err(error) if spec.kernels.is_some() => {
                    return Err(error.within("in `kernels`").at(&spec.space.place));
                }
                // A usual operator may have no meaning here, as curl has none on an interval.
                Err(_) => {}
            }
        }
        let tabulation = [0, 1].map(|order| tabulation(exact.as_ref()?, order).map(&mut keep));
        let entries = |matrix: &Matrix| matrix.entries().iter().map(to_f64).collect();
        let with_inverse = |t: &Matrix| {
            [
                entries(t),
                entries(&t.inverse().expect("symmetries form a group")),
            ]
        };
        let mut symmetries = PerShape::default();
        for shape in cell
            .distinct_entities()
            .into_iter()
            .map(|entity| cell.shape_of(entity))
        {
            let matrices = definition
                .symmetries(shape)
                .map_err(|error| error.at(&spec.dofs[0].place))?;
            symmetries[shape] = matrices.iter().map(with_inverse).collect();
        }
        Ok(Self {
            cell,
            degree,
            mapping: spec.mapping,
            shape: definition.shape.clone(),
            entity_dofs: definition.entity_dofs(),
            continuity: measure_continuity(definition, definition, 1),
            subcells: definition.split.subcells.iter().map(Site::from).collect(),
            axis_parallel: spec.axis_parallel,
            monomials: match &exact {
                Some(exact) => exact
                    .functions
                    .iter()
                    .flat_map(Combination::iter)
                    .map(|(mode, _)| mode.monomial)
                    .collect(),
                None => definition.monomials(),
            }
            .into_iter()
            .collect(),
            frame,
            tabulation,
            transformation,
            factors,
            sites: definition
                .sites
                .iter()
                .map(|site| Site::from(&site.chart))
                .collect(),
            pieces: pieces.iter().map(rounded).collect(),
            functionals,
            symmetries,
            kernels,
            programs,
        })
    }

    /// The highest total degree of a shape function, or on a pyramid its [`Self::rule_degree`] if that is higher.
    pub fn polynomial_degree(&self) -> usize {
        self.highest(|monomial| monomial.degree().max(self.cell.rule_degree(monomial)))
    }

    /// The degree of the quadrature rule that integrates the derivatives of one order of each shape function.
    pub fn rule_degree(&self, order: usize) -> usize {
        self.highest(|monomial| match monomial.pole() {
            0 => self
                .cell
                .rule_degree(monomial)
                .min(monomial.degree().saturating_sub(order)),
            _ => self.cell.rule_degree(monomial),
        })
    }

    fn highest(&self, degree: impl Fn(Monomial) -> usize) -> usize {
        self.monomials
            .iter()
            .copied()
            .map(degree)
            .fold(0, usize::max)
    }

    /// The weights of some probes at points of their site, by weight and then point. Where the frame comes from a
    /// recurrence, a weight stands for the orthogonal polynomial with that index.
    pub fn weights_at(
        &self,
        site: Cell,
        weights: &[Monomial],
        points: &[[f64; 3]],
    ) -> Vec<Vec<f64>> {
        if let Atoms::Monomials { .. } = self.frame.atoms {
            return weights
                .iter()
                .map(|weight| points.iter().map(|&point| weight.value_at(point)).collect())
                .collect();
        }
        let mut orthogonal = OrthogonalNodes::new(site);
        let nodes: Vec<usize> = weights
            .iter()
            .map(|&index| orthogonal.node(0, index))
            .collect();
        let values = orthogonal.recurrence.evaluate(site.dimension(), 0, points);
        nodes
            .iter()
            .map(|node| values[node * points.len()..][..points.len()].to_vec())
            .collect()
    }

    /// The form in which generated code carries it.
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("every field can be serialised")
    }

    /// Reads what [`Self::to_bytes`] of the same version wrote.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        postcard::from_bytes(bytes).expect("the macro and the runtime have one version")
    }
}

/// The same functionals, with each weight written in the orthogonal polynomials of its site.
fn with_orthogonal_weights(
    definition: &Definition,
    pieces: &[Combination<Probe>],
) -> Vec<Combination<Probe>> {
    /// The piece and the probe that each weight belongs to.
    type Owners = Vec<(usize, Probe)>;
    let mut by_shape: BTreeMap<Cell, (Owners, Vec<Polynomial>)> = BTreeMap::new();
    for (number, piece) in pieces.iter().enumerate() {
        for terms in piece
            .terms()
            .chunk_by(|a, b| (a.0.site, a.0.jet) == (b.0.site, b.0.jet))
        {
            let (homes, weights) = by_shape
                .entry(definition.sites[terms[0].0.site].chart.cell)
                .or_default();
            homes.push((number, terms[0].0));
            weights.push(
                terms
                    .iter()
                    .map(|(probe, value)| (probe.weight, value.clone()))
                    .collect(),
            );
        }
    }
    let mut expanded = vec![Combination::default(); pieces.len()];
    for (shape, (homes, weights)) in by_shape {
        for ((number, probe), sum) in homes
            .into_iter()
            .zip(Orthogonal::new(shape).expand(&weights))
        {
            expanded[number].add_scaled(
                &1.into(),
                &sum.rekeyed(|weight| Some(Probe { weight, ..probe })),
            );
        }
    }
    expanded
}

fn rounded<K: Ord + Copy>(vector: &Combination<K>) -> Vec<(K, f64)> {
    vector
        .iter()
        .map(|(key, value)| (*key, to_f64(value)))
        .collect()
}

fn varying(
    graph: &Graph,
    rows: &[Vec<(usize, Scalar)>],
    keep: impl FnOnce(Program) -> ProgramId,
) -> VaryingMatrix {
    let mut outputs = Vec::new();
    let mut output = |entry: &Scalar| {
        (*entry != Scalar::ONE).then(|| {
            outputs.push(entry.clone());
            outputs.len() - 1
        })
    };
    let sparse =
        |row: &Vec<(usize, Scalar)>| row.iter().map(|(j, entry)| (*j, output(entry))).collect();
    let rows = rows.iter().map(sparse).collect();
    VaryingMatrix {
        program: keep(graph.program(&outputs)),
        rows,
    }
}

/// The program for all derivatives up to `order`, if it is short enough to unroll.
fn tabulation(frame: &Frame, order: usize) -> Option<Program> {
    let definition = frame.definition;
    let terms: usize = frame
        .functions
        .iter()
        .map(|function| function.terms().len())
        .sum();
    if definition.is_rational() || definition.split.count() > 1 || terms > TABULATION_BUDGET {
        return None;
    }
    let d = definition.cell.dimension();
    let functions: Vec<_> = frame
        .functions
        .iter()
        .map(|modes| definition.function(modes))
        .collect();
    let components = || functions.iter().flat_map(|function| function.polynomials());
    let derivatives = Monomial::up_to(d, order);
    let polynomials: Vec<Polynomial> = derivatives
        .iter()
        .flat_map(|&m| components().map(move |p| p.derivative(m)))
        .collect();
    if polynomials
        .iter()
        .map(|p| p.terms().len() + 1)
        .sum::<usize>()
        > TABULATION_BUDGET
    {
        return None;
    }
    fn power(graph: &Graph, monomial: Monomial) -> Scalar {
        monomial.split().map_or(Scalar::ONE, |(axis, rest)| {
            graph.product(&graph.input(axis), &power(graph, rest))
        })
    }
    let graph = Graph::new(d);
    let value = |p: &Polynomial| {
        graph.sum(
            p.iter()
                .map(|(monomial, c)| power(&graph, *monomial).scaled(c)),
        )
    };
    Some(graph.program(&polynomials.iter().map(value).collect::<Vec<_>>()))
}
