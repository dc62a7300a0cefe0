//! From coded bytes to decode jobs and an output order.
//!
//! The `assembler` gathers slice segments into pictures, and the `sequencer` keeps the references and orders the
//! output. The `frame_finder` stops after the headers.
//!
//! A key frame is an IDR, CRA or BLA picture, or an intra picture whose recovery point is exact at once. Output follows
//! C.5.2, and obeys `pic_output_flag` and `no_output_of_prior_pics_flag`.
//!
//! docs/streams.md says what becomes of the common faults. These are the details, and the rarer ones:
//!
//! - A slice segment with a malformed header is lost together with its dependent segments.
//! - Of a VUI that is cut short or malformed, the part before the fault is used.
//! - A lost reference picture is replaced by the nearest one in display order. The next frame has `LOST_FRAME` if the
//!   lost picture is first in one of its lists. Otherwise there is a `FramesLost` warning.
//! - If order counts fall because an IDR picture was lost, the waiting frames come out first.
//! - Slices that come out of order are sorted, and a slice that comes twice is dropped. So is a picture that repeats
//!   one of the last 16.
//! - If a picture has two different first slices, the second counts as lost.

mod assembler;
mod frame_finder;
mod hvcc;
mod limits;
mod poc;
mod properties;
mod read;
mod recovery;
mod references;
mod sequencer;
#[cfg(test)]
mod tests;
mod units;

pub use frame_finder::H265UnitReader;
pub(super) use read::default_scaling_lists;

use crate::nal::{self, NalParser};

/// The [`Parser`](crate::Parser) of H.265. Streams with several layers or views give their base layer.
pub type H265Parser = NalParser<assembler::Assembler, sequencer::Sequencer>;

/// Names this codec to the code that it shares with the other. `units` implements [`nal::Syntax`] for it.
#[derive(Debug, Default)]
pub struct H265;

type ParameterSets = nal::ParameterSets<H265>;
