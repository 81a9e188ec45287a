"""Brings data into the few forms that the native module takes: text, a number, or a `Sampler`."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

Reals = NDArray[np.float64]

SHAPES = [(), (1,), (2,), (3,), (2, 2), (3, 3)]


def plain(data: object) -> "str | float | Sampler":
    """One datum, in one of those forms."""
    if isinstance(data, str):
        return data
    if isinstance(data, np.ndarray):
        if data.size > 9:
            advice = "for degrees of freedom, give a `Function`; for a value on each cell, one in `discontinuous`"
            raise Error(f"an array of the shape {data.shape} is no constant vector or matrix\n  = help: {advice}")
        data = data.tolist()
    if isinstance(data, list | tuple):
        return _text(data, depth=0)
    if isinstance(data, numbers.Real):
        return _finite(data)
    if callable(data):
        return Sampler(data)
    raise TypeError(
        "a datum is text, a real number, a list of those, a Function, a callable, or a dict of them by region, "
        f"but this is of the type {type(data).__name__}"
    )


def _finite(number: numbers.Real) -> float:
    if not math.isfinite(number):
        raise Error(f"{number} is not a finite number")
    return float(number)


def _text(entry: object, depth: int) -> str:
    if isinstance(entry, str):
        return f"({entry})"
    if isinstance(entry, numbers.Real):
        return repr(_finite(entry))
    if isinstance(entry, list | tuple | np.ndarray) and depth < 2:
        return "[" + ", ".join(_text(member, depth + 1) for member in entry) + "]"
    raise TypeError(f"a vector or a matrix holds text and real numbers, not the type {type(entry).__name__}")


def _reals(value: object) -> Reals:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        kind = type(value).__name__ if array.dtype.kind == "O" else array.dtype
        raise TypeError(f"a function must give real numbers, not the type {kind}")
    return array.astype(float, copy=False)


def _by_component(value: object, count: int) -> tuple[Reals, bool]:
    """The value for `count` points as [*component, point], and whether any part of it had an axis for the points."""
    if isinstance(value, list | tuple) and 0 < len(value) <= 3:
        # A constant may stand beside arrays, as in [x[1], 0].
        parts, varies = zip(*(_by_component(part, count) for part in value), strict=True)
        return np.stack(parts), any(varies)
    array = _reals(value)
    if array.shape[-1:] == (count,):
        return array, True
    return np.broadcast_to(array[..., None], (*array.shape, count)), False


class Sampler:
    """Calls a user's function with the coordinates x[3, n] of many points, or if it cannot take them, with each x[3].

    The library always asks for more than three points, so their axis cannot be mistaken for that of a vector.
    """

    def __init__(self, function: Callable[[Reals], Any]) -> None:
        self._function = function
        self._is_vectorised: bool | None = None
        self._fault_on_arrays: Exception | None = None

    def __call__(self, x: Reals) -> Reals:
        """The values, by component and then point."""
        if self._is_vectorised is None:
            self._is_vectorised = self._takes_arrays(x)
        values = self._at_once(x) if self._is_vectorised else None
        if values is None:
            values = self._one_by_one(x)
        if values.shape[:-1] not in SHAPES:
            raise Error(
                f"a function gave the shape {values.shape[:-1]} for each of {x.shape[1]} points, "
                "which is no scalar, vector or square matrix\n  = help: the axis of the points must be the last"
            )
        return values.ravel()

    def _at_once(self, x: Reals) -> Reals | None:
        values, varies = _by_component(self._function(x.copy()), x.shape[1])
        # One value for all points may be a reduction over them, such as numpy.linalg.norm(x), and no constant.
        return values if varies else None

    def _one_by_one(self, x: Reals) -> Reals:
        try:
            return np.stack([_reals(self._function(point)) for point in x.T.copy()], axis=-1)
        except Exception as fault:
            # If it was meant for arrays, what went wrong there is the cause.
            fault.__context__ = fault.__context__ or self._fault_on_arrays
            raise

    def _takes_arrays(self, x: Reals) -> bool:
        """Whether the value at each point of an array is that of the point, whatever the others are."""
        first_alone = np.repeat(x[:, :1], x.shape[1] + 1, axis=1)
        try:
            values, alone = self._at_once(x), self._at_once(first_alone)
        except (TypeError, ValueError) as fault:
            # That is how math.sin and `if` fail on arrays.
            self._fault_on_arrays = fault
            return False
        if values is None or alone is None or values.shape[:-1] != alone.shape[:-1]:
            return False
        size = np.abs(values[np.isfinite(values)]).max(initial=0.0)
        return np.allclose(values[..., 0], alone[..., 0], rtol=0, atol=1e-6 * size, equal_nan=True)


def images(function: Callable[[Reals], Any], points: Reals) -> Reals:
    """The images[point, coordinate] of points[point, 3] under a function of position."""
    # A mesh of one interval has too few points for a sampler.
    x = np.concatenate([points, points[:1].repeat(3, axis=0)]).T
    return Sampler(function)(x).reshape(-1, x.shape[1]).T[: len(points)]
