"""Writes the files of this folder with Gmsh, meshio, VTK and MFEM. Needs: pip install gmsh meshio vtk mfem"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import gmsh
import meshio
import mfem.ser as mfem
import numpy as np
import vtk
from numpy.typing import NDArray

SHAPES = ["interval", "triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"]
LEGEND = """\
# A line has the type, its shape and its order, and then each node as its steps from the first corner along the axes.
# For a pyramid, x and y count from the slanted faces through that corner.
"""


@contextmanager
def model() -> Iterator[None]:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    yield
    gmsh.finalize()


def line(kind: int, shape: str, order: int, nodes: NDArray[np.float64]) -> str:
    steps = np.rint(nodes * order).astype(int)
    assert abs(steps - nodes * order).max() < 1e-6
    return f"{kind} {shape} {order} {' '.join(''.join(f'{step:x}' for step in node) for node in steps)}\n"


def list_gmsh_nodes() -> None:
    names = dict(zip(["Line", "Triangle", "Quadrilateral", "Tetrahedron", "Hexahedron", "Prism", "Pyramid"], SHAPES))
    text = f"# The nodes of each element type, as Gmsh {gmsh.__version__} gives them.\n{LEGEND}"
    for kind in range(1, 141):
        try:
            name, dimension, order, count, coordinates, _ = gmsh.model.mesh.getElementProperties(kind)
        except Exception:  # noqa: BLE001, S112 (Gmsh raises nothing narrower for an unused number)
            continue
        shape = names.get(name.split()[0])
        if shape and order > 0 and len(name.split()) <= 2 and len(coordinates):
            nodes = np.array(coordinates).reshape(count, dimension)
            if shape in ("interval", "quadrilateral", "hexahedron"):
                nodes = (nodes + 1) / 2
            elif shape == "prism":
                nodes[:, 2] = (nodes[:, 2] + 1) / 2
            elif shape == "pyramid":
                nodes[:, :2] = (nodes[:, :2] + 1 - nodes[:, 2:]) / 2
            text += line(kind, shape, order, nodes)
    Path("gmsh-nodes.txt").write_text(text)


def list_vtk_nodes() -> None:
    def describe(cell: vtk.vtkCell, shape: str, order: int) -> str:
        coordinates = cell.GetParametricCoords()
        nodes = np.array([coordinates[k] for k in range(3 * cell.GetNumberOfPoints())]).reshape(-1, 3)
        return line(cell.GetCellType(), shape, order, nodes[:, : cell.GetCellDimension()])

    text = f"# The nodes of each cell type, as VTK {vtk.__version__} gives them. Lines are as in gmsh-nodes.txt.\n"
    quadratic = {
        "interval": ["QuadraticEdge"],
        "triangle": ["QuadraticTriangle"],
        "quadrilateral": ["QuadraticQuad", "BiQuadraticQuad", "QuadraticLinearQuad"],
        "tetrahedron": ["QuadraticTetra"],
        "hexahedron": ["QuadraticHexahedron", "TriQuadraticHexahedron", "BiQuadraticQuadraticHexahedron"],
        "prism": ["QuadraticWedge", "QuadraticLinearWedge", "BiQuadraticQuadraticWedge"],
    }
    for shape, names in quadratic.items():
        text += "".join(describe(getattr(vtk, f"vtk{name}")(), shape, 2) for name in names)
    for family, order in [("Lagrange", 2), ("Lagrange", 3), ("Lagrange", 4), ("Lagrange", 5), ("Bezier", 3)]:
        n = order + 1
        triangle = math.comb(n + 1, 2)
        counts = [n, triangle, n**2, math.comb(n + 2, 3), n**3, n * triangle]
        names = ["Curve", "Triangle", "Quadrilateral", "Tetra", "Hexahedron", "Wedge"]
        for name, shape, count in zip(names, SHAPES, counts):
            cell = getattr(vtk, f"vtk{family}{name}")()
            cell.GetPointIds().SetNumberOfIds(count)
            cell.GetPoints().SetNumberOfPoints(count)
            orders = {"Quadrilateral": [order] * 2, "Hexahedron": [order] * 3, "Wedge": [order] * 3 + [count]}
            if name in orders:
                cell.SetOrder(*orders[name])
            cell.Initialize()
            text += describe(cell, shape, order)
    Path("vtk-nodes.txt").write_text(text)


def add_sector(size: float, height: float, layered: bool = False) -> None:
    """A sixth of the ring 1 < r < 2, or of a tube of that height. The group `outer` is its wall r = 2."""
    occ = gmsh.model.occ
    radius = occ.addLine(occ.addPoint(1, 0, 0), occ.addPoint(2, 0, 0))
    ring = [entity for entity in occ.revolve([(1, radius)], 0, 0, 0, 0, 0, 1, math.pi / 3) if entity[0] == 2]
    if height:
        occ.extrude(ring, 0, 0, height, **({"numElements": [1], "recombine": True} if layered else {}))
    occ.synchronize()
    dimension = 3 if height else 2
    outer = max(gmsh.model.getEntities(dimension - 1), key=lambda side: math.hypot(*occ.getCenterOfMass(*side)[:2]))
    gmsh.model.addPhysicalGroup(dimension, [1], 1, "body")
    gmsh.model.addPhysicalGroup(dimension - 1, [outer[1]], 2, "outer")
    for option, value in {"MeshSizeMin": size, "MeshSizeMax": size, "MinimumCirclePoints": 3}.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)


def write_periodic(name: str, size: float, height: float) -> None:
    add_sector(size, height)
    dimension = 3 if height else 2

    def angle(side: tuple[int, int]) -> float:
        x, y, _ = gmsh.model.occ.getCenterOfMass(*side)
        return math.atan2(y, x)

    first, *_, last = sorted(gmsh.model.getEntities(dimension - 1), key=angle)
    cos, sin = math.cos(math.pi / 3), math.sin(math.pi / 3)
    rotation = [cos, -sin, 0, 0, sin, cos, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
    gmsh.model.mesh.setPeriodic(dimension - 1, [last[1]], [first[1]], rotation)
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(2)
    gmsh.write(name)


def write_tube(name: str, order: int, endings: list[str], layered: bool = False, **options: float) -> None:
    add_sector(1, 0.5, layered)
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    for ending in endings:
        gmsh.write(f"{name}.{ending}")


def write_partitions(name: str, **options: float) -> None:
    """Three files of one partition each, with Gmsh's ghost cells, and the same mesh as one file."""
    add_sector(0.5, 0.4)
    gmsh.model.mesh.generate(3)
    for option, value in {**options, "PartitionCreateGhostCells": 1, "PartitionSplitMeshFiles": 1}.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write("partitions/whole.msh")
    gmsh.model.mesh.partition(3)
    gmsh.write(f"partitions/{name}.msh")


def convert() -> None:
    """The quadratic tetrahedra as VTK and meshio save them, and all shapes as MFEM does."""
    reader = vtk.vtkUnstructuredGridReader()
    reader.SetFileName("tetrahedra.vtk")
    for version, kind, name in [(42, vtk.VTK_BINARY, "4.2-binary"), (51, vtk.VTK_ASCII, "5.1-text")]:
        writer = vtk.vtkUnstructuredGridWriter()
        writer.SetInputConnection(reader.GetOutputPort())
        writer.SetFileVersion(version)
        writer.SetFileType(kind)
        writer.SetFileName(f"tetrahedra-{name}.vtk")
        writer.Write()
    meshio.write("tetrahedra-5.1-binary.vtk", meshio.read("tetrahedra.msh"))
    for name, discontinuous in [("tetrahedra", False), ("hybrid", False), ("hybrid", True)]:
        mesh = mfem.Mesh(f"{name}.msh")
        mesh.SetCurvature(4, discontinuous)
        mesh.Print(f"{name}-mfem{'-l2' * discontinuous}.mesh", 12)


def main() -> None:
    os.chdir(Path(__file__).parent)
    with model():
        list_gmsh_nodes()
    list_vtk_nodes()
    with model():
        write_periodic("ring-sector.msh", 0.3, 0)
    with model():
        write_periodic("tube-sector.msh", 0.5, 0.4)
    with model():
        write_tube("tetrahedra", 2, ["msh", "vtk", "mesh", "inp"], MshFileVersion=2.2, SaveElementTagType=2)

    with model():
        write_tube("hybrid", 2, ["msh", "vtk"], layered=True, RecombineAll=1, MshFileVersion=2.2)
    for name, incomplete in [("hexahedra", 0), ("serendipity", 1)]:
        with model():
            options = {"RecombineAll": 1, "RecombinationAlgorithm": 3, "SecondOrderIncomplete": incomplete}
            write_tube(name, 2, ["msh", "vtk", "inp"], layered=True, MshFileVersion=2.2, **options)
    for name, version, binary in [("binary", 4.1, 1), ("text", 2.2, 0)]:
        with model():
            write_partitions(name, MshFileVersion=version, Binary=binary)
    for order, incomplete in [(3, 0), (4, 0), (5, 0), (3, 1), (4, 1)]:
        with model():
            name = f"order-{order}{'-serendipity' * incomplete}"
            write_tube(name, order, ["msh"], layered=True, SecondOrderIncomplete=incomplete, Binary=1)
    convert()


if __name__ == "__main__":
    main()
