//! Runs every check on one element and gathers the verdicts.

use super::verdict::Check;
use super::{
    complex::{self, Member},
    order::Degrees,
    verdict::Verdict,
    vertex_order::{self, Dependence},
};
use crate::{
    cell::{Cell, CellTopology, Entity, PerShape},
    element::{Defect, Definition, Placed, Smoothness, dof_layout, measure_continuity},
    spec::{Spec, Trace},
    text::Result,
};
use std::fmt;

/// How far one trace of an element is continuous between cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceSmoothness {
    /// The trace, as specs name it: `value`, `tangential`, `curl`, `nn` and so on.
    pub trace: &'static str,
    /// How far it is continuous.
    pub smoothness: Smoothness,
}

/// Something that the checker measured without judging it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fact {
    /// What was measured.
    pub label: &'static str,
    /// What was found, in words.
    pub text: String,
}

/// All that the checker found out about one element. It prints as `unisolve check` shows it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The family.
    pub name: String,
    /// The cell.
    pub cell: Cell,
    /// The degree.
    pub degree: usize,
    /// The number of functionals.
    pub dofs: usize,
    /// The number on one entity of each shape.
    entity_dofs: PerShape<usize>,
    /// Why it is not unisolvent. If there is a defect, nothing else was examined.
    pub defect: Option<Defect>,
    /// How far each trace is continuous.
    pub continuity: Vec<TraceSmoothness>,
    /// The polynomials that it contains.
    pub degrees: Option<Degrees>,
    /// Whether it changes with the order of the vertices.
    pub depends_on_vertex_order: bool,
    /// The names of the members of its complex; empty if it declares none.
    pub complex: Vec<String>,
    /// The checks, in order.
    pub verdicts: Vec<Verdict>,
}

/// Checks an element. `complex` supplies its whole complex, and is called only if it is unisolvent.
pub fn examine(
    spec: &Spec,
    cell: Cell,
    degree: usize,
    complex: impl FnOnce() -> Result<Vec<Member>>,
) -> Result<Report> {
    let definition = Definition::symbolic(spec, cell, degree)?.written_out()?;
    let defect = definition.defect(spec)?;
    let finding = defect.as_ref().map_or(
        "on the reference cell and on random cells".to_owned(),
        |d| d.error.to_string(),
    );
    let mut report = Report {
        name: spec.name.clone(),
        cell,
        degree,
        dofs: definition.size(),
        entity_dofs: definition.entity_dofs(),
        continuity: Vec::new(),
        degrees: None,
        depends_on_vertex_order: false,
        complex: Vec::new(),
        verdicts: vec![Verdict::new(Check::Unisolvence, defect.is_none(), finding)],
        defect,
    };
    if report.defect.is_some() {
        return Ok(report);
    }
    let continuity = measure_continuity(&definition, &definition, usize::MAX);
    report.compare_continuity(spec, &definition.shape, &continuity)?;
    report.compare_neighbours(spec, &definition)?;
    let placed = Placed::anywhere(&definition);
    let is_symmetric = cell
        .distinct_entities()
        .into_iter()
        .all(|entity| definition.symmetries(cell.shape_of(entity)).is_ok());
    let dependence = vertex_order::dependence(&placed, &continuity)
        .max((!is_symmetric).then_some(Dependence::OwnFunctionals));
    report.depends_on_vertex_order = dependence.is_some();
    let finding = format!(
        "{} depends on it",
        dependence.map_or("nothing", Dependence::part)
    );
    // Only simplices can agree with their neighbours on one order.
    let is_harmless = cell.can_be_sorted() || dependence == Some(Dependence::Inside);
    let allowed = dependence.is_none() || spec.depends_on_vertex_order && is_harmless;
    report
        .verdicts
        .push(Verdict::new(Check::VertexOrder, allowed, finding));
    report.degrees = Some(Degrees::measure(&placed));
    let members = complex()?;
    if members.len() > 1 {
        report.complex = members.iter().map(|member| member.name.clone()).collect();
        report
            .verdicts
            .extend(complex::examine(&members, spec.commuting));
    }
    Ok(report)
}

impl Report {
    fn compare_continuity(
        &mut self,
        spec: &Spec,
        shape: &[usize],
        measured: &[(Trace, Smoothness)],
    ) -> Result<()> {
        let mut declared = Vec::new();
        for claim in &spec.continuity {
            let smoothness = match &claim.moments {
                None => Smoothness::Full,
                Some(degree) => usize::try_from(spec.integer(degree, self.cell, self.degree)?)
                    .map_or(Smoothness::None, Smoothness::Moments),
            };
            if measured.iter().all(|(trace, _)| *trace != claim.trace) {
                let finding = format!(
                    "{}: declared, but this element has no such trace",
                    claim.trace.label(shape)
                );
                self.verdicts
                    .push(Verdict::new(Check::Continuity, false, finding));
            }
            declared.push((claim.trace, smoothness));
        }
        for &(trace, found) in measured {
            self.continuity.push(TraceSmoothness {
                trace: trace.label(shape),
                smoothness: found,
            });
            let (passed, remark) = match declared.iter().find(|claim| claim.0 == trace) {
                Some(&(_, claim)) if claim > found => (false, format!(", but declared {claim}")),
                Some(&(_, claim)) if claim < found => {
                    (true, ", which is more than declared".to_owned())
                }
                Some(_) => (true, ", as declared".to_owned()),
                None if found == Smoothness::None => continue,
                None => (true, String::new()),
            };
            self.verdicts.push(Verdict::new(
                Check::Continuity,
                passed,
                format!("{}: {found}{remark}", trace.label(shape)),
            ));
        }
        Ok(())
    }

    /// Prisms and pyramids are there to meet other cells, so the family's elements on those must fit.
    fn compare_neighbours(&mut self, spec: &Spec, definition: &Definition) -> Result<()> {
        if !matches!(self.cell, Cell::Prism | Cell::Pyramid) {
            return Ok(());
        }
        for &cell in spec
            .cells
            .iter()
            .filter(|&&cell| cell.dimension() == 3 && cell < self.cell)
        {
            let other = Definition::symbolic(spec, cell, self.degree)?;
            if other.defect(spec)?.is_none() {
                let mismatch = definition.mismatch(&other);
                let finding = format!(
                    "next to {}: {}",
                    cell.plural(),
                    mismatch.as_deref().unwrap_or("the same")
                );
                self.verdicts
                    .push(Verdict::new(Check::Continuity, mismatch.is_none(), finding));
            }
        }
        Ok(())
    }

    /// The dimension of the shape space.
    pub fn dimension(&self) -> usize {
        self.defect
            .as_ref()
            .map_or(self.dofs, |defect| defect.dimension)
    }

    /// The number of degrees of freedom on `entity`.
    pub fn dofs_on(&self, entity: Entity) -> usize {
        match self.cell.vertices_of(entity) {
            [] => 0,
            _ => self.entity_dofs[self.cell.shape_of(entity)],
        }
    }

    /// Whether every check holds.
    pub fn passed(&self) -> bool {
        self.verdicts.iter().all(|verdict| verdict.passed)
    }

    /// What was measured without being judged.
    pub fn facts(&self) -> Vec<Fact> {
        let mut facts = Vec::new();
        let mut state = |label, text| facts.push(Fact { label, text });
        state("dimension", self.dimension().to_string());
        let layout = dof_layout(self.cell, self.entity_dofs);
        state("DOFs", format!("{}: {layout}", self.dofs));
        if let Some(degrees) = &self.degrees {
            state("full degree", degrees_in_words(degrees));
            state("rates", rates_in_words(degrees));
        }
        if !self.complex.is_empty() {
            state("complex", self.complex.join(" → "));
        }
        facts
    }
}

fn degrees_in_words(degrees: &Degrees) -> String {
    let part = |home: &str, degree: Option<i32>| match degree? {
        ..0 => Some(format!("none in {home}")),
        degree => Some(format!("{degree} in {home}")),
    };
    let parts = [
        part("the space", Some(degrees.space)),
        part("its curl", degrees.curl),
        part("its divergence", degrees.div),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn rates_in_words(degrees: &Degrees) -> String {
    let rates: Vec<String> = degrees
        .rates()
        .iter()
        .map(|rate| format!("{} {}", rate.norm, rate.order))
        .collect();
    if rates.is_empty() {
        "no convergence".to_owned()
    } else {
        rates.join(", ")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}({}) on {}",
            self.name,
            self.degree,
            self.cell.plural()
        )?;
        for Fact { label, text } in self.facts() {
            writeln!(f, "        {label:<13} {text}")?;
        }
        for Verdict {
            check,
            passed,
            finding,
            ..
        } in &self.verdicts
        {
            writeln!(
                f,
                "  {:<5} {check:<13} {}",
                if *passed { "ok" } else { "FAIL" },
                finding.replace('\n', "\n        ")
            )?;
        }
        Ok(())
    }
}
