//! The back end for SOC Technologies' H.264 encoder core (API revision 2.2), and a model of that core.
//!
//! Nothing here has run on a real core. Where the vendor is silent, the driver assumes the following. Addresses are
//! hexadecimal.
//!
//! | Subject | Assumption |
//! | --- | --- |
//! | Data path | One picture is under way at a time. It comes back whole, in Annex B form, with no reordering. |
//! | GOP slots | The core reads them only when a picture arrives, and runs a slot with a count of 0 once. |
//! | Restart | `DataPath::start` sends the core back to slot 32, which no documented register does. |
//! | Pause, channel off | They take effect between pictures, and the GOP goes on afterwards. |
//! | System register 97 | It is in kilobits a second, and each core has its own. |
//! | Registers 64 and 65 | They hold the product number and the version, which are only reported. |
//! | Size classes | HD, 4K and 8K mean 2048x1088, 4096x2176 and 8192x4352, in either orientation. |
//! | Register 70 | Bits 15, 12 and 2 to 0 are stored as written. Bit 12 leaves I slices out of rate control. |
//! | Register 7F | Each byte stands alone, and a QP under 26 is in two's complement. |
//! | Register 79 | It serves as a picture's QP in `PacketStats`, though it may be another core's. Block counts are zero. |
//! | Crop | The SPS crops the picture to a height that is not a multiple of 16. |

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
pub use trace::{Bank, RegisterAccess};
