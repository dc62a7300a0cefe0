//! Residuals and forward transforms.
//!
//! Blocks of 4 and 8 go through the inverse transform's passes with the matrix transposed. Larger ones are folded
//! twice about their middle first, which leaves three eighths of the products.

use mpp_buffer::Plane;
use mpp_simd::*;
use mpp_video::Sample;

use super::transform::{Matrix, load_block, small_matrices, transform_4x4, transform_by};
use super::{alternate, load_32, store_32, store_part};
use crate::kernels::forward::{ForwardKernels, Survivors, shifts};
use crate::kernels::intra::IntraKernels;
use crate::kernels::transform::Coefficients;
use crate::kernels::{Depth, Values};
use crate::tables::dct;

static SMALL_MATRICES: [[[i16; 16]; 2]; 2] = small_matrices(true);
static MATRIX_8: Matrix = Matrix::new(8, true);

/// The left half of the matrix of 32 points, in pairs. Its even rows hold that of 16.
static HALF_MATRIX: [[[i16; 2]; 8]; 32] = {
    let (mut rows, mut index) = ([[[0; 2]; 8]; 32], 0);
    while index < 32 * 16 {
        rows[index / 16][index % 16 / 2][index % 2] = dct(32, index / 16, index % 16);
        index += 1;
    }
    rows
};

/// Sixteen columns of the rows `first`, `first + step` and so on, from inputs that are interleaved in pairs.
#[inline(always)]
fn multiply<S: Cpu, const N: usize>(
    cpu: S,
    pairs: &[[u8x32<S>; 2]],
    (first, step): (usize, usize),
    shift: u32,
    to: &mut [i16],
) {
    for index in 0..N / step {
        let frequency = first + index * step;
        let mut sums = [i32x8::splat(cpu, 1 << (shift - 1)); 2];
        for (inputs, &factors) in pairs.iter().zip(&HALF_MATRIX[frequency * (32 / N) % 32]) {
            sums[0] += cpu.dot_i16x16(inputs[0].bitcast(), alternate(cpu, factors));
            sums[1] += cpu.dot_i16x16(inputs[1].bitcast(), alternate(cpu, factors));
        }
        store_32(cpu.pack_i32x8(sums[0] >> shift, sums[1] >> shift).bitcast(), &mut to[frequency * N..]);
    }
}

/// Transforms the columns of a block of 16 or 32.
#[inline(always)]
fn pass_down<S: Cpu, const N: usize>(cpu: S, from: &Values, shift: u32, to: &mut Values) {
    outlined!(cpu, |from, shift, to| for x in 0..N / 16 {
        let (from, to) = (&from.0[16 * x..][..N * N - (N - 16)], &mut to.0[16 * x..][..N * N - (N - 16)]);
        let zero = u8x32::splat(cpu, 0);
        let (mut odd, mut even_odd, mut even_even) = ([[zero; 2]; 8], [[zero; 2]; 4], [[zero; 2]; 4]);
        for pair in 0..N / 8 {
            let mut folded = [[zero; 2]; 4];
            for side in 0..2 {
                let y = 2 * pair + side;
                let [a, b, c, d] = mpp_video::each!(y in [y, N - 1 - y, N / 2 - 1 - y, N / 2 + y] => {
                    load_32(cpu, &from[y * N..]).bitcast::<i16x16<S>>()
                });
                (folded[0][side], folded[1][1 - side]) = ((a - b).bitcast(), (c - d).bitcast());
                (folded[2][side], folded[3][side]) = (((a + b) - (c + d)).bitcast(), ((a + b) + (c + d)).bitcast());
            }
            [odd[pair], odd[N / 4 - 1 - pair], even_odd[pair], even_even[pair]] =
                mpp_video::each!(at in [0, 1, 2, 3] => cpu.unpack_u8x32::<2>(folded[at][0], folded[at][1]));
        }
        multiply::<S, N>(cpu, &odd[..N / 4], (1, 2), shift, to);
        multiply::<S, N>(cpu, &even_odd[..N / 8], (2, 4), shift, to);
        multiply::<S, N>(cpu, &even_even[..N / 8], (0, 4), shift, to);
    });
}

impl<S: Cpu> ForwardKernels for Vector<S> {
    #[inline(always)]
    fn subtract<T: Sample, const N: usize, const W: usize>(
        self,
        source: Plane<'_, T>,
        prediction: Plane<'_, T>,
        [first, second]: &mut [Values; 2],
    ) -> [u32; 2] {
        let (cpu, source, prediction) = (self.0, Block::at(source, 0, 0), Block::at(prediction, 0, 0));
        let apart = u8x32::load_array(cpu, std::array::from_fn(|at| (at % 8 / 2 * 4 + at % 16 / 8 * 2 + at % 2) as u8));
        let (in_row, mut sums) = ((W / 16).max(1), i32x8::splat(cpu, 0));
        for row in 0..N * W / 16 / in_row {
            for index in row * in_row..(row + 1) * in_row {
                let mut v =
                    load_block::<S, T, N, W>(cpu, source, index) - load_block::<S, T, N, W>(cpu, prediction, index);
                if W == N {
                    store_32(v.bitcast(), &mut first.0[16 * index..]);
                } else {
                    let (low, high) = cpu.shuffle_u8x32(v.bitcast(), apart).split();
                    let [cb, cr] = cpu.unpack_u8x16::<8>(low, high);
                    store_part(cb, 0, &mut first.0[8 * index..][..8]);
                    store_part(cr, 0, &mut second.0[8 * index..][..8]);
                    v = cb.combine(cr).bitcast();
                }
                sums += cpu.squares_i16x16(v);
            }
        }
        let (low, high) = sums.split();
        let errors = if W == N { [(low + high).reduce_sum(), 0] } else { [low.reduce_sum(), high.reduce_sum()] };
        [errors[0].cast_unsigned(), errors[1].cast_unsigned()]
    }

    #[inline(always)]
    fn transform<const N: usize>(self, residual: &Values, sine: bool, depth: Depth, [to, between]: [&mut Values; 2]) {
        let (cpu, shifts) = (self.0, shifts(N, depth));
        if N == 4 {
            transform_4x4(cpu, residual, &SMALL_MATRICES[usize::from(sine)], shifts, to);
        } else if N == 8 {
            let from = Coefficients { values: residual, columns: 8, rows: 8, sine };
            transform_by::<S, 8>(cpu, from, &MATRIX_8, shifts, to, between);
        } else {
            pass_down::<S, N>(cpu, residual, shifts[0], to);
            self.transpose::<N, N>(to, between);
            pass_down::<S, N>(cpu, between, shifts[1], to);
        }
    }

    #[inline(always)]
    fn survivors<const N: usize>(self, coefficients: &Values, threshold: i16, found: &mut Survivors) -> Option<u32> {
        let (cpu, mut any) = (self.0, 0);
        for (bits, values) in found.iter_mut().zip(coefficients.0.as_chunks::<32>().0).take((N * N).div_ceil(32)) {
            let [a, b] = mpp_video::each!(at in [0, 16] => {
                load_32(cpu, &values[at..]).bitcast::<i16x16<S>>().abs().simd_gt(threshold).to_vector()
            });
            *bits = cpu.bits_u8x32(a.saturating_narrow(b).bitcast()) as u32 & if N == 4 { 0xFFFF } else { u32::MAX };
            any |= *bits;
        }
        if any == 0 {
            return None;
        }
        let mut sums = i32x8::splat(cpu, 0);
        for values in &coefficients.0.as_chunks::<16>().0[..N * N / 16] {
            sums += cpu.squares_i16x16(i16x16::load_array_ref(cpu, values));
        }
        Some(sums.reduce_sum().cast_unsigned())
    }
}
