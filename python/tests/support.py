"""What several of the test files use."""

import functools
import subprocess
import sys
from pathlib import Path

import numpy as np
import unisolve as us

ROOT = Path(__file__).resolve().parents[2]

# Every family on each of its cells.
CATALOGUE = [(family.name, str(cell)) for family in us.Family.catalogue() for cell in family.cells]


@functools.cache
def element(name, cell=None, degree=None):
    return us.Family(name).element(cell, degree)


def random_cells(element, count, seed=0):
    """The corners of affine cells of both orientations, which are neither flat nor near the origin."""
    rng = np.random.default_rng(seed)
    d = element.cell.dimension
    skew = 0.0 if element.needs_axis_parallel_cells else 0.25
    scales = rng.uniform(0.5, 2, (count, 1, d)) * rng.choice([-1, 1], (count, 1, d))
    maps = (np.eye(d) + rng.uniform(-skew, skew, (count, d, d))) * scales
    return element.cell.reference_vertices @ maps + rng.uniform(-3, 3, (count, 1, d))


def random_points(cell, count, seed=0):
    vertices = us.Cell(str(cell)).reference_vertices
    return np.random.default_rng(seed).dirichlet(np.full(len(vertices), 0.7), count) @ vertices


def assert_close(found, expected, tolerance=1e-10):
    """The tolerance is a share of the largest entry."""
    found, expected = np.asarray(found), np.asarray(expected)
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def _run(words, check):
    return subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, timeout=120, check=check)


def python(code):
    """Runs code in an interpreter of its own."""
    return _run(["-c", code], check=False)


def command(*words, check=False):
    return _run(["-m", "unisolve", *words], check)
