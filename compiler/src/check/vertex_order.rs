//! Whether an element is the same when the vertices of its cell are listed in another order.

use crate::{
    cell::{Cell, CellGeometry, CellTopology},
    element::Placed,
    exact::{Echelon, Field, Modular, Substitution},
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

/// What changes with the order, if anything does.
pub(super) fn dependence(placed: &Placed) -> Option<&'static str> {
    let definition = placed.instance.definition;
    let cell = definition.cell;
    generators(cell).into_iter().find_map(|order| {
        let chart = cell.chart(cell, order);
        let other = Placed::new(
            definition,
            placed
                .instance
                .cell
                .jacobian
                .product(&chart.tangents.map(Modular::rational)),
        );
        let mut substitution = Substitution::new(&chart.origin, &chart.tangents);
        let ours: Vec<_> = placed
            .basis
            .iter()
            .map(|u| u.substituted(&mut substitution))
            .collect();
        let span =
            Echelon::empty().with(&other.basis.iter().map(|u| u.modes()).collect::<Vec<_>>());
        if !ours.iter().all(|u| span.contains(&u.modes())) {
            return Some("the shape space");
        }
        // The functionals of an entity may involve only the functions of its closure.
        let dofs = other.instance.dofs_of(&ours);
        let within = |i: usize, j: usize| {
            let theirs = cell.vertices_of(definition.origin(j).entity);
            cell.vertices_of(definition.origin(i).entity)
                .iter()
                .all(|v| theirs.iter().any(|&w| order[w] == *v))
        };
        let leaks = |i| (0..dofs.columns()).any(|j| !dofs[(i, j)].vanishes() && !within(i, j));
        (0..dofs.rows())
            .any(leaks)
            .then_some("the span of an entity's functionals")
    })
}
