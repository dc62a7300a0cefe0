//! The header line of a YUV4MPEG2 file.
//!
//! Colour and orientation go in `X` fields of our own. They are short, since FFmpeg 5 takes only 96 bytes.

use std::fmt;

use mpp_core::encode::Rotation;
use mpp_core::{AspectRatio, Colour, ColourRange, FieldOrder, FrameRate, Layout, PixelFormat};

use crate::Presentation;

pub(super) const FRAME_MARK: &str = "FRAME";

/// The values of the C tag, and the chroma siting that each states. The first for a format is its usual one.
const SAMPLINGS: [(&str, PixelFormat, Option<u8>); 15] = [
    ("420mpeg2", PixelFormat::I420, Some(0)),
    ("420jpeg", PixelFormat::I420, Some(1)),
    ("420paldv", PixelFormat::I420, Some(2)),
    ("420", PixelFormat::I420, None),
    ("422", PixelFormat::I422, None),
    ("444", PixelFormat::I444, None),
    ("mono", PixelFormat::Grey, None),
    ("420p9", PixelFormat::I420_9, None),
    ("422p9", PixelFormat::I422_9, None),
    ("444p9", PixelFormat::I444_9, None),
    ("mono9", PixelFormat::Grey9, None),
    ("420p10", PixelFormat::I420_10, None),
    ("422p10", PixelFormat::I422_10, None),
    ("444p10", PixelFormat::I444_10, None),
    ("mono10", PixelFormat::Grey10, None),
];

const ROTATIONS: [(&str, Rotation); 4] =
    [("0", Rotation::None), ("90", Rotation::Quarter), ("180", Rotation::Half), ("270", Rotation::ThreeQuarters)];

/// The name of a sampling, its format, and its siting. Deeper formats are named by the rule that those above follow.
fn samplings() -> impl Iterator<Item = (String, PixelFormat, Option<u8>)> {
    let deeper = SAMPLINGS.iter().filter_map(|&(name, format, _)| {
        Some((format!("{}12", name.strip_suffix("10")?), PixelFormat::planar(format.chroma(), 12)?, None))
    });
    SAMPLINGS.iter().map(|&(name, format, siting)| (name.to_owned(), format, siting)).chain(deeper)
}

/// What a Y4M file says of all its frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Header {
    /// The size and the planar format, with no padding.
    pub layout: Layout,
    pub aspect_ratio: Option<AspectRatio>,
    pub colour: Colour,
    pub field_order: FieldOrder,
    pub presentation: Presentation,
}

impl Header {
    /// Tags come in any order, and unknown ones are passed over.
    pub fn parse(line: &str) -> Result<Self, String> {
        let tag = |name: &str| line.split_ascii_whitespace().skip(1).filter_map(|tag| tag.strip_prefix(name)).last();
        let size = |name: &str, meaning: &str| {
            let value = tag(name).ok_or_else(|| format!("the {meaning} is missing"))?;
            value.parse::<usize>().map_err(|_| format!("the {meaning} is {value:?}, which is no number"))
        };
        let ratio = |name: &str| {
            let Some(value) = tag(name) else { return Ok(None) };
            let parts = value.split_once(':').and_then(|(over, under)| over.parse().ok().zip(under.parse().ok()));
            let parts: (u32, u32) = parts.ok_or_else(|| format!("the tag {name} is {value:?}, which is no ratio"))?;
            Ok::<_, String>(Some(parts).filter(|&(over, under)| over > 0 && under > 0))
        };
        // Early writers had only the X tag, and spell its value in upper case.
        let sampling = tag("C").or(tag("XYSCSS=")).unwrap_or("420");
        let format = samplings().find(|(name, ..)| name.eq_ignore_ascii_case(sampling));
        let (_, format, siting) =
            format.ok_or_else(|| format!("the sampling {sampling:?} is not supported; convert it to 420"))?;
        let codes: Option<Vec<u8>> =
            tag("XCICP=").and_then(|codes| codes.split(',').map(|code| code.parse().ok()).collect());
        let [primaries, transfer, matrix] =
            codes.and_then(|codes| codes.try_into().ok()).unwrap_or([Colour::UNSPECIFIED; 3]);
        let turn = tag("XTURN=").unwrap_or_default();
        let rotation = ROTATIONS.iter().find(|(degrees, _)| *degrees == turn.trim_start_matches('m'));
        Ok(Self {
            layout: Layout::new(format, size("W", "width")?, size("H", "height")?)
                .map_err(|error| error.to_string())?,
            aspect_ratio: ratio("A")?.map(|(width, height)| AspectRatio { width, height }),
            colour: Colour {
                range: match tag("XCOLORRANGE=") {
                    Some("FULL") => ColourRange::Full,
                    Some("LIMITED") => ColourRange::Limited,
                    _ => ColourRange::Unspecified,
                },
                primaries,
                transfer,
                matrix,
            },
            field_order: match tag("I") {
                Some("t") => FieldOrder::TopFirst,
                Some("b") => FieldOrder::BottomFirst,
                _ => FieldOrder::Progressive,
            },
            presentation: Presentation {
                frame_rate: ratio("F")?.map(|(frames, seconds)| FrameRate { frames, seconds }),
                rotation: rotation.map_or(Rotation::None, |(_, rotation)| *rotation),
                mirrored: rotation.is_some() && turn.starts_with('m'),
                chroma_location: tag("XC=").and_then(|kind| kind.parse().ok()).filter(|&kind| kind <= 5).or(siting),
            },
        })
    }
}

impl fmt::Display for Header {
    /// The line without its newline. Readers need a frame rate, and take 25 for an unknown one themselves.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Presentation { frame_rate, rotation, mirrored, chroma_location } = self.presentation;
        let FrameRate { frames: over, seconds: under } = frame_rate.unwrap_or(FrameRate::new(25, 1));
        let AspectRatio { width, height } = self.aspect_ratio.unwrap_or(AspectRatio { width: 0, height: 0 });
        let suitable = samplings().filter(|(_, format, _)| *format == self.layout.format());
        let (sampling, format, stated) =
            suitable.min_by_key(|(.., siting)| *siting != chroma_location.or(Some(0))).ok_or(fmt::Error)?;
        let fields = match self.field_order {
            FieldOrder::Progressive => 'p',
            FieldOrder::TopFirst => 't',
            FieldOrder::BottomFirst => 'b',
        };
        let Colour { range, primaries, transfer, matrix } = self.colour;
        let range = match range {
            ColourRange::Unspecified => "",
            ColourRange::Limited => " XCOLORRANGE=LIMITED",
            ColourRange::Full => " XCOLORRANGE=FULL",
        };
        write!(out, "YUV4MPEG2 W{} H{} F{over}:{under} ", self.layout.width(), self.layout.height())?;
        write!(out, "I{fields} A{width}:{height} C{sampling}{range}")?;
        if [primaries, transfer, matrix] != [Colour::UNSPECIFIED; 3] {
            write!(out, " XCICP={primaries},{transfer},{matrix}")?;
        }
        if rotation != Rotation::None || mirrored {
            write!(out, " XTURN={}{}", if mirrored { "m" } else { "" }, 90 * rotation as u32)?;
        }
        match chroma_location {
            Some(kind @ 1..) if stated != chroma_location && format.chroma().subsampling() == (2, 2) => {
                write!(out, " XC={kind}")
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_are_read_in_any_order_and_written_back() {
        let line =
            "YUV4MPEG2 XC=2 XTURN=m90 XCOLORRANGE=FULL C420p10 H4 XYSCSS=X Ib XCICP=9,16,9 F30000:1001 A4:3 W6\n";
        let written = "YUV4MPEG2 W6 H4 F30000:1001 Ib A4:3 C420p10 XCOLORRANGE=FULL XCICP=9,16,9 XTURN=m90 XC=2";
        assert_eq!(Header::parse(line).unwrap().to_string(), written);
        let bare = Header::parse("YUV4MPEG2 W2 H2 F0:0 A0:0").unwrap();
        assert_eq!(
            (bare.layout.format(), bare.presentation, bare.aspect_ratio),
            (PixelFormat::I420, Presentation::default(), None)
        );
    }

    #[test]
    fn a_bad_header_says_what_is_wrong() {
        for (tags, reason) in [
            ("W2", "height is missing"),
            ("W0 H2", "cannot be 0x2"),
            ("W-2 H2", "no number"),
            ("W2 H2 F30", "no ratio"),
            ("W2 H2 C420p16", "420p16"),
            ("W99999999999 H99999999999", "too large"),
        ] {
            assert!(Header::parse(&format!("YUV4MPEG2 {tags}")).unwrap_err().contains(reason), "{tags}");
        }
    }
}
