//! Exact functions and degrees of freedom, written for people.

use crate::{
    Cell, Sampling, Spec,
    element::{Definition, Instance, Shape},
    exact::{Matrix, Monomial, Polynomial, Q},
    text::Result,
};
use dashu_base::Abs;
use std::fmt;

/// A way to write polynomials.
#[derive(Clone, Copy, Debug)]
pub struct Notation {
    variables: [&'static str; 3],
    latex: bool,
}

impl Notation {
    /// The syntax of problem files.
    pub const TEXT: Self = Self {
        variables: ["x", "y", "z"],
        latex: false,
    };
    /// The same, in the reference coordinates of a cell that is not the reference cell.
    pub const REFERENCE_TEXT: Self = Self {
        variables: ["X[0]", "X[1]", "X[2]"],
        latex: false,
    };
    /// LaTeX with amsmath.
    pub const LATEX: Self = Self {
        latex: true,
        ..Self::TEXT
    };

    fn term(self, monomial: Monomial, size: &Q) -> String {
        let number = match size.is_int() || !self.latex {
            true => size.to_string(),
            false => format!("\\tfrac{{{}}}{{{}}}", size.numerator(), size.denominator()),
        };
        let powers = self
            .variables
            .iter()
            .zip(monomial.powers())
            .filter_map(|(name, power)| match power {
                0 => None,
                1 => Some(name.to_string()),
                _ if self.latex => Some(format!("{name}^{{{power}}}")),
                _ => Some(format!("{name}^{power}")),
            });
        let factors = (!size.is_one() || monomial == Monomial::ONE)
            .then_some(number)
            .into_iter()
            .chain(powers);
        factors
            .collect::<Vec<_>>()
            .join(if self.latex { " " } else { "*" })
    }

    /// A polynomial, from its lowest term to its highest.
    pub fn polynomial(self, polynomial: &Polynomial) -> String {
        let mut text = String::new();
        for (monomial, coefficient) in polynomial.iter() {
            text += match (text.is_empty(), *coefficient < Q::ZERO) {
                (true, true) => "-",
                (true, false) => "",
                (false, true) => " - ",
                (false, false) => " + ",
            };
            text += &self.term(*monomial, &coefficient.clone().abs());
        }
        if text.is_empty() {
            "0".to_owned()
        } else {
            text
        }
    }

    /// A scalar, vector or tensor function.
    pub fn function(self, function: &Shape<Q>) -> String {
        let Some(&count) = function.shape.first() else {
            return self.polynomial(&function.entries[0]);
        };
        let parts: Vec<String> = (0..count as i64)
            .flat_map(|i| function.at(i))
            .map(|part| self.function(&part))
            .collect();
        match self.latex {
            true => format!(
                "\\begin{{pmatrix}} {} \\end{{pmatrix}}",
                parts.join(" \\\\ ")
            ),
            false => format!("[{}]", parts.join(", ")),
        }
    }

    /// A matrix, by rows.
    pub fn matrix(matrix: &Matrix) -> String {
        let row = |i| {
            format!(
                "[{}]",
                matrix
                    .row(i)
                    .iter()
                    .map(Q::to_string)
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        };
        format!(
            "[{}]",
            (0..matrix.rows()).map(row).collect::<Vec<_>>().join(", ")
        )
    }
}

/// How many degrees of freedom sit where, such as "1 on each edge, 2 on each face".
pub fn dof_layout(cell: Cell, entity_dofs: [usize; 4]) -> String {
    let part = |dimension: usize| match dimension == cell.dimension() {
        true => format!("{} inside", entity_dofs[dimension]),
        false => format!(
            "{} on each {}",
            entity_dofs[dimension],
            cell.entity_kind(dimension)
        ),
    };
    let parts: Vec<String> = (0..=cell.dimension())
        .filter(|&dimension| entity_dofs[dimension] > 0)
        .map(part)
        .collect();
    if parts.is_empty() {
        "none".to_owned()
    } else {
        parts.join(", ")
    }
}

/// A degree of freedom in the words of its spec, such as "edge (0, 1): moment 2 of dot(u, t)".
pub fn dof_name(spec: &Spec, definition: &Definition, dof: usize) -> String {
    let (entity, table) = definition.origin(dof);
    let block = &spec.dofs[table];
    let siblings: Vec<usize> = definition
        .dofs_on(entity)
        .filter(|&other| definition.origin(other).1 == table)
        .collect();
    let number = if siblings.len() > 1 {
        format!(" {}", dof - siblings[0] + 1)
    } else {
        String::new()
    };
    let kind = if matches!(block.sampling, Sampling::Moments(_)) {
        "moment"
    } else {
        "value"
    };
    let vertices: Vec<String> = definition
        .cell
        .vertices_of(entity)
        .iter()
        .map(usize::to_string)
        .collect();
    let home = match definition.cell.entity_kind(entity.dimension) {
        "cell" => "cell".to_owned(),
        "vertex" => format!("vertex {}", vertices[0]),
        other => format!("{other} ({})", vertices.join(", ")),
    };
    format!(
        "{home}: {kind}{number} of {}",
        block
            .quantity
            .place
            .text()
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    )
}

/// The basis on the reference cell that is dual to a spec's functionals as they are written.
#[derive(Clone, Debug)]
pub struct ExactBasis {
    /// The family.
    pub name: String,
    /// The element.
    pub definition: Definition,
    /// Each degree of freedom in words.
    pub dofs: Vec<String>,
    /// The function that belongs to each.
    pub functions: Vec<Shape<Q>>,
}

impl ExactBasis {
    /// Computes the basis.
    pub fn new(spec: &Spec, cell: Cell, degree: usize) -> Result<Self> {
        let identity = Matrix::identity(cell.dimension());
        let definition = Definition::on_cell(spec, cell, degree, &identity)?;
        let Some(functions) = Instance::new(&definition, identity).basis() else {
            return Err(definition
                .defect(spec)?
                .expect("a singular matrix has a cause")
                .error);
        };
        let dofs = (0..definition.size())
            .map(|dof| dof_name(spec, &definition, dof))
            .collect();
        Ok(Self {
            name: spec.name.clone(),
            definition,
            dofs,
            functions,
        })
    }

    /// The vertices of the reference cell.
    pub fn vertices(&self) -> Vec<Vec<i64>> {
        let cell = self.definition.cell;
        (0..cell.vertex_count())
            .map(|v| cell.vertex(v)[..cell.dimension()].to_vec())
            .collect()
    }

    fn heading(&self) -> String {
        let Definition { cell, degree, .. } = &self.definition;
        format!(
            "{}({degree}) on the {cell} with vertices {:?}",
            self.name,
            self.vertices()
        )
    }

    /// An `align*` environment.
    pub fn latex(&self) -> String {
        let line =
            |(i, function)| format!("  \\phi_{{{i}}} &= {}", Notation::LATEX.function(function));
        let lines: Vec<String> = self.functions.iter().enumerate().map(line).collect();
        format!(
            "% {}\n\\begin{{align*}}\n{}\n\\end{{align*}}\n",
            self.heading(),
            lines.join(" \\\\\n")
        )
    }
}

impl fmt::Display for ExactBasis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.heading())?;
        for (i, (dof, function)) in self.dofs.iter().zip(&self.functions).enumerate() {
            writeln!(
                f,
                "\n# {dof}\nphi_{i} = {}",
                Notation::TEXT.function(function)
            )?;
        }
        Ok(())
    }
}
