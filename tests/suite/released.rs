//! The program in `tests/released` still compiles, and prints the numbers of the release.

// It is never edited, so neither the formatter nor a later lint may ask for a change.
#[rustfmt::skip]
#[allow(warnings, clippy::all)]
#[path = "../released/program.rs"]
mod program;

use std::path::Path;

/// Norms are integrated to 2e-6.
const RELATIVE_TOLERANCE: f64 = 1e-5;
/// For what is zero up to the tolerance of a solver.
const ABSOLUTE_TOLERANCE: f64 = 1e-8;

fn agree(old: &str, new: &str) -> bool {
    let words = |line| str::split(line, [' ', ',', '(', ')', '[', ']']);
    let are_close = |old: &str, new: &str| match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(old), Ok(new)) => {
            (new - old).abs() <= RELATIVE_TOLERANCE * old.abs() + ABSOLUTE_TOLERANCE
        }
        _ => old == new,
    };
    words(old).count() == words(new).count()
        && words(old).zip(words(new)).all(|(a, b)| are_close(a, b))
}

#[test]
fn the_program_prints_what_it_did() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("released");
    let out = tempfile::tempdir().unwrap();
    let new = program::run(&folder, out.path()).unwrap().0;
    let old = std::fs::read_to_string(folder.join("printed/program.txt")).unwrap();
    for (old, new) in old.lines().zip(new.lines()) {
        assert!(agree(old, new), "\n was {old}\n is  {new}");
    }
    assert_eq!(old.lines().count(), new.lines().count());
}
