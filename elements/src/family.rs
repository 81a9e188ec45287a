//! A family of elements: a spec, with whatever code was generated from it.

use crate::{
    catalogue::COMPILED,
    engine::{Batched, Kernels},
    generated::CompiledFamily,
};
use std::{
    collections::{HashMap, HashSet},
    fmt,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    sync::{Arc, LazyLock, Mutex, PoisonError},
};
use unisolve_compiler::{
    Alias, Cell, MAX_DEGREE, Spec,
    element::{Definition, ElementData, ExactBasis, exact_basis},
    emit, is_family_name,
    text::{Error, Result, Source, is_path, locate, names},
};

/// A family of elements: one of the catalogue, a spec file, or a spec compiled by `element!`. Clones share it.
#[derive(Clone)]
pub struct Family {
    shared: Arc<Shared>,
    /// The name by which it was asked for, if that is not its own.
    alias: Option<Alias>,
}

struct Shared {
    spec: Spec,
    origin: Origin,
    elements: Mutex<HashMap<(Cell, usize), Arc<Kernels>>>,
    /// The pairs of cells on which the elements of a degree have been found to fit together.
    fitting: Mutex<HashSet<([Cell; 2], usize)>>,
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
                fitting: Mutex::default(),
            }),
            alias: None,
        }
    }

    /// The catalogue, in alphabetical order.
    pub fn catalogue() -> &'static [Self] {
        static ALL: LazyLock<Vec<Family>> =
            LazyLock::new(|| COMPILED.iter().map(|&code| from_compiled(code)).collect());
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
            .find(|alias| names::same(&alias.name, name));
        Ok(Self {
            alias: alias.cloned(),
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

    /// The same for a spec that is in memory. Messages call it `name`, and its paths start at the current directory.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let spec = Spec::parse(&Source::from_bytes(name, text.as_bytes())?)?;
        Ok(Self::new(spec, Origin::Directory(PathBuf::new())))
    }

    /// The family that `text` names: a spec's path relative to `directory` if it looks like one, or else a name.
    pub fn find(text: &str, directory: impl AsRef<Path>) -> Result<Self> {
        if is_path(text) {
            Self::read(locate(directory.as_ref(), text))
        } else {
            Self::named(text)
        }
    }

    /// Whether a spec may give its family this name.
    pub fn is_valid_name(name: &str) -> bool {
        is_family_name(name)
    }

    /// The family's name.
    pub fn name(&self) -> &str {
        &self.spec().name
    }

    /// Its other names.
    pub fn aliases(&self) -> &[Alias] {
        &self.spec().aliases
    }

    /// One line for people; empty if the spec has none.
    pub fn title(&self) -> &str {
        &self.spec().title
    }

    /// Where it was published; empty if the spec does not say.
    pub fn citation(&self) -> &str {
        &self.spec().citation
    }

    /// The path of its spec, as messages give it.
    pub fn spec_file(&self) -> &str {
        self.spec().source.name()
    }

    /// The text of its spec.
    pub fn spec_text(&self) -> &str {
        self.spec().source.text()
    }

    /// The cells on which it is defined; at least one.
    pub fn cells(&self) -> &[Cell] {
        &self.spec().cells
    }

    /// The cell that a command means if it names none.
    pub fn usual_cell(&self) -> Cell {
        self.spec().usual_cell
    }

    /// The lowest degree on its [usual cell](Self::usual_cell), under the name by which it was found.
    pub fn lowest_degree(&self) -> usize {
        *self.degrees_on(self.usual_cell()).start()
    }

    /// The highest degree there, if its spec sets one.
    pub fn highest_degree(&self) -> Option<usize> {
        self.only_degree()
            .or(self.spec().degrees_on(self.usual_cell()).max)
    }

    /// The degrees that may be asked for on one of its cells, under the name by which it was found.
    pub fn degrees_on(&self, cell: Cell) -> RangeInclusive<usize> {
        let range = self.spec().degrees_on(cell);
        self.only_degree()
            .map_or(range.min..=range.max.unwrap_or(MAX_DEGREE), |only| {
                only..=only
            })
    }

    fn only_degree(&self) -> Option<usize> {
        self.alias.as_ref()?.degree
    }

    /// The degrees that have generated code in this build, on its usual cell.
    pub fn compiled_degrees(&self) -> &[usize] {
        match self.compiled() {
            Some(family) if !family.elements.is_empty() => {
                &self.spec().degrees_on(self.usual_cell()).compile
            }
            _ => &[],
        }
    }

    /// The exact basis on the reference cell.
    ///
    /// It is dual to the functionals as they are written. The basis of the kernels may differ from it by a
    /// recombination within each entity.
    pub fn exact_basis(&self, cell: Cell, degree: usize) -> Result<ExactBasis> {
        self.admit(cell, degree)?;
        exact_basis(self.spec(), cell, degree)
    }

    /// The exact basis on the reference cell, as `unisolve basis` prints it.
    pub fn basis(&self, cell: Cell, degree: usize) -> Result<String> {
        Ok(self.exact_basis(cell, degree)?.to_string())
    }

    /// The code that `element!` generates for one cell and degree: a Rust block, not formatted.
    ///
    /// It is there to be read, and changes from release to release.
    pub fn generated_code(&self, cell: Cell, degree: usize) -> Result<String> {
        self.admit(cell, degree)?;
        let data = ElementData::new(self.spec(), cell, degree)?;
        Ok(emit::family(self.spec(), &[], &[data]).to_string())
    }

    /// A C99 header with the element's layout, its basis on any affine cell, and its cell matrices.
    pub fn c_header(&self, cell: Cell, degree: usize) -> Result<String> {
        let kernels = self.kernels(cell, degree)?;
        Ok(emit::c_header(self.spec(), kernels.data()))
    }

    /// The kernels of one element: those that the macro made, or else derived now. Each is made once.
    pub(crate) fn kernels(&self, cell: Cell, degree: usize) -> Result<Arc<Kernels>> {
        self.admit(cell, degree)?;
        let mut known = self
            .shared
            .elements
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(kernels) = known.get(&(cell, degree)) {
            return Ok(kernels.clone());
        }
        let compiled = self.compiled().map_or(&[][..], |family| family.elements);
        let kernels = match compiled
            .iter()
            .find(|element| element.cell == cell && element.degree == degree)
        {
            Some(element) => {
                Kernels::new(ElementData::from_bytes(element.data), element.code, None)
            }
            None => Kernels::new(ElementData::new(self.spec(), cell, degree)?, &[], None),
        };
        known.insert((cell, degree), kernels.clone());
        Ok(kernels)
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
            return Ok(from_compiled(root));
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
}

/// The family that the macro compiled.
pub fn from_compiled(compiled: &'static CompiledFamily) -> Family {
    let spec = Spec::parse(&Source::new(compiled.file, compiled.text))
        .expect("the macro read the same text");
    Family::new(spec, Origin::Compiled(compiled))
}

/// What a [`Family`] is made from. It is no promise to users.
pub trait Specified {
    /// The spec.
    fn spec(&self) -> &Spec;

    /// What the macro made of it.
    fn compiled(&self) -> Option<&'static CompiledFamily>;

    /// Whether its spec is one of the catalogue, which the tests have checked.
    fn is_catalogued(&self) -> bool {
        Family::catalogue()
            .iter()
            .any(|known| known.spec_text() == self.spec().source.text())
    }

    /// Refuses a cell or degree that the family does not have under this name.
    fn admit(&self, cell: Cell, degree: usize) -> Result<()>;

    /// Refuses two cells on which the elements of a degree, both unisolvent, cannot be neighbours in a mesh.
    fn admit_neighbours(&self, cells: [Cell; 2], degree: usize) -> Result<()>;
}

impl Specified for Family {
    fn spec(&self) -> &Spec {
        &self.shared.spec
    }

    fn compiled(&self) -> Option<&'static CompiledFamily> {
        match self.shared.origin {
            Origin::Compiled(compiled) => Some(compiled),
            Origin::Directory(_) | Origin::Linked(_) => None,
        }
    }

    fn admit(&self, cell: Cell, degree: usize) -> Result<()> {
        match &self.alias {
            Some(Alias {
                name,
                degree: Some(only),
                ..
            }) if *only != degree => Err(Error::new(format!(
                "`{name}` is {}({only}), and has no degree {degree}",
                self.name()
            ))),
            _ => self.spec().admit(cell, degree),
        }
    }

    fn admit_neighbours(&self, cells: [Cell; 2], degree: usize) -> Result<()> {
        let mut fitting = self
            .shared
            .fitting
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if fitting.contains(&(cells, degree)) {
            return Ok(());
        }
        let [first, second] = cells.map(|cell| Definition::symbolic(self.spec(), cell, degree));
        if let Some(mismatch) = first?.mismatch(&second?) {
            let [first, second] = cells.map(Cell::plural);
            return Err(Error::new(format!(
                "{}({degree}) cannot be used on {first} and {second} together: {mismatch}",
                self.name()
            )));
        }
        fitting.insert((cells, degree));
        Ok(())
    }
}

impl fmt::Debug for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
