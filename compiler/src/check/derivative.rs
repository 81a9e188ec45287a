//! The operator between two neighbours in a complex, which follows from their values and mappings.

use crate::{element::Definition, mapping::Mapping, tensor::Unary};

/// A step of the de Rham complex, by rows if need be, or of the elasticity, Hessian or div div complex.
#[derive(Clone, Copy, Debug)]
pub(super) struct Derivative {
    pub name: &'static str,
    /// From the innermost.
    pub steps: &'static [Unary],
    /// The dimension of its kernel, if it begins its complex.
    pub kernel: Option<usize>,
    /// The dimension of what it misses under boundary conditions, if it ends its complex.
    pub cokernel: Option<usize>,
}

impl Derivative {
    fn new(name: &'static str, steps: &'static [Unary]) -> Self {
        Self {
            name,
            steps,
            kernel: None,
            cokernel: None,
        }
    }

    fn first(self, kernel: usize) -> Self {
        Self {
            kernel: Some(kernel),
            ..self
        }
    }

    fn last(self, cokernel: usize) -> Self {
        Self {
            cokernel: Some(cokernel),
            ..self
        }
    }

    pub fn between(from: &Definition, to: &Definition) -> Option<Self> {
        use Unary::{Airy, Curl, Div, Grad, Hessian, Inc, Perp, Sym};
        let d = from.cell.dimension();
        if from
            .shape
            .iter()
            .chain(&to.shape)
            .any(|&extent| extent != d)
        {
            return None;
        }
        let is_covariant = |space: &Definition| {
            matches!(space.mapping, Mapping::Covariant | Mapping::DoubleCovariant)
        };
        let is_symmetric = |space: &Definition| space.projection == [Sym];
        let [grad, curl, div] = [
            Self::new("grad", &[Grad]),
            Self::new("curl", &[Curl]),
            Self::new("div", &[Div]),
        ];
        let rigid_motions = d * (d + 1) / 2;
        Some(match (d, from.shape.len(), to.shape.len()) {
            (1, 0, 0) => grad.first(1).last(1),
            (2, 0, 1) if !is_covariant(to) => curl.first(1),
            (_, 0, 1) => grad.first(1),
            (2, 1, 0) if is_covariant(from) => curl.last(1),
            (2.., 1, 0) => div.last(1),
            (3, 1, 1) => curl,
            (2, 0, 2) if !is_covariant(to) => Self::new("airy", &[Airy]).first(3),
            (_, 0, 2) => Self::new("hessian", &[Hessian]).first(d + 1),
            (2, 1, 2) if to.mapping == Mapping::DoubleContravariant => {
                Self::new("sym curl", &[Grad, Perp, Sym]).first(3)
            }
            (_, 1, 2) if is_symmetric(to) => {
                Self::new("sym grad", &[Grad, Sym]).first(rigid_motions)
            }
            (_, 1, 2) => grad.first(d),
            (3, 2, 2) if is_symmetric(from) && is_symmetric(to) => Self::new("inc", &[Inc]),
            (3, 2, 2) => curl,
            (2.., 2, 1) => {
                let rows = if d == 2 && is_covariant(from) {
                    curl
                } else {
                    div
                };
                rows.last(match from.projection {
                    [Sym] => rigid_motions,
                    [Unary::Dev] => d + 1,
                    _ => d,
                })
            }
            (2, 2, 0) if is_covariant(from) => Self::new("inc", &[Inc]).last(3),
            (2.., 2, 0) => Self::new("div div", &[Div, Div]).last(d + 1),
            _ => return None,
        })
    }
}
