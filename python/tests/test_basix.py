"""Exported elements against Basix's own, and in FFCx."""

import basix
import basix.ufl
import ffcx.codegeneration.jit
import numpy as np
import pytest
import ufl
import unisolve as us
from support import CATALOGUE, assert_close, element, random_cells

F = basix.ElementFamily
SIMPLICES = ["triangle", "tetrahedron"]
BOXES = ["quadrilateral", "hexahedron"]
TWINS = [
    *[("lagrange", cell, 3, F.P, 3) for cell in ["interval", *SIMPLICES, *BOXES, "prism", "pyramid"]],
    *[("nedelec", cell, 2, F.N1E, 2) for cell in SIMPLICES + BOXES],
    *[("raviart-thomas", cell, 2, F.RT, 2) for cell in SIMPLICES + BOXES],
    *[("nedelec-second-kind", cell, 2, F.N2E, 2) for cell in SIMPLICES],
    *[("brezzi-douglas-marini", cell, 2, F.BDM, 2) for cell in SIMPLICES],
    *[("serendipity", cell, 3, F.serendipity, 3) for cell in BOXES],
    *[("regge", cell, 1, F.Regge, 1) for cell in SIMPLICES],
    ("hellan-herrmann-johnson", "triangle", 1, F.HHJ, 1),
    ("crouzeix-raviart", "tetrahedron", 1, F.CR, 1),
    ("p1-iso-p2", "triangle", 1, F.iso, 1),
]


def values(exported, points):
    """A row for each function."""
    return exported.tabulate(0, points)[0].transpose(1, 0, 2).reshape(exported.dim, -1)


def rank(*matrices):
    stacked = np.vstack(matrices)
    return np.linalg.matrix_rank(stacked, tol=1e-9 * np.abs(stacked).max())


@pytest.mark.parametrize(("name", "cell", "degree", "family", "their_degree"), TWINS)
def test_it_spans_what_their_own_does(name, cell, degree, family, their_degree):
    variants = {}
    if family not in (F.Regge, F.HHJ, F.CR):
        is_nodal = family in (F.P, F.iso)
        variants["lagrange_variant"] = basix.LagrangeVariant["equispaced" if is_nodal else "legendre"]
    if family == F.serendipity:
        variants["dpc_variant"] = basix.DPCVariant.legendre
    theirs = basix.create_element(family, basix.CellType[cell], their_degree, **variants)
    ours = element(name, cell, degree).to_basix()
    points = basix.make_quadrature(theirs.cell_type, 10)[0]
    assert rank(values(ours, points)) == rank(values(ours, points), values(theirs, points)) == theirs.dim == ours.dim
    for fact in "num_entity_dofs", "map_type", "embedded_subdegree", "embedded_superdegree":
        assert getattr(ours, fact) == getattr(theirs, fact), fact
    # Basix 0.11 labels its own Raviart–Thomas elements on boxes as H(curl).
    assert ours.sobolev_space == (basix.SobolevSpace.HDiv if family == F.RT else theirs.sobolev_space)


def on_cell(exported, corners, numbers, points):
    """The values[point, function, component] on a simplex, as DOLFINx makes them agree by its vertices' numbers."""
    jacobian = (corners[1:] - corners[0]).T
    reference = exported.tabulate(0, np.linalg.solve(jacobian, (points - corners[0]).T).T.copy())[0]
    # After three bits for each face, whose lowest number goes first, there is one for each edge that runs downwards.
    topology = basix.topology(exported.cell_type)
    info = 0
    for k, face in enumerate(topology[2]):
        own = numbers[face]
        lowest = int(np.argmin(own))
        is_reflected = int(own[(lowest + 1) % 3] > own[(lowest + 2) % 3])
        info |= (is_reflected | (lowest if is_reflected else -lowest % 3) << 1) << 3 * k
    for k, (start, end) in enumerate(topology[1]):
        info |= int(numbers[start] > numbers[end]) << 12 + k
    for at_point in reference:
        exported.T_apply(at_point.reshape(-1), at_point.shape[1], info)
    maps = [np.array([each] * len(points)) for each in (jacobian, np.linalg.det(jacobian), np.linalg.inv(jacobian))]
    return exported.push_forward(reference, *maps)


@pytest.mark.parametrize("name", ["nedelec", "brezzi-douglas-fortin-marini", "lagrange"])
def test_neighbours_agree_whatever_the_order_of_their_vertices(name):
    own = element(name, "tetrahedron", 4 if name == "lagrange" else 3)
    exported = own.to_basix()
    corners = random_cells(own, 1)[0]
    points = np.random.default_rng(0).dirichlet(np.ones(3), 12) @ corners[:3]
    normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    trace = {"covariant": np.cross(np.eye(3), normal), "contravariant": normal, "identity": np.ones(1)}[own.mapping]

    def on_face(order):
        numbers = np.array(order)
        dofs = exported.entity_dofs[2][order.index(3)]
        return on_cell(exported, corners[numbers], numbers, points)[:, dofs] @ trace

    for order in [1, 0, 2, 3], [2, 3, 0, 1], [3, 1, 2, 0], [2, 1, 3, 0]:
        assert_close(on_face(order), on_face([0, 1, 2, 3]), 1e-9)


@pytest.mark.parametrize(("name", "cell"), CATALOGUE)
def test_each_element_is_exported_with_its_basis_or_refused_with_a_reason(name, cell):
    own = element(name, cell)
    reason = None
    if own.mapping == "covariant-contravariant":
        reason = "no covariant-contravariant mapping"
    elif not own.is_piola_image:
        reason = "depends on the cell"
    elif own.is_macro and name != "p1-iso-p2":
        reason = "only one split"
    if reason:
        with pytest.raises(us.Error, match=f"Basix cannot represent {name}.* on the {cell}: .*{reason}"):
            own.to_basix()
        return
    exported = own.to_basix()
    order = [4, 0, 1, 2, 3] if cell == "pyramid" else list(range(len(own.cell.reference_vertices)))
    corners = basix.geometry(exported.cell_type)[order]
    weights = np.random.default_rng(1).dirichlet(np.ones(len(order)), 30)
    expected = own.basis_on(corners, weights @ own.cell.reference_vertices, vertices=order).value()
    found = exported.tabulate(0, weights @ corners)[0].reshape(expected.shape)
    for dimension, entities in enumerate(basix.topology(exported.cell_type)):
        for vertices, dofs in zip(entities, exported.entity_dofs[dimension], strict=True):
            index = own.cell.entities(dimension).index(sorted(order.index(v) for v in vertices))
            assert np.allclose(found[:, dofs], expected[:, own.dofs_on(dimension, index)], rtol=1e-8, atol=1e-8)


def test_functionals_that_depend_on_the_order_of_the_vertices_are_refused():
    spec = """name = "lopsided"
cells = ["triangle"]
degree = { min = 1, max = 1 }
mapping = "identity"
space = "P(1)"
[[dofs]]
on = "edges"
moment = "u"
against = "span(1 + X[0])"
"""
    with pytest.raises(us.Error, match="order of the vertices"):
        us.Family(spec).element().to_basix()


def test_ffcx_compiles_a_form_with_an_element_that_basix_lacks(tmp_path):
    own = element("brezzi-douglas-fortin-marini", "triangle", 2)
    exported = own.to_basix()
    domain = ufl.Mesh(basix.ufl.element("Lagrange", "triangle", 1, shape=(2,)))
    space = ufl.FunctionSpace(domain, basix.ufl.wrap_element(exported))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    form = (ufl.div(u) * ufl.div(v) + 3 * ufl.inner(u, v)) * ufl.dx
    (compiled,), module, _ = ffcx.codegeneration.jit.compile_forms([form], cache_dir=tmp_path)

    corners = random_cells(own, 1)[0]
    matrix, padded, ffi = np.zeros((own.dofs, own.dofs)), np.pad(corners, ((0, 0), (0, 1))), module.ffi
    a, x = (ffi.cast("double *", array.ctypes.data) for array in (matrix, padded))
    compiled.form_integrals[0].tabulate_tensor_float64(a, ffi.NULL, ffi.NULL, x, ffi.NULL, ffi.NULL, ffi.NULL)
    # Basix lists the edges of a triangle the other way round.
    dofs = [*own.dofs_on(1, 2), *own.dofs_on(1, 1), *own.dofs_on(1, 0), *own.dofs_on(2, 0)]
    assert_close(matrix, own.cell_matrices({"div": 1, "value": 3}, corners)[np.ix_(dofs, dofs)])
