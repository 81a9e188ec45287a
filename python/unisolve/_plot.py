"""Draws a solution with Matplotlib. Each cell is drawn with points of its own, so jumps stay sharp."""

from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from numpy.typing import NDArray

from ._errors import Error
from ._native import Mesh, Solution

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]

# Cells are cut into about this many pieces in all, at the most.
MAX_PIECES = 40_000
MAX_DIVISIONS = 12
ARROWS_ALONG_A_SIDE = 20


def plot(solution: Solution, expression: str | None, ax: Any, **style: Any) -> Any:
    """See `Solution.plot`."""
    expression = expression or next(iter(solution.fields))
    places, values = _pieces(solution, expression)
    dimension = places.shape[2]
    if ax is None:
        ax = plt.figure().add_subplot(projection="3d" if dimension == 3 else None)
    elif (ax.name == "3d") != (dimension == 3):
        raise Error(f"this mesh needs axes {'with' if dimension == 3 else 'without'} projection='3d'")
    ax.set_xlabel("x")
    is_scalar = values.shape[2] == 1
    sizes = values[..., 0] if is_scalar else np.linalg.norm(values, axis=2)
    label = expression if is_scalar else f"|{expression}|"

    if dimension == 1:
        # A gap after each piece keeps it from being joined to the next.
        x, y = (np.pad(each, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for each in (places[..., 0], sizes))
        ax.plot(x, y, **style)
        ax.set_ylabel(label)
        return ax
    colours = _in_space(ax, places, sizes, style) if dimension == 3 else _in_plane(ax, places, sizes, style)
    if dimension == values.shape[2] == 2:
        _arrows(ax, places.mean(axis=1), values.mean(axis=1))
    ax.set_ylabel("y")
    ax.set_aspect("equal")
    ax.figure.colorbar(colours, ax=ax, label=label, pad=0.12 if dimension == 3 else 0.05)
    return ax


def _in_plane(ax: Any, places: Reals, sizes: Reals, style: dict[str, Any]) -> Any:
    if places.shape[1] == 2:
        lines = ax.add_collection(LineCollection(list(places), array=sizes.mean(axis=1), **style))
        ax.autoscale_view()
        return lines
    x, y = places.reshape(-1, 2).T
    triangles = np.arange(x.size).reshape(-1, 3)
    ax.margins(0)
    return ax.tripcolor(x, y, sizes.ravel(), triangles=triangles, **{"shading": "gouraud", "rasterized": True, **style})


def _in_space(ax: Any, places: Reals, sizes: Reals, style: dict[str, Any]) -> Any:
    if places.shape[1] == 2:
        pieces = Line3DCollection(places, **style)
    else:
        pieces = Poly3DCollection(places, **{"linewidth": 0, "antialiased": False, "rasterized": True, **style})
    pieces.set_array(sizes.mean(axis=1))
    ax.add_collection3d(pieces)
    ax.auto_scale_xyz(*places.reshape(-1, 3).T)
    ax.set_zlabel("z")
    return pieces


def _arrows(ax: Any, centres: Reals, vectors: Reals) -> None:
    """One arrow in each square of a grid, from the piece that is nearest to its middle."""
    in_grid = (centres - centres.min(axis=0)) * ARROWS_ALONG_A_SIDE / (np.ptp(centres, axis=0).max() or 1.0)
    by_distance = np.argsort(np.linalg.norm(in_grid % 1 - 0.5, axis=1))
    _, nearest = np.unique(in_grid[by_distance].astype(int), axis=0, return_index=True)
    chosen = by_distance[nearest]
    if vectors[chosen].any():
        ax.quiver(*centres[chosen].T, *vectors[chosen].T, color="white", pivot="middle")


def _pieces(solution: Solution, expression: str) -> tuple[Reals, Reals]:
    """The places[piece, corner, coordinate] of segments or triangles, and the values[piece, corner, component]."""
    mesh = solution.mesh
    parts = [(cells, vertices) for cells, vertices in _visible(mesh) if len(cells)]
    count = sum(len(cells) for cells, _ in parts)
    divisions = int(np.clip((MAX_PIECES / count) ** (1 / min(mesh.dimension, 2)), 1, MAX_DIVISIONS))

    def sampled(text: str) -> Reals:
        arrays = []
        for cells, vertices in parts:
            points, pieces = _lattice(vertices, divisions)
            values = solution.evaluate_in(text, cells, points).reshape(len(cells), len(points), -1)
            arrays.append(values[:, pieces].reshape(-1, pieces.shape[1], values.shape[2]))
        return np.concatenate(arrays)

    return sampled(f"[{', '.join('xyz'[: mesh.space_dimension])}]"), sampled(expression)


def _visible(mesh: Mesh) -> Iterator[tuple[Integers, Reals]]:
    """Sets of cells, each with the reference vertices of what is drawn of them: all, or of a solid, one face."""
    corners = mesh.topology.vertices(mesh.dimension)
    corner_counts = (corners >= 0).sum(axis=1)
    if mesh.dimension < 3:
        for shape in mesh.shapes:
            yield np.flatnonzero(corner_counts == len(shape.reference_vertices)), shape.reference_vertices
        return
    y = mesh.points[:, 1]
    depths = np.where(corners >= 0, y[corners], 0.0).sum(axis=1) / corner_counts
    is_kept = depths >= min((y.min() + y.max()) / 2, depths.max())
    faces = mesh.topology.cell_entities(2)
    kept_neighbours = np.bincount(faces[is_kept[:, None] & (faces >= 0)], minlength=faces.max() + 1)
    for shape in mesh.shapes:
        is_own = is_kept & (corner_counts == len(shape.reference_vertices))
        for k, face in enumerate(shape.entities(2)):
            yield np.flatnonzero(is_own & (kept_neighbours[faces[:, k]] == 1)), shape.reference_vertices[face]


def _lattice(vertices: Reals, divisions: int) -> tuple[Reals, Integers]:
    """The points of a grid on a segment, a triangle or a parallelogram, and its segments or triangles."""
    steps = (vertices[1:3] - vertices[0]) / divisions
    along = np.arange(divisions + 1)
    if len(vertices) == 2:
        return vertices[0] + along[:, None] * steps, np.column_stack([along[:-1], along[1:]])
    nodes = [(i, j) for i in along for j in along if len(vertices) == 4 or i + j <= divisions]
    number = {node: k for k, node in enumerate(nodes)}
    halves = [[(i + 1, j), (i, j + 1), corner] for i, j in nodes for corner in [(i, j), (i + 1, j + 1)]]
    triangles = [[number[node] for node in half] for half in halves if all(node in number for node in half)]
    return vertices[0] + np.array(nodes) @ steps, np.array(triangles)
