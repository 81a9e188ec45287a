//! Whether an element is the same when the vertices of its cell are listed in another order.

use crate::{
    cell::{CellGeometry, CellKind, CellTopology},
    element::Placed,
    exact::{Echelon, Field, Modular, Substitution},
};

/// What changes with the order, if anything does.
pub(super) fn dependence(placed: &Placed) -> Option<&'static str> {
    let definition = placed.instance.definition;
    let cell = definition.cell;
    let d = definition.cell.dimension();
    // A swap of the first two vertices and the swaps of neighbouring axes generate all symmetries.
    // On a box, swapping the first two vertices reflects it, and so moves the others too.
    let reflection = match cell.kind() {
        CellKind::Simplex => 0,
        CellKind::Box => 1,
    };
    let swaps = |order: &&Vec<usize>| {
        let moved: Vec<usize> = (0..d)
            .filter(|&axis| order[cell.axis_vertex(axis)] != cell.axis_vertex(axis))
            .collect();
        match order[0] {
            0 => moved.len() == 2,
            first => {
                first == 1
                    && order[1] == 0
                    && (1..d).all(|axis| {
                        order[cell.axis_vertex(axis)] == cell.axis_vertex(axis) + reflection
                    })
            }
        }
    };
    cell.symmetries().iter().filter(swaps).find_map(|order| {
        let chart = cell.chart(d, order);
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
