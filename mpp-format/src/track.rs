//! What a file says of its tracks.

use std::fmt;

use mpp_core::encode::Rotation;
use mpp_core::{AspectRatio, Bytes, Coding, Colour, FrameRate, Framing};

use crate::Time;

/// One stream of a file. Packets name their track by its place in the list of tracks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// What it holds.
    pub media: Media,
    /// The ticks in a second of the clock in which its times are exact.
    pub timescale: u32,
    /// Where a player starts to show it, if an edit list or a codec delay says so. What comes earlier is only decoded.
    pub shown_from: Option<Time>,
    /// Where a player stops showing it, if an edit list says so.
    pub shown_until: Option<Time>,
    /// How many packets it has, if the file has an index of them all.
    pub packets: Option<u64>,
    /// The file asks players to choose it among those of its kind, or says nothing of that.
    pub is_default: bool,
    /// Its language, as the three letters of ISO 639-2.
    pub language: Option<[u8; 3]>,
}

impl Track {
    /// A track that is shown whole, and of which nothing else is known.
    pub fn new(media: Media, timescale: u32) -> Self {
        Self { media, timescale, shown_from: None, shown_until: None, packets: None, is_default: true, language: None }
    }

    /// Its description, if it is video whose packets can be read.
    pub fn video(&self) -> Option<&Video> {
        if let Media::Video(video) = &self.media { Some(video) } else { None }
    }

    /// Its description, if it is sound whose packets can be read.
    pub fn sound(&self) -> Option<&Sound> {
        if let Media::Sound(sound) = &self.media { Some(sound) } else { None }
    }
}

/// What a track holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Media {
    /// Video in a coding that this library decodes.
    Video(Video),
    /// Sound that can be copied.
    Sound(Sound),
    /// Anything else. It is listed so that its loss can be warned of, and gives no packets.
    Other(OtherMedia),
}

/// A video track. Colour and shape are the container's word; the stream may have its own, which frames carry.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Video {
    /// Its coding.
    pub coding: Coding,
    /// The avcC or hvcC record, if each NAL unit in the packets follows its length. If this is empty, each follows a
    /// start code, and the parameter sets are in the packets.
    pub set_up: Bytes,
    /// How a decoder is to take the packets: as access units, unless [`ReadOptions`](crate::ReadOptions) ask for pieces.
    pub framing: Framing,
    /// The width in pixels, before any rotation, or 0 if it is not known.
    pub width: usize,
    /// The height in pixels, likewise.
    pub height: usize,
    /// How a player turns the picture.
    pub rotation: Rotation,
    /// A player swaps left and right, before it turns the picture.
    pub mirrored: bool,
    /// The shape of a pixel.
    pub aspect_ratio: Option<AspectRatio>,
    /// How samples stand for colours.
    pub colour: Colour,
    /// Where 4:2:0 chroma samples lie, as `Chroma420SampleLocType` of ITU-T H.273: 0 is left, 1 centre, 2 top left.
    pub chroma_siting: Option<u8>,
    /// What the container says of high dynamic range.
    pub hdr: Hdr,
    /// Packets a second, as measured from the time stamps. A stated rate is given only where they agree with it, or
    /// are too few to tell.
    pub frame_rate: Option<FrameRate>,
    /// The times are the file's. A bare stream has none, so its times are counted at the frame rate.
    pub has_time_stamps: bool,
}

impl Video {
    /// Access units with time stamps, of which nothing else is known.
    pub fn new(coding: Coding, width: usize, height: usize) -> Self {
        Self {
            coding,
            set_up: Bytes::new(),
            framing: Framing::AccessUnits,
            width,
            height,
            rotation: Rotation::None,
            mirrored: false,
            aspect_ratio: None,
            colour: Colour::default(),
            chroma_siting: None,
            hdr: Hdr::default(),
            frame_rate: None,
            has_time_stamps: true,
        }
    }
}

/// A container's description of high dynamic range, in the form of MP4's boxes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hdr {
    /// The payload of `mdcv`, which is that of the mastering display SEI message.
    pub mastering_display: Option<[u8; 24]>,
    /// The payload of `clli`, which is that of the content light level SEI message.
    pub content_light: Option<[u8; 4]>,
    /// The payload of `amve`, the ambient viewing environment.
    pub ambient_viewing: Option<[u8; 8]>,
    /// The payload of `dvcC` or `dvvC`.
    pub dolby_vision: Option<Bytes>,
}

/// A sound track.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sound {
    /// Its coding.
    pub coding: SoundCoding,
    /// What a decoder needs first. Each [`SoundCoding`] says what that is.
    pub set_up: Bytes,
    /// Samples a second.
    pub rate: u32,
    /// How many channels it has.
    pub channels: u16,
    /// How many samples at the start a player throws away: the encoder's priming, or Opus's pre-skip. The packets'
    /// times allow for it, so the first packet starts that much before the first sample that is heard.
    pub priming: u32,
}

impl Sound {
    /// Sound with no set-up and no priming.
    pub fn new(coding: SoundCoding, rate: u32, channels: u16) -> Self {
        Self { coding, set_up: Bytes::new(), rate, channels, priming: 0 }
    }
}

/// A coding of sound, and the form that its packets have whatever the container was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SoundCoding {
    /// A packet is one raw frame, with no ADTS header. The set-up is the `AudioSpecificConfig`.
    Aac,
    /// A packet is one Opus packet. The set-up is the `OpusHead` of RFC 7845, with its signature.
    Opus,
    /// MPEG audio layer 1 or 2. A packet is one frame.
    Mp2,
    /// MPEG audio layer 3. A packet is one frame.
    Mp3,
    /// A packet is one frame. The set-up is the payload of MP4's `dac3` box.
    Ac3,
    /// A packet is six blocks of every substream. The set-up is the payload of MP4's `dec3` box.
    Eac3,
    /// G.711 A-law, a byte a sample.
    ALaw,
    /// G.711 µ-law, a byte a sample.
    MuLaw,
    /// Plain samples, with the channels interleaved.
    Pcm(PcmFormat),
}

/// For 3 to 8 channels of Opus in Vorbis order: the streams, how many of them are stereo, and the mapping.
pub(crate) const OPUS_SURROUND: [&[u8]; 6] = [
    &[2, 1, 0, 2, 1],
    &[2, 2, 0, 1, 2, 3],
    &[3, 2, 0, 4, 1, 2, 3],
    &[4, 2, 0, 4, 1, 2, 3, 5],
    &[4, 3, 0, 4, 1, 2, 3, 5, 6],
    &[5, 3, 0, 6, 1, 2, 3, 4, 5, 7],
];

/// The form of one plain sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PcmFormat {
    /// 8, 16, 24, 32 or 64. Samples of 8 bits are unsigned, and all others signed.
    pub bits: u8,
    /// It is a floating-point number.
    pub float: bool,
    /// Its most significant byte comes first.
    pub big_endian: bool,
}

impl fmt::Display for SoundCoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Aac => "AAC",
            Self::Opus => "Opus",
            Self::Mp2 => "MP2",
            Self::Mp3 => "MP3",
            Self::Ac3 => "AC-3",
            Self::Eac3 => "E-AC-3",
            Self::ALaw => "G.711 A-law",
            Self::MuLaw => "G.711 mu-law",
            Self::Pcm(_) => "PCM",
        })
    }
}

/// A track whose packets are not read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OtherMedia {
    /// What sort of track it is.
    pub kind: OtherKind,
    /// Its coding, to follow "is" in a message: `VP9`, `encrypted`, or `of the kind "abcd"`.
    pub name: String,
}

/// The sort of a track whose packets are not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OtherKind {
    /// Video in a coding that this library does not decode.
    Video,
    /// Sound that this library cannot cut into packets.
    Sound,
    /// Subtitles or captions.
    Subtitles,
    /// Time codes, positions and the like.
    Data,
}

impl fmt::Display for OtherKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Video => "video",
            Self::Sound => "sound",
            Self::Subtitles => "subtitles",
            Self::Data => "data",
        })
    }
}
