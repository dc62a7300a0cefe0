//! What a frame says about its picture.

use std::fmt;

/// Which sample values mean black and white.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum ColourRange {
    /// Not stated. Video is then taken as limited.
    #[default]
    Unspecified,
    /// Luma from 16 to 235 and chroma from 16 to 240, at 8 bits.
    Limited,
    /// All values.
    Full,
}

/// How samples stand for colours. The numbers are those of ITU-T H.273, as in H.264's VUI and in MPP.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Colour {
    /// The range of the samples.
    pub range: ColourRange,
    /// `colour_primaries`.
    pub primaries: u8,
    /// `transfer_characteristics`.
    pub transfer: u8,
    /// `matrix_coefficients`.
    pub matrix: u8,
}

impl Colour {
    /// The matrix of planes that hold green, blue and red.
    pub const IDENTITY: u8 = 0;
    /// The primaries, transfer and matrix of BT.709.
    pub const BT709: u8 = 1;
    /// Primaries, a transfer or a matrix that is not stated.
    pub const UNSPECIFIED: u8 = 2;
    /// The primaries, transfer and matrix of BT.601 for 525 lines. The matrix is the same for 625.
    pub const BT601: u8 = 6;
    /// The primaries and the matrix (non-constant luminance) of BT.2020.
    pub const BT2020: u8 = 9;

    /// Whether the transfer is PQ or HLG, the two kinds of high dynamic range.
    pub fn is_hdr(self) -> bool {
        matches!(self.transfer, 16 | 18)
    }

    /// The shares of red and of blue in luma, if the matrix is of that kind: H.273 table 4. Unstated, it is BT.601.
    #[doc(hidden)]
    pub fn luma_shares(self) -> Option<(f64, f64)> {
        match self.matrix {
            Self::BT709 => Some((0.2126, 0.0722)),
            Self::UNSPECIFIED | 5 | Self::BT601 => Some((0.299, 0.114)),
            4 => Some((0.30, 0.11)),
            7 => Some((0.212, 0.087)),
            Self::BT2020 => Some((0.2627, 0.0593)),
            _ => None,
        }
    }

    /// The weights from R, G and B to Y, Cb and Cr, and those back, for these shares.
    #[doc(hidden)]
    pub fn equations((red, blue): (f64, f64)) -> [[[f64; 3]; 3]; 2] {
        let (green, red_span, blue_span) = (1. - red - blue, 2. * (1. - red), 2. * (1. - blue));
        [
            [
                [red, green, blue],
                [-red / blue_span, -green / blue_span, 0.5],
                [0.5, -green / red_span, -blue / red_span],
            ],
            [[1., 0., red_span], [1., -blue * blue_span / green, -red * red_span / green], [1., blue_span, 0.]],
        ]
    }
}

impl Default for Colour {
    fn default() -> Self {
        let unstated = Self::UNSPECIFIED;
        Self { range: ColourRange::Unspecified, primaries: unstated, transfer: unstated, matrix: unstated }
    }
}

/// In a frame's meta: the display that the video was graded on (SMPTE ST 2086), as H.264 and H.265 code it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct MasteringDisplay {
    /// The x and y of its primaries, in steps of 0.00002. Their usual order is green, blue, red.
    pub primaries: [[u16; 2]; 3],
    /// The x and y of its white, in steps of 0.00002.
    pub white_point: [u16; 2],
    /// Its brightest white, in steps of 0.0001 candelas a square metre.
    pub max_luminance: u32,
    /// Its darkest black, in the same steps.
    pub min_luminance: u32,
}

/// In a frame's meta: how bright the video gets (CTA-861.3), in candelas a square metre. 0 means unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct ContentLight {
    /// The brightest pixel of any frame: MaxCLL.
    pub max_content: u16,
    /// The highest average of any frame: MaxFALL.
    pub max_frame_average: u16,
}

/// The shape of one pixel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct AspectRatio {
    /// Its relative width.
    pub width: u32,
    /// Its relative height.
    pub height: u32,
}

/// Whether a frame's even and odd rows are of different moments, and which are earlier.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum FieldOrder {
    /// One moment.
    #[default]
    Progressive,
    /// The even rows are earlier.
    TopFirst,
    /// The odd rows are earlier.
    BottomFirst,
}

/// How much longer than usual a frame is shown: H.264 table D-1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Repeat {
    /// No longer.
    #[default]
    None,
    /// The first field is shown again after the second.
    FirstField,
    /// The frame is shown twice.
    Double,
    /// The frame is shown three times.
    Triple,
}

bitflags::bitflags! {
    /// Why a picture may differ from the one that was sent. Empty for an intact picture.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
    pub struct Damage: u32 {
        /// Some of its data could not be decoded.
        const CORRUPT_DATA = 1;
        /// Part of it never arrived.
        const MISSING_SLICES = 1 << 1;
        /// It refers to a picture that is not there.
        const MISSING_REFERENCE = 1 << 2;
        /// It refers to a damaged picture.
        const DAMAGED_REFERENCE = 1 << 3;
        /// One of its two fields never arrived.
        const MISSING_FIELD = 1 << 4;
        /// It stands for, or follows, a frame that never arrived.
        const LOST_FRAME = 1 << 5;
        /// It does not have the hash that the stream gives for it. Checked only on request.
        const WRONG_HASH = 1 << 7;
    }
}

impl fmt::Display for Damage {
    /// The reasons in words, as in "corrupt data, missing slices".
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reasons: Vec<_> = self.iter_names().map(|(name, _)| name.to_lowercase().replace('_', " ")).collect();
        if reasons.is_empty() { formatter.write_str("none") } else { formatter.write_str(&reasons.join(", ")) }
    }
}
