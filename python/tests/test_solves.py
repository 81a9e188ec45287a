"""Problems, studies, and the parts of a solve."""

import gc
import json

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg
import unisolve as us
from support import ROOT, assert_close, command, element

LAPLACE = "dot(grad(u), grad(v))"


def clamped(problem, cell="triangle", degree=2):
    return problem.field("u", "v", element("lagrange", cell, degree)).boundary(us.Boundary.everywhere().value("u", 0))


def forms_of(name, cell, degree, n):
    space = us.Space(
        us.Shape("cube" if us.Cell(cell).dimension == 3 else "square").mesh(cell, n), element(name, cell, degree)
    )
    return space, us.Forms().field("u", "v", space)


def test_a_study_has_the_results_of_the_command(tmp_path):
    path = tmp_path / "huang.toml"
    path.write_text((ROOT / "examples/huang.toml").read_text().replace("[2, 4, 8, 16]", "[2, 4]"))
    seen = []
    results = us.Study.read(path).solve(lambda solution: seen.append(solution.dofs))
    runs = json.loads(command("solve", path, "--json").stdout)["runs"]
    assert seen == list(results["dofs"]) == [run["dofs"] for run in runs]
    assert list(results["curl"]) == [run["errors"]["curl"] for run in runs]
    assert results.json["runs"][1]["rates"] == runs[1]["rates"]
    assert np.isnan(dict(results)["l2_rate"][0]) and results.solution.errors == runs[1]["errors"]
    assert str(results).splitlines()[:4] == command("solve", path).stdout.splitlines()[:4]


def test_a_study_of_a_problem_has_its_rates():
    problem = clamped(us.Problem.weak_form(LAPLACE)).exact("u", "sin(pi * x) * sin(pi * y)")
    on_shape = us.Study.on_shape(problem, "square", "triangle", [8, 16]).solve()
    on_mesh = us.Study.on_mesh(problem, us.Shape.Square.mesh("triangle", 8), range(2)).solve()
    assert on_shape["l2_rate"][1] == pytest.approx(3, abs=0.05)
    assert_close(on_mesh["l2"], on_shape["l2"], 1e-6)


def test_an_error_has_the_message_of_the_command(tmp_path):
    path = tmp_path / "typo.toml"
    path.write_text((ROOT / "examples/huang.toml").read_text().replace('"huang"', '"haung"'))
    with pytest.raises(us.Error) as caught:
        us.Study.read(path)
    assert f"error: {caught.value}\n" == command("solve", path).stderr


def test_values_at_points_have_the_shape_of_the_points_and_of_the_expression():
    problem = us.Problem.weak_form("u * v").field("u", "v", element("lagrange", "quadrilateral", 2))
    solution = problem.linear("x^2 * y * v").solve(us.Shape.Square.mesh("quadrilateral", 5))
    points = np.random.default_rng(0).uniform(size=(7, 9, 2))
    x, y = np.moveaxis(points, -1, 0)
    assert_close(solution.evaluate("u", points), x**2 * y)
    assert_close(solution.evaluate("grad(u)", points), np.stack([2 * x * y, x**2], axis=-1))
    assert solution.evaluate("u", [0.5, 1]) == pytest.approx(0.25)
    centres = solution.mesh.corners()[[3, 1]].mean(axis=1)
    assert_close(solution.evaluate_in("[x, y]", [3, 1], [[0, 0]])[:, 0], centres)
    points[4, 4] = 2
    with pytest.raises(us.Error, match=r"\(2, 2, 0\) is outside the mesh"):
        solution.evaluate("u", points)


def test_a_run_in_time_is_watched_saved_and_resumed(tmp_path):
    mesh = us.Shape.Interval.mesh("interval", 8)
    heat = clamped(us.Problem.residual(f"dt(u) * v + {LAPLACE}"), "interval", 3).initial("u", "sin(pi * x)")
    heat.time(us.Time(0.1, 20, scheme="midpoint")).integral("total", "u")
    states, series = [], us.Series(tmp_path / "heat.pvd")
    last = heat.solve_and_watch(mesh, lambda state: (states.append(state), series.add(state)))
    assert [state.step.number for state in states] == list(range(21))
    assert (tmp_path / "heat.pvd").read_text().count("<DataSet") == 21
    assert last.integrals()["total"] == pytest.approx(2 / np.pi * np.exp(-0.1 * np.pi**2), rel=1e-3)
    states[7].checkpoint().write(tmp_path / "saved")
    resumed = heat.copy().resume(us.Checkpoint.read(tmp_path / "saved")).solve(mesh)
    assert_close(resumed.field("u").coefficients, last.fields["u"].coefficients)


def test_eigenvalues_adaptivity_and_flows():
    cavity = us.Problem.maxwell_eigen(element("nedelec", "triangle", 3), 3).solve(us.Shape.Square.mesh("triangle", 6))
    assert_close(cavity.eigenvalues, np.pi**2 * np.array([1, 1, 2]), 1e-5)

    estimates = []
    adapt = us.Adapt(1500, estimator="h^2 * (1 + laplace(u))^2 + h * jump(dot(grad(u), n))^2 * dS")
    corner = clamped(us.Problem.weak_form(LAPLACE)).linear("v")
    corner.adapt(us.Shape.LShape.mesh("triangle", 2), adapt, lambda each: estimates.append(each.estimate.total))
    assert estimates[-1] < estimates[0] / 30

    stokes = us.Problem.brinkman(element("lagrange", "triangle", 2).vector(), element("lagrange", "triangle", 1))
    flow = stokes.exact("u", ["y^2", "x^2"]).exact("p", "x - y").solve(us.Shape.Square.mesh("triangle", 3))
    assert max(flow.errors.values()) < 1e-9


def test_a_matrix_lives_in_the_storage_that_was_assembled():
    _, forms = forms_of("lagrange", "triangle", 2, 4)
    matrix = forms.matrix("u * v")
    assert isinstance(matrix, scipy.sparse.csr_array) and matrix.indices.dtype == np.int32
    for array in matrix.data, matrix.indices:
        while isinstance(array, np.ndarray):
            assert not array.flags.owndata
            array = array.base
    matrix.check_format()
    matrix *= 2
    assert matrix.sum() == pytest.approx(2)


def test_reassembly_reuses_the_storage_unless_a_matrix_is_held():
    space, _ = forms_of("lagrange", "triangle", 1, 30)
    assembler = us.Assembler(space, "u * v")
    address = assembler.matrix.data.ctypes.data
    assembler.reassemble("2 * u * v")
    held = assembler.matrix
    assert held.data.ctypes.data == address and not held.data.flags.writeable
    assembler.reassemble("3 * u * v + jump(u) * jump(v) * dS")
    assert assembler.matrix.sum() == pytest.approx(3)
    del assembler
    gc.collect()
    assert held.sum() == pytest.approx(2)


def test_the_parts_of_a_solve_work_with_scipy():
    space, forms = forms_of("nedelec", "tetrahedron", 1, 4)
    forms.set("f", "[-y, x, 0]")
    matrix, load = forms.matrix("dot(curl(u), curl(v)) + dot(u, v)"), forms.vector("dot(f, v)")
    walls = us.Constraints.on(space, us.Boundary.everywhere().value("u", "[-y, x, 0]"))
    a, b = walls.reduce_matrix(matrix.tocoo()), walls.reduce_load(load, matrix)
    assert_close(a.toarray(), (walls.basis.T @ matrix @ walls.basis).toarray())
    solver = us.Solver.iterative(tolerance=1e-11).prepare_in(a, walls)
    for x in solver.solve(b), scipy.sparse.linalg.spsolve(a, b), us.Solver().solve(a.toarray(), b):
        assert walls.expand(x).integrate("norm2(u - [-y, x, 0])") < 1e-18
    assert solver.solves[0].method == "cg + hiptmair-xu"

    gradient = us.Space(space.mesh, element("lagrange", "tetrahedron", 1)).discrete_grad(space)
    assert abs(forms.matrix("dot(curl(u), curl(v))") @ gradient).max() < 1e-12 < abs(gradient).max()


def test_scipy_iterates_with_no_matrix():
    _, forms = forms_of("lagrange", "hexahedron", 2, 2)
    form, load = f"{LAPLACE} + u * v", forms.vector("x * v")
    x, status = scipy.sparse.linalg.cg(forms.matrix_free(form), load, rtol=1e-12, maxiter=5000)
    assert status == 0
    assert_close(forms.matrix(form) @ x, load)


def test_the_warnings_of_a_solution_are_issued():
    plate = clamped(us.Problem.weak_form("inner(grad(grad(u)), grad(grad(v))) + u * v")).linear("v")
    with pytest.warns(UserWarning) as issued:
        solution = plate.solve(us.Shape.Square.mesh("triangle", 2))
    assert [str(each.message) for each in issued] == solution.warnings
