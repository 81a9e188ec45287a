"""Calls a user's function of position, which may be written for arrays of points or for one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

Reals = NDArray[np.float64]

SHAPES = [(), (1,), (2,), (3,), (2, 2), (3, 3)]
# A number of points that no other axis is likely to have.
TRACED_POINTS = 37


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


def _succeeds(function: Callable[[Reals], Any], x: Reals) -> bool:
    try:
        function(x)
    except Exception:  # noqa: BLE001
        return False
    return True


def _reduces_over_points(function: Callable[[Reals], Any], x: Reals) -> bool:
    """Whether NumPy is seen to turn an array over the points into numbers that are not, as linalg.norm(x) does."""
    reductions = []

    def bare(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(bare, value))
        return value.view(np.ndarray) if isinstance(value, Traced) else value

    def traced(step: Any, array: Any, arguments: Any, keywords: dict[str, Any]) -> Any:
        result = step(*bare(arguments), **{name: bare(value) for name, value in keywords.items()})
        if not isinstance(result, np.ndarray | np.generic):
            return result
        if TRACED_POINTS in array.shape and TRACED_POINTS not in result.shape and result.size < TRACED_POINTS:
            reductions.append(step)
        return result.view(Traced) if isinstance(result, np.ndarray) else result

    class Traced(np.ndarray[Any, Any]):
        def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
            return traced(getattr(ufunc, method), self, inputs, keywords)

        def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
            return traced(func, self, args, kwargs)

    _succeeds(function, x.copy().view(Traced))
    return bool(reductions)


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
        first_alone = np.repeat(x[:, :1], TRACED_POINTS, axis=1)
        try:
            values, alone = self._at_once(x), self._at_once(first_alone)
        except Exception as fault:  # noqa: BLE001
            # That is how math.sin and `if` fail on arrays. A true fault shows again at the first point.
            self._fault_on_arrays = fault
            return False
        if values is None or alone is None or values.shape[:-1] != alone.shape[:-1]:
            return False
        size = np.abs(values[np.isfinite(values)]).max(initial=0.0)
        if not np.allclose(values[..., 0], alone[..., 0], rtol=0, atol=1e-6 * size, equal_nan=True):
            return False
        # A reduction may not show in these values, as in a bump elsewhere. One that needs arrays is taken to mean it.
        return not (_reduces_over_points(self._function, first_alone) and _succeeds(self._function, x[:, 0].copy()))


def images(function: Callable[[Reals], Any], points: Reals) -> Reals:
    """The images[point, coordinate] of points[point, 3] under a function of position."""
    # A mesh of one interval has too few points for a sampler.
    x = np.concatenate([points, points[:1].repeat(3, axis=0)]).T
    return Sampler(function)(x).reshape(-1, x.shape[1]).T[: len(points)]
