//! Vectors that depend on the cell's shape, as Σ g(J) · piece with rational pieces.

use crate::{
    exact::{Combination, Field, Q, basis_among},
    ir::{Graph, NodeId, Point, Scalar},
};
use std::{collections::BTreeMap, hash::Hash};

/// Both the factors and the pieces are linearly independent, so the pieces span exactly the values it takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Separated<K> {
    pub terms: Vec<(NodeId, Combination<K>)>,
}

impl<K: Ord + Copy + Hash> Separated<K> {
    pub fn constant(piece: Combination<K>) -> Self {
        Self {
            terms: if piece.is_zero() {
                Vec::new()
            } else {
                vec![(NodeId::ONE, piece)]
            },
        }
    }

    pub fn new(graph: &Graph, terms: impl IntoIterator<Item = (Scalar, Combination<K>)>) -> Self {
        let merged = Self::merge(terms);
        if merged.terms.len() <= 1 {
            return merged;
        }
        let (pieces, factors) = Self::in_common_basis(graph, &[merged]);
        let nodes: Vec<NodeId> = factors[0].iter().map(|factor| factor.node).collect();
        let relations = graph.linear_relations(&nodes);
        Self::merge(relations.iter().zip(&factors[0]).zip(&pieces).flat_map(
            |((relation, factor), piece)| {
                relation.iter().map(|(node, c)| {
                    (
                        Scalar {
                            scale: c * &factor.scale,
                            node: *node,
                        },
                        piece.clone(),
                    )
                })
            },
        ))
    }

    fn merge(terms: impl IntoIterator<Item = (Scalar, Combination<K>)>) -> Self {
        let mut by_node: BTreeMap<NodeId, Combination<K>> = BTreeMap::new();
        for (factor, piece) in terms {
            by_node
                .entry(factor.node)
                .or_default()
                .add_scaled(&factor.scale, &piece);
        }
        Self {
            terms: by_node
                .into_iter()
                .filter(|(_, piece)| !piece.is_zero())
                .collect(),
        }
    }

    /// A basis of all pieces of `vectors`, and the coordinates of each vector in it.
    pub fn in_common_basis(
        graph: &Graph,
        vectors: &[Self],
    ) -> (Vec<Combination<K>>, Vec<Vec<Scalar>>) {
        let (basis, coordinates) = basis_among(&Self::all_pieces(vectors));
        let rows = Self::weigh(graph, vectors, &coordinates, basis.len());
        (basis, rows)
    }

    pub fn all_pieces(vectors: &[Self]) -> Vec<Combination<K>> {
        vectors
            .iter()
            .flat_map(|vector| &vector.terms)
            .map(|(_, piece)| piece.clone())
            .collect()
    }

    /// The image of each vector under the linear map that sends the members of `all_pieces` to `images`.
    pub fn weigh(
        graph: &Graph,
        vectors: &[Self],
        images: &[Combination<usize>],
        length: usize,
    ) -> Vec<Vec<Scalar>> {
        let mut images = images.iter();
        let row = |vector: &Self| {
            let mut sums = vec![Vec::new(); length];
            for ((node, _), image) in vector.terms.iter().zip(&mut images) {
                image.iter().for_each(|(j, scale)| {
                    sums[*j].push(Scalar {
                        scale: scale.clone(),
                        node: *node,
                    })
                });
            }
            sums.into_iter().map(|terms| graph.sum(terms)).collect()
        };
        vectors.iter().map(row).collect()
    }

    /// Σ cᵢ `vectors[i]`.
    pub fn combine(graph: &Graph, coefficients: &[Q], vectors: &[Self]) -> Self {
        let used = coefficients
            .iter()
            .zip(vectors)
            .filter(|(c, _)| !c.is_zero());
        let terms = used.flat_map(|(c, vector)| {
            vector.terms.iter().map(|(node, piece)| {
                (
                    Scalar {
                        scale: c.clone(),
                        node: *node,
                    },
                    piece.clone(),
                )
            })
        });
        Self::new(graph, terms)
    }

    pub fn rekeyed(&self, rename: impl Fn(K) -> K) -> Self {
        Self {
            terms: self
                .terms
                .iter()
                .map(|(node, piece)| (*node, piece.rekeyed(|key| Some(rename(key)))))
                .collect(),
        }
    }

    pub fn is_constant(&self) -> bool {
        self.terms.iter().all(|(node, _)| *node == NodeId::ONE)
    }

    /// The values of `vectors` on the cell with the given Jacobian entries.
    pub fn evaluate<F: Field>(
        graph: &Graph,
        vectors: &[Self],
        jacobian: &[F],
    ) -> Vec<Combination<K, F>> {
        let mut point = Point::new(jacobian.to_vec());
        let value = |vector: &Self| {
            let mut sum = Combination::default();
            for (node, piece) in &vector.terms {
                sum.add_scaled(&graph.value(&mut point, *node), &piece.convert());
            }
            sum
        };
        vectors.iter().map(value).collect()
    }
}
