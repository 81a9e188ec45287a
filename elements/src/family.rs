//! A family of elements: a spec, with whatever code was generated from it.

use crate::{Element, catalogue::COMPILED, element::Parts, generated::CompiledFamily};
use std::{
    collections::HashMap,
    fmt,
    path::{Path, PathBuf},
    sync::{Arc, LazyLock, Mutex, PoisonError},
};
use unisolve_compiler::{
    Cell, Spec,
    element::ElementData,
    print::ExactBasis,
    text::{Error, Result, Source, is_path, locate, names},
};

/// A family of elements: one of the catalogue, a spec file, or a spec compiled by `element!`. Clones share it.
#[derive(Clone)]
pub struct Family {
    shared: Arc<Shared>,
    /// The name by which it was asked for, if that name stands for one degree.
    pinned: Option<(String, usize)>,
}

struct Shared {
    spec: Spec,
    origin: Origin,
    elements: Mutex<HashMap<(Cell, usize), Arc<Parts>>>,
}

/// Where a spec comes from, and so where the paths in it lead.
enum Origin {
    /// A file in this directory.
    Directory(PathBuf),
    /// The macro compiled it.
    Compiled(&'static CompiledFamily),
    /// The macro embedded it, as a member of this family's complex.
    Linked(&'static CompiledFamily),
}

impl Family {
    fn new(spec: Spec, origin: Origin) -> Self {
        Self {
            shared: Arc::new(Shared {
                spec,
                origin,
                elements: Mutex::default(),
            }),
            pinned: None,
        }
    }

    /// The catalogue, in alphabetical order.
    pub fn catalogue() -> &'static [Self] {
        static ALL: LazyLock<Vec<Family>> = LazyLock::new(|| {
            COMPILED
                .iter()
                .map(|&code| Family::from_compiled(code))
                .collect()
        });
        &ALL
    }

    /// The family of the catalogue with the given name or alias.
    pub fn named(name: &str) -> Result<Self> {
        let all = Self::catalogue();
        let found = all
            .iter()
            .find(|family| family.spec().names().any(|known| names::same(known, name)));
        let family = found.ok_or_else(|| {
            names::unknown(
                "element",
                name,
                all.iter().flat_map(|family| family.spec().names()),
            )
        })?;
        let alias = family
            .spec()
            .aliases
            .iter()
            .find(|(alias, _)| names::same(alias, name));
        Ok(Self {
            pinned: alias.and_then(|(alias, degree)| Some((alias.clone(), (*degree)?))),
            ..family.clone()
        })
    }

    /// The family that a spec file describes. It runs on the interpreter.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::new(
            Spec::parse(&Source::read(path, &path.to_string_lossy())?)?,
            Origin::Directory(path.parent().unwrap_or(path).to_owned()),
        ))
    }

    /// The family's name.
    pub fn name(&self) -> &str {
        &self.spec().name
    }

    /// The element on `cell` of the given degree.
    pub fn element(&self, cell: Cell, degree: usize) -> Result<Element> {
        self.admit(cell, degree)?;
        let mut elements = self
            .shared
            .elements
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(parts) = elements.get(&(cell, degree)) {
            return Ok(Element::new(self.clone(), parts.clone()));
        }
        let mut compiled = self
            .compiled()
            .into_iter()
            .flat_map(|family| family.elements);
        let parts = match compiled.find(|element| (element.cell, element.degree) == (cell, degree))
        {
            Some(element) => Parts::new(ElementData::from_bytes(element.data), element.code, None),
            None => Parts::new(ElementData::new(self.spec(), cell, degree)?, &[], None),
        };
        elements.insert((cell, degree), parts.clone());
        Ok(Element::new(self.clone(), parts))
    }

    /// The exact basis on the reference cell, as `unisolve basis` prints it.
    pub fn basis(&self, cell: Cell, degree: usize) -> Result<String> {
        self.admit(cell, degree)?;
        Ok(ExactBasis::new(self.spec(), cell, degree)?.to_string())
    }
}

/// These are shared with the other unisolve crates but are no promise to users.
#[doc(hidden)]
impl Family {
    /// The family that the macro compiled.
    pub fn from_compiled(compiled: &'static CompiledFamily) -> Self {
        let spec = Spec::parse(&Source::new(compiled.file, compiled.text))
            .expect("the macro read the same text");
        Self::new(spec, Origin::Compiled(compiled))
    }

    /// The family that `text` names: a path relative to `directory` if it looks like one, or else a name.
    pub fn find(text: &str, directory: &Path) -> Result<Self> {
        if is_path(text) {
            Self::read(locate(directory, text))
        } else {
            Self::named(text)
        }
    }

    /// The spec.
    pub fn spec(&self) -> &Spec {
        &self.shared.spec
    }

    /// What the macro made of it.
    pub fn compiled(&self) -> Option<&'static CompiledFamily> {
        match self.shared.origin {
            Origin::Compiled(compiled) => Some(compiled),
            Origin::Directory(_) | Origin::Linked(_) => None,
        }
    }

    /// The family that this one's `[complex]` calls `typed`. One that the macro made reads no file.
    pub(crate) fn neighbour(&self, typed: &str) -> Result<Self> {
        let root = match &self.shared.origin {
            Origin::Directory(directory) => return Self::find(typed, directory),
            Origin::Compiled(root) | Origin::Linked(root) => *root,
        };
        let file = self.spec().source.name();
        let mut links = root.linked.iter();
        let Some(link) = links.find(|link| link.named_by == file && link.typed == typed) else {
            return Self::named(typed);
        };
        if link.file == root.file {
            return Ok(Self::from_compiled(root));
        }
        let text = link.text.map_err(|cause| {
            Error::new(cause).help(
                "the file is read when the program is built: provide it, and save this spec again",
            )
        })?;
        Ok(Self::new(
            Spec::parse(&Source::new(link.file, text))?,
            Origin::Linked(root),
        ))
    }

    /// The degrees that have generated code in this build.
    pub fn compiled_degrees(&self) -> &[usize] {
        if self
            .compiled()
            .is_some_and(|family| !family.elements.is_empty())
        {
            &self.spec().compile
        } else {
            &[]
        }
    }

    /// The degree to take when none is given: the lowest that this name has.
    pub fn lowest_degree(&self) -> usize {
        self.pinned
            .as_ref()
            .map_or(self.spec().min_degree, |pinned| pinned.1)
    }

    /// Refuses a cell or degree that this name does not have.
    pub fn admit(&self, cell: Cell, degree: usize) -> Result<()> {
        match &self.pinned {
            Some((alias, only)) if *only != degree => Err(Error::new(format!(
                "`{alias}` is {}({only}), and has no degree {degree}",
                self.name()
            ))),
            _ => self.spec().admit(cell, degree),
        }
    }
}

impl fmt::Debug for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
