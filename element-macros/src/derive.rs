//! Derives the elements of some families on all cores.

use proc_macro2::TokenStream;
use std::sync::{
    OnceLock,
    atomic::{AtomicUsize, Ordering},
};
use unisolve_compiler::{Spec, element::ElementData, emit, text::Result};

/// Evaluation recurses as deep as a spec nests, and frames are large in an unoptimised build.
const STACK_BYTES: usize = 64 << 20;

/// The block of generated code for each spec; one marked `false` gets no kernels.
pub fn families(specs: &[(Spec, bool)]) -> Result<Vec<TokenStream>> {
    let elements_of =
        |(spec, wanted): &(Spec, bool)| spec.compiled().filter(|_| *wanted).collect::<Vec<_>>();
    let jobs: Vec<_> = specs
        .iter()
        .flat_map(|entry| {
            elements_of(entry)
                .into_iter()
                .map(move |job| (&entry.0, job, OnceLock::new()))
        })
        .collect();
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some((spec, (cell, degree), result)) =
            jobs.get(next.fetch_add(1, Ordering::Relaxed))
        {
            result.get_or_init(|| ElementData::new(spec, *cell, *degree));
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism()
            .map_or(1, usize::from)
            .min(jobs.len())
        {
            std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, work)
                .expect("a thread can start");
        }
    });
    let mut results = jobs
        .into_iter()
        .map(|(_, _, result)| result.into_inner().expect("every job ran"));
    let block = |entry: &(Spec, bool)| {
        let elements = results
            .by_ref()
            .take(elements_of(entry).len())
            .collect::<Result<Vec<_>>>()?;
        let code: TokenStream = emit::family(&entry.0, &elements)
            .parse()
            .expect("the emitter writes Rust");
        Ok(quote::quote!({ #code }))
    };
    specs.iter().map(block).collect()
}
