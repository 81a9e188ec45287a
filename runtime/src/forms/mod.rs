//! What the names in an expression mean on a mesh, and the terms that a form adds up.
//!
//! A `Scope` ties the numbered leaves of the graph to spaces, functions, regions and measures. A form is then split
//! into products coefficient · test jet · trial jet, however it was written.

mod closure;
mod data;
mod integrands;
mod leaves;
mod linearisation;
mod measure;
mod rates;
mod regions;
mod scope;
mod terms;

pub(crate) use closure::Closure;
pub(crate) use data::Label;
pub use data::{Data, Value};
pub(crate) use integrands::Integrand;
pub(crate) use leaves::{Argument, Role};
pub(crate) use measure::Measure;
pub(crate) use scope::{Definition, FormField, Scope};
pub(crate) use terms::{
    BilinearForm, Factor, FieldPair, LinearForm, Multiple, Product, wrong_side,
};
