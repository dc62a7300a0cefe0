//! From coded bytes to decode jobs and an output order.
//!
//! The `assembler` gathers the slices of NAL units into pictures, and the `sequencer` pairs fields, keeps the
//! references and orders the output. The `frame_finder` stops after the headers.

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
mod stages;
#[cfg(test)]
mod tests;
mod units;

pub use frame_finder::H264UnitReader;
pub use stages::H264Parser;
pub(crate) use units::H264;
