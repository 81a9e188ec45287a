//! Abaqus input files: their nodes, elements, sets and surfaces, and the parts and instances that hold them.

mod cards;
mod groups;
mod reader;
mod types;

pub(super) use reader::read;
