"""Global assembly against NGSolve."""
import time

import netgen.meshing
import ngsolve as ng
import numpy as np

from .common import THREADS, figure, in_turn, jiggled_cube, median, nanoseconds, ours, ratio, row, table, write_gmsh
from .fields import SCALAR, VECTOR, evaluate


def peer(space, text):
    u, v = space.TnT()
    field = evaluate(text, ng.x, ng.y, ng.z)
    is_vector = isinstance(field, list)
    form = ng.BilinearForm(space)
    form += (ng.curl(u) * ng.curl(v) + u * v if is_vector else ng.grad(u) * ng.grad(v)) * ng.dx
    function, seconds = ng.GridFunction(space), []
    with ng.TaskManager():
        function.Set(tuple(field) if is_vector else field)
        for _ in range(2):
            start = time.perf_counter()
            form.Assemble()
            seconds.append((time.perf_counter() - start) / space.mesh.ne)
    return {"first": seconds[0], "seconds": seconds[1], "check": ng.InnerProduct(function.vec, (form.mat * function.vec).Evaluate())}


def run():
    points, cells = jiggled_cube(24)
    path, mesh = write_gmsh(points, cells), netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(points)
    mesh.AddElements(dim=3, index=mesh.AddRegion("cube", dim=3), data=cells.astype(np.int32), base=0)
    mesh = ng.Mesh(mesh)
    ng.SetNumThreads(THREADS)
    bandwidth, maxwell = ours("machine")["bandwidth"], "dot(curl(u), curl(v)) + dot(u, v)"
    title = f"Assembly of {len(cells):,} cells, ns a cell (NGSolve {ng.__version__}; bandwidth {bandwidth / 1e9:.0f} GB/s)"
    table(title, "Matrix", "NGSolve, first", "unisolve", "Ratio", "NGSolve, repeated", "unisolve", "Ratio", "Share of bandwidth", "Gain from 2 threads")
    for label, space, *task in [
        ("Laplace P2", ng.H1(mesh, order=2), "lagrange", 2, "dot(grad(u), grad(v))", SCALAR[2]),
        ("Nédélec 1", ng.HCurl(mesh, order=0), "nedelec", 1, maxwell, VECTOR[1]),
        ("Nédélec 2", ng.HCurl(mesh, order=2, type1=True), "nedelec", 2, maxwell, VECTOR[2]),
    ]:
        own_sides = [lambda threads=threads: ours("assemble", *task, path, threads=threads) for threads in (THREADS, 1)]
        theirs, own, alone = in_turn(lambda: peer(space, task[3]), *own_sides)
        times = [cell for key in ("first", "seconds") for cell in (nanoseconds(theirs, key), nanoseconds(own, key), figure(ratio(theirs, own, key)))]
        gains = f"{ratio(alone, own, 'first'):.2f}, {ratio(alone, own):.2f}"
        # Each value is read and written once.
        row(label, *times, f"{16 * own[0]['entries'] / median(own) / bandwidth:.0%}", gains)
