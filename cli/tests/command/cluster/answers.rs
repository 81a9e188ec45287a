//! Ranks give the serial answers.

use super::*;

fn file_mesh(path: &str) -> String {
    format!("mesh.file = '{}'", root().join(path).display())
}

/// 4³ boxes with one inner box missing. The corners have no edge that leads inside.
fn boxes_around_a_cavity() -> String {
    let nodes: String = (0..125)
        .map(|v| format!("{} {} {} {}\n", v + 1, v % 5, v / 5 % 5, v / 25))
        .collect();
    let cell = |c: usize| {
        let corners = [1, 2, 7, 6, 26, 27, 32, 31]
            .map(|v| (v + c % 4 + c / 4 % 4 * 5 + c / 16 * 25).to_string());
        format!("{} 5 0 {}\n", c + 1, corners.join(" "))
    };
    let cells: String = (0..64).filter(|&c| c != 21).map(cell).collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n125\n{nodes}$EndNodes\n$Elements\n63\n{cells}$EndElements\n"
    )
}

/// The ranks have all cells between them, and about as many each.
#[track_caller]
fn assert_balanced(row: &Value, ranks: usize) {
    let of_ranks = row["ranks"].as_array().unwrap().iter();
    let shares: Vec<f64> = of_ranks
        .map(|rank| rank["cells"].as_f64().unwrap())
        .collect();
    let cells = row["cells"].as_f64().unwrap();
    assert_eq!((shares.len(), shares.iter().sum()), (ranks, cells));
    assert!(
        shares
            .iter()
            .all(|&share| share <= 1.2 * cells / ranks as f64 + 1.0),
        "{shares:?}"
    );
}

/// Holds runs by each of the `methods` on each number of `ranks` against a direct serial one.
#[track_caller]
fn assert_as_serial_by(methods: &[&str], text: &str, transport: &str, ranks: &[usize]) {
    let serial =
        problem(&format!("{text}\nsolver.method = 'direct'")).run(&["solve", "a.toml", "--json"]);
    let serial = rows(&serial, text);
    for (&method, &ranks) in methods
        .iter()
        .flat_map(|method| ranks.iter().map(move |n| (method, n)))
    {
        let folder = problem(&format!(
            "{text}\nsolver = {{ method = '{method}', tolerance = 1e-10 }}"
        ));
        let context = format!("{method} on {ranks}:\n{text}");
        let shared = rows(
            &mpirun(&folder, transport, ranks, &["a.toml", "--json"]),
            &context,
        );
        assert_same_results(&serial, &shared, &context);
        for row in &shared {
            assert_balanced(row, ranks);
            let mut used = row["solves"]
                .as_array()
                .unwrap()
                .iter()
                .map(|solve| solve["method"].as_str().unwrap());
            assert_eq!(
                used.any(|name| name.contains(" + ")),
                method == "iterative",
                "{context}"
            );
        }
    }
}

#[track_caller]
fn assert_as_serial(text: &str, transport: &str, ranks: &[usize]) {
    assert_as_serial_by(&["direct", "iterative"], text, transport, ranks);
}

#[test]
fn errors_equal_the_serial_ones_on_one_two_and_four_ranks() {
    let tetrahedra = [
        CUBE.to_owned(),
        file_mesh("tests/cases/huang-0-irregular.msh"),
    ];
    let boxes = [
        "mesh = { shape = 'cube', cell = 'hexahedron', n = 4 }".to_owned(),
        file_mesh("tests/cases/brinkman-box-3-graded.msh"),
    ];
    for (equation, meshes) in [
        ("equation = 'quad-curl'\nelement = 'huang(0)'", &tetrahedra),
        (
            "equation = 'quad-curl'\nelement = 'zhang-zhang(1)'",
            &tetrahedra,
        ),
        (
            "equation = 'brinkman'\nelement = 'brinkman-box(2)'\nparameters.alpha = 1\nexact.p = 'x * y'",
            &boxes,
        ),
    ] {
        meshes.iter().for_each(|mesh| {
            assert_as_serial(
                &format!("{equation}\n{mesh}\n{FIELD}"),
                SHARED_MEMORY,
                &[1, 2, 4],
            )
        });
    }
}

#[test]
fn other_equations_conditions_and_domains_are_shared_too() {
    let filter = file_mesh("examples/filter.msh");
    let points = "output.points = [[0.3, 0.1, 0.2], [0.9, 0.2, 0.1]]";
    let cavity = Folder::with(&[("a.msh", boxes_around_a_cavity().as_bytes())]);
    let hole =
        "mesh = { shape = 'square-with-hole', n = 8 }\nexact.u = '[sin(2 * y) + x^2, exp(x) * y]'";
    for text in [
        format!("equation = 'maxwell'\nelement = 'nedelec(1)'\n{CUBE}\n{FIELD}"),
        format!(
            "equation = 'maxwell'\nelement = 'nedelec(2)'\nparameters.gamma = 1e-9\n{CUBE}\n{FIELD}"
        ),
        format!("equation = 'maxwell'\nelement = 'nedelec(2)'\n{hole}"),
        format!(
            "equation = 'maxwell'\nelement = 'nedelec(1)'\nparameters.beta = '[[2, 1, 0], [1, 3, 0], [0, 0, 1]]'\n{CUBE}\n{FIELD}"
        ),
        format!("equation = 'quad-curl'\nmethod = 'decoupled-nedelec'\n{CUBE}\n{FIELD}"),
        format!(
            "equation = 'stokes'\nelement = 'vector(lagrange(2))'\npressure = 'lagrange(1)'\n{CUBE}\n{FIELD}"
        ),
        format!(
            "equation = 'quad-curl'\nelement = 'gradcurl-box(2)'\nmesh.file = '{}'\n\
            exact.u = '[sin(y + z), x^2, cos(x) * y * z]'",
            cavity.path("a.msh").display()
        ),
        // Two of the three ranks have no cell on the first mesh.
        format!(
            "equation = 'quad-curl'\nelement = 'gradcurl-box(2)'\nparameters = {{ mu = 1e-3, beta = 1, gamma = 1 }}\n\
            mesh = {{ shape = 'cube', cell = 'hexahedron', n = [1, 3] }}\n{FIELD}"
        ),
        format!(
            "equation = 'quad-curl'\nelement = 'huang(0)'\n{CUBE}\nsource.f = '[y, z, 1]'\nboundary = [{{ on = 'left' }}]\n{points}"
        ),
        format!(
            "equation = 'maxwell'\nelement = 'nedelec(1)'\n{filter}\nparameters.beta = {{ fluid = 1, plug = 5 }}\n\
            source.f = '[0, -z, y]'\n{points}"
        ),
        format!(
            "equation = 'brinkman'\nelement = 'guzman-neilan(1)'\n{CUBE}\nsource.f = '[y, z, 1]'\n{points}\n\
            boundary = [{{ on = 'left' }}, {{ on = ['top', 'right'], traces = ['normal'] }}]"
        ),
    ] {
        assert_as_serial(&text, TCP, &[3]);
    }
}

#[test]
fn forms_eigenvalues_and_adaptive_loops_are_shared() {
    /// These are of fourth order, and have no iteration.
    const FACTORED: [&str; 2] = ["adapt-eigenvalue.toml", "supported-plate.toml"];
    for entry in root().join("tests/ranks").read_dir().unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert_as_serial_by(&["direct"], &sample(&name), SHARED_MEMORY, &[4]);
        if !FACTORED.contains(&&*name) {
            assert_as_serial_by(&["iterative"], &sample(&name), TCP, &[2]);
        }
    }
}

#[test]
fn the_reference_forms_give_the_serial_results() {
    let names = [
        "eigen-5-irregular",
        "free-vibration",
        "interior-penalty",
        "nonlinear",
        "plate-vibration",
        "point-load",
        "stokes-eigenvalue",
    ];
    for (name, ranks) in names.into_iter().zip((1..=4).cycle()) {
        let path = root().join(format!("tests/cases/{name}.toml"));
        let arguments = [path.to_str().unwrap(), "--json"];
        let folder = Folder::with(&[]);
        let serial = rows(&folder.run(&[&["solve"], &arguments[..]].concat()), name);
        assert_same_results(
            &serial,
            &rows(&mpirun(&folder, TCP, ranks, &arguments), name),
            name,
        );
    }
}

#[test]
fn curved_and_mixed_cells_and_surfaces_are_shared() {
    let helmholtz = "equation = 'weak-form'\nfields.u = 'lagrange(2)'\noutput.integrals.square = 'u^2'\n\
        forms = { bilinear = 'dot(grad(u), grad(v)) + u * v', linear = 'x * y * v' }\nmesh.refine = [0, 1]";
    let cavity = "equation = 'maxwell-eigen'\nelement = 'nedelec(1)'\ncount = 2";
    for (equation, mesh) in [
        (helmholtz, "tests/formats/hybrid.msh"),
        (cavity, "tests/formats/tetrahedra.msh"),
    ] {
        assert_as_serial(
            &format!("{equation}\n{}", file_mesh(mesh)),
            SHARED_MEMORY,
            &[3],
        );
    }

    // The fluxes of a closed surface need its parts to be oriented alike, and its potential to be grounded once.
    let octahedron = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 1 0 0\n2 0 1 0\n3 -1 0 0\n4 0 -1 0\n5 0 0 1\n6 0 0 -2\n$EndNodes\n\
        $Elements\n8\n1 2 0 1 2 5\n2 2 0 2 3 5\n3 2 0 4 3 5\n4 2 0 4 1 5\n5 2 0 1 2 6\n6 2 0 3 2 6\n7 2 0 3 4 6\n8 2 0 4 1 6\n$EndElements\n";
    let folder = Folder::with(&[("a.msh", octahedron.as_bytes())]);
    let mesh = format!(
        "mesh = {{ file = '{}', refine = [2] }}",
        folder.path("a.msh").display()
    );
    let fluxes = "equation = 'weak-form'\nfields.u = 'raviart-thomas(1)'\noutput.integrals.square = 'norm2(u)'\n\
        forms = { bilinear = 'div(u) * div(v) + dot(u, v)', linear = 'dot([y, 1, x], v)' }";
    for equation in [fluxes, cavity] {
        assert_as_serial_by(&["direct"], &format!("{equation}\n{mesh}"), TCP, &[3]);
    }
}

#[test]
fn a_stiff_cell_whose_vertices_are_on_several_ranks_leaves_multigrid_positive() {
    // The spring couples them as a sliver would.
    let text = "equation = 'weak-form'\nmesh = { shape = 'cube', cell = 'hexahedron', n = 2 }\nfields.u = 'lagrange(1)'\n\
        forms = { bilinear = 'dot(grad(u), grad(v)) + 1e3 * u * v * dP([0.25, 0.25, 0.25])', linear = 'x * v' }\n\
        output.integrals.total = 'u'\nsolver.method = 'iterative'";
    let folder = problem(text);
    let serial = rows(&folder.run(&["solve", "a.toml", "--json"]), text);
    let arguments = [
        "a.toml",
        "--json",
        "--",
        "-mat_partitioning_type",
        "average",
    ];
    assert_same_results(
        &serial,
        &rows(&mpirun(&folder, TCP, 4, &arguments), text),
        text,
    );
}
