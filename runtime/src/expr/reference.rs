//! Between Cartesian quantities and those of the reference cell.
//!
//! A function is u = P(J) û for the Piola map P of its element, and the chain rule gives its derivatives.

use super::{
    graph::{Graph, Leaf, Scalar, Side, SymbolJet},
    jacobian::Symbolic,
};
use unisolve_compiler::{Jet, Mapping, exact::Monomial};

impl Graph {
    /// A reference derivative of a reference component of the function with the given Cartesian components.
    pub fn pull_back(&self, mapping: Mapping, components: &[Scalar], jet: Jet) -> Scalar {
        let side = Side::Only;
        if let Some((a, derivative)) = jet.derivative.split() {
            // ∂/∂Xₐ = Σᵢ ∂xᵢ/∂Xₐ ∂/∂xᵢ.
            let lower = self.pull_back(mapping, components, Jet { derivative, ..jet });
            let term = |i| self.multiply(self.jacobian(side, i, a), self.along(lower, i));
            return self.add((0..self.dimension).map(term));
        }
        match mapping.pull_back(&Symbolic { graph: self, side }) {
            None => components[jet.component],
            Some(matrix) => self.dot(
                matrix.row(jet.component).iter().copied(),
                components.iter().copied(),
            ),
        }
    }

    /// A Cartesian jet of a function with the given mapping, in terms of its reference jets.
    pub fn push_forward(&self, mapping: Mapping, of: SymbolJet) -> Scalar {
        let reference = |component| {
            let jet = Jet {
                derivative: Monomial::ONE,
                component,
            };
            self.leaf(Leaf::ReferenceJet(SymbolJet { jet, ..of }))
        };
        let side = of.side;
        let value = match mapping.push_forward(&Symbolic { graph: self, side }) {
            None => reference(of.jet.component),
            Some(matrix) => self.dot(
                matrix.row(of.jet.component).iter().copied(),
                (0..self.dimension).map(reference),
            ),
        };
        self.partial(value, of.jet.derivative)
    }
}
