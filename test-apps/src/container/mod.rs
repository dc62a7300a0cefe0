//! The video of a file, as packets. Time stamps are in microseconds.

mod bare;
mod camera;
mod matroska;
mod mp4;
pub(crate) mod transport;

use mpp_core::encode::Rotation;
use mpp_core::{AspectRatio, Coding, Colour, Framing, Packet};

pub(crate) use self::camera::{CameraPictures, next_capture};
use crate::Failure;
use crate::content::Content;
use crate::input::Input;

/// The limit of an access unit, and here also of an index or a header.
const MOST_BYTES: u64 = 256 << 20;
/// The ticks in a second of an input's time stamps.
pub const MICROSECONDS: u32 = 1_000_000;

/// What a container says of its video.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Track {
    pub coding: Coding,
    pub framing: Framing,
    pub has_time_stamps: bool,
    /// Frames and seconds. It counts for more than the stream's own.
    pub frame_rate: Option<(u32, u32)>,
    /// The rate of the first time stamps, for a stream that states none.
    pub measured_rate: Option<(u32, u32)>,
    pub frames: Option<u64>,
    /// For what the stream leaves unstated.
    pub colour: Colour,
    pub aspect_ratio: Option<AspectRatio>,
    /// How a player turns the picture.
    pub rotation: Rotation,
}

impl Track {
    /// Whole pictures with time stamps, of which nothing else is known.
    fn new(coding: Coding) -> Self {
        Self {
            coding,
            framing: Framing::AccessUnits,
            has_time_stamps: true,
            frame_rate: None,
            measured_rate: None,
            frames: None,
            colour: Colour::default(),
            aspect_ratio: None,
            rotation: Rotation::None,
        }
    }
}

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

/// The frame rate that a period in seconds was rounded from, as frames and seconds.
fn usual_rate(period: f64) -> Option<(u32, u32)> {
    let rate = Some(period.recip()).filter(|rate| (0.001..=1000.0).contains(rate))?;
    let error = |(frames, seconds): (u32, u32)| (f64::from(frames) / f64::from(seconds) / rate - 1.0).abs();
    let (whole, ntsc) = ((rate.round() as u32, 1), ((rate * 1.001).round() as u32 * 1000, 1001));
    let nearest = if error(ntsc) < error(whole) { ntsc } else { whole };
    Some(if error(nearest) < 0.002 { nearest } else { ((rate * 1000.0).round() as u32, 1000) })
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
    fn rounded_periods_give_the_usual_rates() {
        let rates = [0.033_366_666, 0.033_333_333, 0.041_708, 0.08, 10.0].map(usual_rate);
        assert_eq!(rates, [(30000, 1001), (30, 1), (24000, 1001), (12500, 1000), (100, 1000)].map(Some));
        assert_eq!([0.0, -1.0, f64::NAN].map(usual_rate), [None; 3]);
        assert_eq!([3003, -3003].map(|ticks| rescale(ticks, 90_000, MICROSECONDS)), [33_367, -33_367]);
    }
}
