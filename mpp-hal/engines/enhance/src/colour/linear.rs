//! The blocks that are a matrix and an offset: black level, the correction matrix, ProcAmp and both conversions.

use mpp_codec::enhance::state::{BlackLevel, Ccm, Csc, ProcAmp};
use mpp_simd::{CpuLevel, dispatch};

use super::{GREY, Samples, clip};

/// `(weights * input + offsets) >> shift`, clipped.
#[derive(Clone, Copy)]
pub(super) struct Affine {
    weights: [[i32; 3]; 3],
    offsets: [i32; 3],
    shift: u32,
}

impl Affine {
    /// `matrix * (input + before) + after`.
    fn new(matrix: [i32; 9], shift: u32, before: [i32; 3], after: [i32; 3]) -> Self {
        let weights = [0, 3, 6].map(|row| [matrix[row], matrix[row + 1], matrix[row + 2]]);
        let offset = |row: usize| (0..3).map(|at| weights[row][at] * before[at]).sum::<i32>() + (after[row] << shift);
        Self { weights, offsets: [0, 1, 2].map(|row| offset(row) + (1 << shift >> 1)), shift }
    }

    pub fn black_level(table: &BlackLevel) -> Option<Self> {
        (table.offsets != [0; 3]).then(|| Self::new([1, 0, 0, 0, 1, 0, 0, 0, 1], 0, table.offsets, [0; 3]))
    }

    /// Weights beyond 32 would overflow, and clip all but the darkest samples anyway.
    pub fn correction(table: &Ccm) -> Option<Self> {
        table.enable.then(|| Self::new(table.matrix.map(|weight| weight.clamp(-1 << 17, 1 << 17)), 12, [0; 3], [0; 3]))
    }

    pub fn procamp(&ProcAmp { enable, brightness, contrast, sin_cs, cos_cs }: &ProcAmp) -> Option<Self> {
        let matrix = [2 * contrast, 0, 0, 0, cos_cs, sin_cs, 0, -sin_cs, cos_cs];
        enable.then(|| Self::new(matrix, 8, [-256, -GREY, -GREY], [256 + brightness, GREY, GREY]))
    }

    pub fn conversion(table: &Csc) -> Option<Self> {
        let [before, after] = [table.offsets_in, table.offsets_out].map(|offsets| offsets.map(|offset| 4 * offset));
        let mut affine = Self::new(table.matrix, 10, before, after);
        if table.yuv_channel_swap {
            // The results are green, blue and red.
            affine.weights.rotate_right(1);
            affine.offsets.rotate_right(1);
        }
        table.enable.then_some(affine)
    }

    pub fn apply(&self, level: CpuLevel, samples: Samples<'_>) {
        dispatch!(level, _target => {
            let ([first, second, third], Self { weights, offsets, shift }) = (samples, *self);
            for ((a, b), c) in first.iter_mut().zip(second).zip(third) {
                let input = [i32::from(*a), i32::from(*b), i32::from(*c)];
                let output = |row: usize| {
                    let [x, y, z] = weights[row];
                    clip((x * input[0] + y * input[1] + z * input[2] + offsets[row]) >> shift)
                };
                (*a, *b, *c) = (output(0), output(1), output(2));
            }
        });
    }
}
