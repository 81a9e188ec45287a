//! Tests of the `unisolve` command, as a user runs it.

mod cases;
mod cluster;
mod faults;
mod launchers;
mod limits;
mod manual;
mod output;
mod released;
mod series;
mod typing;

use serde_json::Value;
use std::{
    path::{Path, PathBuf},
    process::{Command, Output},
};

const BINARY: &str = env!("CARGO_BIN_EXE_unisolve");

const PROBLEM: &str = r#"equation = "quad-curl"
element = "zhang-zhang"
degree = 1
[mesh]
shape = "cube"
cell = "tetrahedron"
n = [1, 2]
[parameters]
beta = 2.0
[exact]
u = "[sin(pi * y)^2, -x * z, y]"
"#;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// A new folder to work in.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, bytes)| std::fs::write(folder.path(name), bytes).unwrap());
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn run(&self, arguments: &[&str]) -> Output {
        Command::new(BINARY)
            .args(arguments)
            .current_dir(&self.0)
            .output()
            .unwrap()
    }

    /// Runs a line of the shell, in which `unisolve` is the binary under test.
    #[cfg(unix)]
    fn shell(&self, line: &str) -> Output {
        let path = format!(
            "{}:{}",
            Path::new(BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        Command::new("sh")
            .args(["-c", line])
            .env("PATH", path)
            .current_dir(&self.0)
            .output()
            .unwrap()
    }

    #[track_caller]
    fn json(&self, arguments: &[&str]) -> Value {
        let output = self.run(&[arguments, &["--json"]].concat());
        assert!(output.status.success(), "{}", text(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

#[track_caller]
fn assert_fails(output: &Output, expected: &[&str]) {
    let message = text(&output.stderr);
    assert!(
        output.status.code() == Some(1) && expected.iter().all(|part| message.contains(part)),
        "{expected:?} in {}: {message}",
        output.status
    );
}
