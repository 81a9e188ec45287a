"""The linear solve of Huang's table at n = 32, against MKL PARDISO."""
import multiprocessing
import os
import resource
import time

import numpy as np
import scipy.sparse

from .common import SCRATCH, THREADS, figure, in_turn, median, ours, ratio, row, table

N = 32


def pardiso(folder):
    """One Cholesky factorisation of A + σM and one solve. Its check is the energy of the solution."""
    os.environ["MKL_NUM_THREADS"] = str(THREADS)
    import pypardiso

    read = lambda name: np.fromfile(folder / name)
    upper, load = scipy.sparse.csr_matrix((read("values"), (read("rows").astype(np.int32), read("columns").astype(np.int32)))), read("load")
    start = time.perf_counter()
    solution = pypardiso.PyPardisoSolver(mtype=2).solve(upper, load)
    return {"seconds": time.perf_counter() - start, "check": load @ solution, "memory": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss}


def run():
    ours("export", N, SCRATCH)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        theirs, own = in_turn(lambda: pool.apply(pardiso, [SCRATCH]), lambda: ours("huang", N), rounds=1, tolerance=1e-4)
    table(f"Huang's table at n = {N}: the linear solve", "", "PARDISO", "unisolve", "Ratio")
    row("Seconds", figure(median(theirs)), figure(median(own)), figure(ratio(theirs, own)))
    row("Peak memory, GB", *(figure(median(side, "memory") / 1e9) for side in (theirs, own)), figure(ratio(theirs, own, "memory")))
