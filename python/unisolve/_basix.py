"""An element as a Basix custom element.

Basix describes an element on its own reference cell, by coefficients in an orthonormal set of polynomials and by
weights at points. We place our element on that cell as on any other, and read off both.
"""

from typing import Any, NoReturn

import basix
import numpy as np
from numpy.typing import NDArray

from ._affine import carried, entity_of
from ._errors import Error
from ._native import Basis, Element, Functionals

Reals = NDArray[np.float64]

# What is below this share of the numbers beside it is rounding.
TOLERANCE = 1e-9

# For each mapping, Basix's name, and the space that the element lies in if a trace is continuous.
MAPPINGS = {
    "identity": ("identity", "value", "H1"),
    "l2": ("L2Piola", "value", "L2"),
    "covariant": ("covariantPiola", "tangential", "HCurl"),
    "contravariant": ("contravariantPiola", "normal", "HDiv"),
    "double-covariant": ("doubleCovariantPiola", "tt", "HEin"),
    "double-contravariant": ("doubleContravariantPiola", "nn", "HDivDiv"),
}


def to_basix(element: Element) -> basix.finite_element.FiniteElement:
    """See `Element.to_basix`."""
    placed = _Placed(element)
    if element.mapping not in MAPPINGS:
        placed.refuse(f"it has no {element.mapping} mapping")
    if not element.is_piola_image:
        placed.refuse("it takes one reference basis to every cell by a Piola map, but this basis depends on the cell")
    if element.needs_axis_parallel_cells:
        placed.refuse("its elements serve any cell, but this one only boxes along the axes")

    degree, coefficients = placed.span()
    placed.check_symmetry(degree)
    points, weights = placed.interpolation(degree)
    mapping, trace, space = MAPPINGS[element.mapping]
    is_conforming = element.is_continuous(trace if element.cell.dimension > 1 else "value")
    return basix.create_custom_element(
        cell_type=placed.cell,
        value_shape=element.value_shape,
        wcoeffs=coefficients,
        x=points,
        M=weights,
        interpolation_nderivs=0,
        map_type=basix.MapType[mapping],
        sobolev_space=basix.SobolevSpace[space if is_conforming else "L2"],
        discontinuous=len(element.dofs_on(element.cell.dimension, 0)) == element.dofs,
        embedded_subdegree=placed.full_degree(degree, coefficients),
        embedded_superdegree=degree,
        poly_type=placed.polyset,
    )


def _is_close(found: Reals, expected: Reals) -> bool:
    return bool(np.abs(found - expected).max() <= TOLERANCE * np.abs(expected).max())


class _Placed:
    """An element on Basix's reference cell."""

    def __init__(self, element: Element) -> None:
        self.element = element
        self.cell = basix.CellType[str(element.cell)]
        self.polyset = basix.PolysetType.macroedge if element.is_macro else basix.PolysetType.standard
        count = len(element.cell.reference_vertices)
        # Basix's number for each of our vertices. Its pyramid has the apex last.
        self.vertices = [4, 0, 1, 2, 3] if element.cell == "pyramid" else list(range(count))
        self.corners = np.asarray(basix.geometry(self.cell), dtype=float)[self.vertices]

    def refuse(self, reason: str) -> NoReturn:
        raise Error(
            f"Basix cannot represent {self.element} on the {self.element.cell}: {reason}\n"
            "  = help: `to_skfem` and `unisolve basis --format c` take more elements"
        )

    def basis(self, points: Reals) -> Basis:
        ours = carried(points, self.corners, self.element.cell.reference_vertices)
        return self.element.basis_on(self.corners, ours, vertices=self.vertices)

    def values(self, points: Reals) -> Reals:
        """The values[function, component, point]."""
        return self.basis(points).value().reshape(len(points), self.element.dofs, -1).transpose(1, 2, 0)

    def polynomials(self, degree: int, points: Reals, order: int = 0) -> Reals:
        """Basix's orthonormal set, as [derivative, polynomial, point]."""
        points = np.ascontiguousarray(points)
        return np.asarray(basix.polynomials.tabulate_polynomial_set(self.cell, self.polyset, degree, order, points))

    def rule(self, degree: int, cell: Any) -> tuple[Reals, Reals]:
        points, weights = basix.make_quadrature(cell, degree, polyset_type=self.polyset)
        return np.asarray(points, dtype=float), np.asarray(weights, dtype=float)

    def span(self) -> tuple[int, Reals]:
        """The least degree of a set that holds the space, and a row of coefficients in it for each function."""
        element = self.element
        anywhere = np.random.default_rng(0).dirichlet(np.ones(len(self.corners)), 200) @ self.corners
        expected = self.values(anywhere)
        for degree in range(element.polynomial_degree + 2):
            try:
                trial = self.polynomials(degree, anywhere)[0]
            except RuntimeError:
                # Its sets on split simplices end at a low degree.
                break
            if len(trial) * expected.shape[1] < element.dofs:
                continue
            points, weights = self.rule(2 * degree, self.cell)
            coefficients = self.values(points) @ (self.polynomials(degree, points)[0] * weights).T
            if _is_close(coefficients @ trial, expected):
                return degree, np.ascontiguousarray(coefficients.reshape(element.dofs, -1))
        if element.is_macro:
            self.refuse("it has only one split, which halves every edge, and its functions on that do not hold these")
        self.refuse("its sets of functions on this cell do not hold this space")

    def full_degree(self, degree: int, coefficients: Reals) -> int:
        """The highest degree of a Lagrange space that each component contains, or -1."""
        points, weights = self.rule(2 * degree, self.cell)
        weighted = self.polynomials(degree, points)[0] * weights
        span = np.linalg.qr(coefficients.T)[0]
        copies = np.eye(coefficients.shape[1] // len(weighted))
        for lower in range(degree + 1):
            lagrange = basix.create_element(
                basix.ElementFamily.P, self.cell, lower, basix.LagrangeVariant.equispaced, discontinuous=True
            )
            wanted = np.kron(copies, (weighted @ np.asarray(lagrange.tabulate(0, points), dtype=float)[0, :, :, 0]).T)
            if not _is_close(wanted @ span @ span.T, wanted):
                return lower - 1
        return degree

    def applied(self, functionals: Functionals) -> Reals:
        """The matrix of some functionals (rows) on the basis (columns)."""
        matrix = np.zeros((self.element.dofs, self.element.dofs))
        for orders in np.unique(functionals.orders, axis=0):
            is_taken = (functionals.orders == orders).all(axis=1)
            values = self.basis(functionals.points[is_taken]).partial(*orders)
            values = values.reshape(len(values), self.element.dofs, -1)
            matrix += np.tensordot(functionals.weights[:, is_taken], values, axes=([1, 2], [0, 2]))
        return matrix

    def check_symmetry(self, degree: int) -> None:
        """Basix turns edges and faces, and needs their functionals to recombine. We ask that only of other cells."""
        element, cell = self.element, self.element.cell
        if not cell.is_simplex:
            return
        # A swap and a cycle make up every order of the vertices.
        for order in [1, 0, *self.vertices[2:]], [*self.vertices[1:], 0]:
            matrix = self.applied(element.functionals(degree, corners=self.corners[order]))
            for dimension in range(cell.dimension):
                for index, vertices in enumerate(cell.entities(dimension)):
                    rows = matrix[element.dofs_on(dimension, index)]
                    own = element.dofs_on(dimension, entity_of(cell, dimension, [order[v] for v in vertices]))
                    if own and np.abs(np.delete(rows, own, axis=1)).max() > 1e-7 * np.abs(rows).max():
                        self.refuse(
                            "it turns edges and faces, but these functionals depend on the order of the vertices"
                        )

    def interpolation(self, degree: int) -> tuple[list[list[Any]], list[list[Any]]]:
        """For each of Basix's entities, the points[point, coordinate] and weights[function, component, point, 1]."""
        functionals = self.element.functionals(degree, corners=self.corners, vertices=self.vertices)
        points: list[list[Any]] = []
        weights: list[list[Any]] = []
        for dimension, entities in enumerate(basix.topology(self.cell)):
            points.append([])
            weights.append([])
            for index, vertices in enumerate(entities):
                own = entity_of(self.element.cell, dimension, [self.vertices.index(v) for v in vertices])
                rows = functionals.weights[self.element.dofs_on(dimension, own)].transpose(0, 2, 1)
                is_used = rows.any(axis=(0, 1))
                x, rows, orders = functionals.points[is_used], rows[..., is_used], functionals.orders[is_used]
                if orders.any():
                    x, rows = self.without_derivatives(degree, (dimension, index), x, rows, orders)
                points[-1].append(np.ascontiguousarray(x))
                weights[-1].append(np.ascontiguousarray(rows[..., None]))
        return points, weights

    def without_derivatives(
        self, degree: int, entity: tuple[int, int], points: Reals, weights: Reals, orders: NDArray[np.int64]
    ) -> tuple[Reals, Reals]:
        """Points on an entity, and weights for values there that give the same on all of the orthonormal set.

        DOLFINx interpolates only by values.
        """
        derivatives = [basix.index(*each) for each in orders.tolist()]
        tabulated = self.polynomials(degree, points, int(orders.sum(axis=1).max()))
        moments = weights @ tabulated[derivatives, :, np.arange(len(points))]

        dimension, index = entity
        x = vertices = np.asarray(basix.geometry(self.cell), dtype=float)[basix.topology(self.cell)[dimension][index]]
        if dimension > 0:
            shape = basix.cell.subentity_types(self.cell)[dimension][index]
            x = carried(self.rule(2 * degree, shape)[0], np.asarray(basix.geometry(shape), dtype=float), vertices)
        values = self.polynomials(degree, x)[0]
        equivalent = moments @ np.linalg.pinv(values.T, rcond=1e-10)
        if not _is_close(equivalent @ values.T, moments):
            self.refuse("it cannot make neighbours agree on derivatives across an edge or a face")
        return x, equivalent
