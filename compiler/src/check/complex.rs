//! Inclusion, exactness and commuting interpolation along a sequence of elements.

use super::verdict::Check;
use super::{
    patch::{Numbering, Patch},
    verdict::Verdict,
};
use crate::{
    element::{Definition, Placed, Shape, monomial_fields},
    exact::{Combination, Matrix, Modular, rank},
    mapping::Mapping,
    tensor::Unary,
};
use std::collections::BTreeMap;

/// An element of a complex.
#[derive(Clone, Debug)]
pub struct Member {
    /// What to call it.
    pub name: String,
    /// Its symbolic, unisolvent definition.
    pub definition: Definition,
}

/// The operator between two neighbours in a complex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Derivative {
    /// The gradient.
    Grad,
    /// The curl; in the plane, of a scalar or of a vector.
    Curl,
    /// The divergence.
    Div,
}

impl Derivative {
    /// The operator between spaces with the given value shapes and mappings, in `d` dimensions.
    pub fn between(d: usize, from: (&[usize], Mapping), to: (&[usize], Mapping)) -> Option<Self> {
        Some(match (d, from, to) {
            (1, ([], _), ([] | [1], _))
            | (2, ([], _), ([2], Mapping::Covariant))
            | (3, ([], _), ([3], _)) => Self::Grad,
            (2, ([], _), ([2], _))
            | (2, ([2], Mapping::Covariant), ([], _))
            | (3, ([3], _), ([3], _)) => Self::Curl,
            (2, ([2], _), ([], _)) | (3, ([3], _), ([], _)) => Self::Div,
            _ => return None,
        })
    }

    /// The operator on tensors.
    pub fn operator(self) -> Unary {
        match self {
            Self::Grad => Unary::Grad,
            Self::Curl => Unary::Curl,
            Self::Div => Unary::Div,
        }
    }

    /// Its name in expressions.
    pub fn name(self) -> &'static str {
        self.operator().name()
    }
}

/// One step of the complex on one cell.
struct Step {
    /// The degrees of freedom of the derivative of each basis function.
    matrix: Matrix<Modular>,
    included: bool,
}

impl Step {
    fn images(
        derivative: Derivative,
        placed: &Placed,
        functions: &[Shape<Modular>],
    ) -> Vec<Shape<Modular>> {
        functions
            .iter()
            .map(|u| {
                u.unary(&placed.instance.cell, derivative.operator())
                    .expect("the shapes were matched")
            })
            .collect()
    }

    fn new(derivative: Derivative, from: &Placed, to: &Placed) -> Self {
        let images = Self::images(derivative, from, &from.basis);
        let matrix = to.instance.dofs_of(&images);
        let modes =
            |functions: &[Shape<Modular>]| functions.iter().map(Shape::modes).collect::<Vec<_>>();
        Self {
            included: matrix.combine(&modes(&to.basis)) == modes(&images),
            matrix,
        }
    }

    /// Whether Π d p = d Π p for the polynomials two degrees beyond those of the space.
    fn commutes(&self, derivative: Derivative, from: &Placed, to: &Placed) -> bool {
        let degree = from
            .basis
            .iter()
            .flat_map(|u| &u.entries)
            .map(|entry| entry.degree())
            .max()
            .unwrap_or(0);
        let tests: Vec<_> = (0..=degree + 2)
            .flat_map(|degree| monomial_fields(from.instance.definition, degree))
            .collect();
        from.instance.dofs_of(&tests).product(&self.matrix)
            == to.instance.dofs_of(&Self::images(derivative, from, &tests))
    }
}

pub(super) fn examine(members: &[Member]) -> Vec<Verdict> {
    let cell = members[0].definition.cell;
    let mut derivatives = Vec::new();
    for pair in members.windows(2) {
        let [from, to] =
            [0, 1].map(|i| (&pair[i].definition.shape[..], pair[i].definition.mapping));
        let Some(derivative) = Derivative::between(cell.dimension(), from, to) else {
            return vec![Verdict::new(
                Check::Inclusion,
                false,
                format!(
                    "no derivative leads from {} to {}",
                    pair[0].name, pair[1].name
                ),
            )];
        };
        derivatives.push(derivative);
    }
    let patch = Patch::new(cell);
    let numberings: Vec<Numbering> = members
        .iter()
        .map(|member| patch.number(&member.definition))
        .collect();
    let placed: Vec<Vec<Placed>> = members
        .iter()
        .map(|member| {
            patch
                .jacobians
                .iter()
                .map(|j| Placed::new(&member.definition, j.clone()))
                .collect()
        })
        .collect();

    let mut verdicts = Vec::new();
    let mut local = Vec::new();
    let mut global = Vec::new();
    for (i, &derivative) in derivatives.iter().enumerate() {
        let steps: Vec<Step> = placed[i]
            .iter()
            .zip(&placed[i + 1])
            .map(|(from, to)| Step::new(derivative, from, to))
            .collect();
        let operator = derivative.name();
        let from = &members[i].name;
        let to = &members[i + 1].name;
        let glued = glue(&steps, &numberings[i], &numberings[i + 1]);
        let fault = match (steps.iter().all(|step| step.included), &glued) {
            (false, _) => Some("does not lie in"),
            (true, None) => Some("lacks the continuity of"),
            (true, Some(_)) => None,
        };
        verdicts.push(Verdict::new(
            Check::Inclusion,
            fault.is_none(),
            format!("{operator} {from} {} {to}", fault.unwrap_or("lies in")),
        ));
        let Some(glued) = glued.filter(|_| fault.is_none()) else {
            continue;
        };
        let commutes = steps[0].commutes(derivative, &placed[i][0], &placed[i + 1][0]);
        let verb = if commutes {
            "commutes"
        } else {
            "does not commute"
        };
        verdicts.push(Verdict::new(
            Check::Commuting,
            commutes,
            format!("interpolation {verb} with {operator}"),
        ));
        local.push(steps[0].matrix.sparse_rows());
        global.push(glued);
    }
    if global.len() < derivatives.len() {
        return verdicts;
    }

    let starts = members[0].definition.shape.is_empty();
    let ends = members[members.len() - 1].definition.shape.is_empty();
    let mut exact = |setting: &str,
                     sizes: Vec<usize>,
                     maps: &[Vec<Combination<usize, Modular>>],
                     zero_on_boundary: bool| {
        let ranks: Vec<usize> = maps.iter().map(|rows| rank(rows)).collect();
        // The constants are the only kernel; with boundary conditions, they are what the last map misses.
        let first = starts.then_some(usize::from(!zero_on_boundary));
        let last = ends.then_some(usize::from(zero_on_boundary));
        let around: Vec<Option<usize>> = [first]
            .into_iter()
            .chain(ranks.iter().copied().map(Some))
            .chain([last])
            .collect();
        let composes = maps
            .windows(2)
            .all(|pair| pair[0].iter().all(|row| row.of(&pair[1]).is_zero()));
        let gap = (0..sizes.len()).find(|&i| {
            around[i]
                .zip(around[i + 1])
                .is_some_and(|(into, out)| into + out != sizes[i])
        });
        let outcome = match gap {
            Some(i) => format!("not exact at {}", members[i].name),
            None => if composes { "exact" } else { "not a complex" }.to_owned(),
        };
        verdicts.push(Verdict::new(
            Check::Exactness,
            composes && gap.is_none(),
            format!("{outcome} {setting}: dimensions {sizes:?}, ranks {ranks:?}"),
        ));
    };
    exact(
        "on one cell",
        members
            .iter()
            .map(|member| member.definition.size())
            .collect(),
        &local,
        false,
    );
    let setting = format!("on {} cells", patch.jacobians.len());
    exact(
        &setting,
        numberings
            .iter()
            .map(|numbering| numbering.inner.len())
            .collect(),
        &global,
        false,
    );
    for (rows, numbering) in global.iter_mut().zip(&numberings) {
        rows.iter_mut()
            .zip(&numbering.inner)
            .filter(|(_, inner)| !**inner)
            .for_each(|(row, _)| *row = Combination::default());
    }
    let inner = numberings
        .iter()
        .map(|numbering| numbering.inner.iter().filter(|&&inner| inner).count())
        .collect();
    exact(
        &format!("{setting} with boundary conditions"),
        inner,
        &global,
        true,
    );
    verdicts
}

/// The global matrix of a step, unless two cells disagree on a degree of freedom that they share.
fn glue(
    steps: &[Step],
    from: &Numbering,
    to: &Numbering,
) -> Option<Vec<Combination<usize, Modular>>> {
    let mut columns: BTreeMap<usize, Combination<usize, Modular>> = BTreeMap::new();
    for ((step, sources), targets) in steps.iter().zip(&from.cells).zip(&to.cells) {
        for (column, &target) in step.matrix.transposed().sparse_rows().iter().zip(targets) {
            let column = column.rekeyed(|i| Some(sources[i]));
            if *columns.entry(target).or_insert_with(|| column.clone()) != column {
                return None;
            }
        }
    }
    let mut rows = vec![Vec::new(); from.inner.len()];
    for (target, column) in columns {
        column
            .iter()
            .for_each(|(source, value)| rows[*source].push((target, *value)));
    }
    Some(rows.into_iter().map(Combination::from_iter).collect())
}
