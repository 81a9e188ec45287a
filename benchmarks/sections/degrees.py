"""How long elements of high degree take to derive, and how well they then interpolate their own space."""

import statistics

from .common import figure, ours, row, table

ELEMENTS = [
    ("lagrange", "triangle", 15),
    ("lagrange", "hexahedron", 15),
    ("lagrange", "tetrahedron", 10),
    ("nedelec", "tetrahedron", 8),
    ("gauss-lobatto", "hexahedron", 15),
]


def run() -> None:
    table("High degrees", "Element", "DOFs", "Seconds to derive", "Error of interpolation")
    for name, cell, degree in ELEMENTS:
        results = [ours("derive", name, cell, degree) for _ in range(3)]
        seconds = statistics.median(result["seconds"] for result in results)
        row(f"`{name}`({degree}), {cell}", results[0]["dofs"], figure(seconds), f"{results[0]['error']:.0e}")
