//! From coded bytes to decode jobs and an output order.
//!
//! The `assembler` gathers the slices of NAL units into pictures, and the `sequencer` pairs fields, keeps the
//! references and orders the output. The `frame_finder` stops after the headers.
//!
//! A key frame is an IDR picture, an intra picture with a recovery point message, or an intra picture that the stream
//! starts with. `no_output_of_prior_pics_flag` is ignored, so every frame comes out.
//!
//! docs/streams.md says what becomes of the common faults. These are the rarer ones:
//!
//! - A malformed picture parameter set is treated like a malformed sequence parameter set. Of a VUI that is cut short,
//!   the part before the cut is used.
//! - A lost reference frame is replaced by the frame before it. `references` says what is assumed of long-term frames
//!   then.
//! - If an IDR picture is lost in a still scene, the pictures after it look like repeats. If its SPS arrived, they are
//!   decoded and flagged, with `IdrPictureLost`. Otherwise they are dropped, with `PicturesRepeated`.
//! - A slice is dropped as a repeat if it is among the last 256, and less than half a cycle of `frame_num` old. That
//!   gives `PicturesRepeated` for two or more pictures in a row from just after an IDR picture, or eight or more from
//!   anywhere.
//! - If the order count of a P or I frame falls back onto counts that were used, the waiting frames come out first,
//!   with `OrderCountWrapped`. B frames around that point may still be out of order.
//! - If a picture is lost but its redundant picture is not, the redundant one is decoded, with `LOST_FRAME`.
//! - Stray bytes after a whole slice are ignored. In CAVLC they cannot be told from data if the next slice is lost.

mod assembler;
mod avcc;
mod delay;
mod frame_finder;
mod limits;
mod picture_key;
mod poc;
mod properties;
mod read;
mod recovery;
mod ref_lists;
mod references;
mod repeats;
mod sequencer;
mod slice_groups;
#[cfg(test)]
mod tests;
mod units;

pub use frame_finder::H264UnitReader;

use crate::nal::{self, NalParser};

/// The [`Parser`](crate::Parser) of H.264. Streams with several layers or views give their base layer.
pub type H264Parser = NalParser<assembler::Assembler, sequencer::Sequencer>;

/// Names this codec to the code that it shares with the other. `units` implements [`nal::Syntax`] for it.
#[derive(Debug, Default)]
pub struct H264;

type ParameterSets = nal::ParameterSets<H264>;
