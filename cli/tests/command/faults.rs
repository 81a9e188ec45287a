//! Faulty specs and problem files give one error, at their line.

use crate::*;

#[test]
fn the_macro_and_the_command_line_give_the_same_error_for_a_faulty_spec() {
    let mut build = Command::new(env!("CARGO"));
    build.args([
        "build",
        "--offline",
        "--workspace",
        "--example",
        "faulty",
        "--features",
        "unisolve-tests/compile-fail",
        "--message-format",
        "json",
    ]);
    // What cargo told this test about its own package would make the build scripts run again.
    let own = |name: &String| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    let build = std::env::vars()
        .map(|variable| variable.0)
        .filter(own)
        .fold(&mut build, Command::env_remove);
    let output = build
        .args((!cfg!(debug_assertions)).then_some("--release"))
        .current_dir(root())
        .output()
        .unwrap();
    let lines: Vec<Value> = text(&output.stdout)
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let errors: Vec<&str> = lines
        .iter()
        .filter(|line| line["message"]["level"] == "error")
        .filter_map(|line| line["message"]["message"].as_str())
        .collect();
    let names = [
        "mismatched-shapes",
        "singular",
        "syntax",
        "unknown-name",
        "wrong-count",
    ];
    assert_eq!(
        errors.len(),
        names.len(),
        "{errors:?} {}",
        text(&output.stderr)
    );
    for (name, from_macro) in names.into_iter().zip(errors) {
        insta::assert_snapshot!(name, from_macro);
        for command in ["check", "basis"] {
            let output = Command::new(BINARY)
                .args([command, &format!("faulty/{name}.toml")])
                .current_dir(root().join("tests"))
                .output()
                .unwrap();
            assert_eq!(
                (output.status.code(), text(&output.stderr)),
                (Some(1), format!("error: {from_macro}\n"))
            );
        }
    }
}

#[test]
fn a_slip_in_a_problem_file_is_shown_with_the_nearest_name() {
    let slips = [
        ("element =", "elemnt =", ":2:1", "did you mean `element`?"),
        (
            "zhang-zhang",
            "zang-zhang",
            ":2:11",
            "did you mean `zhang-zhang`?",
        ),
        ("degree = 1", "degree = 0", ":3:10", "has no degree 0"),
        (
            "degree = 1",
            "count = 3",
            ":3:1",
            "no meaning for `quad-curl`",
        ),
        ("[mesh]", "[mseh]", ":4:2", "did you mean `mesh`?"),
        ("\"cube\"", "\"l-prism\"", ":7:6", "multiple of 2"),
        (
            "\"tetrahedron\"",
            "\"hexahedron\"",
            ":2:11",
            "defined on tetrahedra",
        ),
        ("beta", "betta", ":9:1", "did you mean `beta`?"),
        ("2.0", "nan", ":9:8", "must be finite"),
        ("sin(", "sinn(", ":11:7", "did you mean `sin`?"),
        ("pi * y", "pi y", ":11:14", "write `*` for a product"),
        (", y]", "]", ":11:6", "must be a vector of 3"),
        ("-x * z", "log(x - 2)^3", "", "is NaN at the point ("),
        (
            "[exact]",
            "[[boundary]]\non = 'inlet'",
            ":11:6",
            "its boundary groups are \"left\" (1)",
        ),
    ];
    for (old, new, place, advice) in slips {
        let folder = Folder::with(&[("a.toml", PROBLEM.replace(old, new).as_bytes())]);
        assert_fails(
            &folder.run(&["solve", "a.toml"]),
            &[&format!("a.toml{place}"), advice],
        );
    }
}

#[test]
fn exit_statuses_tell_usage_from_input() {
    let folder = Folder::with(&[("taken.toml", b"mine")]);
    assert_eq!(
        [
            &["solve"][..],
            &["basis", "huang", "--format", "pdf"],
            &["list"]
        ]
        .map(|arguments| folder.run(arguments).status.code().unwrap()),
        [2, 2, 0]
    );
    assert_fails(
        &folder.run(&["solve", "absent.toml"]),
        &["cannot read absent.toml"],
    );
    assert_fails(&folder.run(&["new", "taken"]), &["exists already"]);
    assert_eq!(folder.read("taken.toml"), "mine");
    assert_fails(
        &folder.run(&["solve", "a.toml", "--", "-log_view"]),
        &["need mpirun"],
    );
    let failed = folder.run(&[
        "check",
        root().join("tests/faulty/singular.toml").to_str().unwrap(),
        "--json",
    ]);
    let report: Value = serde_json::from_slice(&failed.stdout).unwrap();
    assert_eq!(
        (
            failed.status.code(),
            &report["passed"],
            &report["elements"][0]["defect"]["missed"]
        ),
        (Some(1), &false.into(), &"1".into())
    );
}

#[test]
#[cfg(unix)]
fn an_error_is_written_in_one_piece() {
    let folder = Folder::with(&[("a.toml", b"equaton = 1")]);
    let mut first = [0; 2048];
    // Each write arrives as a datagram of its own.
    let (reader, writer) = std::os::unix::net::UnixDatagram::pair().unwrap();
    writer.set_nonblocking(true).unwrap();
    reader.set_nonblocking(true).unwrap();
    let mut command = Command::new(BINARY);
    command
        .args(["solve", "a.toml"])
        .current_dir(&folder.0)
        .stderr(std::os::fd::OwnedFd::from(writer));
    assert_eq!(command.status().unwrap().code(), Some(1));
    let length = reader.recv(&mut first).unwrap();
    assert_eq!(
        text(&first[..length]),
        text(&folder.run(&["solve", "a.toml"]).stderr)
    );
}
