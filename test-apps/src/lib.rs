//! What the command-line programs of MPP in Rust share: flags, progress, signals and exit codes.
//!
//! This library is internal. The stable surface is the programs' flags.

#![forbid(unsafe_code)]

pub mod checksums;
mod common;
mod device_check;
mod enhance_flags;
mod enhancer;
mod exit;
mod failure;
mod faults;
pub mod flags;
mod input;
mod input_flags;
mod instances;
mod mark_flags;
mod messages;
mod network;
mod output_names;
pub mod outputs;
mod pipe;
mod progress;
mod raw_fit;
mod reports;
pub mod stop;
mod test_picture;

pub use common::{Common, FrameLimit, Mode};
pub use device_check::check_devices;
pub use enhance_flags::EnhanceOptions;
pub use enhancer::Enhancer;
pub use exit::exit_code;
pub use failure::Failure;
pub use faults::Faults;
pub use input::Input;
pub use input_flags::InputOptions;
pub use instances::{Instance, run_instances};
pub use output_names::check_stream_name;
pub use progress::Progress;
pub use reports::Reports;
