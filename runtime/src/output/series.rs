//! A series of VTU files in time, and the `.pvd` file by which ParaView opens them as one.

use super::piece::in_attribute;
use crate::{Error, Result, equations::Solution, presentation::write_atomically};
use askama_escape::{Html, escape};
use std::path::{Path, PathBuf};

/// One file of a series.
#[derive(Debug)]
struct Frame {
    time: f64,
    file: String,
}

/// The steps of a run in time that have been saved. For `a.pvd`, step 12 is `a-000012.vtu`, or on
/// several ranks, `a-000012.pvtu`.
#[derive(Debug)]
pub struct Series {
    path: PathBuf,
    frames: Vec<Frame>,
}

impl Series {
    /// One with no steps yet. Nothing is written before the first.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            frames: Vec::new(),
        }
    }

    /// The one that an earlier run has left, to be added to.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let fault = |cause: &dyn std::fmt::Display| {
            Error::new(format!(
                "cannot read the series {}: {cause}",
                path.display()
            ))
        };
        let text = std::fs::read_to_string(path).map_err(|cause| fault(&cause))?;
        let document = roxmltree::Document::parse(&text).map_err(|cause| fault(&cause))?;
        let frame = |node: roxmltree::Node| {
            Some(Frame {
                time: node.attribute("timestep")?.parse().ok()?,
                file: node.attribute("file")?.to_owned(),
            })
        };
        let sets = document
            .descendants()
            .filter(|node| node.has_tag_name("DataSet"));
        let frames = sets.map(frame).collect::<Option<_>>();
        let frames = frames.ok_or_else(|| fault(&"a data set has no time or no file"))?;
        Ok(Self {
            path: path.to_owned(),
            frames,
        })
    }

    /// Saves a step, and then the list, from which it drops any steps that are no earlier.
    pub fn add(&mut self, state: &Solution) -> Result<()> {
        let step = state
            .step()
            .ok_or_else(|| Error::new("only a problem in time makes a series"))?;
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        // The list must be able to spell the name.
        let name = format!("{}-{:06}", in_attribute(&stem), step.number);
        state.write_vtu(self.path.with_file_name(format!("{name}.vtu")))?;
        let ranks = state.domain().ranks();
        if ranks.own() > 0 {
            return Ok(());
        }
        let file = name + if ranks.count() > 1 { ".pvtu" } else { ".vtu" };
        self.frames
            .retain(|frame| frame.time < step.time && frame.file != file);
        self.frames.push(Frame {
            time: step.time,
            file,
        });
        write_atomically(&self.path, |out| {
            writeln!(
                out,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>"
            )?;
            for Frame { time, file } in &self.frames {
                writeln!(
                    out,
                    "<DataSet timestep=\"{time:?}\" part=\"0\" file=\"{}\"/>",
                    escape(file, Html)
                )?;
            }
            writeln!(out, "</Collection>\n</VTKFile>")
        })
    }
}
