#!/usr/bin/env python3
"""Lets VTK read curved and high-order output, and integrate it with its own shape functions.

usage: tests/vtk_reads.py UNISOLVE
"""

import itertools
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

FORMATS = Path(__file__).resolve().parent / "formats"
# The error against zero is the norm of the solution.
PROBLEM = """
equation = "weak-form"
mesh = {{ {mesh} }}
fields.u = "lagrange({degree})"
forms = {{ bilinear = "u * v", linear = "sin(3 * x + 2 * y + {depth}) * v" }}
exact.u = 0
"""


def rule(cell):
    """Gauss points on VTK's reference cell, with their weights."""
    abscissas, weights = np.polynomial.legendre.leggauss(8)
    dimension, name = cell.GetCellDimension(), cell.GetClassName()
    for chosen in itertools.product(zip((abscissas + 1) / 2, weights / 2), repeat=dimension):
        x, y, z = [pair[0] for pair in chosen] + [0] * (3 - dimension)
        weight = np.prod([pair[1] for pair in chosen])
        if "Tetra" in name:
            yield [x * (1 - y) * (1 - z), y * (1 - z), z], weight * (1 - y) * (1 - z) ** 2
        elif "Triangle" in name or "Wedge" in name:
            yield [x * (1 - y), y, z], weight * (1 - y)
        else:
            yield [x, y, z], weight


def tabulate(cell):
    """The weights of the rule, and the values and derivatives of VTK's shape functions at its points."""
    count, dimension = cell.GetNumberOfPoints(), cell.GetCellDimension()

    def values(point):
        result = [0.0] * count
        cell.InterpolateFunctions(list(point), result)
        return np.array(result)

    def derivatives(point):
        return [(values(point + step) - values(point - step)) / 2e-5 for step in 1e-5 * np.eye(3)[:dimension]]

    points, weights = zip(*rule(cell))
    return np.array(weights), np.array([values(point) for point in points]), np.array([derivatives(p) for p in points])


def integrate(grid):
    """The volume, and the norm of `u`."""
    field, points = vtk_to_numpy(grid.GetPointData().GetArray("u")), vtk_to_numpy(grid.GetPoints().GetData())
    tables, volume, square = {}, 0, 0
    for number in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(number)
        nodes = [cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())]
        kind = (cell.GetCellType(), len(nodes))
        if kind not in tables:
            tables[kind] = tabulate(cell)
        weights, values, derivatives = tables[kind]
        densities = weights * abs(np.linalg.det(derivatives @ points[nodes, : cell.GetCellDimension()]))
        volume += densities.sum()
        square += densities @ (values @ field[nodes]) ** 2
    return volume, square**0.5


def run(*arguments):
    return json.loads(subprocess.run([sys.argv[1], *arguments, "--json"], check=True, capture_output=True).stdout)


def check(mesh, degree, volume):
    depth = 0 if "ring" in mesh or "square" in mesh else "4 * z"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.toml").write_text(PROBLEM.format(mesh=mesh, degree=degree, depth=depth))
        norm = run("solve", f"{folder}/a.toml", "--out", folder)["runs"][0]["errors"]["l2"]
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(f"{folder}/a.vtu")
        reader.Update()
    found = integrate(reader.GetOutput())
    assert np.allclose(found, [volume, norm], rtol=1e-5, atol=0), (mesh, degree, found, volume, norm)

    # ParaView's filter joins the nodes by straight lines, and counts a cell that is inside out as negative.
    coarse = vtkIntegrateAttributes()
    coarse.SetInputData(reader.GetOutput())
    coarse.Update()
    cell_data = coarse.GetOutput().GetCellData()
    measure = (cell_data.GetArray("Volume") or cell_data.GetArray("Area")).GetValue(0)
    assert abs(measure / volume - 1) < 3e-3, (mesh, degree, measure, volume)


for name, degree in itertools.product(["ring-sector", "tetrahedra", "hybrid", "order-4"], [1, 3, 4]):
    path = FORMATS / f"{name}.msh"
    check(f"file = {json.dumps(str(path))}", degree, run("mesh", str(path))["curved_volume"])
for cell, degree in itertools.product(["quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"], [1, 2, 3]):
    check(f'shape = "{"square" if cell == "quadrilateral" else "cube"}", cell = "{cell}", n = 1', degree, 1)
print("VTK integrates the output to the same values.")
