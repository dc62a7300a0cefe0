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
    /// How the source is turned: clockwise, after mirroring and flipping.
    pub rotation: Rotation,
    /// Swaps the source's left and right.
    pub mirror: bool,
    /// Swaps the source's top and bottom.
    pub flip: bool,
    /// The filters for scaling across the canvas, and for scaling down it.
    pub filter: [Filter; 2],
    /// How the source is mixed with the canvas. With `None` it replaces the pixels, and its alpha is copied, or is
    /// opaque if it has none.
    pub blend: Option<Blend>,
    /// Whether and how an HDR source is tone-mapped.
    pub tone_map: ToneMap,
}

/// How samples are weighed in scaling.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// A filter that widens as the picture shrinks, so that detail does not alias: a cubic for half the size or less,
    /// and otherwise a triangle.
    #[default]
    Auto,
    /// Mixes the two nearest samples. It is the fastest, and aliases below half the size.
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
    /// Uses `Bt2446` where the result cannot be HDR: where it states another transfer, or states none and has 8 bits.
    #[default]
    Auto,
    /// Nothing is tone-mapped, and the samples keep their meaning.
    Off,
    /// Method A of ITU-R BT.2446, which keeps the highlights apart.
    Bt2446,
    /// ITU-R BT.2390's curve, which keeps shadows and mid-tones as they are. It is brighter, and flattens the highlights.
    Bt2390,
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
            Self::Auto => !target.is_hdr() && (format.bit_depth() <= 8 || target.transfer != Colour::UNSPECIFIED),
            Self::Bt2390 | Self::Bt2446 => true,
        };
        wanted && source.is_hdr()
    }
}

/// How a picture is mixed with what the canvas holds. The default lays a picture with straight alpha over it.
///
/// The result is premultiplied. A format without alpha counts as opaque, and keeps only the result's colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Blend {
    /// Which parts of the source and of the canvas remain.
    pub mode: BlendMode,
    /// What the source's alpha means.
    pub source: Alpha,
    /// What the canvas's alpha means.
    pub target: Alpha,
    /// A factor for the source's colour and alpha, where 255 leaves them as they are.
    pub opacity: u8,
    /// A factor for the canvas's colour and alpha, where 255 leaves them as they are.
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

/// The twelve operators of Porter and Duff, which say what remains of a source and of its target.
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
    /// The source and the target, each where the other is not.
    Xor,
    /// Neither the source nor the target.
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
    /// The colours are still to be multiplied by the alpha, as in PNG.
    Straight,
    /// The colours have been multiplied by the alpha.
    Premultiplied,
    /// The fourth component means nothing, as in RGBX, and the picture is opaque.
    Ignored,
}
