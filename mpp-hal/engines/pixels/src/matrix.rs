//! The colour matrices of ITU-T H.273, 8.3, in fixed point.

use mpp_buffer::{Colour, ColourRange};

use crate::PixelError;

/// Three weighted sums of three components. At 8 bits, every sum fits an `i16`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Matrix {
    pub(crate) weights: [[i16; 3]; 3],
    pub(crate) offsets: [i32; 3],
    largest: i32,
}

type Weights = [[f64; 3]; 3];

/// How one of Y, Cb and Cr is stored: `zero + gain * value`, where `value` is on the scale of an RGB component.
#[derive(Clone, Copy)]
struct Coding {
    zero: f64,
    gain: f64,
}

impl Matrix {
    /// The fraction bits that a product loses.
    pub(crate) const PRODUCT_SHIFT: u32 = 8;
    /// The fraction bits that are left in a sum.
    pub(crate) const SUM_SHIFT: u32 = 5;

    pub(crate) fn rgb_to_yuv(colour: Colour, depth: u8) -> Result<Self, PixelError> {
        let ((weights, _), codings) = (equations(colour.matrix)?, codings(colour, depth));
        let weights = [0, 1, 2].map(|row| weights[row].map(|weight| weight * codings[row].gain));
        Ok(Self::new(weights, codings.map(|coding| coding.zero), depth))
    }

    pub(crate) fn yuv_to_rgb(colour: Colour, depth: u8) -> Result<Self, PixelError> {
        let ((_, weights), codings) = (equations(colour.matrix)?, codings(colour, depth));
        let weights = weights.map(|row| [0, 1, 2].map(|column| row[column] / codings[column].gain));
        let offsets = weights.map(|row| (0..3).map(|column| -row[column] * codings[column].zero).sum());
        Ok(Self::new(weights, offsets, depth))
    }

    fn new(weights: Weights, offsets: [f64; 3], depth: u8) -> Self {
        let fixed = |value: f64, bits: u32| (value * f64::from(1 << bits)).round() as i32;
        Self {
            weights: weights.map(|row| row.map(|weight| fixed(weight, Self::PRODUCT_SHIFT + Self::SUM_SHIFT) as i16)),
            offsets: offsets.map(|offset| fixed(offset + 0.5, Self::SUM_SHIFT)),
            largest: (1 << depth) - 1,
        }
    }

    #[inline(always)]
    pub(crate) fn apply(&self, row: usize, inputs: [u32; 3]) -> u32 {
        let half = 1 << (Self::PRODUCT_SHIFT - 1);
        let term = |at: usize| (inputs[at] as i32 * i32::from(self.weights[row][at]) + half) >> Self::PRODUCT_SHIFT;
        ((self.offsets[row] + term(0) + term(1) + term(2)) >> Self::SUM_SHIFT).clamp(0, self.largest) as u32
    }
}

/// From R, G and B to Y, Cb and Cr, and back: table 4.
fn equations(matrix: u8) -> Result<(Weights, Weights), PixelError> {
    let (red, blue) = match matrix {
        Colour::IDENTITY => {
            return Ok(([[0., 1., 0.], [0., 0., 1.], [1., 0., 0.]], [[0., 0., 1.], [1., 0., 0.], [0., 1., 0.]]));
        }
        Colour::BT709 => (0.2126, 0.0722),
        Colour::UNSPECIFIED | 5 | Colour::BT601 => (0.299, 0.114),
        4 => (0.30, 0.11),
        7 => (0.212, 0.087),
        Colour::BT2020 => (0.2627, 0.0593),
        _ => return Err(PixelError::UnsupportedMatrix(matrix)),
    };
    let (green, red_span, blue_span) = (1. - red - blue, 2. * (1. - red), 2. * (1. - blue));
    Ok((
        [[red, green, blue], [-red / blue_span, -green / blue_span, 0.5], [0.5, -green / red_span, -blue / red_span]],
        [[1., 0., red_span], [1., -blue * blue_span / green, -red * red_span / green], [1., blue_span, 0.]],
    ))
}

fn codings(colour: Colour, depth: u8) -> [Coding; 3] {
    let (step, largest) = (f64::from(1 << (depth - 8)), f64::from((1 << depth) - 1));
    let (black, luma_span, chroma_span) = match colour.range {
        ColourRange::Full => (0., largest, largest),
        ColourRange::Limited | ColourRange::Unspecified => (16. * step, 219. * step, 224. * step),
    };
    let luma = Coding { zero: black, gain: luma_span / largest };
    let chroma = Coding { zero: 128. * step, gain: chroma_span / largest };
    if colour.matrix == Colour::IDENTITY { [luma; 3] } else { [luma, chroma, chroma] }
}
