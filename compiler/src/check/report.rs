//! Runs every check on one element and gathers the verdicts.

use super::{Degrees, Member, Placed, Smoothness, complex, continuity, vertex_order};
use crate::{
    Cell, Spec, Trace,
    element::{Defect, Definition},
    print::dof_layout,
    text::Result,
};
use serde::Serialize;
use std::fmt;

/// The outcome of one check.
#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
    /// What was checked.
    pub check: &'static str,
    /// Whether it holds.
    pub passed: bool,
    /// What was found.
    pub finding: String,
}

impl Verdict {
    pub(super) fn new(check: &'static str, passed: bool, finding: String) -> Self {
        Self {
            check,
            passed,
            finding,
        }
    }
}

/// All that the checker found out about one element.
#[derive(Clone, Debug)]
pub struct Report {
    /// The family.
    pub name: String,
    /// The cell.
    pub cell: Cell,
    /// The degree.
    pub degree: usize,
    /// The number of functionals.
    pub dofs: usize,
    /// The number on one entity of each dimension.
    pub entity_dofs: [usize; 4],
    /// Why it is not unisolvent. If there is a defect, nothing else was examined.
    pub defect: Option<Defect>,
    /// How far each trace is continuous.
    pub continuity: Vec<(Trace, Smoothness)>,
    /// The polynomials that it contains.
    pub degrees: Option<Degrees>,
    /// Whether it changes with the order of the vertices.
    pub depends_on_vertex_order: bool,
    /// The names of the members of its complex; empty if it declares none.
    pub complex: Vec<String>,
    /// The checks, in order.
    pub verdicts: Vec<Verdict>,
}

impl Report {
    /// Checks an element. `complex` supplies its whole complex, and is called only if it is unisolvent.
    pub fn new(
        spec: &Spec,
        cell: Cell,
        degree: usize,
        complex: impl FnOnce() -> Result<Vec<Member>>,
    ) -> Result<Self> {
        let definition = Definition::symbolic(spec, cell, degree)?;
        let defect = definition.defect(spec)?;
        let finding = defect.as_ref().map_or(
            "on the reference cell and on random cells".to_owned(),
            |d| d.error.to_string(),
        );
        let mut report = Self {
            name: spec.name.clone(),
            cell,
            degree,
            dofs: definition.size(),
            entity_dofs: definition.entity_dofs(),
            continuity: Vec::new(),
            degrees: None,
            depends_on_vertex_order: false,
            complex: Vec::new(),
            verdicts: vec![Verdict::new("unisolvence", defect.is_none(), finding)],
            defect,
        };
        if report.defect.is_some() {
            return Ok(report);
        }
        report.continuity = continuity::measure(&definition, usize::MAX);
        report.compare_continuity(spec)?;
        let placed = Placed::anywhere(&definition);
        let is_symmetric =
            (0..cell.dimension()).all(|dimension| definition.symmetries(dimension).is_ok());
        let dependence = vertex_order::dependence(&placed)
            .or((!is_symmetric).then_some("the span of an entity's own functionals"));
        report.depends_on_vertex_order = dependence.is_some();
        let finding = dependence.map_or("nothing depends on it".to_owned(), |part| {
            format!("{part} depends on it")
        });
        // Neighbouring boxes cannot agree on one order, as simplices can.
        let allowed = dependence.is_none() || spec.depends_on_vertex_order && cell.is_simplex();
        report
            .verdicts
            .push(Verdict::new("vertex order", allowed, finding));
        report.degrees = Some(Degrees::measure(&placed));
        let members = complex()?;
        if members.len() > 1 {
            report.complex = members.iter().map(|member| member.name.clone()).collect();
            report.verdicts.extend(complex::examine(&members));
        }
        Ok(report)
    }

    fn compare_continuity(&mut self, spec: &Spec) -> Result<()> {
        let mut declared = Vec::new();
        for claim in &spec.continuity {
            let smoothness = match &claim.moments {
                None => Smoothness::Full,
                Some(degree) => usize::try_from(spec.integer(degree, self.cell, self.degree)?)
                    .map_or(Smoothness::None, Smoothness::Moments),
            };
            if self
                .continuity
                .iter()
                .all(|(trace, _)| *trace != claim.trace)
            {
                let finding = format!(
                    "{}: declared, but this element has no such trace",
                    claim.trace.name()
                );
                self.verdicts
                    .push(Verdict::new("continuity", false, finding));
            }
            declared.push((claim.trace, smoothness));
        }
        for &(trace, found) in &self.continuity {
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
                "continuity",
                passed,
                format!("{}: {found}{remark}", trace.name()),
            ));
        }
        Ok(())
    }

    /// The dimension of the shape space.
    pub fn dimension(&self) -> usize {
        self.defect
            .as_ref()
            .map_or(self.dofs, |defect| defect.dimension)
    }

    /// Whether every check holds.
    pub fn passed(&self) -> bool {
        self.verdicts.iter().all(|verdict| verdict.passed)
    }

    /// What was measured without being judged, each fact with its label.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let layout = format!("{}: {}", self.dofs, dof_layout(self.cell, self.entity_dofs));
        let mut facts = vec![
            ("dimension", self.dimension().to_string()),
            ("DOFs", layout),
        ];
        if let Some(degrees) = &self.degrees {
            let all = [
                ("the space", Some(degrees.space)),
                ("its curl", degrees.curl),
                ("its divergence", degrees.div),
            ];
            let part = |(home, degree): (&str, Option<i32>)| {
                degree.map(|degree| {
                    if degree < 0 {
                        format!("none in {home}")
                    } else {
                        format!("{degree} in {home}")
                    }
                })
            };
            facts.push((
                "full degree",
                all.into_iter()
                    .filter_map(part)
                    .collect::<Vec<_>>()
                    .join(", "),
            ));
            let rates: Vec<String> = degrees
                .rates()
                .iter()
                .map(|(norm, rate)| format!("{norm} {rate}"))
                .collect();
            facts.push((
                "rates",
                if rates.is_empty() {
                    "no convergence".to_owned()
                } else {
                    rates.join(", ")
                },
            ));
        }
        facts.extend((!self.complex.is_empty()).then(|| ("complex", self.complex.join(" → "))));
        facts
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
        for (label, fact) in self.facts() {
            writeln!(f, "        {label:<13} {fact}")?;
        }
        for Verdict {
            check,
            passed,
            finding,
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
