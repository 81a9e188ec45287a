//! Estimators and adaptive loops, on the papers' problems at small sizes.

use crate::common::*;
use unisolve::{Adapt, Boundary, Cell::*, Marking, Problem, Shape, Solution};

fn paper(name: &str, dofs: usize) -> Vec<Solution> {
    solve_file(
        &root().join(format!("examples/papers/{name}.toml")),
        |solution| solution.dofs() >= dofs,
    )
}

/// The exponent of the degrees of freedom in `value`, over their last sixfold growth.
fn exponent(solutions: &[Solution], value: impl Fn(&Solution) -> f64) -> f64 {
    let last = solutions.last().unwrap();
    let first = solutions
        .iter()
        .rfind(|solution| 6 * solution.dofs() <= last.dofs())
        .unwrap();
    (value(last) / value(first)).log(last.dofs() as f64 / first.dofs() as f64)
}

#[test]
fn adaptivity_wins_back_the_order_that_a_singularity_costs() {
    let [uniform, adaptive] =
        ["uniform", "adaptive"].map(|kind| paper(&format!("decoupled-singular-{kind}"), 15_000));
    let slopes = [&uniform, &adaptive]
        .map(|solutions| exponent(solutions, |solution| error(solution, "phi_grad")));
    assert!(
        slopes[0] > -0.26 && slopes[1] < slopes[0] - 0.05,
        "{slopes:?}"
    );
    let effectivities: Vec<f64> = adaptive
        .iter()
        .map(|solution| solution.estimate().unwrap().effectivity.unwrap())
        .collect();
    assert!(
        effectivities
            .iter()
            .all(|ratio| (0.6..1.6).contains(&(ratio / effectivities[0]))),
        "{effectivities:?}"
    );
}

#[test]
fn separate_and_weighted_marking_converge_where_single_marking_stalls() {
    let slopes = ["separate", "weighted", "single"].map(|marking| {
        exponent(
            &paper(&format!("decoupled-marking-{marking}"), 15_000),
            |solution| error(solution, "phi_grad"),
        )
    });
    assert!(
        slopes[0] < -0.25 && slopes[1] < -0.25 && slopes[2] > -0.15,
        "{slopes:?}"
    );
}

#[test]
fn the_eigenvalue_estimator_falls_at_the_papers_rates() {
    let rates = |shape: &str| {
        let solutions = paper(&format!("eigenvalues-{shape}"), 20_000);
        let sizes = |solution: &Solution| {
            solution
                .estimate()
                .map(|estimate| [estimate.total, estimate.parts[0].1.powi(2)])
        };
        let sizes: Vec<[f64; 2]> = solutions.iter().filter_map(sizes).collect();
        [0, 1].map(|kind| {
            sizes
                .windows(2)
                .map(|pair| (pair[0][kind] / pair[1][kind]).log2())
                .collect::<Vec<_>>()
        })
    };
    assert_near(
        &["square", "l-shape"].map(|shape| rates(shape)[0].pop().unwrap()),
        &[4.0, 4.0 / 3.0],
        0.1,
    );
    // Around the hole η₁² has the rate at once. The term in η₃ falls faster, so the sum's rate comes down to it slowly.
    let [total, leading] = rates("square-with-hole");
    assert_near(&leading[leading.len() - 1..], &[4.0 / 3.0], 0.05);
    assert!(
        total.is_sorted_by(|a, b| a > b) && total.last() > leading.last(),
        "{total:?}"
    );
}

#[test]
fn the_l_shapes_first_eigenvalue_is_found_adaptively() {
    let problem = Problem::quad_curl_eigen(&element("gradcurl-triangle", Triangle, 4), 1);
    let last = problem.adapt(
        &Shape::LShape.mesh(Triangle, 4).unwrap(),
        &Adapt::new(12_000),
        |solution| {
            assert!(solution.dofs() <= 12_000);
            Ok(())
        },
    );
    assert_near(last.unwrap().eigenvalues(), &[535.339], 0.003);
}

#[test]
fn a_double_eigenvalue_is_refined_for_as_a_pair() {
    let problem = Problem::quad_curl_eigen(&element("gradcurl-triangle", Triangle, 4), 2);
    let last = problem
        .adapt(
            &Shape::SquareWithHole.mesh(Triangle, 4).unwrap(),
            &Adapt::new(15_000),
            |_| Ok(()),
        )
        .unwrap();
    assert_near(last.eigenvalues(), &[938.838; 2], 0.03);
    assert_near(&last.eigenvalues()[..1], &last.eigenvalues()[1..], 1e-3);
}

#[test]
fn a_loop_stops_at_its_tolerance_and_refuses_what_it_cannot_do() {
    let problem = Problem::decoupled_nedelec().exact("u", SMOOTH);
    let mesh = unit(Tetrahedron, 2);
    let mut totals = Vec::new();
    let record = |solution: &Solution| {
        totals.extend(solution.estimate().map(|estimate| estimate.total));
        Ok(())
    };
    problem
        .adapt(&mesh, &Adapt::new(100_000).tolerance(1.0), record)
        .unwrap();
    assert!(
        matches!(totals[..], [.., before, last] if before > 1.0 && last <= 1.0),
        "{totals:?}"
    );
    assert_refused(
        problem.adapt(&mesh, &Adapt::new(10), |_| Ok(())),
        "more than max_dofs",
    );
    assert_refused(
        Problem::maxwell(&element("nedelec", Tetrahedron, 1)).adapt(
            &mesh,
            &Adapt::new(1000),
            |_| Ok(()),
        ),
        "no error estimator",
    );
}

#[test]
fn an_estimator_of_ones_own_gives_the_optimal_rate() {
    let problem = Problem::weak_form("dot(grad(u), grad(v))").field(
        "u",
        "v",
        &element("lagrange", Triangle, 2),
    );
    let problem = problem
        .exact(
            "u",
            "norm([x - 1/2, y - 1/2])^(2/3) * sin(2/3 * angle(y - 1/2, x - 1/2))",
        )
        .boundary(Boundary::everywhere().value("u", "u_exact"));
    let mut solutions = vec![
        problem
            .solve(&Shape::LShape.mesh(Triangle, 2).unwrap())
            .unwrap(),
    ];
    while let Some(last) = solutions.last().filter(|solution| solution.dofs() < 4000) {
        let squares = last
            .indicators("h^2 * laplace(u)^2 + h * jump(dot(grad(u), n))^2 * dS")
            .unwrap();
        solutions.push(
            problem
                .solve(
                    &last
                        .mesh()
                        .bisect(&Marking::bulk(&squares, 0.5).unwrap())
                        .unwrap(),
                )
                .unwrap(),
        );
    }
    assert_near(
        &[exponent(&solutions, |solution| error(solution, "grad"))],
        &[-1.0],
        0.1,
    );
}
