//! From coded bytes to decode jobs and an output order.
//!
//! The `splitter` cuts inputs into NAL units, the `assembler` gathers their slices into pictures, and the `sequencer`
//! pairs fields, keeps the references and orders the output. [`AccessUnitReader`] stops after the headers.

mod assembler;
mod avcc;
mod limits;
mod output_order;
mod parameter_sets;
mod parser;
mod picture_key;
mod poc;
mod properties;
mod rbsp;
mod read;
mod recovery;
mod ref_lists;
mod references;
mod repeats;
mod sequencer;
mod slice_groups;
mod splitter;
#[cfg(test)]
mod tests;
mod unit_reader;

pub use parser::H264Parser;
pub use unit_reader::{AccessUnit, AccessUnitReader};
