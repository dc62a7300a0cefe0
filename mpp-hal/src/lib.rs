//! Back ends and the shared job service of MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod backend;
mod capabilities;
mod choice;
mod decode;
mod encode;
mod enhance;
mod error;
mod refusals;
mod service;
pub mod soc;
mod soft;
pub mod v4l2;
pub mod vebox;

pub use backend::Backend;
pub use capabilities::{BackendName, Capabilities};
pub use choice::{DecodeBackend, Placement, check_encoder, check_plan, open_decoder, open_encoder, open_processor};
pub use decode::{DecodeWork, DeviceTerms};
pub use encode::{EncodeBackend, EncodeOutput, EncodeWork, EncodingBackend};
pub use enhance::{BatchDump, EnhanceWork, Enhanced, Enhancer, Report};
pub use error::{BackendError, catch_panic};
pub use mpp_pixels as pixels;
pub use mpp_pixels::{PixelError, convert, converted_colour};
pub use service::{Jobs, Permit, PoolLoad, Running, Service, Session, Threading};
pub use soft::{Conversion, Converter, cpu_level, jpeg_decoding_memory, jpeg_encoding_memory};
pub use v4l2::DeviceChoice;
