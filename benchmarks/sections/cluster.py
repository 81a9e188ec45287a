"""PETSc on one and two ranks, beside the built-in solver."""
import json
import os
import shutil
import subprocess

from .common import executables, figure, in_turn, median, row, table, unisolve
from .scaling import iterations, problem

N = 32
MPIRUN = "mpirun --allow-run-as-root --mca plm isolated --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,vader --mca osc sm"


def measured(output):
    run = output["runs"][0]
    seconds = run["seconds"]
    return {**run, "check": run["errors"]["l2"], "solve": seconds["solve"], "seconds": sum(seconds.values())}


def run():
    if not shutil.which("mpirun"):
        return print("\nThe section `cluster` needs PETSc and Open MPI: see docs/clusters.md.")
    binary, path = executables("--features", "petsc")["unisolve"], problem("huang(0)", f'shape = "cube", n = {N}')

    def petsc(ranks):
        command = [*MPIRUN.split(), "-n", str(ranks), binary, "solve", path, "--json"]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env={**os.environ, "RAYON_NUM_THREADS": "1"}).stdout)

    sides = {
        "Built-in, 1 thread": lambda: measured(unisolve("solve", path, threads=1)),
        "Built-in, 2 threads": lambda: measured(unisolve("solve", path)),
        "PETSc, 1 rank": lambda: measured(petsc(1)),
        "PETSc, 2 ranks": lambda: measured(petsc(2)),
    }
    table(f"Huang's table at n = {N}", "", "Poisson", "Curl-curl", "Stokes", "Solve, s", "Whole run, s", "Peak memory of each rank, GB")
    for label, results in zip(sides, in_turn(*sides.values(), rounds=3, tolerance=1e-6)):
        peaks = ", ".join(figure(rank["peak_memory"] / 1e9) for rank in results[0].get("ranks", results[:1]))
        row(label, *iterations(results[0]), figure(median(results, "solve")), figure(median(results)), peaks)
