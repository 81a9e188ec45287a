//! Evaluates expressions at fixed reference points of each member of a patch.

use super::{Batch, Patch, batch::on_site};
use crate::{
    Error, Function, Point, Result,
    expr::{Block, CHUNK, Closure, Leaf, Program, Registers, Role, Scalar, Scope, Side},
    mesh::geometry::show,
};
use rayon::prelude::*;
use std::{collections::BTreeMap, sync::Arc};
use unisolve_compiler::{Jet, exact::Monomial, ir::Table};
use unisolve_elements::{LANES, Pack, Transformation, Workspace, apply_table, prelude::*};

/// The buffers of one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    pub batch: Batch,
    pub workspace: Workspace,
    pub transformation: Transformation,
    /// What the last sampler gave, by output and then point.
    pub values: Vec<Pack>,
    /// The local result of a batch.
    pub local: Vec<Pack>,
    pub spare: Vec<Pack>,
    registers: Registers,
    jets: Vec<Vec<Pack>>,
    coefficients: [Vec<Pack>; 2],
}

impl Patch {
    /// Runs `local` on every batch, in parallel. It leaves `width` values in `Scratch::local`; they are listed by member.
    pub fn map(
        &self,
        width: usize,
        local: impl Fn(&mut Scratch) -> Result<()> + Sync,
    ) -> Result<Vec<f64>> {
        let mut results = vec![0.0; self.members.len() * width];
        let stretch = LANES * (self.members.len() / (64 * LANES)).clamp(1, 64);
        let work = |scratch: &mut Scratch, (members, results): (&[[u32; 2]], &mut [f64])| {
            for (members, results) in members.chunks(LANES).zip(results.chunks_mut(LANES * width)) {
                scratch.batch.gather(self, members);
                local(scratch)?;
                for (lane, result) in results.chunks_mut(width).enumerate() {
                    result
                        .iter_mut()
                        .zip(&scratch.local)
                        .for_each(|(result, value)| *result = value.0[lane]);
                }
            }
            Ok(())
        };
        let outcomes = self
            .members
            .par_chunks(stretch)
            .zip(results.par_chunks_mut(stretch * width.max(1)))
            .map_init(Scratch::default, work);
        // The first fault in the mesh's order is reported, whichever thread meets it.
        outcomes
            .find_first(Result::is_err)
            .unwrap_or(Ok(()))
            .map(|()| results)
    }
}

/// A known function on one side, with the table from its frame coefficients to its jets at the points.
struct Known {
    key: (Side, usize),
    function: Function,
    jets: Vec<Jet>,
    table: Table,
}

pub(crate) struct Sampler {
    program: Program,
    points: Vec<Point>,
    known: Vec<Known>,
    closures: Vec<Closure>,
    regions: Vec<Arc<[bool]>>,
    /// What messages call the expressions.
    what: String,
}

impl Sampler {
    /// For expressions in known functions, at the given points of the patch's reference entity.
    pub fn new(
        scope: &Scope,
        what: &str,
        outputs: &[Scalar],
        patch: &Patch,
        points: &[Point],
    ) -> Result<Self> {
        let graph = &scope.graph;
        graph.check_orders(outputs)?;
        let fault = |leaf| match (leaf, patch.sides.len()) {
            (Leaf::Measure(_), _) => Some("has a measure, but is no integral"),
            (Leaf::Normal(_), _) if !patch.is_facets() => {
                Some("uses the normal `n`, which only facets have")
            }
            (Leaf::Jet(Side::Only, ..) | Leaf::Region(Side::Only, _), 2) => {
                Some("has two values on an inner facet: use jump(...) or avg(...)")
            }
            (Leaf::Jet(side, ..) | Leaf::Region(side, _), 1) if side != Side::Only => {
                Some("uses jump or avg, which only `dS` has")
            }
            (Leaf::Jet(_, symbol, _), _)
                if !matches!(scope.symbols[symbol].role, Role::Known(_)) =>
            {
                Some("must not depend on the unknowns")
            }
            _ => None,
        };
        if let Some(fault) = graph.leaves(outputs).into_iter().find_map(fault) {
            return Err(Error::new(format!("{what} {fault}")));
        }
        let outputs: Vec<Scalar> = outputs
            .iter()
            .map(|&output| scope.to_reference(output))
            .collect();
        let mut needed: BTreeMap<(Side, usize), Vec<Jet>> = BTreeMap::new();
        for leaf in graph.leaves(&outputs) {
            if let Leaf::ReferenceJet(side, symbol, jet) = leaf {
                needed.entry((side, symbol)).or_default().push(jet);
            }
        }
        let known = needed.into_iter().filter_map(|(key, jets)| {
            let Role::Known(function) = &scope.symbols[key.1].role else {
                return None;
            };
            let element = function.space().element();
            let values = element.jets_at(&jets, &on_site(&patch.sides[key.0.index()], points));
            Some(Known {
                key,
                function: function.clone(),
                table: Table::new(jets.len() * points.len(), element.frame_size(), &values),
                jets,
            })
        });
        let program = Program::new(graph, &outputs);
        graph.check().map_err(|error| error.within(what))?;
        let closures = scope.closures.borrow().clone();
        let regions = scope.regions.borrow().clone();
        Ok(Self {
            program,
            points: on_site(&patch.sides[0], points),
            known: known.collect(),
            closures,
            regions,
            what: what.to_owned(),
        })
    }

    /// The points, on the reference cell.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Fills `Scratch::values` for the batch, and refuses any that is not finite.
    pub fn run(&self, patch: &Patch, scratch: &mut Scratch) -> Result<()> {
        let Scratch {
            batch,
            workspace,
            transformation,
            values,
            registers,
            jets,
            coefficients: [own, frame],
            ..
        } = scratch;
        let d = patch.mesh.dimension();
        let count = self.points.len();
        jets.resize(jets.len().max(self.known.len()), Vec::new());
        for (known, jets) in self.known.iter().zip(jets.iter_mut()) {
            let maps = &batch.sides[known.key.0.index()];
            let element = known.function.space().element();
            known.function.gather(&maps.cells, own);
            transformation.update(element, &maps.inputs, workspace);
            transformation.to_frame(element, own, frame);
            // A block may read past the last point.
            jets.resize(known.table.rows + CHUNK, Pack::ZERO);
            apply_table(workspace.isa, &known.table, frame, jets);
        }
        let batch = &*batch;
        let per_cell = |leaf| match leaf {
            Leaf::Jacobian(side, i, a) => batch.sides[side.index()].inputs[i * d + a],
            Leaf::Normal(axis) => batch.normal[axis],
            Leaf::Region(side, region) => Pack::from_fn(|lane| {
                f64::from(self.regions[region][batch.sides[side.index()].cells[lane]])
            }),
            _ => batch.diameters(patch),
        };
        values.resize(self.program.outputs() * count, Pack::ZERO);
        self.program.run(
            registers,
            values,
            &per_cell,
            #[inline(always)]
            |leaf, first, block: &mut Block| match leaf {
                Leaf::Coordinate(axis) => {
                    for p in 0..CHUNK {
                        block[p] =
                            batch.coordinate(d, axis, &self.points[(first + p).min(count - 1)]);
                    }
                }
                Leaf::ReferenceJet(side, symbol, jet) => {
                    let which = self
                        .known
                        .iter()
                        .position(|known| known.key == (side, symbol))
                        .expect("it was listed");
                    let row = self.known[which]
                        .jets
                        .binary_search(&jet)
                        .expect("it was listed");
                    block.copy_from_slice(&jets[which][row * count + first..][..CHUNK]);
                }
                _ => self.call_closure(patch, batch, leaf, first, block),
            },
        );

        // Anything times zero is zero, except what is not finite.
        let mut probe = Pack::ZERO;
        values
            .iter()
            .for_each(|value| probe.add_product(value, &Pack::ZERO));
        let Some(lane) = probe.0.iter().position(|x| x.is_nan()) else {
            return Ok(());
        };
        let at = values
            .iter()
            .position(|value| !value.0[lane].is_finite())
            .unwrap_or(0);
        let kind = if values[at].0[lane].is_nan() {
            "NaN"
        } else {
            "infinite"
        };
        let point = batch.point(d, lane, &self.points[at % count]);
        Err(Error::new(format!(
            "{} is {kind} at the point {}, in cell {}",
            self.what,
            show(point, d),
            patch.mesh.tag(batch.sides[0].cells[lane])
        )))
    }

    #[inline(never)]
    fn call_closure(
        &self,
        patch: &Patch,
        batch: &Batch,
        leaf: Leaf,
        first: usize,
        block: &mut Block,
    ) {
        let Leaf::Closure(closure, component, order) = leaf else {
            unreachable!("no other leaf varies within a cell")
        };
        let sizes = if order == Monomial::ONE {
            Pack::ZERO
        } else {
            batch.diameters(patch)
        };
        for (value, point) in block.iter_mut().zip(&self.points[first..]) {
            let function = |at: Point| self.closures[closure](at)[component];
            *value = Pack::from_fn(|lane| {
                difference(
                    &function,
                    batch.point(patch.mesh.dimension(), lane, point),
                    order,
                    2e-3 * sizes.0[lane],
                )
            });
        }
    }
}

/// A derivative by central differences of fourth order.
fn difference(function: &dyn Fn(Point) -> f64, at: Point, order: Monomial, step: f64) -> f64 {
    let Some((axis, rest)) = order.split() else {
        return function(at);
    };
    let shifted = |steps: f64| {
        difference(
            function,
            [0, 1, 2].map(|i| at[i] + if i == axis { steps * step } else { 0.0 }),
            rest,
            step,
        )
    };
    (8.0 * (shifted(1.0) - shifted(-1.0)) - (shifted(2.0) - shifted(-2.0))) / (12.0 * step)
}
