"""The C header against the Rust kernels."""

import ctypes
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import unisolve as us
from support import CATALOGUE, assert_close, command, element, random_cells, random_points

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
# Beside the lowest degrees: recurrences, products on boxes, and faces with several functionals to be turned.
CASES = [(name, cell, None) for name, cell in CATALOGUE] + [
    ("lagrange", "triangle", 7),
    ("lagrange", "hexahedron", 4),
    ("lagrange", "pyramid", 3),
    ("nedelec", "hexahedron", 2),
    ("nedelec", "prism", 2),
    ("huang", "tetrahedron", 1),
]


class Entity(ctypes.Structure):
    _fields_ = [
        ("dimension", ctypes.c_int),
        ("vertex_count", ctypes.c_int),
        ("vertices", ctypes.c_int * 8),
        ("first_dof", ctypes.c_int),
        ("dof_count", ctypes.c_int),
    ]


class Compiled:
    """A header as a shared library."""

    def __init__(self, text, folder):
        self.prefix = re.search(r"int (\w+)_basis\(", text)[1]
        header, source, library = (folder / f"{self.prefix}.{ending}" for ending in ("h", "c", "so"))
        header.write_text(text, encoding="utf-8")
        source.write_text(
            f'#define UNISOLVE_FUNCTION\n#include "{header.name}"\n'
            f"const unisolve_entity *entities = {self.prefix}_entities;\n"
        )
        subprocess.run(["cc", "-std=c99", *STRICT, "-shared", "-fPIC", "-nostdlib", source, "-o", library], check=True)
        self.library = ctypes.CDLL(str(library))

    def __call__(self, name, *arguments):
        pointers = [ctypes.c_void_p(each.ctypes.data) if isinstance(each, np.ndarray) else each for each in arguments]
        return getattr(self.library, f"{self.prefix}_{name}")(*pointers)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("headers")

    def build(case):
        return Compiled(us.Family(case[0]).c_header(*case[1:]), folder)

    with ThreadPoolExecutor(2) as pool:
        yield {case: pool.submit(build, case) for case in CASES}
        pool.shutdown(cancel_futures=True)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_header_matches_the_kernels(compiled, case):
    c, own = compiled[case].result(), element(*case)
    d = own.cell.dimension
    points = random_points(own.cell, 9)
    rng = np.random.default_rng(1)
    for corners in random_cells(own, 3):
        basis = own.basis_on(corners, points)
        expected = [basis.value(), basis.grad(), basis.hessian()]
        found = [np.full_like(each, np.nan) for each in expected]
        assert c("basis", corners, len(points), points, *found) == 0
        size = max(np.abs(each).max() for each in expected)
        for ours, theirs in zip(expected, found, strict=True):
            assert np.abs(theirs - ours).max() <= 1e-10 * size

        values = np.full_like(expected[0], np.nan)
        assert c("basis", corners, len(points), points, values, None, None) == 0
        assert np.array_equal(values, found[0])

        numbers = rng.permutation(100)[: len(corners)]
        numbers = np.sort(numbers) if own.cell.is_simplex else numbers
        for operator in own.operators:
            matrix = np.full((own.dofs, own.dofs), np.nan)
            assert c(f"{operator.replace('-', '_')}_matrix", corners, matrix) == 0
            assert_close(matrix, own.cell_matrices(operator, corners))
            assert c("matrix_to_global", numbers, matrix) == 0
            assert_close(matrix, own.cell_matrices(operator, corners, vertices=numbers))

    entities = ctypes.POINTER(Entity).in_dll(c.library, "entities")
    listed = [(k, i, vertices) for k in range(d + 1) for i, vertices in enumerate(own.cell.entities(k))]
    for position, (dimension, index, vertices) in enumerate(listed):
        entity = entities[position]
        assert (entity.dimension, entity.vertices[: entity.vertex_count]) == (dimension, vertices)
        assert range(entity.first_dof, entity.first_dof + entity.dof_count) == own.dofs_on(dimension, index)


def test_bad_cells_get_their_status(compiled):
    c = compiled["bogner-fox-schmit", "quadrilateral", None].result()
    matrix = np.zeros((16, 16))

    def status(*corners):
        return c("value_matrix", np.array(corners, dtype=float), matrix)

    assert status([0, 0], [2, 0], [0, 1], [2, 1]) == 0
    assert status([0, 0], [2, 0], [0, 0], [2, 0]) == 1
    assert status([0, 0], [np.nan, 0], [0, 1], [2, 1]) == 1
    assert status([0, 0], [2, 0], [0, 1], [2, 3]) == 2
    assert status([0, 0], [2, 0], [1, 1], [3, 1]) == 3
    assert c("matrix_to_global", np.array([1, 2, 2, 3]), matrix) == 4
    assert compiled["argyris", "triangle", None].result()("load_to_global", np.array([2, 1, 3]), matrix, 1) == 4


@pytest.mark.parametrize("compiler", [["cc", "-std=c99", "-O2"], ["c++", "-x", "c++", "-std=c++11"]], ids=["C", "C++"])
def test_the_command_prints_headers_that_one_program_can_use_together(tmp_path, compiler):
    for name, words in {"a": ["huang"], "b": ["lagrange", "--cell", "triangle", "--degree", "1"]}.items():
        (tmp_path / f"{name}.h").write_text(command("basis", *words, "--format", "c", check=True).stdout)
    (tmp_path / "main.c").write_text(
        '#include "a.h"\n#include "b.h"\n#include "a.h"\n#include <stdio.h>\n'
        "int main(void) {\n"
        "    const double corners[] = {0, 0, 2, 0, 0, 1};\n"
        "    double a[LAGRANGE_1_TRIANGLE_DOFS * LAGRANGE_1_TRIANGLE_DOFS];\n"
        "    if (lagrange_1_triangle_grad_matrix(corners, a) != UNISOLVE_OK) return 1;\n"
        '    printf("%d %g %g %g", HUANG_0_TETRAHEDRON_DOFS, a[0], a[4], a[8]);\n'
        "    return 0;\n}\n"
    )
    subprocess.run([*compiler, *STRICT, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    # The area is 1, and the gradients are (-1/2, -1), (1/2, 0) and (0, 1).
    assert subprocess.check_output([tmp_path / "main"], text=True) == "14 1.25 0.25 1"


def test_the_text_of_a_spec_stays_text(tmp_path):
    spec = us.Family("crouzeix-raviart").spec_text
    spec = re.sub(r"(?m)^(name|aliases|title|citation) = .*\n", "", spec)
    heading = r"""name = "3-élan"
title = "*/ #error out /* 5 ℃ ???/"
citation = "*\\\n/ \u202e prefix_ /*/ \\"
"""
    text = us.Family(heading + spec).c_header("triangle")
    assert "prefix_" in text.split("*/")[0] and "5 ℃" in text
    assert Compiled(text, tmp_path).prefix == "element_3_u00e9lan_1_triangle"
