//! Every spec in `specs/`, on each of its cells and at each compiled degree.

use crate::common::{files, irregular, rebuilt, unit};
use rayon::prelude::*;
use std::collections::BTreeSet;
use unisolve::{Cell, Element, Family, Function, Mesh, Space};
use unisolve_compiler::{
    element::{Definition, Frame, Instance, Shape, sample_jacobian},
    exact::{Matrix, Q},
};
use unisolve_elements::prelude::*;

/// Each file's family, from the catalogue.
fn families() -> Vec<Family> {
    let family = |path: &std::path::PathBuf| {
        Family::named(&path.file_stem().unwrap().to_string_lossy()).unwrap()
    };
    files("specs", ".toml").iter().map(family).collect()
}

/// An irregular mesh that an element accepts.
pub fn mesh_for(element: &Element, n: usize) -> Mesh {
    match element.data().axis_parallel {
        true => rebuilt(
            &unit(element.cell(), n),
            1,
            |_| true,
            |[x, y, z]| [x + 0.2 * x * (1.0 - x), 0.9 * y, z],
        ),
        false => irregular(element.cell(), n, 1),
    }
}

/// Each family of the default build at its compiled degrees, and each other at its lowest.
pub fn for_each_element(test: impl Fn(&Family, Cell, usize) + Sync) {
    let is_taken = |family: &Family, cell, degree| {
        !family.compiled_degrees().is_empty() || degree == *family.degrees_on(cell).start()
    };
    for_each(
        |family| {
            family
                .spec()
                .compiled()
                .filter(|&(cell, degree)| is_taken(family, cell, degree))
                .collect()
        },
        test,
    );
}

fn for_each(
    chosen: impl Fn(&Family) -> Vec<(Cell, usize)>,
    test: impl Fn(&Family, Cell, usize) + Sync,
) {
    let all = families().into_iter().flat_map(|family| {
        chosen(&family)
            .into_iter()
            .map(move |(cell, degree)| (family.clone(), cell, degree))
    });
    all.collect::<Vec<_>>()
        .par_iter()
        .for_each(|(family, cell, degree)| test(family, *cell, *degree));
}

#[test]
fn every_family_cites_its_source_and_only_those_of_the_default_features_are_compiled() {
    assert_eq!(families().len(), Family::catalogue().len());
    for family in families() {
        let spec = family.spec();
        let is_default = !matches!(
            spec.feature.as_deref(),
            Some("extra" | "macro" | "stokes" | "tensor")
        );
        assert!(
            family.compiled_degrees().contains(&family.lowest_degree()) == is_default
                && !spec.citation.is_empty()
                && !spec.title.is_empty(),
            "{family:?}"
        );
    }
}

#[test]
fn every_family_passes_the_checker_at_its_two_lowest_degrees() {
    assert!(families().len() >= 60);
    let chosen = |family: &Family| {
        let lowest = |&cell: &Cell| {
            family
                .degrees_on(cell)
                .take(2)
                .map(move |degree| (cell, degree))
        };
        let all: BTreeSet<_> = family
            .cells()
            .iter()
            .flat_map(lowest)
            .chain(family.spec().compiled())
            .collect();
        Vec::from_iter(all)
    };
    for_each(chosen, |family, cell, degree| {
        let report = family.check(cell, degree).unwrap();
        assert!(report.passed(), "{report}");
    });
}

#[test]
fn every_exact_basis_is_as_recorded() {
    families()
        .iter()
        .filter(|family| {
            !family.compiled_degrees().is_empty()
                || ["hsieh-clough-tocher", "nonconforming-arnold-winther"].contains(&family.name())
        })
        .for_each(|family| unisolve::assert_basis_snapshots!(family));
}

/// The kernels may use other functionals than those written, but only ones with the same span on each entity.
#[test]
fn the_mapped_basis_is_the_one_built_directly_on_random_cells_of_both_orientations() {
    for_each_element(|family, cell, degree| {
        let spec = family.spec();
        let d = cell.dimension();
        let definition = Definition::symbolic(spec, cell, degree).unwrap();
        // Exact arithmetic on a random cell takes a minute for the largest.
        if definition.size() > 150 {
            return;
        }
        let frame = Frame::new(&definition);
        let mut rng = fastrand::Rng::with_seed(degree as u64);
        let random = sample_jacobian(cell, &mut rng);
        let mirrored = Matrix::from_fn(d, d, |i, j| {
            &random[(i, j)] * Q::from(if j == 0 { -2 } else { 1 })
        });
        for jacobian in [Matrix::identity(d), random, mirrored] {
            let mapped = frame.basis_on(&jacobian);
            let size = frame.definition.size();
            assert!(
                Instance::new(&definition, jacobian.clone()).dofs_of(&mapped)
                    == Matrix::identity(size),
                "{family:?} {cell} {degree}"
            );

            let written = Definition::on_cell(spec, cell, degree, &jacobian).unwrap();
            let direct = Instance::new(&written, jacobian);
            let basis = direct.basis().unwrap();
            let recombination = direct.dofs_of(&mapped);
            assert!(
                direct.dofs_of(&basis) == Matrix::identity(size),
                "{family:?} {cell} {degree}"
            );
            let stays_put = |i: usize| {
                (0..size).all(|j| {
                    recombination[(i, j)].is_zero() || written.origin(i) == written.origin(j)
                })
            };
            let modes =
                |functions: &[Shape<Q>]| functions.iter().map(Shape::modes).collect::<Vec<_>>();
            assert!(
                (0..size).all(stays_put) && recombination.combine(&modes(&basis)) == modes(&mapped),
                "{family:?} {cell} {degree}"
            );
        }
    });
}

#[test]
fn interpolation_converges_at_the_rate_that_the_checker_predicts() {
    for_each_element(|family, cell, degree| {
        let element = family.element(cell, degree).unwrap();
        let d = cell.dimension();
        // A steeper function keeps the error of a high degree above rounding.
        let steepness = if degree > 7 { 3 } else { 1 };
        let component = |c: usize| {
            format!(
                "exp({steepness} * ({}))",
                ["x", "y", "z"][..d]
                    .iter()
                    .enumerate()
                    .map(|(i, x)| format!("{x} * {}", [0.9, -0.7, 0.8][(i + c) % 3]))
                    .collect::<Vec<_>>()
                    .join(" + ")
            )
        };
        let row = |first: usize| {
            format!(
                "[{}]",
                (first..first + d)
                    .map(component)
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        };
        let mesh = mesh_for(&element, 2);
        let exact = match element.value_shape() {
            [] => component(0),
            [_] => row(0),
            _ => {
                // A matrix of the element's kind: symmetric or traceless if a function of the space is.
                let space = Space::new(&mesh, &element).unwrap();
                let any = Function::new(
                    &space,
                    (0..space.dofs()).map(|dof| (dof as f64).sin()).collect(),
                )
                .unwrap();
                let keeps = |operator: &&str| {
                    any.integrate(&format!("norm2(u - {operator}(u))")).unwrap()
                        < 1e-20 * any.integrate("norm2(u)").unwrap()
                };
                let rows: Vec<String> = (0..d).map(|i| format!("{} * {}", i + 1, row(i))).collect();
                format!(
                    "{}([{}])",
                    ["sym", "dev"].into_iter().find(keeps).unwrap_or(""),
                    rows.join(", ")
                )
            }
        };
        let [coarse, fine] = [0, 1].map(|levels| {
            let space = Space::new(&mesh.refine_uniformly(levels).unwrap(), &element).unwrap();
            Function::interpolate(&space, exact.as_str())
                .unwrap()
                .integrate(&format!("norm2(u - {exact})"))
                .unwrap()
                .sqrt()
        });
        let rate = (coarse / fine).log2();
        let predicted = family.check(cell, degree).unwrap().degrees.unwrap().space + 1;
        assert!(
            (rate - f64::from(predicted)).abs() < 0.45,
            "{element:?} has the rate {rate}, not {predicted}"
        );
    });
}

#[test]
fn the_families_of_the_papers_have_their_published_sizes_and_exact_complexes() {
    let published: [(&str, Cell, &[usize]); 9] = [
        ("huang", Cell::Tetrahedron, &[14, 20]),
        ("zhang-zhang", Cell::Tetrahedron, &[28, 69, 132]),
        ("guzman-neilan", Cell::Tetrahedron, &[20, 54, 108]),
        ("serendipity", Cell::Hexahedron, &[8, 20, 32, 50]),
        ("gradcurl-box", Cell::Hexahedron, &[48, 102, 183]),
        ("brinkman-box", Cell::Hexahedron, &[30, 75, 144]),
        ("trimmed-serendipity-curl", Cell::Hexahedron, &[36]),
        ("arnold-awanou", Cell::Hexahedron, &[18]),
        ("gradcurl-triangle", Cell::Triangle, &[30, 42, 56]),
    ];
    for (name, cell, sizes) in published {
        let family = Family::named(name).unwrap();
        let dofs = |degree| {
            Definition::symbolic(family.spec(), cell, degree)
                .unwrap()
                .size()
        };
        assert_eq!(
            (family.lowest_degree()..)
                .take(sizes.len())
                .map(dofs)
                .collect::<Vec<_>>(),
            sizes,
            "{name}"
        );
        let report = family.check(cell, family.lowest_degree()).unwrap();
        let exact = report
            .verdicts
            .iter()
            .filter(|verdict| verdict.check == "exactness" && verdict.passed)
            .count();
        assert_eq!(
            (report.complex.len(), exact),
            match name {
                "serendipity" => (0, 0),
                "gradcurl-triangle" => (2, 3),
                _ => (4, 3),
            },
            "{name}"
        );
    }
    let alias = Family::named("Zheng_Hu_Xu").unwrap();
    assert_eq!(
        alias
            .element(Cell::Tetrahedron, alias.lowest_degree())
            .unwrap()
            .dofs(),
        20
    );
    assert!(alias.element(Cell::Tetrahedron, 0).is_err());
}
