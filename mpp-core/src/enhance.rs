//! The parts of a [`ProcessorConfig`](crate::ProcessorConfig), and the meta of a processor's pictures.

pub use mpp_codec::enhance::{
    Cadence, ColourSettings, Compression, Curve, Deinterlace, Denoise, Expansion, ProcessorSettings, SkinOutput,
    Statistics, Tiling, Transform, VeboxSettings,
};
pub use mpp_hal::BatchDump;
pub use mpp_hal::vebox::VeboxError;
