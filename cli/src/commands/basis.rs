//! `unisolve basis`.

use crate::{
    arguments::{Choice, Chosen, Format},
    console,
};
use serde_json::{Value, json};
use unisolve::{
    Error, Point, Result,
    inspect::{ExactFunction, ExactTerm},
};

pub fn basis(choice: &Choice, format: Format) -> Result<()> {
    let chosen = choice.resolve()?;
    let exact = || chosen.family.exact_basis(chosen.cell, chosen.degree);
    match format {
        Format::Text => console::print(&exact()?.to_string()),
        Format::Latex => console::print(&exact()?.latex()),
        Format::Rust => console::print(&to_rust(&chosen)?),
        Format::C => console::print(&chosen.family.c_header(chosen.cell, chosen.degree)?),
        Format::Json => console::print_json(&to_json(&chosen)?),
    }
}

fn to_rust(chosen: &Chosen) -> Result<String> {
    let block = chosen.family.generated_code(chosen.cell, chosen.degree)?;
    let code = format!(
        "/// What `unisolve::element!` expands to, for one cell and degree.\nstatic COMPILED: &CompiledFamily = {block};"
    );
    let file = syn::parse_file(&code)
        .map_err(|cause| Error::new(format!("cannot format the generated code: {cause}")))?;
    Ok(prettyplease::unparse(&file))
}

fn to_json(
    &Chosen {
        ref family,
        cell,
        degree,
    }: &Chosen,
) -> Result<Value> {
    let basis = family.exact_basis(cell, degree)?;
    let term = |term: &ExactTerm| json!({ "powers": term.powers[..cell.dimension()], "coefficient": term.fraction });
    let polynomial = |terms: &Vec<ExactTerm>| terms.iter().map(term).collect::<Value>();
    let components = |all: Option<Vec<Vec<ExactTerm>>>| {
        all.map(|all| all.iter().map(polynomial).collect::<Value>())
    };
    let subcells = basis.subcells();
    let function = |function: &ExactFunction| {
        let mut entry = json!({
            "dof": function.dof(),
            "entity": cell.vertices_of(function.entity()),
            "text": function.to_string(),
            "components": components(function.polynomials()),
        });
        if subcells.len() > 1 {
            entry["pieces"] = (0..subcells.len())
                .map(|subcell| json!(components(function.polynomials_on(subcell))))
                .collect();
        }
        entry
    };
    let corners = |vertices: &Vec<Point>| {
        vertices
            .iter()
            .map(|vertex| json!(vertex[..cell.dimension()]))
            .collect::<Value>()
    };
    Ok(json!({
        "name": family.name(),
        "cell": cell.to_string(),
        "degree": degree,
        "vertices": basis.vertices(),
        "shape": basis.value_shape(),
        "subcells": subcells.iter().map(corners).collect::<Value>(),
        "basis": basis.functions().iter().map(function).collect::<Value>(),
    }))
}
