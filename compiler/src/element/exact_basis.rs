//! The exact basis on the reference cell, in a form that shows users none of the algebra behind it.

use super::{
    affine::Shape,
    data::Site,
    definition::Definition,
    expansion::padded,
    notation::{Notation, dof_name},
    subcells::Subcells,
};
use crate::{
    cell::{Cell, CellTopology, Entity, Split},
    exact::{Matrix, Monomial, Polynomial, Q, to_f64},
    spec::Spec,
    text::Result,
};
use std::fmt;

/// The basis on the reference cell that is dual to a spec's functionals as they are written.
///
/// It prints as `unisolve basis` shows it.
#[derive(Clone, Debug)]
pub struct ExactBasis {
    name: String,
    cell: Cell,
    degree: usize,
    shape: Vec<usize>,
    split: Split,
    functions: Vec<ExactFunction>,
}

/// One function of an [`ExactBasis`]. It prints in the syntax of problem files.
#[derive(Clone, Debug)]
pub struct ExactFunction {
    dof: String,
    entity: Entity,
    function: Shape<Q>,
    split: Split,
}

/// A rational multiple of a monomial.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExactTerm {
    /// The powers of x, y and z.
    pub powers: [usize; 3],
    /// The power of z that divides it, on a pyramid.
    pub pole: usize,
    /// The coefficient, such as `-3/8`.
    pub fraction: String,
    /// The coefficient, rounded.
    pub coefficient: f64,
}

/// Computes the basis, by inverting the matrix of the functionals on the space.
pub fn exact_basis(spec: &Spec, cell: Cell, degree: usize) -> Result<ExactBasis> {
    let identity = Matrix::identity(cell.dimension());
    let definition = Definition::on_cell(spec, cell, degree, &identity)?.written_out()?;
    let Some(functions) = definition.interpolants(&identity, &Matrix::identity(definition.size()))
    else {
        return Err(definition
            .defect(spec)?
            .expect("a singular matrix has a cause")
            .error);
    };
    let describe = |(dof, function)| ExactFunction {
        dof: dof_name(spec, &definition, dof),
        entity: definition.origin(dof).entity,
        split: definition.split.clone(),
        function,
    };
    Ok(ExactBasis {
        name: spec.name.clone(),
        cell,
        degree,
        functions: functions.into_iter().enumerate().map(describe).collect(),
        shape: definition.shape,
        split: definition.split,
    })
}

impl ExactBasis {
    /// The shape of a function's value: empty for a scalar, `[d]` for a vector, `[d, d]` for a matrix.
    pub fn value_shape(&self) -> &[usize] {
        &self.shape
    }

    /// One function for each degree of freedom.
    pub fn functions(&self) -> &[ExactFunction] {
        &self.functions
    }

    /// The vertices of the reference cell.
    pub fn vertices(&self) -> Vec<Vec<i64>> {
        let cell = self.cell;
        (0..cell.vertex_count())
            .map(|v| cell.vertex(v)[..cell.dimension()].to_vec())
            .collect()
    }

    /// The vertices of each subcell of a macro element, rounded. Any other element has one subcell, the cell.
    pub fn subcells(&self) -> Vec<Vec<[f64; 3]>> {
        let subcells = self.split.subcells.iter();
        subcells
            .map(|subcell| {
                subcell
                    .vertices()
                    .iter()
                    .map(|vertex| padded(vertex))
                    .collect()
            })
            .collect()
    }

    /// A line for each subcell of a macro element, such as `T0 has the vertices [[0, 0], [1, 0], [1/3, 1/3]]`.
    pub fn subcell_names(&self) -> Vec<String> {
        let line = |(i, subcell): (usize, &crate::Chart)| {
            let vertices = subcell.vertices();
            let rows = Matrix::from_fn(vertices.len(), self.cell.dimension(), |v, axis| {
                vertices[v][axis].clone()
            });
            format!("T{i} has the vertices {}", Notation::matrix(&rows))
        };
        self.split
            .subcells
            .iter()
            .enumerate()
            .filter(|_| self.split.count() > 1)
            .map(line)
            .collect()
    }

    /// The element and its cell, with each line after the first led by `comment`.
    fn heading(&self, comment: &str) -> String {
        let subcells: String = self
            .subcell_names()
            .iter()
            .map(|line| format!("\n{comment}{line}"))
            .collect();
        let Self {
            name, cell, degree, ..
        } = self;
        format!(
            "{name}({degree}) on the {cell} with vertices {:?}{subcells}",
            self.vertices()
        )
    }

    /// An `align*` environment.
    pub fn latex(&self) -> String {
        let line = |(i, phi): (usize, &ExactFunction)| {
            format!(
                "  \\phi_{{{i}}} &= {}",
                Notation::LATEX.function(&phi.function)
            )
        };
        let lines: Vec<String> = self.functions.iter().enumerate().map(line).collect();
        format!(
            "% {}\n\\begin{{align*}}\n{}\n\\end{{align*}}\n",
            self.heading("% "),
            lines.join(" \\\\\n")
        )
    }
}

impl ExactFunction {
    /// Its degree of freedom in words, such as "edge (0, 1): moment 2 of dot(u, t)".
    pub fn dof(&self) -> &str {
        &self.dof
    }

    /// The entity of its degree of freedom.
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// The terms of each component, if the function is one polynomial on the whole cell.
    pub fn polynomials(&self) -> Option<Vec<Vec<ExactTerm>>> {
        let formulas = &self.function.formulas;
        self.polynomials_on(0)
            .filter(|_| formulas.iter().all(|formula| *formula == formulas[0]))
    }

    /// The terms of each component on one of the [subcells](ExactBasis::subcells), if it is a polynomial there.
    pub fn polynomials_on(&self, subcell: usize) -> Option<Vec<Vec<ExactTerm>>> {
        self.terms_on(subcell)
            .filter(|components| components.iter().flatten().all(|term| term.pole == 0))
    }

    /// The same for any function, be it rational. It is `None` if there is no such subcell.
    pub fn terms_on(&self, subcell: usize) -> Option<Vec<Vec<ExactTerm>>> {
        let term = |(monomial, coefficient): &(Monomial, Q)| ExactTerm {
            powers: monomial.powers(),
            pole: monomial.pole(),
            fraction: coefficient.to_string(),
            coefficient: to_f64(coefficient),
        };
        let terms = |polynomial: &Polynomial| polynomial.iter().map(term).collect();
        let formula = self.function.formulas.get(subcell)?;
        Some(formula.entries.iter().map(terms).collect())
    }

    /// Its components at each of the given points of the reference cell. Between subcells, they are those of the first.
    pub fn values_at(&self, points: &[[f64; 3]]) -> Vec<Vec<f64>> {
        let rounded = |polynomial: &Polynomial| {
            polynomial
                .iter()
                .map(|(monomial, c)| (*monomial, to_f64(c)))
                .collect::<Vec<_>>()
        };
        let formulas: Vec<Vec<_>> = self
            .function
            .formulas
            .iter()
            .map(|formula| formula.entries.iter().map(rounded).collect())
            .collect();
        let subcells = Subcells::new(
            &self
                .split
                .subcells
                .iter()
                .map(Site::from)
                .collect::<Vec<_>>(),
        );
        let at_point = |&point: &[f64; 3]| {
            let value = |terms: &Vec<(Monomial, f64)>| {
                terms
                    .iter()
                    .fold(0.0, |sum, (monomial, c)| sum + c * monomial.value_at(point))
            };
            formulas[subcells.locate(point)].iter().map(value).collect()
        };
        points.iter().map(at_point).collect()
    }
}

impl fmt::Display for ExactFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Notation::TEXT.function(&self.function))
    }
}

impl fmt::Display for ExactBasis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.heading(""))?;
        for (i, function) in self.functions.iter().enumerate() {
            writeln!(f, "\n# {}\nphi_{i} = {function}", function.dof)?;
        }
        Ok(())
    }
}
