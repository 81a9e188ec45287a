//! `unisolve solve`.

use crate::{console, results::Results};
use std::{
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};
use unisolve::{
    Error, Result, Solution, Study, World,
    presentation::{is_stream, write_atomically},
};

/// The folder of `--out`. Every file is named after the problem file.
struct Folder {
    directory: PathBuf,
    stem: String,
}

/// When the table and the plot are saved.
#[derive(Clone, Copy, PartialEq)]
enum Occasion {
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
    fn create(directory: &Path, problem: &Path) -> Result<Self> {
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

    fn path(&self, ending: &str) -> PathBuf {
        self.directory.join(format!("{}{ending}", self.stem))
    }

    fn write_results(&self, results: &Results, occasion: Occasion) -> Result<()> {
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

    fn write_solution(&self, solution: &Solution, label: &str) -> Result<()> {
        console::progress("writing files");
        solution.write_vtu(self.path(&format!("{label}.vtu")))?;
        solution.write_matrices(&self.directory, &format!("{}{label}-", self.stem))
    }
}

pub fn solve(path: &Path, out: Option<&Path>, json: bool, world: Option<World>) -> Result<()> {
    let mut study = Study::read(path)?;
    world.map_or(Ok(()), |world| study.distribute(world))?;
    // One rank cannot stop without the others.
    let nobody_reads = || world.is_none() && out.is_none() && console::reader_left();
    study.warnings().iter().for_each(console::warn);
    let folder = out
        .map(|directory| Folder::create(directory, path))
        .transpose()?;
    let done = Arc::new(AtomicUsize::new(0));
    let total = study
        .levels()
        .values()
        .map_or(String::new(), |levels| format!(" of {}", levels.len()));
    let counter = done.clone();
    study.on_phase(move |phase| {
        console::progress(&format!(
            "mesh {}{total}: {phase}",
            counter.load(Ordering::Relaxed) + 1
        ))
    });

    let mut results = Results::new(&study, path);
    let mut last_adapted = None;
    let mut warned = std::collections::HashSet::new();
    let is_first_rank = world.is_none_or(|world| world.rank() == 0);
    let outcome = study.solve(|solution| {
        let row = done.fetch_add(1, Ordering::Relaxed);
        for warning in solution
            .warnings()
            .iter()
            .filter(|&warning| warned.insert(warning.clone()))
        {
            console::warn(warning);
        }
        results.push(solution, world)?;
        if !json {
            console::print(&results.lines_of_last_row())?;
        }
        let Some(folder) = &folder else {
            return if nobody_reads() {
                Err(Error::new("nobody reads the table any more"))
            } else {
                Ok(())
            };
        };
        if is_first_rank {
            folder.write_results(&results, Occasion::EachMesh)?;
        }
        let levels = study.levels();
        match levels.values() {
            Some([_]) => folder.write_solution(solution, "")?,
            Some(values) => {
                folder.write_solution(solution, &format!("-{}{}", levels.name(), values[row]))?
            }
            None => last_adapted = Some(solution.clone()),
        }
        Ok(())
    });
    if let Some(folder) = &folder
        && is_first_rank
        && !results.is_empty()
    {
        folder.write_results(&results, Occasion::End)?;
    }
    if let (Some(folder), Some(solution)) = (&folder, &last_adapted) {
        folder.write_solution(solution, "")?;
        solution.mesh().write_gmsh(folder.path("-adapted.msh"))?;
    }
    if nobody_reads() {
        return Ok(());
    }
    outcome?;
    if let Some((tolerance, estimate)) = study
        .tolerance()
        .zip(results.last_estimate())
        .filter(|(tolerance, estimate)| estimate > tolerance)
    {
        console::warn(format!(
            "`max_dofs` was reached with the estimate at {estimate:.3e}, above the tolerance of {tolerance:e}"
        ));
    }
    if json {
        console::print_json(&results.json())
    } else {
        console::print(&results.footer())
    }
}
