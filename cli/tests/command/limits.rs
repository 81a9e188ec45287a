//! What is too large is refused under a memory cap, and a reader that leaves is no error.
#![cfg(target_os = "linux")]

use crate::*;

/// With 300 MB of data and ten seconds of processor time, beyond which the system ends the process.
fn capped(files: &[(&str, &[u8])], arguments: &str) -> Output {
    Folder::with(files).shell(&format!(
        "ulimit -d 300000; ulimit -t 10; RAYON_NUM_THREADS=2 exec unisolve {arguments}"
    ))
}

#[test]
fn problems_beyond_the_limits_are_refused() {
    let nested = format!("{}x{}", "(".repeat(5000), ")".repeat(5000));
    let long = "x + ".repeat(100_000) + "x";
    let excesses = [
        ("degree = 1", "degree = 99", "from 0 to 20"),
        ("degree = 1", "degree = 12", "limit"),
        (
            "n = [1, 2]",
            "n = [2, 5000]",
            "above the limit of 100000000",
        ),
        ("n = [1, 2]", "n = 200", "GB are available"),
        ("n = [1, 2]", "n = 2\nrefine = 30", "above the limit"),
        (
            "n = [1, 2]",
            "n = 24\n[solver]\nmethod = 'direct'",
            "GB are available",
        ),
        ("-x * z", &nested, "nested deeper than the limit of 64"),
        ("-x * z", &long, "longer than the limit"),
    ];
    for (old, new, reason) in excesses {
        assert_fails(
            &capped(
                &[("a.toml", PROBLEM.replace(old, new).as_bytes())],
                "solve a.toml",
            ),
            &[reason],
        );
    }
}

#[test]
fn a_factorisation_that_would_not_fit_says_so_before_it_starts() {
    let problem = "equation = 'weak-form'\nmesh = { shape = 'cube', cell = 'hexahedron', n = 44 }\nfields.u = 'lagrange'\nforms = { bilinear = 'u * v', linear = 'v' }";
    let direct = format!("{problem}\nsolver.method = 'direct'");
    assert_fails(
        &capped(&[("a.toml", direct.as_bytes())], "solve a.toml"),
        &["a direct solve with 91125 unknowns needs about"],
    );
    let by_choice = capped(&[("a.toml", problem.as_bytes())], "solve a.toml");
    assert!(text(&by_choice.stdout).contains("cg + multigrid"));
}

#[test]
fn under_any_limit_on_addresses_a_solve_succeeds_or_says_that_memory_is_short() {
    let maxwell = "element = 'nedelec'\nmesh = { shape = 'cube', n = 9 }";
    for problem in [
        format!("equation = 'maxwell'\n{maxwell}\nsource.f = [1, 0, 0]\nsolver.method = 'direct'"),
        format!(
            "equation = 'maxwell'\n{maxwell}\nsource.f = [1, 0, 0]\nsolver.method = 'iterative'"
        ),
        "equation = 'maxwell-eigen'\nelement = 'nedelec'\nmesh = { shape = 'cube', n = 5 }"
            .to_owned(),
    ] {
        let folder = Folder::with(&[("a.toml", problem.as_bytes())]);
        let mut refusals = 0;
        // From where the binary and its libraries just load, up to the first limit that is enough.
        for megabytes in std::iter::successors(Some(40), |last| Some(last + last / 10)) {
            let run = |arguments| {
                let limit = 1024 * megabytes;
                folder.shell(&format!(
                    "ulimit -v {limit}; RAYON_NUM_THREADS=2 exec unisolve {arguments}"
                ))
            };
            assert!(megabytes < 8000, "{problem} never fits");
            if !run("--version").status.success() {
                continue;
            }
            let output = run("solve a.toml");
            if output.status.success() {
                break;
            }
            assert_fails(&output, &["ulimit -v"]);
            refusals += usize::from(text(&output.stderr).contains("memory"));
        }
        assert!(refusals > 0, "{problem}");
    }
}

#[test]
fn files_that_claim_more_than_they_hold_are_refused() {
    let binary = [
        b"$MeshFormat\n4.1 1 8\n\x01\0\0\0\n$EndMeshFormat\n$Nodes\n".as_slice(),
        &[1u64, 9_000_000_000, 1, 9_000_000_000]
            .map(u64::to_le_bytes)
            .concat(),
    ]
    .concat();
    assert_fails(
        &capped(&[("a.msh", &binary)], "mesh a.msh"),
        &["a.msh, byte", "9000000000 nodes are announced"],
    );
    assert_fails(
        &capped(
            &[(
                "a.msh",
                b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4000000000\n1 0 0 0\n",
            )],
            "mesh a.msh",
        ),
        &["a.msh:5"],
    );
    assert_fails(&capped(&[], "mesh /dev/zero"), &["not a regular file"]);
    assert_fails(&capped(&[], "solve /dev/zero"), &["larger than 1 MiB"]);
    let spec = "name = 'a'\ncells = 'tetrahedron'\ndegree = 1\nmapping = 'identity'\nspace = 'P(30) * P(30)'\ndofs = [{ on = 'cell', moment = 'u' }]";
    assert_fails(
        &capped(&[("a.toml", spec.as_bytes())], "check a.toml"),
        &["a.toml:5", "limit"],
    );
}

#[test]
fn closing_the_output_early_is_no_error() {
    for arguments in [
        "basis zhang-zhang --degree 2",
        "solve a.toml",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let folder = Folder::with(&[("a.toml", PROBLEM.as_bytes())]);
        let output = Command::new(BINARY)
            .args(arguments.split(' '))
            .current_dir(&folder.0)
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!(
            (output.status.code(), text(&output.stderr)),
            (Some(0), String::new()),
            "{arguments}"
        );
    }
}
