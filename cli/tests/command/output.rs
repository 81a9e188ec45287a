//! The files of `--out`.

use crate::*;

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_study_writes_its_table_plot_solutions_and_matrices_only_when_asked() {
    let problem = format!(
        "title = 'a < b & <script>'\n{}[output]\nmatrices = true\npoints = [[0.25, 0.5, 0.1]]",
        PROBLEM
            .replace("sin(pi * y)^2", "y^2")
            .replace("-x * z", "-x * y")
    );
    let folder = Folder::with(&[("a.toml", problem.as_bytes())]);
    folder.json(&["solve", "a.toml"]);
    assert_eq!(names(folder.0.path()), ["a.toml"]);

    let printed = folder.json(&["solve", "a.toml", "--out", "out"]);
    let expected = "a-n1-load.mtx a-n1-matrix.mtx a-n1.vtu a-n2-load.mtx a-n2-matrix.mtx a-n2.vtu a.csv a.json a.svg";
    assert_eq!(names(&folder.path("out")).join(" "), expected);
    assert_eq!(
        serde_json::from_str::<Value>(&folder.read("out/a.json")).unwrap(),
        printed
    );
    assert!(folder.read("out/a.csv").starts_with(
        "n,cells,dofs,l2,l2_rate,curl,curl_rate,grad_curl,grad_curl_rate,seconds\n1,6,110,"
    ));
    let plot = folder.read("out/a.svg");
    assert!(
        plot.contains("a &lt; b &amp; &lt;script&gt;") && plot.contains("l2: slope"),
        "{plot}"
    );
    // 26 inner edges with two unknowns each, 72 inner faces with four, and the multiplier's 27.
    assert!(
        folder
            .read("out/a-n2-matrix.mtx")
            .lines()
            .any(|line| line.starts_with("367 367 "))
    );
    // The field lies in the space, up to a gradient.
    let curl = &printed["runs"][1]["values"][0]["curl_u"];
    assert!(
        [1.0, 0.0, -1.5]
            .iter()
            .enumerate()
            .all(|(i, exact)| (curl[i].as_f64().unwrap() - exact).abs() < 1e-9),
        "{curl}"
    );
}

#[test]
fn a_study_that_fails_keeps_its_finished_rows() {
    let problem = "equation = 'maxwell-eigen'\nelement = 'nedelec'\ncount = 6\nmesh = { shape = 'square', n = [4, 8, 1] }";
    let folder = Folder::with(&[("a.toml", problem.as_bytes())]);
    assert_fails(
        &folder.run(&["solve", "a.toml", "--out", "out"]),
        &["this mesh has 1 eigenvalues"],
    );
    assert_eq!(
        (
            folder.read("out/a.csv").lines().count(),
            names(&folder.path("out")).join(" ")
        ),
        (3, "a-n4.vtu a-n8.vtu a.csv a.json".to_owned())
    );
}

#[test]
fn an_adaptive_run_reports_each_level_and_saves_its_last_mesh() {
    let problem = "equation = 'quad-curl'\nmethod = 'decoupled-nedelec'\nmesh = { shape = 'l-prism', n = 2 }\nexact.u = '[y^3, z * x, 0]'\nadapt.max_dofs = 1500";
    let folder = Folder::with(&[("a.toml", problem.as_bytes())]);
    let runs = folder.json(&["solve", "a.toml", "--out", "out"])["runs"]
        .as_array()
        .unwrap()
        .clone();
    assert!(
        runs.len() > 2
            && runs.iter().all(|run| run["dofs"].as_u64().unwrap() <= 1500
                && run["estimators"]["eta_2"].is_f64()
                && run["effectivity"].is_f64())
    );
    let mesh = folder.json(&["mesh", "out/a-adapted.msh"]);
    assert_eq!(
        (&mesh["cells"], mesh["groups"].as_array().unwrap().len()),
        (&runs[runs.len() - 1]["cells"], 7)
    );
    assert!(
        folder.read("out/a.vtu").contains("Name=\"eta_1\"")
            && folder.read("out/a.svg").contains("degrees of freedom")
    );
}

#[test]
fn a_basis_is_printed_in_each_format() {
    let folder = Folder::with(&[]);
    let printed = |format| {
        text(
            &folder
                .run(&[
                    "basis",
                    "crouzeix-raviart",
                    "--cell",
                    "triangle",
                    "--format",
                    format,
                ])
                .stdout,
        )
    };
    assert!(
        printed("text").contains("phi_2 = -1 + 2*x + 2*y")
            && printed("latex").contains("\\phi_{0} &= 1 - 2 y \\\\")
    );
    assert!(printed("rust").contains("impl Unrolled for Program0"));
    assert_eq!(
        serde_json::from_str::<Value>(&printed("json")).unwrap()["basis"][1]["components"][0][1],
        serde_json::json!({ "powers": [1, 0], "coefficient": "-2" })
    );
}

#[test]
#[cfg(unix)]
fn links_are_followed_and_a_file_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;
    let folder = Folder::with(&[("a.toml", PROBLEM.as_bytes()), ("old.csv", b"old")]);
    let output = folder.shell(
        "mkdir out && chmod 640 old.csv && ln -s ../step.csv out/a.csv && ln -s old.csv step.csv \
        && ln -s ../new.vtu out/a-n1.vtu && touch out/a.json && chmod 600 out/a.json \
        && unisolve solve a.toml --out out",
    );
    assert!(output.status.success(), "{}", text(&output.stderr));
    for link in ["out/a.csv", "step.csv", "out/a-n1.vtu"] {
        assert!(folder.path(link).is_symlink(), "{link}");
    }
    assert!(folder.read("old.csv").starts_with("n,cells"));
    assert!(folder.read("new.vtu").ends_with("</VTKFile>\n"));
    let mode = |name| folder.path(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!([mode("old.csv"), mode("out/a.json")], [0o640, 0o600]);

    let output = folder.shell("ln -s loop loop && unisolve report morley --out loop");
    assert_fails(&output, &["cannot write loop", "form a loop"]);
}

#[test]
#[cfg(unix)]
fn a_fifo_stays_and_gets_the_whole_study_once() {
    use std::os::unix::fs::FileTypeExt;
    let folder = Folder::with(&[("a.toml", PROBLEM.as_bytes())]);
    assert!(folder.shell("mkfifo a.json").status.success());
    let fifo = folder.path("a.json");
    let reader = std::thread::spawn(move || std::fs::read(fifo).unwrap());
    let printed = folder.json(&["solve", "a.toml", "--out", "."]);
    let kind = folder.path("a.json").metadata().unwrap().file_type();
    assert!(kind.is_fifo());
    let received: Value = serde_json::from_slice(&reader.join().unwrap()).unwrap();
    assert_eq!(received, printed);
}

#[test]
#[cfg(target_os = "linux")]
fn an_open_file_is_continued() {
    let folder = Folder::with(&[("log", b"before\n")]);
    folder.shell("unisolve report morley --out /proc/self/fd/1 >> log");
    assert!(folder.read("log").starts_with("before\n<!DOCTYPE html>"));
}

#[test]
fn characters_that_markup_forbids_are_replaced() {
    let title = r#"title = "a\uFFFF\uFFFE\U0001FFFF\u0001b ∇""#;
    let problem = format!("{title}\n{PROBLEM}");
    let spec = format!(
        "{title}\n# \u{ffff}\nname = 'a'\ncells = 'interval'\ndegree = 0\nmapping = 'identity'\nspace = 'P(0)'\n\
        dofs = [{{ on = 'cell', moment = 'u' }}]"
    );
    let folder = Folder::with(&[("a.toml", problem.as_bytes()), ("b.toml", spec.as_bytes())]);
    folder.json(&["solve", "a.toml", "--out", "."]);
    let plot = folder.read("a.svg");
    roxmltree::Document::parse(&plot).unwrap();
    assert!(plot.contains("a\u{fffd}\u{fffd}\u{fffd} b ∇"));
    let page = text(&folder.run(&["report", "b.toml"]).stdout);
    assert!(page.contains("a\u{fffd}\u{fffd}\u{fffd}\u{fffd}b ∇") && !page.contains('\u{ffff}'));
}
