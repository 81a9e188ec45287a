//! Rebuilds the catalogue when a spec is added, edited or removed.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
};

/// The folder in which the macro keeps the elements that it has derived. It is emptied if this script is a new build.
fn cache(out: &Path) -> io::Result<PathBuf> {
    let folder = out.join("derived");
    let stamp = folder.join("stamp");
    let built = format!("{:?}", env::current_exe()?.metadata()?.modified()?);
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&built) {
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir(&folder)?;
        fs::write(stamp, built)?;
    }
    Ok(folder)
}

fn main() -> io::Result<()> {
    // `specs` is a link, which `cargo package` follows. A checkout without links has the original alone.
    let directory = if Path::new("specs").is_dir() {
        "specs"
    } else {
        "../specs"
    };
    println!("cargo::rerun-if-changed={directory}");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    let cache = cache(&out)?;
    let features = env::var("CARGO_CFG_FEATURE").unwrap_or_default();
    let arguments: Vec<String> = [directory, &cache.to_string_lossy()]
        .into_iter()
        .chain(features.split(','))
        .map(|word| format!("{word:?}"))
        .collect();
    fs::write(
        out.join("catalogue.rs"),
        format!("unisolve_macros::catalogue!({});", arguments.join(", ")),
    )
}
