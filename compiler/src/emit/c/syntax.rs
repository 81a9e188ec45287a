//! Tables, programs and free text in the syntax of C.

use crate::{
    ir::{Op, Program, Term},
    mapping::Jacobian,
};
use std::fmt::Debug;

/// A long sum is broken into lines of this many terms, since a compiler need not accept long lines.
const TERMS_IN_A_LINE: usize = 4;

/// `{a, b, c}`. Rust's `Debug` prints a double in the fewest digits that give it back, as C reads them.
pub(super) fn braces<T: Debug>(numbers: &[T]) -> String {
    let numbers: Vec<String> = numbers.iter().map(|x| format!("{x:?}")).collect();
    format!("{{{}}}", numbers.join(", "))
}

/// The definition of a constant array, with one item in each line.
pub(super) fn array(declaration: &str, items: impl IntoIterator<Item = String>) -> String {
    let lines: String = items
        .into_iter()
        .map(|item| format!("    {item},\n"))
        .collect();
    format!("static const {declaration} = {{\n{lines}}};\n")
}

/// Text that stays text inside a comment: nothing in it ends or opens one, joins lines or turns their direction.
pub(super) fn in_comment(text: &str) -> String {
    let turns_direction = |c| matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(
        |c: char| c.is_control() || c == '\\' || turns_direction(c),
        " ",
    )
    .replace("*/", "* /")
    .replace("/*", "/ *")
    .replace("??", "? ? ")
}

/// An identifier that starts with a letter, from a name that may have any letters, digits and hyphens.
pub(super) fn identifier(name: &str) -> String {
    let spell = |c: char| match c {
        '-' => "_".to_owned(),
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ => format!("u{:04x}", u32::from(c)),
    };
    let spelt: String = name.chars().map(spell).collect();
    match spelt.starts_with(|c: char| c.is_ascii_alphabetic()) {
        true => spelt,
        false => format!("element_{spelt}"),
    }
}

/// The statements that run a program on the array `in`. Afterwards, [`output`] names each result.
pub(super) fn statements(program: &Program) -> String {
    let statement = |(slot, op): (usize, &Op)| {
        let value = match op {
            Op::Input(input) => format!("in[{input}]"),
            Op::Reciprocal(a) => format!("1.0 / v{a}"),
            Op::Sum(terms) => sum(terms),
        };
        format!("    const double v{slot} = {value};\n")
    };
    program.ops.iter().enumerate().map(statement).collect()
}

/// The variable that holds an output of a program.
pub(super) fn output(program: &Program, number: usize) -> String {
    format!("v{}", program.outputs[number])
}

fn sum(terms: &[Term]) -> String {
    let mut text = String::new();
    for (k, &term) in terms.iter().enumerate() {
        let (is_negative, size) = match term {
            Term::Constant(c) => (c < 0.0, format!("{:?}", c.abs())),
            Term::Scaled(c @ (1.0 | -1.0), a) => (c < 0.0, format!("v{a}")),
            Term::Scaled(c, a) => (c < 0.0, format!("{:?} * v{a}", c.abs())),
            Term::Product(a, b) => (false, format!("v{a} * v{b}")),
            Term::NegatedProduct(a, b) => (true, format!("v{a} * v{b}")),
        };
        if k > 0 && k % TERMS_IN_A_LINE == 0 {
            text += "\n       ";
        }
        text += match (k, is_negative) {
            (0, true) => "-",
            (0, false) => "",
            (_, true) => " - ",
            (_, false) => " + ",
        };
        text += &size;
    }
    if text.is_empty() { "0.0".into() } else { text }
}

/// The Jacobian of a `prefix_cell *cell` in some dimension, as expressions.
pub(super) struct CellFields(pub usize);

impl Jacobian for CellFields {
    type Scalar = String;

    fn size(&self) -> usize {
        self.0
    }

    fn entry(&self, i: usize, a: usize) -> String {
        format!("cell->inputs[{}]", i * self.0 + a)
    }

    fn inverse_entry(&self, a: usize, i: usize) -> String {
        format!("cell->inverse[{a}][{i}]")
    }

    fn determinant(&self) -> String {
        "cell->determinant".to_owned()
    }

    fn integer(&self, value: i32) -> String {
        format!("{value}.0")
    }

    fn times(&self, a: String, b: String) -> String {
        format!("{a} * {b}")
    }

    fn over(&self, a: String, b: String) -> String {
        format!("({a} / {b})")
    }
}
