"""Meshes from files, arrays and meshio."""

import meshio
import numpy as np
import pytest
import unisolve as us
from support import ROOT, assert_close

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [2, 0]])


def measures(mesh):
    """The size of each group of cells or facets."""
    forms = us.Forms.on(mesh)
    over = {mesh.dimension: "dx", mesh.dimension - 1: "ds"}
    return {g.name or g.number: forms.number(f"1 * {over[g.dimension]}({g.number})") for g in mesh.groups}


def test_arrays_of_any_type_and_layout_give_the_mesh():
    cells = np.asfortranarray(np.array([[0, 1, 2], [0, 2, 3]], dtype=np.uint8))
    mesh = us.Mesh("triangle", SQUARE.astype(">f4")[:4], cells)
    assert mesh.volume() == 1 and [mesh.topology.count(d) for d in range(3)] == [4, 5, 2]
    assert np.array_equal(mesh.corners(), mesh.points[mesh.topology.vertices(2)])
    assert np.array_equal(mesh.topology.vertices(2), cells[mesh.topology.cell_numbers() - 1])
    assert len(mesh.topology.boundary_facets()) == 4


def test_a_builder_takes_several_shapes_and_groups():
    builder = us.MeshBuilder(SQUARE).add_cells("quadrilateral", [[0, 1, 2, 3]]).add_cells("triangle", [[1, 4, 2]])
    builder.add_region(7, "tip", [1])
    mesh = builder.add_facet_group(3, None, np.array([[0, 1], [1, 4]])).build()
    assert measures(mesh) == pytest.approx({"tip": 0.5, 3: 2})
    assert sorted((mesh.topology.vertices(2) == -1).sum(axis=1)) == [0, 1]


@pytest.mark.parametrize(
    "name",
    ["examples/filter.msh", "tests/formats/tetrahedra.msh", "tests/formats/hexahedra.msh", "tests/cases/plane.msh"],
)
def test_meshio_gives_the_mesh_of_the_file(name):
    direct, through = us.Mesh.read(ROOT / name), us.Mesh.from_meshio(meshio.read(ROOT / name, "gmsh"))
    assert (through.cell_count, through.geometry_degree) == (direct.cell_count, direct.geometry_degree)
    assert_close(through.volume(), direct.volume())
    assert measures(through) == pytest.approx(measures(direct))


def test_overlapping_sets_and_cell_data_of_meshio_become_groups():
    blocks = [("triangle", [[0, 1, 2], [0, 2, 3], [1, 4, 2]]), ("line", [[0, 1], [1, 4]])]
    sets = {"square": [[0, 1], []], "right": [[0, 2], []], "floor": [[], [0, 1]]}
    given = meshio.Mesh(SQUARE, blocks, cell_sets=sets, cell_data={"material": [[5, 5, 6], [0, 0]]})
    mesh = us.Mesh.from_meshio(given, groups="material")
    assert sorted(mesh.topology.cell_numbers()) == [1, 2, 3]
    assert measures(mesh) == pytest.approx({"square": 1, "right": 1, "floor": 2, 5: 1, 6: 0.5})
    with pytest.raises(us.Error, match="no cell data `stuff`, but material"):
        us.Mesh.from_meshio(given, "stuff")
    with pytest.raises(us.Error, match="none of its points"):
        us.Mesh.from_meshio(meshio.Mesh(SQUARE, [("triangle", [[0, 1, 2**32 + 2]])]))


@pytest.mark.parametrize("name", ["hybrid.vtk", "hybrid.msh", "tetrahedra.vtk", "serendipity.msh"])
def test_quadratic_cells_and_groups_come_through_meshio_from_any_file(name):
    path = ROOT / "tests/formats" / name
    given = meshio.read(path, "gmsh" if name.endswith("msh") else "vtk")
    direct, through = us.Mesh.read(path), us.Mesh.from_meshio(given)
    assert_close(through.volume(), direct.volume())
    assert measures(through) == pytest.approx(measures(direct))


@pytest.mark.filterwarnings("error")
def test_meshio_may_have_a_material_0_and_masks():
    blocks = [("line", [[0, 1]]), ("triangle", [[0, 1, 2], [0, 2, 3], [1, 4, 2]])]
    sets = {"tip": [None, np.array([False, False, True])]}
    mesh = us.Mesh.from_meshio(meshio.Mesh(SQUARE, blocks, cell_sets=sets, cell_data={"material": [[0], [0, 0, 1]]}))
    assert measures(mesh) == pytest.approx({"0": 1, 1: 0.5, "tip": 0.5})
    assert us.Forms.on(mesh).set("f", {0: 1, 1: 10}).number("f") == pytest.approx(6)
    assert np.array_equal(mesh.topology.vertices(2), np.sort(blocks[1][1])[mesh.topology.cell_numbers() - 1])


def test_a_function_bends_a_mesh():
    arch = us.Shape.Square.mesh("quadrilateral", 4).mapped(
        3, lambda x: [(1 + x[0]) * f(x[1]) for f in (np.cos, np.sin)]
    )
    assert arch.volume() == pytest.approx(1.5, abs=1e-5)
    assert us.Shape("interval").mesh("interval", 1).mapped(1, lambda x: 3 * x[0]).volume() == pytest.approx(3)


def test_what_a_file_leaves_out_is_a_warning():
    with pytest.warns(UserWarning, match="periodic"):
        assert not us.Mesh.read(ROOT / "tests/formats/ring-sector.msh").is_periodic
    assert us.Mesh.read(ROOT / "tests/formats/ring-sector.msh", periodic=True).is_periodic
