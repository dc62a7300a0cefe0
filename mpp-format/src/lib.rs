//! Media files and network cameras as frames or as tracks of packets, with exact times. It builds on [`mpp_core`].
//!
//! | To | Use |
//! | --- | --- |
//! | Get the frames of a file, a pipe or a camera | [`FrameReader`] |
//! | Encode frames into a file or into segments, without sound | [`EncodingWriter`] |
//! | Encode a file again, and keep its sound | [`FrameReader`], [`EncoderFeed`], an [`Encoder`](mpp_core::Encoder) and [`Writer`] |
//! | Record a camera while looking at its frames | [`FrameReader::copy_to`] and [`WriteOptions::recording`] |
//! | Save frames as Y4M, PNG or raw pixels, or one as JPEG | [`FrameWriter`], [`write_snapshot`] |
//! | Get the coded packets of a file or a network camera | [`Reader`] |
//! | Change a file's container, or cut it, without encoding | [`Reader`] or [`Clip`], and [`Writer`] |
//!
//! ```no_run
//! use mpp_format::Reader;
//!
//! let mut reader = Reader::open("film.mp4")?;
//! let (video, _) = reader.video()?;
//! while let Some(packet) = reader.next_packet()? {
//!     if packet.track == video && packet.key {
//!         println!("a key frame at {}", packet.pts);
//!     }
//! }
//! reader.take_warnings().for_each(|warning| eprintln!("{warning}"));
//! # Ok::<(), mpp_format::Error>(())
//! ```
//!
//! # What holds for all readers and writers
//!
//! - A reader's `open` takes a name and the default options, and its `new` takes a [`Source`] and options. An input is
//!   recognised by its content. With the feature `rtsp`, a name that starts with `rtsp://` opens a network camera.
//! - A writer's `create` makes a file, and `finish` puts it in its place. A writer that is dropped sooner replaces no
//!   file, and keeps only what came from a [live](WriteOptions::live) source.
//! - A packet's times are exact, as [`Time`]s. A frame's `pts` is in microseconds.
//! - What ends a job is an [`Error`], and what a job survives is a [`Warning`]. Take the warnings or have them logged,
//!   since they tell of all that is damaged or left out. The crate prints nothing itself.
//! - Their calls block. Each can move to another thread, so give each camera a thread of its own.
//!
//! # What is stable
//!
//! All that these pages show keeps working in later releases. What they hide may change, and so may the words of
//! messages.

#![forbid(unsafe_code)]

mod clip;
mod content;
mod error;
mod fields;
mod frames;
mod hdr;
mod nal;
mod packet;
mod photograph;
mod presentation;
mod read;
#[cfg(feature = "rtsp")]
mod rtsp;
mod sound;
mod source;
mod time;
mod track;
mod url;
mod warning;
mod warning_lists;
mod write;

pub use clip::{Clip, ClipOptions};
pub use content::Content;
pub use error::{Error, PartialFrame};
pub use frames::{EncoderFeed, EncodingWriter, FrameOptions, FrameReader, FrameWriter, Item, read_png, write_snapshot};
pub use hdr::Hdr;
pub use packet::TrackPacket;
pub use photograph::Photograph;
pub use presentation::Presentation;
pub use read::{ReadOptions, Reader};
#[cfg(feature = "rtsp")]
pub use rtsp::{RtspOptions, RtspTransport};
pub use source::Source;
pub use time::Time;
pub use track::{Media, MediaKind, OtherMedia, PcmFormat, Sound, SoundCoding, Track, Video};
pub use url::without_password;
pub use warning::Warning;
pub use write::{Container, WriteOptions, Writer, discard_unfinished_files, write_file};
#[doc(hidden)]
pub use write::{Output, numbered};
