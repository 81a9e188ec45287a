"""Assembly from Python, against scikit-fem and against the same calls from Rust."""

import json
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import skfem
from skfem.helpers import curl, dot, grad

from .common import (
    ROOT,
    THREADS,
    figure,
    in_turn,
    jiggled_cube,
    median,
    nanoseconds,
    ours,
    ratio,
    row,
    table,
    write_gmsh,
)
from .fields import SCALAR, VECTOR, evaluate

# Two sides that differ by a few per cent need more rounds than others.
ROUNDS = 31


def from_python(*task: object) -> dict[str, float]:
    """Like the Rust side, it gets a new process, and so new memory, in each round."""
    command = [sys.executable, str(Path(__file__).parents[1] / "from_python.py"), *map(str, task)]
    environment = {**os.environ, "RAYON_NUM_THREADS": str(THREADS)}
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout)


def peer(dofs: Any, form: Any, text: str) -> dict[str, float]:
    """From a numbering to the matrix, as on our side. `tabulated` leaves out the geometry and the basis on each cell."""
    mesh, element = dofs.topo, dofs.element
    start = time.perf_counter()
    # This is the lowest rule that is exact.
    basis = skfem.Basis(mesh, element, skfem.MappingAffine(mesh), intorder=2, dofs=dofs, disable_doflocs=True)
    middle = time.perf_counter()
    matrix = form.assemble(basis)
    end = time.perf_counter()
    first, second = mesh.p[:, mesh.edges].transpose(1, 0, 2)
    u = np.array(evaluate(text, *(first + second) / 2))
    u = (u * (second - first)).sum(axis=0) if u.ndim == 2 else np.concatenate([evaluate(text, *mesh.p), u])
    return {
        "first": (end - start) / mesh.nelements,
        "tabulated": (end - middle) / mesh.nelements,
        "check": u @ matrix @ u,
    }


def run() -> None:
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", ROOT], check=True)
    points, cells = jiggled_cube(24)
    path = write_gmsh(points, cells)
    mesh = skfem.MeshTet(np.ascontiguousarray(points.T), np.ascontiguousarray(cells.T))
    title = f"Assembly from Python of {len(cells):,} cells, ns a cell (scikit-fem {skfem.__version__})"
    table(
        title,
        "Matrix",
        "scikit-fem",
        "Python",
        "Ratio",
        "To its `assemble` alone",
        "Rust",
        "Python over Rust",
        "The same, repeated",
    )
    for label, element, integrand, *problem, field in [
        (
            "Laplace P2",
            skfem.ElementTetP2(),
            lambda u, v, _: dot(grad(u), grad(v)),
            "lagrange",
            2,
            "dot(grad(u), grad(v))",
            SCALAR[2],
        ),
        (
            "Nédélec 1",
            skfem.ElementTetN0(),
            lambda u, v, _: dot(curl(u), curl(v)) + dot(u, v),
            "nedelec",
            1,
            "dot(curl(u), curl(v)) + dot(u, v)",
            VECTOR[1],
        ),
    ]:
        dofs = skfem.assembly.Dofs(mesh, element)
        forms = [skfem.BilinearForm(integrand, nthreads=threads) for threads in (0, THREADS)]
        peers = [partial(peer, dofs, form, field) for form in forms]
        task = (*problem, field, path)
        own_sides = [partial(from_python, *task), partial(ours, "assemble", *task)]
        *theirs, python, rust = in_turn(*peers, *own_sides, rounds=ROUNDS)
        fastest = min(theirs, key=partial(median, key="first"))
        times = [nanoseconds(fastest, "first"), nanoseconds(python, "first"), figure(ratio(fastest, python, "first"))]
        times.append(figure(ratio([{"first": each["tabulated"]} for each in fastest], python, "first")))
        row(
            label,
            *times,
            nanoseconds(rust, "first"),
            *(f"{ratio(python, rust, key):.2f}" for key in ("first", "seconds")),
        )
