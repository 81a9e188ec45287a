"""Compares every family with Symfem, Basix and FIAT: the DOFs on each entity, the span, and the traces.

Each is taken on every cell that both sides have, at its two lowest degrees. UNISOLVE_FAMILIES may name a few.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import basix
import numpy as np

from .common import row, table, unisolve
from .reference import Array, Basis, OurBasis, entity, of_basix, of_fiat, of_symfem, rank

CELLS = {"i": "interval", "t": "triangle", "q": "quadrilateral", "T": "tetrahedron", "H": "hexahedron", "P": "prism"}


@dataclass
class Peer:
    """A family of another library. `cells` are keys of CELLS, and its degree is ours plus `shift`."""

    library: str
    build: Callable[..., Basis]
    name: str
    cells: str
    shift: int
    options: dict[str, Any] = field(default_factory=dict)


def peer(library: str, build: Callable[..., Basis]) -> Callable[..., Peer]:
    return lambda name, cells, shift=0, **options: Peer(library, build, name, cells, shift, options)


S, B, F = peer("Symfem", of_symfem), peer("Basix", of_basix), peer("FIAT", of_fiat)

# fmt: off
PEERS: dict[str, list[Peer]] = {
    "alfeld-c2": [F("AlfeldC2", "t")],
    "alfeld-sorokina": [S("AS", "t"), F("AlfeldSorokina", "tT")],
    "arbogast-correa": [S("AC", "q")],
    "argyris": [S("Argyris", "t"), F("Argyris", "t")],
    "arnold-awanou": [S("Sdiv", "H", -1), B("BDM", "H", -1)],
    "arnold-boffi-falk": [S("ABF", "q")],
    "arnold-winther": [S("AW", "t", -1)],
    "bell": [S("Bell", "t", -1)],
    "bernardi-raugel": [S("Bernardi-Raugel", "tT")],
    "bernstein": [S("Bernstein", "itT")],
    "bogner-fox-schmit": [S("BFS", "q")],
    "bramble-zlamal": [F("BrambleZlamalC2", "t")],
    "brezzi-douglas-duran-fortin": [S("BDDF", "H")],
    "brezzi-douglas-fortin-marini": [S("BDFM", "tqTH", -1), F("BrezziDouglasFortinMarini", "tT")],
    "brezzi-douglas-marini": [S("N2div", "tT"), B("BDM", "tT")],
    "bubble": [S("bubble", "itqTH"), B("bubble", "itqTH")],
    "bubble-enriched-lagrange": [S("bubble enriched Lagrange", "t")],
    "conforming-crouzeix-raviart": [S("conforming CR", "t")],
    "crouzeix-falk": [S("CF", "t"), F("CrouzeixRaviart", "t")],
    "crouzeix-raviart": [S("CR", "tT"), B("CR", "tT")],
    "discontinuous": [B("P", "itqTHP", discontinuous=True)],
    "discontinuous-alfeld": [F("DiscontinuousLagrange", "tT", variant="gl,alfeld")],
    "discontinuous-matrix": [S("matrix Lagrange", "tT")],
    "discontinuous-symmetric": [S("symmetric matrix Lagrange", "tT")],
    "discontinuous-total": [S("dPc", "qH"), B("DPC", "qH", discontinuous=True)],
    "gauss-legendre": [B("P", "iqH", discontinuous=True)],
    "gauss-lobatto": [S("Lagrange", "iqH"), B("P", "iqH")],
    "gopalakrishnan-lederer-schoberl": [S("GLS", "tT"), F("GopalakrishnanLedererSchoberlSecondKind", "tT")],
    "guzman-neilan-first-kind": [S("Guzman-Neilan first kind", "tT")],
    "guzman-neilan-second-kind": [S("Guzman-Neilan second kind", "tT")],
    "hellan-herrmann-johnson": [S("HHJ", "tT"), B("HHJ", "tT")],
    "hermite": [S("Hermite", "itT"), B("Hermite", "itT")],
    "hsieh-clough-tocher": [S("HCT", "t"), F("HsiehCloughTocher", "t")],
    "hu-zhang": [F("HuZhang", "t")],
    "huang-zhang": [S("HZ", "q")],
    "johnson-mercier": [F("JohnsonMercier", "tT")],
    "kong-mulder-veldhuizen": [S("KMV", "tT"), F("KongMulderVeldhuizen", "tT")],
    "lagrange": [S("Lagrange", "itqTHP"), B("P", "itqTHP")],
    "lagrange-alfeld": [F("Lagrange", "tT", variant="equispaced,alfeld")],
    "lagrange-equispaced": [S("Lagrange", "itqTH"), B("P", "itqTH")],
    "lagrange-worsey-farin": [F("Lagrange", "T", variant="equispaced,worsey-farin")],
    "lederer-schoberl": [S("GLS", "tT")],
    "mardal-tai-winther": [S("MTW", "t", -2)],
    "morley": [S("Morley", "t")],
    "morley-wang-xu": [S("MWX", "itT")],
    "nedelec": [S("N1curl", "tT", -1), S("Ncurl", "qHP", -1), B("N1E", "tqTH")],
    "nedelec-second-kind": [S("N2curl", "tT"), B("N2E", "tT")],
    "nonconforming-arnold-winther": [S("nonconforming AW", "t", -1), F("ArnoldWintherNC", "t", count=15)],
    "p1-iso-p2": [S("P1-iso-P2", "itq"), B("iso", "itqTH")],
    "p1-macro": [S("P1 macro", "t")],
    "powell-sabin": [F("QuadraticPowellSabin12", "t")],
    "radau": [B("P", "iqH", discontinuous=True)],
    "rannacher-turek": [S("Rannacher-Turek", "qH")],
    "raviart-thomas": [S("N1div", "tT", -1), S("Qdiv", "qH", -1), B("RT", "tqTH")],
    "reduced-hsieh-clough-tocher": [S("rHCT", "t"), F("HsiehCloughTocher", "t", count=9, reduced=True)],
    "regge": [S("Regge", "tqTH"), B("Regge", "tT")],
    "robust-wu-xu": [F("WuXuRobustH3NC", "t", 4)],
    "serendipity": [S("S", "qH"), B("serendipity", "qH")],
    "serendipity-curl": [S("Scurl", "qH"), B("N2E", "qH")],
    "serendipity-div": [S("Sdiv", "qH"), B("BDM", "qH")],
    "tai-winther": [S("MTW", "T")],
    "taylor": [S("Taylor", "itT")],
    "tiniest-tensor": [S("TNT", "qH")],
    "tiniest-tensor-curl": [S("TNTcurl", "qH")],
    "tiniest-tensor-div": [S("TNTdiv", "qH")],
    "trimmed-serendipity-curl": [S("TScurl", "qH", -1)],
    "trimmed-serendipity-div": [S("TSdiv", "qH", -1)],
    "walkington": [F("Walkington", "T", count=45)],
    "wu-xu": [S("Wu-Xu", "itT"), F("WuXuH3NC", "t", 1)],
}
# fmt: on

# The differences that docs/validation.md explains.
EXPLAINED = {
    ("brezzi-douglas-fortin-marini", "Symfem"),
    ("crouzeix-falk", "Symfem"),
    ("discontinuous-matrix", "Symfem"),
    ("discontinuous-symmetric", "Symfem"),
    ("gopalakrishnan-lederer-schoberl", "Symfem"),
    ("kong-mulder-veldhuizen", "Symfem"),
    ("kong-mulder-veldhuizen", "FIAT"),
    ("serendipity-curl", "Symfem"),
    ("serendipity-curl", "Basix"),
    ("serendipity-div", "Symfem"),
    ("serendipity-div", "Basix"),
}


def trace(own: OurBasis, name: str, points: Array, frame: Array) -> Array:
    """A trace of our functions, by function, point and component. The last row of `frame` is the normal."""
    d = len(frame)
    shape = (len(own.entities), len(points), *own.data["shape"])
    if name in ("gradient", "curl", "divergence"):
        gradient = np.stack([own.tabulate(points, axis).reshape(shape) for axis in range(d)], axis=-1)
        if name == "divergence":
            return np.trace(gradient, axis1=-2, axis2=-1)
        return gradient if name == "gradient" else gradient - gradient.swapaxes(-1, -2)
    values = own.tabulate(points).reshape(shape)
    letters = {"value": "", "normal": "n", "tangential": "t"}.get(name, name)
    for letter in letters:
        values = np.moveaxis(values @ (frame[-1:] if letter == "n" else frame[:-1]).T, -1, 2)
    return values


def facet_rule(corners: Array) -> tuple[Array, Array]:
    """The points and weights of a rule on a facet."""
    if len(corners) == 1:
        return corners, np.ones(1)
    shape = basix.CellType[["interval", "triangle", "quadrilateral"][len(corners) - 2]]
    points, weights = map(np.asarray, basix.make_quadrature(shape, 24 if len(corners) == 2 else 14))
    return corners[0] + points @ (corners[1 : 1 + points.shape[1]] - corners[0]), weights


def differences(cell: str, continuity: dict[str, Any], own: OurBasis, theirs: Basis) -> str:
    """What differs first. A trace that we keep continuous must come from the functions of its facet on both sides."""
    if sorted(map(sorted, own.entities)) != sorted(map(sorted, theirs.entities)):
        return "DOFs by entity"
    vertices = np.asarray(basix.geometry(basix.CellType[cell]))
    points = np.random.default_rng(1).dirichlet([0.4] * len(vertices), 900) @ vertices
    tables = [basis.tabulate(points).reshape(len(own.entities), -1) for basis in (own, theirs)]
    if not rank(*tables) == rank(tables[1]) == len(own.entities):
        return "span"
    norms = [np.linalg.norm(table, axis=1, keepdims=True) for table in tables]
    change = np.linalg.lstsq((tables[0] / norms[0]).T, (tables[1] / norms[1]).T, rcond=None)[0].T
    for facet in basix.topology(basix.CellType[cell])[-2]:
        corners = vertices[facet]
        points, weights = facet_rule(corners)
        frame = np.linalg.svd(corners - corners[0])[2]
        for name, smoothness in continuity.items():
            if smoothness == "none":
                continue
            values = trace(own, name, points, frame).reshape(len(change), len(points), -1)
            if smoothness != "full":
                lines = points @ np.random.default_rng(2).normal(size=(len(frame), 12)) + np.arange(12) / 6 - 1
                values = np.einsum("fpc,p,pm->fmc", values, weights, lines ** smoothness["moments"])
            traces = [values.reshape(len(change), -1) / norms[0]]
            traces.append(change @ traces[0])
            on_facet = [np.array([home <= entity(corners) for home in basis.entities]) for basis in (own, theirs)]
            if any(abs(table[~mask]).max(initial=0) > 1e-7 for table, mask in zip(traces, on_facet, strict=True)):
                return f"trace `{name}`"
    return ""


def compare(name: str, other: Peer) -> list[str]:
    """What was found for each cell and degree that differs."""
    found, compared = [], 0
    for cell in (CELLS[letter] for letter in other.cells):
        lowest = unisolve("check", name, "--cell", cell)["elements"][0]["degree"]
        for degree in (lowest, lowest + 1):
            if degree > lowest and degree not in degrees(name, cell):
                continue
            try:
                theirs = other.build(other.name, cell, degree + other.shift, **other.options)
            except (ValueError, AssertionError, RuntimeError, NotImplementedError):
                # Many peers stop at the first degree.
                if degree == lowest:
                    raise
                continue
            report = unisolve("check", name, "--cell", cell, "--degree", degree)["elements"][0]
            compared += 1
            if what := differences(cell, report["continuity"], OurBasis(name, cell, degree), theirs):
                found.append(f"{what} on the {cell} at degree {degree}")
    assert compared
    return found


def degrees(name: str, cell: str) -> range:
    entry = next(entry for entry in unisolve("list")["elements"] if entry["name"] == name)
    low, high = entry["degrees_by_cell"][cell]
    return range(low, high + 1)


def run() -> None:
    table("The catalogue against other libraries", "Family", "Library", "Result")
    names = os.environ.get("UNISOLVE_FAMILIES", "").split() or [entry["name"] for entry in unisolve("list")["elements"]]
    surprises = []
    for name in names:
        if name not in PEERS:
            row(f"`{name}`", "", "no other library has it")
        for other in PEERS.get(name, []):
            found = compare(name, other)
            row(f"`{name}`", other.library, "; ".join(found) or "same")
            if bool(found) != ((name, other.library) in EXPLAINED):
                surprises.append(f"{name} against {other.library}")
    if surprises:
        raise SystemExit(f"not as docs/validation.md says: {', '.join(surprises)}")
