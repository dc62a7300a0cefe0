//! Conversions between colour spaces.

use std::array::from_fn;

use mpp_buffer::{Colour, ColourRange};

/// `matrix * (input + before) + after`, on Y, U and V or on red, green and blue. Offsets are in 8-bit codes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    /// Row by row. Each weight is from -4 to just under 4.
    pub matrix: [f64; 9],
    /// Added to the input.
    pub before: [f64; 3],
    /// Added to the result.
    pub after: [f64; 3],
}

/// How three samples stand for a colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Space {
    /// With the value of white, in 8-bit codes.
    Rgb { white: f64 },
    /// With the shares of red and blue in luma.
    Yuv { shares: (f64, f64), full_range: bool },
}

impl Space {
    /// The pipe widens samples by a shift, so white depends on the depth.
    pub fn rgb(depth: u8) -> Self {
        Self::Rgb { white: 256.0 - 256.0 / f64::from(1 << depth.clamp(8, 12)) }
    }

    pub fn yuv(colour: Colour) -> Option<Self> {
        Some(Self::Yuv { shares: colour.luma_shares()?, full_range: colour.range == ColourRange::Full })
    }

    /// What is stored for black, and the span of each component.
    fn coding(self) -> ([f64; 3], [f64; 3]) {
        match self {
            Self::Rgb { white } => ([0.0; 3], [white; 3]),
            Self::Yuv { full_range: true, .. } => ([0.0, 128.0, 128.0], [255.0; 3]),
            Self::Yuv { full_range: false, .. } => ([16.0, 128.0, 128.0], [219.0, 224.0, 224.0]),
        }
    }

    fn equations(self) -> [[[f64; 3]; 3]; 2] {
        match self {
            Self::Rgb { .. } => [from_fn(|row| from_fn(|column| f64::from(row == column))); 2],
            Self::Yuv { shares, .. } => Colour::equations(shares),
        }
    }

    /// `None` if samples stay as they are.
    pub fn to(self, other: Self) -> Option<Transform> {
        let ((zeros_in, spans_in), (after, spans_out)) = (self.coding(), other.coding());
        let ([_, to_rgb], [from_rgb, _]) = (self.equations(), other.equations());
        let weight = |row: usize, column: usize| {
            (0..3).map(|k| from_rgb[row][k] * to_rgb[k][column]).sum::<f64>() * spans_out[row] / spans_in[column]
        };
        let (matrix, before) = (from_fn(|at| weight(at / 3, at % 3)), zeros_in.map(|zero| -zero));
        (self != other).then_some(Transform { matrix, before, after })
    }
}
