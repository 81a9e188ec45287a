//! Writes an expression in what a batch supplies: reference jets, and the maps of the cells of a patch.

use super::patch::Patch;
use crate::{
    expr::{Chart, Graph, Leaf, Scalar, Side, SymbolJet},
    forms::Scope,
    mesh::reference_normal,
};
use unisolve_compiler::Jet;
use unisolve_elements::prelude::*;

impl Patch {
    /// The map of the cells on one side.
    pub(super) fn chart<'a>(&self, graph: &'a Graph, side: Side) -> Chart<'a> {
        Chart {
            graph,
            side,
            is_affine: self.geometry(side).is_none(),
        }
    }

    /// A Cartesian jet of a finite element function, in terms of its jets on the reference cell.
    pub(super) fn pushed_forward(&self, scope: &Scope, of: SymbolJet) -> Scalar {
        let space = scope.leaves.symbols.get(of.symbol).space;
        let chart = self.chart(&scope.graph, of.side);
        let component = |component| {
            chart.push_forward(
                space.element().data().mapping,
                SymbolJet {
                    jet: Jet {
                        component,
                        ..of.jet
                    },
                    ..of
                },
            )
        };
        // Piola maps turn with the cell, but Cartesian components must be turned.
        match self
            .rotation
            .filter(|_| of.side == Side::Second && space.element().is_vector_of_copies())
        {
            None => component(of.jet.component),
            Some(rotation) => scope.graph.add(
                (0..scope.graph.dimension)
                    .map(|k| component(k).scaled(rotation[(of.jet.component, k)])),
            ),
        }
    }

    /// An expression with that done to each of its jets, and with the offsets at their value of zero. Where the normal
    /// and the density vary, they are written in the map too.
    pub(super) fn to_reference(&self, scope: &Scope, of: Scalar) -> Scalar {
        let chart = self.chart(&scope.graph, Side::First);
        let facet = || {
            chart.facet(reference_normal(
                self.mesh.blocks()[self.sides[0].block].shape,
                self.entity,
            ))
        };
        scope.graph.substitute(of, |leaf| match leaf {
            Leaf::Jet(jet) => Some(self.pushed_forward(scope, jet)),
            Leaf::Offset(_) => Some(Scalar::ZERO),
            _ if chart.is_affine => None,
            Leaf::Density if self.is_facets() => Some(facet().1),
            Leaf::Density => Some(chart.density()),
            Leaf::Normal(_) if self.is_flattened => None,
            Leaf::Normal(axis) if self.is_facets() => Some(facet().0.entries[axis]),
            Leaf::Normal(axis) => Some(chart.normal().entries[axis]),
            _ => None,
        })
    }
}
