//! Video decoders, encoders and filters with the API of Rockchip's Media Process Platform.
//!
//! All of them run on any Linux machine. For files, containers and network cameras, see the crate `mpp_format`.
//!
//! | To | Use |
//! | --- | --- |
//! | Turn [`Frame`]s into [`Packet`]s of H.264, H.265 or JPEG | [`Encoder`], with the settings and meta in [`encode`] |
//! | Turn packets into frames | [`Decoder`] |
//! | Denoise, de-interlace, colour, scale or mark a stream of frames | [`Processor`], with the settings in [`enhance`] |
//! | Scale, turn, blend, mask or write on single frames, or make a wall of many | [`compose`] |
//! | Change a frame's pixel format, or make a JPEG file of it | [`convert`], [`jpeg::snapshot`] |
//! | Capture from a V4L2 camera | [`camera`] |
//! | Read a stream's structure without decoding it | [`AccessUnitReader`] |
//!
//! An encoder, a decoder or a processor is a *context*: it has a queue of inputs and a queue of outputs.
//!
//! ```
//! use mpp_core::{Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Timeout};
//!
//! let encoder = Encoder::new(EncoderConfig::new(Coding::H264, 320, 240))?;
//! let decoder = Decoder::new(DecoderConfig::new(Coding::H264))?;
//! for pts in 0..3 {
//!     let mut frame = encoder.new_frame()?;
//!     frame.write()?.rows_mut().for_each(|row| row.fill(128));
//!     frame.pts = pts;
//!     encoder.put_frame(frame, Timeout::WhileBusy)?;
//!     let packet = encoder.get_packet(Timeout::WhileBusy)?.expect("the encoder holds no frame back");
//!
//!     decoder.put_packet(packet, Timeout::WhileBusy)?;
//!     let frame = decoder.get_frame(Timeout::WhileBusy)?.expect("nor does the decoder, for this stream");
//!     assert_eq!(frame.pts, pts);
//!     assert!(frame.read()?.rows().all(|row| row == [128; 320]));
//! }
//! # Ok::<(), mpp_core::Error>(())
//! ```
//!
//! # Two modes
//!
//! That is simple mode: put and get. In task mode the caller polls an [`InputPort`] or [`OutputPort`], dequeues a task
//! and enqueues it again. Tasks can carry a tag, bring the input back, and supply the output's buffer. The first mode
//! is built on the second, so they can be mixed, and the two ports can be used from different threads.
//!
//! ```
//! use mpp_core::{Coding, Encoder, EncoderConfig, Timeout};
//!
//! let encoder = Encoder::new(EncoderConfig::new(Coding::H264, 320, 240))?;
//! let (input, output) = (encoder.input(), encoder.output());
//! for number in 0..3 {
//!     input.poll(Timeout::Block)?;
//!     let mut task = input.dequeue()?.expect("no other thread takes tasks");
//!     // A tagged frame comes back in a later task, to be filled again.
//!     let mut frame = match task.take_returned() {
//!         Some((_tag, frame)) => frame,
//!         None => encoder.new_frame()?,
//!     };
//!     frame.write()?.rows_mut().for_each(|row| row.fill(128));
//!     task.with_tag(number).enqueue(frame)?;
//!
//!     output.poll(Timeout::Block)?;
//!     let task = output.dequeue()?.expect("no other thread takes tasks");
//!     assert_eq!(task.tag(), Some(number));
//!     let packet = task.enqueue();
//!     assert_eq!(packet.key, number == 0);
//! }
//! # Ok::<(), mpp_core::Error>(())
//! ```
//!
//! # Async
//!
//! [`InputPort::put_async`] and [`OutputPort::get_async`] are put and get as futures. They work under any runtime, and
//! lose nothing if they are dropped, as by a time-out or a `select!`.
//!
//! ```
//! # async fn example(encoder: mpp_core::Encoder, frame: mpp_core::Frame) -> Result<(), mpp_core::Error> {
//! encoder.input().put_async(&frame).await?;
//! let packet = encoder.output().get_async().await?;
//! # Ok(()) }
//! ```
//!
//! # What holds for every context
//!
//! - Each wait has a [`Timeout`], and ends on reset or drop. A full queue hands the input back in [`Rejected`].
//!   [`WaitingFor`] says what a context needs, and a [`Watch`] waits for its events.
//! - A frame has a checked [`Layout`] and lends its pixels row by row. Frames and packets outlive their context and
//!   their [`BufferGroup`].
//! - All contexts share one pool of threads: see [`set_pool_threads`] and [`Threading`]. The output does not depend on
//!   the threads, the CPU or the mode.
//! - A panic inside a context ends that context with an error, and no other. Do not build with `panic = "abort"`.
//! - Frames can be dropped on any thread, under any lock. [`Threading`] says which calls can drop your inputs.
//! - The library's threads block asynchronous signals, so `sigwait` and `signalfd` work whenever you set them up.
//! - A child of `fork` can make new contexts. Those that it inherits give [`Error::Inherited`], or empty figures where a
//!   call cannot fail, and dropping them frees nothing. It should leave the frames and groups of those that were busy
//!   alone, since another thread may have held their locks.
//!
//! # Debug builds
//!
//! The codecs are many times slower without optimisation. Give your own `Cargo.toml` these lines:
//!
//! ```toml
//! [profile.dev.package."*"]
//! opt-level = 1
//! ```
//!
//! # What is stable
//!
//! All that these pages show keeps working in later releases. What they hide, and the crates below this one, may change.

#![forbid(unsafe_code)]

pub mod camera;
pub mod compose;
mod context;
mod decoder;
pub mod encode;
mod encoder;
pub mod enhance;
mod error;
pub mod jpeg;
mod pool;
mod processor;
pub mod soc;
pub mod v4l2;

pub use bytes::Bytes;
pub use context::{
    ContextKind, Delay, ErrorCounts, Events, InputPort, InputTask, Outcome, OutputPort, OutputTask, Status, Timeout,
    WaitingFor, Watch,
};
pub use decoder::{
    AccessUnitReader, BufferNeeds, Decoder, DecoderConfig, DecoderStats, Decoding, InfoChange, OutputFormat,
    PictureInfo,
};
pub use encoder::{Encoder, EncoderConfig, EncoderStats, Encoding};
pub use error::{Error, ProcessError, Rejected};
#[doc(hidden)]
pub use mpp_buffer::WeakBuffer;
pub use mpp_buffer::{
    Access, Arrangement, AspectRatio, Buffer, BufferError, BufferGroup, ChromaFormat, Colour, ColourRange,
    ContentLight, Damage, FieldOrder, Frame, GroupLimits, GroupStats, GroupWatch, Layout, LayoutError,
    MasteringDisplay, MemoryError, MemoryKind, Meta, Packet, PixelFormat, Pixels, PixelsMut, Plane, PlaneLayout,
    PlaneMut, ReadGuard, Rect, Repeat, WriteGuard,
};
pub use mpp_codec::encode::{FrameError, FrameRate, SettingError};
pub use mpp_codec::{AccessUnit, Coding, FieldParity, Framing, StreamError, StreamWarning, SyntaxError};
pub use mpp_hal::{BackendError, BackendName, Capabilities, PixelError, PoolLoad, Threading, convert, cpu_level};
#[doc(hidden)]
pub use mpp_osal::env::parse_number;
#[doc(hidden)]
pub use mpp_osal::thread::spawn as spawn_thread;
pub use pool::{pool_load, set_pool_threads};
pub use processor::{Processing, Processor, ProcessorConfig};
