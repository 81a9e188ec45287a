//! `unisolve solve`.

use super::folder::{Folder, Occasion, Recorder, label};
use crate::{arguments::Job, console, results::Results};
use std::{
    cell::RefCell,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};
use unisolve::{Error, Result, Solution, Step, Study, World, presentation::significant};

/// How far a study has come.
#[derive(Default)]
struct Progress {
    /// The meshes that are done.
    meshes: AtomicUsize,
    step: Mutex<Option<Step>>,
}

impl Progress {
    /// Has the study report to the status line.
    fn of(study: &mut Study) -> Arc<Self> {
        let progress = Arc::new(Self::default());
        let total = study
            .levels()
            .values()
            .map_or(String::new(), |levels| format!(" of {}", levels.len()));
        let shared = progress.clone();
        study.on_phase(move |phase| {
            let step = shared.step.lock().ok().and_then(|step| *step);
            let step = step.map_or(String::new(), |step| {
                format!(
                    ", step {} of {}, t = {}",
                    step.number,
                    step.count,
                    significant(step.time, 4)
                )
            });
            console::progress(&format!("mesh {}{total}{step}: {phase}", shared.mesh() + 1))
        });
        progress
    }

    /// The mesh that is being solved on, counted from 0.
    fn mesh(&self) -> usize {
        self.meshes.load(Ordering::Relaxed)
    }

    fn reach(&self, step: Option<Step>) {
        if let Ok(mut latest) = self.step.lock() {
            *latest = step;
        }
    }
}

pub fn solve(job: &Job, json: bool, world: Option<World>) -> Result<()> {
    let path = &job.file;
    let out = job.out.as_deref();
    let mut study = match world {
        Some(world) => Study::read_shared(path, world)?,
        None => Study::read(path)?,
    };
    // One rank cannot stop without the others.
    let nobody_reads = || world.is_none() && out.is_none() && console::reader_left();
    study.warnings().iter().for_each(console::warn);
    let folder = out
        .map(|directory| Folder::create(directory, path))
        .transpose()?;
    let recorder = folder
        .as_ref()
        .map(|folder| Recorder::new(folder, &mut study, job.resume, world));
    let mut recorder = recorder.transpose()?;
    let progress = Progress::of(&mut study);
    let last_state = RefCell::new(None);
    let watch = |state: &Solution| {
        progress.reach(state.step());
        last_state.replace(Some(state.clone()));
        match (&mut recorder, state.step()) {
            (Some(recorder), Some(step)) if study.saves(step) => {
                recorder.save(&study, progress.mesh(), state)
            }
            _ => Ok(()),
        }
    };

    let mut results = Results::new(
        &study,
        &path.file_stem().unwrap_or_default().to_string_lossy(),
    );
    let mut last_adapted = None;
    let mut warned = std::collections::HashSet::new();
    let is_first_rank = world.is_none_or(|world| world.rank() == 0);
    let each = |solution: &Solution| {
        let row = progress.meshes.fetch_add(1, Ordering::Relaxed);
        progress.reach(None);
        last_state.take();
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
        match study.levels().values() {
            Some(_) => folder.write_solution(solution, &label(&study, row))?,
            None => last_adapted = Some(solution.clone()),
        }
        Ok(())
    };
    let outcome = study.solve_and_watch(each, watch);
    if outcome.is_err() && world.is_some_and(|world| !world.have_all_failed()) {
        // Saving a solution takes all ranks.
        last_state.take();
        last_adapted = None;
    }
    let outcome = outcome.map_err(|error| match (&folder, last_state.take()) {
        (Some(folder), Some(state)) => {
            let path = folder.path("-last.vtu");
            match state.write_vtu(&path) {
                Ok(()) => {
                    let is_in_pieces = world.is_some_and(|world| world.size() > 1);
                    let path = if is_in_pieces {
                        path.with_extension("pvtu")
                    } else {
                        path
                    };
                    error.help(format!("the last good state is in {}", path.display()))
                }
                Err(_) => error,
            }
        }
        (None, Some(_)) => error.help("`--out` would keep the last good state"),
        (_, None) => error,
    });
    if let Some(folder) = &folder
        && is_first_rank
        && !results.is_empty()
    {
        folder.write_results(&results, Occasion::End)?;
    }
    if let (Some(folder), Some(solution)) = (&folder, &last_adapted) {
        folder.write_solution(solution, "")?;
        solution.write_mesh(folder.path("-adapted.msh"))?;
    }
    if nobody_reads() {
        return Ok(());
    }
    outcome?;
    results
        .missed_tolerance()
        .into_iter()
        .for_each(console::warn);
    if json {
        console::print_json(&results.json())
    } else {
        console::print(&results.footer())
    }
}
