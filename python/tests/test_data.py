"""All the ways to give a datum."""

import math
import threading

import numpy as np
import pytest
import unisolve as us
from support import element

MESH = us.Shape.Square.mesh("triangle", 4)


def integral(form, data):
    return us.Forms.on(MESH).set("f", data).number(form)


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (3, "3"),
        (np.float32(0.5), "0.5"),
        (np.array(-1e-20), "-1e-20"),
        ([1e30, "x"], "[1e30, x]"),
        (np.array([[1, 2], [-3, 4]]), "[[1, 2], [-3, 4]]"),
        (lambda x: np.sin(x[0]) * x[1], "sin(x) * y"),
        (lambda x: [x[1], 2], "[y, 2]"),
        (lambda x: x[:2] ** 2, "[x^2, y^2]"),
        (lambda x: [[x[0], 0], [1, x[1]]], "[[x, 0], [1, y]]"),
        (lambda x: x[0] > 0.5, "x > 0.5"),
        # These cannot take arrays, and the last three would not say so.
        (lambda x: math.sin(x[0]), "sin(x)"),
        (lambda x: 1.0 if x[0] > 0.5 else 3.0, "if(x > 0.5, 1, 3)"),
        (lambda x: np.array([x[1], 2.0]), "[y, 2]"),
        (lambda x: np.linalg.norm(x + 1) ** 2, "(x + 1)^2 + (y + 1)^2 + 1"),
        (lambda x: x[0] * np.sum(x), "x * (x + y)"),
        (lambda x: (1, 2), "[1, 2]"),
    ],
)
def test_a_datum_is_what_its_text_is(data, text):
    assert integral(f"norm2(f - ({text}))", data) <= 1e-24 * integral(f"norm2({text})", 0)


def test_a_callable_gets_many_points_at_once_on_the_calling_thread_and_within_the_mesh():
    calls = []

    def source(x):
        calls.append((threading.get_ident(), x.shape, min(x.flat), max(x.flat)))
        return x[0] * x[1]

    assert integral("f", source) == pytest.approx(0.25)
    threads, shapes, lowest, highest = zip(*calls, strict=True)
    assert set(threads) == {threading.get_ident()} and min(lowest) >= 0 and max(highest) <= 1
    assert all(rows == 3 and count >= 8 for rows, count in shapes)


def only_one_point(x):
    assert x.shape == (3,)
    return x[0]


def only_arrays(x):
    assert np.all(x >= 0) and x.shape[1] > 0
    return x[0]


@pytest.mark.parametrize(
    ("data", "text"),
    [
        # In the first cell, the reductions over all points have no effect.
        (lambda x: np.where(x[0] > 0.5, np.linalg.norm(x) ** 2, 0), "if(x > 0.5, x^2 + y^2, 0)"),
        (lambda x: x[0] + np.exp(-100 * ((x[:2] - 0.8) ** 2).sum()), "x + exp(-100 * ((x - 0.8)^2 + (y - 0.8)^2))"),
        (only_one_point, "x"),
        (only_arrays, "x"),
    ],
)
def test_a_callable_is_called_as_it_was_meant(data, text):
    assert integral("f", data) == pytest.approx(integral("f", text), rel=1e-5)


def test_a_norm_of_each_point_keeps_a_callable_vectorised():
    dimensions = set()

    def source(x):
        dimensions.add(x.ndim)
        x -= 1
        return np.linalg.norm(x + 1, axis=0) ** 2 + np.einsum("in,in->n", x, x) * np.zeros(np.shape(x)[1])

    assert integral("f", source) == pytest.approx(2 / 3) and dimensions == {2}


def test_a_callable_is_differenced():
    assert integral("laplace(f)", lambda x: x[0] ** 3 * x[1] ** 2) == pytest.approx(1.5, rel=1e-8)
    with np.errstate(invalid="ignore"), pytest.raises(us.Error, match="a little beyond the cell"):
        integral("grad(f)[0] * ds", lambda x: x[0] ** 2.5)


def test_a_function_and_regions_are_data():
    function = us.Function.interpolate(us.Space(MESH, element("lagrange", "triangle", 2)), lambda x: x[0] * x[1])
    assert integral("f", function) == pytest.approx(0.25)
    builder = us.MeshBuilder([[0], [1], [3]]).add_cells("interval", [[0, 1], [1, 2]]).add_region(4, None, [1])
    assert us.Forms.on(builder.build()).set("f", {4: lambda x: x[0], "default": 10}).number("f") == pytest.approx(14)


def test_the_exception_of_a_callable_arrives_unchanged():
    fault = KeyError("mine")

    def source(x):
        if x[0].max() > 0.9:
            raise fault
        return x[0]

    with pytest.raises(KeyError) as caught:
        integral("f", source)
    assert caught.value is fault and caught.traceback[-1].name == "source"
    assert integral("f", 2) == pytest.approx(2)


def test_a_callable_may_use_the_library():
    problem = us.Problem.weak_form("u * v").field("u", "v", element("lagrange", "triangle", 2)).linear("x * y * v")
    coarse = problem.solve(us.Shape.Square.mesh("triangle", 1))
    assert integral("f", lambda x: coarse.evaluate("u", x.T)) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("data", "kind", "message"),
    [
        (None, TypeError, "of the type NoneType"),
        (1j, TypeError, "of the type complex"),
        (np.ones(32), us.Error, "give a `Function`"),
        (float("nan"), us.Error, "not a finite number"),
        (lambda x: x[0] * 1j, TypeError, "must give real numbers"),
        (lambda x: None, TypeError, "must give real numbers"),
        (lambda x: np.full_like(x[0], np.nan), us.Error, "is NaN at the point"),
        (lambda x: np.ones((5, *np.shape(x[0]))), us.Error, "no scalar, vector or square matrix"),
        ("sin(x", us.Error, r"sin\(x"),
    ],
)
def test_a_bad_datum_is_refused(data, kind, message):
    with pytest.raises(kind, match=message):
        integral("norm2(f)", data)
