"""Meshes from meshio.

They go through Gmsh's binary format, so that meshio orders the nodes of curved cells and our reader checks the rest.
"""

import tempfile
from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray

from ._errors import Error
from ._native import Mesh

Integers = NDArray[np.int64]
# The dimension and the number of a group.
Key = tuple[int, int]

# The cell data that our readers take for groups.
USUAL_GROUPS = [
    "gmsh:physical",
    "region",
    "CellEntityIds",
    "MaterialIds",
    "medit:ref",
    "material",
    "attribute",
    "mat_id",
]
NAME = "the meshio mesh"

# For each node of Gmsh's quadratic prism, its place in VTK's.
WEDGE18_FROM_VTK = [0, 1, 2, 3, 4, 5, 6, 8, 12, 7, 13, 14, 9, 11, 10, 15, 17, 16]


def from_meshio(mesh: meshio.Mesh, groups: str | None) -> Mesh:
    """See `Mesh.from_meshio`."""
    _check(mesh)
    members = _numbered(mesh, groups)
    names = _add_sets(mesh, members)
    _rename_zeros(members, names)
    nodes = [_for_gmsh(mesh.points, block) for block in mesh.cells]
    # Gmsh lists a cell again for each of its groups. All cells come first, in none, so that they keep their numbers.
    highest = max((block.dim for block in mesh.cells if len(block)), default=0)
    listed = [(k, nodes[k], 0) for k, block in enumerate(mesh.cells) if block.dim == highest and len(block)]
    listed += [(k, nodes[k][cells], number) for (_, number), parts in members.items() for k, cells in parts.items()]
    blocks = [(mesh.cells[k].type, cells) for k, cells, _ in listed]
    tags = [np.full(len(cells), number) for _, cells, number in listed]

    points = np.zeros((len(mesh.points), 3))
    points[:, : mesh.points.shape[1]] = mesh.points
    tagged = meshio.Mesh(points, blocks, cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags}, field_data=names)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mesh.msh"
        tagged.write(path, "gmsh22", binary=True)
        return Mesh.parse(path.read_bytes(), NAME)


def _check(mesh: meshio.Mesh) -> None:
    """Refuses what the writer would wrap round or fail on."""
    if not isinstance(mesh, meshio.Mesh):
        raise TypeError(f"expected a meshio.Mesh, not the type {type(mesh).__name__}")
    if mesh.points.ndim != 2 or not 1 <= mesh.points.shape[1] <= 3:
        raise Error(f"the points of {NAME} must be [vertex, coordinate], not {mesh.points.shape}")
    for block in mesh.cells:
        if block.type not in meshio.gmsh.meshio_to_gmsh_type:
            raise Error(f"{NAME} has cells of the type {block.type}\n  = help: `Mesh.read` may take their file")
        nodes = np.asarray(block.data)
        if nodes.size and (nodes.dtype.kind not in "iu" or nodes.min() < 0 or nodes.max() >= len(mesh.points)):
            raise Error(f"a cell of the type {block.type} in {NAME} has a node that is none of its points")


def _for_gmsh(points: NDArray[np.float64], block: meshio.CellBlock) -> Integers:
    """meshio leaves quadratic prisms in the order of the file that they came from, which only their places tell."""
    nodes = np.asarray(block.data, dtype=np.int64)
    if block.type != "wedge18":
        return nodes
    # Node 8 halves the edge from corner 0 to corner 3 for Gmsh, and that to corner 2 for VTK.
    misses = [np.abs(points[nodes[:, 0]] + points[nodes[:, end]] - 2 * points[nodes[:, 8]]).sum() for end in (3, 2)]
    return nodes if misses[0] <= misses[1] else nodes[:, WEDGE18_FROM_VTK]


def _numbered(mesh: meshio.Mesh, groups: str | None) -> dict[Key, dict[int, Integers]]:
    """The cells of each group that the cell data have, by block. A negative number stands for none."""
    if groups is None:
        is_telling = (name for name in USUAL_GROUPS if any(map(np.any, mesh.cell_data.get(name, []))))
        groups = next(is_telling, None)
    elif groups not in mesh.cell_data:
        raise Error(f"{NAME} has no cell data `{groups}`, but {', '.join(mesh.cell_data) or 'none'}")
    members: dict[Key, dict[int, Integers]] = {}
    for position, tags in enumerate(mesh.cell_data.get(groups, [])):
        tags = np.ravel(tags)
        if len(tags) != len(mesh.cells[position]) or not np.all((tags < 2**30) & (tags == np.round(tags))):
            raise Error(f"the cell data `{groups}` of {NAME} must be one whole number below 2^30 for each cell")
        for number in np.unique(tags[tags >= (1 if groups == "gmsh:physical" else 0)]):
            members.setdefault((mesh.cells[position].dim, int(number)), {})[position] = np.flatnonzero(tags == number)
    return members


def _free_number(members: dict[Key, dict[int, Integers]], names: dict[str, list[int]]) -> int:
    return max([number for _, number in members] + [number for number, _ in names.values()], default=0) + 1


def _rename_zeros(members: dict[Key, dict[int, Integers]], names: dict[str, list[int]]) -> None:
    """Gmsh has no group 0, so it gets a free number and the name "0". Among facets, 0 stands for none."""
    for dimension in sorted((dimension for dimension, number in members if number == 0), reverse=True):
        is_highest = all(other <= dimension for other, _ in members)
        cells = members.pop((dimension, 0))
        if is_highest:
            number, _ = names["0"] = [_free_number(members, names), dimension]
            members[dimension, number] = cells


def _indices(cells: object, count: int, name: str) -> Integers:
    """The members of a cell set in one block, be they given as positions or as a mask."""
    array = np.asarray([] if cells is None else cells)
    if array.dtype == bool and array.shape == (count,):
        return np.flatnonzero(array)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= count):
        raise Error(f"the cell set `{name}` of {NAME} has a member that is none of its cells")
    return array.astype(np.int64).ravel()


def _add_sets(mesh: meshio.Mesh, members: dict[Key, dict[int, Integers]]) -> dict[str, list[int]]:
    """Adds the cell sets to the groups. Gives the number and the dimension of each name, as Gmsh's field data do."""
    names = {name: [int(x) for x in entry] for name, entry in mesh.field_data.items() if _is_gmsh_name(entry)}
    for name, parts in mesh.cell_sets.items():
        if name.startswith("gmsh:"):
            continue
        pairs = enumerate(zip(parts, mesh.cells, strict=False))
        filled = {k: own for k, (cells, block) in pairs if len(own := _indices(cells, len(block), name))}
        if not filled:
            continue
        dimensions = {mesh.cells[position].dim for position in filled}
        if len(dimensions) > 1:
            raise Error(f"the cell set `{name}` of {NAME} has cells of several dimensions")
        (dimension,) = dimensions
        number, _ = names.setdefault(name, [_free_number(members, names), dimension])
        members[dimension, number] = filled
    for name in names:
        if '"' in name or not name.isprintable():
            raise Error(f"the name {name!r} of a group in {NAME} has a quotation mark or a control character")
    return names


def _is_gmsh_name(entry: object) -> bool:
    array = np.asarray(entry)
    return array.shape == (2,) and array.dtype.kind in "iu" and bool(0 <= array[1] <= 3)
