//! A process that a launcher started either does its work or fails, and says so if it repeats that of others.

use crate::*;

type Environment<'a> = &'a [(&'a str, &'a str)];

const SRUN: Environment = &[
    ("SLURM_PROCID", "2"),
    ("SLURM_NTASKS", "4"),
    ("SLURM_STEP_NUM_TASKS", "4"),
];
const MPIRUN: Environment = &[("OMPI_COMM_WORLD_RANK", "1"), ("OMPI_COMM_WORLD_SIZE", "4")];

fn solve(environment: Environment, options: &[&str]) -> Output {
    let folder = Folder::with(&[("a.toml", PROBLEM.replace("[1, 2]", "1").as_bytes())]);
    let mut command = Command::new(BINARY);
    command.args(["solve", "a.toml", "--json"]).args(options);
    command.envs(environment.iter().copied());
    command.current_dir(&folder.0).output().unwrap()
}

#[track_caller]
fn warnings_of_solved(output: &Output) -> String {
    assert!(output.status.success(), "{}", text(&output.stderr));
    let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(printed["runs"][0]["dofs"], 110);
    text(&output.stderr)
}

#[test]
fn plain_srun_gets_a_warning_and_a_batch_script_or_a_single_task_none() {
    assert!(warnings_of_solved(&solve(SRUN, &[])).contains("srun started 4 tasks without MPI"));
    let script = [("SLURM_PROCID", "0"), ("SLURM_NTASKS", "4")];
    let single = [("SLURM_PROCID", "0"), ("SLURM_STEP_NUM_TASKS", "1")];
    for environment in [script, single] {
        assert_eq!(warnings_of_solved(&solve(&environment, &[])), "");
    }
}

#[test]
fn an_independent_run_ignores_its_launcher() {
    for environment in [SRUN, MPIRUN] {
        let output = solve(environment, &["--independent"]);
        assert_eq!(warnings_of_solved(&output), "");
    }
}

#[test]
#[cfg(not(feature = "petsc"))]
fn a_build_with_no_mpi_fails_on_each_of_several_ranks() {
    for environment in [MPIRUN, &[("PMI_RANK", "0"), ("PMI_SIZE", "4")]] {
        let output = solve(environment, &[]);
        assert_fails(&output, &["each of the 4 ranks", "--independent"]);
        assert!(output.stdout.is_empty());
    }
}
