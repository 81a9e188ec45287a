//! The parts of a solve, put together by hand: forms, cell loops, constraints and discrete derivatives.

use crate::common::*;
use unisolve::{
    Assembler, Boundary, Cell, Cell::*, Constraints, Derivatives, Forms, Function, Matrix, Mesh,
    Operator, Problem, Quadrature, Solver, Space,
};

fn space(mesh: &Mesh, name: &str, degree: usize) -> Space {
    Space::new(mesh, &element(name, mesh.cell(), degree)).unwrap()
}

/// aᵀ M b.
fn pairing(a: &Function, matrix: &Matrix, b: &Function) -> f64 {
    let term = |(entry, (i, j)): (&f64, (u32, u32))| {
        a.coefficients()[i as usize] * entry * b.coefficients()[j as usize]
    };
    matrix.iter().map(term).sum()
}

#[track_caller]
fn assert_same(a: &Matrix, b: &Matrix) {
    let largest = |matrix: &Matrix| matrix.data().iter().fold(0.0, |most, x| x.abs().max(most));
    assert!(largest(a) > 1e-6 && largest(&(a - b)) < 1e-11 * largest(a));
}

#[test]
fn blocks_vectors_and_numbers_have_their_known_values() {
    let mesh = unit(Tetrahedron, 2);
    let flux = space(&mesh, "raviart-thomas", 2);
    let pressure = space(&mesh, "lagrange", 2);
    let u = Function::interpolate(&flux, "[x, 2 * y, x]").unwrap();
    let q = Function::interpolate(&pressure, "x * z").unwrap();
    let forms = Forms::new()
        .field("u", "v", &flux)
        .field("p", "q", &pressure)
        .set("w", &u);

    let divergence = forms.matrix("div(u) * q").unwrap();
    assert_near(&[pairing(&q, &divergence, &u)], &[0.75], 1e-12);
    let whole = "dot(u, v) + div(u) * q + 2 * p * div(v)";
    assert_same(&forms.block(whole, "q", "u").unwrap(), &divergence);
    assert_near(
        &[pairing(&u, &forms.block(whole, "v", "p").unwrap(), &q)],
        &[1.5],
        1e-12,
    );
    let zero = forms.block(whole, "q", "p").unwrap();
    assert_eq!(zero.shape(), (pressure.dofs(), pressure.dofs()));
    assert!(zero.data().iter().all(|&entry| entry == 0.0));

    let load = forms.vector("dot(w, n) * q * ds(right)").unwrap();
    let on_q: f64 = load.iter().zip(q.coefficients()).map(|(a, b)| a * b).sum();
    assert_near(
        &[on_q, forms.number("norm2(w)").unwrap()],
        &[0.5, 2.0],
        1e-12,
    );
    let both = forms.vectors("v[0] + dot(w, n) * q * ds(right)").unwrap();
    assert_eq!((both[0].len(), &both[1]), (flux.dofs(), &load));
    assert_near(&[Forms::on(&mesh).number("x * ds").unwrap()], &[3.0], 1e-12);
}

#[test]
fn faults_in_forms_are_named() {
    let mesh = unit(Triangle, 2);
    let linear = space(&mesh, "lagrange", 1);
    let elsewhere = space(&unit(Triangle, 3), "lagrange", 1);
    let forms = Forms::new()
        .field("u", "v", &linear)
        .field("p", "q", &linear);
    assert_refused(forms.matrix("u * v + p * q"), "more than one");
    assert_refused(forms.vector("v + q"), "more than one");
    assert_refused(forms.matrix("0"), "is zero");
    assert_refused(forms.block("u * v", "u", "v"), "unknown test function `u`");
    assert_refused(forms.number("u"), "must not depend on the unknowns");
    assert_refused(
        forms.matrix("1e300 * 1e8 * u * v * 1e300"),
        "not a finite number",
    );
    assert_refused(Forms::new().number("1"), "no mesh");
    assert_refused(
        forms.clone().field("a", "b", &elsewhere).matrix("a * v"),
        "another mesh",
    );
    let stranger = Function::interpolate(&elsewhere, "x").unwrap();
    assert_refused(
        forms.clone().set("w", stranger).vector("w * v"),
        "another mesh",
    );
    // An equal mesh is no other one.
    let twin = Function::interpolate(&space(&unit(Triangle, 2), "lagrange", 1), "x").unwrap();
    assert_near(&[forms.set("w", twin).number("w").unwrap()], &[0.5], 1e-14);
}

#[test]
fn a_function_serves_wherever_data_do() {
    let mesh = irregular(Quadrilateral, 3, 1);
    let quadratic = space(&mesh, "lagrange", 2);
    let function = |text| Function::interpolate(&quadratic, text).unwrap();
    let cubic = Function::interpolate(&space(&mesh, "lagrange", 3), function("x * y")).unwrap();
    assert!(cubic.integrate("(u - x * y)^2").unwrap() < 1e-26);

    // With no linear form, the load is derived through the coefficient's derivatives.
    let solution = Problem::weak_form("k * dot(grad(u), grad(v))")
        .field("u", "v", quadratic.element())
        .set("k", function("1 + x^2"))
        .exact("u", "x^2 - y")
        .boundary(Boundary::everywhere().value("u", function("x^2 - y")))
        .solve(&mesh)
        .unwrap();
    assert!(error(&solution, "grad") < 1e-11);
}

#[test]
fn integrals_over_inner_facets_couple_their_two_cells() {
    for (cell, n) in [(Interval, 4), (Quadrilateral, 50), (Tetrahedron, 2)] {
        let broken = space(&irregular(cell, n, 2), "discontinuous", 1);
        let mut rng = fastrand::Rng::with_seed(1);
        let mut random =
            || Function::new(&broken, (0..broken.dofs()).map(|_| rng.f64()).collect()).unwrap();
        let [a, b] = [random(), random()];
        let forms = Forms::new()
            .field("u", "v", &broken)
            .set("a", &a)
            .set("b", &b);
        let expected = forms
            .number("jump(a) * dot(avg(grad(b)), n) * dS + a * b")
            .unwrap();

        let form = "jump(v) * dot(avg(grad(u)), n) * dS + u * v";
        let mut assembler = Assembler::new(&broken, "u * v").unwrap();
        assembler.reassemble(form).unwrap();
        assert_same(assembler.matrix(), &forms.matrix(form).unwrap());
        let load = forms
            .vector("jump(v) * dot(avg(grad(b)), n) * dS + b * v")
            .unwrap();
        let on_a = load.iter().zip(a.coefficients()).map(|(x, y)| x * y).sum();
        assert_near(
            &[pairing(&a, assembler.matrix(), &b), on_a],
            &[expected; 2],
            1e-12 * expected.abs(),
        );
    }
}

#[test]
fn cell_loops_give_what_forms_do_however_the_cells_are_turned() {
    for cell in [Triangle, Quadrilateral, Hexahedron] {
        let mesh = irregular(cell, 2, 5);
        let fields = space(&mesh, "nedelec", 2);
        let potentials = space(&mesh, "lagrange", 3);
        let forms = Forms::new()
            .field("u", "v", &fields)
            .field("p", "q", &potentials);
        let rule = Quadrature::new(cell, 14).unwrap();
        let by_hand = fields.matrix_by_cells(&potentials, |cell, local| {
            let map = cell.map()?;
            let tests = fields
                .element()
                .basis_on(&map, rule.points(), Derivatives::None)?;
            let trials = potentials
                .element()
                .basis_on(&map, rule.points(), Derivatives::First)?;
            for (q, (&point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
                for j in 0..local.ncols() {
                    let gradient = trials.grad(q, j)?.to_vec();
                    for i in 0..local.nrows() {
                        local[(i, j)] += weight
                            * map.density(point)
                            * tests.value(q, i)?.inner(gradient.iter().copied())?;
                    }
                }
            }
            Ok(())
        });
        assert_same(&by_hand.unwrap(), &forms.matrix("dot(grad(p), v)").unwrap());

        let field = Function::interpolate(&fields, "grad(sin(x + 2 * y))").unwrap();
        let by_hand = fields.vector_by_cells(|cell, local| {
            let mass = fields
                .element()
                .cell_matrix(Operator::Value, &cell.map()?)?;
            *local = mass * nalgebra::DVector::from_vec(field.on_cell(cell.index())?);
            Ok(())
        });
        let expected = forms.set("w", &field).vector("dot(w, v)").unwrap();
        assert_near(&by_hand.unwrap(), &expected, 1e-11);
    }
}

#[test]
fn faults_in_cell_loops_are_named() {
    let linear = space(&unit(Triangle, 2), "lagrange", 1);
    let resized = linear.matrix_by_cells(&linear, |_, local| {
        *local = nalgebra::DMatrix::zeros(2, 3);
        Ok(())
    });
    assert_refused(resized, "does not have the size");
    let infinite = linear.vector_by_cells(|_, local| {
        local.fill(f64::NAN);
        Ok(())
    });
    assert_refused(infinite, "not a finite number");
    assert_refused(
        linear.vector_by_cells(|_, _| Err(unisolve::Error::new("mine"))),
        "mine",
    );
    assert_refused(linear.cell_dofs(8), "no cell with the index 8");
    let elsewhere = space(&unit(Triangle, 1), "lagrange", 1);
    assert_refused(
        linear.matrix_by_cells(&elsewhere, |_, _| Ok(())),
        "not on the same mesh",
    );
}

#[test]
fn discrete_derivatives_are_those_of_the_functions_or_are_refused() {
    for cell in [Tetrahedron, Hexahedron] {
        let mesh = irregular(cell, 2, 4);
        let spaces = [
            ("lagrange", 3),
            ("nedelec", 3),
            ("raviart-thomas", 3),
            ("discontinuous", 2),
        ];
        let [potentials, fields, fluxes, densities] =
            spaces.map(|(name, degree)| space(&mesh, name, degree));
        let check = |matrix: unisolve::Result<Matrix>,
                     [from, to]: [&Space; 2],
                     function: &str,
                     derivative: &str| {
            let function = Function::interpolate(from, function).unwrap();
            let mut image = vec![0.0; to.dofs()];
            for (entry, (i, j)) in matrix.unwrap().iter() {
                image[i as usize] += entry * function.coefficients()[j as usize];
            }
            let gap = Function::new(to, image)
                .unwrap()
                .integrate(&format!("norm2(u - {derivative})"));
            assert!(gap.unwrap() < 1e-20, "{derivative} on {cell}");
        };
        check(
            potentials.discrete_grad(&fields),
            [&potentials, &fields],
            "x^2 * y",
            "[2 * x * y, x^2, 0]",
        );
        check(
            fields.discrete_curl(&fluxes),
            [&fields, &fluxes],
            "[0, 0, x * y]",
            "[x, -y, 0]",
        );
        check(
            fluxes.discrete_div(&densities),
            [&fluxes, &densities],
            "[x * z, 0, 0]",
            "z",
        );

        assert_refused(
            potentials.discrete_grad(&space(&mesh, "nedelec", 2)),
            "does not lie in",
        );
        assert_refused(potentials.discrete_grad(&fluxes), "does not lie in");
        assert_refused(fields.discrete_curl(&densities), "not a scalar");
        assert_refused(potentials.discrete_div(&densities), "does not apply");
    }
}

#[test]
fn constraints_hold_the_traces_that_they_are_given() {
    let mesh = irregular(Cell::Triangle, 3, 6);
    let vectors = Space::new(&mesh, &element("lagrange", Triangle, 2).vector().unwrap()).unwrap();
    let forms = Forms::new().field("u", "v", &vectors);
    let mass = forms.matrix("dot(u, v)").unwrap();
    let load = forms.vector("dot([1, 2], v)").unwrap();
    let project = |walls: &Constraints| {
        let matrix = walls.reduce_matrix(&mass.to_csc(), walls).unwrap();
        let right = walls.reduce_load(&load, &mass, walls).unwrap();
        walls
            .expand(&Solver::direct().solve(&matrix, &right).unwrap())
            .unwrap()
    };
    assert!(
        project(&Constraints::none(&vectors))
            .integrate("norm2(u - [1, 2])")
            .unwrap()
            < 1e-24
    );

    let slip = Boundary::everywhere().value("u", "[x, y]").trace("normal");
    let walls = Constraints::on(&vectors, slip).unwrap();
    // Each of the 24 nodes on the boundary loses one direction, and the four corners another.
    assert_eq!(walls.unknowns(), vectors.dofs() - 28);
    assert_eq!(
        walls.basis().shape(),
        (walls.lift().len(), walls.unknowns())
    );
    let u = project(&walls);
    assert!(u.integrate("dot(u - [x, y], n)^2 * ds").unwrap() < 1e-24);
    assert!(u.integrate("norm2(u - [x, y]) * ds").unwrap() > 0.1);

    assert_refused(walls.expand(&[0.0]), "unknowns, not 1");
    assert_refused(walls.reduce_vector(&[0.0]), "has 1 entries");
    assert_refused(
        walls.reduce_matrix(&Matrix::eye(3), &walls),
        "this one is 3×3",
    );
    assert_refused(
        Constraints::on(&vectors, Boundary::everywhere().value("w", 0.0)),
        "unknown key `w`",
    );
    assert_refused(
        Constraints::on(&vectors, Boundary::everywhere().trace("nomal")),
        "did you mean `normal`",
    );
}
