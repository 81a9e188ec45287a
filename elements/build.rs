//! Rebuilds the catalogue when a spec is added, edited or removed.

use std::{env, fs, path::Path};

fn main() -> std::io::Result<()> {
    // `specs` is a link, which `cargo package` follows. A checkout without links has the original alone.
    let directory = if Path::new("specs").is_dir() {
        "specs"
    } else {
        "../specs"
    };
    println!("cargo::rerun-if-changed={directory}");
    let features = env::var("CARGO_CFG_FEATURE").unwrap_or_default();
    let arguments: Vec<String> = [directory]
        .into_iter()
        .chain(features.split(','))
        .map(|word| format!("{word:?}"))
        .collect();
    let out = env::var_os("OUT_DIR").expect("cargo sets it");
    fs::write(
        Path::new(&out).join("catalogue.rs"),
        format!("unisolve_macros::catalogue!({})", arguments.join(", ")),
    )
}
