//! Back ends and the shared job service of MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

#![forbid(unsafe_code)]

mod backend;
mod decode;
mod encode;
mod enhance;
mod error;
mod service;
pub mod soc;
mod soft;
pub mod v4l2;
pub mod vebox;

pub use backend::{Backend, BackendName, Capabilities};
pub use decode::{DecodeBackend, DecodeWork, DeviceChoice, DeviceTerms, Placement, open_decoder};
pub use encode::{EncodeBackend, EncodeOutput, EncodeWork, EncodingBackend, check_encoder, open_encoder};
pub use enhance::{BatchDump, EnhanceWork, Enhanced, Enhancer, Report, check_plan, open_processor};
pub use error::{BackendError, catch_panic};
pub use mpp_pixels as pixels;
pub use mpp_pixels::{PixelError, convert, converted_colour};
pub use service::{Jobs, Place, PoolLoad, Running, Service, Session, Threading};
pub use soft::{Conversion, Converter, cpu_level, jpeg_decoding_memory, jpeg_encoding_memory};
