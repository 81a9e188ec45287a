//! Each check can fail, and the bases agree with formulas from the literature.

use crate::common::{assert_refused, edited, family};
use unisolve::{Cell, Family};
use unisolve_compiler::{
    element::{AffineCell, Definition, Formula, Frame, Instance, Shape, sample_jacobian},
    exact::{Matrix, Polynomial, Q, ratio},
    tensor::{Calculus, Tensor, Unary},
    text::Infix,
};
use unisolve_elements::prelude::*;

#[track_caller]
fn assert_fails(family: &Family, cell: Cell, check: &str, finding: &str) {
    let report = family.check(cell, family.lowest_degree()).unwrap();
    assert!(
        report.verdicts.iter().any(|verdict| !verdict.passed
            && verdict.check == check
            && verdict.finding.contains(finding)),
        "{report}"
    );
}

fn scalar(cell: &str, space: &str, dofs: &str) -> Family {
    family(&format!(
        "name = 'a'\ncells = '{cell}'\ndegree = 1\nmapping = 'identity'\nspace = '{space}'\ndofs = [{dofs}]"
    ))
    .unwrap()
}

#[test]
fn a_function_that_all_functionals_miss_is_shown() {
    let bilinear = scalar("quadrilateral", "Q(1)", "{ on = 'edges', moment = 'u' }");
    assert_fails(
        &bilinear,
        Cell::Quadrilateral,
        "unisolvence",
        "every functional vanishes on x*y",
    );
    assert_eq!(
        bilinear
            .check(Cell::Quadrilateral, 1)
            .unwrap()
            .defect
            .unwrap()
            .dependent
            .len(),
        4
    );
}

#[test]
fn the_misprints_of_the_eigenvalue_paper_are_caught() {
    assert_fails(
        &edited("gradcurl-triangle", &[("lattice(k - 1)", "lattice(k)")]),
        Cell::Triangle,
        "unisolvence",
        "dimension 30 but there are 33 functionals",
    );
    assert_fails(
        &edited("gradcurl-triangle", &[("lagrange(k + 1)", "lagrange(k)")]),
        Cell::Triangle,
        "commuting",
        "does not commute with grad",
    );
}

#[test]
fn an_element_that_is_unisolvent_on_the_reference_cell_alone_fails() {
    let skewed = scalar(
        "triangle",
        "P(0) + X[0] + X[1] + dot(axis(0), axis(1)) * X[0]^2",
        "{ on = 'vertices', value = 'u' }",
    );
    assert_fails(&skewed, Cell::Triangle, "unisolvence", "x = J X");
}

#[test]
fn a_false_claim_of_continuity_fails() {
    assert_fails(
        &edited(
            "huang",
            &[("curl = { moments = 0 }", "tangential = 'full'")],
        ),
        Cell::Tetrahedron,
        "continuity",
        "tangential: discontinuous",
    );
    assert_fails(
        &edited("huang", &[("moments = 0", "moments = 1")]),
        Cell::Tetrahedron,
        "continuity",
        "up to degree 0, but declared",
    );
    assert_fails(
        &edited("hermite", &[("value = \"full\"", "gradient = 'full'")]),
        Cell::Triangle,
        "continuity",
        "gradient",
    );
}

#[test]
fn dependence_on_the_vertex_order_is_found() {
    let lopsided = scalar(
        "triangle",
        "P(1) + X[0] * bubble(K)",
        "{ on = ['vertices', 'cell'], value = 'u' }",
    );
    assert_fails(&lopsided, Cell::Triangle, "vertex order", "the shape space");
    let off_centre = scalar(
        "triangle",
        "P(1)",
        "{ on = 'edges', value = 'u', at = 'points([1/3])' }",
    );
    assert_fails(&off_centre, Cell::Triangle, "vertex order", "functionals");
    let on_boxes = scalar(
        "quadrilateral",
        "P(2) + span(X[0]^2 * X[1], X[0] * X[1]^2)",
        "{ on = 'vertices', value = 'u' }, { on = 'edges', value = 'u', at = 'points([1/3])' }",
    );
    assert_fails(
        &on_boxes,
        Cell::Quadrilateral,
        "vertex order",
        "own functionals",
    );
    assert_refused(
        on_boxes.element(Cell::Quadrilateral, 1),
        "change with the order of its vertices",
    );
}

#[test]
fn a_broken_complex_fails_where_it_is_broken() {
    let huang = |old, new| edited("huang", &[(old, new)]);
    assert_fails(
        &huang("lagrange(k + 1)", "lagrange(k + 2)"),
        Cell::Tetrahedron,
        "inclusion",
        "grad lagrange(2) does not lie in",
    );
    assert_fails(
        &huang("vector(crouzeix-raviart(1))", "vector(lagrange(1))"),
        Cell::Tetrahedron,
        "inclusion",
        "lacks the continuity of",
    );
    assert_fails(
        &huang("discontinuous(0)", "discontinuous(1)"),
        Cell::Tetrahedron,
        "exactness",
        "not exact at discontinuous(1) on one cell",
    );
    // Locally this is the same space, so only the ranks on a mesh can tell.
    let broken = huang("vector(crouzeix-raviart(1))", "vector(discontinuous(1))");
    assert_fails(
        &broken,
        Cell::Tetrahedron,
        "exactness",
        "on 4 cells with boundary conditions",
    );
    assert!(
        broken
            .check(Cell::Tetrahedron, 0)
            .unwrap()
            .verdicts
            .iter()
            .any(|verdict| verdict.passed && verdict.finding.starts_with("exact on one cell"))
    );
}

#[test]
fn the_full_degrees_give_the_papers_rates() {
    let rates = |name, cell, degree| {
        Family::named(name)
            .unwrap()
            .check(cell, degree)
            .unwrap()
            .degrees
            .unwrap()
            .rates()
            .iter()
            .map(|rate| (rate.norm, rate.order))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        rates("huang", Cell::Tetrahedron, 0),
        [("l2", 1), ("curl", 2), ("grad_curl", 1)]
    );
    assert_eq!(
        rates("zhang-zhang", Cell::Tetrahedron, 2)[..4],
        [("l2", 3), ("grad", 2), ("curl", 3), ("grad_curl", 2)]
    );
    assert_eq!(rates("bell", Cell::Triangle, 5), [("l2", 5), ("grad", 4)]);
}

/// Section 2.3 of Huang's paper gives the face functions, and the edge functions as Whitney's less a combination of those.
#[test]
fn huangs_closed_form_basis_is_reproduced() {
    let cell = Cell::Tetrahedron;
    let spec = Family::named("huang").unwrap().spec().clone();
    let jacobian = sample_jacobian(cell, &mut fastrand::Rng::with_seed(4));
    let definition = Definition::symbolic(&spec, cell, 0).unwrap();
    let frame = Frame::new(&definition);
    let basis = frame.basis_on(&jacobian);
    let instance = Instance::new(&definition, jacobian.clone());
    let space = AffineCell::new(jacobian.clone());
    let combine = |a: &Formula<Q>, operator, b: &Formula<Q>| a.infix(&space, operator, b).unwrap();
    let number = |numerator, denominator| Tensor::scalar(space.fraction(numerator, denominator));
    let sum = |terms: &[[&Formula<Q>; 2]]| {
        terms
            .iter()
            .map(|[a, b]| combine(a, Infix::Multiply, b))
            .reduce(|a, b| combine(&a, Infix::Add, &b))
            .unwrap()
    };
    let lambda = |v: usize| Tensor::scalar(cell.facet_function(cell.facets().nth(3 - v).unwrap()));
    let gradient = |v| lambda(v).unary(&space, Unary::Grad).unwrap();
    let from_centre = |at: &dyn Fn(usize) -> Polynomial| {
        let offsets: Vec<Polynomial> = (0..3)
            .map(|a| space.difference(at(a), &space.fraction(1, 4)).unwrap())
            .collect();
        Tensor::vector(
            jacobian
                .sparse_rows()
                .iter()
                .map(|row| row.of(&offsets))
                .collect(),
        )
    };
    let position = from_centre(&|a| lambda(a + 1).entries.remove(0));
    // A function of the space is the combination of the basis that its degrees of freedom give.
    let dofs_of = |formula: Formula<Q>| {
        let function = Shape {
            formulas: vec![formula],
        };
        let dofs: Matrix = instance.dofs_of(std::slice::from_ref(&function));
        assert!(
            dofs.combine(&basis.iter().map(Shape::modes).collect::<Vec<_>>()) == [function.modes()]
        );
        dofs.sparse_row(0)
    };

    for l in 0..4 {
        // The formula is linear in the outward normal, so that need not have length 1.
        let normal = combine(&number(-1, 1), Infix::Multiply, &gradient(l));
        let corner = from_centre(&|a| Polynomial::affine(ratio((l == a + 1).into(), 1), &[]));
        let factor = combine(
            &sum(&[[&number(2, 1), &lambda(l)]]),
            Infix::Subtract,
            &number(3, 4),
        );
        let own = frame.definition.dofs_on(cell.facets().nth(3 - l).unwrap());
        for i in (0..4).filter(|&i| i != l) {
            let twist = combine(
                &position,
                Infix::Cross,
                &combine(&normal, Infix::Cross, &gradient(i)),
            );
            let height = combine(
                &number(1, 4),
                Infix::Multiply,
                &combine(&corner, Infix::Dot, &normal),
            );
            let dofs = dofs_of(sum(&[
                [&factor, &twist],
                [&height, &gradient(i)],
                [&number(1, 16), &normal],
            ]));
            assert!(
                !dofs.is_zero() && dofs.iter().all(|(dof, _)| own.contains(dof)),
                "face {l}: {dofs:?}"
            );
        }
    }
    for (edge, ends) in cell.entity_vertices(1).iter().enumerate() {
        let whitney = combine(
            &sum(&[[&lambda(ends[0]), &gradient(ends[1])]]),
            Infix::Subtract,
            &sum(&[[&lambda(ends[1]), &gradient(ends[0])]]),
        );
        assert_eq!(
            dofs_of(whitney)
                .rekeyed(|dof| (dof < 6).then_some(dof))
                .terms(),
            [(edge, Q::ONE)]
        );
    }
}
