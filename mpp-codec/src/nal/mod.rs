//! What H.264 and H.265 share above their slice data: NAL units and their framing, parameter sets, SEI messages, the
//! start of the VUI, output order, and the outer loops of the parser and of the access unit reader.
//!
//! Nothing here imports either codec. Each describes itself through [`Syntax`]. Clause numbers are those of H.264.

mod access_unit;
mod diagnosis;
pub mod limits;
mod output_order;
mod parameter_sets;
mod parser;
pub mod rbsp;
mod record;
pub(crate) mod sei;
mod splitter;
mod stages;
mod syntax;
#[cfg(test)]
pub mod test_harness;
mod unit_reader;
mod vui;
pub mod writer;

pub use access_unit::AccessUnit;
pub use output_order::{Buffering, OutputOrder};
pub use parameter_sets::ParameterSets;
pub use parser::NalParser;
pub use record::Record;
pub use sei::{Messages, RecoveryPoint, for_each_message, shown_fields};
pub use stages::{AssemblyStage, SequencingStage};
pub use syntax::{Syntax, UnitKind};
pub use unit_reader::{FrameFinder, FrameHeaders, NalUnitReader, UnitReader};
pub use vui::{Appearance, VideoSignalType};
