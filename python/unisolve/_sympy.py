"""The exact basis as SymPy's expressions."""

from fractions import Fraction
from typing import Any

import sympy

from ._native import ExactBasis, ExactFunction

COORDINATES = sympy.symbols("x y z")


def to_sympy(basis: ExactBasis) -> list[Any]:
    """One expression or matrix for each function."""
    conditions = [_inside(vertices.tolist()) for vertices in basis.subcells[:-1]] + [True]
    return [_function(function, basis.value_shape, conditions) for function in basis.functions]


def _function(function: ExactFunction, shape: tuple[int, ...], conditions: list[Any]) -> Any:
    on_subcells = [map(_sum, function.terms_on(subcell)) for subcell in range(len(conditions))]
    components = [
        pieces[0] if len(set(pieces)) == 1 else sympy.Piecewise(*zip(pieces, conditions, strict=True), evaluate=False)
        for pieces in zip(*on_subcells, strict=True)
    ]
    if not shape:
        return components[0]
    return sympy.ImmutableMatrix(shape[0], len(components) // shape[0], components)


def _sum(terms: list[tuple[list[int], str]]) -> Any:
    def term(exponents: list[int], fraction: str) -> Any:
        return sympy.Mul(sympy.Rational(fraction), *map(sympy.Pow, COORDINATES, exponents))

    return sympy.Add(*(term(*each) for each in terms))


def _inside(rounded: list[list[float]]) -> Any:
    """The condition that a point lies in a simplex, or in a box along the axes."""
    # Splits go through barycentres, whose denominators are small.
    vertices = sympy.Matrix([[Fraction(x).limit_denominator(1000) for x in vertex] for vertex in rounded])
    point = COORDINATES[: vertices.cols]
    if vertices.rows > vertices.cols + 1:
        sides = [(x >= min(vertices[:, axis]), x <= max(vertices[:, axis])) for axis, x in enumerate(point)]
        return sympy.And(*(bound for side in sides for bound in side))
    barycentric = vertices.row_join(sympy.ones(vertices.rows, 1)).T.inv() * sympy.Matrix([*point, 1])
    return sympy.And(*(weight >= 0 for weight in barycentric))
