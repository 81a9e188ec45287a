//! What a run in time or a failed one leaves in its folder.

use crate::*;

const HEAT: &str = r#"equation = "weak-form"
[mesh]
shape = "square"
n = 6
[fields]
u = "lagrange(2)"
[forms]
residual = "dt(u) * v + dot(grad(u), grad(v)) - sin(9 * t) * v"
[time]
end = 1
steps = 600
[initial]
u = "x"
[output]
every = 20
integrals = { heat = "u", "=cells" = "1", cells = "2" }
fields = { flux = "-grad(u)" }
"#;

/// The time and the file of each step in a series.
fn frames(folder: &Folder, name: &str) -> Vec<(f64, String)> {
    let text = folder.read(name);
    let document = roxmltree::Document::parse(&text).unwrap();
    let sets = document
        .descendants()
        .filter(|node| node.has_tag_name("DataSet"));
    sets.map(|node| {
        (
            node.attribute("timestep").unwrap().parse().unwrap(),
            node.attribute("file").unwrap().to_owned(),
        )
    })
    .collect()
}

#[test]
fn a_killed_run_goes_on_from_its_last_saved_step() {
    let folder = Folder::with(&[("a&b.toml", HEAT.as_bytes())]);
    let arguments = ["solve", "a&b.toml", "--out", "."];
    let mut run = Command::new(BINARY)
        .args(arguments)
        .current_dir(folder.path(""))
        .stdout(std::process::Stdio::null())
        .spawn()
        .unwrap();
    while !folder.path("a&b-000040.vtu").exists() {
        assert!(run.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    run.kill().unwrap();
    run.wait().unwrap();

    let resumed = &folder.json(&[&arguments[..], &["--resume"]].concat())["runs"][0];
    let solves = resumed["solves"].as_array().unwrap();
    assert!(
        solves
            .iter()
            .any(|solve| solve["method"] == "newton" && solve["count"].as_u64().unwrap() <= 580)
    );
    let whole = &folder.json(&["solve", "a&b.toml"])["runs"][0];
    let heat = |run: &Value| run["integrals"]["heat"].as_f64().unwrap();
    assert!((heat(resumed) - heat(whole)).abs() < 1e-12);
    assert!((heat(whole) - 0.5 - (1.0 - 9f64.cos()) / 9.0).abs() < 1e-4);

    let frames = frames(&folder, "a&b.pvd");
    assert_eq!(frames.len(), 31);
    for (number, (time, file)) in frames.iter().enumerate() {
        assert!((time - number as f64 / 30.0).abs() < 1e-14);
        assert!(folder.read(file).contains("Name=\"flux\""));
    }
    assert!(
        folder
            .read("a&b.csv")
            .contains("heat,'=cells,cells_integral")
    );
}

#[test]
fn a_failed_run_keeps_its_last_good_state() {
    let explosive = HEAT.replace("sin(9 * t)", "40 * u^2");
    let folder = Folder::with(&[("a.toml", explosive.as_bytes())]);
    assert_fails(
        &folder.run(&["solve", "a.toml", "--out", "."]),
        &["a.toml: step ", "the relative residuals were", "a-last.vtu"],
    );
    assert!(folder.path("a-last.vtu").exists() && !frames(&folder, "a.pvd").is_empty());
}

#[test]
fn keys_that_do_not_fit_the_form_are_refused_at_their_line() {
    let cases = [
        ("steps = 600", "steps = 0", "a.toml:11"),
        ("end = 1", "end = -1", "a.toml:10"),
        ("[time]\nend = 1\nsteps = 600", "", "there is no [time]"),
        (
            "[forms]",
            "[forms]\nmass = 'u * v'",
            "`mass` has no meaning for a `residual`",
        ),
        ("[mesh]", "count = 3\n[mesh]", "a.toml:2"),
        ("[initial]\nu", "[initial]\nw", "unknown field `w`"),
        ("u = \"x\"", "u = [1, 2]", "a.toml:13"),
        ("heat = \"u\"", "heat = \"uu\"", "a.toml:16"),
    ];
    for (old, new, expected) in cases {
        let folder = Folder::with(&[("a.toml", HEAT.replace(old, new).as_bytes())]);
        assert_fails(&folder.run(&["solve", "a.toml"]), &[expected]);
    }
}

/// Progress goes to a terminal only, so the test lends the command one.
#[cfg(target_os = "linux")]
#[test]
fn a_terminal_is_shown_each_step() {
    use std::{
        fs::File,
        io::Read,
        os::fd::FromRawFd,
        ptr::{null, null_mut},
    };

    let [mut screen, mut terminal] = [0; 2];
    // SAFETY: it writes the two descriptors, and accepts null for the rest.
    let status = unsafe { libc::openpty(&mut screen, &mut terminal, null_mut(), null(), null()) };
    assert_eq!(status, 0);
    // SAFETY: both have just been opened, and nothing else owns them.
    let [mut screen, terminal] = [screen, terminal].map(|own| unsafe { File::from_raw_fd(own) });

    let folder = Folder::with(&[(
        "a.toml",
        HEAT.replace("steps = 600", "steps = 4").as_bytes(),
    )]);
    let mut command = Command::new(BINARY);
    command
        .args(["solve", "a.toml"])
        .current_dir(&folder.0)
        .stderr(terminal);
    assert!(command.output().unwrap().status.success());
    let last = "step 3 of 4, t = 0.75";
    let mut shown = String::new();
    let mut piece = [0; 256];
    // Once no one holds the terminal, reading past its text fails.
    drop(command);
    while !shown.contains(last)
        && let Ok(length @ 1..) = screen.read(&mut piece)
    {
        shown += &String::from_utf8_lossy(&piece[..length]);
    }
    assert!(
        shown.contains("step 1 of 4, t = 0.25") && shown.contains(last),
        "{shown:?}"
    );
    assert!(folder.run(&["solve", "a.toml"]).stderr.is_empty());
}
