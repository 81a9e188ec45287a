"""Families, exact bases, and the kernels on arrays of cells."""

import numpy as np
import pytest
import scipy.sparse
import sympy
import unisolve as us
from support import assert_close, command, element, random_cells, random_points


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_family_comes_from_a_name_a_path_or_text(tmp_path, line_end):
    named = us.Family("Huang")
    text = "\ufeff" + named.spec_text.replace("\n", line_end)
    path = tmp_path / "mine.toml"
    path.write_bytes(text.encode())
    for source in path, str(path), text:
        assert str(us.Family(source).exact_basis()) == str(named.exact_basis())
    assert named.element().is_compiled and not us.Family(text).element().is_compiled
    assert named.degrees_on("tetrahedron") == range(2) and not named.degrees_on(us.Cell.Triangle)


def test_a_check_is_what_the_command_prints():
    report = us.Family("huang").check()
    assert report and report.rates == {"l2": 1, "curl": 2, "grad_curl": 1}
    assert str(report) == command("check", "huang").stdout
    broken = us.Family(us.Family("crouzeix-raviart").spec_text.replace('"P(1)"', '"P(2)"')).check()
    assert not broken and [verdict.check for verdict in broken.verdicts if not verdict.passed] == ["unisolvence"]


def test_the_exact_basis_is_known_in_sympy():
    x, y = sympy.symbols("x y")
    assert us.Family("lagrange").exact_basis("triangle", 1).to_sympy() == [1 - x - y, x, y]
    assert us.Family("nedelec").exact_basis("triangle", 1).to_sympy()[2] == sympy.Matrix([-y, x])


@pytest.mark.parametrize(
    "case", [("lagrange", "pyramid", 1), ("p1-iso-p2", "quadrilateral", 1), ("lagrange-alfeld", "triangle", 1)], ids=str
)
def test_rational_and_piecewise_functions_in_sympy_have_the_values_of_the_kernels(case):
    own = element(*case)
    points = random_points(own.cell, 12)
    functions = us.Family(case[0]).exact_basis(*case[1:]).to_sympy()
    found = [[float(f.subs(dict(zip("xyz", point, strict=False)))) for f in functions] for point in points]
    assert_close(found, own.tabulate(points)[0, :, :, 0])


def test_tabulation_is_in_the_order_of_basix():
    import basix

    points = random_points("tetrahedron", 600)
    variant = basix.LagrangeVariant.equispaced
    theirs = basix.create_element(basix.ElementFamily.P, basix.CellType.tetrahedron, 3, variant).tabulate(3, points)
    assert_close(element("lagrange-equispaced", "tetrahedron", 3).tabulate(points, 3)[:, :, :4], theirs[:, :, :4])


@pytest.mark.parametrize(("name", "operator"), [("huang", "grad-curl"), ("argyris", "hessian"), ("nedelec", "curl")])
def test_the_matrices_of_many_cells_are_integrals_of_their_bases(name, operator):
    own = element(name)
    corners = random_cells(own, 150)
    points, weights = own.quadrature(2 * own.polynomial_degree)
    basis = own.basis_on(corners, points)
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))

    def integrals(values):
        values = values.reshape(*values.shape[:3], -1)
        return np.einsum("c,q,cqik,cqjk->cij", volumes, weights, values, values, optimize=True)

    matrices = own.cell_matrices({operator: 1, "value": 0.5}, corners)
    assert_close(matrices, integrals(basis.apply(operator)) + 0.5 * integrals(basis.value()))
    assert_close(own.cell_matrices(operator, corners[77]), integrals(basis.apply(operator))[77])
    assert own.cell_matrices(operator, corners[:0]).shape == (0, own.dofs, own.dofs)


def test_each_cell_may_have_many_points_of_its_own():
    own = element("lagrange", "triangle", 1)
    points = random_points(own.cell, 2 * 300).reshape(2, 300, 2)
    assert_close(own.basis_on(random_cells(own, 2), points).value()[..., 1:], points)


def test_functionals_are_dual_to_the_basis():
    own = element("huang")
    corners = random_cells(own, 1)[0]
    functionals = own.functionals(corners=corners)
    reference = (functionals.points - corners[0]) @ np.linalg.inv(corners[1:] - corners[0])
    basis = own.basis_on(corners, reference)
    samples = np.array([basis.partial(*orders)[s] for s, orders in enumerate(functionals.orders)])
    assert_close(np.einsum("isc,sjc->ij", functionals.weights, samples), np.eye(own.dofs))


def test_cell_matrices_add_up_to_the_assembled_one_on_turned_and_bent_boxes():
    own = element("nedelec", "hexahedron", 2)
    grid = us.Shape.Cube.mesh("hexahedron", 2)
    rng = np.random.default_rng(0)
    numbers = rng.permutation(len(grid.points))
    points = (grid.points + rng.uniform(-0.05, 0.05, grid.points.shape))[np.argsort(numbers)]
    mesh = us.Mesh("hexahedron", points, numbers[grid.topology.vertices(3)[:, [0, 1, 3, 2, 4, 5, 7, 6]]])
    space = us.Space(mesh, own)
    local = own.cell_matrices("curl", mesh.corners(), vertices=mesh.topology.vertices(3))
    rows, columns = np.broadcast_arrays(space.cell_dofs()[:, :, None], space.cell_dofs()[:, None, :])
    summed = scipy.sparse.coo_array((local.ravel(), (rows.ravel(), columns.ravel())))
    assert_close(summed.toarray(), us.Assembler(space, "dot(curl(u), curl(v))").matrix.toarray())


def test_a_fault_names_its_cell():
    own = element("huang")
    corners = random_cells(own, 200)
    corners[131, 3] = corners[131, 2]
    with pytest.raises(us.Error, match="^cell 131: the tetrahedron .* is flat"):
        own.cell_matrices("value", corners)
    with pytest.raises(us.Error, match="^cell 131: the tetrahedron .* is flat"):
        own.basis_on(corners, [[0.1, 0.2, 0.3]]).curl()
    with pytest.raises(us.Error, match="^cell 0: .* not in ascending order"):
        own.cell_matrices("value", corners[:1], vertices=[[3, 1, 2, 0]])
