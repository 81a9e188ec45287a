//! Vectors with one copy of a scalar element in each component.

use super::kernels::{Batched, Kernels};
use std::sync::Arc;
use unisolve_compiler::{
    Differentiate, Jet, Trace,
    element::{Coefficient, ElementData, Expansion, Probe, VaryingMatrix},
    tensor::Unary,
};

/// The copies of each item, side by side.
fn copies<T, U>(items: &[T], d: usize, copy: impl Fn(&T, usize) -> U) -> Vec<U> {
    items
        .iter()
        .flat_map(|item| (0..d).map(move |component| (item, component)))
        .map(|(item, c)| copy(item, c))
        .collect()
}

impl Kernels {
    /// The kernels with this scalar element in each of `d` components. The copies of a function are adjacent.
    pub(crate) fn vector(self: &Arc<Self>, d: usize) -> Arc<Self> {
        let scalar = self.data();
        let matrix = |matrix: &VaryingMatrix| VaryingMatrix {
            program: matrix.program,
            rows: copies(&matrix.rows, d, |row, c| {
                row.iter()
                    .map(|&(column, entry)| (column * d + c, entry))
                    .collect()
            }),
        };
        let dense = |entries: &Vec<f64>| {
            let n = entries.len().isqrt();
            let entry = |i: usize, j: usize| {
                if i % d == j % d {
                    entries[i / d * n + j / d]
                } else {
                    0.0
                }
            };
            (0..entries.len() * d * d)
                .map(|at| entry(at / (n * d), at % (n * d)))
                .collect()
        };
        let inherited = |trace| match trace {
            Trace::Gradient | Trace::Curl | Trace::Divergence => self.smoothness(Trace::Gradient),
            _ => self.smoothness(Trace::Value),
        };
        let data = ElementData {
            shape: vec![d],
            entity_dofs: scalar.entity_dofs.map(|count| count * d),
            continuity: Trace::all_of(&[3], 3)
                .into_iter()
                .map(|trace| (trace, inherited(trace)))
                .collect(),
            frame: Expansion {
                atoms: scalar.frame.atoms.clone(),
                functions: copies(&scalar.frame.functions, d, |f, component| {
                    f.iter()
                        .map(|&term| Coefficient { component, ..term })
                        .collect()
                }),
            },
            tabulation: [None; 2],
            transformation: scalar.transformation.as_ref().map(matrix),
            // Cell matrices come from the scalar element.
            factors: None,
            pieces: copies(&scalar.pieces, d, |piece, component| {
                let copy = |probe: Probe| Probe {
                    jet: Jet {
                        component,
                        ..probe.jet
                    },
                    ..probe
                };
                piece.iter().map(|&(probe, c)| (copy(probe), c)).collect()
            }),
            functionals: matrix(&scalar.functionals),
            symmetries: scalar
                .symmetries
                .map(|all| all.iter().map(|pair| pair.each_ref().map(dense)).collect()),
            // The curl of a scalar in the plane is not that of a vector.
            kernels: scalar
                .kernels
                .iter()
                .filter(|kernel| !kernel.operator.steps().contains(&Unary::Curl))
                .cloned()
                .collect(),
            ..scalar.clone()
        };
        Self::new(data, self.code, Some(self.clone()))
    }
}
