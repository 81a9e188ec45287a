//! Matching names as people type them, and suggesting the nearest.

use super::error::{Error, Result};

/// A type with `N` values that files name.
pub trait Named<const N: usize>: Sized {
    /// Each value with its name.
    const NAMES: [(&'static str, Self); N];
}

/// The form in which names are compared: lower case, with `-` for `_`, spaces and pasted dashes.
pub fn canonical(name: &str) -> String {
    super::lexer::spell_out(name.trim()).to_lowercase().replace(
        ['_', ' ', '\u{2010}', '\u{2011}', '\u{2013}', '\u{2212}'],
        "-",
    )
}

/// Whether two names are the same but for letter case and separators.
pub fn same(a: &str, b: &str) -> bool {
    canonical(a) == canonical(b)
}

/// The known name that `name` spells: an exact match, or else the only one that is [`same`].
pub fn resolve<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let mut alike: Vec<&str> = known
        .into_iter()
        .filter(|candidate| same(candidate, name))
        .collect();
    alike.dedup();
    alike
        .iter()
        .copied()
        .find(|&candidate| candidate == name)
        .or((alike.len() == 1).then(|| alike[0]))
}

/// The known name that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = canonical(name).chars().take(80).collect();
    let (distance, nearest) = known
        .into_iter()
        .map(|candidate| {
            (
                strsim::osa_distance(&typed, &canonical(candidate)),
                candidate,
            )
        })
        .min_by_key(|found| found.0)?;
    (distance <= typed.chars().count().div_ceil(3) && distance < typed.len()).then_some(nearest)
}

/// The error for a `name` that is not among the `known` ones of its `kind`.
pub fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let known: Vec<&str> = known.into_iter().collect();
    let error = Error::new(format!(
        "unknown {kind} `{}`",
        name.chars().take(80).collect::<String>()
    ));
    match nearest(name, known.iter().copied()) {
        Some(nearest) => error.help(format!("did you mean `{nearest}`?")),
        None if known.is_empty() => error,
        None => error.help(format!("expected one of: {}", known.join(", "))),
    }
}

/// Looks `name` up in a table of choices.
pub fn choose<T: Clone>(kind: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(candidate, _)| same(candidate, name));
    found
        .map(|(_, value)| value.clone())
        .ok_or_else(|| unknown(kind, name, choices.iter().map(|choice| choice.0)))
}

/// The first name of `value` in a table of choices.
pub fn of<T: PartialEq>(value: &T, choices: &[(&'static str, T)]) -> &'static str {
    choices
        .iter()
        .find(|(_, candidate)| candidate == value)
        .expect("the table names every value")
        .0
}
