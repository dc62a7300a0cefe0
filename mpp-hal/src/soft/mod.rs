//! The software back end: our own engines, run on the service's pool.

mod converter;
mod decoder;
mod encoder;
mod jpeg;
mod passes;
mod preparation;

pub use converter::{Conversion, Converter};
pub(crate) use decoder::SoftDecoder;
pub(crate) use encoder::{Engines, SoftEncoder};
pub use jpeg::{jpeg_decoding_memory, jpeg_encoding_memory};
pub(crate) use passes::SoftPasses;
pub(crate) use preparation::Scratch;

/// The vector instructions that the software codecs use here, as the `MPP_CPU` variable spells them.
pub fn cpu_level() -> &'static str {
    mpp_simd::CpuLevel::current().name()
}
