"""Bases on the unit cells of Basix: ours, and those of Basix, Symfem and FIAT."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import basix
import numpy as np

from .common import unisolve

Array = np.ndarray
Entity = frozenset[tuple[int, ...]]


@dataclass
class Basis:
    """Each function's entity, by its vertices, and its values by function, point and component."""

    entities: list[Entity]
    tabulate: Callable[[Array], Array]


def entity(vertices: Iterable[Any]) -> Entity:
    return frozenset(tuple(round(float(x)) for x in vertex) for vertex in vertices)


def rank(*tables: Array) -> int:
    rows = np.concatenate([table.reshape(len(table), table[:1].size) for table in tables])
    sizes = np.linalg.norm(rows, axis=1)
    rows = (rows / np.maximum(sizes, 1e-300)[:, None])[sizes > 1e-9]
    return int(np.linalg.matrix_rank(rows, tol=1e-8)) if len(rows) else 0


def locate(subcells: list[Array], points: Array) -> Array:
    """The simplex or box that each point lies deepest in."""

    def depth(vertices: Array) -> Array:
        if len(vertices) > points.shape[1] + 1:
            return np.minimum(points - vertices.min(axis=0), vertices.max(axis=0) - points).min(axis=1)
        weights = np.linalg.solve((vertices[1:] - vertices[0]).T, (points - vertices[0]).T)
        return np.minimum(weights.min(axis=0), 1 - weights.sum(axis=0))

    return np.argmax([depth(vertices) for vertices in subcells], axis=0)


class OurBasis:
    """What `unisolve basis` prints, moved to the unit cell."""

    def __init__(self, name: str, cell: str, degree: int) -> None:
        self.data = unisolve("basis", name, "--cell", cell, "--degree", degree)
        self.low = self.data["vertices"][0][0]
        vertices = (np.array(self.data["vertices"]) - self.low) // (1 - self.low)
        self.entities = [entity(vertices[function["entity"]]) for function in self.data["basis"]]

    def tabulate(self, points: Array, along: int | None = None) -> Array:
        """The values, or their derivatives along one axis."""
        x = self.low + (1 - self.low) * points
        homes = locate([np.array(vertices) for vertices in self.data["subcells"]], x)

        def value(terms: list[dict[str, Any]]) -> Array:
            total = np.zeros(len(x))
            for term in terms:
                factor, powers = float(Fraction(term["coefficient"])), list(term["powers"])
                if along is not None:
                    factor *= powers[along] * (1 - self.low)
                    powers[along] = max(powers[along] - 1, 0)
                total += factor * np.prod(x**powers, axis=1)
            return total

        def function(entry: dict[str, Any]) -> Array:
            pieces = np.array(
                [[value(terms) for terms in piece] for piece in entry.get("pieces", [entry["components"]])]
            )
            return pieces[homes, :, np.arange(len(x))]

        return np.array([function(entry) for entry in self.data["basis"]])


def of_basix(family: str, cell_name: str, degree: int, discontinuous: bool = False) -> Basis:
    cell = basix.CellType[cell_name]
    variants: dict[str, Any] = {}
    if family in ("P", "iso"):
        variants["lagrange_variant"] = basix.LagrangeVariant.equispaced
    elif family in ("N1E", "N2E", "RT", "BDM", "serendipity"):
        variants["lagrange_variant"] = basix.LagrangeVariant.legendre
    if family in ("DPC", "serendipity") or (family in ("N2E", "BDM") and cell_name in ("quadrilateral", "hexahedron")):
        variants["dpc_variant"] = basix.DPCVariant.legendre
    element = basix.create_element(basix.ElementFamily[family], cell, degree, discontinuous=discontinuous, **variants)
    pairs = zip(itertools.chain(*basix.topology(cell)), itertools.chain(*element.entity_dofs), strict=True)
    geometry = np.asarray(basix.geometry(cell))
    homes = {dof: entity(geometry[vertices]) for vertices, dofs in pairs for dof in dofs}
    return Basis(
        [homes[dof] for dof in range(element.dim)],
        lambda points: np.asarray(element.tabulate(0, points))[0].transpose(1, 0, 2),
    )


def of_symfem(family: str, cell: str, degree: int, **options: Any) -> Basis:
    import symfem
    import sympy

    element: Any = symfem.create_element(cell, family, degree, **options)
    reference = element.reference
    variables = symfem.symbols.x[: reference.tdim]
    # Its own inverse is symbolic, and takes far longer.
    dual = np.linalg.inv(np.array(element.get_dual_matrix().evalf(), dtype=np.float64))

    def values(function: Any, points: Array) -> Array:
        if isinstance(function, symfem.piecewise_functions.PiecewiseFunction):
            homes = locate([np.array(vertices, dtype=float) for vertices in function.pieces], points)
            pieces = np.array([values(piece, points) for piece in function.pieces.values()])
            return pieces[homes, np.arange(len(points))]
        entries = sympy.lambdify(variables, sympy.flatten([function.as_sympy()]))(*points.T)
        return np.array([entry + np.zeros(len(points)) for entry in entries]).T

    def tabulate(points: Array) -> Array:
        return np.tensordot(dual, [values(function, points) for function in element.get_polynomial_basis()], 1)

    corners = [reference.sub_entities(dof.entity[0])[dof.entity[1]] for dof in element.dofs]
    return Basis([entity(reference.vertices[v] for v in own) for own in corners], tabulate)


def of_fiat(family: str, cell: str, degree: int, count: int | None = None, **options: Any) -> Basis:
    """FIAT appends the duals of an element's constraints to its basis; `count` leaves them out."""
    import FIAT

    simplex = FIAT.ufc_simplex(["interval", "triangle", "tetrahedron"].index(cell) + 1)
    element = getattr(FIAT, family)(simplex, degree, **options)
    homes = {
        dof: entity(simplex.get_vertices_of_subcomplex(simplex.get_topology()[dimension][index]))
        for dimension, entities in element.entity_dofs().items()
        for index, dofs in entities.items()
        for dof in dofs
    }

    def tabulate(points: Array) -> Array:
        values = element.tabulate(0, points)[(0,) * points.shape[1]][:count]
        return values.reshape(len(values), -1, len(points)).transpose(0, 2, 1)

    return Basis([homes[dof] for dof in sorted(homes)][:count], tabulate)
