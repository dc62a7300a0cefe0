//! What a caller asks of a processor.

use mpp_buffer::{Colour, ColourRange, FieldOrder, PixelFormat, Rect};

use super::Transform;
use crate::compose::{Filter, Marks, Rgba, ToneMap};
use crate::encode::Rotation;

/// Which frames become a picture for each field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Deinterlace {
    /// None.
    #[default]
    Off,
    /// All. Those that are tagged as progressive count as top field first.
    Always,
    /// Those that are tagged as interlaced.
    Interlaced,
}

/// How much noise is removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Denoise {
    /// None.
    #[default]
    Off,
    /// As much as is measured.
    Auto,
    /// Intel's presets, 0 to 64. Below 48 they filter only within a frame.
    Strength(u8),
}

/// What the skin-tone detector puts out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SkinOutput {
    /// The picture.
    #[default]
    Picture,
    /// Grey whose luma is 128 plus four times the score, 0 to 31. The histogram then counts scores.
    Score,
    /// White where the score is 16 or more, else black.
    Mask,
}

/// How colours outside the RGB cube are brought in. Their hue is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// They are not.
    #[default]
    Off,
    /// Basic while they are few, and advanced while they are many.
    Auto,
    /// They move to the border.
    Basic,
    /// Colours near the border move inwards too, so that those outside stay apart.
    Advanced,
}

/// How colours are corrected for a display with other primaries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expansion {
    /// They are not.
    #[default]
    Off,
    /// All by the same weight.
    Basic,
    /// Vivid colours less, so that they use a wide display's gamut.
    Advanced,
}

/// A curve from (0, 0) to (255, 255) through eleven points of input and output. Neither may fall, and points with one
/// input must have one output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Curve(pub [(u8, u8); 11]);

impl Curve {
    /// From sRGB codes to light.
    pub const SRGB: Self = Self([
        (30, 3),
        (55, 10),
        (79, 20),
        (101, 33),
        (122, 49),
        (141, 67),
        (162, 92),
        (181, 117),
        (200, 147),
        (219, 180),
        (237, 215),
    ]);
}

/// The colour pipe, in the order of its blocks. The defaults change no sample.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ColourSettings {
    /// What is taken from red, green and blue, in 8-bit codes. The input must be RGB.
    pub black_level: [f64; 3],
    /// A matrix on red, green and blue, row by row. The input must be RGB.
    pub correction: Option<[f64; 9]>,
    /// A curve on red, green and blue. The input must be RGB.
    pub forward_gamma: Option<Curve>,
    /// From the input to the YUV that the next blocks work on, in place of the standard matrix.
    pub front_end: Option<Transform>,
    /// From 0, which only detects skin tones, to 9.
    pub skin: Option<u8>,
    /// Other than the picture, it turns the detector on and all later blocks off.
    pub skin_output: SkinOutput,
    /// Gamut compression.
    pub compression: Compression,
    /// Spreads the luma by its histogram.
    pub auto_contrast: bool,
    /// What the histogram and the skin counts cover, inside the crop. Each number is a multiple of 4.
    pub area: Option<Rect>,
    /// The saturation of red, green, blue, cyan, magenta and yellow. 128 is neutral.
    pub colours: [u8; 6],
    /// -100 to 100, in 8-bit codes.
    pub brightness: f64,
    /// 0 to 10.
    pub contrast: f64,
    /// -180 to 180 degrees.
    pub hue: f64,
    /// 0 to 10.
    pub saturation: f64,
    /// The H.273 matrix of YUV output. Unspecified: the input's, or BT.601 from RGB.
    pub matrix: u8,
    /// The range of YUV output. Unspecified: the input's, or limited from RGB.
    pub range: ColourRange,
    /// Any conversion, in place of the standard one.
    pub transform: Option<Transform>,
    /// Gamut expansion and colour correction.
    pub expansion: Expansion,
    /// Its matrix on linear light, row by row. The default leads from the primaries of BT.709 to those of Display P3.
    pub expansion_matrix: [f64; 9],
    /// From 0, the original, to 1, fully corrected.
    pub expansion_weight: f64,
    /// From codes to linear light. Its inverse leads back.
    pub expansion_gamma: Curve,
    /// The alpha of every pixel, in place of the input's.
    pub alpha: Option<u8>,
}

impl Default for ColourSettings {
    fn default() -> Self {
        Self {
            black_level: [0.0; 3],
            correction: None,
            forward_gamma: None,
            front_end: None,
            skin: None,
            skin_output: SkinOutput::Picture,
            compression: Compression::Off,
            auto_contrast: false,
            area: None,
            colours: [128; 6],
            brightness: 0.0,
            contrast: 1.0,
            hue: 0.0,
            saturation: 1.0,
            matrix: Colour::UNSPECIFIED,
            range: ColourRange::Unspecified,
            transform: None,
            expansion: Expansion::Off,
            expansion_matrix: [0.8225, 0.1775, 0.0, 0.0332, 0.9668, 0.0, 0.0171, 0.0724, 0.9105],
            expansion_weight: 1.0,
            expansion_gamma: Curve::SRGB,
            alpha: None,
        }
    }
}

/// How a surface's bytes are ordered in a GPU's memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tiling {
    /// Row after row.
    #[default]
    Linear,
    /// Tiles of 512 bytes by 8 rows.
    X,
    /// Tiles of 128 bytes by 32 rows.
    Y,
}

/// How the VEBOX back ends lay out their work. None of it changes a pass's pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VeboxSettings {
    /// Of the input and output surfaces.
    pub tiling: Tiling,
    /// The commands that a frame is split into, 1 to 4.
    pub commands: u8,
    /// Pictures carry the dwords of the batches in their meta. A mere change of format then takes a pass too.
    pub dump_batch: bool,
}

impl Default for VeboxSettings {
    fn default() -> Self {
        Self { tiling: Tiling::Linear, commands: 1, dump_batch: false }
    }
}

/// All that decides a processor's output, in the order of the work. The defaults change nothing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ProcessorSettings {
    /// The part of the visible picture that is kept.
    pub crop: Option<Rect>,
    /// In place of each frame's own tag.
    pub field_order: Option<FieldOrder>,
    /// Turns frames that are tagged as HLG or PQ into BT.709. `Auto` does so if the output has 8 bits. Other frames
    /// pass as they are, and so do all with `None`.
    pub tone_map: Option<ToneMap>,
    /// The denoiser.
    pub denoise: Denoise,
    /// The denoiser leaves chroma alone.
    pub denoise_luma_only: bool,
    /// The de-interlacer.
    pub deinterlace: Deinterlace,
    /// Finds 3:2 and 2:2 cadences, and weaves the film's frames. Unless `deinterlace` asks for a picture for each
    /// field, there is one for each frame of film, and one for each frame of what is not film.
    pub film: bool,
    /// The colour pipe.
    pub colour: ColourSettings,
    /// Swaps left and right.
    pub mirror: bool,
    /// Swaps top and bottom.
    pub flip: bool,
    /// How the picture is turned: clockwise, after mirroring and flipping.
    pub rotation: Rotation,
    /// The output's width and height, if they are not those of the turned crop.
    pub size: Option<(usize, usize)>,
    /// Keeps the picture's shape, and pads it to `size`. Its meta then has a [`Mapping`](crate::compose::Mapping).
    pub fit: bool,
    /// The colour around a fitted picture.
    pub padding: Rgba,
    /// The filter that is used for scaling.
    pub filter: Filter,
    /// What is drawn over the picture.
    pub marks: Marks,
    /// The output's format, if it is not the input's.
    pub format: Option<PixelFormat>,
    /// The output's bytes from row to row and rows from plane to plane, if it is to have padding.
    pub strides: Option<(usize, usize)>,
    /// Each picture carries [`Statistics`](super::Statistics) in its meta.
    pub statistics: bool,
    /// For the VEBOX back ends.
    pub vebox: VeboxSettings,
}
