//! Reads the headers of clause 7.3 and Annexes D and E, with the ranges of their semantics.

mod hash;
mod pps;
mod reference_sets;
mod scaling;
mod slice;
mod sps;
mod vui;
mod weights;

pub(super) use hash::read_hash;
pub(super) use pps::{read_pps, read_pps_ids};
pub(in crate::h265) use scaling::default_scaling_lists;
pub(super) use slice::{PictureKey, SegmentStart, read_entry_points, read_segment_start, read_slice_header};
pub(super) use sps::{read_sps, read_sps_id};

use crate::SyntaxError;
use crate::bit_reader::{BitReader, in_range};

/// `u(v)` for an index into `count` things, which takes `Ceil(Log2(count))` bits.
fn read_index(bits: &mut BitReader<'_>, element: &'static str, count: usize) -> Result<usize, SyntaxError> {
    let index = bits.bits(element, count.next_power_of_two().ilog2())?;
    in_range(element, index.into(), 0..=count as i64 - 1).map(|index| index as usize)
}
