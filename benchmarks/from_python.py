"""What `assemble` in rust/global.rs does, from Python. The times include making SciPy's matrix.

usage: from_python.py FAMILY DEGREE FORM FIELD MESH
"""

import json
import sys
import time

import scipy.sparse
import unisolve as us


def assemble(family: str, degree: str, form: str, field: str, path: str) -> dict[str, float]:
    mesh = us.Mesh.read(path)
    space = us.Space(mesh, us.Family(family).element(mesh.cell, int(degree)))
    start = time.perf_counter()
    assembler = us.Assembler(space, form)
    assert scipy.sparse.issparse(assembler.matrix)
    first = time.perf_counter() - start

    assembler.reassemble(form)
    start, calls = time.perf_counter(), 0
    while time.perf_counter() - start < 0.1:
        assembler.reassemble(form)
        assert scipy.sparse.issparse(assembler.matrix)
        calls += 1
    repeated = (time.perf_counter() - start) / calls
    u = us.Function.interpolate(space, field).coefficients
    return {
        "first": first / mesh.cell_count,
        "seconds": repeated / mesh.cell_count,
        "check": float(u @ (assembler.matrix @ u)),
    }


if __name__ == "__main__":
    print(json.dumps(assemble(*sys.argv[1:])))
