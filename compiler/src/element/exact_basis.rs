//! The exact basis on the reference cell, in a form that shows users none of the algebra behind it.

use super::{
    affine::Shape,
    definition::Definition,
    instance::Instance,
    notation::{Notation, dof_name},
};
use crate::{
    cell::{Cell, CellTopology, Entity},
    exact::{Matrix, Q, to_f64},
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
    functions: Vec<ExactFunction>,
}

/// One function of an [`ExactBasis`]. It prints in the syntax of problem files.
#[derive(Clone, Debug)]
pub struct ExactFunction {
    dof: String,
    entity: Entity,
    function: Shape<Q>,
}

/// A rational multiple of a monomial.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExactTerm {
    /// The powers of x, y and z.
    pub powers: [usize; 3],
    /// The coefficient, such as `-3/8`.
    pub fraction: String,
    /// The coefficient, rounded.
    pub coefficient: f64,
}

/// Computes the basis, by inverting the matrix of the functionals on the space.
pub fn exact_basis(spec: &Spec, cell: Cell, degree: usize) -> Result<ExactBasis> {
    let identity = Matrix::identity(cell.dimension());
    let definition = Definition::on_cell(spec, cell, degree, &identity)?;
    let Some(functions) = Instance::new(&definition, identity).basis() else {
        return Err(definition
            .defect(spec)?
            .expect("a singular matrix has a cause")
            .error);
    };
    let describe = |(dof, function)| ExactFunction {
        dof: dof_name(spec, &definition, dof),
        entity: definition.origin(dof).entity,
        function,
    };
    Ok(ExactBasis {
        name: spec.name.clone(),
        cell,
        degree,
        functions: functions.into_iter().enumerate().map(describe).collect(),
        shape: definition.shape,
    })
}

impl ExactBasis {
    /// The shape of a function's value: empty for a scalar, `[d]` for a vector.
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

    fn heading(&self) -> String {
        let Self {
            name, cell, degree, ..
        } = self;
        format!(
            "{name}({degree}) on the {cell} with vertices {:?}",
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
            self.heading(),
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
        let mut terms = self
            .function
            .entries
            .iter()
            .flat_map(|polynomial| polynomial.iter());
        if terms.any(|(monomial, _)| monomial.pole() > 0) {
            return None;
        }
        let components = self.function.entries.iter().map(|polynomial| {
            let terms = polynomial.iter().map(|(monomial, coefficient)| ExactTerm {
                powers: monomial.powers(),
                fraction: coefficient.to_string(),
                coefficient: to_f64(coefficient),
            });
            terms.collect()
        });
        Some(components.collect())
    }

    /// Its components at each of the given points of the reference cell.
    pub fn values_at(&self, points: &[[f64; 3]]) -> Vec<Vec<f64>> {
        let mut values = vec![vec![0.0; self.function.entries.len()]; points.len()];
        for (component, polynomial) in self.function.entries.iter().enumerate() {
            for (monomial, coefficient) in polynomial.iter() {
                let coefficient = to_f64(coefficient);
                for (value, &point) in values.iter_mut().zip(points) {
                    value[component] += coefficient * monomial.value_at(point);
                }
            }
        }
        values
    }
}

impl fmt::Display for ExactFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Notation::TEXT.function(&self.function))
    }
}

impl fmt::Display for ExactBasis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.heading())?;
        for (i, function) in self.functions.iter().enumerate() {
            writeln!(f, "\n# {}\nphi_{i} = {function}", function.dof)?;
        }
        Ok(())
    }
}
