//! The files that `unisolve solve` writes.

use crate::{console, results::Results};
use std::path::{Path, PathBuf};
use unisolve::{
    Checkpoint, Error, Result, Series, Solution, Study, World,
    presentation::{is_stream, write_atomically},
};

/// The folder of `--out`. Every file is named after the problem file.
pub(super) struct Folder {
    directory: PathBuf,
    stem: String,
}

/// When the table and the plot are saved.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Occasion {
    /// For files, so that an interrupted study keeps its finished rows.
    EachMesh,
    /// For a stream such as a FIFO, whose reader expects one document and then leaves.
    End,
}

impl Occasion {
    fn of(path: &Path) -> Self {
        if is_stream(path) {
            Self::End
        } else {
            Self::EachMesh
        }
    }
}

impl Folder {
    pub fn create(directory: &Path, problem: &Path) -> Result<Self> {
        std::fs::create_dir_all(directory).map_err(|cause| {
            Error::new(format!(
                "cannot create the folder {}: {cause}",
                directory.display()
            ))
        })?;
        Ok(Self {
            directory: directory.to_owned(),
            stem: problem
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
        })
    }

    pub fn path(&self, ending: &str) -> PathBuf {
        self.directory.join(format!("{}{ending}", self.stem))
    }

    pub fn write_results(&self, results: &Results, occasion: Occasion) -> Result<()> {
        let files = [
            (".json", Some(format!("{:#}\n", results.json()))),
            (".csv", Some(results.csv())),
            (".svg", results.plot()),
        ];
        files.into_iter().try_for_each(|(ending, text)| {
            let path = self.path(ending);
            let due = text.filter(|_| Occasion::of(&path) == occasion);
            due.map_or(Ok(()), |text| {
                write_atomically(&path, |out| out.write_all(text.as_bytes()))
            })
        })
    }

    pub fn write_solution(&self, solution: &Solution, label: &str) -> Result<()> {
        console::progress("writing files");
        solution.write_vtu(self.path(&format!("{label}.vtu")))?;
        solution.write_matrices(&self.directory, &format!("{}{label}-", self.stem))
    }
}

/// What the files of one mesh add to their names, so that those of several meshes differ.
pub(super) fn label(study: &Study, mesh: usize) -> String {
    let levels = study.levels();
    match levels.values() {
        None | Some([_]) => String::new(),
        Some(values) => format!("-{}{}", levels.name(), values[mesh]),
    }
}

/// Saves the steps of the runs in time, each with the checkpoint from which a later run can go on.
pub(super) struct Recorder<'a> {
    folder: &'a Folder,
    /// One for each mesh.
    series: Vec<Series>,
    /// What the names of this process's checkpoints end with.
    ending: String,
}

impl<'a> Recorder<'a> {
    /// With `resume`, it takes up the series in the folder, and has the study go on from their checkpoints.
    pub fn new(
        folder: &'a Folder,
        study: &mut Study,
        resume: bool,
        world: Option<World>,
    ) -> Result<Self> {
        if resume && !study.has_time() {
            return Err(Error::new(
                "`--resume` goes on in time, but this problem has no [time]",
            ));
        }
        let world = world.filter(|world| world.size() > 1);
        let ending =
            world.map_or(String::new(), |world| format!(".{}", world.rank())) + ".checkpoint";
        // If one rank goes on, all must.
        let exists = |path: &Path| match world {
            Some(world) => world.gather(path.exists().into()).contains(&1.0),
            None => path.exists(),
        };
        let mut series = Vec::new();
        for mesh in 0..study.levels().values().map_or(0, <[_]>::len) {
            let [list, checkpoint] =
                [".pvd", &ending].map(|ending| folder.path(&(label(study, mesh) + ending)));
            if resume && exists(&checkpoint) {
                study.resume(mesh, Checkpoint::read(checkpoint)?);
                series.push(Series::read(list)?);
                continue;
            }
            if resume && mesh == 0 {
                console::warn(format!(
                    "there is no {}, so the run starts from the beginning",
                    checkpoint.display()
                ));
            }
            series.push(Series::new(list));
        }
        Ok(Self {
            folder,
            series,
            ending,
        })
    }

    pub fn save(&mut self, study: &Study, mesh: usize, state: &Solution) -> Result<()> {
        self.series[mesh].add(state)?;
        let path = self.folder.path(&(label(study, mesh) + &self.ending));
        state.checkpoint()?.write(path)
    }
}
