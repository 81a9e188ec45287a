//! Starts the threads of a solve, and joins the other ranks if a launcher started this process.

use crate::{arguments::Job, console};
use std::{
    hash::{DefaultHasher, Hash, Hasher},
    io::Read,
    time::Duration,
};
use unisolve::{Error, Result, World};

/// What the launchers of Open MPI and MPICH, and Slurm's with an MPI plugin, tell each process.
const MPI_RANK: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"];
const MPI_SIZE: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", SLURM_TASKS];
/// Only `srun` sets this. `SLURM_NTASKS` and `SLURM_PROCID` are set in a batch script too, which runs once.
const SLURM_TASKS: &str = "SLURM_STEP_NUM_TASKS";

/// Time for the first rank to report a fault that all have, and for the launcher to end the others.
const FIRST_RANKS_TURN: Duration = Duration::from_secs(3);
/// No problem file is longer.
const MAX_FILE_BYTES: u64 = 1 << 20;
const INDEPENDENT: &str = "if each is meant to solve a problem of its own, add `--independent`";

/// How this process was started.
enum Launch {
    Alone,
    Mpi {
        rank: usize,
        ranks: usize,
    },
    /// By `srun`, as one of several tasks that have no means to find each other.
    Tasks(usize),
}

fn variable(names: &[&str]) -> Option<usize> {
    names
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok())
}

impl Launch {
    fn detect() -> Self {
        match (variable(&MPI_RANK), variable(&[SLURM_TASKS])) {
            (Some(rank), _) => Self::Mpi {
                rank,
                // PMIx does not tell the size.
                ranks: variable(&MPI_SIZE).unwrap_or(1).max(rank.saturating_add(1)),
            },
            (None, Some(tasks @ 2..)) => Self::Tasks(tasks),
            (None, _) => Self::Alone,
        }
    }
}

/// With `count` = 0, as many as `RAYON_NUM_THREADS` says or as there are cores. This thread is one of them, since a
/// solver's parallel loops are too short to be handed to another and waited for.
fn start_threads(count: usize) -> Result<()> {
    let outcome = rayon::ThreadPoolBuilder::new()
        .num_threads(count)
        .use_current_thread()
        .build_global();
    outcome.map_err(|cause| {
        Error::new(format!("cannot start threads: {cause}"))
            .help("set RAYON_NUM_THREADS lower, or raise `ulimit -v` or `ulimit -u`")
    })
}

/// A number that is the same on ranks that were given the same job.
fn fingerprint(job: &Job) -> f64 {
    let mut hasher = DefaultHasher::new();
    // The folder counts, because the paths in the file are relative to it.
    job.file.canonicalize().ok().hash(&mut hasher);
    job.out.hash(&mut hasher);
    let mut contents = Vec::new();
    // Reading would empty a pipe. A file that cannot be read is reported when the solve starts.
    if job.file.is_file() {
        let file = std::fs::File::open(&job.file);
        let _ = file.and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut contents));
    }
    contents.hash(&mut hasher);
    (hasher.finish() >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64
}

/// Runs `work` once in this process, with the ranks if they share the job.
pub fn run(job: &Job, work: impl FnOnce(Option<World>) -> Result<()>) -> Result<()> {
    let launch = match job.independent {
        true => Launch::Alone,
        false => Launch::detect(),
    };
    match launch {
        Launch::Mpi { ranks, .. } if cfg!(feature = "petsc") => return join(job, ranks, work),
        Launch::Mpi { rank, ranks } if ranks > 1 => {
            // The first rank may be running something else, so the others cannot leave it all to that one.
            if rank > 0 {
                std::thread::sleep(FIRST_RANKS_TURN);
            }
            let error = Error::new(format!(
                "this build has no MPI, so each of the {ranks} ranks would solve the whole problem"
            ));
            return Err(error
                .help("start it without mpirun, or build it with `--features petsc`")
                .help(INDEPENDENT));
        }
        Launch::Tasks(tasks) => {
            let warning = Error::new(format!(
                "srun started {tasks} tasks without MPI, so each of them solves its whole problem alone"
            ));
            let sharing = "to share one, start a build with `--features petsc` by mpirun or `srun --mpi=pmix`";
            console::warn(warning.help(sharing).help(INDEPENDENT));
        }
        Launch::Mpi { .. } | Launch::Alone => {}
    }
    if !job.petsc.is_empty() {
        return Err(Error::new(
            "options after `--` are PETSc's, and need mpirun and a build with `--features petsc`",
        ));
    }
    start_threads(0)?;
    work(None)
}

fn join(job: &Job, ranks: usize, work: impl FnOnce(Option<World>) -> Result<()>) -> Result<()> {
    let world = World::start(&job.petsc, |error| console::note("error", error))?;
    if world.size() < ranks {
        let error = Error::new(format!(
            "{ranks} ranks were started, but MPI sees {}",
            world.size()
        ));
        world.fail(&error.help("use the launcher of the MPI that PETSc was built with"));
    }
    // The ranks fill the cores.
    let threads = variable(&["RAYON_NUM_THREADS"]).unwrap_or(1);
    start_threads(threads).unwrap_or_else(|error| world.fail(&error));

    let jobs = world.gather(fingerprint(job));
    if jobs.iter().any(|&other| other != jobs[0]) {
        if world.rank() == 0 {
            let warning =
                "the ranks differ in their problem file or `--out`, so each solves its own alone";
            console::warn(Error::new(warning).help(INDEPENDENT));
        }
        world.finish();
        return work(None);
    }
    if world.rank() > 0 {
        console::mute();
    }
    work(Some(world)).unwrap_or_else(|error| world.fail(&error));
    if let unused @ [_, ..] = &world.finish()[..] {
        console::warn(format!("PETSc had no use for {}", unused.join(", ")));
    }
    Ok(())
}
