//! Exact functions and degrees of freedom, written for people.

use super::{
    affine::{Formula, Shape},
    definition::{Definition, Dof},
};
use crate::{
    cell::{Cell, CellTopology, Entity, PerShape},
    exact::{Matrix, Monomial, Polynomial, Q},
    spec::{Sampling, Spec},
};
use dashu_base::Abs;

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
        let powers =
            self.variables.iter().zip(monomial.exponents()).filter_map(
                |(name, power)| match power {
                    0 => None,
                    1 => Some(name.to_string()),
                    _ if self.latex => Some(format!("{name}^{{{power}}}")),
                    ..0 => Some(format!("{name}^({power})")),
                    _ => Some(format!("{name}^{power}")),
                },
            );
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

    /// A function, with its formula on each subcell if those differ.
    pub fn function(self, function: &Shape<Q>) -> String {
        let formulas = &function.formulas;
        if formulas.iter().all(|formula| *formula == formulas[0]) {
            return self.formula(&formulas[0]);
        }
        let cases = formulas
            .iter()
            .map(|formula| self.formula(formula))
            .enumerate();
        match self.latex {
            true => {
                let cases: Vec<String> = cases
                    .map(|(i, formula)| format!("{formula} & \\text{{on }} T_{{{i}}}"))
                    .collect();
                format!("\\begin{{cases}} {} \\end{{cases}}", cases.join(" \\\\ "))
            }
            false => cases
                .map(|(i, formula)| format!("{formula} on T{i}"))
                .collect::<Vec<_>>()
                .join(";\n    "),
        }
    }

    /// A scalar, vector or tensor of polynomials.
    fn formula(self, function: &Formula<Q>) -> String {
        let Some(&count) = function.shape.first() else {
            return self.polynomial(&function.entries[0]);
        };
        let parts: Vec<String> = (0..count as i64)
            .flat_map(|i| function.at(i))
            .map(|part| self.formula(&part))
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
pub(crate) fn dof_layout(cell: Cell, entity_dofs: PerShape<usize>) -> String {
    let entities = cell.distinct_entities();
    let part = |&entity: &Entity| {
        let shape = cell.shape_of(entity);
        let count = Some(entity_dofs[shape]).filter(|&count| count > 0)?;
        Some(
            match entities
                .iter()
                .filter(|other| other.dimension == entity.dimension)
                .count()
            {
                _ if shape == cell => format!("{count} inside"),
                1 => format!("{count} on each {}", cell.entity_kind(entity.dimension)),
                _ => format!("{count} on each {shape}"),
            },
        )
    };
    let parts: Vec<String> = entities.iter().filter_map(part).collect();
    if parts.is_empty() {
        "none".to_owned()
    } else {
        parts.join(", ")
    }
}

/// A degree of freedom in the words of its spec, such as "edge (0, 1): moment 2 of dot(u, t)".
pub(crate) fn dof_name(spec: &Spec, definition: &Definition, dof: usize) -> String {
    let Dof {
        entity,
        block: table,
    } = definition.origin(dof);
    let block = &spec.dofs[table];
    let siblings: Vec<usize> = definition
        .dofs_on(entity)
        .filter(|&other| definition.origin(other).block == table)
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
    let home = match entity.dimension {
        _ if entity == definition.cell.interior() => "cell".to_owned(),
        0 => format!("vertex {}", vertices[0]),
        dimension => format!(
            "{} ({})",
            definition.cell.entity_kind(dimension),
            vertices.join(", ")
        ),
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
