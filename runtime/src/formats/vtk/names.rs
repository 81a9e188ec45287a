//! The arrays by which the VTU files that we write read back as the mesh that they came from.
//!
//! No field can have one of these names, as they are not identifiers.

/// Point data: points are one vertex if they coincide and have the same label.
pub(crate) const VERTEX_LABELS: &str = "unisolve:vertex";
/// Field data: the rounding of the mesh, if its points no longer show it.
pub(crate) const ROUNDING: &str = "unisolve:rounding";
/// Field data: the number of ranks, in a file that holds the cells of one of them.
pub(crate) const RANKS: &str = "unisolve:ranks";
/// An attribute of field data: the array lists the cells of the region with this number, as the start and the end
/// of each run. Programs that change the cells keep field data, but drop the attribute.
pub(crate) const REGION_NUMBER: &str = "RegionNumber";
/// An attribute of the same arrays: the name of the region.
pub(crate) const REGION_NAME: &str = "RegionName";
/// Cell data: the smallest region that each cell is in.
pub(crate) const REGION: &str = "region";
