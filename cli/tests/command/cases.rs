//! The problems in `tests/cases`, against the values of an independent program that builds each element
//! directly on each cell, in floating point. Those with a `tolerance` say whose values they expect.

use crate::{Folder, root, text};
use serde_json::Value;

fn assert_matches(expected: &Value, found: &Value, tolerance: f64, place: &str) {
    match expected {
        Value::Object(members) => members.iter().for_each(|(key, value)| {
            let own = [
                ("errors", 2e-4),
                ("relative_errors", 2e-4),
                ("eigenvalues", 1e-7),
            ]
            .into_iter()
            .find(|entry| entry.0 == key);
            assert_matches(
                value,
                &found[key],
                own.map_or(tolerance, |entry| tolerance.max(entry.1)),
                &format!("{place} {key}"),
            );
        }),
        Value::Array(items) => items.iter().enumerate().for_each(|(i, item)| {
            assert_matches(item, &found[i], tolerance, &format!("{place} {i}"))
        }),
        _ => assert!(
            (found.as_f64().unwrap_or(f64::NAN) / expected.as_f64().unwrap() - 1.0).abs()
                <= tolerance,
            "{place}: {found}, not {expected}"
        ),
    }
}

#[test]
fn the_reference_cases_give_their_values() {
    let paths = root()
        .join("tests/cases")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let problems: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|ending| ending == "toml"))
        .collect();
    assert!(problems.len() >= 25);
    for path in problems {
        let expected = std::fs::read(path.with_extension("expected.json")).unwrap();
        let mut expected: Value = serde_json::from_slice(&expected).unwrap();
        let tolerance = expected
            .as_object_mut()
            .unwrap()
            .remove("tolerance")
            .and_then(|own| own.as_f64());
        assert_matches(
            &expected,
            &Folder::with(&[]).json(&["solve", path.to_str().unwrap()]),
            tolerance.unwrap_or(0.0),
            path.to_str().unwrap(),
        );
    }
}

#[test]
fn huangs_table_has_the_published_digits_through_the_compiled_kernels() {
    let table = text(
        &Folder::with(&[])
            .run(&[
                "solve",
                root().join("examples/huang.toml").to_str().unwrap(),
            ])
            .stdout,
    );
    let published = [
        "1.025 10.50 107.6",
        "0.9687 0.08 5.306 0.98 90.99 0.24",
        "0.3767 1.36 1.618 1.71 53.74 0.76",
        "0.1640 1.20 0.4311 1.91 28.20 0.93",
    ];
    let words = table.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        published.iter().all(|row| words.contains(row)) && words.contains("huang(0) (compiled)"),
        "{table}"
    );
}
