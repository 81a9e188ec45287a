//! Whether an element is the same when the vertices of its cell are listed in another order.

use crate::{
    cell::{Cell, CellGeometry, CellTopology},
    element::{Placed, Shape, Smoothness, vanishing},
    exact::{Echelon, Field, Matrix, Modular},
    spec::Trace,
};

/// A few symmetries of which all others are products.
fn generators(cell: Cell) -> Vec<&'static Vec<usize>> {
    let symmetries = cell.symmetries();
    let mut generators: Vec<&Vec<usize>> = Vec::new();
    let mut group = vec![symmetries[0].clone()];
    for symmetry in symmetries {
        if group.contains(symmetry) {
            continue;
        }
        generators.push(symmetry);
        let mut next = 0;
        while let Some(known) = group.get(next).cloned() {
            for generator in &generators {
                let product: Vec<usize> = generator.iter().map(|&v| known[v]).collect();
                if !group.contains(&product) {
                    group.push(product);
                }
            }
            next += 1;
        }
    }
    generators
}

/// What changes with the order of the vertices, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Dependence {
    /// The shape space does, but none of the traces that are continuous.
    Inside,
    /// Those of an entity get mixed with those of its boundary.
    OwnFunctionals,
    Functionals,
    Space,
    Split,
}

impl Dependence {
    pub fn part(self) -> &'static str {
        match self {
            Self::Inside | Self::Space => "the shape space",
            Self::Functionals => "the span of an entity's functionals",
            Self::OwnFunctionals => "the span of an entity's own functionals",
            Self::Split => "the split",
        }
    }
}

/// The most that changes with the order, if anything does.
pub(super) fn dependence(
    placed: &Placed,
    continuity: &[(Trace, Smoothness)],
) -> Option<Dependence> {
    let all = generators(placed.instance.definition.cell).into_iter();
    all.filter_map(|order| dependence_on(placed, continuity, order))
        .max()
}

fn dependence_on(
    placed: &Placed,
    continuity: &[(Trace, Smoothness)],
    order: &[usize],
) -> Option<Dependence> {
    let definition = placed.instance.definition;
    let cell = definition.cell;
    let chart = cell.chart(cell, order);
    let Some(images) = definition.split.images(&chart) else {
        return Some(Dependence::Split);
    };
    let other = Placed::new(
        definition,
        placed
            .instance
            .cell
            .jacobian
            .product(&chart.tangents.map(Modular::rational)),
    );
    let mut substitution = chart.substitution();
    let reordered = |u: &Shape<Modular>| Shape {
        formulas: images
            .iter()
            .map(|&image| u.formulas[image].substituted(&mut substitution))
            .collect(),
    };
    let ours: Vec<_> = placed.basis.iter().map(reordered).collect();
    let dofs = other.instance.dofs_of(&ours);
    // The functionals of an entity may involve only the functions of its closure.
    let within = |i: usize, j: usize| {
        let theirs = cell.vertices_of(definition.origin(j).entity);
        cell.vertices_of(definition.origin(i).entity)
            .iter()
            .all(|v| theirs.iter().any(|&w| order[w] == *v))
    };
    let leaks = (0..dofs.rows())
        .any(|i| (0..dofs.columns()).any(|j| !dofs[(i, j)].vanishes() && !within(i, j)));
    let theirs: Vec<_> = other.basis.iter().map(Shape::modes).collect();
    let span = Echelon::empty().with(&theirs);
    if ours.iter().all(|u| span.contains(&u.modes())) {
        return leaks.then_some(Dependence::Functionals);
    }
    // What a random function loses when it is interpolated in the other space.
    let mut rng = fastrand::Rng::with_seed(31);
    let random = Matrix::from_fn(1, ours.len(), |_, _| Modular::random(&mut rng));
    let mut lost = random
        .combine(&ours.iter().map(Shape::modes).collect::<Vec<_>>())
        .remove(0);
    lost.add_scaled(
        &Modular::integer(-1),
        &random.product(&dofs).combine(&theirs)[0],
    );
    let lost = definition.function(&lost);
    let is_kept = |&(trace, smoothness): &(Trace, Smoothness)| {
        vanishing(&other.instance.cell, &definition.split, &lost, trace) >= smoothness
    };
    Some(if !leaks && continuity.iter().all(is_kept) {
        Dependence::Inside
    } else {
        Dependence::Space
    })
}
