"""Meshes, running our side, and taking turns with a peer."""
import functools
import itertools
import json
import os
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
THREADS = 2
ROUNDS = 11
# How the C of a peer is compiled.
C_FLAGS = ["-O3", "-march=native", "-ffast-math", "-shared", "-fPIC", "-fno-semantic-interposition"]
C_FLAGS += ["-mno-avx512f"] * ("UNISOLVE_BENCHMARK_AVX2" in os.environ)
_folder = tempfile.TemporaryDirectory()
SCRATCH = Path(_folder.name)


@functools.cache
def executables(*options):
    """Copies of the release builds of the command line and of our side, by name."""
    command = ["cargo", "build", "--release", "--bins", "--bench", "ours", "--message-format", "json-render-diagnostics", *options]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    folder = tempfile.mkdtemp(dir=SCRATCH)
    return {entry["target"]["name"]: shutil.copy(entry["executable"], folder) for entry in map(json.loads, lines) if entry.get("executable")}


def execute(program, *arguments, threads=THREADS):
    environment = {**os.environ, "RAYON_NUM_THREADS": str(threads)}
    command = [executables()[program], *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout)


ours = functools.partial(execute, "ours")


def unisolve(*arguments, **options):
    return execute("unisolve", *arguments, "--json", **options)


def jiggled_cube(n):
    """The points and tetrahedra of a cube whose points are moved at random, so that no two cells are congruent."""
    grid = np.array(list(itertools.product(range(n + 1), repeat=3)))
    points = (grid + np.random.default_rng(1).uniform(-0.15, 0.15, grid.shape)) / n
    lowest = np.flatnonzero((grid < n).all(axis=1))
    walks = [np.cumsum([0, *steps]) for steps in itertools.permutations([(n + 1) ** 2, n + 1, 1])]
    return points, (lowest[:, None, None] + np.array(walks)).reshape(-1, 4)


def write_gmsh(points, cells):
    path = SCRATCH / f"{len(cells)}.msh"
    nodes = "".join(f"{i} {x!r} {y!r} {z!r}\n" for i, (x, y, z) in enumerate(points.tolist(), 1))
    elements = "".join(f"{i} 4 0 {a} {b} {c} {d}\n" for i, (a, b, c, d) in enumerate((cells + 1).tolist(), 1))
    path.write_text(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n{nodes}$EndNodes\n$Elements\n{len(cells)}\n{elements}$EndElements\n")
    return path


def in_turn(*sides, rounds=ROUNDS, tolerance=1e-8):
    """Runs the sides one after another, several times, and gives each one's results. Their `check` must agree."""
    results = [[side() for side in sides] for _ in range(rounds)]
    checks = [result["check"] for results_of_round in results for result in results_of_round]
    if not np.allclose(checks, checks[0], rtol=tolerance, atol=0) or checks[0] == 0:
        raise SystemExit(f"the sides disagree: {checks}")
    return list(zip(*results))


def median(results, key="seconds"):
    return statistics.median(result[key] for result in results)


def ratio(theirs, own, key="seconds"):
    return statistics.median(a[key] / b[key] for a, b in zip(theirs, own))


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def nanoseconds(results, key="seconds"):
    return figure(1e9 * median(results, key))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title, *headings):
    print(f"\n## {title}\n")
    row(*headings)
    print("|" + "---|" * len(headings))
