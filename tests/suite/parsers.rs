//! Seeded property tests of the three parsers. `UNISOLVE_FUZZ_SECONDS=300` turns each into a fuzzer.

use crate::common::*;
use fastrand::Rng;
use std::time::{Duration, Instant};
use unisolve::{Cell, MeshFile, Problem};
use unisolve_compiler::{Spec, check::examine, element::ElementData, text::Source};

/// Tries `cases` inputs, or as many as fit the time asked for. An input that causes a panic is named by its seed.
fn explore(cases: u64, attempt: impl Fn(&mut Rng) + std::panic::RefUnwindSafe) {
    let budget = std::env::var("UNISOLVE_FUZZ_SECONDS")
        .ok()
        .map(|seconds| Duration::from_secs(seconds.parse().unwrap()));
    let start = Instant::now();
    for seed in
        (0..).take_while(|&seed| budget.map_or(seed < cases, |budget| start.elapsed() < budget))
    {
        let begun = Instant::now();
        assert!(
            std::panic::catch_unwind(|| attempt(&mut Rng::with_seed(seed))).is_ok(),
            "seed {seed} causes a panic"
        );
        if budget.is_some() && begun.elapsed() > Duration::from_secs(3) {
            println!("seed {seed} takes {:?}", begun.elapsed());
        }
    }
}

/// Replaces a few stretches with pieces of the input itself, of `words`, or with random bytes.
fn mutate(rng: &mut Rng, input: &[u8], words: &str) -> Vec<u8> {
    let mut bytes = input.to_vec();
    let words = words.split(' ').collect::<Vec<_>>();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..=bytes.len());
        let token = bytes[at..]
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric())
            .count();
        let start = at
            - bytes[..at]
                .iter()
                .rev()
                .take_while(|byte| byte.is_ascii_alphanumeric())
                .count();
        let (range, new) = match rng.u8(..6) {
            0 => (at..bytes.len().min(at + rng.usize(..12)), Vec::new()),
            1 => (
                at..at,
                input[rng.usize(..input.len())..]
                    .iter()
                    .take(rng.usize(..40))
                    .copied()
                    .collect(),
            ),
            2 => (at..bytes.len().min(at + 1), vec![rng.u8(..)]),
            _ => (
                start..at + token,
                rng.choice(&words).unwrap().as_bytes().to_vec(),
            ),
        };
        bytes.splice(range, new);
    }
    bytes
}

/// A random expression in x and y, in clean and in pasted spelling, with its value at (0.3, 0.7).
fn expression(rng: &mut Rng, depth: usize) -> ([String; 2], f64) {
    if depth == 0 {
        let (texts, value) = rng
            .choice([
                (["x", "X"], 0.3),
                (["y", "y"], 0.7),
                (["pi", "π"], std::f64::consts::PI),
                (["2.0", "2"], 2.0),
                (["0.25", "25e−2"], 0.25),
            ])
            .unwrap();
        return (texts.map(str::to_owned), value);
    }
    let ([a, pasted_a], x) = expression(rng, depth - 1);
    let ([b, pasted_b], y) = expression(rng, depth / 2);
    match rng.u8(..6) {
        0 => (
            [format!("{a} + {b}"), format!("{pasted_a}+{pasted_b}")],
            x + y,
        ),
        1 => (
            [format!("{a} - ({b})"), format!("{pasted_a} − ({pasted_b})")],
            x - y,
        ),
        2 => (
            [
                format!("({a}) * ({b})"),
                format!(
                    "({pasted_a}){}({pasted_b})",
                    rng.choice(['×', '·']).unwrap()
                ),
            ],
            x * y,
        ),
        3 => (
            [
                format!("({a}) / (1 + ({b})^2)"),
                format!("({pasted_a}) / (1 + ({pasted_b})²)"),
            ],
            x / (1.0 + y * y),
        ),
        4 => (
            [format!("-cos({a})^2"), format!("−Cos({pasted_a})**2")],
            -x.cos().powi(2),
        ),
        _ => (
            [
                format!("sqrt(({a})^2 + 1)"),
                format!("(({pasted_a})**2\u{a0}+ 1)**0.5"),
            ],
            x.hypot(1.0),
        ),
    }
}

#[test]
fn expressions_have_their_value_however_they_are_spelt_and_damaged_ones_cause_no_panic() {
    let problem = Problem::weak_form("u * v").linear("x * v").field(
        "u",
        "v",
        &element("lagrange", Cell::Triangle, 2),
    );
    let solution = std::panic::AssertUnwindSafe(problem.solve(&unit(Cell::Triangle, 1)).unwrap());
    let words = "u n h r theta I dx ds dS grad curl div hessian jump avg if dot cross outer norm min [x,y] u[1] ^ , 0 -1 1e308 1e-320 999 1/3 and <";
    explore(1500, |rng| {
        let (texts, value) = expression(rng, 5);
        texts.iter().for_each(|text| {
            assert_near(
                &solution.evaluate(text, [0.3, 0.7, 0.0]).unwrap(),
                &[value],
                1e-9 * value.abs().max(1.0),
            )
        });
        let ([text, _], _) = expression(rng, 2);
        match solution.integrate(&String::from_utf8_lossy(&mutate(
            rng,
            text.as_bytes(),
            words,
        ))) {
            Ok(value) => assert!(value.is_finite()),
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    });
}

#[test]
fn damaged_specs_give_an_element_or_an_error_at_a_line() {
    let texts: Vec<String> = files("specs", ".toml")
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect();
    let words = "P Q H k d x X u t n K F 0 1 2 3 40 -1 1/2 grad curl div cross dot vector bubble tangents normal axis perp faces edges vertices facets cell \
                 identity covariant contravariant triangle interval hexahedron value moment at lattice(2) span() sum hessian";
    explore(2500, |rng| {
        let text = rng
            .choice(&texts)
            .unwrap()
            .lines()
            .filter(|line| !line.starts_with("title") && !line.starts_with("citation"))
            .collect::<Vec<_>>()
            .join("\n");
        let text = String::from_utf8_lossy(&mutate(rng, text.as_bytes(), words)).into_owned();
        let compile = |spec: Spec| {
            let cell = spec.cells[0];
            let degree = spec.degrees_on(cell).min;
            examine(&spec, cell, degree, || Ok(Vec::new()))?;
            ElementData::new(&spec, cell, degree)
        };
        if let Err(error) = Spec::parse(&Source::new("a.toml", &text)).and_then(compile) {
            assert!(error.to_string().contains("--> a.toml:"), "{error}");
        }
    });
}

#[test]
fn damaged_meshes_give_a_mesh_or_an_error_that_names_the_file() {
    let samples: Vec<Vec<u8>> = [
        files("tests/meshes", ".msh"),
        files("tests/meshes", ".vtu"),
        crate::formats::samples(),
    ]
    .concat()
    .iter()
    .map(|path| std::fs::read(path).unwrap())
    .collect();
    explore(9000, |rng| {
        let sample = rng.choice(&samples).unwrap();
        let bytes = mutate(
            rng,
            sample,
            "0 1 2 3 4 5 15 -1 1e300 nan 4294967296 18446744073709551615 Nodes Elements \u{7f}\u{7f}\u{7f}\u{7f} AAAA",
        );
        let joined = |file: MeshFile| {
            if file.has_periodic_sides() {
                file.periodic()
            } else {
                Ok(file)
            }
        };
        match MeshFile::parse("a.msh", &bytes)
            .and_then(joined)
            .and_then(|file| (file.warnings(), file.groups(), file.into_mesh()).2)
        {
            Ok(mesh) => assert!(mesh.volume() > 0.0 && mesh.volume().is_finite()),
            Err(error) => assert!(error.to_string().contains("a.msh"), "{error}"),
        }
    });
}
