//! Derives the elements of some families on all cores, and emits their code.

use proc_macro2::TokenStream;
use quote::quote;
use std::{
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::{Path, PathBuf},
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

impl Job<'_> {
    /// The element from the cache, or else derived and left there.
    fn element(&self, cache: Option<&Path>) -> Result<ElementData> {
        let derive = || ElementData::new(self.spec, self.cell, self.degree);
        let Some(cache) = cache else { return derive() };
        let mut hasher = DefaultHasher::new();
        (self.spec.source.text(), self.cell, self.degree).hash(&mut hasher);
        let path = cache.join(format!("{:016x}", hasher.finish()));
        if let Ok(bytes) = fs::read(&path) {
            return Ok(ElementData::from_bytes(&bytes));
        }
        let element = derive()?;
        // The file gets its name only when it is whole. If it cannot be written, the next build only takes longer.
        let partial = path.with_extension(std::process::id().to_string());
        let _ = fs::write(&partial, element.to_bytes()).and_then(|()| fs::rename(&partial, &path));
        Ok(element)
    }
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

/// The block of generated code for each request. `cache` is a folder of elements that were derived before.
pub fn families(requests: &[Request], cache: Option<&Path>) -> Result<Vec<TokenStream>> {
    let jobs: Vec<Vec<Job>> = requests.iter().map(Request::jobs).collect();
    run(&jobs.iter().flatten().collect::<Vec<_>>(), cache);
    let block = |(request, jobs): (&Request, Vec<Job>)| {
        let results = jobs
            .into_iter()
            .map(|job| job.result.into_inner().expect("every job ran"));
        Ok(request.block(&results.collect::<Result<Vec<_>>>()?))
    };
    requests.iter().zip(jobs).map(block).collect()
}

fn run(jobs: &[&Job], cache: Option<&Path>) {
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            job.result.get_or_init(|| job.element(cache));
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
