//! Vectors that depend on the cell's shape, as Σ g(J) · piece with rational pieces.

use super::graph::{Graph, NodeId, Point, Scalar};
use crate::exact::{Combination, Echelon, Field, Matrix, Modular, Q, basis_among};
use std::{collections::BTreeMap, hash::Hash};

/// Both the factors and the pieces are linearly independent, so the pieces span exactly the values it takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Separated<K> {
    pub terms: Vec<(NodeId, Combination<K>)>,
}

/// A space that depends on the cell's shape, taken apart.
pub(crate) struct Parts<K> {
    /// A basis of the pieces that lie in it on every cell.
    pub core: Vec<Combination<K>>,
    /// The vectors that complete it.
    pub moving: Vec<Separated<K>>,
}

impl<K: Ord + Copy + Hash> Separated<K> {
    /// The span of `vectors`, on cells of dimension `d`.
    pub fn span(graph: &Graph, vectors: &[Self], d: usize) -> Parts<K> {
        let mut rng = fastrand::Rng::with_seed(3);
        let anywhere: Vec<Modular> = (0..d * d).map(|_| Modular::random(&mut rng)).collect();
        let generic = Echelon::empty().with(&Self::evaluate(graph, vectors, &anywhere));
        let mut span = Echelon::empty();
        let mut core = Self::all_pieces(vectors);
        core.retain(|piece| {
            let image = piece.convert();
            generic.contains(&image) && span.grows_by(&image)
        });
        let on_reference = Self::evaluate(graph, vectors, Matrix::<Modular>::identity(d).entries());
        let moving = vectors
            .iter()
            .zip(&on_reference)
            .filter(|(_, value)| span.grows_by(value));
        Parts {
            core,
            moving: moving.map(|(vector, _)| vector.clone()).collect(),
        }
    }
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
        let dense = |row: Vec<(usize, Scalar)>| {
            let mut dense = vec![Scalar::ZERO; length];
            row.into_iter().for_each(|(j, entry)| dense[j] = entry);
            dense
        };
        Self::weigh_sparsely(graph, vectors, images)
            .into_iter()
            .map(dense)
            .collect()
    }

    /// The same, as the entries that are not zero.
    pub fn weigh_sparsely(
        graph: &Graph,
        vectors: &[Self],
        images: &[Combination<usize>],
    ) -> Vec<Vec<(usize, Scalar)>> {
        let mut images = images.iter();
        let row = |vector: &Self| {
            let mut sums: BTreeMap<usize, Vec<Scalar>> = BTreeMap::new();
            for ((node, _), image) in vector.terms.iter().zip(&mut images) {
                for (j, scale) in image.iter() {
                    sums.entry(*j).or_default().push(Scalar {
                        scale: scale.clone(),
                        node: *node,
                    });
                }
            }
            let entries = sums.into_iter().map(|(j, terms)| (j, graph.sum(terms)));
            entries.filter(|(_, entry)| !entry.is_zero()).collect()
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
