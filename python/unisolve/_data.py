"""Brings data into the few forms that the native module takes: text, a number, or a `Sampler`."""

import math
import numbers

import numpy as np

from ._errors import Error
from ._sampler import Sampler


def plain(data: object) -> str | float | Sampler:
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
