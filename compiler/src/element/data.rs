//! Everything that the runtime needs of an element, in floating point and free of the spec.

use super::{
    affine::Shape,
    continuity::{Smoothness, measure_continuity},
    definition::Definition,
    frame::Frame,
    probe::{Mode, Probe},
    separated::Separated,
};
use crate::{
    cell::{Cell, CellGeometry, CellTopology, PerShape},
    exact::{Matrix, Monomial, Polynomial, Q, Substitution, directions, to_f64},
    ir::{Graph, Program, Scalar, Table},
    mapping::Mapping,
    operator::{Operator, usual_operators},
    spec::{Spec, Trace},
    text::{Locate, Result},
};
use serde::{Deserialize, Serialize};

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

/// An entity or point on which functionals take means: s ↦ origin + Σ sₐ `tangents[a]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Site {
    /// The cell that s ranges over.
    pub cell: Cell,
    /// The image of s = 0.
    pub origin: [f64; 3],
    /// The image of each axis.
    pub tangents: [[f64; 3]; 3],
}

impl From<&crate::Chart> for Site {
    fn from(chart: &crate::Chart) -> Self {
        let padded = |vector: &[Q]| std::array::from_fn(|i| vector.get(i).map_or(0.0, to_f64));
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
    /// The point about which the frame is expanded.
    pub centre: [f64; 3],
    /// The frame, in monomials of the distance from that point.
    pub frame: Vec<Vec<(Mode, f64)>>,
    /// From X to the frame's values, and to its values and first derivatives; by derivative, function, component.
    pub tabulation: [Option<ProgramId>; 2],
    /// M, unless it is the identity.
    pub transformation: Option<VaryingMatrix>,
    /// L and R with M = L R, if cell matrices are transformed faster in those two steps.
    pub factors: Option<[VaryingMatrix; 2]>,
    /// Where the probes are taken.
    pub sites: Vec<Site>,
    /// Functionals on the reference cell.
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
        let frame = Frame::new(Definition::symbolic(spec, cell, degree)?.unisolvent(spec)?);
        let definition = &frame.definition;
        let graph = &definition.graph;
        let d = cell.dimension();
        let mut programs = Vec::new();
        let mut keep = |program| {
            programs.push(program);
            programs.len() - 1
        };

        let mut matrix = |m: &Matrix<Scalar>| {
            varying(
                graph,
                &(0..m.rows()).map(|i| m.row(i).to_vec()).collect::<Vec<_>>(),
                &mut keep,
            )
        };
        let transformation = (!frame.is_mapped()).then(|| matrix(&frame.transformation));
        let factors = frame
            .factors
            .as_ref()
            .map(|factors| factors.each_ref().map(matrix));
        let (pieces, multiples) = directions(&Separated::all_pieces(&definition.functionals));
        let functionals = varying(
            graph,
            &Separated::weigh(graph, &definition.functionals, &multiples, pieces.len()),
            &mut keep,
        );
        let mut kernels = Vec::new();
        for &operator in spec
            .kernels
            .as_deref()
            .unwrap_or(usual_operators(spec.mapping))
        {
            match frame.kernel(operator) {
                Ok(kernel) => kernels.extend(kernel.map(|(program, table)| Kernel {
                    operator,
                    program: keep(program),
                    table,
                })),
                Err(error) if spec.kernels.is_some() => {
                    return Err(error.within("in `kernels`").at(&spec.space.place));
                }
                // A usual operator may have no meaning here, as curl has none on an interval.
                Err(_) => {}
            }
        }
        let functions: Vec<Shape<Q>> = frame
            .functions
            .iter()
            .map(|modes| Shape::from_modes(&definition.shape, modes))
            .collect();
        let is_rational = definition.is_rational();
        let unrolled = |order| {
            if is_rational {
                None
            } else {
                tabulation(d, &functions, order)
            }
        };
        let tabulation = [0, 1].map(|order| unrolled(order).map(&mut keep));
        // Monomials about the barycentre cancel far less. About the origin, where a simplex's facets meet, most drop out.
        let is_low = frame
            .functions
            .iter()
            .flat_map(|f| f.iter())
            .all(|(mode, _)| mode.monomial.degree() <= 3);
        let centre = if is_low || is_rational {
            vec![Q::ZERO; d]
        } else {
            cell.centre()
        };
        let mut centring = Substitution::new(&centre, &Matrix::identity(d));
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
            centre: std::array::from_fn(|axis| centre.get(axis).map_or(0.0, to_f64)),
            frame: functions
                .iter()
                .map(|function| rounded(&function.substituted(&mut centring).modes()))
                .collect(),
            tabulation,
            transformation,
            factors,
            sites: definition.sites.iter().map(Site::from).collect(),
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
        let modes = self.frame.iter().flatten();
        modes
            .map(|(mode, _)| degree(mode.monomial))
            .max()
            .unwrap_or(0)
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

fn rounded<K: Ord + Copy>(vector: &crate::exact::Combination<K>) -> Vec<(K, f64)> {
    vector
        .iter()
        .map(|(key, value)| (*key, to_f64(value)))
        .collect()
}

fn varying(
    graph: &Graph,
    rows: &[Vec<Scalar>],
    keep: impl FnOnce(Program) -> ProgramId,
) -> VaryingMatrix {
    let mut outputs = Vec::new();
    let mut output = |entry: &Scalar| {
        (*entry != Scalar::ONE).then(|| {
            outputs.push(entry.clone());
            outputs.len() - 1
        })
    };
    let sparse = |row: &Vec<Scalar>| {
        row.iter()
            .enumerate()
            .filter(|(_, e)| !e.is_zero())
            .map(|(j, e)| (j, output(e)))
            .collect()
    };
    let rows = rows.iter().map(sparse).collect();
    VaryingMatrix {
        program: keep(graph.program(&outputs)),
        rows,
    }
}

/// The program for all derivatives up to `order`, if it is short enough to unroll.
fn tabulation(d: usize, functions: &[Shape<Q>], order: usize) -> Option<Program> {
    let components = || functions.iter().flat_map(|function| &function.entries);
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
