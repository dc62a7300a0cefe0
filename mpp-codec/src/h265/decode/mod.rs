//! From coded bytes to decode jobs and an output order.
//!
//! The `assembler` gathers slice segments into pictures, and the `sequencer` keeps the references and orders the
//! output. The `frame_finder` stops after the headers.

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
mod stages;
#[cfg(test)]
mod tests;
mod units;

pub use frame_finder::H265UnitReader;
pub(super) use read::default_scaling_lists;
pub use stages::H265Parser;
pub(crate) use units::H265;
