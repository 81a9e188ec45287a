//! An error on any rank, or its death, ends all of them.

use super::*;
use std::{
    process::Stdio,
    time::{Duration, Instant},
};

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

#[test]
fn faults_in_the_parts_of_a_mesh_or_of_a_form_give_one_message() {
    let form = "equation = 'weak-form'\nfields.u = 'lagrange(1)'\nforms.bilinear = 'dot(grad(u), grad(v))'";
    let square = "mesh = { shape = 'square', n = 6 }";
    for (rest, reason) in [
        (format!("{square}\nforms.linear = 'v'"), "singular"),
        (
            format!("{square}\nforms.linear = 'v * dP([2, 0])'"),
            "outside the mesh",
        ),
        (
            "mesh = { shape = 'l-shape', n = 6, periodic = true }\nforms.linear = 'v'".to_owned(),
            "not periodic",
        ),
        (
            "mesh.file = 'none.msh'\nforms.linear = 'v'".to_owned(),
            "cannot read",
        ),
        (
            "mesh.file = 'b.msh'\nforms.linear = 'v'".to_owned(),
            "one of 3 partitions",
        ),
    ] {
        let folder = problem(&format!("{form}\n{rest}"));
        for number in [1, 2] {
            let partition = root().join(format!("tests/formats/partitions/binary_{number}.msh"));
            std::fs::copy(partition, folder.path(&format!("b_{number}.msh"))).unwrap();
        }
        assert_fails_once(&mpirun(&folder, TCP, 3, &["a.toml"]), reason);
    }
}

#[test]
fn an_ill_conditioned_system_is_solved_with_a_warning() {
    let beam = "equation = 'weak-form'\nmesh = { shape = 'interval', n = 2000 }\nfields.u = 'hermite'\nboundary = [{ u = 0 }]\n\
        forms = { bilinear = 'inner(hessian(u), hessian(v))', linear = 'v' }\noutput.integrals.total = 'u'";
    let row = rows(&mpirun(&problem(beam), TCP, 3, &["a.toml", "--json"]), beam).remove(0);
    assert!(
        row["warnings"][0]
            .as_str()
            .unwrap()
            .contains("ill-conditioned")
    );
    assert!((720.0 * row["integrals"]["total"].as_f64().unwrap() - 1.0).abs() < 1e-2);
}

#[test]
fn data_that_fail_in_one_corner_leave_the_last_good_state() {
    let source = "dt(dt(u)) * v + sqrt(2.1 - x - y - t) * v";
    let folder = problem(&sample("wave.toml").replace("dt(dt(u)) * v", source));
    let output = mpirun(&folder, TCP, 4, &["a.toml", "--out", "out"]);
    assert_fails_once(&output, "the last good state is in out/a-last.pvtu");
    assert_eq!(folder.read("out/a-last.pvtu").matches("<Piece").count(), 4);
}

#[test]
fn a_step_that_one_rank_cannot_save_ends_the_run() {
    let folder = problem(&sample("wave.toml"));
    std::fs::create_dir_all(folder.path("out/a-000002.1.vtu")).unwrap();
    assert_fails_once(
        &mpirun(&folder, TCP, 3, &["a.toml", "--out", "out"]),
        "cannot write out/a-000002.1.vtu",
    );
    assert_eq!(folder.read("out/a.pvd").matches("<DataSet").count(), 2);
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
