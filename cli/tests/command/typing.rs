//! Files as people type and save them give what the clean file gives.

use crate::*;

fn saved_in_every_way(text: &str) -> [Vec<u8>; 4] {
    let wide = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(unit)
            .collect()
    };
    [
        text.into(),
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
    ]
}

fn edited(text: &str, edits: &[(&str, &str)]) -> String {
    edits.iter().fold(text.to_owned(), |text, (old, new)| {
        text.contains(old).then(|| text.replace(old, new)).unwrap()
    })
}

#[test]
fn a_problem_file() {
    let errors = |bytes: &[u8]| {
        Folder::with(&[("a.toml", bytes)]).json(&["solve", "a.toml"])["runs"][1]["errors"].clone()
    };
    let edits = [
        ("quad-curl", "Quad_Curl"),
        ("zhang-zhang", "ZHANG_zhang"),
        ("[mesh]", "[Mesh]"),
        ("degree = 1", "Degree = 1.0"),
        ("beta = 2.0", "'β' = 2"),
        ("pi * y)^2", "π·y)**2"),
        ("-x * z", "−x × z"),
    ];
    let clean = errors(PROBLEM.as_bytes());
    assert!(clean["l2"].is_f64());
    saved_in_every_way(&edited(PROBLEM, &edits))
        .iter()
        .for_each(|bytes| assert_eq!(errors(bytes), clean));
}

#[test]
fn a_spec() {
    let basis = |bytes: &[u8]| {
        Folder::with(&[("a.toml", bytes)]).json(&["basis", "a.toml", "--degree", "1"])["basis"][17]
            ["components"]
            .clone()
    };
    let spec = std::fs::read_to_string(root().join("specs/huang.toml")).unwrap();
    let edits = [
        ("covariant", "Covariant"),
        ("\"edges\"", "\"EDGES\""),
        ("cross(x, vector(P(1)))", "x × vector(P(2 − 1))"),
        ("dot(u, t)", "u·t"),
        ("k + 1", "k + 1**2"),
    ];
    let clean = basis(spec.as_bytes());
    assert!(clean.is_array());
    saved_in_every_way(&edited(&spec, &edits))
        .iter()
        .for_each(|bytes| assert_eq!(basis(bytes), clean));
}
