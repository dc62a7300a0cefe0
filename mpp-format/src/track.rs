//! What a file says of its tracks.

use std::fmt;

use mpp_core::encode::Rotation;
use mpp_core::{AspectRatio, Bytes, Coding, Colour, ColourRange, FrameRate, Framing};

use crate::{Hdr, Time};

/// One stream of a file. Packets name their track by its place in the list of tracks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// What kind of track it is, with its description.
    pub media: Media,
    /// The ticks in a second of the clock in which its times are exact.
    pub time_base: u32,
    /// Where a player starts to show it, if an edit list or a codec delay says so. What comes earlier is only decoded.
    pub shown_from: Option<Time>,
    /// Where a player stops showing it, if an edit list says so.
    pub shown_until: Option<Time>,
    /// How many packets it has, if the file has an index of them all.
    pub packet_count: Option<u64>,
    /// Whether players should choose it among those of its kind. It is `true` if the file does not say.
    pub is_default: bool,
    /// Its language, as the three letters of ISO 639-2, if the file states one.
    pub language: Option<[u8; 3]>,
}

impl Track {
    /// Makes a track that is shown whole, and of which nothing else is known.
    pub fn new(media: Media, time_base: u32) -> Self {
        Self {
            media,
            time_base,
            shown_from: None,
            shown_until: None,
            packet_count: None,
            is_default: true,
            language: None,
        }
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

/// The letters, if they name a language.
pub(crate) fn language(letters: [u8; 3]) -> Option<[u8; 3]> {
    (letters.iter().all(u8::is_ascii_lowercase) && letters != *b"und").then_some(letters)
}

/// What a track holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Media {
    /// Video in a coding that this library decodes.
    Video(Video),
    /// Sound that can be copied.
    Sound(Sound),
    /// Any other track. It gives no packets, and is listed so that its loss can be warned of.
    Other(OtherMedia),
}

impl Media {
    pub(crate) fn other(kind: MediaKind, name: impl Into<String>) -> Self {
        Self::Other(OtherMedia { kind, name: name.into() })
    }
}

/// The description of a video track. Its colour and shape are what the container says; the stream may have its own,
/// which decoded frames carry.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Video {
    /// How the video is coded.
    pub coding: Coding,
    /// The avcC or hvcC record, if each NAL unit in the packets follows its length. If this is empty, each follows a
    /// start code, and the parameter sets are in the packets.
    pub extra_data: Bytes,
    /// How a decoder is to take the packets: as access units, unless the reader was asked for pieces.
    #[doc(hidden)]
    pub framing: Framing,
    /// The width in pixels, before any rotation, or 0 if it is not known.
    pub width: usize,
    /// The height in pixels, before any rotation, or 0 if it is not known.
    pub height: usize,
    /// How a player turns the picture, clockwise.
    pub rotation: Rotation,
    /// Whether a player swaps left and right before it turns the picture.
    pub mirrored: bool,
    /// The shape of a pixel, if the container states it.
    pub aspect_ratio: Option<AspectRatio>,
    /// How samples stand for colours.
    pub colour: Colour,
    /// Where 4:2:0 chroma samples lie, as `Chroma420SampleLocType` of ITU-T H.273: 0 is left, 1 centre, 2 top left.
    pub chroma_location: Option<u8>,
    /// What the container says of high dynamic range.
    pub hdr: Hdr,
    /// Packets a second, as measured from the time stamps. A stated rate is given only where they agree with it, or
    /// are too few to tell.
    pub frame_rate: Option<FrameRate>,
    /// Whether the packets' times are the file's own. A bare stream has none, so its times are counted at the frame
    /// rate.
    pub has_time_stamps: bool,
}

impl Video {
    /// Describes video whose packets have start codes and time stamps, and of which nothing else is known.
    pub fn new(coding: Coding, width: usize, height: usize) -> Self {
        Self {
            coding,
            extra_data: Bytes::new(),
            framing: Framing::AccessUnits,
            width,
            height,
            rotation: Rotation::None,
            mirrored: false,
            aspect_ratio: None,
            colour: Colour::default(),
            chroma_location: None,
            hdr: Hdr::default(),
            frame_rate: None,
            has_time_stamps: true,
        }
    }

    /// The container fills in what the stream leaves unstated.
    pub(crate) fn colour_with(&self, own: Colour) -> Colour {
        let either = |own, outer| if own == Colour::UNSPECIFIED { outer } else { own };
        Colour {
            range: if own.range == ColourRange::Unspecified { self.colour.range } else { own.range },
            primaries: either(own.primaries, self.colour.primaries),
            transfer: either(own.transfer, self.colour.transfer),
            matrix: either(own.matrix, self.colour.matrix),
        }
    }

    /// As in players, the container overrides the stream.
    pub(crate) fn aspect_ratio_with(&self, own: Option<AspectRatio>) -> Option<AspectRatio> {
        let value = |ratio: AspectRatio| f64::from(ratio.width) / f64::from(ratio.height);
        match (own, self.aspect_ratio) {
            // A display size in whole pixels is the stream's ratio, rounded.
            (Some(own), Some(outer)) if (value(own) / value(outer) - 1.0).abs() < 0.005 => Some(own),
            (own, outer) => outer.or(own),
        }
    }
}

/// The description of a sound track.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sound {
    /// How the sound is coded.
    pub coding: SoundCoding,
    /// What a decoder needs first. Each [`SoundCoding`] says what that is.
    pub extra_data: Bytes,
    /// The samples in a second of each channel.
    pub sample_rate: u32,
    /// How many channels it has.
    pub channels: u16,
    /// How many samples at the start a player throws away: the encoder's priming, or Opus's pre-skip. The packets'
    /// times allow for it, so the first packet starts that much before the first sample that is heard.
    pub priming: u32,
}

impl Sound {
    /// Describes sound that has no extra data and no priming.
    pub fn new(coding: SoundCoding, sample_rate: u32, channels: u16) -> Self {
        Self { coding, extra_data: Bytes::new(), sample_rate, channels, priming: 0 }
    }
}

/// A coding of sound, and the form that its packets have whatever the container was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SoundCoding {
    /// AAC. A packet is one raw frame, with no ADTS header. The extra data is the `AudioSpecificConfig`.
    Aac,
    /// Opus. A packet is one Opus packet. The extra data is the `OpusHead` of RFC 7845, with its signature.
    Opus,
    /// MPEG audio layer 1 or 2. A packet is one frame.
    Mp2,
    /// MPEG audio layer 3. A packet is one frame.
    Mp3,
    /// AC-3. A packet is one frame. The extra data is the payload of MP4's `dac3` box.
    Ac3,
    /// E-AC-3. A packet is six blocks of every substream. The extra data is the payload of MP4's `dec3` box.
    Eac3,
    /// G.711 A-law, a byte a sample.
    ALaw,
    /// G.711 µ-law, a byte a sample.
    MuLaw,
    /// Plain samples, with the channels interleaved.
    Pcm(PcmFormat),
}

/// The form of one plain sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct PcmFormat {
    /// The bits in a sample: 8, 16, 24, 32 or 64. Samples of 8 bits are unsigned, and all others signed.
    pub bits: u8,
    /// Whether a sample is a floating-point number.
    pub float: bool,
    /// Whether a sample's most significant byte comes first.
    pub big_endian: bool,
}

impl PcmFormat {
    /// Little-endian integers of so many bits. Set the fields for any other form.
    pub const fn new(bits: u8) -> Self {
        Self { bits, float: false, big_endian: false }
    }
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
    pub kind: MediaKind,
    /// Its coding, to follow "is" in a message: `VP9`, `encrypted`, or `of the kind "abcd"`.
    pub name: String,
}

/// The sort of a track, whether or not its packets can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MediaKind {
    /// Video, in any coding.
    Video,
    /// Sound, in any coding.
    Sound,
    /// Subtitles or captions.
    Subtitles,
    /// Time codes, positions and the like.
    Data,
}

impl fmt::Display for MediaKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Video => "video",
            Self::Sound => "sound",
            Self::Subtitles => "subtitles",
            Self::Data => "data",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_aspect_ratio_gives_way_to_the_streams() {
        let ratio = |width, height| Some(AspectRatio { width, height });
        let video = Video { aspect_ratio: ratio(853, 720), ..Video::new(Coding::H264, 720, 480) };
        assert_eq!(
            [ratio(32, 27), ratio(1, 1)].map(|own| video.aspect_ratio_with(own)),
            [ratio(32, 27), ratio(853, 720)]
        );
    }
}
