//! Whole numbers that a spec gives in terms of its degree.

use super::{
    evaluator::{Evaluator, Site},
    geometry::Geometry,
    value::Value,
};
use crate::{
    cell::Cell,
    exact::Matrix,
    ir::Graph,
    spec::Spec,
    text::{Expr, Result},
};

impl Spec {
    /// The value of a whole-number expression in `k`, such as the degree of a neighbour in the complex.
    pub fn integer(&self, expr: &Expr, cell: Cell, degree: usize) -> Result<i64> {
        let graph = Graph::new(0);
        let geometry = Geometry::fixed(
            &graph,
            &self.split(cell),
            &Matrix::identity(cell.dimension()),
        );
        Evaluator::new(&geometry, Site::Space, degree, &self.definitions).read(expr, Value::integer)
    }
}
