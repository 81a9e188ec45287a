//! Prints elements as Rust. The names that the code uses are those of `unisolve_elements::generated`.

use crate::{
    Spec,
    element::{ElementData, UNROLL_BUDGET},
    ir::{Op, Program, Term},
    linked::LinkedSpec,
};
use std::fmt::Write;

/// The body of a block that evaluates to the `&'static CompiledFamily` with the given elements.
pub fn family(spec: &Spec, linked: &[LinkedSpec], elements: &[ElementData]) -> String {
    let (mut code, mut entries) = (String::new(), String::new());
    let mut emitted: Vec<&Program> = Vec::new();
    for element in elements {
        let mut pointers = Vec::new();
        for (id, program) in element.programs.iter().enumerate() {
            let Some(purpose) = purpose(element, id).filter(|_| program.cost() <= UNROLL_BUDGET)
            else {
                pointers.push("None".to_owned());
                continue;
            };
            let number = emitted
                .iter()
                .position(|known| *known == program)
                .unwrap_or_else(|| {
                    let _ = writeln!(
                        code,
                        "// Degree {} on the {}: {purpose}.",
                        element.degree, element.cell
                    );
                    unroll(&mut code, emitted.len(), program);
                    emitted.push(program);
                    emitted.len() - 1
                });
            pointers.push(format!("Some(dispatch::<Program{number}>)"));
        }
        let (cell, degree, bytes) = (element.cell, element.degree, element.to_bytes());
        let _ = writeln!(
            entries,
            "        CompiledElement {{\n            cell: Cell::{cell:?},\n            degree: {degree},"
        );
        let _ = writeln!(entries, "            code: &[{}],", pointers.join(", "));
        let _ = writeln!(
            entries,
            "            data: b\"{}\",\n        }},",
            bytes.escape_ascii()
        );
    }
    // Debug formatting escapes the user's text, so it stays a string whatever it holds.
    let linked: String = linked.iter().map(|LinkedSpec { named_by, typed, file, text, .. }| {
 format!("LinkedSpec {{ named_by: {named_by:?}, typed: {typed:?}, file: {file:?}, text: {text:?} }},")
 }).collect();
    let (file, text) = (spec.source.name(), spec.source.text());
    let _ = writeln!(
        code,
        "&CompiledFamily {{\n    file: {file:?},\n    text: {text:?},\n    linked: &[{linked}],\n    elements: &[\n{entries}    ],\n}}"
    );
    code
}

/// What a program computes, if it runs often enough to be worth unrolling.
fn purpose(element: &ElementData, id: usize) -> Option<String> {
    if let Some(kernel) = element.kernels.iter().find(|kernel| kernel.program == id) {
        let part = if kernel.table.is_some() {
            "the weights of the"
        } else {
            "the"
        };
        return Some(format!("{part} {} matrix", kernel.operator.name()));
    }
    let transformation = element.transformation.as_ref().map(|matrix| matrix.program);
    let [left, right] = [0, 1].map(|k| element.factors.as_ref().map(|factors| factors[k].program));
    let [values, derivatives] = element.tabulation;
    let others = [
        (transformation, "the transformation M(J)"),
        (left, "the left factor of M(J)"),
        (right, "the right factor of M(J)"),
        (values, "values"),
        (derivatives, "values and first derivatives"),
    ];
    others
        .iter()
        .find(|(program, _)| *program == Some(id))
        .map(|(_, purpose)| purpose.to_string())
}

fn unroll(code: &mut String, number: usize, program: &Program) {
    let (inputs, outputs) = (program.inputs, program.outputs.len());
    let _ = writeln!(
        code,
        "struct Program{number};\nimpl Unrolled for Program{number} {{"
    );
    code.push_str("    #[inline(always)]\n");
    code.push_str("    fn run<S: Simd>(l: Lanes<S>, x: &[Pack], y: &mut [Pack]) {\n");
    let _ = writeln!(
        code,
        "        let (_x, y) = sized::<{inputs}, {outputs}>(x, y);"
    );
    let mut stores = vec![Vec::new(); program.ops.len()];
    program
        .outputs
        .iter()
        .enumerate()
        .for_each(|(output, &op)| stores[op as usize].push(output));
    for (slot, op) in program.ops.iter().enumerate() {
        let value = match op {
            Op::Input(i) => format!("l.load(&_x[{i}])"),
            Op::Reciprocal(a) => format!("l.reciprocal(v{a})"),
            Op::Sum(terms) => sum(terms),
        };
        let _ = writeln!(code, "        let v{slot} = {value};");
        // Storing at once frees the register.
        for output in &stores[slot] {
            let _ = writeln!(code, "        l.store(&mut y[{output}], v{slot});");
        }
    }
    code.push_str("    }\n}\n");
}

fn sum(terms: &[Term]) -> String {
    // A term that needs no multiplication starts the chain; every other one is then a single instruction.
    let start = terms
        .iter()
        .position(|term| matches!(term, Term::Constant(_) | Term::Scaled(1.0, _)));
    let start = start
        .or(terms
            .iter()
            .position(|term| !matches!(term, Term::NegatedProduct(..))))
        .unwrap_or(0);
    let first = match terms.get(start) {
        None => "l.splat(0.0)".to_owned(),
        Some(Term::Constant(c)) => format!("l.splat({c:?})"),
        Some(Term::Scaled(1.0, a)) => format!("v{a}"),
        Some(Term::Scaled(c, a)) => format!("l.mul(l.splat({c:?}), v{a})"),
        Some(Term::Product(a, b)) => format!("l.mul(v{a}, v{b})"),
        Some(Term::NegatedProduct(a, b)) => format!("l.sub_mul(l.splat(0.0), v{a}, v{b})"),
    };
    terms
        .iter()
        .enumerate()
        .filter(|(i, _)| *i != start)
        .fold(first, |sum, (_, term)| match term {
            Term::Constant(c) => format!("l.add({sum}, l.splat({c:?}))"),
            Term::Scaled(1.0, a) => format!("l.add({sum}, v{a})"),
            Term::Scaled(-1.0, a) => format!("l.sub({sum}, v{a})"),
            Term::Scaled(c, a) => format!("l.add_mul({sum}, l.splat({c:?}), v{a})"),
            Term::Product(a, b) => format!("l.add_mul({sum}, v{a}, v{b})"),
            Term::NegatedProduct(a, b) => format!("l.sub_mul({sum}, v{a}, v{b})"),
        })
}
