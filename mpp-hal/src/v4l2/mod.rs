//! The kernel's stateless H.264 and H.265 decoders, as its `dev-stateless-decoder.rst` describes them.
//!
//! It has run on the kernel's test driver and on Rockchip's driver without its chip. No real chip has given it a pixel.
//!
//! # How it works
//!
//! The device is opened anew for each sequence, since drivers keep tables from a sequence's start. We use the mode that
//! the driver starts in: a request for each picture or for each slice, with start codes or without. A field is a picture,
//! and all requests of a frame but the last hold its buffer. Up to four requests are in flight.
//!
//! Both queues take dma-bufs, so that the driver's own memory, once exported, can stand in one queue beside the caller's.
//! The driver maps a buffer anew when it comes at another index, which happens more often if the caller holds many frames.
//! H.264 slices get their emulation prevention bytes back on the way into the coded buffer, because the job does not keep
//! the packet: a caller may reuse its memory once it has been parsed.
//!
//! The kernel's structures are generated from its headers by `mpp-osal/generate-v4l2`, and a test there compares them with
//! the C compiler's view of those headers.
//!
//! # How it is checked
//!
//! - On visl, `.ci/kernel visl` compares every control and the payload of every request with GStreamer's, in both modes.
//!   It also runs the programs, `auto`, and dma-bufs in C. `.ci/guest/visl/settled.py` gives the reason for each
//!   difference that is allowed. RK3588's two controls for reference picture sets have no peer, so a test only derives the
//!   stream's sets from them again.
//! - With `VISL_STREAMS='*'`, the same script compares the start of every stream of the corpus that both sides take. That
//!   is run by hand, and `settled.py` judges the eight streams that still differ.
//! - The rkvdec driver of Linux 7.3 has been run by hand, for its own formats and checks, and with jobs that fail or hang.
//! - The mock in `mpp-core/tests/api/decoder/v4l2` covers pixels and strides, the single-planar interface, errors, hangs,
//!   unplugging, a lack of memory, tiles, and the choices of `auto`.

mod decoder;
mod device;
mod error;
mod h264;
mod h265;
mod h265_sets;
mod kernel;
mod probe;
mod request;
mod selection;
mod setup;
mod stream;

pub(crate) use decoder::{V4l2Decoder, Verdict};
pub use device::{Device, DeviceHandle};
pub use error::V4l2Error;
pub use probe::{CodecInfo, DeviceInfo, devices};
pub use selection::{DeviceChoice, Devices};
