//! Gaussian elimination on sparse vectors, one vector at a time.

use super::{combination::Combination, field::Field, modular::Modular, rational::Q};
use rustc_hash::FxHashMap;
use std::{collections::BTreeMap, hash::Hash};

/// The span of the vectors inserted so far.
#[derive(Clone, Debug)]
pub struct Echelon<K, F = Q> {
    rows: BTreeMap<K, Row<K, F>>,
    inserted: usize,
    tracking: bool,
}

#[derive(Clone, Debug)]
struct Row<K, F> {
    /// Its leading coefficient is 1.
    vector: Combination<K, F>,
    /// How the inserted vectors make it.
    recipe: Combination<usize, F>,
}

impl<K: Ord + Copy, F: Field> Echelon<K, F> {
    /// An empty span that only answers questions of membership and rank.
    pub fn empty() -> Self {
        Self {
            rows: BTreeMap::new(),
            inserted: 0,
            tracking: false,
        }
    }

    /// An empty span that can also write its members in terms of the inserted vectors.
    pub fn tracking() -> Self {
        Self {
            tracking: true,
            ..Self::empty()
        }
    }

    /// Inserts all of `vectors`.
    pub fn with<'a>(mut self, vectors: impl IntoIterator<Item = &'a Combination<K, F>>) -> Self
    where
        K: 'a,
        F: 'a,
    {
        for vector in vectors {
            self.insert(vector);
        }
        self
    }

    /// The dimension.
    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// Splits `vector` into a remainder with a new leading key, and a combination of the inserted vectors.
    fn reduce(&self, vector: &Combination<K, F>) -> (Combination<K, F>, Combination<usize, F>) {
        let mut rest = vector.clone();
        let mut recipe = Combination::default();
        while let Some((row, factor)) = rest
            .leading()
            .and_then(|(key, c)| Some((self.rows.get(key)?, c.clone())))
        {
            rest.add_scaled(&factor.negated(), &row.vector);
            recipe.add_scaled(&factor, &row.recipe);
        }
        (rest, recipe)
    }

    /// Inserts `vector`. If it adds nothing, the result writes it in terms of earlier ones (when tracking).
    pub fn insert(&mut self, vector: &Combination<K, F>) -> Option<Combination<usize, F>> {
        let (rest, recipe) = self.reduce(vector);
        self.inserted += 1;
        let Some((key, leading)) = rest.leading() else {
            return Some(recipe);
        };
        let scale = leading.reciprocal();
        let mut recipe = recipe.scaled(&scale.negated());
        if self.tracking {
            recipe.add_scaled(&scale, &Combination::unit(self.inserted - 1));
        }
        self.rows.insert(
            *key,
            Row {
                vector: rest.scaled(&scale),
                recipe,
            },
        );
        None
    }

    /// Inserts `vector` and says whether the span grew.
    pub fn grows_by(&mut self, vector: &Combination<K, F>) -> bool {
        self.insert(vector).is_none()
    }

    /// Writes `vector` in terms of the inserted ones (when tracking), if it lies in the span.
    pub fn express(&self, vector: &Combination<K, F>) -> Option<Combination<usize, F>> {
        let (rest, recipe) = self.reduce(vector);
        rest.is_zero().then_some(recipe)
    }

    /// Whether `vector` lies in the span.
    pub fn contains(&self, vector: &Combination<K, F>) -> bool {
        self.express(vector).is_some()
    }

    /// The reduced echelon basis by ascending leading key, each vector with its recipe.
    pub fn into_reduced(self) -> Vec<(Combination<K, F>, Combination<usize, F>)> {
        let mut done: BTreeMap<K, Row<K, F>> = BTreeMap::new();
        for (key, mut row) in self.rows {
            // Finished rows hold no pivot but their own, so one pass clears them all.
            for (pivot, factor) in row.vector.clone().iter() {
                if let Some(lower) = done.get(pivot) {
                    row.vector.add_scaled(&factor.negated(), &lower.vector);
                    row.recipe.add_scaled(&factor.negated(), &lower.recipe);
                }
            }
            done.insert(key, row);
        }
        done.into_values()
            .map(|row| (row.vector, row.recipe))
            .collect()
    }
}

/// The indices of the vectors that are independent of those before them.
pub fn independent<K: Ord + Copy, F: Field>(vectors: &[Combination<K, F>]) -> Vec<usize> {
    let mut span = Echelon::empty();
    (0..vectors.len())
        .filter(|&i| span.grows_by(&vectors[i]))
        .collect()
}

/// The dimension of the span of `vectors`.
pub fn rank<K: Ord + Copy, F: Field>(vectors: &[Combination<K, F>]) -> usize {
    independent(vectors).len()
}

/// The distinct directions among `vectors`, and each vector as a multiple of one of them.
pub fn directions<K: Ord + Copy + Hash>(
    vectors: &[Combination<K>],
) -> (Vec<Combination<K>>, Vec<Combination<usize>>) {
    let mut distinct = Vec::new();
    let mut known = FxHashMap::default();
    let multiple = |vector: &Combination<K>| {
        let Some((_, leading)) = vector.leading() else {
            return Combination::default();
        };
        let image = vector
            .convert::<Modular>()
            .scaled(&Modular::rational(leading).reciprocal());
        let (index, first_leading) = known.entry(image).or_insert_with(|| {
            distinct.push(vector.clone());
            (distinct.len() - 1, leading.clone())
        });
        Combination::unit(*index).scaled(&(leading / &*first_leading))
    };
    let multiples = vectors.iter().map(multiple).collect();
    (distinct, multiples)
}

/// A basis chosen among `vectors`, and each vector in that basis.
pub fn basis_among<K: Ord + Copy + Hash>(
    vectors: &[Combination<K>],
) -> (Vec<Combination<K>>, Vec<Combination<usize>>) {
    let (distinct, multiples) = directions(vectors);
    // Modular arithmetic settles the usual case without the growth of rational elimination.
    if rank(
        &distinct
            .iter()
            .map(Combination::convert::<Modular>)
            .collect::<Vec<_>>(),
    ) == distinct.len()
    {
        return (distinct, multiples);
    }
    let mut span = Echelon::tracking();
    let mut basis = Vec::new();
    let mut coordinates = Vec::new();
    for vector in distinct {
        coordinates.push(match span.insert(&vector) {
            Some(recipe) => recipe.of(&coordinates),
            None => {
                basis.push(vector);
                Combination::unit(basis.len() - 1)
            }
        });
    }
    (
        basis,
        multiples
            .iter()
            .map(|multiple| multiple.of(&coordinates))
            .collect(),
    )
}
