"""How iterations, time and memory grow."""
import statistics

from .common import ROOT, SCRATCH, figure, row, table, unisolve

EXACT = '[exact]\nu = "curl([0, 0, sin(pi*x)^3 * sin(pi*y)^3 * sin(pi*z)^3])"\n[solver]\nmethod = "iterative"\n'


def problem(element, mesh, parameters="", equation="quad-curl"):
    path = SCRATCH / "problem.toml"
    path.write_text(f'equation = "{equation}"\nelement = "{element}"\nmesh = {{ {mesh} }}\nparameters = {{ {parameters} }}\n{EXACT}')
    return path


def solve(*arguments):
    return unisolve("solve", problem(*arguments))["runs"][0]


def iterations(run):
    counts = {solve["system"]: solve["iterations"] for solve in run["solves"]}
    return [counts.get(system, "") for system in ("poisson", "curl-curl", "flow")]


def run():
    table("`huang`(0): iterations, seconds and memory", "Mesh", "DOFs", "Poisson", "Curl-curl", "Stokes", "Mesh, load, errors", "Solve", "Whole run", "GB")
    meshes = [(f"cube, n = {n}", f'shape = "cube", n = {n}') for n in (8, 16, 32, 35)]
    meshes += [(f"Gmsh part, `refine` = {level}", f'file = "{ROOT}/examples/filter.msh", refine = {level}') for level in (0, 1, 2)]

    def times(result):
        seconds = result["seconds"]
        return [seconds["mesh"] + seconds["load"] + seconds["errors"], seconds["solve"], sum(seconds.values()), (result["peak_memory"] or 0) / 1e9]

    rounds = [[solve("huang(0)", mesh) for _, mesh in meshes] for _ in range(3)]
    for (label, _), results in zip(meshes, zip(*rounds)):
        medians = map(statistics.median, zip(*map(times, results)))
        row(label, f"{results[0]['dofs']:,}", *iterations(results[0]), *map(figure, medians))

    table("Iterations of the flow at n = 8, with β = 1 or α = 1", "Element", "μ, ν = 1", "1e-2", "1e-3", "1e-4", "1e-5", "1e-6", "Gmsh part")
    values, part = (1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6), f'file = "{ROOT}/examples/filter.msh"'
    curl, flow = ("quad-curl", "mu = {}, beta = 1"), ("brinkman", "nu = {}, alpha = 1")
    for element, (equation, parameters) in [("huang(0)", curl), ("zhang-zhang(1)", curl), ("gradcurl-box(2)", curl), ("guzman-neilan(1)", flow), ("brinkman-box(2)", flow)]:
        mesh = f'shape = "cube", n = 8, cell = "{"hexahedron" if "box" in element else "tetrahedron"}"'
        row(f"`{element}`", *(iterations(solve(element, mesh, parameters.format(value), equation))[2] for value in values), iterations(solve(element, part, "", equation))[2] if "box" not in element else "")
