"""Compares the classical elements with those of Basix and Symfem: DOFs by entity, span, and traces."""
import itertools
from dataclasses import dataclass
from fractions import Fraction
from typing import Callable

import basix
import numpy as np
import symfem
import sympy

from .common import row, table, unisolve

SIMPLICES, BOXES = ["triangle", "tetrahedron"], ["quadrilateral", "hexahedron"]
# Our name, the cells and degrees, the continuous trace, Basix's family, and Symfem's with the offset of its degree.
FAMILIES = [
    ("lagrange", ["interval", *SIMPLICES], [1, 2, 3], "value", "P", ("P", 0)),
    ("lagrange", BOXES, [1, 2], "value", "P", ("Q", 0)),
    ("discontinuous", ["interval", *SIMPLICES, *BOXES], [0, 1, 2], None, "P", None),
    ("discontinuous-total", BOXES, [0, 1, 2], None, "DPC", None),
    ("serendipity", BOXES, [1, 2, 3], "value", "serendipity", ("S", 0)),
    ("crouzeix-raviart", SIMPLICES, [1], None, "CR", ("CR", 0)),
    ("nedelec", SIMPLICES, [1, 2], "tangential", "N1E", ("N1curl", -1)),
    ("nedelec", BOXES, [1, 2], "tangential", "N1E", ("Qcurl", -1)),
    ("nedelec-second-kind", SIMPLICES, [1, 2], "tangential", "N2E", ("N2curl", 0)),
    ("raviart-thomas", SIMPLICES, [1, 2], "normal", "RT", ("N1div", -1)),
    ("raviart-thomas", BOXES, [1, 2], "normal", "RT", ("Qdiv", -1)),
    ("brezzi-douglas-marini", SIMPLICES, [1, 2], "normal", "BDM", ("N2div", 0)),
    ("hermite", ["triangle"], [3], "value", "Hermite", ("Hermite", 0)),
    ("morley", ["triangle"], [2], None, None, ("Morley", 0)),
    ("argyris", ["triangle"], [5], "value", None, ("Argyris", 0)),
    ("bell", ["triangle"], [5], "value", None, ("Bell", -1)),
    ("mardal-tai-winther", ["triangle"], [3], "normal", None, ("MTW", -2)),
]


@dataclass
class Basis:
    """`entities` has each function's entity as its vertices on the unit cell; `tabulate` goes by function, point, component."""

    entities: list
    tabulate: Callable


def entity(vertices):
    return frozenset(tuple(map(int, vertex)) for vertex in vertices)


def our_basis(name, cell, degree):
    data = unisolve("basis", name, "--cell", cell, "--degree", degree)
    low = data["vertices"][0][0]

    def tabulate(points):
        x = low + (1 - low) * points
        value = lambda terms: sum((float(Fraction(t["coefficient"])) * np.prod(x ** t["powers"], axis=1) for t in terms), np.zeros(len(x)))
        return np.array([[value(terms) for terms in function["components"]] for function in data["basis"]]).transpose(0, 2, 1)

    vertices = (np.array(data["vertices"]) - low) // (1 - low)
    return Basis([entity(vertices[function["entity"]]) for function in data["basis"]], tabulate)


def basix_basis(family, cell, degree, discontinuous):
    cell, variants = basix.CellType[cell], {}
    if family not in ("CR", "Hermite"):
        variants["lagrange_variant"] = basix.LagrangeVariant["equispaced" if family == "P" else "legendre"]
    if family in ("DPC", "serendipity"):
        variants = {"dpc_variant": basix.DPCVariant.legendre, **({} if family == "DPC" else variants)}
    element = basix.create_element(basix.ElementFamily[family], cell, degree, discontinuous=discontinuous, **variants)
    pairs = zip(itertools.chain(*basix.topology(cell)), itertools.chain(*element.entity_dofs))
    homes = {dof: entity(basix.geometry(cell)[vertices]) for vertices, dofs in pairs for dof in dofs}
    return Basis([homes[dof] for dof in range(element.dim)], lambda points: element.tabulate(0, points)[0].transpose(1, 0, 2))


def symfem_basis(family, cell, degree):
    element = symfem.create_element(cell, family, degree)
    reference, variables = element.reference, symfem.symbols.x[: element.reference.tdim]
    functions = [sympy.lambdify(variables, f.as_sympy()) for f in element.get_basis_functions()]
    homes = [entity(reference.vertices[v] for v in reference.sub_entities(dof.entity[0])[dof.entity[1]]) for dof in element.dofs]
    return Basis(homes, lambda points: np.array([[np.ravel(f(*point)) for point in points] for f in functions], dtype=float))


def rank(*tables):
    rows = np.concatenate([values.reshape(len(values), -1) for values in tables])
    return int(np.linalg.matrix_rank(rows, tol=1e-9 * max(1, abs(rows).max())))


def differences(cell, trace, own, theirs):
    """What differs. On each facet, the traces of its functions must span one space, and those of all others vanish."""
    rng, vertices = np.random.default_rng(1), basix.geometry(basix.CellType[cell])
    inside = lambda corners: rng.dirichlet([0.5] * len(corners), 300) @ corners
    if sorted(map(sorted, own.entities)) != sorted(map(sorted, theirs.entities)):
        return ["DOFs by entity"]
    points = inside(vertices)
    found = [] if rank(own.tabulate(points), theirs.tabulate(points)) == rank(own.tabulate(points)) == len(own.entities) else ["span"]
    for corners in (vertices[facet] for facet in basix.topology(basix.CellType[cell])[-2] if trace):
        points, axes = inside(corners), np.linalg.svd(corners - corners[0])[2]
        projection = {"value": np.eye(1), "tangential": axes[:-1].T, "normal": axes[-1:].T}[trace]
        values = [basis.tabulate(points) @ projection for basis in (own, theirs)]
        on_facet = [np.array([home <= entity(corners) for home in basis.entities]) for basis in (own, theirs)]
        traces = [v[mask] for v, mask in zip(values, on_facet)]
        if not rank(*traces) == rank(traces[0]) == rank(traces[1]) or abs(values[0][~on_facet[0]]).max() > 1e-9:
            found.append("traces")
    return found


def run():
    table(f"The classics against Basix {basix.__version__} and Symfem {symfem.__version__}", "Family", "Cells", "Degrees", "Basix", "Symfem")
    failed = False
    for name, cells, degrees, trace, in_basix, in_symfem in FAMILIES:
        peers = [
            in_basix and (lambda cell, k: basix_basis(in_basix, cell, k, name.startswith("discontinuous"))),
            in_symfem and (lambda cell, k: symfem_basis(in_symfem[0], cell, k + in_symfem[1])),
        ]
        verdicts = []
        for peer in peers:
            cases = itertools.product(cells, degrees) if peer else []
            found = {f"{what} on the {cell} at degree {k}" for cell, k in cases for what in differences(cell, trace, our_basis(name, cell, k), peer(cell, k))}
            verdicts.append("; ".join(sorted(found)) or ("same" if peer else ""))
            failed |= bool(found)
        row(f"`{name}`", ", ".join(cells), ", ".join(map(str, degrees)), *verdicts)
    if failed:
        raise SystemExit("some elements differ")
