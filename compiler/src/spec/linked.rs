//! The spec files that a `[complex]` names by path, gathered so that generated code can carry them.

use super::family::Spec;
use crate::text::{Source, is_path, locate};
use std::{
    collections::VecDeque,
    path::{Path, PathBuf},
};

/// A spec file that another one names.
#[derive(Clone, Debug)]
pub struct LinkedSpec {
    /// What messages call the spec that names it.
    pub named_by: String,
    /// The path as it is written there.
    pub typed: String,
    /// What messages call it. One file has one name, however it is reached.
    pub file: String,
    /// Where it is.
    pub path: PathBuf,
    /// Its text, or why it cannot be read. Only a program that follows the link is concerned by a fault.
    pub text: Result<String, String>,
}

/// A file that has been reached.
struct Visit {
    file: String,
    canonical_path: PathBuf,
}

/// Every file that can be reached through `[complex]` from `spec`, which was read from `path`.
pub fn linked_specs(spec: &Spec, path: &Path) -> Vec<LinkedSpec> {
    let canonical = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let beside = |path: &Path| path.parent().unwrap_or(path).to_owned();
    let mut visits = vec![Visit {
        file: spec.source.name().to_owned(),
        canonical_path: canonical(path),
    }];
    let mut linked: Vec<LinkedSpec> = Vec::new();
    let mut pending = VecDeque::from([(spec.clone(), beside(path))]);
    while let Some((owner, directory)) = pending.pop_front() {
        let named_by = owner.source.name();
        let references = owner.previous.all().chain(owner.next.all());
        for typed in references.map(|reference| &reference.family) {
            let is_this = |link: &LinkedSpec| link.named_by == named_by && link.typed == *typed;
            if !is_path(typed) || linked.iter().any(is_this) {
                continue;
            }
            let path = locate(&directory, typed);
            let canonical_path = canonical(&path);
            let earlier = visits
                .iter()
                .find(|visit| visit.canonical_path == canonical_path);
            let file = match earlier {
                Some(visit) => visit.file.clone(),
                None => beside(named_by.as_ref()).join(typed).display().to_string(),
            };
            let source = Source::read(&path, &file);
            if earlier.is_none() {
                visits.push(Visit {
                    file: file.clone(),
                    canonical_path,
                });
                if let Ok(Ok(spec)) = source.as_ref().map(Spec::parse) {
                    pending.push_back((spec, beside(&path)));
                }
            }
            linked.push(LinkedSpec {
                named_by: named_by.to_owned(),
                typed: typed.clone(),
                file,
                path,
                text: source
                    .map(|source| source.text().to_owned())
                    .map_err(|error| error.message().to_owned()),
            });
        }
    }
    linked
}
