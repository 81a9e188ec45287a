//! Derives the elements of some families on all cores, and emits their code.

use proc_macro2::TokenStream;
use quote::quote;
use std::{
    path::PathBuf,
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
};
use unisolve_compiler::{Cell, Spec, element::ElementData, emit, linked_specs, text::Result};

/// Evaluation recurses as deep as a spec nests, and frames are large in an unoptimised build.
const STACK_BYTES: usize = 64 << 20;

/// A family to be embedded.
pub struct Request {
    pub spec: Spec,
    /// Where the spec was read.
    pub path: PathBuf,
    /// Without kernels, it is embedded as text and runs on the interpreter.
    pub with_kernels: bool,
}

/// One element to be derived.
struct Job<'a> {
    spec: &'a Spec,
    cell: Cell,
    degree: usize,
    result: OnceLock<Result<ElementData>>,
}

impl Request {
    fn jobs(&self) -> Vec<Job<'_>> {
        let elements = self.spec.compiled().filter(|_| self.with_kernels);
        let job = |(cell, degree)| Job {
            spec: &self.spec,
            cell,
            degree,
            result: OnceLock::new(),
        };
        elements.map(job).collect()
    }

    /// A block that evaluates to the family's `&'static CompiledFamily`.
    fn block(&self, elements: &[ElementData]) -> TokenStream {
        let linked = linked_specs(&self.spec, &self.path);
        let code = emit::family(&self.spec, &linked, elements);
        // Including a file makes cargo expand the macro again when the file changes.
        let paths = linked.iter().map(|link| &link.path).chain([&self.path]);
        let paths = paths
            .filter(|path| path.is_file())
            .map(|path| path.to_string_lossy());
        quote!({
            #(const _: &[u8] = include_bytes!(#paths);)*
            #code
        })
    }
}

/// The block of generated code for each request.
pub fn families(requests: &[Request]) -> Result<Vec<TokenStream>> {
    let jobs: Vec<Vec<Job>> = requests.iter().map(Request::jobs).collect();
    run(&jobs.iter().flatten().collect::<Vec<_>>());
    let block = |(request, jobs): (&Request, Vec<Job>)| {
        let results = jobs
            .into_iter()
            .map(|job| job.result.into_inner().expect("every job ran"));
        Ok(request.block(&results.collect::<Result<Vec<_>>>()?))
    };
    requests.iter().zip(jobs).map(block).collect()
}

fn run(jobs: &[&Job]) {
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            job.result
                .get_or_init(|| ElementData::new(job.spec, job.cell, job.degree));
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for _ in 0..cores.min(jobs.len()) {
            std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, work)
                .expect("a thread can start");
        }
    });
}
