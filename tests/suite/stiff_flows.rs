//! The augmented Lagrangian keeps the iterations of flows few, and leaves their solutions alone.

use crate::common::*;
use unisolve::{Boundary, Cell::*, Mesh, Problem, Solution, Solver};

/// It has a divergence, and boundary values.
const FIELD: &str = "[sin(2 * y + z) + x^2, exp(x * z), cos(3 * x) * y * z]";

fn flow_iterations(problem: &Problem, mesh: &Mesh) -> usize {
    let solution = problem
        .clone()
        .solver(Solver::iterative())
        .solve(mesh)
        .unwrap();
    solution
        .solves()
        .iter()
        .find(|solve| solve.system == "flow")
        .unwrap()
        .iterations
}

#[test]
fn stiff_bubbles_take_few_iterations_for_every_viscosity() {
    let mesh = unit(Tetrahedron, 5);
    for viscosity in [1.0, 1e-3, 1e-4, 1e-6] {
        let flow = Problem::brinkman(&element("guzman-neilan", Tetrahedron, 1), None)
            .set("nu", viscosity)
            .set("alpha", 1.0);
        let curl = Problem::quad_curl(&element("zhang-zhang", Tetrahedron, 1))
            .set("mu", viscosity)
            .set("beta", 1.0);
        for problem in [flow, curl] {
            let iterations = flow_iterations(&problem.exact("u", FIELD), &mesh);
            assert!(iterations <= 150, "{viscosity}: {iterations}");
        }
    }
}

#[test]
fn the_channels_of_a_real_part_add_few_iterations() {
    let mesh = Mesh::read(root().join("examples/filter.msh")).unwrap();
    for (name, degree, most) in [("huang", 0, 90), ("zhang-zhang", 1, 150)] {
        let problem = Problem::quad_curl(&element(name, Tetrahedron, degree)).exact("u", FIELD);
        let iterations = flow_iterations(&problem, &mesh);
        assert!(iterations <= most, "{name}: {iterations}");
    }
}

#[test]
fn the_solution_is_the_direct_one_whatever_the_signs_of_the_equations() {
    let velocity = element("crouzeix-raviart", Triangle, 1).vector().unwrap();
    let mesh = irregular(Triangle, 12, 1);
    for [own, constraint] in [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]] {
        let form =
            format!("{own} * (inner(grad(u), grad(v)) - p * div(v)) + {constraint} * div(u) * q")
                .replace("+ -", "- ");
        let problem = Problem::weak_form(&form)
            .field("u", "v", &velocity)
            .field("p", "q", &element("discontinuous", Triangle, 0))
            .mean("p", 0.0)
            .exact("u", "[sin(2 * y) + x^2, x * y]")
            .exact("p", "x * y")
            .boundary(Boundary::everywhere().value("u", "u_exact"));
        let [direct, iterative] = [Solver::direct(), Solver::iterative()]
            .map(|solver| problem.clone().solver(solver).solve(&mesh).unwrap());
        let pressure = |solution: &Solution| solution.field("p").unwrap().clone();
        assert!(
            distance(&direct, &iterative) < 1e-7
                && gap(&pressure(&direct), &pressure(&iterative)) < 1e-6,
            "{form}"
        );
        assert!(
            iterative.solves()[0].iterations < 50,
            "{form}: {:?}",
            iterative.solves()
        );
    }
}
