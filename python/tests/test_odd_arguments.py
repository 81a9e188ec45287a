"""No argument does more than raise an exception. Each call is sound but for one argument at a time."""

import numpy as np
import pytest
import scipy.sparse
import unisolve as us
from support import element

ODD = [
    *[None, True, 0, 1, 3, -1, 2**40, 2**63, 2**64 - 1, 2**70, 0.5, np.nan, np.inf, 1e308, 1j, b"$", object()],
    *["", "u", "(" * 5000, "-" * 10**6 + "1", "\0", "\ud800", "point", "pyramid", "hessian", "u * v * dS", "1e308^2"],
    *[[], [[]], [0], [2**63], [2**40], [-1], [[0, 1, 9]], [[0, 0, 0]], [[0.0, np.nan]], [[1], [2, 3]], [0, 0]],
    *[{}, {"value": np.inf}, {1: {}}, lambda *_: None, lambda x: x, lambda x: 0 * x[0], lambda x: x[..., :1]],
    *[np.zeros(shape) for shape in [(), 0, 4, (0, 2), (2, 0), (3, 2), (1, 3, 2), (0, 3, 2), (1, 0, 2), (1,) * 32]],
    *[np.eye(3, 2) * scale for scale in (1e300, 1e150, 1e-150, 1e-300)],
    *[np.full(4, 1e308), np.full((4, 4), np.nan), np.ones((4, 4)), np.eye(4) * 1e-320, np.eye(4) * 1j],
    *[scipy.sparse.csr_array(shape) for shape in [(0, 0), (4, 4), (1, 2**33)]],
    *[element("huang"), us.Shape.Interval.mesh("interval", 1)],
    us.Space(us.Shape.Cube.mesh("prism", 1), element("nedelec", "prism")),
]

OWN = element("lagrange", "triangle", 1)
PLATE = element("morley")
CORNERS = np.eye(3, 2)
MESH = us.Shape.Square.mesh("triangle", 1)
SPACE = us.Space(MESH, OWN)
FORMS = us.Forms().field("u", "v", SPACE)
FREE = us.Constraints.none(SPACE)
PROBLEM = us.Problem.weak_form("u * v").field("u", "v", OWN).linear("v")
SOLUTION = PROBLEM.solve(MESH)


def solved(method):
    return lambda *arguments: getattr(PROBLEM.copy(), method)(*arguments).solve(MESH)


def built(method):
    return lambda *given: getattr(us.MeshBuilder(CORNERS).add_cells("triangle", [[0, 1, 2]]), method)(*given).build()


CALLS = {
    "Family": (us.Family, "huang"),
    "parse": (us.Family.parse, OWN.family.spec_text, "name"),
    **{name: (getattr(OWN.family, name), "triangle", 1) for name in ["element", "check", "exact_basis", "c_header"]},
    "degrees_on": (OWN.family.degrees_on, "triangle"),
    "terms_on": (OWN.family.exact_basis().functions[0].terms_on, 0),
    "entities": (OWN.cell.entities, 1),
    "reference_nodes": (OWN.cell.reference_nodes, 2),
    "dofs_on": (OWN.dofs_on, 0, 0),
    "quadrature": (OWN.quadrature, 2),
    "tabulate": (OWN.tabulate, [[0, 0]], 1),
    "basis_on": (lambda c, p, k, v: PLATE.basis_on(c, p, degree=k, vertices=v).hessian(), CORNERS, [[0, 0]], 1, None),
    "partial": (OWN.basis_on(CORNERS, [[0, 0]]).partial, 1, 1, 0),
    "cell_matrices": (lambda o, c, k: OWN.cell_matrices(o, c, degree=k), "grad", CORNERS, 1),
    "functionals": (lambda k, c, v: PLATE.functionals(k, corners=c, vertices=v).weights, 2, CORNERS, [0, 1, 2]),
    "Mesh": (us.Mesh, "triangle", CORNERS, [[0, 1, 2]]),
    "read": (us.Mesh.read, "written"),
    "add_region": (built("add_region"), 1, "a", [0]),
    "add_facet_group": (built("add_facet_group"), 1, "a", [[0, 1]]),
    "mesh": (us.Shape.Square.mesh, "triangle", 1),
    "refine_uniformly": (MESH.refine_uniformly, 1),
    "bisect": (MESH.bisect, [0]),
    "periodic_along": (us.Shape.Square.mesh("triangle", 3).periodic_along, [0]),
    "mapped": (MESH.mapped, 2, lambda x: 2 * x),
    **{name: (getattr(MESH.topology, name), 1) for name in ["count", "vertices", "cell_entities"]},
    "Space": (us.Space, MESH, OWN),
    "discrete_grad": (SPACE.discrete_grad, us.Space(MESH, element("nedelec", "triangle"))),
    "Function": (lambda *given: us.Function(*given).integrate("u^2"), SPACE, np.ones(4)),
    "on_cell": (SOLUTION.field("u").on_cell, 0),
    "interpolate": (lambda *given: us.Function.interpolate(*given).coefficients, SPACE, "x"),
    "field": (lambda *given: FORMS.copy().field(*given).matrix("u * q"), "p", "q", SPACE),
    "block": (FORMS.block, "u * v", "v", "u"),
    "vector": (FORMS.vector, "v"),
    "matvec": (FORMS.matrix_free("u * v").matvec, np.ones(4)),
    "Assembler": (lambda *given: us.Assembler(*given).matrix.data, SPACE, "u * v"),
    "Constraints": (lambda s, g, f, d: us.Constraints.on(s, us.Boundary.on(g).value(f, d)).lift, SPACE, "left", "u", 1),
    "expand": (FREE.expand, np.ones(4)),
    "reduce_matrix": (FREE.reduce_matrix, np.eye(4)),
    "reduce_load": (FREE.reduce_load, np.ones(4), np.eye(4)),
    "direct": (us.Solver.direct().solve, np.eye(4), np.ones(4)),
    "iterative": (us.Solver.iterative().solve, np.eye(4), np.ones(4)),
    "prepare_in": (us.Solver.iterative().prepare_in, np.eye(4), FREE),
    "Solver": (lambda t, n: solved("solver")(us.Solver.iterative(tolerance=t, max_iterations=n)), 1e-6, 9),
    "Time": (lambda end, start: solved("time")(us.Time(end, 2, start=start)), 1, 0),
    "eigen": (lambda *given: us.Problem.eigen(*given).field("u", "v", OWN).solve(MESH), "x * u * v", "u * v", 1),
    "maxwell": (lambda e, n: us.Problem.maxwell_eigen(e, n).solve(MESH), element("nedelec", "triangle", 2), 1),
    "exact": (solved("exact"), "u", "x"),
    "linear": (solved("linear"), "v"),
    "solve_and_watch": (PROBLEM.solve_and_watch, MESH, lambda _: None),
    "Adapt": (lambda t, e, k: PROBLEM.adapt(MESH, us.Adapt(9, tolerance=t, estimator=e, targets=k)), 0, "h", None),
    "bulk": (us.Marking.bulk, [1, 2], 0.5),
    "evaluate": (SOLUTION.evaluate, "u", [[0.5, 0.5]] * 40),
    "evaluate_in": (SOLUTION.evaluate_in, "u", [0], [[0, 0]]),
    "indicators": (SOLUTION.indicators, "u"),
    "write_vtu": (SOLUTION.write_vtu, "a.vtu"),
    "on_shape": (lambda *given: us.Study.on_shape(PROBLEM, *given).solve(), "square", "triangle", [1]),
    "on_mesh": (lambda *given: us.Study.on_mesh(PROBLEM, *given).solve(), MESH, [0]),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CALLS)
def test_an_odd_argument_gives_a_finite_result_or_an_exception(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MESH.write_gmsh("written")
    call, *sound = CALLS[name]
    call(*sound)
    for position in range(len(sound)):
        for odd in ODD:
            try:
                result = call(*sound[:position], odd, *sound[position + 1 :])
            except (us.Error, TypeError, ValueError, OverflowError) as error:
                assert "a fault in unisolve itself" not in str(error), (position, odd)
            else:
                assert not isinstance(result, np.ndarray | float) or np.isfinite(result).all(), (position, odd)
