//! Video decoders and encoders with the API of Rockchip's Media Process Platform.

#![forbid(unsafe_code)]

mod context;
mod decoder;
pub mod encode;
mod encoder;
mod error;
mod pool;

pub use bytes::Bytes;
pub use context::{ContextKind, InputPort, InputTask, OutputPort, OutputTask, Timeout, WaitingFor};
pub use decoder::{
    AccessUnitReader, BufferNeeds, Decoder, DecoderConfig, DecoderStats, Decoding, InfoChange, OutputFormat,
    PictureInfo,
};
pub use encoder::{Encoder, EncoderConfig, EncoderStats, Encoding};
pub use error::{Error, Rejected};
pub use mpp_buffer::{
    Arrangement, AspectRatio, Buffer, BufferError, BufferGroup, ChromaFormat, Colour, ColourRange, Damage, FieldOrder,
    Frame, GroupLimits, GroupStats, GroupWatch, Layout, LayoutError, MemoryError, MemoryKind, Meta, Packet,
    PixelFormat, Pixels, PixelsMut, Plane, PlaneLayout, PlaneMut, ReadGuard, Rect, Repeat, WriteGuard,
};
pub use mpp_codec::h264::AccessUnit;
pub use mpp_codec::{Coding, Framing, StreamError, SyntaxError};
pub use mpp_hal::{BackendName, Capabilities, HalError, PixelError, ServiceLoad, Threading, convert, cpu_level};
pub use pool::{pool_load, set_pool_threads};
