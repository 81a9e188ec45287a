//! The command line.

use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::{Path, PathBuf};
use unisolve::{Cell, Family, Result};

/// Write a finite element as its paper does. Get an exact basis, a verdict, fast kernels and a convergence table.
#[derive(Parser)]
#[command(
    name = "unisolve",
    version,
    after_help = "\
Examples:
  unisolve new mine                    Start an element and a problem for it
  unisolve check mine.toml             Find out whether it is sound
  unisolve solve mine-problem.toml     Print its convergence table

Exit status: 0 for success, 1 for bad input or a failed check or solve, 2 for wrong usage."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// List the catalogue of elements
    #[command(after_help = "Example:\n  unisolve list")]
    List,
    /// Check an element: unisolvence, continuity, polynomial order and its complex
    #[command(
        after_help = "Examples:\n  unisolve check zhang-zhang --degree 2\n  unisolve check mine.toml --json"
    )]
    Check {
        #[command(flatten)]
        element: Choice,
    },
    /// Print an element's exact basis on the reference cell, its generated code, or a C header
    #[command(
        after_help = "Examples:\n  unisolve basis huang --degree 0\n  unisolve basis nedelec --cell triangle --format latex\n  unisolve basis argyris --format c > argyris.h"
    )]
    Basis {
        #[command(flatten)]
        element: Choice,
        /// How to print it
        #[arg(long, value_enum, default_value = "text", ignore_case = true)]
        format: Format,
    },
    /// Write a commented spec, NAME.toml, and a problem for it, NAME-problem.toml
    #[command(after_help = "Example:\n  unisolve new mine")]
    New {
        /// The name of the new family
        name: String,
    },
    /// Say what a Gmsh or VTU file holds, and whether a solve can use it
    #[command(after_help = "Example:\n  unisolve mesh part.msh")]
    Mesh {
        /// The mesh
        file: PathBuf,
    },
    /// Run a problem file
    #[command(
        after_help = "Examples:\n  unisolve solve problem.toml\n  unisolve solve problem.toml --out results\n  mpirun -n 4 unisolve solve problem.toml -- -flow_ksp_monitor"
    )]
    Solve(Job),
    /// Write an HTML page about an element, or with no SPEC, a gallery of the catalogue
    #[command(
        after_help = "Examples:\n  unisolve report huang --out huang.html\n  unisolve report > gallery.html"
    )]
    Report {
        /// A name from `unisolve list`, or the path of a spec
        spec: Option<String>,
        /// The degree [default: the lowest]
        #[arg(long, value_name = "K", requires = "spec")]
        degree: Option<usize>,
        /// The cell, if the family has several
        #[arg(long, value_parser = cell, requires = "spec")]
        cell: Option<Cell>,
        /// Write to this file, not to standard output
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Print a script that completes commands in a shell
    #[command(after_help = "Example:\n  source <(unisolve completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Job {
    /// The problem file
    pub file: PathBuf,
    /// Also write the table, a plot and the solutions into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Go on in time from the last step that was saved in that folder
    #[arg(long, requires = "out")]
    pub resume: bool,
    /// Solve alone, even as one of several processes that mpirun or srun started
    #[arg(long, conflicts_with = "petsc")]
    pub independent: bool,
    /// Options for PETSc, under mpirun
    #[arg(last = true, value_name = "PETSC_OPTION")]
    pub petsc: Vec<String>,
}

#[derive(Args)]
pub struct Choice {
    /// A name from `unisolve list`, or the path of a spec
    pub spec: String,
    /// The degree [default: the lowest]
    #[arg(long, value_name = "K")]
    pub degree: Option<usize>,
    /// The cell, if the family has several
    #[arg(long, value_parser = cell)]
    pub cell: Option<Cell>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Text,
    Latex,
    Json,
    Rust,
    C,
}

fn cell(name: &str) -> Result<Cell> {
    name.parse()
}

/// A [`Choice`] with its family read and its defaults filled in.
pub struct Chosen {
    pub family: Family,
    pub cell: Cell,
    pub degree: usize,
}

impl Choice {
    pub fn resolve(&self) -> Result<Chosen> {
        let family = Family::find(&self.spec, Path::new("")).or_else(|error| {
            if Path::new(&self.spec).is_file() {
                Family::read(&self.spec)
            } else {
                Err(error)
            }
        })?;
        let cell = self.cell.unwrap_or(family.usual_cell());
        Ok(Chosen {
            cell,
            degree: self.degree.unwrap_or(*family.degrees_on(cell).start()),
            family,
        })
    }
}
