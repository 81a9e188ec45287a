//! What ranks read and write.

use super::*;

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

#[test]
fn partition_files_are_the_mesh_that_they_were_split_from() {
    let with_mesh = |name: &str| problem(&sample("partitions.toml").replace("binary", name));
    let whole = rows(
        &with_mesh("whole").run(&["solve", "a.toml", "--json"]),
        "whole",
    );
    for (name, ranks) in [("binary", 3), ("text", 2)] {
        let shared = rows(
            &mpirun(&with_mesh(name), TCP, ranks, &["a.toml", "--json"]),
            name,
        );
        assert_same_results(&whole, &shared, name);
    }
}

#[test]
fn a_run_in_time_is_a_series_of_indices_and_goes_on_from_its_checkpoints() {
    let whole = sample("wave.toml");
    let folder = problem(&whole.replace("end = 0.5, steps = 6", "end = 0.25, steps = 3"));
    rows(
        &mpirun(&folder, TCP, 3, &["a.toml", "--out", "out", "--json"]),
        "the first half",
    );
    // A start at rest would show if the first steps were taken again.
    std::fs::write(folder.path("a.toml"), whole.replace("x * (1 - x) * y", "0")).unwrap();
    let arguments = ["a.toml", "--out", "out", "--json", "--resume"];
    assert_fails_once(
        &mpirun(&folder, TCP, 2, &arguments),
        "another number of ranks",
    );
    // Another partitioner gives the ranks other cells.
    let arguments = [&arguments[..], &["--", "-mat_partitioning_type", "average"]].concat();
    let resumed = rows(&mpirun(&folder, TCP, 3, &arguments), "the second half");
    let serial = rows(
        &problem(&whole).run(&["solve", "a.toml", "--json"]),
        "serial",
    );
    assert_same_results(&serial, &resumed, "resumed");

    let list = folder.read("out/a.pvd");
    assert_eq!(list.matches("<DataSet").count(), 7);
    for step in 0..=6 {
        assert!(
            list.contains(&format!("file=\"a-00000{step}.pvtu\"")),
            "{list}"
        );
        assert_eq!(
            folder
                .read(&format!("out/a-00000{step}.pvtu"))
                .matches("<Piece")
                .count(),
            3
        );
    }
}

#[test]
fn an_adaptive_run_saves_its_indicators_and_one_mesh() {
    let folder = problem(&sample("adapt-estimator.toml").replace("1500", "300"));
    rows(
        &mpirun(
            &folder,
            SHARED_MEMORY,
            3,
            &["a.toml", "--out", "shared", "--json"],
        ),
        "shared",
    );
    folder.json(&["solve", "a.toml", "--out", "serial"]);
    assert!(folder.read("shared/a.pvtu").contains("Name=\"eta\""));
    let [serial, shared] =
        ["serial", "shared"].map(|out| folder.json(&["mesh", &format!("{out}/a-adapted.msh")]));
    for key in ["cells", "vertices", "groups"] {
        assert!(
            !serial[key].is_null() && serial[key] == shared[key],
            "{serial}\n{shared}"
        );
    }
}
