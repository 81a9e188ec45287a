//! Imports run one way: no cycle between files or between folders, and none against the order of a crate's layers.
//!
//! Every `use`, and every path that starts with `crate`, `super` or `self`, is followed through re-exports to the file
//! that defines it. Unit tests may import what they like.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};
use syn::{Attribute, Item, ItemMod, ItemUse, UseTree, Visibility, visit::Visit};

/// A crate, and its top-level modules from the lowest up.
struct Layers {
    /// From the root of the workspace.
    root_file: &'static str,
    order: &'static [&'static str],
}

const CRATES: &[Layers] = &[
    Layers {
        root_file: "compiler/src/lib.rs",
        order: &[
            "exact", "text", "tensor", "ir", "cell", "mapping", "operator", "spec", "language",
            "element", "check", "emit",
        ],
    },
    Layers {
        root_file: "element-macros/src/lib.rs",
        order: &["derive", "expand"],
    },
    Layers {
        root_file: "kernels/src/lib.rs",
        order: &["lanes", "generated", "catalogue"],
    },
    Layers {
        root_file: "elements/src/lib.rs",
        order: &[
            "engine", "family", "element", "complex", "cellwise", "prelude",
        ],
    },
    Layers {
        root_file: "runtime/src/lib.rs",
        order: &[
            "presentation",
            "interrupt",
            "memory",
            "algebra",
            "cluster",
            "expr",
            "mesh",
            "formats",
            "space",
            "forms",
            "assembly",
            "boundary",
            "solvers",
            "equations",
            "adapt",
            "output",
            "study",
        ],
    },
    Layers {
        root_file: "cli/src/lib.rs",
        order: &[
            "allocator",
            "console",
            "arguments",
            "launcher",
            "results",
            "report",
            "commands",
            "entry",
        ],
    },
    Layers {
        root_file: "python/src/lib.rs",
        order: &[
            "errors", "reserve", "crew", "helpers", "record", "arrays", "sparse", "element",
            "mesh", "space", "data", "algebra", "solve", "module",
        ],
    },
];

/// A path from the root of the crate.
type Name = Vec<String>;

/// One file.
#[derive(Default)]
struct Module {
    name: Name,
    children: Vec<String>,
    /// What each name that it imports stands for.
    imports: BTreeMap<String, Name>,
    /// The modules that it imports whole.
    globs: Vec<Name>,
    /// The names of its own items.
    items: BTreeSet<String>,
    /// All that it refers to, apart from what it only passes on from its children.
    references: Vec<Name>,
    /// Whether it has more than modules, imports and macros.
    has_code: bool,
    /// The `mod` blocks round the item that is being visited.
    inline_depth: usize,
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let mut lists = attributes
        .iter()
        .filter_map(|attribute| attribute.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

impl Module {
    /// The path from the root that `written` means here, unless it leads out of the crate.
    fn absolute(&self, written: &[String]) -> Option<Name> {
        let ups = written
            .iter()
            .take_while(|segment| *segment == "super")
            .count();
        match written.first()?.as_str() {
            "crate" => Some(written[1..].to_vec()),
            "self" => Some([&self.name, &written[1..]].concat()),
            "super" => {
                let kept = self.name.len() - ups.saturating_sub(self.inline_depth);
                Some([&self.name[..kept], &written[ups..]].concat())
            }
            _ if self.children.contains(&written[0]) => Some([&self.name, written].concat()),
            _ => None,
        }
    }

    fn import(&mut self, tree: &UseTree, prefix: &[String], is_export: bool) {
        let with = |ident: &syn::Ident| match ident == "self" && !prefix.is_empty() {
            true => prefix.to_vec(),
            false => [prefix, &[ident.to_string()]].concat(),
        };
        let (written, alias) = match tree {
            UseTree::Path(path) => return self.import(&path.tree, &with(&path.ident), is_export),
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.import(tree, prefix, is_export));
            }
            UseTree::Name(name) => (with(&name.ident), with(&name.ident).pop()),
            UseTree::Rename(rename) => (with(&rename.ident), Some(rename.rename.to_string())),
            UseTree::Glob(_) => (prefix.to_vec(), None),
        };
        let Some(target) = self.absolute(&written) else {
            // To this crate, an item of another one is defined nowhere.
            return self
                .imports
                .extend(alias.map(|alias| (alias, vec![FOREIGN.to_owned()])));
        };
        if !(is_export && target.starts_with(&self.name)) {
            self.references.push(target.clone());
        }
        match alias {
            Some(alias) => drop(self.imports.insert(alias, target)),
            None => self.globs.push(target),
        }
    }
}

/// Stands for any other crate. It is a keyword, and so no module's name.
const FOREIGN: &str = "extern";

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &ItemUse) {
        if !is_for_tests(&item.attrs) {
            self.import(&item.tree, &[], !matches!(item.vis, Visibility::Inherited));
        }
    }

    fn visit_item_mod(&mut self, item: &ItemMod) {
        if !is_for_tests(&item.attrs) {
            self.inline_depth += 1;
            syn::visit::visit_item_mod(self, item);
            self.inline_depth -= 1;
        }
    }

    /// `pub(super)` names a module without using it.
    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        let written: Name = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string())
            .collect();
        if written.len() > 1 {
            self.references.extend(self.absolute(&written));
        }
        syn::visit::visit_path(self, path);
    }

    /// syn leaves a macro's arguments as tokens, so paths are picked out of their text.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let text = call.tokens.to_string().replace(" :: ", "::");
        for word in text.split(|c: char| !(c.is_alphanumeric() || "_:$".contains(c))) {
            if word.starts_with("crate::") || word.starts_with("super::") {
                let written: Name = word.split("::").map(str::to_owned).collect();
                self.references.extend(self.absolute(&written));
            }
        }
    }
}

/// The files of one crate.
#[derive(Default)]
struct Crate(BTreeMap<Name, Module>);

impl Crate {
    fn new(source: &dyn Fn(&[String]) -> String) -> Self {
        let mut all = Self::default();
        all.load(Vec::new(), source);
        all
    }

    fn read(root_file: &Path) -> Self {
        Self::new(&|name| {
            let stem = root_file.with_file_name(name.join("/"));
            let path = match name {
                [] => root_file.to_owned(),
                _ if stem.with_extension("rs").is_file() => stem.with_extension("rs"),
                _ => stem.join("mod.rs"),
            };
            std::fs::read_to_string(path).unwrap()
        })
    }

    fn load(&mut self, name: Name, source: &dyn Fn(&[String]) -> String) {
        let file = syn::parse_file(&source(&name)).unwrap();
        let mut module = Module {
            name,
            ..Module::default()
        };
        for item in &file.items {
            let ident = match item {
                Item::Mod(child) if child.content.is_none() && !is_for_tests(&child.attrs) => {
                    module.children.push(child.ident.to_string());
                    continue;
                }
                Item::Use(_) | Item::Mod(_) | Item::Macro(_) => continue,
                Item::Const(item) => Some(&item.ident),
                Item::Enum(item) => Some(&item.ident),
                Item::Fn(item) => Some(&item.sig.ident),
                Item::Static(item) => Some(&item.ident),
                Item::Struct(item) => Some(&item.ident),
                Item::Trait(item) => Some(&item.ident),
                Item::Type(item) => Some(&item.ident),
                _ => None,
            };
            module.items.extend(ident.map(ToString::to_string));
            // A function can be `main` or a procedural macro only at the root.
            module.has_code |= !(module.name.is_empty() && matches!(item, Item::Fn(_)));
        }
        module.visit_file(&file);
        for child in &module.children {
            self.load(
                [&module.name[..], std::slice::from_ref(child)].concat(),
                source,
            );
        }
        self.0.insert(module.name.clone(), module);
    }

    /// The file that defines what `path` names, if this crate does.
    fn definition(&self, path: &[String]) -> Option<&Name> {
        let depth = (0..=path.len())
            .rev()
            .find(|&depth| self.0.contains_key(&path[..depth]))?;
        let module = &self.0[&path[..depth]];
        let Some(item) = path.get(depth) else {
            return Some(&module.name);
        };
        if item == FOREIGN {
            return None;
        }
        if let Some(target) = module
            .imports
            .get(item)
            .filter(|_| !module.items.contains(item))
        {
            return self.definition(&[target, &path[depth + 1..]].concat());
        }
        let mut globbed = module.globs.iter().filter(|glob| glob.len() > depth);
        let through = |glob: &Name| {
            self.definition(&[glob, &path[depth..]].concat())
                .filter(|file| self.0[*file].items.contains(item))
        };
        globbed.find_map(through).or(Some(&module.name))
    }

    /// All that is wrong with it, in words.
    fn faults(&self, order: &[&str]) -> BTreeSet<String> {
        let mut faults = BTreeSet::new();
        let mut edges: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        let rank = |name: &Name| {
            order
                .iter()
                .position(|layer| Some(*layer) == name.first().map(String::as_str))
        };
        for (from, module) in &self.0 {
            let file = from.join("::");
            if from.len() == 1 && rank(from).is_none() {
                faults.insert(format!("`{file}` is in no layer"));
            }
            if !from.is_empty() && module.has_code && !module.children.is_empty() {
                faults.insert(format!("`{file}` does more than name and export"));
            }
            for to in module
                .references
                .iter()
                .filter_map(|path| self.definition(path))
            {
                if to == from {
                    continue;
                }
                if !from.is_empty() && rank(to) > rank(from) {
                    faults.insert(format!(
                        "`{file}` uses `{}`, which is above it",
                        to.join("::")
                    ));
                }
                edges.entry(file.clone()).or_default().insert(to.join("::"));
                // The same edge, between the two members of the innermost folder that holds both files.
                let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
                if shared < from.len().min(to.len()) {
                    let [from, to] = [from, to].map(|name| name[..=shared].join("::"));
                    edges.entry(from).or_default().insert(to);
                }
            }
        }
        faults.extend(edges.keys().filter_map(|start| cycle(&edges, start)));
        faults
    }
}

/// The shortest cycle through `start` in words, if `start` is its first member in alphabetical order.
fn cycle(edges: &BTreeMap<String, BTreeSet<String>>, start: &str) -> Option<String> {
    let mut reached = BTreeSet::new();
    let mut paths = std::collections::VecDeque::from([vec![start]]);
    while let Some(path) = paths.pop_front() {
        for next in edges.get(path[path.len() - 1]).into_iter().flatten() {
            if next == start {
                return Some(format!("a cycle: {} → {start}", path.join(" → ")));
            }
            if next.as_str() > start && reached.insert(next) {
                paths.push_back([&path[..], &[next]].concat());
            }
        }
    }
    None
}

#[test]
fn every_crate_imports_in_one_direction() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for Layers { root_file, order } in CRATES {
        let faults = Crate::read(&workspace.join(root_file)).faults(order);
        assert!(faults.is_empty(), "{root_file}: {faults:#?}");
    }
}

/// The faults of a small crate with the layers `low` and `high`, and with these texts in `low/a.rs` and `low/b.rs`.
fn faults_with(a: &str, b: &str) -> Vec<String> {
    let source = |name: &[String]| match name.join("/").as_str() {
        "" => "mod low; mod high; pub use high::Top as Summit; pub use other::Foreign;".to_owned(),
        "low" => "mod a; mod b; pub use a::A; pub use b::*;".to_owned(),
        "low/a" => format!("pub struct A; {a}"),
        "low/b" => format!("pub(super) struct B; {b}"),
        _ => "use crate::low::A; pub struct Top;".to_owned(),
    };
    Crate::new(&source)
        .faults(&["low", "high"])
        .into_iter()
        .collect()
}

#[test]
fn cycles_and_upward_imports_are_found_however_they_are_written() {
    let uses_b = "use super::B;";
    assert!(
        faults_with(
            uses_b,
            "use crate::Foreign; #[cfg(test)] mod tests { use crate::Summit; }"
        )
        .is_empty()
    );
    for uses_a in [
        "use super::A;",
        "use crate::low::{self, a::A as Other};",
        "fn f() -> Vec<super::a::A> {}",
        "fn f() { vec![crate::low::A::new()]; }",
        "mod inner { use super::super::A; }",
    ] {
        assert_eq!(
            faults_with(uses_b, uses_a),
            ["a cycle: low::a → low::b → low::a"],
            "{uses_a}"
        );
    }
    assert_eq!(
        faults_with("", "use crate::Summit;"),
        [
            "`low::b` uses `high`, which is above it",
            "a cycle: high → low → high"
        ]
    );
}
