"""scikit-fem's own meshes, numbering, quadrature and assembler, with our elements."""

import numpy as np
import pytest
import skfem
import unisolve as us
from skfem.helpers import curl, dd, ddot, div, dot, grad, inner
from support import CATALOGUE, assert_close, element
from unisolve.skfem import grad_curl

MESHES = {
    "interval": skfem.MeshLine,
    "triangle": skfem.MeshTri,
    "quadrilateral": skfem.MeshQuad,
    "tetrahedron": skfem.MeshTet,
    "hexahedron": skfem.MeshHex,
}
# scikit-fem's corners in the order of Gmsh, and some other orders that describe the same cell.
IN_FILE_ORDER = {"hexahedron": [7, 4, 1, 5, 6, 2, 0, 3]}
TURNS = {"quadrilateral": [1, 2, 3, 0], "hexahedron": [3, 5, 0, 6, 1, 7, 2, 4]}


def meshes(cell, n=2, jiggle=True):
    """One mesh for both libraries, whose vertices are numbered at random and whose cells are turned at random."""
    rng = np.random.default_rng(2)
    axes = [np.linspace(0, 1, n + 1) ** 1.3] * us.Cell(cell).dimension
    grid = skfem.MeshLine(*axes) if cell == "interval" else MESHES[cell].init_tensor(*axes)
    numbers = rng.permutation(grid.nvertices)
    points = (grid.p + jiggle * rng.uniform(-0.1, 0.1, grid.p.shape) / n)[:, np.argsort(numbers)]
    cells = numbers[grid.t].T
    for row in cells:
        for _ in range(rng.integers(4)):
            row[:] = row[TURNS[cell]] if cell in TURNS else rng.permutation(row)
    theirs = MESHES[cell](np.ascontiguousarray(points), np.ascontiguousarray(cells.T), sort_t=False)
    return theirs, us.Mesh(cell, points.T, cells[:, IN_FILE_ORDER.get(cell, slice(None))])


def test_huang_has_our_energy():
    theirs, ours = meshes("tetrahedron", 3)
    huang = element("huang")
    basis = skfem.Basis(theirs, huang.to_skfem())
    matrix = skfem.BilinearForm(lambda u, v, _: ddot(grad_curl(u), grad_curl(v)) + dot(curl(u), curl(v)) + dot(u, v))
    load = skfem.LinearForm(lambda v, w: w.x[1] * v[0] - w.x[0] * v[1] + v[2]).assemble(basis)
    u = skfem.solve(*skfem.condense(matrix.assemble(basis), load, D=basis.get_dofs()))

    problem = us.Problem.weak_form("inner(grad(curl(u)), grad(curl(v))) + dot(curl(u), curl(v)) + dot(u, v)")
    problem.field("u", "v", huang).linear("dot([y, -x, 1], v)").boundary(us.Boundary.everywhere().value("u", [0, 0, 0]))
    solution = problem.solve(ours)
    assert basis.N == solution.dofs
    assert_close(load @ u, solution.integrate("dot([y, -x, 1], u)"), 1e-9)
    bending = skfem.Functional(lambda w: ddot(grad_curl(w["u"]), grad_curl(w["u"])))
    assert_close(bending.assemble(basis, u=u), solution.integrate("norm2(grad(curl(u)))"), 1e-7)


def test_argyris_has_our_energy_and_that_of_their_own():
    theirs, ours = meshes("triangle", 4)

    def energy(mesh, their_element):
        basis = skfem.Basis(mesh, their_element, intorder=10)
        matrix = skfem.BilinearForm(lambda u, v, _: ddot(dd(u), dd(v)) + 100 * u * v).assemble(basis)
        load = skfem.LinearForm(lambda v, w: w.x[0] ** 3 * w.x[1] * v).assemble(basis)
        u = skfem.solve(matrix, load)
        return [load @ u, skfem.Functional(lambda w: ddot(dd(w["u"]), dd(w["u"]))).assemble(basis, u=u)]

    argyris = element("argyris")
    problem = us.Problem.weak_form("inner(grad(grad(u)), grad(grad(v))) + 100 * u * v").field("u", "v", argyris)
    solution = problem.linear("x^3 * y * v").solve(ours)
    expected = [solution.integrate("x^3 * y * u"), solution.integrate("norm2(grad(grad(u)))")]
    assert np.allclose(energy(theirs, argyris.to_skfem()), expected, rtol=1e-8, atol=0)
    in_order = skfem.MeshTri(theirs.p, theirs.t)
    assert np.allclose(energy(in_order, skfem.ElementTriArgyris()), expected, rtol=1e-5, atol=0)


SMALL = [(name, cell, None) for name, cell in CATALOGUE if cell in ("interval", "triangle", "quadrilateral")] + [
    ("lagrange", "tetrahedron", 4),
    ("nedelec", "tetrahedron", 2),
    ("zhang-zhang", "tetrahedron", 1),
    ("regge", "tetrahedron", 1),
    ("lagrange", "hexahedron", 3),
    ("nedelec", "hexahedron", 2),
    ("gradcurl-box", "hexahedron", None),
    ("nedelec", "quadrilateral", 3),
]


@pytest.mark.parametrize("case", SMALL, ids=str)
def test_the_assembled_space_is_ours(case):
    """The energy of a projection tells two spaces apart, whatever their bases."""
    own = element(*case)
    theirs, ours = meshes(case[1], jiggle=own.cell.is_simplex)
    degree = own.polynomial_degree + 1
    exported = own.to_skfem(derivatives=0)
    basis = skfem.Basis(theirs, exported, quadrature=exported.quadrature(2 * degree))
    factors = np.arange(1.0, 1 + np.prod(own.value_shape)).reshape(own.value_shape)
    last = "xyz"[own.cell.dimension - 1]

    def data(x):
        return np.multiply.outer(factors, (x[0] - 0.7 * x[-1] + 0.1) ** degree)

    load = skfem.LinearForm(lambda v, w: inner(data(w.x), v)).assemble(basis)
    mass = skfem.BilinearForm(lambda u, v, _: inner(u, v)).assemble(basis)
    forms = us.Forms().field("u", "v", us.Space(ours, own)).set("c", factors)
    our_load = forms.vector(f"inner(c, v) * (x - 0.7 * {last} + 0.1)^{degree}")
    assert len(load) == len(our_load)
    our_energy = our_load @ us.Solver.direct().solve(forms.matrix("inner(u, v)"), our_load)
    assert_close(load @ skfem.solve(mass, load), our_energy, 1e-9)


def test_traces_agree_across_inner_facets():
    mesh, _ = meshes("tetrahedron")
    exported = element("nedelec", "tetrahedron", 3).to_skfem()
    sides = [skfem.InteriorFacetBasis(mesh, exported, side=side) for side in (0, 1)]
    u = np.random.default_rng(0).normal(size=sides[0].N)
    jump = sides[0].interpolate(u) - sides[1].interpolate(u)
    assert np.abs(np.cross(jump, sides[0].normals, axis=0)).max() < 1e-11 * np.abs(jump).max()


@pytest.mark.parametrize(
    ("mesh", "ours", "theirs"),
    [
        (skfem.MeshTri2.init_circle(1), ("lagrange", "triangle", 2), skfem.ElementTriP2()),
        (meshes("quadrilateral")[0], ("lagrange", "quadrilateral", 2), skfem.ElementQuad2()),
        (skfem.MeshTri().refined(1) * skfem.MeshLine().refined(1), ("lagrange", "prism", 1), skfem.ElementWedge1()),
    ],
    ids=["curved", "bilinear", "prisms"],
)
def test_other_geometry_gives_what_their_own_element_does(mesh, ours, theirs):
    def energy(their_element):
        basis = skfem.Basis(mesh, their_element, intorder=6)
        load = skfem.LinearForm(lambda v, w: np.exp(w.x[0]) * v).assemble(basis)
        return load @ skfem.solve(
            skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v)) + u * v).assemble(basis), load
        )

    assert_close(energy(element(*ours).to_skfem()), energy(theirs))


def test_it_serves_in_composites_and_probes():
    mesh, _ = meshes("triangle", 3)
    basis = skfem.Basis(mesh, element("raviart-thomas", "triangle", 2).to_skfem() * skfem.ElementTriP0())
    u = basis.split_bases()[0].project(lambda x: np.array([x[0], 2 * x[1]]))
    coupling = skfem.BilinearForm(lambda u, p, v, q, _: div(u) * q).assemble(basis)
    area = skfem.Functional(lambda w: 1 + 0 * w.x[0]).assemble(basis)
    assert_close((coupling[:, basis.split_indices()[0]] @ u).sum(), 3 * area)

    plate = skfem.Basis(mesh, element("argyris").to_skfem())
    points = np.array([[0.3, 0.6], [0.4, 0.5]])
    assert_close(plate.probes(points) @ plate.project(lambda x: x[0] ** 4 * x[1]), points[0] ** 4 * points[1], 1e-8)
    assert len(plate.get_dofs().all("edge0")) == len(mesh.boundary_facets())


def test_what_would_be_wrong_is_said():
    with pytest.warns(UserWarning, match="macro element"):
        skfem.Basis(skfem.MeshTri(), element("hsieh-clough-tocher").to_skfem())
    with pytest.raises(us.Error, match="edges lie along the axes"):
        skfem.Basis(meshes("quadrilateral")[0], element("bogner-fox-schmit").to_skfem())
    with pytest.raises(us.Error, match="needs affine cells"):
        skfem.Basis(meshes("hexahedron")[0], element("gradcurl-box", "hexahedron").to_skfem())
    with pytest.raises(us.Error, match="scikit-fem has no pyramid"):
        element("lagrange", "pyramid").to_skfem()
    with pytest.raises(us.Error, match="on each face"):
        element("lagrange", "prism", 2).to_skfem()
