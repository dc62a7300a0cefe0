//! The header line of a YUV4MPEG2 file.

use std::fmt;

use mpp_core::{AspectRatio, ColourRange, FieldOrder, FrameRate, Layout, PixelFormat};

pub(crate) const SIGNATURE: &str = "YUV4MPEG2 ";
pub(crate) const FRAME_MARK: &str = "FRAME";

/// The values of the C tag. The first for a format is the one that is written.
const SAMPLINGS: [(&str, PixelFormat); 15] = [
    ("420mpeg2", PixelFormat::I420),
    ("420", PixelFormat::I420),
    ("420jpeg", PixelFormat::I420),
    ("420paldv", PixelFormat::I420),
    ("422", PixelFormat::I422),
    ("444", PixelFormat::I444),
    ("mono", PixelFormat::Grey),
    ("420p9", PixelFormat::I420_9),
    ("422p9", PixelFormat::I422_9),
    ("444p9", PixelFormat::I444_9),
    ("mono9", PixelFormat::Grey9),
    ("420p10", PixelFormat::I420_10),
    ("422p10", PixelFormat::I422_10),
    ("444p10", PixelFormat::I444_10),
    ("mono10", PixelFormat::Grey10),
];

/// What a Y4M file says of all its frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Y4mHeader {
    /// The size and the planar format, with no padding.
    pub layout: Layout,
    /// The C tag, which for 4:2:0 also says where chroma sits. It is written only if it suits the layout.
    pub sampling: Option<&'static str>,
    /// Frames a second as numerator and denominator, if stated.
    pub frame_rate: Option<FrameRate>,
    /// The shape of a pixel, if stated.
    pub aspect_ratio: Option<AspectRatio>,
    /// The range of the samples.
    pub range: ColourRange,
    /// Whether frames are interlaced.
    pub field_order: FieldOrder,
}

impl Y4mHeader {
    /// Tags come in any order, and unknown ones are passed over.
    pub(crate) fn parse(line: &str) -> Result<Self, String> {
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
        let format = SAMPLINGS.iter().find(|(name, _)| name.eq_ignore_ascii_case(sampling));
        let &(sampling, format) =
            format.ok_or_else(|| format!("the sampling {sampling:?} is not supported; convert it to 420"))?;
        Ok(Self {
            layout: Layout::new(format, size("W", "width")?, size("H", "height")?)
                .map_err(|error| error.to_string())?,
            sampling: Some(sampling),
            frame_rate: ratio("F")?.map(|(frames, seconds)| FrameRate { frames, seconds }),
            aspect_ratio: ratio("A")?.map(|(width, height)| AspectRatio { width, height }),
            range: match tag("XCOLORRANGE=") {
                Some("FULL") => ColourRange::Full,
                Some("LIMITED") => ColourRange::Limited,
                _ => ColourRange::Unspecified,
            },
            field_order: match tag("I") {
                Some("t") => FieldOrder::TopFirst,
                Some("b") => FieldOrder::BottomFirst,
                _ => FieldOrder::Progressive,
            },
        })
    }
}

impl fmt::Display for Y4mHeader {
    /// The line without its newline. Readers need a frame rate, and take 25 for an unknown one themselves.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let FrameRate { frames: over, seconds: under } = self.frame_rate.unwrap_or(FrameRate::new(25, 1));
        let AspectRatio { width, height } = self.aspect_ratio.unwrap_or(AspectRatio { width: 0, height: 0 });
        let suitable = SAMPLINGS.iter().filter(|(_, format)| *format == self.layout.format());
        let (sampling, _) = suitable.min_by_key(|(name, _)| Some(*name) != self.sampling).ok_or(fmt::Error)?;
        let fields = match self.field_order {
            FieldOrder::Progressive => 'p',
            FieldOrder::TopFirst => 't',
            FieldOrder::BottomFirst => 'b',
        };
        let range = match self.range {
            ColourRange::Unspecified => "",
            ColourRange::Limited => " XCOLORRANGE=LIMITED",
            ColourRange::Full => " XCOLORRANGE=FULL",
        };
        write!(out, "{SIGNATURE}W{} H{} F{over}:{under} ", self.layout.width(), self.layout.height())?;
        write!(out, "I{fields} A{width}:{height} C{sampling}{range}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_are_read_in_any_order_and_written_back() {
        let header =
            Y4mHeader::parse("YUV4MPEG2 XCOLORRANGE=FULL C422p10 H4 XYSCSS=X Ib F30000:1001 A4:3 W6\n").unwrap();
        assert_eq!(header.to_string(), "YUV4MPEG2 W6 H4 F30000:1001 Ib A4:3 C422p10 XCOLORRANGE=FULL");
        let bare = Y4mHeader::parse("YUV4MPEG2 W2 H2 F0:0 A0:0").unwrap();
        assert_eq!((bare.layout.format(), bare.frame_rate, bare.aspect_ratio), (PixelFormat::I420, None, None));
    }

    #[test]
    fn a_bad_header_says_what_is_wrong() {
        for (tags, reason) in [
            ("W2", "height is missing"),
            ("W0 H2", "cannot be 0x2"),
            ("W-2 H2", "no number"),
            ("W2 H2 F30", "no ratio"),
            ("W2 H2 C420p12", "420p12"),
            ("W99999999999 H99999999999", "too large"),
        ] {
            assert!(Y4mHeader::parse(&format!("{SIGNATURE}{tags}")).unwrap_err().contains(reason), "{tags}");
        }
    }
}
