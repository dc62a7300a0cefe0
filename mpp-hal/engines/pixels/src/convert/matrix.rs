//! The colour matrices of ITU-T H.273, 8.3, in fixed point.

use mpp_buffer::{Colour, ColourRange};

use crate::PixelError;
use crate::view::Form;

/// Three weighted sums of three components. At 8 bits, every sum fits an `i16`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Matrix {
    pub(crate) weights: [[i16; 3]; 3],
    pub(crate) offsets: [i32; 3],
    largest: i32,
}

type Weights = [[f64; 3]; 3];

/// A change of colour space, on samples of one depth.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Affine {
    pub(crate) weights: Weights,
    pub(crate) offsets: [f64; 3],
}

impl Affine {
    /// From one form to another, if the samples have to change. On the way, red, green and blue are multiplied by `gain`.
    /// YUV is converted to YUV only in what both state.
    pub(crate) fn between(from: Form, to: Form, gain: f64, depth: u8) -> Result<Option<Self>, PixelError> {
        let (mut own, mut wanted) = (from.colour, to.colour);
        if from.format.is_rgb() && to.format.is_rgb() && gain == 1.0 {
            return Ok(None);
        } else if !from.format.is_rgb() && !to.format.is_rgb() {
            if !changes_matrix(own, wanted) {
                (own.matrix, wanted.matrix) = (Colour::BT601, Colour::BT601);
            }
            if own.range == ColourRange::Unspecified || wanted.range == ColourRange::Unspecified {
                wanted.range = own.range;
            }
            if (own.matrix, own.range) == (wanted.matrix, wanted.range) {
                return Ok(None);
            }
        }
        let unit = Self::scaling(1.0);
        let first = if from.format.is_rgb() { unit } else { Self::yuv_to_rgb(own, from.format.bit_depth(), depth)? };
        let last = if to.format.is_rgb() { unit } else { Self::rgb_to_yuv(wanted, to.format.bit_depth(), depth)? };
        Ok(Some(first.then(Self::scaling(gain)).then(last)))
    }

    fn scaling(gain: f64) -> Self {
        Self { weights: [[gain, 0., 0.], [0., gain, 0.], [0., 0., gain]], offsets: [0.; 3] }
    }

    pub(crate) fn rgb_to_yuv(colour: Colour, stored_depth: u8, depth: u8) -> Result<Self, PixelError> {
        let ([weights, _], codings) = (equations(colour)?, codings(colour, stored_depth, depth));
        let weights = [0, 1, 2].map(|row| weights[row].map(|weight| weight * codings[row].gain));
        Ok(Self { weights, offsets: codings.map(|coding| coding.zero) })
    }

    pub(crate) fn yuv_to_rgb(colour: Colour, stored_depth: u8, depth: u8) -> Result<Self, PixelError> {
        let ([_, weights], codings) = (equations(colour)?, codings(colour, stored_depth, depth));
        let weights = weights.map(|row| [0, 1, 2].map(|column| row[column] / codings[column].gain));
        let offsets = weights.map(|row| (0..3).map(|column| -row[column] * codings[column].zero).sum());
        Ok(Self { weights, offsets })
    }

    fn then(self, next: Self) -> Self {
        let weight = |row: [f64; 3], column: usize| (0..3).map(|at| row[at] * self.weights[at][column]).sum();
        let weights = next.weights.map(|row| [0, 1, 2].map(|column| weight(row, column)));
        Self { weights, offsets: next.apply(self.offsets) }
    }

    #[inline(always)]
    pub(crate) fn apply(&self, [a, b, c]: [f64; 3]) -> [f64; 3] {
        let row = |at: usize| self.weights[at][0] * a + self.weights[at][1] * b + self.weights[at][2] * c;
        [self.offsets[0] + row(0), self.offsets[1] + row(1), self.offsets[2] + row(2)]
    }
}

/// Whether both state a matrix, and those differ in more than their number.
pub(crate) fn changes_matrix(from: Colour, to: Colour) -> bool {
    let are_alike = from.matrix == to.matrix || from.luma_shares().is_some() && from.luma_shares() == to.luma_shares();
    !are_alike && from.matrix != Colour::UNSPECIFIED && to.matrix != Colour::UNSPECIFIED
}

/// The samples of black, to which premultiplied colours fade.
pub(crate) fn black(form: Form, depth: u8) -> [f64; 3] {
    if form.format.is_rgb() { [0.; 3] } else { codings(form.colour, depth, depth).map(|coding| coding.zero) }
}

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

    pub(crate) fn new(Affine { weights, offsets }: Affine, depth: u8) -> Self {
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

/// For YUV that has been shifted from its stored depth to `depth`.
fn codings(colour: Colour, stored_depth: u8, depth: u8) -> [Coding; 3] {
    let (step, largest) = (f64::from(1 << (depth - 8)), f64::from((1 << depth) - 1));
    let full_span = f64::from(((1 << stored_depth) - 1) << (depth - stored_depth));
    let (black, luma_span, chroma_span) = match colour.range {
        ColourRange::Full => (0., full_span, full_span),
        ColourRange::Limited | ColourRange::Unspecified => (16. * step, 219. * step, 224. * step),
    };
    let luma = Coding { zero: black, gain: luma_span / largest };
    let chroma = Coding { zero: 128. * step, gain: chroma_span / largest };
    if colour.matrix == Colour::IDENTITY { [luma; 3] } else { [luma, chroma, chroma] }
}
