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

#![forbid(unsafe_code)]

mod content;
mod error;
mod packet;
mod read;
mod source;
mod time;
mod track;
mod warning;

pub use content::Content;
pub use error::Error;
pub use packet::TrackPacket;
pub use read::{ReadOptions, Reader};
pub use source::Source;
pub use time::Time;
pub use track::{Hdr, Media, OtherKind, OtherMedia, PcmFormat, Sound, SoundCoding, Track, Video};
pub use warning::Warning;
