"""The solvers of weak forms: their iterations as the mesh is refined, their cost against factors, and a large solve."""

from typing import Any

from .common import ROOT, SCRATCH, figure, row, table, unisolve

LAPLACE = "inner(grad(u), grad(v))"
ELASTICITY = "2 * inner(sym(grad(u)), sym(grad(v))) + 3 * div(u) * div(v)"
PENALTY = """dot(grad(u), grad(v))
    + (60 / h * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - dot(avg(grad(v)), n) * jump(u)) * dS
    + (60 / h * u * v - dot(grad(u), n) * v - dot(grad(v), n) * u) * ds"""

# The element of u, and the bilinear form.
PROBLEMS = {
    **{f"Poisson, degree {k}": (f"lagrange({k})", LAPLACE) for k in range(1, 5)},
    "Elasticity, degree 1": ("vector(lagrange(1))", ELASTICITY),
    "Elasticity, degree 2": ("vector(lagrange(2))", ELASTICITY),
    "Grad-div": ("raviart-thomas(1)", "div(u) * div(v) + dot(u, v)"),
    "Taylor–Hood Stokes": ("vector(lagrange(2))", f"{LAPLACE} - p * div(v) - div(u) * q"),
    "Interior penalty, degree 1": ("discontinuous(1)", PENALTY),
}

# Each has 64 times the cells on its second mesh.
MESHES = {
    "Square": 'shape = "square"\nn = [16, 128]',
    "Gmsh, plane": f"file = '{ROOT / 'tests/cases/plane.msh'}'\nrefine = [1, 4]",
    "Cube": 'shape = "cube"\nn = [6, 24]',
    "Gmsh, solid": f"file = '{ROOT / 'examples/filter.msh'}'\nrefine = [0, 2]",
}


def solve(name: str, mesh: str, method: str) -> list[dict[str, Any]]:
    element, form = PROBLEMS[name]
    load = "sin(9 * x * y) * v" if element.startswith(("lagrange", "discontinuous")) else "sin(9 * x * y) * v[0]"
    pressure = 'p = { element = "lagrange(1)", mean = 0 }' if "* q" in form else ""
    walls = "" if form == PENALTY else "[[boundary]]\nu = 0"
    path = SCRATCH / "form.toml"
    path.write_text(
        f'equation = "weak-form"\n[mesh]\n{mesh}\n[fields]\nu = "{element}"\n{pressure}\n'
        f'[forms]\nbilinear = """{form}"""\nlinear = "{load}"\n[solver]\nmethod = "{method}"\n{walls}\n'
    )
    return unisolve("solve", path)["runs"]


def growth() -> None:
    table("Iterations over 64 times the cells", "Problem", *MESHES)
    for name in PROBLEMS:
        runs = [solve(name, mesh, "iterative") for mesh in MESHES.values()]
        row(name, *(" → ".join(str(run["solves"][0]["iterations"]) for run in pair) for pair in runs))


def choice() -> None:
    table("Seconds of the solve", "Problem", "Mesh", "DOFs", "Direct", "Iterative", "`auto` takes")
    sizes = {"square": [64, 256], "cube": [8, 16]}
    for name in ["Poisson, degree 2", "Elasticity, degree 2", "Grad-div", "Taylor–Hood Stokes"]:
        for shape, levels in sizes.items():
            mesh = f'shape = "{shape}"\nn = {levels}'
            methods = [solve(name, mesh, method) for method in ("direct", "iterative", "auto")]
            for direct, iterative, auto in zip(*methods, strict=True):
                seconds = [figure(run["seconds"]["solve"]) for run in (direct, iterative)]
                row(name, shape, f"{direct['dofs']:,}", *seconds, auto["solves"][0]["method"])


def large() -> None:
    table("Poisson of degree 2 with ten million DOFs", "Mesh", "DOFs", "Iterations", "Seconds", "Peak memory, GB")
    for shape, n in [("square", 1582), ("cube", 108)]:
        (run,) = solve("Poisson, degree 2", f'shape = "{shape}"\nn = {n}', "auto")
        costs = [sum(run["seconds"].values()), run["peak_memory"] / 1e9]
        row(shape, f"{run['dofs']:,}", run["solves"][0]["iterations"], *map(figure, costs))


def run() -> None:
    growth()
    choice()
    large()
