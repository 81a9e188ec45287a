//! Runs under Open MPI's `mpirun`, over shared memory and over TCP.
#![cfg(feature = "petsc")]

mod answers;
mod faults;
mod files;
mod library;

use crate::*;

const MPIRUN: &str = "--allow-run-as-root --oversubscribe --bind-to none --timeout 300 --mca mpi_yield_when_idle 1 \
    --mca plm isolated --mca oob_tcp_if_include lo --mca pml ob1";
const SHARED_MEMORY: &str = "--mca btl self,vader --mca osc sm";
/// As between two nodes with Debian's Open MPI, which then has no one-sided communication.
const TCP: &str = "--mca btl tcp,self --mca btl_tcp_if_include lo --mca osc ^ucx,pt2pt,sm";
const FIELD: &str = "exact.u = '[sin(2 * y + z) + x^2, exp(x * z), cos(3 * x) * y * z]'";
const CUBE: &str = "mesh = { shape = 'cube', n = 3 }";

fn launcher(folder: &Folder, transport: &str, programs: &[&str]) -> Command {
    let mut command = Command::new("mpirun");
    command
        .args(MPIRUN.split_whitespace())
        .args(transport.split_whitespace())
        .args(programs)
        .current_dir(&folder.0);
    command
}

fn launch(folder: &Folder, transport: &str, programs: &[&str]) -> Output {
    launcher(folder, transport, programs)
        .output()
        .expect("mpirun is installed")
}

fn mpirun(folder: &Folder, transport: &str, ranks: usize, arguments: &[&str]) -> Output {
    let program = ["-n", &ranks.to_string(), BINARY, "solve"];
    launch(folder, transport, &[&program, arguments].concat())
}

fn problem(text: &str) -> Folder {
    Folder::with(&[("a.toml", text.as_bytes())])
}

#[track_caller]
fn assert_fails_once(output: &Output, reason: &str) {
    assert_fails(output, &[reason]);
    let message = text(&output.stderr);
    assert_eq!(message.matches("error: ").count(), 1, "{message}");
}

/// A problem of the folder that these tests have to themselves.
fn sample(name: &str) -> String {
    let folder = root().join("tests/ranks");
    let text = std::fs::read_to_string(folder.join(name)).unwrap();
    text.replace("file = \"", &format!("file = \"{}/", folder.display()))
}

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::Object(entries) => entries.values().flat_map(numbers).collect(),
        other => other.as_f64().into_iter().collect(),
    }
}

/// The rows that a run with `--json` has printed.
#[track_caller]
fn rows(output: &Output, context: &str) -> Vec<Value> {
    assert!(
        output.status.success(),
        "{context}\n{}",
        text(&output.stderr)
    );
    let found: Value = serde_json::from_slice(&output.stdout).expect("one rank prints");
    found["runs"].as_array().unwrap().clone()
}

/// Holds each result, and the values at points against their largest, to 1e-6 of the serial one.
#[track_caller]
fn assert_same_results(serial: &[Value], shared: &[Value], context: &str) {
    assert_eq!(serial.len(), shared.len(), "{context}");
    for (serial, shared) in serial.iter().zip(shared) {
        for key in ["dofs", "cells", "harmonic_fields", "warnings"] {
            assert_eq!(serial[key], shared[key], "{context}");
        }
        let mut count = 0;
        for key in ["errors", "eigenvalues", "estimators", "integrals", "values"] {
            let [expected, got] = [serial, shared].map(|row| numbers(&row[key]));
            let largest = expected
                .iter()
                .fold(0.0, |most, value| value.abs().max(most));
            let floor = if key == "values" { largest } else { 0.0 };
            let agree = expected
                .iter()
                .zip(&got)
                .all(|(a, b)| (a - b).abs() <= 1e-6 * a.abs().max(floor));
            assert!(
                agree && expected.len() == got.len(),
                "{context}\n{expected:?}\n{got:?}"
            );
            count += expected.len();
        }
        assert!(count > 0, "{context}");
    }
}
