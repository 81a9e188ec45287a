//! `unisolve new`.

use crate::console;
use std::path::Path;
use unisolve::{Error, Family, Result, presentation::write_atomically};

pub fn new(typed: &str, json: bool) -> Result<()> {
    let name = typed.strip_suffix(".toml").unwrap_or(typed);
    if name.contains(' ') || !Family::is_valid_name(name) {
        return Err(Error::new(format!(
            "{typed:?} is no name for a family: a name consists of letters, digits and hyphens"
        )));
    }
    let spec = format!("{name}.toml");
    let problem = format!("{name}-problem.toml");
    let files = [
        (&spec, include_str!("../../templates/spec.toml")),
        (&problem, include_str!("../../templates/problem.toml")),
    ];
    if let Some((taken, _)) = files
        .iter()
        .find(|(path, _)| Path::new(path).symlink_metadata().is_ok())
    {
        return Err(Error::new(format!("{taken} exists already"))
            .help("choose another name, or remove the file"));
    }
    for (path, template) in files {
        write_atomically(Path::new(path), |out| {
            out.write_all(template.replace("NAME", name).as_bytes())
        })?;
    }
    match json {
        true => console::print_json(&serde_json::json!({ "spec": spec, "problem": problem })),
        false => console::print(&format!(
            "Wrote {spec} and {problem}. Next:\n  unisolve check {spec}\n  unisolve solve {problem}\n"
        )),
    }
}
