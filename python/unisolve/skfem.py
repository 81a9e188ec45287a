"""Our elements in scikit-fem. `Element.to_skfem` makes one, and `grad_curl` joins `skfem.helpers`."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from skfem import refdom
from skfem.element import DiscreteField
from skfem.element import Element as BaseElement
from skfem.quadrature import get_quadrature

from ._affine import carried, entity_of
from ._errors import Error
from ._native import Basis, Element

__all__ = ["SkfemElement", "grad_curl"]

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]

# For each cell, scikit-fem's, and its number for each of our vertices.
REFERENCE_CELLS: dict[str, tuple[Any, list[int]]] = {
    "interval": (refdom.RefLine, [0, 1]),
    "triangle": (refdom.RefTri, [0, 1, 2]),
    "quadrilateral": (refdom.RefQuad, [0, 1, 3, 2]),
    "tetrahedron": (refdom.RefTet, [0, 1, 2, 3]),
    "hexahedron": (refdom.RefHex, [7, 4, 5, 1, 6, 2, 3, 0]),
    "prism": (refdom.RefWedge, [0, 1, 2, 3, 4, 5]),
}


def grad_curl(u: Any) -> Reals:
    """The gradient of the curl of a vector field: [i, j, ...] is ∂ⱼ (curl u)ᵢ in space, and [j, ...] in the plane."""
    if u.hess is None:
        raise Error("this field has no second derivatives\n  = help: ask for them by `to_skfem(derivatives=2)`")
    h = u.hess
    if len(h) == 2:
        return np.asarray(h[1, 0] - h[0, 1])
    return np.array([h[2, 1] - h[1, 2], h[0, 2] - h[2, 0], h[1, 0] - h[0, 1]])


class SkfemElement(BaseElement):
    """A scikit-fem element whose basis unisolve computes on each physical cell, so that it need be no Piola image.

    Its fields have `grad`, with `derivatives=2` also `hess`, and those of a vector `curl` and `div`. Its degrees of
    freedom are named after their entities: "vertex0", "edge0", "edge1", "face0", "cell0" and so on. Most are moments,
    not values at `doflocs`.
    """

    def __init__(self, element: Element, derivatives: int | None = None) -> None:
        cell = element.cell
        if str(cell) not in REFERENCE_CELLS:
            raise Error(f"scikit-fem has no {cell}")
        if derivatives is None:
            derivatives = 1 if element.is_piola_image and not element.functionals(0).orders.any() else 2
        if derivatives not in (0, 1, 2):
            raise Error(f"`derivatives` must be 0, 1 or 2, not {derivatives}")
        self.element = element
        self.refdom, self._vertex_order = REFERENCE_CELLS[str(cell)]
        self.maxdeg = element.polynomial_degree
        self._operators = self._fields(derivatives)
        # scikit-fem asks for one function at a time. This is what it asked for last, with all of the functions.
        self._latest: tuple[Any, Reals, Integers, dict[str, Reals]] | None = None

        counts = [self._count(dimension) for dimension in range(cell.dimension + 1)]
        self.nodal_dofs, self.interior_dofs = counts[0], counts[-1]
        self.facet_dofs = counts[-2] if cell.dimension > 1 else 0
        self.edge_dofs = counts[1] if cell.dimension > 2 else 0
        kinds = [
            ("vertex", self.nodal_dofs),
            ("face" if cell.dimension == 3 else "edge", self.facet_dofs),
            ("edge", self.edge_dofs),
            ("cell", self.interior_dofs),
        ]
        self.dofnames = [f"{kind}{k}" for kind, count in kinds for k in range(count)]
        centres = [(self.refdom.p[:, vertices].mean(axis=1), counts[d]) for d, vertices in self._entities()]
        self.doflocs = np.array([centre for centre, count in centres for _ in range(count)])

    def quadrature(self, degree: int) -> tuple[Reals, Reals]:
        """A rule for the `quadrature` of a `skfem.Basis` that goes subcell by subcell, as a macro element needs."""
        points, weights = self.element.quadrature(degree)
        theirs = carried(points, self.element.cell.reference_vertices, self.refdom.p.T[self._vertex_order])
        return theirs.T, weights * get_quadrature(self.refdom, 2)[1].sum() / weights.sum()

    def gbasis(self, mapping: Any, X: Reals, i: int, tind: Any = None) -> tuple[DiscreteField]:
        """Function `i` on the cells `tind`, at the points X[coordinate, point] or X[coordinate, cell, point]."""
        if not 0 <= i < self.element.dofs:
            self._index_error()
        cells = np.arange(mapping.mesh.nelements) if tind is None else np.array(tind)
        latest = self._latest
        if not (latest and latest[0] is mapping and np.array_equal(latest[1], X) and np.array_equal(latest[2], cells)):
            self._warn_of_rule(X)
            self._latest = latest = (mapping, X.copy(), cells, self._tabulate(mapping, X, cells))
        return (DiscreteField(**{field: values[i] for field, values in latest[3].items()}),)

    def _fields(self, derivatives: int) -> dict[str, str]:
        """Our operator for each attribute of a `DiscreteField`."""
        fields = dict(list({"value": "value", "grad": "grad", "hess": "hessian"}.items())[: derivatives + 1])
        d = self.element.cell.dimension
        if derivatives > 0 and d > 1 and self.element.value_shape in [(d,), (d, d)]:
            fields["div"] = "div"
        if derivatives > 0 and d > 1 and self.element.value_shape == (d,):
            fields["curl"] = "curl"
        return fields

    def _count(self, dimension: int) -> int:
        entities = range(len(self.element.cell.entities(dimension)))
        counts = {len(self.element.dofs_on(dimension, index)) for index in entities}
        if len(counts) > 1:
            raise Error(f"scikit-fem needs as many degrees of freedom on each face, which {self.element} has not")
        return counts.pop()

    def _entities(self) -> Iterator[tuple[int, list[int]]]:
        """The dimension and the vertices of scikit-fem's entities, in the order of its degrees of freedom."""
        d = self.element.cell.dimension
        vertices = list(range(self.refdom.nnodes))
        yield from ((0, [vertex]) for vertex in vertices)
        yield from ((1, edge) for edge in self.refdom.edges or [])
        yield from ((d - 1, sorted(set(facet))) for facet in self.refdom.facets if d > 1)
        yield d, vertices

    def _warn_of_rule(self, X: Reals) -> None:
        if not self.element.is_macro or X.ndim > 2:
            return
        try:
            usual = get_quadrature(self.refdom, 2 * self.maxdeg)[0]
        except NotImplementedError:
            return
        if np.array_equal(X, usual):
            advice = "give the basis `quadrature=element.quadrature(degree)`"
            warnings.warn(
                f"{self.element} is a macro element, which this rule is not exact for; {advice}", stacklevel=2
            )

    def _tabulate(self, mapping: Any, X: Reals, cells: Integers) -> dict[str, Reals]:
        """Each field as [function, *value, cell, point]."""
        cell = self.element.cell
        numbers = mapping.mesh.t.T[cells]
        # Neighbouring simplices agree if each lists its vertices in ascending order.
        orders = np.argsort(numbers, axis=1) if cell.is_simplex else np.tile(self._vertex_order, (len(cells), 1))
        points = np.moveaxis(X if X.ndim == 2 else np.broadcast_to(X, (len(X), len(cells), X.shape[2])), 0, -1)

        fields: dict[str, Reals] = {}
        for order in np.unique(orders, axis=0).tolist() or [self._vertex_order]:
            alike = np.flatnonzero((orders == order).all(axis=1))
            basis = self._basis(mapping, cells[alike], order, points if X.ndim == 2 else points[alike])
            dofs = [
                dof
                for d, vertices in self._entities()
                for dof in self.element.dofs_on(d, entity_of(cell, d, [order.index(v) for v in vertices]))
            ]
            for field, operator in self._operators.items():
                values = np.moveaxis(basis.apply(operator), (0, 1), (-2, -1))
                if field not in fields:
                    fields[field] = np.empty((*values.shape[:-2], len(cells), values.shape[-1]))
                fields[field][..., alike, :] = values[dofs]
        return fields

    def _basis(self, mapping: Any, cells: Integers, order: list[int], points: Reals) -> Basis:
        """Our basis on cells whose corners are scikit-fem's in the given order."""
        mesh, cell = mapping.mesh, self.element.cell
        theirs, ours = self.refdom.p.T[order], cell.reference_vertices
        degree = 1 if len(mesh.elem.doflocs) == len(ours) else 2
        nodes = mapping.F(carried(cell.reference_nodes(degree), ours, theirs).T, tind=cells).transpose(1, 2, 0)
        if self.element.needs_axis_parallel_cells:
            edges = np.abs(nodes[:, [2**axis for axis in range(cell.dimension)]] - nodes[:, :1])
            if np.any(edges.sum(axis=2) > (1 + 1e-8) * edges.max(axis=2)):
                raise Error(f"{self.element} needs boxes whose edges lie along the axes")
        vertices = mesh.t.T[cells][:, order]
        return self.element.basis_on(nodes, carried(points, theirs, ours), degree=degree, vertices=vertices)
