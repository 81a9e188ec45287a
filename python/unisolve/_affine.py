"""Between our reference cells and those of other libraries."""

import numpy as np
from numpy.typing import NDArray

from ._native import Cell

Reals = NDArray[np.float64]


def carried(points: Reals, source: Reals, target: Reals) -> Reals:
    """The images of points[..., coordinate] under the affine map that takes the vertices `source` to `target`."""
    # The entries are small integers or halves, so rounding makes the map exact.
    matrix = np.linalg.lstsq(source[1:] - source[0], target[1:] - target[0], rcond=None)[0].round(12)
    images: Reals = target[0] + (points - source[0]) @ matrix
    return images


def entity_of(cell: Cell, dimension: int, vertices: list[int]) -> int:
    """The index of the entity that has these vertices, in any order."""
    return cell.entities(dimension).index(sorted(set(vertices)))
