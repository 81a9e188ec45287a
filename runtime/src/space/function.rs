//! A member of a finite element space.

use super::{Reorder, Space};
use crate::{
    Data, Error, Result,
    assembly::{Patch, integrals},
    expr::{Role, Scope},
};
use std::{fmt, sync::Arc};
use unisolve_elements::{LANES, Pack, Side, prelude::*};

/// A finite element function: a space and its degrees of freedom. Clones share them.
#[derive(Clone)]
pub struct Function {
    space: Space,
    coefficients: Arc<Vec<f64>>,
}

impl Function {
    /// The function with the given degrees of freedom.
    pub fn new(space: &Space, coefficients: Vec<f64>) -> Result<Self> {
        if coefficients.len() != space.dofs() {
            return Err(Error::new(format!(
                "{space:?} has {} degrees of freedom, not {}",
                space.dofs(),
                coefficients.len()
            )));
        }
        if !coefficients
            .iter()
            .all(|coefficient| coefficient.is_finite())
        {
            return Err(Error::new(format!(
                "a function in {space:?} has a degree of freedom that is not a finite number"
            )));
        }
        Ok(Self {
            space: space.clone(),
            coefficients: Arc::new(coefficients),
        })
    }

    /// The function whose degrees of freedom are those of `data`.
    pub fn interpolate(space: &Space, data: impl Into<Data>) -> Result<Self> {
        let scope = Scope::new(space.mesh());
        let what = "the function to interpolate";
        let field = scope.shaped(what, &data.into(), &space.element().data().shape)?;
        let mut coefficients = vec![0.0; space.dofs()];
        space.interpolate(
            &scope,
            what,
            &field,
            &Patch::all_cells(space.mesh()),
            &mut coefficients,
        )?;
        Self::new(space, coefficients)
    }

    /// The space.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The degrees of freedom, in the order of the rows of the space's matrices.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The value of an integral in which this function is `u`, such as `"norm2(u - sin(x))"`.
    pub fn integrate(&self, form: &str) -> Result<f64> {
        let mut scope = Scope::new(self.space.mesh());
        scope.bind("u", &self.space, Role::Known(self.clone()))?;
        Ok(integrals(&scope, "the integrand", &[scope.form(form)?])?[0])
    }

    /// The coefficients in each cell's own basis.
    pub(crate) fn gather(&self, cells: &[usize; LANES], local: &mut Vec<Pack>) {
        local.resize(self.space.element().dofs(), Pack::ZERO);
        for (lane, &cell) in cells.iter().enumerate() {
            self.space
                .cell_dofs(cell)
                .enumerate()
                .for_each(|(i, dof)| local[i].0[lane] = self.coefficients[dof]);
        }
        self.space
            .reorder(Reorder::Coefficients, cells, Side::Rows, 1, local);
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a function in {:?}", self.space)
    }
}
