//! One weak form on its way to a linear system. Most equations have one; the decoupled methods have several.

use super::{built_in::weighted_product, context::Context, phase::Phase};
use crate::{
    Error, Operator, Result,
    algebra::Rows,
    assembly::Block,
    expr::{Field, Scalar},
    forms::{BilinearForm, FieldPair, LinearForm, Scope},
    solvers::System,
    space::{Constraints, Function, Unknowns},
};
use std::collections::BTreeMap;

/// What is saved of a stage, if the user keeps the matrices.
#[derive(Clone, Copy)]
pub(super) enum Kept {
    /// `matrix` and `load`.
    System,
    /// `matrix`.
    Operator,
    /// `step-1-matrix` and `step-1-load`, for the step with this number.
    Step(usize),
    Nothing,
}

/// The fields of a weak form on the cells of this process, with the names that it is written in.
pub(super) struct Setting {
    pub scope: Scope,
    pub fields: Vec<Unknowns>,
}

/// A weak form whose loads are assembled, and whose blocks wait to be.
pub(super) struct Stage {
    pub scope: Scope,
    pub system: System,
    blocks: BTreeMap<FieldPair, Block>,
}

impl Setting {
    /// That of a built-in equation, with the field `u` and the multiplier `p`.
    pub fn saddle_point(
        context: &Context,
        field: Constraints,
        multiplier: Constraints,
    ) -> Result<Self> {
        Self::of_unknowns(context, Unknowns::new(field), Unknowns::new(multiplier))
    }

    /// The same, from their unknowns.
    pub fn of_unknowns(context: &Context, field: Unknowns, multiplier: Unknowns) -> Result<Self> {
        let mut scope = context.scope()?;
        scope.add_field("u", "v", field.space())?;
        scope.add_field("p", "q", multiplier.space())?;
        Ok(Self {
            scope,
            fields: vec![field, multiplier],
        })
    }

    /// The stage of a built-in equation's forms, in which only the user's data can be at fault.
    pub fn built_in(
        self,
        context: &Context,
        bilinear: Scalar,
        linear: Scalar,
        kept: Kept,
    ) -> Result<Stage> {
        let bilinear = BilinearForm::bilinear(&self.scope, "a coefficient", bilinear)?;
        let linear = LinearForm::linear(&self.scope, "the load", linear)?;
        self.stage(context, &bilinear, &linear, kept)
    }

    pub fn stage(
        self,
        context: &Context,
        bilinear: &BilinearForm,
        linear: &LinearForm,
        kept: Kept,
    ) -> Result<Stage> {
        let Self { scope, fields } = self;
        if fields.iter().any(|field| field.constraints.flattens_walls) {
            let reason = "a condition on the normal or tangential part of Cartesian components needs flat facets";
            context
                .need_for_straight_cells
                .replace(Some(reason.to_owned()));
            return Err(Error::new(reason));
        }
        let blocks = bilinear.blocks(&scope)?;
        context.diagnosis.examine(&scope, bilinear)?;
        context.timer.enter(Phase::Load);
        let vectors = linear.vectors(&scope)?;
        context.timer.enter(Phase::Assembly);
        let names: Vec<String> = scope
            .fields
            .iter()
            .map(|field| field.name.clone())
            .collect();
        if context.problem.keep_matrices && !matches!(kept, Kept::Nothing) {
            let mut whole = System::new(names.clone(), fields.clone(), &vectors)?;
            blocks
                .iter()
                .try_for_each(|(&fields, block)| whole.insert(fields, block))?;
            keep(context, &whole, kept);
        }
        Ok(Stage {
            system: System::new(names, fields, &vectors)?,
            blocks,
            scope,
        })
    }
}

fn keep(context: &Context, system: &System, kept: Kept) {
    let prefix = match kept {
        Kept::Step(number) => format!("step-{number}-"),
        Kept::System | Kept::Operator | Kept::Nothing => String::new(),
    };
    context.keep(format!("{prefix}matrix"), || system.matrix());
    if !matches!(kept, Kept::Operator) {
        context.keep(format!("{prefix}load"), || {
            let mut column = Rows::default();
            system
                .loads
                .iter()
                .flatten()
                .for_each(|&value| column.push([(0, value)]));
            Rows::stack(1, vec![column])
        });
    }
}

impl Stage {
    /// Assembles some blocks, which must not be zero.
    pub fn assemble(&mut self, wanted: &[FieldPair]) -> Result<()> {
        for &fields in wanted {
            let Some(block) = self.blocks.get(&fields) else {
                return Err(Error::new(
                    "the system is singular: all its coefficients are zero",
                ));
            };
            self.system.insert(fields, block)?;
        }
        Ok(())
    }

    pub fn assemble_all(&mut self) -> Result<()> {
        self.assemble(&self.blocks.keys().copied().collect::<Vec<_>>())
    }

    /// Assembles the blocks that determine a symmetric saddle point.
    pub fn assemble_lower(&mut self) -> Result<()> {
        self.assemble(&[FieldPair::OPERATOR, FieldPair::CONSTRAINT])
    }

    /// The block of weight · u · v for one field, unless the weight is zero.
    pub fn mass(&self, field: usize, what: &'static str, weight: &Field) -> Result<Option<Block>> {
        let product = weighted_product(&self.scope, field, Operator::Value, weight)?;
        let blocks = BilinearForm::bilinear(&self.scope, what, product)?.blocks(&self.scope)?;
        Ok(blocks.into_values().next())
    }

    /// The function of each field, from its unknowns.
    pub fn functions(&self, unknowns: &[Vec<f64>]) -> Result<Vec<Function>> {
        self.system.functions(unknowns)
    }
}
