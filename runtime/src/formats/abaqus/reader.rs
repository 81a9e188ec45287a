//! Reads the nodes and elements of the model and of each instance of a part, and then their sets.

use super::{
    cards::{Card, cards, shortened},
    groups::{Instance, Labels, Of, boundary_faces},
    types::{lookup, reorder},
};
use crate::{
    Result,
    formats::contents::{Contents, Listing},
    memory,
    mesh::Motion,
};
use nalgebra::{Rotation3, Unit, Vector3};
use unisolve_compiler::Cell;

/// Keywords that make or move nodes and elements in ways that are not read.
#[rustfmt::skip]
const UNREAD: [&str; 8] = ["include", "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system"];

/// Instances may make this many times the lines that the file has.
const MAX_REPETITION: usize = 1000;

/// The cards of the model, or of one instance.
struct Scope<'a> {
    instance: Instance,
    motion: Motion,
    cards: Vec<&'a Card<'a>>,
}

/// Reads a file that errors call `name`.
pub(in crate::formats) fn read(name: &str, bytes: &[u8]) -> Result<Contents> {
    // What is not UTF-8 is read as Latin-1.
    let text = str::from_utf8(bytes).map_or_else(
        |_| bytes.iter().map(|&byte| char::from(byte)).collect(),
        std::borrow::Cow::Borrowed,
    );
    let cards = cards(name, &text);
    let scopes = scopes(&cards)?;
    let mut contents = Contents::default();
    let mut labels = Labels::default();
    for scope in &scopes {
        scope
            .of_keyword("node")
            .try_for_each(|card| scope.nodes(card, &mut contents, &mut labels))?;
        scope
            .of_keyword("element")
            .try_for_each(|card| scope.elements(card, &mut contents, &mut labels))?;
    }
    let boundary = boundary_faces(&contents);
    for scope in &scopes {
        for card in &scope.cards {
            match card.keyword.as_str() {
                "nset" => labels.read_set(Of::Nodes, &scope.instance, card, &contents)?,
                "elset" => labels.read_set(Of::Elements, &scope.instance, card, &contents)?,
                _ => {}
            }
        }
        scope.of_keyword("surface").try_for_each(|card| {
            labels.read_surface(&scope.instance, card, &contents, &boundary)
        })?;
    }
    labels.add_groups(&mut contents, &boundary, scopes.len() > 2);
    contents.estimate_rounding();
    Ok(contents)
}

/// The instances, and then the model. With no assembly, each part stands where it was drawn.
fn scopes<'a>(cards: &'a [Card<'a>]) -> Result<Vec<Scope<'a>>> {
    let still = |instance: &str| Scope {
        instance: instance.to_lowercase(),
        motion: Motion::translation([0.0; 3]),
        cards: Vec::new(),
    };
    let lines = |cards: &[&Card]| cards.iter().map(|card| 1 + card.data.len()).sum::<usize>();
    let mut allowance = MAX_REPETITION * lines(&Vec::from_iter(cards));
    let mut model = still("");
    let mut parts: Vec<Scope> = Vec::new();
    let mut instances: Vec<Scope> = Vec::new();
    let mut open: Option<Scope> = None;
    for card in cards {
        let is_empty_system = card.keyword == "system" && card.data.is_empty();
        if UNREAD.contains(&card.keyword.as_str()) && !is_empty_system
            || card.parameter("input").is_some()
                && matches!(card.keyword.as_str(), "node" | "element")
        {
            let error = card
                .line
                .error(format!("{} is not read", shortened(card.line.text)));
            return Err(error.help("write all nodes and elements out in one file"));
        }
        match card.keyword.as_str() {
            "part" => open = Some(still(card.require("name")?)),
            "endpart" => parts.extend(open.take()),
            "instance" => {
                let wanted = card.require("part")?.to_lowercase();
                let part = parts.iter().rfind(|part| part.instance == wanted);
                let part = part.ok_or_else(|| {
                    card.line
                        .error(format!("there is no part {:?}", shortened(&wanted)))
                })?;
                let repeated = || {
                    card.line.error(format!("the instances repeat the file more than the limit of {MAX_REPETITION} times"))
                };
                allowance = allowance
                    .checked_sub(lines(&part.cards) + parts.len())
                    .ok_or_else(repeated)?;
                open = Some(Scope {
                    motion: placement(card)?,
                    cards: part.cards.clone(),
                    ..still(card.require("name")?)
                });
            }
            "endinstance" => instances.extend(open.take()),
            _ => open.as_mut().unwrap_or(&mut model).cards.push(card),
        }
    }
    if let Some(unclosed) = open {
        let last = &cards[cards.len() - 1].line;
        return Err(last
            .error(format!(
                "the file ends inside {:?}",
                shortened(&unclosed.instance)
            ))
            .help("it was cut short: save or copy it again"));
    }
    let mut scopes = if instances.is_empty() {
        parts
    } else {
        instances
    };
    scopes.push(model);
    let total: usize = scopes.iter().map(|scope| lines(&scope.cards)).sum();
    memory::ensure(200.0 * total as f64, &format!("a model of {total} lines"))?;
    Ok(scopes)
}

/// An instance is shifted, and then turned by some degrees about the line through two points.
fn placement(card: &Card) -> Result<Motion> {
    let mut motion = Motion::translation([0.0; 3]);
    for line in &card.data {
        match line
            .fields()
            .map(|field| line.real(field))
            .collect::<Result<Vec<_>>>()?[..]
        {
            [x, y] => motion.shift = [x, y, 0.0],
            [x, y, z] => motion.shift = [x, y, z],
            [ax, ay, az, bx, by, bz, degrees] if [ax, ay, az] != [bx, by, bz] => {
                let from = Vector3::new(ax, ay, az);
                let turn = Rotation3::from_axis_angle(
                    &Unit::new_normalize(Vector3::new(bx, by, bz) - from),
                    degrees.to_radians(),
                );
                motion = Motion {
                    rotation: turn.into(),
                    shift: (turn * (Vector3::from(motion.shift) - from) + from).into(),
                };
            }
            _ => return Err(line.error("expected a shift, or two points of an axis and an angle")),
        }
    }
    Ok(motion)
}

impl<'a> Scope<'a> {
    fn of_keyword(&self, keyword: &'static str) -> impl Iterator<Item = &'a Card<'a>> {
        self.cards
            .iter()
            .copied()
            .filter(move |card| card.keyword == keyword)
    }

    fn nodes(&self, card: &Card, contents: &mut Contents, labels: &mut Labels) -> Result<()> {
        if card
            .parameter("system")
            .is_some_and(|system| !system.eq_ignore_ascii_case("r"))
        {
            return Err(card.line.error("only Cartesian coordinates are read"));
        }
        let numbers = labels.numbers(Of::Nodes, &self.instance);
        let mut members = Vec::new();
        for line in &card.data {
            let mut fields = line.fields();
            let number = line.whole(fields.next().unwrap_or_default())?;
            let mut point = [0.0; 3];
            for (coordinate, field) in point.iter_mut().zip(fields) {
                *coordinate = line.real(field)?;
            }
            let point = self.motion.apply(point);
            let position = numbers.entry(number).or_default().get_or_insert_with(|| {
                contents.points.push(point);
                contents.points.len() as u32 - 1
            });
            if contents.point(*position) != point || !point.iter().all(|x| x.is_finite()) {
                return Err(line.error(format!(
                    "node {number} is listed twice at different points, or at no finite one"
                )));
            }
            members.push(*position);
        }
        labels.extend(Of::Nodes, &self.instance, card, "nset", members);
        Ok(())
    }

    fn elements(&self, card: &Card, contents: &mut Contents, labels: &mut Labels) -> Result<()> {
        let name = card.require("type")?;
        let Some(kind) = lookup(name) else {
            contents.warnings.push(format!("line {}: the elements of the type {:?} have no shape that is read, and are left out", card.line.number, shortened(name)));
            let numbers = card
                .data
                .iter()
                .filter_map(|line| line.fields().next()?.parse().ok());
            labels
                .numbers(Of::Elements, &self.instance)
                .extend(numbers.map(|number| (number, None)));
            labels.extend(Of::Elements, &self.instance, card, "elset", Vec::new());
            return Ok(());
        };
        let count = kind.count;
        let layout = contents.layout(kind);
        let positions = labels.numbers(Of::Nodes, &self.instance);
        let mut listed = Vec::new();
        // A record goes on over as many lines as it needs.
        let mut record = Vec::new();
        for line in &card.data {
            let mut fields = line.fields();
            for field in fields.by_ref().take(count + 1 - record.len()) {
                record.push(line.whole(field)?);
            }
            // A beam may have one more node, for its orientation.
            if kind.shape != Cell::Interval && fields.any(|field| !matches!(field, "" | "0")) {
                let error = line.error(format!(
                    "element {} has more nodes than the {count} of its type",
                    record[0]
                ));
                return Err(error.help(
                    "if Gmsh wrote this file, use its .msh, or set Mesh.SecondOrderIncomplete = 1",
                ));
            }
            let Some((&tag, numbers)) = record
                .split_first()
                .filter(|(_, numbers)| numbers.len() == count)
            else {
                continue;
            };
            let position = |number: &u64| {
                positions.get(number).copied().flatten().ok_or_else(|| {
                    line.error(format!(
                        "element {tag} has node {number}, which is not among the nodes"
                    ))
                })
            };
            let mut nodes = numbers.iter().map(position).collect::<Result<Vec<u32>>>()?;
            reorder(kind.shape, &mut nodes);
            listed.push((
                tag,
                Some(contents.push(Listing {
                    shape: kind.shape,
                    tag,
                    nodes: &nodes,
                    layout: layout.clone(),
                    groups: &[],
                })),
            ));
            record.clear();
        }
        if let (Some(tag), Some(line)) = (record.first(), card.data.last()) {
            return Err(line.error(format!(
                "element {tag} has {} nodes, but its type has {count}",
                record.len() - 1
            )));
        }
        labels.extend(
            Of::Elements,
            &self.instance,
            card,
            "elset",
            listed
                .iter()
                .filter_map(|&(_, position)| position)
                .collect(),
        );
        labels.numbers(Of::Elements, &self.instance).extend(listed);
        Ok(())
    }
}
