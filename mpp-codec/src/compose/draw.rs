//! How one picture is drawn on another.

use mpp_buffer::{Colour, ColourRange, PixelFormat, Rect};

use crate::encode::Rotation;

/// How a rectangle of one picture is drawn into a rectangle of another. The default stretches all of the one over all of
/// the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Draw {
    /// The part of the source's visible picture, if not all of it. It may start on any pixel.
    pub from: Option<Rect>,
    /// The part of the canvas that the turned picture fills, if not all of it. It may start on any pixel. Where its edge
    /// cuts through a chroma sample, that sample is a mix of both pictures.
    pub to: Option<Rect>,
    /// Clockwise, after mirroring and flipping.
    pub rotation: Rotation,
    /// Left becomes right.
    pub mirror: bool,
    /// Top becomes bottom.
    pub flip: bool,
    /// For scaling across the canvas, and down it.
    pub filter: [Filter; 2],
    /// Without one, the pixels are replaced. Alpha is then copied, and is opaque if the source has none.
    pub blend: Option<Blend>,
    /// What becomes of HDR.
    pub tone_map: ToneMap,
}

/// How samples are weighed in scaling.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// It widens as the picture shrinks, so detail does not alias: a cubic for half the size or less, else a triangle.
    #[default]
    Auto,
    /// The two nearest samples. It is the fastest, and aliases below half the size.
    Linear,
    /// Catmull and Rom's cubic, which widens as the picture shrinks.
    Cubic,
    /// The mean of the area that a sample covers. It is linear where the picture grows.
    Average,
}

/// How HLG and PQ become BT.709.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ToneMap {
    /// As `Bt2446` where the result cannot be HDR: where it states another transfer, or states none and has 8 bits.
    #[default]
    Auto,
    /// They do not. Samples keep their meaning.
    Off,
    /// Method A of ITU-R BT.2446, which keeps the highlights apart.
    Bt2446,
    /// ITU-R BT.2390's curve, which keeps shadows and mid-tones as they are. It is brighter, and flattens the highlights.
    Bt2390,
}

/// Whether the transfer is PQ or HLG.
pub fn is_hdr(colour: Colour) -> bool {
    matches!(colour.transfer, 16 | 18)
}

/// The tags of YUV after tone mapping.
pub const fn tone_mapped() -> Colour {
    Colour { range: ColourRange::Limited, primaries: Colour::BT709, transfer: Colour::BT709, matrix: Colour::BT709 }
}

impl ToneMap {
    /// The method for a picture that is to be tone-mapped, whatever becomes of it.
    #[doc(hidden)]
    pub fn method(self) -> Self {
        if self == Self::Auto { Self::Bt2446 } else { self }
    }

    /// Whether it acts on a picture that is tagged as `source`, for a target of this format and these tags.
    #[doc(hidden)]
    pub fn acts(self, source: Colour, format: PixelFormat, target: Colour) -> bool {
        let wanted = match self {
            Self::Off => false,
            Self::Auto => !is_hdr(target) && (format.bit_depth() <= 8 || target.transfer != Colour::UNSPECIFIED),
            Self::Bt2390 | Self::Bt2446 => true,
        };
        wanted && is_hdr(source)
    }
}

/// How a picture is mixed with what the canvas holds. The default lays a picture with straight alpha over it.
///
/// The result is premultiplied. A format without alpha counts as opaque, and keeps only the result's colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Blend {
    /// Which parts of each remain.
    pub mode: BlendMode,
    /// What the source's alpha means.
    pub source: Alpha,
    /// What the canvas's alpha means.
    pub target: Alpha,
    /// It multiplies the source's colour and alpha. 255 is opaque.
    pub opacity: u8,
    /// The same for the canvas.
    pub target_opacity: u8,
}

impl Default for Blend {
    fn default() -> Self {
        let (source, target) = (Alpha::Straight, Alpha::Premultiplied);
        Self { mode: BlendMode::SourceOver, source, target, opacity: 255, target_opacity: 255 }
    }
}

impl Blend {
    /// Replaces the pixels, and makes them opaque whatever the source's fourth component holds.
    pub fn opaque() -> Self {
        Self { mode: BlendMode::Source, source: Alpha::Ignored, ..Self::default() }
    }
}

/// The twelve operators of Porter and Duff.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlendMode {
    /// The source alone.
    Source,
    /// The target alone.
    Target,
    /// The source in front of the target.
    SourceOver,
    /// The target in front of the source.
    TargetOver,
    /// The source, where the target is.
    SourceIn,
    /// The target, where the source is.
    TargetIn,
    /// The source, where the target is not.
    SourceOut,
    /// The target, where the source is not.
    TargetOut,
    /// The source in front of the target, but only where that is.
    SourceAtop,
    /// The target in front of the source, but only where that is.
    TargetAtop,
    /// Each, where the other is not.
    Xor,
    /// Neither.
    Clear,
}

impl BlendMode {
    /// For the source and for the target: it is weighed by the first number plus the second times the other's alpha.
    #[doc(hidden)]
    pub fn factors(self) -> [[f32; 2]; 2] {
        let [none, all, inside, outside] = [[0., 0.], [1., 0.], [0., 1.], [1., -1.]];
        match self {
            Self::Source => [all, none],
            Self::Target => [none, all],
            Self::SourceOver => [all, outside],
            Self::TargetOver => [outside, all],
            Self::SourceIn => [inside, none],
            Self::TargetIn => [none, inside],
            Self::SourceOut => [outside, none],
            Self::TargetOut => [none, outside],
            Self::SourceAtop => [inside, outside],
            Self::TargetAtop => [outside, inside],
            Self::Xor => [outside, outside],
            Self::Clear => [none, none],
        }
    }
}

/// What a picture's fourth component means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alpha {
    /// Its colours are still to be multiplied by it, as in PNG.
    Straight,
    /// They have been.
    Premultiplied,
    /// Nothing, as in RGBX. The picture is opaque.
    Ignored,
}
