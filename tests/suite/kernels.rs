//! The generated code against the interpreter, the scalar path, quadrature and exact arithmetic.

use crate::{
    catalogue::{for_each_element, mesh_for},
    common::element,
};
use unisolve::{Assembler, Cell, Element, Family, Space};
use unisolve_compiler::{
    Jet,
    element::{Definition, Frame, Operator, Subcells},
    exact::{Monomial, Q, ratio, to_f64},
    ir::{Op, Term, UNROLL_BUDGET},
};
use unisolve_elements::{
    Isa, Pack, Workspace, from_compiled,
    generated::{CompiledElement, CompiledFamily, LinkedSpec},
    prelude::*,
};

#[track_caller]
fn assert_agree(found: &[f64], expected: &[f64], context: impl std::fmt::Debug) {
    let size = expected.iter().fold(0.0, |most, x| x.abs().max(most));
    assert!(
        found.len() == expected.len()
            && found
                .iter()
                .zip(expected)
                .all(|(a, b)| (a - b).abs() <= 1e-10 * size),
        "{context:?}"
    );
}

/// The outputs of all kernels of an element, on eight random cells and at eight random points.
fn outputs(element: &Element, isa: Isa) -> Vec<Vec<f64>> {
    let d = element.cell().dimension();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut workspace = Workspace::new(isa);
    let inputs: Vec<Pack> = (0..=d * d)
        .map(|at| Pack::from_fn(|_| 0.5 * rng.f64() + f64::from(at % (d + 1) == 0)))
        .collect();
    let mut run = |length: usize, kernel: &dyn Fn(&mut [Pack], &mut Workspace)| {
        let mut values = vec![Pack::ZERO; length];
        kernel(&mut values, &mut workspace);
        values.iter().flat_map(|pack| pack.0).collect::<Vec<f64>>()
    };
    let mut all: Vec<_> = element
        .operators()
        .map(|op| {
            run(element.matrix_length(), &|out, space| {
                element.matrix(op, &inputs, out, space)
            })
        })
        .collect();
    all.extend([0, 1].map(|order| {
        run(element.tabulation_length(order), &|out, space| {
            element.tabulate(order, &inputs, out, space)
        })
    }));
    all
}

#[test]
fn compiled_and_interpreted_kernels_agree_on_every_instruction_set() {
    for_each_element(|family, cell, degree| {
        let compiled = family.element(cell, degree).unwrap();
        let interpreted = compiled.interpreted();
        assert!(!interpreted.is_compiled());
        let expected = outputs(&interpreted, Isa::SCALAR);
        for (element, isa) in Isa::available()
            .into_iter()
            .flat_map(|isa| [(&compiled, isa), (&interpreted, isa)])
        {
            outputs(element, isa)
                .iter()
                .zip(&expected)
                .for_each(|(found, expected)| assert_agree(found, expected, (element, isa)));
        }
    });
}

#[test]
#[cfg(target_arch = "aarch64")]
fn arm_runs_the_kernels_on_neon() {
    let widths: Vec<usize> = Isa::available().into_iter().map(Isa::width).collect();
    assert_eq!((widths, Isa::best().width()), (vec![1, 2], 2));
}

/// The element with its generated code, but with NaN from the interpreter for each program short enough to unroll.
fn with_spoilt_programs(element: &Element) -> Element {
    let family = element.family().compiled().unwrap();
    let is_this = |compiled: &&CompiledElement| {
        compiled.cell == element.cell() && compiled.degree == element.degree()
    };
    let mut data = element.data().clone();
    for program in &mut data.programs {
        if program.cost() <= UNROLL_BUDGET {
            program.ops.fill(Op::Sum(vec![Term::Constant(f64::NAN)]));
        }
    }
    let elements = vec![CompiledElement {
        data: data.to_bytes().leak(),
        ..*family.elements.iter().find(is_this).unwrap()
    }]
    .leak();
    from_compiled(Box::leak(Box::new(CompiledFamily {
        elements,
        ..*family
    })))
    .element(element.cell(), element.degree())
    .unwrap()
}

#[track_caller]
fn assert_runs_generated_code(element: &Element) {
    let spoilt = with_spoilt_programs(element);
    let run = |element: &Element| outputs(element, Isa::best()).concat();
    assert!(
        element.is_compiled() && run(&spoilt) == run(element),
        "{element:?}"
    );
    assert!(
        run(&spoilt.interpreted())
            .iter()
            .any(|value| value.is_nan()),
        "{element:?}"
    );
}

#[test]
fn a_compiled_element_runs_its_generated_code() {
    for_each_element(|family, cell, degree| {
        if !family.compiled_degrees().is_empty() {
            assert_runs_generated_code(&family.element(cell, degree).unwrap());
        }
    });
}

#[test]
fn the_macro_generates_kernels_for_tensor_and_macro_elements() {
    let families = [
        unisolve::element!("../specs/johnson-mercier.toml"),
        unisolve::element!("../specs/hsieh-clough-tocher.toml"),
        unisolve::element!("../specs/nonconforming-arnold-winther.toml"),
    ];
    for family in families {
        let element = family
            .element(Cell::Triangle, family.lowest_degree())
            .unwrap();
        assert_runs_generated_code(&element);
        assert_kernels_equal_quadrature(&element);
    }
}

fn assert_kernels_equal_quadrature(element: &Element) {
    let space = Space::new(
        &mesh_for(element, 1 + usize::from(element.dofs() < 50)),
        element,
    )
    .unwrap();
    for operator in element.operators() {
        let of = |u| match operator {
            Operator::Value => format!("({u})"),
            Operator::GradCurl => format!("grad(curl({u}))"),
            _ => format!("{}({u})", operator.name()),
        };
        // A coefficient that only looks variable sends the form to quadrature. The mass term sets the scale.
        let [exact, quadrature] = ["1", "if(x < 9, 1, 2)"].map(|one| {
            Assembler::new(
                &space,
                &format!(
                    "{one} * (inner({}, {}) + 1e4 * inner(u, v))",
                    of("u"),
                    of("v")
                ),
            )
            .unwrap()
            .into_matrix()
        });
        let roots: Vec<f64> = exact
            .diag_iter()
            .map(|entry| entry.unwrap().sqrt())
            .collect();
        let [exact, quadrature] = [exact, quadrature].map(|matrix| {
            matrix
                .iter()
                .map(|(value, (i, j))| value / (roots[i as usize] * roots[j as usize]))
                .collect::<Vec<_>>()
        });
        assert_agree(&exact, &quadrature, (element, operator));
    }
}

#[test]
fn exact_cell_matrices_equal_quadrature() {
    for_each_element(|family, cell, degree| {
        assert_kernels_equal_quadrature(&family.element(cell, degree).unwrap())
    });
    assert_kernels_equal_quadrature(&element("lagrange", Cell::Hexahedron, 3).vector().unwrap());
    assert_kernels_equal_quadrature(&element("argyris", Cell::Triangle, 5).vector().unwrap());
}

#[test]
fn tabulation_equals_the_exact_derivatives() {
    for_each_element(|family, cell, degree| {
        let element = family.element(cell, degree).unwrap();
        let d = cell.dimension();
        let definition = Definition::symbolic(family.spec(), cell, degree).unwrap();
        let frame = Frame::new(&definition);
        let point = [ratio(1, 5), ratio(2, 7), ratio(4, 13)];
        let subcell = Subcells::new(&element.data().subcells).locate(point.each_ref().map(to_f64));
        for derivative in Monomial::up_to(d, 3) {
            let jets: Vec<Jet> = (0..element.components())
                .map(|component| Jet {
                    derivative,
                    component,
                })
                .collect();
            let exact = |jet: &Jet,
                         function: &unisolve_compiler::exact::Combination<
                unisolve_compiler::Mode,
            >| {
                let terms = function
                    .iter()
                    .filter(|term| term.0.component == jet.component && term.0.subcell == subcell)
                    .filter_map(|(mode, c)| Some((mode.monomial.derivative(derivative)?, c)));
                terms.fold(Q::ZERO, |sum, ((factor, m), c)| {
                    sum + (0..d).fold(c * Q::from(factor), |product, i| {
                        product * point[i].pow(m.exponents()[i] as _)
                    })
                })
            };
            let expected: Vec<f64> = jets
                .iter()
                .flat_map(|jet| {
                    frame
                        .functions
                        .iter()
                        .map(move |function| to_f64(&exact(jet, function)))
                })
                .collect();
            assert_agree(
                &element.jets_at(&jets, &[point.each_ref().map(to_f64)]),
                &expected,
                (&element, derivative),
            );
        }
    });
}

#[test]
fn a_piola_element_has_no_transformation_and_zhang_zhang_has_a_larger_frame() {
    assert!(
        element("nedelec", Cell::Tetrahedron, 2)
            .data()
            .transformation
            .is_none()
    );
    let curved = element("zhang-zhang", Cell::Tetrahedron, 1);
    assert_eq!((curved.dofs(), curved.frame_size()), (28, 32));
}

#[test]
fn bubbles_that_move_with_the_cell_split_the_transformation() {
    assert!(
        element("zhang-zhang", Cell::Tetrahedron, 1)
            .data()
            .factors
            .is_some()
    );
    assert!(
        element("gradcurl-box", Cell::Hexahedron, 2)
            .data()
            .factors
            .is_some()
    );
    assert!(
        element("argyris", Cell::Triangle, 5)
            .data()
            .factors
            .is_none()
    );
}

#[test]
fn the_generated_code_of_a_small_element_is_as_recorded() {
    let code = Family::named("crouzeix-raviart")
        .unwrap()
        .generated_code(Cell::Triangle, 1)
        .unwrap();
    let file = syn::parse_file(&format!("static COMPILED: &CompiledFamily = {code};")).unwrap();
    insta::assert_snapshot!(prettyplease::unparse(&file));
}

#[test]
fn the_macro_compiles_a_spec_outside_the_catalogue() {
    let family = unisolve::element!("../examples/new-element/rotated.toml");
    let element = family.element(Cell::Quadrilateral, 1).unwrap();
    assert_runs_generated_code(&element);
    assert_kernels_equal_quadrature(&element);
}

#[test]
fn the_macro_embeds_every_spec_that_the_complex_reaches() {
    let compiled = unisolve::element!("linked/nodal.toml").compiled().unwrap();
    // Under other names in the same texts, the family shows whether it reads those or the files.
    let renamed = |link: &LinkedSpec| LinkedSpec {
        text: link
            .text
            .map(|text| &*text.replace("name = \"", "name = \"embedded-").leak()),
        ..*link
    };
    let linked = compiled
        .linked
        .iter()
        .map(renamed)
        .collect::<Vec<_>>()
        .leak();
    let family = from_compiled(Box::leak(Box::new(CompiledFamily {
        linked,
        ..*compiled
    })));
    let report = family.check(Cell::Triangle, 1).unwrap();
    assert!(report.passed(), "{report}");
    assert_eq!(
        report.complex,
        ["nodal(1)", "embedded-edge(1)", "embedded-constant(1)"]
    );
}
