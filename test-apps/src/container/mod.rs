//! The video of a file, as packets. Time stamps are in microseconds.

mod bare;
mod camera;
mod matroska;
mod mp4;
mod track;
pub(crate) mod transport;

use mpp_core::{Coding, Packet};

pub(crate) use self::camera::{CameraPictures, next_capture};
pub(crate) use self::track::Track;
use self::track::usual_rate;
use crate::Failure;
use crate::content::Content;
use crate::input::Input;

/// The limit of an access unit, and here also of an index or a header.
const MOST_BYTES: u64 = 256 << 20;
/// The ticks in a second of an input's time stamps.
pub const MICROSECONDS: u32 = 1_000_000;

/// Why there is no packet.
#[derive(Debug)]
pub(crate) enum Fault {
    /// Some of the input is lost, and more follows.
    Gap(String),
    /// Nothing more can be read.
    Broken(String),
    /// No fault of the content.
    Failed(Failure),
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl Fault {
    fn damaged(cause: impl std::fmt::Display) -> Self {
        Self::Broken(format!("the file is damaged: {cause}"))
    }

    fn cut_short() -> Self {
        Self::Broken("the file is cut short, or a length in it is damaged".into())
    }

    fn unsupported(coding: &str) -> Self {
        Self::Broken(format!("its video is {coding}, which is not supported; only H.264 and JPEG are"))
    }

    fn no_video() -> Self {
        Self::Broken("it holds no video".into())
    }

    fn into_failure(self, name: &str) -> Failure {
        match self {
            Self::Gap(cause) | Self::Broken(cause) => Failure::Failed(format!("{name}: {cause}")),
            Self::Failed(failure) => failure,
        }
    }
}

/// A reader of one kind of file.
pub(crate) trait Demuxer: Send {
    fn track(&self) -> Track;

    /// The next packet of the video, or `None` at the end.
    fn next_packet(&mut self) -> Result<Option<Packet>, Fault>;
}

/// Reads the headers. `coding` and `piece_bytes` are for an input that is in no container.
pub(crate) fn open(
    input: Input,
    content: Content,
    coding: Coding,
    piece_bytes: usize,
) -> Result<Box<dyn Demuxer>, Failure> {
    fn boxed(demuxer: impl Demuxer + 'static) -> Box<dyn Demuxer> {
        Box::new(demuxer)
    }
    let (name, title) = (input.name().to_owned(), content.title());
    let opened = match content {
        Content::Mp4 => mp4::Mp4::open(input).map(boxed),
        Content::Matroska => matroska::Matroska::open(input).map(boxed),
        Content::TransportStream => transport::TransportStream::open(input).map(boxed),
        Content::Bare(_) | Content::Unknown => Ok(boxed(bare::Bare { input, coding, piece_bytes })),
        Content::Y4m | Content::Png => return Err(Failure::Failed(format!("{name} is {title}, not a coded stream"))),
        Content::Unsupported(_) => {
            let known = "H.264 or JPEG, bare or in MP4, MOV, Matroska or MPEG-TS";
            return Err(Failure::Failed(format!("{name} is {title}, which is not supported; give {known}")));
        }
    };
    opened.map_err(|fault| fault.into_failure(&name))
}

/// A time in another unit, to the nearest. Units are given in ticks a second.
pub fn rescale(time: i64, from: u32, to: u32) -> i64 {
    let scaled = (2 * i128::from(time) * i128::from(to) + i128::from(from)).div_euclid(2 * i128::from(from));
    scaled.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

fn stamped(data: Vec<u8>, pts: i64, dts: i64) -> Packet {
    let mut packet = Packet::new(data);
    (packet.pts, packet.dts) = (pts, dts);
    packet
}

/// The packet that gives a decoder an avcC record.
fn set_up(record: &[u8]) -> Packet {
    let mut packet = Packet::copy_from(record);
    packet.extra_data = true;
    packet
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_rounded_to_the_nearest() {
        assert_eq!([3003, -3003].map(|ticks| rescale(ticks, 90_000, MICROSECONDS)), [33_367, -33_367]);
    }
}
