"""Tabulation against Basix, and exact bases against Symfem."""
import json
import os
import subprocess
import sys
import tempfile
import time

import basix
import numpy as np


from .common import SCRATCH, figure, in_turn, median, nanoseconds, ours, ratio, row, table, unisolve
from .fields import VECTOR, evaluate, interpolate
from .reference import OurBasis, rank

SYMFEM = """
import json, time, symfem
start = time.perf_counter()
basis = symfem.create_element("tetrahedron", "N1curl", 2).get_basis_functions()
print(json.dumps([time.perf_counter() - start, [str(list(f.as_sympy())) for f in basis]]))
"""


def tabulate(degree, points):
    element = basix.create_element(basix.ElementFamily.N1E, basix.CellType.tetrahedron, degree, basix.LagrangeVariant.legendre)
    element.tabulate(1, points)
    start = time.perf_counter()
    values = element.tabulate(1, points)
    seconds = time.perf_counter() - start
    coefficients = interpolate(element, VECTOR[degree], basix.geometry(basix.CellType.tetrahedron))
    return {"seconds": seconds / len(points), "check": (np.einsum("dpfc,f->dpc", values, coefficients) ** 2).sum()}


def symfem_basis(points):
    """Its check is the dimension of the sum of its span and ours."""
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "XDG_CACHE_HOME": empty}
        seconds, basis = json.loads(subprocess.run([sys.executable, "-c", SYMFEM], env=environment, check=True, stdout=subprocess.PIPE).stdout)
    values = np.array([[evaluate(function, *point) for point in points] for function in basis], dtype=float)
    return {"seconds": seconds, "check": rank(values, OurBasis("nedelec", "tetrahedron", 3).tabulate(points))}


def exact_basis():
    start = time.perf_counter()
    basis = unisolve("basis", "nedelec", "--degree", 3)["basis"]
    return {"seconds": time.perf_counter() - start, "check": len(basis)}


def run():
    points, path = np.random.default_rng(1).dirichlet([1] * 4, 2000)[:, :3].copy(), SCRATCH / "points"
    points.tofile(path)
    table(f"Values and first derivatives, ns a point (Basix {basix.__version__})", "Element", "Basix", "unisolve", "Ratio")
    for k in (1, 2, 3):
        theirs, own = in_turn(lambda: tabulate(k, points), lambda: ours("tabulate", "nedelec", k, VECTOR[k], path))
        row(f"Nédélec {k}", nanoseconds(theirs), nanoseconds(own), figure(ratio(theirs, own)))
    table("Exact basis, seconds", "Element", "Symfem, cache empty", "unisolve, whole command", "Ratio")
    theirs, own = in_turn(lambda: symfem_basis(points[:40]), exact_basis, rounds=3)
    row("Nédélec 3", figure(median(theirs)), figure(median(own)), figure(ratio(theirs, own)))
