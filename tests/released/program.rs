//! Calls every documented item of `unisolve`. Its arguments are this folder, and one to write into.

use std::{collections::HashSet, fmt::Debug, path::Path};
use unisolve::{
    Adapt, Assembler, Boundary, Cell, Data, Element, Error, Estimate, Family, Function, Group,
    Marking, Matrix, Mesh, MeshFile, Norm, Point, Problem, Result, Shape, Solution, Solve, Solver,
    Space, Study, Value,
};

/// What the program prints: a label and a value on each line.
#[derive(Default)]
pub struct Report(pub String);

impl Report {
    fn show(&mut self, label: &str, value: impl Debug) {
        self.0 += &format!("{label}: {value:?}\n");
    }

    fn solution(&mut self, label: &str, solution: &Solution) {
        let dofs: usize = solution.dofs();
        self.show(&format!("{label} dofs"), dofs);
        let errors: &[Norm] = solution.errors();
        for Norm {
            name,
            absolute,
            relative,
            ..
        } in errors
        {
            let error: (&String, &f64, &Option<f64>) = (name, absolute, relative);
            self.show(&format!("{label} error"), error);
        }
        let eigenvalues: &[f64] = solution.eigenvalues();
        let harmonic: usize = solution.harmonic_fields();
        if !eigenvalues.is_empty() {
            self.show(&format!("{label} eigenvalues"), (eigenvalues, harmonic));
        }
        let estimate: Option<&Estimate> = solution.estimate();
        if let Some(Estimate {
            total,
            parts,
            effectivity,
            ..
        }) = estimate
        {
            let all: (&f64, &Vec<(&'static str, f64)>, &Option<f64>) = (total, parts, effectivity);
            self.show(&format!("{label} estimate"), all);
        }
    }
}

fn element(name: &str, cell: Cell, degree: usize) -> Result<Element> {
    Family::named(name)?.element(cell, degree)
}

fn traits() {
    fn shared<T: Clone + Debug + Send + Sync + 'static>() {}
    fn plain<T: Copy + PartialEq + Debug + Send + Sync>() {}
    fn ordered<T: Ord + std::fmt::Display>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    fn value<T: Value>() {}
    fn sent<T: Send>() {}
    fn copied<T: Copy + Default>() {}
    shared::<(
        Adapt,
        Boundary,
        Data,
        Element,
        Error,
        Estimate,
        Family,
        Function,
    )>();
    shared::<(
        Group,
        Matrix,
        Mesh,
        MeshFile,
        Norm,
        Problem,
        Solution,
        Solve,
        Solver,
        Space,
    )>();
    plain::<(Cell, Marking, Point, Shape)>();
    ordered::<Cell>();
    ordered::<Group>();
    error::<Error>();
    value::<f64>();
    value::<[f64; 2]>();
    value::<[f64; 3]>();
    sent::<(Assembler, Study)>();
    copied::<Solver>();
    let _: (Boundary, MeshFile) = Default::default();
}

fn elements(report: &mut Report, folder: &Path) -> Result<()> {
    use Cell::*;
    const CORNERS: usize = Hexahedron.vertex_count() + Hexahedron.dimension();
    let cells = [
        Point,
        Interval,
        Triangle,
        Quadrilateral,
        Tetrahedron,
        Hexahedron,
    ];
    report.show("cells", (HashSet::from(cells).len(), CORNERS));
    for cell in cells {
        report.show(&cell.to_string(), (cell.dimension(), cell.vertex_count()));
    }
    let catalogue: &'static [Family] = Family::catalogue();
    let has = |name: &str| catalogue.iter().any(|family| family.name() == name);
    report.show("catalogue", [has("huang"), has("argyris"), has("bdm")]);
    let compiled: Family = unisolve::element!("released/specs/rotated.toml");
    for (family, cell, degree) in [
        (Family::named("BDM")?, Tetrahedron, 2),
        (Family::read(folder.join("specs/nodal.toml"))?, Triangle, 3),
        (compiled.clone(), Quadrilateral, 1),
    ] {
        let element: Element = family.element(cell, degree)?;
        let name: &str = element.family().name();
        let facts = (
            element.cell(),
            element.degree(),
            element.dofs(),
            element.is_compiled(),
        );
        report.show(name, (element.to_string(), facts));
    }
    let basis: String = compiled.basis(Quadrilateral, 1)?;
    report.show("basis", basis);
    report.show("vector", element("lagrange", Triangle, 2)?.vector()?.dofs());

    let error: Error = Error::new("mine");
    report.show("error", (error.message(), error.to_string()));
    let refusals = [
        Family::named("nonsense").is_err(),
        compiled.element(Triangle, 1).is_err(),
    ];
    report.show("refused", refusals);

    let poisson = Problem::weak_form("dot(grad(u), grad(v))")
        .linear("x * v")
        .field("u", "v", &compiled.element(Quadrilateral, 1)?)
        .boundary(Boundary::everywhere().value("u", 0.0));
    let solution = poisson.solve(&Shape::Square.mesh(Quadrilateral, 3)?)?;
    report.show("compiled mean", solution.integrate("u")?);
    Ok(())
}

fn meshes(report: &mut Report, folder: &Path, out: &Path) -> Result<()> {
    for (name, shape, cell, n) in [
        ("interval", Shape::Interval, Cell::Interval, 3),
        ("square", Shape::Square, Cell::Quadrilateral, 2),
        ("cube", Shape::Cube, Cell::Hexahedron, 2),
        ("l-shape", Shape::LShape, Cell::Triangle, 2),
        ("square-with-hole", Shape::SquareWithHole, Cell::Triangle, 4),
        ("l-prism", Shape::LPrism, Cell::Tetrahedron, 2),
    ] {
        let mesh: Mesh = shape.mesh(cell, n)?;
        let groups: Vec<String> = mesh.groups().map(Group::to_string).collect();
        report.show(
            name,
            (mesh.cell(), mesh.cell_count(), mesh.volume(), groups),
        );
        report.show("refined", mesh.refine_uniformly(1)?.cell_count());
        let path = out.join(format!("program-{name}.msh"));
        mesh.write_gmsh(&path)?;
        report.show("read again", Mesh::read(path)?.volume());
    }

    let points: Vec<Point> = vec![[0.0; 3], [2.0, 0.0, 0.0], [0.0, 1.0, 0.0], [2.0, 1.5, 0.0]];
    let mesh = Mesh::new(Cell::Triangle, points, &[0, 1, 2, 1, 3, 2])?;
    let corners = mesh.corners(0);
    let sum: f64 = (0..2)
        .flat_map(|cell| mesh.corners(cell))
        .map(|[x, y, _]| x + 10.0 * y)
        .sum();
    report.show("own", (mesh.volume(), corners.clone().len(), sum));
    report.show("bisected", mesh.bisect(&[0, 1])?.cell_count());

    let file: MeshFile = MeshFile::read(folder.join("problems/layers.msh"))?;
    let counts: Vec<(String, usize)> = file.cell_counts();
    let warnings: Vec<String> = file.warnings();
    report.show(
        "file",
        (
            file.dimension(),
            counts,
            file.vertex_count(),
            file.volume(),
            warnings,
        ),
    );
    let groups: Vec<(Group, usize)> = file.groups();
    for (
        Group {
            dimension,
            number,
            name,
            ..
        },
        size,
    ) in groups
    {
        let group: (usize, u64, Option<String>) = (dimension, number, name);
        report.show("group", (group, size));
    }
    report.show("cells", file.into_mesh()?.cell_count());
    Ok(())
}

fn matrices(report: &mut Report) -> Result<()> {
    let mesh = Shape::Cube.mesh(Cell::Tetrahedron, 2)?;
    let space = Space::new(&mesh, &element("nedelec", Cell::Tetrahedron, 1)?)?;
    report.show(
        "space",
        (
            space.dofs(),
            space.mesh().cell_count(),
            space.element().dofs(),
        ),
    );
    let field = Function::interpolate(&space, "[-y * z, x, x * y]")?;
    let doubled: Vec<f64> = field.coefficients().iter().map(|c| 2.0 * c).collect();
    let doubled = Function::new(field.space(), doubled)?;
    report.show(
        "function",
        [
            field.integrate("norm2(u)")?,
            doubled.integrate("norm2(curl(u))")?,
        ],
    );

    let c: &[f64] = field.coefficients();
    let energy = |matrix: &Matrix| -> f64 {
        let (starts, columns): (&[usize], &[u32]) =
            (matrix.indptr().into_raw_storage(), matrix.indices());
        assert!(matrix.is_csr() && starts[matrix.rows()] == columns.len());
        matrix
            .iter()
            .map(|(a, (i, j))| a * c[i as usize] * c[j as usize])
            .sum()
    };
    let mut assembler = Assembler::new(&space, "dot(curl(u), curl(v))")?;
    report.show(
        "stiffness",
        (assembler.matrix().shape(), energy(assembler.matrix())),
    );
    assembler.reassemble("(1 + x) * dot(u, v)")?;
    report.show("mass", energy(&assembler.into_matrix()));
    Ok(())
}

fn equations(report: &mut Report) -> Result<()> {
    const FIELD: &str = "[y^3 + z^2 * x, x^2 * z^2, x * y^2]";
    let cube = Shape::Cube.mesh(Cell::Tetrahedron, 2)?;
    let huang = element("huang", Cell::Tetrahedron, 0)?;
    let nedelec = element("nedelec", Cell::Tetrahedron, 1)?;
    let iterative = Solver::iterative().tolerance(1e-11).max_iterations(3000);
    for (label, problem) in [
        (
            "quad-curl",
            Problem::quad_curl(&huang)
                .set("mu", 0.1)
                .solver(Solver::direct()),
        ),
        ("decoupled", Problem::decoupled(&huang).solver(iterative)),
        (
            "maxwell",
            Problem::maxwell(&nedelec)
                .set("gamma", 2.0)
                .solver(Solver::default()),
        ),
    ] {
        report.solution(label, &problem.exact("u", FIELD).solve(&cube)?);
    }

    let square = Shape::Square.mesh(Cell::Triangle, 3)?;
    let velocity = element("lagrange", Cell::Triangle, 2)?.vector()?;
    let pressure = element("lagrange", Cell::Triangle, 1)?;
    for (label, problem) in [
        (
            "brinkman",
            Problem::brinkman(&element("mardal-tai-winther", Cell::Triangle, 3)?, None),
        ),
        ("taylor-hood", Problem::brinkman(&velocity, Some(&pressure))),
    ] {
        let solution = problem
            .set("alpha", 3.0)
            .exact("u", String::from("curl(x^4 * y + y^3)"))
            .exact("p", "x * y")
            .solve(&square)?;
        report.solution(label, &solution);
        let divergence: Option<f64> = solution.divergence();
        report.show("divergence", divergence);
    }
    let channel = Problem::brinkman(&velocity, Some(&pressure))
        .set("f", [1.0, 0.5])
        .boundary(Boundary::on("bottom"))
        .boundary(Boundary::on("top").trace("normal"))
        .solve(&square)?;
    let value: Vec<f64> = channel.evaluate("u", [0.4, 0.7, 0.0])?;
    report.show("channel", value);

    let plane = element("gradcurl-triangle", Cell::Triangle, 4)?;
    report.solution(
        "quad-curl-eigen",
        &Problem::quad_curl_eigen(&plane, 2).solve(&square)?,
    );
    let ring = Shape::SquareWithHole.mesh(Cell::Triangle, 4)?;
    let edges = element("nedelec", Cell::Triangle, 2)?;
    report.solution(
        "maxwell-eigen",
        &Problem::maxwell_eigen(&edges, 3).solve(&ring)?,
    );
    Ok(())
}

fn weak_forms(report: &mut Report, folder: &Path, out: &Path) -> Result<()> {
    let mesh = Mesh::read(folder.join("problems/layers.msh"))?.refine_uniformly(1)?;
    let quadratic = element("lagrange", Cell::Triangle, 2)?;
    let solution = Problem::weak_form("kappa * dot(grad(u), grad(v)) + dot(wind, grad(u)) * v")
        .linear("load * v")
        .field("u", "v", &quadratic)
        .set("kappa", Data::by_region([("rock", 4.0), ("default", 1.0)]))
        .set("wind", |[x, y, _]: Point| [y, -x])
        .define("load", Data::from(|[x, _, _]: Point| 1.0 + x))
        .boundary(Boundary::on("inlet").and("far end").value("u", "y"))
        .keep_matrices()
        .solve(&mesh)?;
    report.show(
        "integrals",
        [
            solution.integrate("u * dx(sand)")?,
            solution.integrate("u * ds(3)")?,
        ],
    );
    let squares: Vec<f64> =
        solution.indicators("h * jump(dot(grad(u), n))^2 * dS + avg(u)^2 * dS")?;
    let marked: Vec<usize> = Marking::bulk(&squares, 0.5)?;
    report.show(
        "indicators",
        (squares.len(), squares.iter().sum::<f64>(), marked.len()),
    );
    report.show("bisected", solution.mesh().bisect(&marked)?.cell_count());
    let fields: Vec<(&str, usize)> = solution
        .fields()
        .map(|(name, u)| (name, u.space().dofs()))
        .collect();
    report.show("fields", (fields, solution.field("u")?.integrate("u^2")?));
    let matrices: &[(String, Matrix)] = solution.matrices();
    for (name, matrix) in matrices {
        report.show(name, (matrix.shape(), matrix.data().iter().sum::<f64>()));
    }
    let solves: &[Solve] = solution.solves();
    for &Solve {
        system,
        method,
        count,
        iterations,
        residual,
        ..
    } in solves
    {
        let solve: (&'static str, &'static str, usize, usize, f64) =
            (system, method, count, iterations, residual);
        report.show("solve", (solve.0, solve.1, count > 0, residual < 1e-8));
    }
    let seconds: &[(&'static str, f64)] = solution.seconds();
    report.show("timed", seconds.iter().any(|&(phase, _)| phase == "solve"));
    solution.write_vtu(out.join("program-regions.vtu"))?;
    solution.write_matrices(out, "program-")?;
    report.show(
        "written",
        out.join(format!("program-{}.mtx", matrices[0].0)).is_file(),
    );

    let floating = Problem::weak_form("dot(grad(u), grad(v))")
        .linear("(2 * x - 1) * v")
        .field("u", "v", &element("lagrange", Cell::Tetrahedron, 2)?)
        .mean("u", 2.0)
        .solve(&Shape::Cube.mesh(Cell::Tetrahedron, 1)?)?;
    report.show(
        "mean",
        (
            floating.integrate("u")?,
            floating.evaluate("grad(u)", [0.3, 0.2, 0.6])?,
        ),
    );
    floating.write_vtu(out.join("program-quadratic.vtu"))?;

    let space = Space::new(floating.mesh(), &element("nedelec", Cell::Tetrahedron, 1)?)?;
    for data in [
        Data::from([1.0, 2.0, 3.0]),
        Data::from(|[x, y, z]: Point| [y * z, x, -y]),
    ] {
        report.show(
            "interpolated",
            Function::interpolate(&space, data)?.integrate("norm2(u)")?,
        );
    }
    Ok(())
}

fn adaptivity(report: &mut Report, folder: &Path) -> Result<()> {
    let problem =
        Problem::decoupled_nedelec().exact("u", "curl([x * y^2 * z^3, x^4 * z, x^2 * y^4 / 2])");
    let cube = Shape::Cube.mesh(Cell::Tetrahedron, 2)?;
    for marking in [
        Marking::Separate(0.5, 0.3),
        Marking::Single(0.3),
        Marking::Weighted(0.3),
    ] {
        let mut cells = Vec::new();
        let adapt = Adapt::new(330).tolerance(1e-3).marking(marking);
        let last = problem.adapt(&cube, &adapt, |solution: &Solution| {
            cells.push(solution.mesh().cell_count());
            Ok(())
        })?;
        report.show("adapted", (marking, cells));
        report.solution("last", &last);
    }
    let eigen = Problem::quad_curl_eigen(&element("gradcurl-triangle", Cell::Triangle, 4)?, 2);
    let adapt = Adapt::new(300).marking(Marking::Single(0.5)).targets(&[2]);
    let layers = Mesh::read(folder.join("problems/layers.msh"))?;
    report.solution("target", &eigen.adapt(&layers, &adapt, |_| Ok(()))?);

    let study: Study = Study::read(folder.join("problems/stokes.toml"))?;
    study.solve(|solution| Ok(report.solution("study", solution)))?;
    let problem: &Problem = study.problem();
    report.solution(
        "its problem",
        &problem.solve(&Shape::Square.mesh(Cell::Quadrilateral, 3)?)?,
    );
    Ok(())
}

/// Everything that `main` prints.
pub fn run(folder: &Path, out: &Path) -> Result<Report> {
    let mut report = Report::default();
    traits();
    elements(&mut report, folder)?;
    meshes(&mut report, folder, out)?;
    matrices(&mut report)?;
    equations(&mut report)?;
    weak_forms(&mut report, folder, out)?;
    adaptivity(&mut report, folder)?;
    Ok(report)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().collect();
    print!(
        "{}",
        run(Path::new(&arguments[1]), Path::new(&arguments[2]))?.0
    );
    Ok(())
}

#[test]
fn the_basis_is_as_recorded() {
    insta::with_settings!({ prepend_module_to_snapshot => false }, {
        unisolve::assert_basis_snapshots!(unisolve::element!("released/specs/rotated.toml"));
    });
}
