//! `unisolve basis`.

use crate::{
    arguments::{Choice, Format},
    console,
};
use serde_json::json;
use unisolve::Result;
use unisolve_compiler::{
    element::{ElementData, Shape},
    emit,
    exact::{Polynomial, Q},
    print::{ExactBasis, Notation},
};

pub fn basis(choice: &Choice, format: Format) -> Result<()> {
    let (family, cell, degree) = choice.resolve()?;
    let (spec, d) = (family.spec(), cell.dimension());
    let exact = || ExactBasis::new(spec, cell, degree);
    match format {
        Format::Text => console::print(&exact()?.to_string()),
        Format::Latex => console::print(&exact()?.latex()),
        Format::Rust => {
            let code = emit::family(spec, &[], &[ElementData::new(spec, cell, degree)?]);
            console::print(&format!(
                "// The block that `unisolve::element!` expands to, for one cell and degree.\n{{\n{code}}}\n"
            ))
        }
        Format::Json => {
            let basis = exact()?;
            let terms = |p: &Polynomial| {
                p.iter()
                    .map(
                        |(m, c)| json!({ "powers": m.powers()[..d], "coefficient": c.to_string() }),
                    )
                    .collect::<Vec<_>>()
            };
            let function = |(dof, function): (usize, &Shape<Q>)| {
                json!({
                    "dof": basis.dofs[dof],
                    "entity": cell.vertices_of(basis.definition.origin(dof).0),
                    "text": Notation::TEXT.function(function),
                    "components": function.entries.iter().map(terms).collect::<Vec<_>>(),
                })
            };
            console::print_json(&json!({
                "name": spec.name,
                "cell": cell.to_string(),
                "degree": degree,
                "vertices": basis.vertices(),
                "shape": basis.definition.shape,
                "basis": basis.functions.iter().enumerate().map(function).collect::<Vec<_>>(),
            }))
        }
    }
}
