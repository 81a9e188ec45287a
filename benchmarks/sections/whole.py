"""Whole solves, from the mesh to the error's norm, against the fastest of NGSolve's own solvers."""

import functools
import itertools
import multiprocessing
import resource
import statistics
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .common import ROOT, SCRATCH, THREADS, executables, figure, in_turn, median, ratio, row, table, unisolve

BUMP = {2: "sin(pi*x)*sin(pi*y)", 3: "sin(pi*x)*sin(pi*y)*sin(pi*z)"}
WAVE = "[sin(pi*y)*sin(pi*z), sin(pi*z)*sin(pi*x), sin(pi*x)*sin(pi*y)]"
MODES = 5
PART = f"mesh = {{ file = '{ROOT / 'examples/filter.msh'}', refine = 2 }}"


@dataclass(frozen=True)
class Case:
    title: str
    equation: str
    degree: int
    # The boxes along a side; with none, the mesh is the Gmsh part.
    n: int | None
    solvers: tuple[str, ...]
    dimension: int = 3


CASES = [
    Case("Poisson, degree 2", "poisson", 2, 32, ("h1amg", "bddc+h1amg")),
    Case("Varying coefficient, degree 3", "varying", 3, 20, ("bddc", "bddc+h1amg")),
    Case("Elasticity, degree 2", "elasticity", 2, 16, ("bddc",)),
    Case("Poisson in the plane, degree 2", "poisson", 2, 400, ("sparsecholesky", "bddc+h1amg"), dimension=2),
    Case("Maxwell, degree 1", "maxwell", 1, 40, ("hcurlamg",)),
    Case("Maxwell, degree 2", "maxwell", 2, 20, ("bddc",)),
    Case("Five Maxwell eigenvalues, degree 2", "eigen", 2, 12, ("bddc", "sparsecholesky")),
    Case("Poisson, degree 2, Gmsh part", "poisson", 2, None, ("h1amg", "bddc+h1amg")),
    Case("Maxwell, degree 1, Gmsh part", "maxwell", 1, None, ("hcurlamg",)),
]


def gmsh_part() -> tuple[np.ndarray, np.ndarray]:
    """The points and cells of our refinement of it, from the file that a solve writes."""
    import meshio

    path = SCRATCH / "part.toml"
    path.write_text(problem_file(Case("", "poisson", 1, None, ())))
    unisolve("solve", path, "--out", SCRATCH / "part")
    (written,) = (SCRATCH / "part").glob("*.vtu")
    part = meshio.read(written)
    # Each cell has its own copies of its corners.
    points, numbers = np.unique(part.points.round(12), axis=0, return_inverse=True)
    return points, numbers.ravel()[part.cells_dict["tetra"]]


def problem_file(case: Case) -> str:
    """On the Gmsh part the sines do not vanish at the wall, so the error is only a norm that the sides must share."""
    shape = "square" if case.dimension == 2 else "cube"
    mesh = f"mesh = {{ shape = '{shape}', n = {case.n} }}" if case.n else PART
    lines = [mesh, "boundary = [{ u = 0 }]"]
    if case.equation == "eigen":
        lines += ["equation = 'maxwell-eigen'", f"element = 'nedelec({case.degree})'", f"count = {MODES}"]
    elif case.equation == "maxwell":
        lines += ["equation = 'maxwell'", f"element = 'nedelec({case.degree})'", "parameters.gamma = 1"]
        lines += [f"exact.u = '{WAVE}'", f"source.f = '(2 * pi^2 + 1) * {WAVE}'"]
    else:
        element, exact = f"lagrange({case.degree})", BUMP[case.dimension]
        form = "(1 + x * y) * dot(grad(u), grad(v))" if case.equation == "varying" else "dot(grad(u), grad(v))"
        if case.equation == "elasticity":
            element, exact = f"vector({element})", f"[{exact}, 0, 0]"
            form = "2 * inner(sym(grad(u)), sym(grad(v))) + 2 * div(u) * div(v)"
        lines += ["equation = 'weak-form'", f"fields.u = '{element}'", f"forms.bilinear = '{form}'"]
        lines += [f"exact.u = '{exact}'"]
    return "\n".join(lines)


def own_side(case: Case) -> dict[str, Any]:
    path = SCRATCH / "whole.toml"
    path.write_text(problem_file(case))
    start = time.perf_counter()
    (run,) = unisolve("solve", path)["runs"]
    seconds = time.perf_counter() - start
    check = run["eigenvalues"][-1] if case.equation == "eigen" else run["errors"]["l2"]
    return {"seconds": seconds, "memory": run["peak_memory"], "dofs": run["dofs"], "check": check}


@functools.cache
def arrays(n: int | None, dimension: int) -> list[np.ndarray]:
    """The points, the cells and the boundary's facets."""
    if n is None:
        points, cells = gmsh_part()
    else:
        lattice = np.array(list(itertools.product(range(n + 1), repeat=dimension)))
        strides = [(n + 1) ** axis for axis in range(dimension)]
        walks = np.array([np.cumsum([0, *steps]) for steps in itertools.permutations(strides)])
        origins = np.flatnonzero((lattice < n).all(axis=1))
        cells = np.add.outer(origins, walks).reshape(-1, dimension + 1)
        points = np.pad(lattice / n, [(0, 0), (0, 3 - dimension)])
    sides = np.sort(cells, axis=1)[:, list(itertools.combinations(range(dimension + 1), dimension))]
    facets, counts = np.unique(sides.reshape(-1, dimension), axis=0, return_counts=True)
    return [points, cells.astype(np.int32), facets[counts == 1].astype(np.int32)]


def peer_forms(case: Case, mesh: Any) -> tuple[Any, Any, Any, Any]:
    """The space, the bilinear form's integrand, the exact solution and the source."""
    import ngsolve as ng

    axes = [ng.x, ng.y, ng.z][: case.dimension]
    sines = [ng.sin(ng.pi * axis) for axis in axes]
    if case.equation in ("maxwell", "eigen"):
        options = {"order": 0} if case.degree == 1 else {"order": case.degree, "type1": True}
        space = ng.HCurl(mesh, dirichlet=".*", **options)
        u, v = space.TnT()
        wave = ng.CF(tuple(sines[axis - 2] * sines[axis - 1] for axis in range(3)))
        return space, ng.curl(u) * ng.curl(v) + u * v, wave, (2 * ng.pi**2 + 1) * wave
    bump = functools.reduce(lambda a, b: a * b, sines)
    kind = ng.VectorH1 if case.equation == "elasticity" else ng.H1
    space = kind(mesh, order=case.degree, dirichlet=".*", wb_withedges=False)
    u, v = space.TnT()
    if case.equation == "elasticity":
        energy = 2 * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v))) + 2 * ng.div(u) * ng.div(v)
        exact = ng.CF((bump, 0, 0))
        # −Δu − 3 grad div u.
        return space, energy, exact, 3 * ng.pi**2 * exact - 3 * ng.CF(tuple(map(bump.Diff(ng.x).Diff, axes)))
    weight = 1 + ng.x * ng.y if case.equation == "varying" else ng.CF(1)
    source = -sum((weight * bump.Diff(axis)).Diff(axis) for axis in axes)
    return space, weight * ng.grad(u) * ng.grad(v), bump, source


def peer_eigenvalue(space: Any, matrix: Any, inverse: Any, iterations: int) -> float:
    """By LOBPCG for curl curl plus mass, with the gradients projected out."""
    import ngsolve as ng

    u, v = space.TnT()
    mass = ng.BilinearForm(u * v * ng.dx).Assemble().mat
    gradient, potentials = space.CreateGradient()
    divergence = gradient.CreateTranspose() @ mass
    poisson = (divergence @ gradient).Inverse(potentials.FreeDofs(), inverse="sparsecholesky")
    preconditioner = (ng.IdentityMatrix() - gradient @ poisson @ divergence) @ inverse
    values, _ = ng.solvers.LOBPCG(matrix, mass, preconditioner, num=MODES + 3, maxit=iterations, printrates=False)
    return values[MODES - 1] - 1


def peer_solve(case: Case, solver: str, points: np.ndarray, cells: np.ndarray, facets: np.ndarray) -> dict[str, Any]:
    import netgen.meshing
    import ngsolve as ng

    ng.SetNumThreads(THREADS)
    start = time.perf_counter()
    draft = netgen.meshing.Mesh(dim=case.dimension)
    draft.AddPoints(np.ascontiguousarray(points))
    for dimension, members in [(case.dimension, cells), (case.dimension - 1, facets)]:
        region = draft.AddRegion(f"region{dimension}", dim=dimension)
        draft.AddElements(dim=dimension, index=region, data=np.ascontiguousarray(members), base=0)
    with ng.TaskManager():
        mesh = ng.Mesh(draft)
        space, integrand, exact, source = peer_forms(case, mesh)
        form = ng.BilinearForm(integrand * ng.dx, symmetric=True)
        is_direct = solver == "sparsecholesky"
        name, _, coarse = solver.partition("+")
        options = {"coarsetype": coarse} if coarse else {"inverse": "sparsecholesky"}
        preconditioner = None if is_direct else ng.Preconditioner(form, name, **options)
        form.Assemble()
        inverse = preconditioner.mat if preconditioner else form.mat.Inverse(space.FreeDofs(), inverse=solver)
        if case.equation == "eigen":
            check = peer_eigenvalue(space, form.mat, inverse, 12 if is_direct else 30)
        else:
            load = ng.LinearForm(source.Compile() * space.TestFunction() * ng.dx(bonus_intorder=2)).Assemble()
            if not is_direct:
                inverse = ng.CGSolver(form.mat, inverse, tol=1e-9, maxiter=2000, printrates=False)
            solution = ng.GridFunction(space)
            solution.vec.data = inverse * load.vec
            error = solution - exact
            check = ng.Integrate(ng.InnerProduct(error, error), mesh, order=2 * space.globalorder + 4) ** 0.5
    seconds = time.perf_counter() - start
    memory = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "memory": memory, "dofs": space.ndof, "check": check}


def run() -> None:
    executables()
    # A child's peak memory starts from its parent's, so the peers descend from a server that has done nothing.
    context = multiprocessing.get_context("forkserver")

    def peer_side(case: Case, solver: str) -> dict[str, Any]:
        with context.Pool(1) as pool:
            return pool.apply(peer_solve, [case, solver, *arrays(case.n, case.dimension)])

    table("Whole solves", "Problem", "DOFs", "NGSolve's fastest", "Seconds", "GB", "unisolve, seconds", "GB", "Ratio")
    ratios = []
    for case in CASES:
        sides = [functools.partial(peer_side, case, solver) for solver in case.solvers]
        tolerance = 1e-6 if case.equation == "eigen" else 0.03
        own, *peers = in_turn(functools.partial(own_side, case), *sides, rounds=3, tolerance=tolerance)
        solver, best = min(zip(case.solvers, peers, strict=True), key=lambda pair: median(pair[1]))
        if best[0]["dofs"] != own[0]["dofs"]:
            raise SystemExit(f"{case.title}: the sides have different spaces")
        costs = [figure(cost) for side in (best, own) for cost in (median(side), median(side, "memory") / 1e9)]
        row(case.title, f"{own[0]['dofs']:,}", f"`{solver}`", *costs, figure(ratio(best, own)))
        ratios += [ratio(best, own)] if case.n else []
    row("Geometric mean of the first seven", *[""] * 6, figure(statistics.geometric_mean(ratios)))
