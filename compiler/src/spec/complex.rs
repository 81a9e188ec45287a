//! The `[complex]` table, and the way in which any file names an element.

use crate::{
    cell::Cell,
    text::{Error, Expr, Item, Place, Result, names},
};

/// An element named in the text of a file: `lagrange`, `lagrange(k + 1)`, `vector(my.toml(2))`.
#[derive(Clone, Debug)]
pub struct Reference {
    /// The name of a family, or the path of its spec.
    pub family: String,
    /// The degree, if given.
    pub degree: Option<Expr>,
    /// Whether there is one copy for each component of a vector.
    pub vector: bool,
    /// Where it was written.
    pub place: Place,
}

impl Reference {
    /// Parses `text`, which was written at `place`.
    pub fn parse(text: &str, place: &Place) -> Result<Self> {
        fn call(text: &str) -> Option<(&str, &str)> {
            text.trim().strip_suffix(')')?.split_once('(')
        }
        let inner = call(text)
            .filter(|(head, _)| names::same(head, "vector"))
            .map(|(_, inner)| inner);
        let text = inner.unwrap_or(text);
        // A path may hold brackets of its own, so the degree is looked for after its extension.
        let stem = text.to_ascii_lowercase().rfind(".toml").unwrap_or(0);
        let (family, degree) = match call(&text[stem..]) {
            Some((head, degree)) => (
                format!("{}{head}", &text[..stem]),
                Some(Expr::parse_within(degree, place)?),
            ),
            None => (text.to_owned(), None),
        };
        Ok(Self {
            family: family.trim().to_owned(),
            degree,
            vector: inner.is_some(),
            place: place.clone(),
        })
    }
}

/// The spaces on one side of an element in its complex, which may differ between the plane and space.
#[derive(Clone, Debug, Default)]
pub struct Neighbours([Vec<Reference>; 3]);

impl Neighbours {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let list = |item: &Item| {
            item.list()
                .iter()
                .map(|item| Reference::parse(item.text()?, &item.place))
                .collect::<Result<Vec<_>>>()
        };
        let Ok(table) = item.table() else {
            return Ok(Self([list(item)?, list(item)?, list(item)?]));
        };
        let of = |key| {
            Ok::<_, Error>(
                table
                    .allow(&["1d", "2d", "3d"])?
                    .read(key, list)?
                    .unwrap_or_default(),
            )
        };
        Ok(Self([of("1d")?, of("2d")?, of("3d")?]))
    }

    /// The spaces on cells of every dimension.
    pub fn all(&self) -> impl Iterator<Item = &Reference> {
        self.0.iter().flatten()
    }

    /// The spaces on `cell`, in the order of the complex.
    pub fn on(&self, cell: Cell) -> &[Reference] {
        &self.0[cell.dimension() - 1]
    }
}
