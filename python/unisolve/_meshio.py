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

USUAL_GROUPS = ["gmsh:physical", "medit:ref"]
NAME = "the meshio mesh"


def from_meshio(mesh: meshio.Mesh, groups: str | None) -> Mesh:
    """See `Mesh.from_meshio`."""
    _check(mesh)
    members = _numbered(mesh, groups)
    names = _add_sets(mesh, members)
    blocks, tags = [], []
    for position, block in enumerate(mesh.cells):
        # Gmsh lists a cell once for each of its groups, and with the tag 0 if it has none.
        own = [(number, parts[position]) for (_, number), parts in members.items() if position in parts]
        is_left = np.ones(len(block), dtype=bool)
        for _, cells in own:
            is_left[cells] = False
        own.append((0, np.flatnonzero(is_left)))
        listed = np.concatenate([cells for _, cells in own])
        order = np.argsort(listed, kind="stable")
        if len(listed):
            blocks.append((block.type, np.asarray(block.data)[listed[order]]))
            tags.append(np.concatenate([np.full(len(cells), number) for number, cells in own])[order])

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


def _numbered(mesh: meshio.Mesh, groups: str | None) -> dict[Key, dict[int, Integers]]:
    """The cells of each group that the cell data have, by block."""
    if groups is None:
        groups = next((name for name in USUAL_GROUPS if name in mesh.cell_data), None)
    elif groups not in mesh.cell_data:
        raise Error(f"{NAME} has no cell data `{groups}`, but {', '.join(mesh.cell_data) or 'none'}")
    members: dict[Key, dict[int, Integers]] = {}
    for position, tags in enumerate(mesh.cell_data.get(groups, [])):
        tags = np.ravel(tags)
        if not np.all((tags >= 0) & (tags < 2**31) & (tags == np.round(tags))):
            raise Error(f"the cell data `{groups}` of {NAME} must be whole numbers from 0 to 2^31 - 1")
        for number in np.unique(tags[tags > 0]):
            members.setdefault((mesh.cells[position].dim, int(number)), {})[position] = np.flatnonzero(tags == number)
    return members


def _add_sets(mesh: meshio.Mesh, members: dict[Key, dict[int, Integers]]) -> dict[str, list[int]]:
    """Adds the cell sets to the groups. Gives the number and the dimension of each name, as Gmsh's field data do."""
    names = {name: [int(x) for x in entry] for name, entry in mesh.field_data.items() if _is_gmsh_name(entry)}
    for name, parts in mesh.cell_sets.items():
        filled = {k: np.asarray(cells, np.int64) for k, cells in enumerate(parts) if cells is not None and len(cells)}
        if name.startswith("gmsh:") or not filled:
            continue
        dimensions = {mesh.cells[position].dim for position in filled}
        if len(dimensions) > 1:
            raise Error(f"the cell set `{name}` of {NAME} has cells of several dimensions")
        (dimension,) = dimensions
        taken = [number for _, number in members] + [number for number, _ in names.values()]
        number, _ = names.setdefault(name, [max(taken, default=0) + 1, dimension])
        members[dimension, number] = filled
    for name in names:
        if '"' in name or not name.isprintable():
            raise Error(f"the name {name!r} of a group in {NAME} has a quotation mark or a control character")
    return names


def _is_gmsh_name(entry: object) -> bool:
    array = np.asarray(entry)
    return array.shape == (2,) and array.dtype.kind in "iu" and bool(0 <= array[1] <= 3)
