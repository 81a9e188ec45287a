//! Fills the gaps of the C text with one element.

use super::syntax::{CellFields, array, braces, identifier, in_comment, output, statements};
use crate::{
    cell::{CellTopology, Entity},
    element::{Atoms, ElementData, Kernel, Subcells},
    exact::Monomial,
    ir::{Recurrence, Table},
    spec::Spec,
};

/// A header with the layout, the basis on any affine cell, and the cell matrices of an element of `spec`.
pub fn c_header(spec: &Spec, data: &ElementData) -> String {
    let prototypes = data.kernels.iter().map(|k| signature(k) + ";\n").collect();
    let matrices: Vec<String> = data.kernels.iter().map(|k| matrix(data, k)).collect();
    let gaps = [
        ("sizes", sizes(data)),
        ("layout", layout(data)),
        ("prototypes", prototypes),
        ("inner sizes", inner_sizes(data)),
        ("axes", axes(data)),
        ("atoms", atoms(data)),
        ("frame", frame(data)),
        ("piola", piola(data)),
        ("transformation", transformation(data)),
        ("matrices", matrices.join("\n")),
        ("symmetries", symmetries(data)),
    ];
    let text = [include_str!("interface.h"), include_str!("definitions.h")].join("\n");
    let name = format!("{}-{}-{}-", spec.name, data.degree, data.cell);
    let prefix = identifier(&name);
    let body = filled(&text, &gaps)
        .replace("prefix_", &prefix)
        .replace("PREFIX_", &prefix.to_uppercase());

    let heading = format!("{}({}) on {}", spec.name, data.degree, data.cell.plural());
    let lines = [&heading, &spec.title, &spec.citation].map(|line| in_comment(line));
    let lines: Vec<String> = lines.into_iter().filter(|line| !line.is_empty()).collect();
    format!("/* {}\n */\n\n{body}", lines.join("\n * "))
}

fn filled(text: &str, gaps: &[(&str, String)]) -> String {
    gaps.iter().fold(text.to_owned(), |text, (gap, filling)| {
        text.replace(&format!("/* @{gap} */\n"), filling)
    })
}

fn macros(values: &[(&str, usize)]) -> String {
    let line = |(name, value): &(&str, usize)| format!("#define PREFIX_{name} {value}\n");
    values.iter().map(line).collect()
}

fn dofs(data: &ElementData) -> usize {
    data.functionals.rows.len()
}

fn components(data: &ElementData) -> usize {
    data.shape.iter().product()
}

fn sizes(data: &ElementData) -> String {
    macros(&[
        ("DIMENSION", data.cell.dimension()),
        ("VERTICES", data.cell.vertex_count()),
        ("ENTITIES", data.cell.all_entities().count()),
        ("DOFS", dofs(data)),
        ("COMPONENTS", components(data)),
        ("DEGREE", data.polynomial_degree()),
        ("SUBCELLS", data.subcells.len()),
    ])
}

fn inner_sizes(data: &ElementData) -> String {
    let atoms = match &data.frame.atoms {
        Atoms::Monomials { list, .. } => list.len(),
        Atoms::Recurrence(recurrence) => recurrence.size(),
    };
    let rows = data.transformation.iter().flat_map(|m| &m.rows);
    let most_shared = data.cell.all_entities().map(|entity| shared(data, entity));
    macros(&[
        ("ATOMS", atoms),
        ("FRAME", data.frame.functions.len()),
        ("M_ENTRIES", rows.map(Vec::len).sum()),
        ("IS_SIMPLEX", data.cell.can_be_sorted().into()),
        ("MOST_SHARED", most_shared.fold(0, usize::max)),
        ("AXIS_PARALLEL", data.axis_parallel.into()),
    ])
}

/// The degrees of freedom of an entity that neighbours may see in another order.
fn shared(data: &ElementData, entity: Entity) -> usize {
    match (1..data.cell.dimension()).contains(&entity.dimension) {
        true => data.entity_dofs[data.cell.shape_of(entity)],
        false => 0,
    }
}

fn layout(data: &ElementData) -> String {
    let cell = data.cell;
    let point = |point: &[f64; 3]| braces(&point[..cell.dimension()]);
    let mut end = 0;
    let entities = cell.all_entities().map(|entity| {
        let vertices = cell.vertices_of(entity);
        let count = data.entity_dofs[cell.shape_of(entity)];
        let (dimension, first) = (entity.dimension, end);
        end += count;
        let vertices = format!("{}, {}", vertices.len(), braces(vertices));
        format!("{{{dimension}, {vertices}, {first}, {count}}}")
    });
    let subcells = data.subcells.iter().map(|subcell| {
        let vertices: Vec<String> = subcell.vertices().iter().map(point).collect();
        format!("{{{}}}", vertices.join(", "))
    });
    [
        array(
            "double prefix_vertices[PREFIX_VERTICES][PREFIX_DIMENSION]",
            cell.reference_vertices().iter().map(point),
        ),
        array("unisolve_entity prefix_entities[PREFIX_ENTITIES]", entities),
        array(
            "double prefix_subcells[PREFIX_SUBCELLS][PREFIX_VERTICES][PREFIX_DIMENSION]",
            subcells,
        ),
    ]
    .join("\n")
}

fn axes(data: &ElementData) -> String {
    let edges = (0..data.cell.dimension()).map(|axis| braces(&data.cell.axis_edge(axis)));
    array("int prefix_axes[PREFIX_DIMENSION][2]", edges)
}

fn atoms(data: &ElementData) -> String {
    match &data.frame.atoms {
        Atoms::Monomials { centres, list } => monomials(data, centres, list),
        Atoms::Recurrence(recurrence) => steps(recurrence),
    }
}

fn monomials(data: &ElementData, centres: &[[f64; 3]], list: &[(usize, Monomial)]) -> String {
    let monomial = |(subcell, monomial): &(usize, Monomial)| {
        format!("{{{subcell}, {}}}", braces(&monomial.exponents()))
    };
    let heights = Subcells::new(&data.subcells).affine_heights();
    let facets = |heights: &Vec<[f64; 4]>| {
        let each: Vec<String> = heights.iter().map(|height| braces(height)).collect();
        format!("{{{}}}", each.join(", "))
    };
    let tables = [
        macros(&[("FACETS", data.cell.facets().count())]),
        array(
            "double prefix_heights[PREFIX_SUBCELLS][PREFIX_FACETS][4]",
            heights.iter().map(facets),
        ),
        array(
            "double prefix_centres[PREFIX_SUBCELLS][3]",
            centres.iter().map(|centre| braces(centre)),
        ),
        array(
            "prefix_monomial prefix_monomials[PREFIX_ATOMS]",
            list.iter().map(monomial),
        ),
    ];
    filled(
        include_str!("monomials.h"),
        &[("tables", tables.join("\n"))],
    )
}

fn steps(recurrence: &Recurrence) -> String {
    let terms = recurrence.terms().map(|(node, factor, earlier)| {
        let slopes = braces(&factor.slopes);
        format!("{{{node}, {earlier}, {:?}, {slopes}}}", factor.constant)
    });
    let table = array("prefix_step prefix_steps[]", terms);
    filled(include_str!("recurrence.h"), &[("tables", table)])
}

/// A constant sparse matrix, from the row, column and value of each entry. C has no empty arrays, so a zero stands in.
fn sparse(name: &str, mut entries: Vec<(usize, usize, f64)>) -> String {
    entries.sort_by_key(|&(row, column, _)| (row, column));
    entries.extend(entries.is_empty().then_some((0, 0, 0.0)));
    let entry = |(row, column, value)| format!("{{{row}, {column}, {value:?}}}");
    array(
        &format!("unisolve_entry prefix_{name}[]"),
        entries.into_iter().map(entry),
    )
}

fn frame(data: &ElementData) -> String {
    let mut entries = Vec::new();
    for (number, function) in data.frame.functions.iter().enumerate() {
        let row = |component| number * components(data) + component;
        entries.extend(function.iter().map(|t| (row(t.component), t.atom, t.value)));
    }
    sparse("frame", entries)
}

fn piola(data: &ElementData) -> String {
    let size = components(data);
    let map = data
        .mapping
        .push_forward(&CellFields(data.cell.dimension()), size);
    let statement = |at: usize| {
        let (row, column) = (at / size, at % size);
        let unmapped = || format!("{:?}", f64::from(row == column));
        let entry = (map.as_ref()).map_or_else(unmapped, |map| map[(row, column)].clone());
        format!("    piola[{row}][{column}] = {entry};\n")
    };
    (0..size * size).map(statement).collect()
}

fn transformation(data: &ElementData) -> String {
    let Some(m) = &data.transformation else {
        return String::new();
    };
    let program = &data.programs[m.program];
    let mut stores = String::new();
    for (at, (_, entry)) in m.rows.iter().flatten().enumerate() {
        let value = entry.map_or("1.0".to_owned(), |number| output(program, number));
        stores += &format!("    m[{at}] = {value};\n");
    }
    let ends = m.rows.iter().scan(0, |end, row| {
        *end += row.len();
        Some(*end)
    });
    let starts = [0].into_iter().chain(ends).map(|start| start.to_string());
    let columns = m.rows.iter().flatten().map(|(j, _)| j.to_string());
    let tables = [
        array("int prefix_m_starts[PREFIX_DOFS + 1]", starts),
        array("int prefix_m_columns[PREFIX_M_ENTRIES]", columns),
    ];
    let gaps = [
        ("tables", tables.join("\n")),
        ("program", statements(program) + &stores),
    ];
    filled(include_str!("transformation.h"), &gaps)
}

fn stem(kernel: &Kernel) -> String {
    kernel.operator.name().replace('-', "_")
}

fn signature(kernel: &Kernel) -> String {
    let stem = stem(kernel);
    format!("UNISOLVE_FUNCTION int prefix_{stem}_matrix(const double *corners, double *matrix)")
}

/// Where each entry of an upper triangle, row by row, is in the whole matrix.
fn upper(size: usize) -> Vec<usize> {
    let row = |i| (i..size).map(move |j| i * size + j);
    (0..size).flat_map(row).collect()
}

fn matrix(data: &ElementData, kernel: &Kernel) -> String {
    let stem = stem(kernel);
    let program = &data.programs[kernel.program];
    // The program gives the upper triangle itself, or else the weights for the table.
    let (places, table, steps) = match &kernel.table {
        None => (
            upper(dofs(data)),
            String::new(),
            format!(
                "    prefix_{stem}_program(cell.inputs, matrix);\n    prefix_mirror(matrix, PREFIX_DOFS);\n"
            ),
        ),
        Some(table) => (
            (0..table.columns).collect(),
            integrals(data, &stem, table) + "\n",
            format!(
                "    double weights[{}];\n    prefix_{stem}_program(cell.inputs, weights);\n    \
                 prefix_contract(&cell, prefix_{stem}_table, UNISOLVE_LENGTH(prefix_{stem}_table), weights, matrix);\n",
                table.columns.max(1)
            ),
        ),
    };
    let mut body = statements(program);
    for (number, place) in places.iter().enumerate() {
        body += &format!("    out[{place}] = {};\n", output(program, number));
    }
    if places.is_empty() {
        body += "    out[0] = 0.0;\n";
    }
    let gaps = [
        ("table", table),
        ("program", body),
        ("signature", signature(kernel) + "\n"),
        ("steps", steps),
    ];
    filled(&include_str!("matrix.h").replace("OPERATOR", &stem), &gaps)
}

/// The Aₐ: a row for each entry of the frame's matrix, and a column for each weight.
fn integrals(data: &ElementData, stem: &str, table: &Table) -> String {
    let places = upper(data.frame.functions.len());
    let placed = |(row, column, value): (usize, usize, f64)| (places[row], column, value);
    sparse(
        &format!("{stem}_table"),
        table.entries().map(placed).collect(),
    )
}

fn symmetries(data: &ElementData) -> String {
    let cell = data.cell;
    let entities = cell.distinct_entities().into_iter();
    let turning = entities.filter(|&entity| !cell.can_be_sorted() && shared(data, entity) > 0);
    let mut orders = Vec::new();
    let mut inverses: Vec<f64> = Vec::new();
    for shape in turning.map(|entity| cell.shape_of(entity)) {
        for (order, [_, inverse]) in shape.symmetries().iter().zip(&data.symmetries[shape]) {
            orders.push(braces(&[order.len(), order[0], order[1], inverses.len()]));
            inverses.extend(inverse);
        }
    }
    if orders.is_empty() {
        return String::new();
    }
    let tables = [
        array("prefix_symmetry prefix_symmetries[]", orders),
        array(
            "double prefix_inverses[]",
            inverses.iter().map(|entry| format!("{entry:?}")),
        ),
    ];
    filled(
        include_str!("symmetries.h"),
        &[("tables", tables.join("\n"))],
    )
}
