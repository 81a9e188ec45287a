"""The memory and the messages of 1 to 16 ranks, which may share few cores."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from .cluster import MPIRUN
from .common import SCRATCH, executables, figure, row, table
from .scaling import problem

PROBLEMS = [("maxwell", "nedelec(1)", 56), ("quad-curl", "huang(0)", 48)]
RANKS = [1, 4, 16]
OVERSUBSCRIBED = "--oversubscribe --bind-to none --mca mpi_yield_when_idle 1"
# Open MPI then counts every message of a rank, those inside collective calls and those of hypre included.
MONITORED = "--mca pml_monitoring_enable 1 --mca pml_monitoring_enable_output 3 --mca pml_monitoring_filename"


def solve(equation: str, element: str, n: int, ranks: int) -> dict[str, Any]:
    launcher = f"{MPIRUN.replace('pml ob1', 'pml ob1,monitoring')} {OVERSUBSCRIBED} {MONITORED}".split()
    path = problem(element, f'shape = "cube", n = {n}', equation=equation)
    binary = executables("--features", "petsc")["unisolve"]
    command = [*launcher, str(SCRATCH / "sent"), "-n", str(ranks), binary, "solve", str(path), "--json"]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, env={**os.environ, "RAYON_NUM_THREADS": "1"})
    return json.loads(output.stdout)["runs"][0]


def sent(profile: Path, rank: int) -> tuple[int, int]:
    """The bytes and the messages that a rank has sent to others."""
    lines = [line.split("\t") for line in profile.read_text().splitlines() if line.startswith("E\t")]
    to_others = [line for line in lines if int(line[2]) != rank]
    return sum(int(line[3].split()[0]) for line in to_others), sum(int(line[4].split()[0]) for line in to_others)


def run() -> None:
    if not shutil.which("mpirun"):
        print("\nThe section `ranks` needs PETSc and Open MPI: see docs/clusters.md.")
        return
    headings = ["Ranks", "Iterations", "Largest peak, MB", "Share of one rank's, %", "Memory for a DOF, kB"]
    headings += ["Bytes sent for a DOF", "Messages for 1,000 DOFs", "Whole run, s"]
    for equation, element, n in PROBLEMS:
        # On six cells, ten of sixteen ranks have none.
        idle = min(rank["peak_memory"] for rank in solve(equation, element, 1, 16)["ranks"])
        runs = []
        for ranks in RANKS:
            result = solve(equation, element, n, ranks)
            traffic = [sent(SCRATCH / f"sent.{rank}.prof", rank) for rank in range(ranks)]
            runs.append((ranks, result, [sum(counts) for counts in zip(*traffic)]))
        alone = runs[0][1]
        table(f"{element} at n = {n}: {alone['dofs']:,} DOFs, and {figure(idle / 1e6)} MB on an idle rank", *headings)
        for ranks, result, (size, messages) in runs:
            assert abs(result["errors"]["l2"] / alone["errors"]["l2"] - 1) < 1e-5
            peaks = [rank["peak_memory"] - idle for rank in result["ranks"]]
            figures = [(max(peaks) + idle) / 1e6, 100 * max(peaks) / (alone["ranks"][0]["peak_memory"] - idle)]
            figures += [total / result["dofs"] for total in (sum(peaks) / 1e3, size, 1e3 * messages)]
            iterations = ", ".join(str(each["iterations"]) for each in result["solves"])
            row(ranks, iterations, *map(figure, figures), figure(sum(result["seconds"].values())))
