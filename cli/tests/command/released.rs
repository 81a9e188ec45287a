//! The files and command lines of `tests/released` still work, and give the numbers of the release.

use crate::*;
use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Map, json};

/// Norms are integrated to 2e-6.
const RELATIVE_TOLERANCE: f64 = 1e-5;
/// For what is zero up to the tolerance of a solver.
const ABSOLUTE_TOLERANCE: f64 = 1e-8;
/// Keys that must stay, but whose numbers depend on the machine or on the course of an iteration. `count` is the
/// number of inner solves that an outer iteration took.
const UNSTEADY: [&str; 5] = ["seconds", "peak_memory", "iterations", "count", "residual"];

fn released(path: &str) -> PathBuf {
    root().join("tests/released").join(path)
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_else(|cause| panic!("{}: {cause}", path.display()))
}

fn files(folder: &str) -> impl Iterator<Item = PathBuf> {
    let entries = released(folder).read_dir().unwrap();
    entries.map(|entry| entry.unwrap().path())
}

fn run(arguments: &[&str]) -> Output {
    let mut command = Command::new(BINARY);
    command.args(arguments).current_dir(released(""));
    command.output().unwrap()
}

#[derive(Clone, Copy, PartialEq)]
enum Numbers {
    Compared,
    Ignored,
}

/// Lists where `new` fails to hold what `old` does. Objects may gain keys, and lists of named things members. A family
/// may gain cells, aliases and higher degrees, and its title may go on to say so.
fn differences(old: &Value, new: &Value, numbers: Numbers, place: &str) -> Vec<String> {
    let is_named = |item: &Value| item["name"].is_string();
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old
            .iter()
            .flat_map(|(key, old)| {
                let numbers = match UNSTEADY.contains(&key.as_str()) {
                    true => Numbers::Ignored,
                    false => numbers,
                };
                match new.get(key) {
                    Some(new) => differences(old, new, numbers, &format!("{place} {key}")),
                    None => vec![format!("{place}: `{key}` is gone")],
                }
            })
            .collect(),
        (Value::Array(old), Value::Array(new)) if !old.is_empty() && old.iter().all(is_named) => {
            let by_name = |items: &[Value]| -> Value {
                let pair = |item: &Value| (item["name"].to_string(), item.clone());
                items.iter().map(pair).collect()
            };
            differences(&by_name(old), &by_name(new), numbers, place)
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => (0..old.len())
            .flat_map(|i| differences(&old[i], &new[i], numbers, &format!("{place} {i}")))
            .collect(),
        (Value::Array(old), Value::Array(new))
            if (place.ends_with(" cells") || place.ends_with(" aliases"))
                && new.starts_with(old) =>
        {
            vec![]
        }
        (Value::String(old), Value::String(new))
            if place.ends_with(" title") && new.starts_with(old) =>
        {
            vec![]
        }
        (Value::Number(old), Value::Number(new))
            if place.ends_with(" degree max") && new.as_u64() > old.as_u64() =>
        {
            vec![]
        }
        // The peak memory is null on systems that do not tell it.
        (Value::Number(_), Value::Number(_) | Value::Null) if numbers == Numbers::Ignored => vec![],
        _ if old == new || are_close(old, new) => vec![],
        _ => vec![format!("{place}: {new}, not {old}")],
    }
}

fn are_close(old: &Value, new: &Value) -> bool {
    let pair = old.as_f64().zip(new.as_f64()).filter(|_| old.is_f64());
    pair.is_some_and(|(old, new)| {
        (new - old).abs() <= RELATIVE_TOLERANCE * old.abs() + ABSOLUTE_TOLERANCE
    })
}

fn parse(json: &str) -> Value {
    serde_json::from_str(json).unwrap()
}

/// The rows, each by the names of the columns.
fn table(path: &Path) -> Value {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let names = reader.headers().unwrap().clone();
    let field = |text: &str| serde_json::from_str(text).unwrap_or_else(|_| json!(text));
    let row = |row: csv::StringRecord| Value::from_iter(names.iter().zip(row.iter().map(field)));
    reader.records().map(Result::unwrap).map(row).collect()
}

/// The size and two sums, none of which depends on the numbering.
fn matrix(path: &Path) -> Value {
    let text = read(path);
    let mut lines = text.lines().filter(|line| !line.starts_with('%'));
    let size: Vec<&str> = lines.next().unwrap().split(' ').take(2).collect();
    let entries = lines.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap());
    json!({
        "size": size,
        "magnitudes": entries.clone().map(f64::abs).sum::<f64>(),
        "squares": entries.map(|entry| entry * entry).sum::<f64>(),
    })
}

fn mesh(path: &Path) -> Value {
    parse(&text(
        &run(&["mesh", path.to_str().unwrap(), "--json"]).stdout,
    ))
}

/// The largest magnitude in each real array. It depends neither on the order of the points, nor on the sign of an
/// eigenfunction.
fn fields(path: &Path) -> Value {
    let text = read(path);
    let mut largest = Map::new();
    for array in roxmltree::Document::parse(&text).unwrap().descendants() {
        if let (Some("Float64"), Some(name)) = (array.attribute("type"), array.attribute("Name")) {
            let bytes = BASE64_STANDARD.decode(array.text().unwrap()).unwrap();
            // The first eight bytes give the length.
            let values = bytes.as_chunks().0[1..].iter();
            let magnitudes = values.map(|&bytes| f64::from_le_bytes(bytes).abs());
            largest.insert(name.to_owned(), json!(magnitudes.fold(0.0, f64::max)));
        }
    }
    largest.into()
}

fn contents(path: &Path) -> Value {
    match path.extension().unwrap().to_str().unwrap() {
        "json" => parse(&read(path)),
        "csv" => table(path),
        "mtx" => matrix(path),
        "msh" => mesh(path),
        "vtu" => {
            // The release saved no names of regions, and cut each cell into linear ones where we write a Lagrange cell.
            let mut mesh = mesh(path);
            let counts = ["cells", "cell_types", "vertices", "size"];
            mesh.as_object_mut()
                .unwrap()
                .retain(|key, _| !counts.contains(&key.as_str()));
            for group in mesh["groups"].as_array_mut().unwrap() {
                group
                    .as_object_mut()
                    .unwrap()
                    .retain(|key, value| !counts.contains(&key.as_str()) && !value.is_null());
            }
            json!({ "mesh": mesh, "fields": fields(path) })
        }
        _ => read(path).into(),
    }
}

fn compare(old: &Path, new: &Path) -> Vec<String> {
    let name = old.file_name().unwrap().to_string_lossy();
    differences(&contents(old), &contents(new), Numbers::Compared, &name)
}

#[test]
fn problem_files_write_what_they_did() {
    let out = Folder::with(&[]);
    for problem in files("problems").filter(|path| path.extension().unwrap() == "toml") {
        let output = out.run(&["solve", problem.to_str().unwrap(), "--out", "."]);
        assert!(output.status.success(), "{}", text(&output.stderr));
    }
    let mut found = Vec::new();
    for old in files("written") {
        let name = old.file_name().unwrap().to_str().unwrap();
        if !name.starts_with("program-") {
            found.extend(compare(&old, &out.path(name)));
        }
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn commands_print_what_they_did() {
    let out = Folder::with(&[]);
    let mut found = Vec::new();
    for line in read(&released("commands.txt")).lines() {
        let words: Vec<&str> = line.split(' ').collect();
        let [status, name, arguments @ ..] = &words[..] else {
            panic!("{line}");
        };
        let output = run(arguments);
        let errors = text(&output.stderr);
        assert_eq!(
            output.status.code(),
            status.parse().ok(),
            "{line}\n{errors}"
        );
        std::fs::write(out.path(name), output.stdout).unwrap();
        found.extend(compare(&released("printed").join(name), &out.path(name)));
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn the_comparison_admits_new_keys_and_notices_lost_keys_and_other_numbers() {
    let old = json!({ "dofs": 1_000_000, "l2": [0.5], "seconds": { "solve": 1.0 } });
    let count = |key: &str, value: Value| {
        let mut new = old.clone();
        new[key] = value;
        differences(&old, &new, Numbers::Compared, "").len()
    };
    assert_eq!(count("more", json!(1)), 0);
    assert_eq!(count("seconds", json!({ "solve": 9.0 })), 0);
    assert_eq!(count("seconds", json!({})), 1);
    assert_eq!(count("dofs", json!(1_000_001)), 1);
    assert_eq!(count("l2", json!([0.5001])), 1);
    assert_eq!(count("l2", json!([])), 1);
}
