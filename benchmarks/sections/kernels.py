"""Cell matrices against FFCx, and against a plain baseline."""
import ctypes
import re
import statistics
import subprocess
import time
from pathlib import Path

import basix.ufl
import ffcx
import ffcx.compiler
import numpy as np
import ufl

from .common import C_FLAGS, SCRATCH, figure, in_turn, jiggled_cube, median, nanoseconds, ours, ratio, row, table
from .fields import SCALAR, TWIST, VECTOR, interpolate

CHECKED = 64
OPERATORS = {"value": lambda u: u, "grad": ufl.grad, "curl": ufl.curl, "grad-curl": lambda u: ufl.grad(ufl.curl(u))}
DRIVER = """
#include <string.h>
void run(double* matrix, const double* corners, long cells) {
  for (long c = 0; c < cells; c++) {
    memset(matrix, 0, %d * sizeof(double));
    %s(matrix, 0, 0, corners + 12 * c, 0, 0, 0);
    __asm__ volatile("" : : "r"(matrix) : "memory");
  }
}
"""


def peer(family, degree, operators, field, corners):
    """Compiles FFCx's kernel, and gives a function that times it."""
    element = basix.ufl.element(family, "tetrahedron", degree)
    space = ufl.FunctionSpace(ufl.Mesh(basix.ufl.element("Lagrange", "tetrahedron", 1, shape=(3,))), element)
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    form = sum(ufl.inner(OPERATORS[name](u), OPERATORS[name](v)) for name in operators.split("+")) * ufl.dx
    output = ffcx.compiler.compile_ufl_objects([form], options=ffcx.get_options())
    source = output[1] if isinstance(output[0], str) else output[0][1]
    path = SCRATCH / f"{family}-{degree}-{operators}.c"
    path.write_text(source + DRIVER % (element.dim**2, re.search(r"void (tabulate_tensor_\w+)", source)[1]))
    subprocess.run(["gcc", *C_FLAGS, "-I", Path(ffcx.__file__).parent / "codegeneration", path, "-o", path.with_suffix(".so")], check=True)
    library, matrix = ctypes.CDLL(str(path.with_suffix(".so"))), np.zeros((element.dim, element.dim))

    def compute(cells):
        library.run(ctypes.c_void_p(matrix.ctypes.data), ctypes.c_void_p(cells.ctypes.data), ctypes.c_long(len(cells)))
        return matrix

    def measure():
        coefficients = [interpolate(element.basix_element, field, cell) for cell in corners[:CHECKED]]
        energy = sum(c @ compute(corners[k : k + 1]) @ c for k, c in enumerate(coefficients))
        start, calls = time.perf_counter(), 0
        while time.perf_counter() - start < 0.1:
            compute(corners)
            calls += 1
        return {"seconds": (time.perf_counter() - start) / (calls * len(corners)), "check": energy}

    return measure


def run():
    points, cells = jiggled_cube(8)
    corners, path = np.ascontiguousarray(points[cells]), SCRATCH / "corners"
    corners.tofile(path)
    peak = max(ours("machine")["flops"] for _ in range(3))

    def compare(label, theirs, *task):
        theirs, own = in_turn(theirs, lambda: ours("kernel", *task[:3], "simd", task[3], path))
        row(label, nanoseconds(theirs), nanoseconds(own), figure(ratio(theirs, own)), f"{own[0]['flops'] / median(own) / peak:.0%}")
        return ratio(theirs, own)

    table(f"Cell matrices, ns a cell (FFCx {ffcx.__version__}; FMA peak {peak / 1e9:.0f} Gflop/s)", "Matrix", "FFCx", "unisolve", "Ratio", "Share of peak")
    ratios = [compare(f"Laplace P{k}", peer("Lagrange", k, "grad", SCALAR[k], corners), "lagrange", k, "grad", SCALAR[k]) for k in (1, 2, 3)]
    for k in (1, 2, 3):
        theirs = peer("N1curl", k, "curl+value", VECTOR[k], corners)
        ratios.append(compare(f"Nédélec {k}, curl-curl plus mass", theirs, "nedelec", k, "curl+value", VECTOR[k]))
    grad_curl = peer("N1curl", 2, "grad-curl", TWIST, corners)
    ratios.append(compare("Nédélec 2, grad curl", grad_curl, "nedelec", 2, "grad-curl", TWIST))
    row("Geometric mean of the above", "", "", figure(statistics.geometric_mean(ratios)), "")
    for name, k in [("huang", 0), ("huang", 1), ("zhang-zhang", 1), ("gradcurl-box", 2)]:
        compare(f"`{name}`({k}), grad curl, against Nédélec 2", grad_curl, name, k, "grad-curl", TWIST)

    table("Grad-curl matrices, ns a cell", "Element", "Baseline", "Generated, scalar", "Generated, SIMD", "Ratio")
    for name, k in [("huang", 0), ("zhang-zhang", 1)]:
        generated = [lambda lanes=lanes: ours("kernel", name, k, "grad-curl", lanes, TWIST, path) for lanes in ("scalar", "simd")]
        plain, scalar, simd = in_turn(lambda: ours("baseline", name, path), *generated)
        row(f"`{name}`({k})", nanoseconds(plain), nanoseconds(scalar), nanoseconds(simd), figure(ratio(plain, simd)))
