//! Media files and streams as tracks of packets, with exact times.
//!
//! A [`Reader`] recognises its [`Source`] by content, lists the [`Track`]s, and gives their [`TrackPacket`]s.
//!
//! ```no_run
//! use mpp_format::{Reader, Source};
//!
//! let mut reader = Reader::new(Source::open("film.mp4")?)?;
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
//! The crate prints nothing. What ends a job is an [`Error`], and what a job survives is a [`Warning`].
//!
//! With the feature `rtsp`, a name that starts with `rtsp://` opens a network camera.

#![forbid(unsafe_code)]

mod clip;
mod content;
mod describe;
mod error;
mod fields;
mod frames;
mod nal;
mod packet;
mod photograph;
mod read;
#[cfg(feature = "rtsp")]
mod rtsp;
mod source;
mod time;
mod track;
mod url;
mod warning;
mod write;

pub use clip::{Clip, ClipOptions};
pub use content::Content;
pub use describe::Presentation;
pub use error::{Error, PartialFrame};
pub use frames::{EncoderFeed, EncodingWriter, FrameOptions, FrameReader, FrameWriter, Item, read_png};
pub use packet::TrackPacket;
pub use photograph::Photograph;
pub use read::{ReadOptions, Reader};
#[cfg(feature = "rtsp")]
pub use rtsp::{RtspOptions, RtspTransport};
pub use source::Source;
pub use time::Time;
pub use track::{Hdr, Media, OtherKind, OtherMedia, PcmFormat, Sound, SoundCoding, Track, Video};
pub use url::without_password;
pub use warning::Warning;
pub use write::{Container, Output, WriteOptions, Writer, discard_unfinished_files, numbered, write_file};
