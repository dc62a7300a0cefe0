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
        let ([weights, _], codings) = (equations(colour)?, codings(colour, depth));
        let weights = [0, 1, 2].map(|row| weights[row].map(|weight| weight * codings[row].gain));
        Ok(Self::new(weights, codings.map(|coding| coding.zero), depth))
    }

    pub(crate) fn yuv_to_rgb(colour: Colour, depth: u8) -> Result<Self, PixelError> {
        let ([_, weights], codings) = (equations(colour)?, codings(colour, depth));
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

/// From R, G and B to Y, Cb and Cr, and back.
fn equations(colour: Colour) -> Result<[Weights; 2], PixelError> {
    if colour.matrix == Colour::IDENTITY {
        return Ok([[[0., 1., 0.], [0., 0., 1.], [1., 0., 0.]], [[0., 0., 1.], [1., 0., 0.], [0., 1., 0.]]]);
    }
    colour.luma_shares().map(Colour::equations).ok_or(PixelError::UnsupportedMatrix(colour.matrix))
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
