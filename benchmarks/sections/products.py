"""Products with no matrix against our own sparse ones, and the solves that use them."""

from functools import partial
from pathlib import Path
from typing import Any

from .common import SCRATCH, figure, in_turn, median, nanoseconds, ours, ratio, row, table, unisolve
from .curved import write_mesh


def compare(label: str, degree: int, mesh: int | Path) -> None:
    sparse, free = in_turn(
        *(partial(ours, "product", degree, kind, mesh) for kind in ("sparse", "matrix-free")), rounds=3
    )
    times = [nanoseconds(sparse), nanoseconds(free), figure(ratio(sparse, free))]
    memory = [figure(median(sparse, "memory")), figure(median(free, "memory")), figure(ratio(sparse, free, "memory"))]
    row(label, f"{free[0]['dofs']:,}", *times, *memory)


def poisson(n: int) -> dict[str, Any]:
    path = SCRATCH / "poisson.toml"
    path.write_text(
        f'equation = "weak-form"\nmesh = {{ shape = "cube", cell = "hexahedron", n = {n} }}\nfields.u = "lagrange(4)"\n'
        'forms.bilinear = "dot(grad(u), grad(v))"\nexact.u = "sin(9 * x * y) * exp(z)"\n[[boundary]]\nu = "u_exact"\n'
    )
    return unisolve("solve", path)["runs"][0]


def run() -> None:
    headings = ["Sparse, ns", "Matrix-free", "Ratio", "Sparse, bytes", "Matrix-free", "Ratio"]
    table("A product with the Laplacian, for each DOF", "Hexahedra", "DOFs", *headings)
    compare("Q2, affine", 2, 40)
    compare("Q4, affine", 4, 20)
    compare("Q4, trilinear", 4, write_mesh("hexahedron", 20))
    table(
        "Poisson of degree 4 on hexahedra", "DOFs", "Method", "Iterations", "Seconds", "Peak memory, GB", "Error in L²"
    )
    for n in (20, 78):
        result = poisson(n)
        (solve,) = result["solves"]
        costs = map(figure, [sum(result["seconds"].values()), result["peak_memory"] / 1e9])
        row(f"{result['dofs']:,}", solve["method"], solve["iterations"], *costs, f"{result['errors']['l2']:.1e}")
