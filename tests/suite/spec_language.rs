//! Specs that are not in the catalogue: splits, subspaces, matrix values and the Poincaré operator.

use crate::common::*;
use unisolve::{
    Cell,
    Cell::*,
    Family, Function, Result, Space,
    inspect::{Report, Smoothness},
};

fn spec(cell: Cell, keys: &str, tables: &str) -> Result<Family> {
    let mapping = if keys.contains("mapping") {
        ""
    } else {
        "mapping = 'identity'"
    };
    family(&format!(
        "name = 'own'\ncells = '{cell}'\ndegree = 1\n{mapping}\n{keys}\n{tables}"
    ))
}

fn check(cell: Cell, keys: &str, tables: &str) -> Result<Report> {
    spec(cell, keys, tables)?.check(cell, 1)
}

/// The dimension of a space, as the checker finds it when there is one functional.
fn dimension(cell: Cell, keys: &str) -> usize {
    check(cell, keys, "[[dofs]]\non = 'cell'\nmoment = 'u'")
        .unwrap()
        .dimension()
}

fn smoothness(report: &Report, trace: &str) -> Smoothness {
    report
        .continuity
        .iter()
        .find(|found| found.trace == trace)
        .unwrap()
        .smoothness
}

/// The dimensions are those in Lai and Schumaker, Spline Functions on Triangulations.
#[test]
fn spline_spaces_have_their_known_dimensions() {
    let known = [
        (Triangle, "alfeld", 3, 12),
        (Triangle, "powell-sabin", 2, 9),
        (Triangle, "powell-sabin-12", 2, 12),
        (Tetrahedron, "worsey-farin", 3, 28),
        (Tetrahedron, "alfeld", 5, 68),
        (Quadrilateral, "uniform", 2, 8),
    ];
    for (cell, split, degree, expected) in known {
        let keys = format!(
            "split = '{split}'\nspace = 'subspace(piecewise(P({degree})), continuous(u), continuous(grad(u)))'"
        );
        assert_eq!(dimension(cell, &keys), expected, "{split}");
    }
}

const HERMITE: &str = "[[dofs]]\non = 'vertices'\nvalue = 'derivatives(u, 0, 1)'\n";

/// With barycentres, the lines between neighbours' centres miss the midpoints of their edges.
#[test]
fn the_split_into_six_is_found_to_lack_continuous_gradients() {
    let report = check(
        Triangle,
        "split = 'powell-sabin'\nspace = 'subspace(piecewise(P(2)), continuous(u, order = 1))'",
        HERMITE,
    )
    .unwrap();
    assert_eq!(
        [
            smoothness(&report, "value"),
            smoothness(&report, "gradient")
        ],
        [Smoothness::Full, Smoothness::None]
    );
}

#[test]
fn continuity_as_a_constraint_gives_the_same_element() {
    let tables = format!(
        "{HERMITE}[[dofs]]\non = 'edges'\nvalue = 'dot(grad(u), n)'\n[[constraints]]\non = 'inner facets'\nmoment = 'span(u, dot(grad(u), n))'\nagainst = 'P(3)'"
    );
    let own = spec(
        Triangle,
        "split = 'alfeld'\nspace = 'piecewise(P(3))'",
        &tables,
    )
    .unwrap();
    assert!(own.check(Triangle, 1).unwrap().passed());
    let mesh = irregular(Triangle, 2, 1);
    let [ours, theirs] = [
        own.element(Triangle, 1).unwrap(),
        element("hct", Triangle, 3),
    ]
    .map(|element| {
        Function::interpolate(&Space::new(&mesh, &element).unwrap(), "exp(x - y^2)").unwrap()
    });
    assert!(
        unisolve::Forms::on(ours.space().mesh())
            .set("a", &ours)
            .set("b", &theirs)
            .number("(a - b)^2")
            .unwrap()
            < 1e-26
    );
}

/// Each condition vanishes identically only if the homotopy formula d 𝔭 + 𝔭 d = 1 holds.
#[test]
fn the_poincare_operator_inverts_grad_curl_and_div() {
    let inverts = |cell, given: &str, degree: usize, derivative: &str| {
        let each = |operator: &str| {
            dimension(
                cell,
                &format!(
                    "split = 'alfeld'\nspace = 'span({given}, {derivative}({operator}({given}, {degree})))'"
                ),
            )
        };
        assert_eq!([each("poincare"), each("koszul")], [1, 2], "{given}");
    };
    inverts(Triangle, "grad(X[0]^3 + X[1] + hat(K)^2)", 1, "grad");
    inverts(Triangle, "X[0]^2 + hat(K)", 2, "curl");
    inverts(
        Tetrahedron,
        "curl(hat(K)^2 * X[0] * grad(X[1]) + X[2] * grad(X[0]))",
        2,
        "curl",
    );
    inverts(Tetrahedron, "X[0] * X[1] + 1", 3, "div");
}

/// Arnold and Winther's reduced element, whose space no Piola map preserves.
#[test]
fn a_stress_whose_divergence_is_a_rigid_motion_needs_constraints() {
    let dofs = "[[dofs]]\non = 'vertices'\nvalue = 'u'\n[[dofs]]\non = 'edges'\nmoment = 'dot(u, n)'\nagainst = 'vector(P(1))'\n";
    let keys = |space: &str| {
        format!(
            "mapping = 'double-contravariant'\ncontinuity = {{ n = 'full' }}\nspace = 'subspace(sym(matrix(P(3))), div(u) in {space})'"
        )
    };
    assert_refused(
        check(Triangle, &keys("vector(P(0)) + perp(x)"), dofs),
        "no mapping carries this subspace",
    );
    let constraint = "[[constraints]]\non = 'cell'\nmoment = 'sym(grad(div(u)))'";
    let report = check(
        Triangle,
        &keys("vector(P(1))"),
        &format!("{dofs}{constraint}"),
    )
    .unwrap();
    assert!(
        report.passed() && report.dofs == 21 && report.degrees.unwrap().space == 1,
        "{report}"
    );
}

#[test]
fn a_mapping_does_not_change_a_tensor_or_a_density() {
    let mesh = irregular(Triangle, 2, 1);
    let cases = [
        (
            "regge",
            "double-covariant",
            [
                "identity",
                "double-contravariant",
                "covariant-contravariant",
            ],
            "[[exp(x), y^3], [y^3, sin(x * y)]]",
        ),
        ("lagrange", "identity", ["l2"; 3], "exp(x - y^2)"),
    ];
    for (name, own, others, field) in cases {
        let interpolant = |family: Family| {
            Function::interpolate(
                &Space::new(&mesh, &family.element(Triangle, 1).unwrap()).unwrap(),
                field,
            )
            .unwrap()
        };
        let expected = interpolant(Family::named(name).unwrap());
        for other in others {
            let found = interpolant(edited(
                name,
                &[(&format!("\"{own}\""), &format!("\"{other}\""))],
            ));
            let forms = unisolve::Forms::on(found.space().mesh())
                .set("a", &expected)
                .set("b", &found);
            assert!(
                forms.number("norm2(a - b) + norm2(grad(a - b))").unwrap() < 1e-24,
                "{name} {other}"
            );
        }
    }
}

#[test]
fn the_elasticity_complex_is_checked() {
    let verdicts = |family: Family| {
        let report = family.check(Triangle, 3).unwrap();
        let failed = report.verdicts.iter().filter(|verdict| !verdict.passed);
        (
            report.complex.join(" "),
            failed
                .map(|verdict| verdict.finding.clone())
                .collect::<Vec<_>>()
                .join("; "),
        )
    };
    let (complex, failures) = verdicts(Family::named("arnold-winther").unwrap());
    assert_eq!(
        [complex, failures],
        ["argyris(5) arnold-winther(3) vector(discontinuous(1))", ""]
    );
    assert!(
        verdicts(edited("arnold-winther", &[("argyris(k + 2)", "bell")]))
            .1
            .contains("not exact at arnold-winther(3)")
    );
    assert!(
        verdicts(edited(
            "arnold-winther",
            &[("argyris(k + 2)", "lagrange(5)")]
        ))
        .1
        .contains("airy lagrange(5) lacks the continuity of")
    );
    assert_eq!(
        verdicts(edited("arnold-winther", &[("commuting = false", "")])).1,
        "interpolation does not commute with airy"
    );
    let strain = edited(
        "regge",
        &[(
            "[define]",
            "complex = { previous = 'vector(lagrange(k + 1))' }\n[define]",
        )],
    )
    .check(Tetrahedron, 1)
    .unwrap();
    assert!(
        strain.passed() && strain.to_string().contains("commutes with sym grad"),
        "{strain}"
    );
}

#[test]
fn a_false_claim_about_a_matrix_fails() {
    let report = edited("hellan-herrmann-johnson", &[("nn = ", "tt = ")])
        .check(Triangle, 1)
        .unwrap();
    assert!(
        report
            .to_string()
            .contains("tt: discontinuous, but declared continuous")
            && !report.passed()
    );
}

#[test]
fn faults_are_shown_at_their_place() {
    let mean = "[[dofs]]\non = 'cell'\nmoment = 'u'";
    let cases = [
        (
            Quadrilateral,
            "split = 'alfeld'\nspace = 'P(0)'",
            mean,
            "this split does not fit quadrilaterals",
            "split = 'alfeld'",
        ),
        (
            Triangle,
            "split = 'worsey-farin'\nspace = 'P(0)'",
            mean,
            "it splits tetrahedra",
            "worsey-farin",
        ),
        (
            Tetrahedron,
            "split = ['powell-sabin', 'alfeld']\nspace = 'P(0)'",
            mean,
            "limit of 64",
            "powell-sabin",
        ),
        (
            Triangle,
            "space = 'piecewise(P(0))'",
            mean,
            "needs a cell that is split",
            "piecewise",
        ),
        (
            Triangle,
            "split = 'uniform'\nspace = 'poincare(piecewise(P(0)), 2)'",
            mean,
            "every subcell must touch it",
            "poincare",
        ),
        (
            Triangle,
            "split = 'uniform'\nspace = 'hat(K)'",
            mean,
            "a vertex of the split",
            "hat(K)",
        ),
        (
            Triangle,
            "space = 'koszul(P(0), 1)'",
            mean,
            "a scalar is no 1-form in 2D",
            "koszul",
        ),
        (
            Triangle,
            "space = 'subspace(P(1), u > 0)'",
            mean,
            "expected a condition on `u`",
            "u > 0",
        ),
        (
            Triangle,
            "space = 'subspace(P(1), grad(u) in P(0))'",
            mean,
            "cannot compare a vector of 2 and a scalar",
            "grad(u)",
        ),
        (
            Triangle,
            "mapping = 'double-covariant'\nspace = 'vector(P(0))'",
            mean,
            "needs 2×2 matrices",
            "vector(P(0))",
        ),
        (
            Triangle,
            "space = 'matrix(P(0))'",
            "[[dofs]]\non = 'edges'\nmoment = 'dot(u, n)'\nagainst = 'P(0)'",
            "the moment is a vector of 2, but each member of this is a scalar",
            "against",
        ),
        (
            Triangle,
            "space = 'matrix(P(0))'",
            "[[dofs]]\non = 'edges'\nmoment = 'inner(u, n)'",
            "inner product of a 2×2 matrix and a vector of 2",
            "inner(u, n)",
        ),
        (
            Triangle,
            "space = 'P(0)'",
            "[[dofs]]\non = 'inner-facets'\nmoment = 'u'",
            "only [[constraints]]",
            "inner-facets",
        ),
        (
            Triangle,
            "space = 'P(0)'",
            "[[dofs]]\non = 'cell'\nvalue = 'u'\nat = 'gauss(1)'",
            "not on triangles",
            "gauss(1)",
        ),
        (
            Triangle,
            "space = 'N(1, 2)'\ndefine = { 'N(m)' = 'P(m)' }",
            mean,
            "`N` is called like N(m)",
            "N(1, 2)",
        ),
    ];
    for (cell, keys, tables, cause, line) in cases {
        let message = check(cell, keys, tables).unwrap_err().to_string();
        assert!(
            message.contains(cause) && message.contains(line) && message.contains(".toml:"),
            "{message}"
        );
    }
}
