//! The back end for SOC Technologies' H.264 encoder core (API revision 2.2), and a model of that core.
//!
//! Nothing here has run on a real core. docs/soc.md lists what is assumed.

mod bus;
mod capabilities;
mod channel;
mod data_path;
mod device;
mod encoder;
mod error;
mod gop;
mod model;
mod port;
mod program;
mod refusals;
mod register;
mod register_map;
#[cfg(test)]
mod tests;
mod trace;

pub use bus::{Bus, MappedBus};
pub use capabilities::{Build, Identity, SizeClass, SocCapabilities};
pub use data_path::{DataPath, Picture, Video};
pub use device::SocDevice;
pub(crate) use encoder::{SocEncoder, check};
pub use error::SocError;
pub use model::{Fault, SocModel};
pub(crate) use refusals::refuse_soc_keys;
pub use trace::{Bank, RegisterAccess};
