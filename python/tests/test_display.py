"""What a notebook shows."""

from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
import unisolve as us
from support import ROOT, element


def parsed(html):
    return ElementTree.fromstring(html.replace("<br>", "<br/>"))


@pytest.mark.parametrize(
    ("own", "discs", "rows", "first"),
    [
        (element("huang"), 10, 14, ["0", "edge (0, 1)"]),
        (element("lagrange", "triangle", 1).vector(), 3, 3, ["0–1", "of each component"]),
        (element("lagrange", "hexahedron", 4), 27, 27, ["0", "on the vertex (0)"]),
    ],
    ids=str,
)
def test_an_element_shows_its_picture_and_dofs(own, discs, rows, first):
    page = parsed(own._repr_html_())
    counts = [int(text.text) for text in page.iter("text")]
    assert (len(counts), sum(counts)) == (discs, own.dofs)
    table = page.find(".//tbody")
    assert len(table) == rows and table[0][0].text == first[0] and first[1] in table[0][1].text


def test_users_text_stays_text():
    title = "<script>&amp;</td>"
    family = us.Family(us.Family("morley").spec_text.replace('title = "', f'title = "{title}'))
    problem = us.Problem.maxwell(element("nedelec", "triangle", 1)).exact("u", "[y^2, 0]")
    results = us.Study.on_shape(problem, "square", "triangle", [2, 4], title=title).solve()
    for shown in family, family.element(), results:
        page = parsed(shown._repr_html_())
        assert title in "".join(page.itertext()) and page.find(".//script") is None
    assert [row[0].text for row in page.find(".//tbody")] == ["2", "4"] and "slope" in "".join(page.itertext())


def projected(mesh, field="x", vector=False):
    own = element("lagrange", str(mesh.cell), 1)
    problem = us.Problem.weak_form("inner(u, v)").field("u", "v", own.vector() if vector else own)
    return problem.linear(f"inner({field}, v)").solve(mesh)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_plot_on_a_line_is_the_graph():
    (line,) = projected(us.Shape.Interval.mesh("interval", 3)).plot("2 * u", color="red").lines
    x, y = line.get_data()
    assert np.allclose(y, 2 * x, equal_nan=True) and (np.nanmin(x), np.nanmax(x)) == pytest.approx((0, 1))


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_a_plot_in_the_plane_covers_the_domain_with_the_values(cell):
    ax = projected(us.Shape.LShape.mesh(cell, 2), "[3 * x, 4 * x]", vector=True).plot(cmap="magma")
    colours, arrows = ax.collections
    triangles = np.array([path.vertices[:3] for path in colours.get_paths()])
    assert np.abs(np.linalg.det(triangles[:, 1:] - triangles[:, :1])).sum() / 2 == pytest.approx(0.75)
    assert np.allclose(colours.get_array(), 5 * triangles[..., 0].ravel()) and np.allclose(arrows.V, 4 * arrows.X)
    ax.figure.canvas.draw()


def test_a_solid_is_cut_open():
    ax = projected(us.Shape.Cube.mesh("tetrahedron", 4), "y").plot()
    values = ax.collections[0].get_array()
    assert (values.min(), values.max()) == pytest.approx((0.5, 1))
    with pytest.raises(us.Error, match="projection='3d'"):
        projected(us.Shape.Cube.mesh("hexahedron", 1)).plot(ax=plt.figure().add_subplot())


@pytest.mark.parametrize(
    "mesh",
    [
        us.Mesh.read(ROOT / "tests/formats/hybrid.msh"),
        us.Shape.Square.mesh("triangle", 2).mapped(2, lambda x: [x[0], x[1], x[0] * x[1]]),
        us.Shape.Interval.mesh("interval", 4).mapped(2, lambda x: [x[0], x[0] ** 2]),
        us.Shape.Interval.mesh("interval", 4).mapped(2, lambda x: [x[0], x[0] ** 2, x[0]]),
    ],
    ids=["mixed", "surface", "plane curve", "space curve"],
)
def test_other_meshes_are_drawn(mesh):
    ax = projected(mesh, "7").plot()
    assert np.allclose(ax.collections[0].get_array(), 7, rtol=1e-3)
    ax.figure.canvas.draw()
