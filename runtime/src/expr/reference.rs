//! Between Cartesian quantities and those of the reference cell.
//!
//! A function is u = P(J) û for the Piola map P of its element, and the chain rule gives its derivatives.

use super::{
    graph::{Leaf, Scalar, SymbolJet},
    jacobian::Chart,
};
use unisolve_compiler::{Jacobian, Jet, Mapping};

impl Chart<'_> {
    /// A reference derivative of a reference component of the function with the given Cartesian components.
    pub fn pull_back(&self, mapping: Mapping, components: &[Scalar], jet: Jet) -> Scalar {
        let graph = self.graph;
        if let Some((a, derivative)) = jet.derivative.split() {
            // ∂/∂Xₐ = Σᵢ ∂xᵢ/∂Xₐ ∂/∂xᵢ.
            let lower = self.pull_back(mapping, components, Jet { derivative, ..jet });
            return graph.add(
                (0..graph.dimension)
                    .map(|i| graph.multiply(self.entry(i, a), graph.along(lower, i))),
            );
        }
        match mapping.pull_back(self, components.len()) {
            None => components[jet.component],
            Some(matrix) => graph.dot(
                matrix.row(jet.component).iter().copied(),
                components.iter().copied(),
            ),
        }
    }

    /// A Cartesian jet of a function with the given mapping, in terms of its reference jets.
    pub fn push_forward(&self, mapping: Mapping, of: SymbolJet) -> Scalar {
        let graph = self.graph;
        if let Some((axis, derivative)) = of.jet.derivative.split() {
            let lower = self.push_forward(
                mapping,
                SymbolJet {
                    jet: Jet {
                        derivative,
                        ..of.jet
                    },
                    ..of
                },
            );
            return self.along(lower, axis);
        }
        let reference = |component| {
            graph.leaf(Leaf::ReferenceJet(SymbolJet {
                jet: Jet {
                    component,
                    ..of.jet
                },
                ..of
            }))
        };
        match mapping.push_forward(self, of.jet.component + 1) {
            None => reference(of.jet.component),
            Some(matrix) => graph.dot(
                matrix.row(of.jet.component).iter().copied(),
                (0..matrix.columns()).map(reference),
            ),
        }
    }
}
