//! Starts the threads of a solve, and joins the other ranks if `mpirun` started this process.

use crate::console;
use unisolve::{__private::World, Error, Result};

/// What the launchers of Open MPI, MPICH and Slurm tell each process.
const RANK: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"];
const SIZE: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

fn variable(names: &[&str]) -> Option<usize> {
    names
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// With `count` = 0, as many as `RAYON_NUM_THREADS` says or as there are cores. This thread is one of them, since a
/// solver's parallel loops are too short to be handed to another and waited for.
fn start_threads(count: usize) -> Result<()> {
    let outcome = rayon::ThreadPoolBuilder::new()
        .num_threads(count)
        .use_current_thread()
        .build_global();
    outcome.map_err(|cause| {
        Error::new(format!("cannot start threads: {cause}")).help("set RAYON_NUM_THREADS lower")
    })
}

/// Runs `work` once on each rank, with the ranks unless this is an ordinary process. `options` are PETSc's.
pub fn run(options: &[String], work: impl FnOnce(Option<World>) -> Result<()>) -> Result<()> {
    let launched = variable(&RANK).map(|rank| (rank, variable(&SIZE).unwrap_or(1)));
    let ranks = match launched {
        Some((_, ranks)) if cfg!(feature = "petsc") => ranks,
        // If these failed too, the launcher might end the first rank before it has spoken.
        Some((1.., 2..)) => return Ok(()),
        Some((_, ranks @ 2..)) => {
            let message = format!(
                "this build has no MPI, so each of the {ranks} ranks would solve the whole problem"
            );
            return Err(Error::new(message)
                .help("start it without mpirun, or build it with `--features petsc`"));
        }
        _ if options.is_empty() => return start_threads(0).and_then(|()| work(None)),
        _ => {
            return Err(Error::new(
                "options after `--` are PETSc's, and need mpirun and a build with `--features petsc`",
            ));
        }
    };
    let world = World::start(options, |error| console::note("error", error))?;
    if world.size() < ranks {
        let error = Error::new(format!(
            "{ranks} ranks were started, but MPI sees {}",
            world.size()
        ));
        world.fail(&error.help("use the launcher of the MPI that PETSc was built with"));
    }
    if world.rank() > 0 {
        console::mute();
    }
    // The ranks fill the cores.
    let threads = variable(&["RAYON_NUM_THREADS"]).unwrap_or(1);
    start_threads(threads)
        .and_then(|()| work(Some(world)))
        .unwrap_or_else(|error| world.fail(&error));
    if let unused @ [_, ..] = &world.finish()[..] {
        console::warn(format!("PETSc had no use for {}", unused.join(", ")));
    }
    Ok(())
}
