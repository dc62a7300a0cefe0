//! The kernel's stateless H.264 and H.265 decoders, as its `dev-stateless-decoder.rst` describes them.
//!
//! It has run on the kernel's test driver and on Rockchip's driver without its chip. No real chip has given it a pixel.

mod decoder;
mod door;
mod error;
mod h264;
mod h265;
mod h265_sets;
mod kernel;
mod probe;
mod request;
mod setup;
mod stream;

pub(crate) use decoder::{V4l2Decoder, Verdict};
pub use door::{Device, Devices, Door};
pub use error::V4l2Error;
pub use probe::{CodecInfo, DeviceInfo, devices};
