//! Turns elements into Rust tokens. The names that the code uses are those of `unisolve_elements::generated`.
//!
//! Each short program becomes a type with one straight-line function. All else travels as serialised data.

use crate::{
    element::{ElementData, ProgramId},
    ir::{Op, Program, Term, UNROLL_BUDGET},
    spec::{LinkedSpec, Spec},
};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};

/// A block that evaluates to the `&'static CompiledFamily` with the given elements.
pub fn family(spec: &Spec, linked: &[LinkedSpec], elements: &[ElementData]) -> TokenStream {
    let mut unroller = Unroller::default();
    let elements: Vec<_> = elements.iter().map(|data| unroller.element(data)).collect();
    let programs = unroller.definitions;
    let file = spec.source.name();
    let text = spec.source.text();
    let linked = linked.iter().map(linked_spec);
    quote!({
        #(#programs)*
        &CompiledFamily {
            file: #file,
            text: #text,
            linked: &[#(#linked),*],
            elements: &[#(#elements),*],
        }
    })
}

fn linked_spec(link: &LinkedSpec) -> TokenStream {
    let LinkedSpec {
        named_by,
        typed,
        file,
        ..
    } = link;
    // Full paths, because the calling crate may have an `Ok` of its own.
    let text = match &link.text {
        Ok(text) => quote!(::core::result::Result::Ok(#text)),
        Err(cause) => quote!(::core::result::Result::Err(#cause)),
    };
    quote!(LinkedSpec { named_by: #named_by, typed: #typed, file: #file, text: #text })
}

/// The programs of a family that have been unrolled so far. Elements share those that are equal.
#[derive(Default)]
struct Unroller<'a> {
    programs: Vec<&'a Program>,
    definitions: Vec<TokenStream>,
}

impl<'a> Unroller<'a> {
    fn element(&mut self, element: &'a ElementData) -> TokenStream {
        let cell = format_ident!("{}", format!("{:?}", element.cell));
        let degree = Literal::usize_unsuffixed(element.degree);
        let code = (0..element.programs.len()).map(|id| match self.unrolled(element, id) {
            Some(name) => quote!(Some(#name::dispatch)),
            None => quote!(None),
        });
        let data = Literal::byte_string(&element.to_bytes());
        quote! {
            CompiledElement {
                cell: Cell::#cell,
                degree: #degree,
                code: &[#(#code),*],
                data: #data,
            }
        }
    }

    /// The name of the type that runs a program, unless that is left to the interpreter.
    fn unrolled(&mut self, element: &'a ElementData, id: ProgramId) -> Option<Ident> {
        let program = &element.programs[id];
        let purpose = purpose(element, id).filter(|_| program.cost() <= UNROLL_BUDGET)?;
        let earlier = self.programs.iter().position(|known| *known == program);
        let name = format_ident!("Program{}", earlier.unwrap_or(self.programs.len()));
        if earlier.is_none() {
            let doc = format!(
                " Degree {} on the {}: {purpose}.",
                element.degree, element.cell
            );
            self.programs.push(program);
            self.definitions.push(definition(&name, &doc, program));
        }
        Some(name)
    }
}

/// What a program computes, if it runs often enough to be worth unrolling.
fn purpose(element: &ElementData, id: ProgramId) -> Option<String> {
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

fn definition(name: &Ident, doc: &str, program: &Program) -> TokenStream {
    let inputs = Literal::usize_unsuffixed(program.inputs);
    let outputs = Literal::usize_unsuffixed(program.outputs.len());
    let mut stores = vec![Vec::new(); program.ops.len()];
    for (output, &op) in program.outputs.iter().enumerate() {
        stores[op as usize].push(Literal::usize_unsuffixed(output));
    }
    let statements = program
        .ops
        .iter()
        .zip(&stores)
        .zip(0..)
        .map(|((op, stores), slot)| {
            let result = variable(slot);
            let value = operation(op);
            // Storing at once frees the register.
            quote! {
                let #result = #value;
                #(l.store(&mut y[#stores], #result);)*
            }
        });
    // Only by being inlined does `run` get the instruction set that `dispatch` enables.
    quote! {
        #[doc = #doc]
        struct #name;
        impl Unrolled for #name {
            #[inline(always)]
            fn run<S: Simd>(l: Lanes<S>, x: &[Pack], y: &mut [Pack]) {
                let (_x, y) = sized::<#inputs, #outputs>(x, y);
                #(#statements)*
            }
        }
    }
}

/// The name of the value that an operation defines.
fn variable(slot: u32) -> Ident {
    Ident::new(&format!("v{slot}"), Span::call_site())
}

fn constant(value: f64) -> TokenStream {
    let value = Literal::f64_unsuffixed(value);
    quote!(l.splat(#value))
}

fn operation(op: &Op) -> TokenStream {
    match op {
        Op::Input(input) => {
            let input = Literal::usize_unsuffixed(*input as usize);
            quote!(l.load(&_x[#input]))
        }
        Op::Reciprocal(a) => {
            let a = variable(*a);
            quote!(l.reciprocal(#a))
        }
        Op::Sum(terms) => sum(terms),
    }
}

fn sum(terms: &[Term]) -> TokenStream {
    // A term that needs no multiplication starts the chain; every other one is then a single instruction.
    let is_free = |term: &Term| matches!(term, Term::Constant(_) | Term::Scaled(1.0, _));
    let is_positive = |term: &Term| !matches!(term, Term::NegatedProduct(..));
    let start = terms
        .iter()
        .position(is_free)
        .or(terms.iter().position(is_positive));
    let first = start.map_or_else(|| constant(0.0), |start| alone(terms[start]));
    let others = terms.iter().enumerate().filter(|(i, _)| Some(*i) != start);
    others.fold(first, |sum, (_, &term)| plus(sum, term))
}

fn alone(term: Term) -> TokenStream {
    match term {
        Term::Constant(c) => constant(c),
        Term::Scaled(1.0, a) => {
            let a = variable(a);
            quote!(#a)
        }
        Term::Scaled(c, a) => {
            let c = constant(c);
            let a = variable(a);
            quote!(l.mul(#c, #a))
        }
        Term::Product(a, b) => {
            let [a, b] = [a, b].map(variable);
            quote!(l.mul(#a, #b))
        }
        Term::NegatedProduct(..) => plus(constant(0.0), term),
    }
}

fn plus(sum: TokenStream, term: Term) -> TokenStream {
    match term {
        Term::Constant(_) | Term::Scaled(1.0, _) => {
            let term = alone(term);
            quote!(l.add(#sum, #term))
        }
        Term::Scaled(-1.0, a) => {
            let a = variable(a);
            quote!(l.sub(#sum, #a))
        }
        Term::Scaled(c, a) => {
            let c = constant(c);
            let a = variable(a);
            quote!(l.add_mul(#sum, #c, #a))
        }
        Term::Product(a, b) => {
            let [a, b] = [a, b].map(variable);
            quote!(l.add_mul(#sum, #a, #b))
        }
        Term::NegatedProduct(a, b) => {
            let [a, b] = [a, b].map(variable);
            quote!(l.sub_mul(#sum, #a, #b))
        }
    }
}
