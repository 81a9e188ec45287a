//! Runs under Open MPI's `mpirun`, over shared memory and over TCP, give the serial answers.
#![cfg(feature = "petsc")]

use crate::*;
use std::{
    process::Stdio,
    time::{Duration, Instant},
};

const MPIRUN: &str = "--allow-run-as-root --oversubscribe --bind-to none --timeout 300 --mca mpi_yield_when_idle 1 \
    --mca plm isolated --mca oob_tcp_if_include lo --mca pml ob1";
const SHARED_MEMORY: &str = "--mca btl self,vader --mca osc sm";
/// As between two nodes with Debian's Open MPI, which then has no one-sided communication.
const TCP: &str = "--mca btl tcp,self --mca btl_tcp_if_include lo --mca osc ^ucx,pt2pt,sm";
const FIELD: &str = "exact.u = '[sin(2 * y + z) + x^2, exp(x * z), cos(3 * x) * y * z]'";
const CUBE: &str = "mesh = { shape = 'cube', n = 3 }";

fn launcher(folder: &Folder, transport: &str, programs: &[&str]) -> Command {
    let mut command = Command::new("mpirun");
    command
        .args(MPIRUN.split_whitespace())
        .args(transport.split_whitespace())
        .args(programs)
        .current_dir(&folder.0);
    command
}

fn launch(folder: &Folder, transport: &str, programs: &[&str]) -> Output {
    launcher(folder, transport, programs)
        .output()
        .expect("mpirun is installed")
}

fn mpirun(folder: &Folder, transport: &str, ranks: usize, arguments: &[&str]) -> Output {
    let program = ["-n", &ranks.to_string(), BINARY, "solve"];
    launch(folder, transport, &[&program, arguments].concat())
}

fn problem(text: &str) -> Folder {
    Folder::with(&[("a.toml", text.as_bytes())])
}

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

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::Object(entries) => entries.values().flat_map(numbers).collect(),
        other => other.as_f64().into_iter().collect(),
    }
}

/// Holds the errors, each by itself, and the values at points, against their largest, to 1e-6 of the serial ones.
#[track_caller]
fn assert_as_serial(text: &str, transport: &str, ranks: &[usize]) {
    let serial = problem(&format!("{text}\nsolver.method = 'direct'")).json(&["solve", "a.toml"]);
    for (method, &ranks) in ["direct", "iterative"]
        .into_iter()
        .flat_map(|method| ranks.iter().map(move |n| (method, n)))
    {
        let folder = problem(&format!(
            "{text}\nsolver = {{ method = '{method}', tolerance = 1e-10 }}"
        ));
        let output = mpirun(&folder, transport, ranks, &["a.toml", "--json"]);
        let context = format!("{method} on {ranks}:\n{text}");
        assert!(
            output.status.success(),
            "{context}\n{}",
            crate::text(&output.stderr)
        );
        let found: Value = serde_json::from_slice(&output.stdout).expect("one rank prints");
        for (serial, run) in serial["runs"]
            .as_array()
            .unwrap()
            .iter()
            .zip(found["runs"].as_array().unwrap())
        {
            assert_eq!(
                (&serial["dofs"], &serial["cells"]),
                (&run["dofs"], &run["cells"])
            );
            let shares: Vec<u64> = run["ranks"]
                .as_array()
                .unwrap()
                .iter()
                .map(|rank| rank["cells"].as_u64().unwrap())
                .collect();
            assert_eq!(
                (shares.len(), Some(shares.iter().sum())),
                (ranks, run["cells"].as_u64())
            );
            assert!(shares.iter().all(|&share| share as f64
                <= 1.2 * shares.iter().sum::<u64>() as f64 / ranks as f64 + 1.0));
            let is_direct = |solve: &Value| solve["method"] == "mumps";
            assert_eq!(
                run["solves"].as_array().unwrap().iter().any(is_direct),
                method == "direct"
            );
            let largest = numbers(&serial["values"])
                .into_iter()
                .fold(0.0, |most, value| value.abs().max(most));
            for (key, floor) in [("errors", 0.0), ("values", largest)] {
                let expected = numbers(&serial[key]);
                let got = numbers(&run[key]);
                let agree = expected
                    .iter()
                    .zip(&got)
                    .all(|(a, b)| (a - b).abs() <= 1e-6 * a.abs().max(floor));
                assert!(
                    agree && expected.len() == got.len(),
                    "{context}\n{expected:?}\n{got:?}"
                );
            }
            assert!(run["errors"].is_object() || largest > 0.0);
        }
    }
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
fn ranks_print_one_table_and_write_one_set_of_files() {
    let folder = Folder::with(&[("a&b.toml", PROBLEM.replace("[1, 2]", "2").as_bytes())]);
    let output = mpirun(
        &folder,
        SHARED_MEMORY,
        3,
        &[
            "a&b.toml",
            "--out",
            "out",
            "--",
            "-direct_mat_mumps_icntl_14",
            "50",
            "-misspelt",
        ],
    );
    assert_eq!(text(&output.stdout).matches("grad_curl").count(), 1);
    assert_eq!(
        text(&output.stderr),
        "warning: PETSc had no use for -misspelt\n"
    );
    let index = folder.read("out/a&b.pvtu");
    let mut volume = 0.0;
    for rank in 0..3 {
        assert!(
            index.contains(&format!("<Piece Source=\"a&#38;b.{rank}.vtu\"/>")),
            "{index}"
        );
        volume += folder.json(&["mesh", &format!("out/a&b.{rank}.vtu")])["volume"]
            .as_f64()
            .unwrap();
    }
    assert!((volume - 1.0).abs() < 1e-12 && folder.read("out/a&b.csv").lines().count() == 2);
}

#[test]
fn an_error_on_any_rank_ends_all_with_one_message() {
    let huang = format!("equation = 'quad-curl'\nelement = 'huang(0)'\n{CUBE}\n");
    let flow = format!("equation = 'brinkman'\nelement = 'guzman-neilan(1)'\n{CUBE}\n");
    let iterative = format!("{huang}{FIELD}\nsolver.method = 'iterative'\n");
    for (text, options, reason) in [
        // Only the rank with the corner meets each of these, and not always rank 0.
        (
            format!("{huang}source.f = '[sqrt(2.7 - x - y - z), 0, 0]'"),
            "",
            "the load",
        ),
        (
            format!("{huang}source.f = '[sqrt(x + y + z - 0.3), 0, 0]'"),
            "",
            "the load",
        ),
        (
            format!("{huang}source.f = '[sqrt(1.7 - x + y - z), 0, 0]'"),
            "",
            "the load",
        ),
        (format!("{huang}sorce.f = 1"), "", "did you mean `source`"),
        (
            format!("{iterative}solver.max_iterations = 3"),
            "",
            "no convergence",
        ),
        (
            format!("{iterative}solver.max_iterations = 3\nparameters.gamma = 1"),
            "",
            "no convergence",
        ),
        (iterative, "-velocity_pc_type nonsense", "nonsense"),
        (
            format!("{flow}boundary = [{{ u = '[x, 0, 0]' }}]"),
            "",
            "exceeds the integral of g by 1",
        ),
        (
            format!("{flow}pressure = 'discontinuous(2)'\n{FIELD}"),
            "",
            "singular",
        ),
        (
            format!("{flow}pressure = 'discontinuous(2)'\n{FIELD}\nsolver.method = 'iterative'"),
            "",
            "singular",
        ),
        (
            format!("{huang}{FIELD}\noutput.matrices = true"),
            "",
            "cannot be shared between ranks",
        ),
    ] {
        let options: Vec<&str> = options.split_whitespace().collect();
        let arguments = [&["a.toml", "--"], &options[..]].concat();
        for transport in [SHARED_MEMORY, TCP] {
            assert_fails_once(&mpirun(&problem(&text), transport, 3, &arguments), reason);
        }
    }
}

#[track_caller]
fn assert_fails_once(output: &Output, reason: &str) {
    assert_fails(output, &[reason]);
    let message = text(&output.stderr);
    assert_eq!(message.matches("error: ").count(), 1, "{message}");
}

#[test]
fn several_ranks_that_fail_without_rank_0_give_one_message() {
    let folder = problem(&PROBLEM.replace("[1, 2]", "2"));
    for rank in 1..4 {
        std::fs::create_dir_all(folder.path(&format!("out/a.{rank}.vtu"))).unwrap();
    }
    let output = mpirun(&folder, TCP, 4, &["a.toml", "--out", "out"]);
    assert_fails_once(&output, "cannot write out/a.");
}

/// Solves `a.toml` on three ranks, kills rank 1 once `is_due` holds, and expects an error soon after.
fn kill_a_rank(folder: &Folder, transport: &str, is_due: impl Fn() -> bool) {
    let script = "echo $$ > $OMPI_COMM_WORLD_RANK.pid && exec \"$0\" solve a.toml --out out";
    let mut run = launcher(folder, transport, &["-n", "3", "sh", "-c", script, BINARY])
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    while !is_due() {
        assert!(run.try_wait().unwrap().is_none(), "it ended too soon");
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(folder.shell("kill -KILL $(cat 1.pid)").status.success());
    let killed = Instant::now();
    let output = run.wait_with_output().unwrap();
    assert!(killed.elapsed() < Duration::from_secs(10));
    assert!(
        !output.status.success() && text(&output.stderr).contains("rank 1"),
        "{output:?}"
    );
}

fn names_in(folder: &Folder) -> Vec<String> {
    let entries = folder.path("out").read_dir().into_iter().flatten();
    entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect()
}

#[test]
fn a_rank_that_is_killed_in_a_solve_ends_the_run_and_leaves_whole_files() {
    for transport in [SHARED_MEMORY, TCP] {
        let folder = problem(&PROBLEM.replace("[1, 2]", "[2, 24]"));
        kill_a_rank(&folder, transport, || folder.path("out/a-n2.pvtu").exists());
        assert_eq!(folder.read("out/a.csv").lines().count(), 2);
        for name in names_in(&folder)
            .iter()
            .filter(|name| name.ends_with("vtu"))
        {
            assert!(name.starts_with("a-n2."), "{name}");
            roxmltree::Document::parse(&folder.read(&format!("out/{name}"))).unwrap();
        }
    }
}

#[test]
fn a_rank_that_is_killed_while_the_others_write_leaves_the_earlier_pieces() {
    let folder = problem(&PROBLEM.replace("[1, 2]", "1"));
    assert!(
        mpirun(&folder, TCP, 3, &["a.toml", "--out", "out"])
            .status
            .success()
    );
    let pieces = || ["out/a.0.vtu", "out/a.2.vtu", "out/a.pvtu"].map(|name| folder.read(name));
    let earlier = pieces();

    // Rank 1 waits for a reader that never comes.
    assert!(
        folder
            .shell("rm out/a.1.vtu && mkfifo out/a.1.vtu")
            .status
            .success()
    );
    std::fs::write(folder.path("a.toml"), PROBLEM.replace("[1, 2]", "2")).unwrap();
    let is_whole_draft = |name: &&String| {
        let text = || std::fs::read_to_string(folder.path(&format!("out/{name}")));
        name.starts_with('.') && text().is_ok_and(|text| text.ends_with("</VTKFile>\n"))
    };
    kill_a_rank(&folder, TCP, || {
        pieces() != earlier || names_in(&folder).iter().filter(is_whole_draft).count() == 2
    });
    assert!(pieces() == earlier);
}

#[test]
fn ranks_with_different_problems_solve_each_their_own() {
    let problem = |n| PROBLEM.replace("[1, 2]", n);
    let folder = Folder::with(&[
        ("a.toml", problem("1").as_bytes()),
        ("b.toml", problem("2").as_bytes()),
    ]);
    let program = |file| ["-n", "1", BINARY, "solve", file, "--out", "out"];
    let programs = [&program("a.toml")[..], &[":"], &program("b.toml")].concat();
    let output = launch(&folder, TCP, &programs);
    let message = text(&output.stderr);
    assert!(output.status.success(), "{message}");
    assert_eq!(message.matches("each solves its own alone").count(), 1);
    assert!(folder.read("out/a.csv").contains("\n1,6,110,"));
    assert!(folder.read("out/b.csv").contains("\n2,48,676,"));
}

#[test]
fn the_index_names_pieces_that_exist_whatever_the_problem_is_called() {
    let name = "a\u{ffff}\t.toml";
    let folder = Folder::with(&[(name, PROBLEM.replace("[1, 2]", "2").as_bytes())]);
    mpirun(&folder, SHARED_MEMORY, 2, &[name, "--out", "."]);
    let index = folder.read("a\u{ffff}\t.pvtu");
    let index = roxmltree::Document::parse(&index).unwrap();
    let pieces = index
        .descendants()
        .filter_map(|node| node.attribute("Source"));
    assert_eq!(
        pieces.filter(|piece| folder.path(piece).is_file()).count(),
        2
    );
}
