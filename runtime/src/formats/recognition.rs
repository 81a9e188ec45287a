//! Tells the format of a mesh file from its contents, and says how to convert one that is not read.

use crate::{Error, Result};
use std::path::Path;

/// The formats that are read.
#[derive(Clone, Copy)]
pub(super) enum Format {
    Gmsh,
    Vtu,
    LegacyVtk,
    Medit,
    Abaqus,
    Mfem,
}

/// A format that is not read.
struct Foreign {
    name: &'static str,
    /// What meshio calls it; `None` if only Gmsh reads it.
    meshio: Option<&'static str>,
    /// What one of the first lines starts with, in lower case.
    marks: &'static [&'static str],
    /// For formats that have no such mark, or share a container.
    extensions: &'static [&'static str],
}

const fn foreign(
    name: &'static str,
    meshio: Option<&'static str>,
    marks: &'static [&'static str],
    extensions: &'static [&'static str],
) -> Foreign {
    Foreign {
        name,
        meshio,
        marks,
        extensions,
    }
}

#[rustfmt::skip]
const FOREIGN: [Foreign; 25] = [
    foreign("XDMF", Some("xdmf"), &["<xdmf", "<!doctype xdmf"], &["xdmf", "xmf"]),
    foreign("DOLFIN XML", Some("dolfin-xml"), &["<dolfin"], &[]),
    foreign("Exodus", Some("exodus"), &["cdf\x01", "cdf\x02", "cdf\x05"], &["e", "exo", "ex2", "g"]),
    foreign("MED", Some("med"), &[], &["med"]),
    foreign("CGNS", Some("cgns"), &[], &["cgns"]),
    foreign("MOAB", Some("h5m"), &[], &["h5m"]),
    foreign("binary Medit", Some("medit"), &[], &["meshb"]),
    foreign("Netgen", Some("netgen"), &["mesh3d"], &["vol"]),
    foreign("Nastran", Some("nastran"), &["begin bulk", "grid ", "grid,", "grid*"], &["bdf", "nas", "fem"]),
    foreign("SU2", Some("su2"), &["ndime"], &["su2"]),
    foreign("ANSYS Fluent", Some("ansys"), &["(0 ", "(1 ", "(2 ", "(10 "], &[]),
    foreign("STL", Some("stl"), &["solid", "facet normal"], &["stl"]),
    foreign("PLY", Some("ply"), &["ply"], &["ply"]),
    foreign("OFF", Some("off"), &["off"], &["off"]),
    foreign("Wavefront OBJ", Some("obj"), &["v "], &["obj"]),
    foreign("Tecplot", Some("tecplot"), &["variables"], &["tec"]),
    foreign("TetGen", Some("tetgen"), &[], &["node", "ele"]),
    foreign("AVS-UCD", Some("avsucd"), &[], &["avs"]),
    foreign("UGRID", Some("ugrid"), &[], &["ugrid"]),
    foreign("FLAC3D", Some("flac3d"), &["* gridpoints"], &["f3grid"]),
    foreign("Kratos", Some("mdpa"), &["begin modelpartdata"], &["mdpa"]),
    foreign("PERMAS", Some("permas"), &["!permas"], &["post", "dato"]),
    foreign("I-DEAS universal", None, &[], &["unv"]),
    foreign("CAD geometry", None, &["iso-10303-21"], &["step", "stp", "iges", "igs", "brep"]),
    foreign("Gmsh geometry", None, &["setfactory", "point("], &["geo"]),
];

/// The marks are looked for in this many bytes.
const HEAD: usize = 16_384;

/// A file's name as a shell takes it.
fn quoted(name: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "/._-+".contains(c);
    match name.chars().all(is_plain) {
        true => name.to_owned(),
        false => format!("'{}'", name.replace('\'', "'\\''")),
    }
}

impl Foreign {
    fn refusal(&self, name: &str) -> Error {
        let converted =
            |extension: &str| quoted(&Path::new(name).with_extension(extension).to_string_lossy());
        let command = match self.meshio {
            Some(format) => format!(
                "meshio convert --input-format {format} {} {}",
                quoted(name),
                converted("vtu")
            ),
            None => format!("gmsh -3 {} -o {}", quoted(name), converted("msh")),
        };
        Error::new(format!(
            "{name} is in the {} format, which is not read",
            self.name
        ))
        .help(format!("convert it: {command}"))
    }
}

impl Format {
    /// That of the file that errors call `name`.
    pub fn of(name: &str, bytes: &[u8]) -> Result<Self> {
        let bytes = bytes.trim_ascii_start();
        if bytes.is_empty() {
            return Err(Error::new(format!("{name} is empty")));
        }
        let head = String::from_utf8_lossy(&bytes[..bytes.len().min(HEAD)])
            .to_lowercase()
            .replace("><", ">\n<");
        let lines = head
            .split(['\n', '\r'])
            .map(str::trim_start)
            .filter(|line| !line.is_empty());
        let has = |mark: &str| lines.clone().any(|line| line.starts_with(mark));
        let first = lines
            .clone()
            .find(|line| !line.starts_with('#'))
            .unwrap_or_default();
        let marked = FOREIGN
            .iter()
            .find(|format| format.marks.iter().any(|mark| has(mark)));
        Ok(match bytes[0] {
            b'$' if has("$meshformat") || marked.is_none() => Self::Gmsh,
            b'<' if marked.is_none() => Self::Vtu,
            b'*' if !has("* gridpoints") => Self::Abaqus,
            _ if head.starts_with("# vtk") => Self::LegacyVtk,
            _ if first.starts_with("meshversionformatted") => Self::Medit,
            _ if first.starts_with("mfem ") => Self::Mfem,
            _ => {
                let extension = Path::new(name)
                    .extension()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .to_lowercase();
                let named = FOREIGN
                    .iter()
                    .find(|format| format.extensions.contains(&extension.as_str()));
                return Err(named
                    .or(marked)
                    .map_or_else(|| unknown(name), |format| format.refusal(name)));
            }
        })
    }
}

fn unknown(name: &str) -> Error {
    let error = Error::new(format!(
        "{name} is not a Gmsh or VTU file, nor one of legacy VTK, Medit, Abaqus or MFEM"
    ));
    error.help("convert it with Gmsh or meshio")
}
