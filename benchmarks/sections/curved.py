"""Trilinear hexahedra and quadratic tetrahedra: cell matrices against FFCx, and assembly against NGSolve."""

import ctypes
import itertools
import re
import subprocess
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import basix
import basix.ufl
import ffcx
import ffcx.compiler
import ngsolve as ng
import numpy as np
import ufl
from netgen.read_gmsh import ReadGmsh
from numpy.typing import NDArray

from . import assembly
from .common import (
    C_FLAGS,
    SCRATCH,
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
)
from .kernels import OPERATORS

Points = NDArray[np.float64]
Measurement = dict[str, float]

CHECKED = 8
DRIVER = """
#include <string.h>
void run(double* matrix, const double* nodes, long cells) {{
  for (long c = 0; c < cells; c++) {{
    memset(matrix, 0, {entries} * sizeof(double));
    {kernel}(matrix, 0, 0, nodes + {coordinates} * c, 0, 0, 0);
    __asm__ volatile("" : : "r"(matrix) : "memory");
  }}
}}
"""


@dataclass(frozen=True)
class Case:
    """One matrix, and the degree of the quadrature rule that both sides use for it."""

    label: str
    cell: str
    family: str
    degree: int
    rule: int

    @property
    def geometry_degree(self) -> int:
        return 1 if self.cell == "hexahedron" else 2

    @property
    def operators(self) -> str:
        return "grad" if self.family == "lagrange" else "curl+value"


CASES = [
    Case("Q1 on trilinear hexahedra", "hexahedron", "lagrange", 1, 2),
    Case("Q2", "hexahedron", "lagrange", 2, 4),
    Case("Q4", "hexahedron", "lagrange", 4, 8),
    Case("Nédélec 1", "hexahedron", "nedelec", 1, 2),
    Case("Nédélec 2", "hexahedron", "nedelec", 2, 4),
    Case("P2 on quadratic tetrahedra", "tetrahedron", "lagrange", 2, 5),
    Case("Nédélec 2", "tetrahedron", "nedelec", 2, 5),
]


def nodes_at(cell: str, n: int, reference: Points) -> Points:
    """The images of reference points in each cell of a cube that has no affine cell, by cell, point and coordinate."""
    points, tetrahedra = jiggled_cube(n)
    if cell == "hexahedron":
        offsets = np.array(list(itertools.product((0, 1), repeat=3)))
        corners = points[tetrahedra[::6, :1] + offsets @ [(n + 1) ** 2, n + 1, 1]]
        weights = np.where(offsets, reference[:, None], 1 - reference[:, None]).prod(axis=2)
        return np.ascontiguousarray(weights @ corners)
    straight = np.column_stack([1 - reference.sum(axis=1), reference]) @ points[tetrahedra]
    return np.ascontiguousarray(straight + 0.05 * np.sin(3 * np.roll(straight, 1, axis=2)))


def lattice(case: Case) -> Points:
    """Our order of the nodes: x runs fastest."""
    steps = np.array(list(itertools.product(range(case.geometry_degree + 1), repeat=3)))[:, ::-1]
    inside = steps if case.cell == "hexahedron" else steps[steps.sum(axis=1) <= case.geometry_degree]
    return inside / case.geometry_degree


def lagrange(cell: str, degree: int, factorised: bool) -> Any:
    create = basix.create_tp_element if factorised else basix.create_element
    variant = basix.LagrangeVariant.gll_warped
    return basix.ufl.wrap_element(create(basix.ElementFamily.P, basix.CellType[cell], degree, variant))


def compile_kernel(case: Case, operators: str, factorised: bool) -> Callable[[Points], Points]:
    """FFCx's kernel, as a function that runs it on some cells and gives the last one's matrix."""
    geometry = lagrange(case.cell, case.geometry_degree, factorised)
    if case.family == "lagrange":
        element = lagrange(case.cell, case.degree, factorised)
    else:
        element = basix.ufl.element("N1curl", case.cell, case.degree)
    space = ufl.FunctionSpace(ufl.Mesh(basix.ufl.blocked_element(geometry, shape=(3,))), element)
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    terms = [ufl.inner(OPERATORS[name](u), OPERATORS[name](v)) for name in operators.split("+")]
    options = ffcx.get_options({"sum_factorization": factorised})
    source = ffcx.compiler.compile_ufl_objects([sum(terms) * ufl.dx(degree=case.rule)], options=options)[0][1]

    kernel = re.findall(r"void (tabulate_tensor_\w+)", source)[0]
    path = SCRATCH / f"{case.cell}-{case.family}-{case.degree}-{operators}-{factorised}.c"
    path.write_text(source + DRIVER.format(entries=element.dim**2, kernel=kernel, coordinates=3 * geometry.dim))
    headers = Path(ffcx.__file__).parent / "codegeneration"
    subprocess.run(["gcc", *C_FLAGS, "-I", headers, path, "-o", path.with_suffix(".so")], check=True)
    library = ctypes.CDLL(str(path.with_suffix(".so")))
    matrix = np.zeros((element.dim, element.dim))

    def compute(cells: Points) -> Points:
        library.run(ctypes.c_void_p(matrix.ctypes.data), ctypes.c_void_p(cells.ctypes.data), ctypes.c_long(len(cells)))
        return matrix

    return compute


def peer(case: Case, factorised: bool) -> Callable[[], Measurement]:
    nodes = nodes_at(case.cell, 6, lagrange(case.cell, case.geometry_degree, factorised).basix_element.points)
    compute, mass = (compile_kernel(case, operators, factorised) for operators in (case.operators, "value"))
    # The trace of M⁻¹ A does not depend on the basis.
    check = sum(np.trace(np.linalg.solve(mass(cell[None]), compute(cell[None]))) for cell in nodes[:CHECKED])

    def measure() -> Measurement:
        start, calls = time.perf_counter(), 0
        while time.perf_counter() - start < 0.1:
            compute(nodes)
            calls += 1
        return {"seconds": (time.perf_counter() - start) / (calls * len(nodes)), "check": check}

    return measure


def compare_kernels() -> None:
    title = f"Cell matrices where the Jacobian varies, ns a cell (FFCx {ffcx.__version__})"
    table(title, "Matrix", "FFCx", "With sum factorisation", "unisolve", "Ratio to the faster")
    path = SCRATCH / "nodes"
    for case in CASES:
        nodes_at(case.cell, 6, lattice(case)).tofile(path)
        task = (case.family, case.cell, case.degree, case.operators, case.geometry_degree, path)
        # FFCx factorises only scalar elements on boxes.
        settings = [False, True] if (case.cell, case.family) == ("hexahedron", "lagrange") else [False]
        # The two rules on a tetrahedron differ by a symmetry, and neither is exact.
        tolerance = 1e-9 if case.cell == "hexahedron" else 1e-4
        peers = [peer(case, factorised) for factorised in settings]
        own, *theirs = in_turn(partial(ours, "curved", *task), *peers, tolerance=tolerance)
        times = [*map(nanoseconds, theirs), ""][:2]
        row(case.label, *times, nanoseconds(own), figure(ratio(min(theirs, key=median), own)))


def write_mesh(cell: str, n: int) -> Path:
    """A Gmsh file of that cube."""
    if cell == "hexahedron":
        kind, steps = 5, "000 200 220 020 002 202 222 022"
    else:
        kind, steps = 11, "000 200 020 002 100 110 010 001 011 101"
    nodes = nodes_at(cell, n, np.array([[int(digit) / 2 for digit in node] for node in steps.split()]))
    points, numbers = np.unique(nodes.reshape(-1, 3), axis=0, return_inverse=True)
    cells = numbers.reshape(len(nodes), -1) + 1
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", "1", '3 1 "cube"', "$EndPhysicalNames"]
    lines += ["$Nodes", str(len(points))]
    lines += [f"{i} {x!r} {y!r} {z!r}" for i, (x, y, z) in enumerate(points.tolist(), 1)]
    lines += ["$EndNodes", "$Elements", str(len(cells))]
    lines += [f"{i} {kind} 2 1 1 {' '.join(map(str, own))}" for i, own in enumerate(cells.tolist(), 1)]
    path = SCRATCH / f"{cell}-{n}.msh"
    path.write_text("\n".join([*lines, "$EndElements", ""]))
    return path


def compare_assembly() -> None:
    title = f"Assembly where the Jacobian varies, ns a cell (NGSolve {ng.__version__})"
    table(title, "Matrix", "Cells", "NGSolve, first", "unisolve", "Ratio", "NGSolve, repeated", "unisolve", "Ratio")
    ng.SetNumThreads(THREADS)
    for case in CASES:
        on_boxes = case.cell == "hexahedron"
        path = write_mesh(case.cell, 40 // case.degree if on_boxes else 16)
        with redirect_stdout(None):
            mesh = ng.Mesh(ReadGmsh(str(path)))
        # The mapped spaces hold these fields, whatever the geometry.
        if case.family == "lagrange":
            space, form, field = ng.H1(mesh, order=case.degree), "dot(grad(u), grad(v))", "x + 2*y - z"
        else:
            space = ng.HCurl(mesh, order=case.degree - 1) if on_boxes else ng.HCurl(mesh, order=case.degree, type1=True)
            form, field = "dot(curl(u), curl(v)) + dot(u, v)", "[1, 2, 3]"
        task = (case.family, case.degree, form, field, path)
        theirs, own = in_turn(partial(assembly.peer, space, field), partial(ours, "assemble", *task), tolerance=1e-5)
        # NGSolve also numbers the nodes on edges as vertices, and leaves them unused.
        if own[0]["dofs"] != space.FreeDofs().NumSet():
            raise SystemExit(f"{case} has other DOFs than in NGSolve")
        times = [
            [nanoseconds(theirs, key), nanoseconds(own, key), figure(ratio(theirs, own, key))]
            for key in ("first", "seconds")
        ]
        row(case.label, f"{mesh.ne:,}", *times[0], *times[1])


def run() -> None:
    compare_kernels()
    compare_assembly()
