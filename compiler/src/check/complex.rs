//! Inclusion, exactness and commuting interpolation along a sequence of elements.

use super::{
    derivative::Derivative,
    patch::{Numbering, Patch},
    verdict::{Check, Verdict},
};
use crate::{
    element::{Definition, Placed, Shape},
    exact::{Combination, Matrix, Modular, rank},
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
            .map(|u| u.chain(&placed.instance.cell, derivative.steps))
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
            .flat_map(Shape::polynomials)
            .map(|entry| entry.degree())
            .max()
            .unwrap_or(0);
        let tests: Vec<_> = (0..=degree + 2)
            .flat_map(|degree| from.monomial_fields(degree))
            .collect();
        from.instance.dofs_of(&tests).product(&self.matrix)
            == to.instance.dofs_of(&Self::images(derivative, from, &tests))
    }
}

/// Interpolation that does not commute is a failure only if it `must_commute`.
pub(super) fn examine(members: &[Member], must_commute: bool) -> Vec<Verdict> {
    let mut derivatives = Vec::new();
    for [from, to] in members.array_windows() {
        let fault = |finding| vec![Verdict::new(Check::Inclusion, false, finding)];
        if from.definition.split != to.definition.split {
            return fault(format!(
                "{} and {} are on different splits",
                from.name, to.name
            ));
        }
        match Derivative::between(&from.definition, &to.definition) {
            Some(derivative) => derivatives.push(derivative),
            None => {
                return fault(format!(
                    "no derivative leads from {} to {}",
                    from.name, to.name
                ));
            }
        }
    }
    let strictest = members
        .iter()
        .max_by_key(|member| member.definition.axis_parallel);
    let patch = Patch::new(&strictest.expect("a complex has members").definition);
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
        let operator = derivative.name;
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
            commutes || !must_commute,
            format!(
                "interpolation {verb} with {operator}{}",
                if commutes || must_commute {
                    ""
                } else {
                    ", as declared"
                }
            ),
        ));
        local.push(steps[0].matrix.sparse_rows());
        global.push(glued);
    }
    if global.len() < derivatives.len() {
        return verdicts;
    }

    let mut exact = |setting: &str,
                     sizes: Vec<usize>,
                     maps: &[Vec<Combination<usize, Modular>>],
                     zero_on_boundary: bool| {
        let ranks: Vec<usize> = maps.iter().map(|rows| rank(rows)).collect();
        // A few polynomials, such as the constants, are the only kernel. With boundary conditions, they are what the last map misses.
        let first = derivatives[0]
            .kernel
            .map(|count| if zero_on_boundary { 0 } else { count });
        let last = derivatives[derivatives.len() - 1]
            .cokernel
            .map(|count| if zero_on_boundary { count } else { 0 });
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
