//! Evaluates expressions at fixed reference points of each member of a patch.
//!
//! A known function enters through its reference jets: a constant table times its coefficients in the frame. The
//! Piola map and the chain rule are part of the expression.

use super::{
    batch::Batch,
    closures::{Ahead, ClosureJet, OnBatch, Place},
    patch::{Member, Patch, on_site},
    scratch::Scratch,
};
use crate::{
    Error, Result,
    expr::{CHUNK, Chunk, Leaf, Program, Scalar, Side},
    forms::{Role, Scope, wrong_side},
    mesh::geometry::{Point, show},
    space::Function,
};
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};
use unisolve_compiler::{Jet, exact::Monomial, ir::Table};
use unisolve_elements::{Pack, apply_table, prelude::*};

/// A known function on one side.
struct Known {
    side: Side,
    symbol: usize,
    function: Function,
    /// Ascending.
    jets: Vec<Jet>,
    /// From its coefficients in the frame to those jets, by jet and then point.
    table: Table,
}

/// The derivatives that are needed of the map of cells that are not affine.
struct MapJets {
    /// Ascending, from the map itself.
    derivatives: Vec<Monomial>,
    /// From one coordinate of the nodes to those, by derivative and then point.
    table: Table,
}

impl MapJets {
    fn new(patch: &Patch, side: Side, leaves: &BTreeSet<Leaf>, points: &[Point]) -> Option<Self> {
        let geometry = patch
            .geometry(side)
            .filter(|_| side.index() < patch.sides.len())?;
        let of_side = |leaf: &Leaf| match *leaf {
            Leaf::Map(own, jet) if own.index() == side.index() => Some(jet.derivative),
            _ => None,
        };
        let needed: BTreeSet<Monomial> = leaves
            .iter()
            .filter_map(of_side)
            .chain([Monomial::ONE])
            .collect();
        let derivatives = Vec::from_iter(needed);
        Some(Self {
            table: geometry.table(&derivatives, &on_site(&patch.side(side).site, points)),
            derivatives,
        })
    }
}

/// Some expressions, ready to be evaluated on any batch of one patch.
pub(crate) struct Sampler {
    program: Program,
    /// On the reference cell of the first side.
    points: Vec<Point>,
    known: Vec<Known>,
    /// By side.
    maps: [Option<MapJets>; 2],
    closures: Arc<[ClosureJet]>,
    regions: Vec<Arc<[bool]>>,
    /// What messages call the expressions.
    what: String,
}

/// Why a leaf has no value on a patch, if it has none.
fn fault(scope: &Scope, patch: &Patch, leaf: Leaf) -> Option<&'static str> {
    let on_side = |side| wrong_side(side, patch.sides.len() == 2);
    match leaf {
        Leaf::Measure(_) => Some("has a measure, but is no integral"),
        Leaf::Lumped => Some("uses `lumped`, which only the terms of a form can"),
        Leaf::Normal(_) if patch.is_facets() => None,
        Leaf::Normal(_) if patch.mesh.dimension() + 1 != patch.mesh.space_dimension() => {
            Some("uses the normal `n`, which only facets have")
        }
        Leaf::Normal(_) if !patch.mesh.is_orientable() => {
            Some("uses the normal `n` of a surface that cannot be oriented")
        }
        Leaf::Region(side, _) => on_side(side),
        Leaf::Jet(_) if scope.is_argument(leaf) => Some("must not depend on the unknowns"),
        Leaf::Jet(jet) => on_side(jet.side),
        _ => None,
    }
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
        let mut leaves = graph.leaves(outputs).into_iter();
        if let Some(fault) = leaves.find_map(|leaf| fault(scope, patch, leaf)) {
            return Err(Error::new(format!("{what} {fault}")));
        }
        let outputs: Vec<Scalar> = outputs
            .iter()
            .map(|&output| patch.to_reference(scope, output))
            .collect();

        let mut needed: BTreeMap<(Side, usize), Vec<Jet>> = BTreeMap::new();
        let leaves = graph.leaves(&outputs);
        for of in leaves.iter().copied().filter_map(Leaf::as_reference_jet) {
            needed.entry((of.side, of.symbol)).or_default().push(of.jet);
        }
        let mut known = Vec::new();
        for ((side, symbol), jets) in needed {
            let Role::Known(function) = scope.leaves.symbols.get(symbol).role else {
                unreachable!("arguments were refused");
            };
            let element = &patch.block_in(function.space(), side).element;
            let values = element.jets_at(&jets, &on_site(&patch.side(side).site, points));
            known.push(Known {
                side,
                symbol,
                table: Table::new(jets.len() * points.len(), element.frame_size(), &values),
                function,
                jets,
            });
        }
        let called = leaves.iter().filter_map(|leaf| match *leaf {
            Leaf::Closure(number, jet) => Some((number, jet.derivative)),
            _ => None,
        });
        let closure_jet = |(number, derivative)| {
            ClosureJet::new(number, scope.leaves.closures.get(number), derivative)
        };
        let closures = BTreeSet::from_iter(called)
            .into_iter()
            .map(closure_jet)
            .collect();
        let program = Program::new(graph, &outputs);
        graph.settle().map_err(|error| error.within(what))?;
        Ok(Self {
            program,
            points: on_site(&patch.sides[0].site, points),
            known,
            maps: [Side::First, Side::Second]
                .map(|side| MapJets::new(patch, side, &leaves, points)),
            closures,
            regions: scope.leaves.regions.to_vec(),
            what: what.to_owned(),
        })
    }

    /// The values on all members of a patch: by member, then output, then point.
    pub fn over(&self, patch: &Patch) -> Result<Vec<f64>> {
        patch.map(self.program.outputs() * self.points.len(), |scratch| {
            self.run(patch, scratch)?;
            std::mem::swap(&mut scratch.local, &mut scratch.values);
            Ok(())
        })
    }

    /// Fills `Scratch::values` for the batch, and refuses any that is not finite.
    pub fn run(&self, patch: &Patch, scratch: &mut Scratch) -> Result<()> {
        self.tabulate_known(patch, scratch);
        self.tabulate_maps(scratch);

        let Scratch {
            batch,
            values,
            registers,
            jets,
            map_jets,
            ahead,
            ..
        } = scratch;
        let closure_jets = self.tabulate_closures(patch, ahead)?;
        let count = self.points.len();

        let per_cell = |leaf| match leaf {
            Leaf::Region(side, region) => {
                let cells = &batch.on(side).cells;
                Pack::from_fn(|lane| f64::from(self.regions[region][cells[lane]]))
            }
            geometric => batch.constant(patch, geometric),
        };
        values.resize(self.program.outputs() * count, Pack::ZERO);
        self.program.run(
            registers,
            values,
            &per_cell,
            #[inline(always)]
            |leaf, first, chunk: &mut Chunk| match leaf {
                Leaf::Coordinate(axis) => {
                    for p in 0..CHUNK {
                        chunk[p] =
                            self.coordinate(batch, &map_jets[0], axis, (first + p).min(count - 1));
                    }
                }
                Leaf::Map(side, jet) => {
                    let derivatives = &self.maps[side.index()]
                        .as_ref()
                        .expect("the cells are not affine")
                        .derivatives;
                    let row = derivatives.partition_point(|&known| known < jet.derivative);
                    chunk.copy_from_slice(
                        &map_jets[side.index()][jet.component][row * count + first..][..CHUNK],
                    );
                }
                Leaf::ReferenceJet(of) => {
                    let is_it = |known: &Known| known.side == of.side && known.symbol == of.symbol;
                    let which = self.known.iter().position(is_it).expect("it was listed");
                    let row = self.known[which].jets.partition_point(|jet| *jet < of.jet);
                    chunk.copy_from_slice(&jets[which][row * count + first..][..CHUNK]);
                }
                Leaf::Closure(number, jet) => {
                    let is_it =
                        |own: &ClosureJet| own.number == number && own.derivative == jet.derivative;
                    let which = self.closures.iter().position(is_it).expect("it was listed");
                    let jets = closure_jets.as_ref().expect("there is a closure");
                    chunk.copy_from_slice(&jets.values(which, jet.component)[first..][..CHUNK]);
                }
                _ => unreachable!("no other leaf varies within a cell"),
            },
        );
        self.check_finite(patch, batch, values)
    }

    /// One coordinate of one of the points, given the jets of the first cell's map.
    #[inline(always)]
    fn coordinate(
        &self,
        batch: &Batch,
        map_jets: &[Vec<Pack>; 3],
        axis: usize,
        point: usize,
    ) -> Pack {
        match self.maps[0] {
            None => batch.coordinate(axis, &self.points[point]),
            Some(_) => map_jets[axis][point],
        }
    }

    /// Fills `Scratch::map_jets`.
    fn tabulate_maps(&self, scratch: &mut Scratch) {
        for (side, jets) in [Side::First, Side::Second]
            .into_iter()
            .zip(&mut scratch.map_jets)
        {
            let Some(MapJets { table, .. }) = &self.maps[side.index()] else {
                continue;
            };
            let maps = scratch.batch.on(side);
            for ((values, nodes), origin) in jets
                .iter_mut()
                .zip(maps.nodes().chunks(table.columns))
                .zip(maps.origin())
            {
                values.resize(table.rows + CHUNK, Pack::ZERO);
                apply_table(scratch.workspace.isa, table, nodes, values);
                values[..self.points.len()]
                    .iter_mut()
                    .for_each(|value| value.add_product(origin, &Pack::splat(1.0)));
            }
        }
    }

    fn is_differenced(&self) -> bool {
        self.closures
            .iter()
            .any(|own| own.derivative != Monomial::ONE)
    }

    /// Its closures on the batch at hand, if it has any.
    fn tabulate_closures<'a>(
        &self,
        patch: &Patch,
        ahead: &'a mut Ahead,
    ) -> Result<Option<OnBatch<'a>>> {
        if self.closures.is_empty() {
            return Ok(None);
        }
        let is_differenced = self.is_differenced();
        let mut spare: Option<Box<Scratch>> = None;
        let locate = |members: &[Member], places: &mut Vec<Place>| {
            let spare = spare.get_or_insert_default();
            spare.batch.gather(patch, members);
            self.tabulate_maps(spare);
            let Scratch {
                batch, map_jets, ..
            } = &**spare;
            let diameters = if is_differenced {
                batch.diameters(patch)
            } else {
                Pack::ZERO
            };
            let place = |point: usize| Place {
                coordinates: [0, 1, 2].map(|axis| match axis < patch.mesh.space_dimension() {
                    true => self.coordinate(batch, &map_jets[0], axis, point),
                    false => Pack::ZERO,
                }),
                diameters,
            };
            places.extend((0..self.points.len()).map(place));
        };
        ahead
            .tabulate(&self.closures, self.points.len(), locate)
            .map(Some)
    }

    /// Fills `Scratch::jets`.
    fn tabulate_known(&self, patch: &Patch, scratch: &mut Scratch) {
        let Scratch {
            batch,
            workspace,
            transformation,
            jets,
            in_basis,
            in_frame,
            ..
        } = scratch;
        jets.resize(jets.len().max(self.known.len()), Vec::new());
        for (known, jets) in self.known.iter().zip(jets) {
            let maps = batch.on(known.side);
            let element = &patch.block_in(known.function.space(), known.side).element;
            known.function.gather(&maps.cells, in_basis);
            transformation.update(element, maps.jacobians(), workspace);
            transformation.to_frame(element, in_basis, in_frame);
            // A chunk may read past the last point.
            jets.resize(known.table.rows + CHUNK, Pack::ZERO);
            apply_table(workspace.isa, &known.table, in_frame, jets);
        }
    }

    fn check_finite(&self, patch: &Patch, batch: &Batch, values: &[Pack]) -> Result<()> {
        // Anything times zero is zero, except what is not finite.
        let mut probe = Pack::ZERO;
        for value in values {
            probe.add_product(value, &Pack::ZERO);
        }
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
        let cell = batch.on(Side::First).cells[lane];
        let point = show(
            patch
                .mesh
                .map(cell)
                .apply(self.points[at % self.points.len()]),
            patch.mesh.space_dimension(),
        );
        let error = Error::new(format!(
            "{} is {kind} at the point {point}, in cell {}",
            self.what,
            patch.mesh.tag(cell)
        ));
        Err(match self.is_differenced() {
            true => error.help("a function is differenced here, which takes it a little beyond the cell; text is differentiated exactly"),
            false => error,
        })
    }
}
