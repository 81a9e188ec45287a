"""Polynomial fields that lie in the spaces under test, as text that both sides read."""
import numpy as np

SCALAR = {1: "x + 2*y - z", 2: "x*y + z**2 - x", 3: "x*y*z + x**3 - y"}
VECTOR = {1: "[1 - y, x + z, -y]", 2: "[x - y, y*z + x, -y**2]", 3: "[x*z - y, y**2*z + x, -y**3]"}
# This is x × (y, 0, 0), which every grad-curl element holds.
TWIST = "[0*x, y*z, -y**2]"


def evaluate(text, x, y, z):
    return eval(text, {"x": x, "y": y, "z": z})


def interpolate(element, text, corners):
    """The coefficients in a Basix element of the field on the tetrahedron with the given corners."""
    jacobian = (corners[1:] - corners[0]).T
    values = np.array(evaluate(text, *(corners[0] + element.points @ jacobian.T).T))
    return element.interpolation_matrix @ (jacobian.T @ values if values.ndim == 2 else values).ravel()
