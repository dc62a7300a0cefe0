//! Reads the headers of clause 7.3 and Annexes D and E, with the ranges of their semantics.

mod pps;
mod scaling;
mod slice;
mod sps;
mod vui;

pub(super) use pps::{read_pps, read_pps_ids};
pub(super) use slice::{SliceStart, read_partition_header, read_slice_start};
pub(super) use sps::{read_sps, read_sps_id};

/// The range of order count offsets and deltas.
const ANY_OFFSET: std::ops::RangeInclusive<i32> = -i32::MAX..=i32::MAX;
