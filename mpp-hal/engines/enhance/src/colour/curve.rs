//! Piecewise linear curves.

use super::{WHITE, clip, nearest};

/// The value at `x` of the curve whose pieces start at `points`, at the heights `biases`, and rise by `slopes`. The
/// first piece goes on below its start.
#[inline(always)]
pub(super) fn piecewise<const N: usize>(points: &[f32; N], biases: &[f32; N], slopes: &[f32; N], x: f32) -> f32 {
    let mut value = biases[0] + slopes[0] * (x - points[0]);
    for piece in 1..N {
        let own = biases[piece] + slopes[piece] * (x - points[piece]);
        value = if x >= points[piece] { own } else { value };
    }
    value
}

/// A gamma table as a function on 12-bit codes.
pub(super) fn gamma(points: [i32; 11], biases: [i32; 11], slopes: [i32; 12]) -> impl Fn(f32) -> f32 {
    let from_origin =
        |codes: [i32; 11]| std::array::from_fn(|at| at.checked_sub(1).map_or(0.0, |at| 16.0 * codes[at] as f32));
    let (points, biases, slopes) = (from_origin(points), from_origin(biases), slopes.map(|slope| slope as f32 / 256.0));
    move |x| piecewise(&points, &biases, &slopes, x)
}

/// A result for each sample.
pub(super) struct Curve(Box<[i16; WHITE as usize + 1]>);

impl Curve {
    pub fn new(function: impl Fn(f32) -> f32) -> Self {
        Self(Box::new(std::array::from_fn(|x| clip(nearest(function(x as f32))))))
    }

    pub fn gamma(points: [i32; 11], biases: [i32; 11], slopes: [i32; 12]) -> Self {
        Self::new(gamma(points, biases, slopes))
    }

    #[inline(always)]
    pub fn at(&self, sample: i16) -> i16 {
        self.0[(i32::from(sample) & WHITE) as usize]
    }

    pub fn apply(&self, row: &mut [i16]) {
        row.iter_mut().for_each(|sample| *sample = self.at(*sample));
    }
}
