//! The full polynomial spaces that an element contains, which decide its rates.

use crate::{
    element::{Placed, Shape},
    exact::{Echelon, Modular},
    operator::{Differentiate, Operator},
    spec::Trace,
};
use serde::Serialize;

/// The highest degree m such that all polynomials of degree m are there; −1 if not even the constants are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Degrees {
    /// In the space, among those with its kind of values, such as symmetric matrices.
    pub space: i32,
    /// In its curl, among those that are curls.
    pub curl: Option<i32>,
    /// In its divergence.
    pub div: Option<i32>,
}

/// The best approximation of a smooth function has an error of O(hᵒʳᵈᵉʳ).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rate {
    /// The norm of the error, such as `l2` or `grad_curl`.
    pub norm: &'static str,
    /// The power of h.
    pub order: i32,
}

impl Degrees {
    pub(super) fn measure(placed: &Placed) -> Self {
        let definition = placed.instance.definition;
        let cell = &placed.instance.cell;
        let reach = |operator: Operator| {
            let image = |u: &Shape<Modular>| u.chain(cell, operator.steps()).modes();
            let span = Echelon::empty().with(&placed.basis.iter().map(image).collect::<Vec<_>>());
            (0..)
                .take_while(|&degree| {
                    placed
                        .monomial_fields(degree)
                        .iter()
                        .all(|u| span.contains(&image(u)))
                })
                .count() as i32
                - 1
        };
        let has_them =
            Trace::all_of(&definition.shape, definition.cell.dimension()).contains(&Trace::Curl);
        let of_derivative = |operator| has_them.then(|| reach(operator) - 1);
        Self {
            space: reach(Operator::Value),
            curl: of_derivative(Operator::Curl),
            div: of_derivative(Operator::Div),
        }
    }

    /// The order of the best approximation, for each norm in which there is convergence.
    pub fn rates(&self) -> Vec<Rate> {
        let all = [
            ("l2", Some(self.space + 1)),
            ("grad", Some(self.space)),
            ("curl", self.curl.map(|degree| degree + 1)),
            ("grad_curl", self.curl),
            ("div", self.div.map(|degree| degree + 1)),
        ];
        all.into_iter()
            .filter_map(|(norm, rate)| {
                Some(Rate {
                    norm,
                    order: rate.filter(|&rate| rate > 0)?,
                })
            })
            .collect()
    }
}
