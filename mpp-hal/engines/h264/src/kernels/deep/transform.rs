//! Inverse transforms in 32 bits. Each half of a vector works on eight samples of the sixteen.

use mpp_simd::*;

use super::{load_half, load_row, store_half, store_row};
use crate::kernels::transform::{butterfly_4, butterfly_8};
use crate::kernels::vector::transform::eight;
use crate::kernels::{Deep, TransformKernels};

/// Loads the first four of each eight coefficients of `N` columns, and the last four. It leaves zeros.
#[inline(always)]
fn take<S: Cpu, const N: usize>(cpu: S, from: &mut [i32]) -> [[i32x8<S>; N]; 2] {
    let mut parts = [[i32x8::splat(cpu, 0); N]; 2];
    for (x, column) in from.as_chunks::<16>().0.iter().enumerate().take(N) {
        for (index, part) in parts.iter_mut().enumerate() {
            let (left, right) = (&column[4 * index..][..4], &column[4 * index + 8..][..4]);
            part[x] = i32x4::from_slice(cpu, left).combine(i32x4::from_slice(cpu, right));
        }
    }
    from.fill(0);
    parts
}

/// Transposes the first four vectors. With `PAIRS`, two lanes stay together, and a row takes two vectors.
#[inline(always)]
fn transpose<S: Cpu, const PAIRS: bool>(cpu: S, from: &[i32x8<S>]) -> [i32x8<S>; 4] {
    let [a, b, c, d]: [u8x32<S>; 4] = [from[0].bitcast(), from[1].bitcast(), from[2].bitcast(), from[3].bitcast()];
    let rows = match PAIRS {
        true => riffle::<S, 8, 4>(cpu, [a, c, b, d]),
        false => riffle::<S, 4, 4>(cpu, riffle::<S, 4, 4>(cpu, [a, b, c, d])),
    };
    let (second, third) = if PAIRS { (rows[2], rows[1]) } else { (rows[1], rows[2]) };
    [rows[0].bitcast(), second.bitcast(), third.bitcast(), rows[3].bitcast()]
}

/// Rounds the first and the last four of each eight samples.
#[inline(always)]
fn rounded<S: Cpu, const N: usize>(cpu: S, left: [i32x8<S>; N], right: [i32x8<S>; N]) -> [[i16; 16]; N] {
    let mut residual = [[0; 16]; N];
    for y in 0..N {
        residual[y] = *cpu.pack_i32x8((left[y] + 32) >> 6, (right[y] + 32) >> 6);
    }
    residual
}

#[inline(always)]
fn down_8x8<S: Cpu>(cpu: S, upper: &[i32x8<S>], lower: &[i32x8<S>]) -> [i32x8<S>; 8] {
    let ([a, b, c, d], [e, f, g, h]) = (transpose::<S, false>(cpu, upper), transpose::<S, false>(cpu, lower));
    butterfly_8([a, b, c, d, e, f, g, h])
}

impl<S: Cpu> TransformKernels for Deep<Vector<S>> {
    #[inline(always)]
    fn inverse_4x4<const INTERLEAVED: bool>(self, from: &mut [i32; 64]) -> [[i16; 16]; 4] {
        let cpu = self.cpu();
        let [upper, lower] = take(cpu, from);
        let upper = transpose::<S, INTERLEAVED>(cpu, &butterfly_4(upper));
        let lower = transpose::<S, INTERLEAVED>(cpu, &butterfly_4(lower));
        let left = butterfly_4([upper[0], upper[2], lower[0], lower[2]]);
        rounded(cpu, left, butterfly_4([upper[1], upper[3], lower[1], lower[3]]))
    }

    #[inline(always)]
    fn inverse_8x8(self, from: &mut [i32; 128]) -> [[i16; 16]; 8] {
        let cpu = self.cpu();
        outlined!(cpu, |from| {
            let [upper, lower] = take(cpu, from);
            let (upper, lower) = (butterfly_8(upper), butterfly_8(lower));
            rounded(cpu, down_8x8(cpu, &upper, &lower), down_8x8(cpu, &upper[4..], &lower[4..]))
        })
    }

    #[inline(always)]
    fn add_rows<const H: usize>(self, mut to: BlockMut<'_, u16, 16, H>, residual: &[[i16; 16]; H]) {
        for (y, residual) in residual.iter().enumerate() {
            let sum = load_row(self.cpu(), to.row(y)).saturating_add(i16x16::load_array_ref(self.cpu(), residual));
            store_row(self.clip_lanes(sum), to.row_mut(y));
        }
    }

    #[inline(always)]
    fn construct<const N: usize>(
        self,
        mut to: BlockMut<'_, u16, N, N>,
        prediction: &[[u16; N]; N],
        residual: Block<'_, i16, N, N>,
    ) {
        let (cpu, rows) = (self.cpu(), 8 / N);
        for (index, [upper, lower]) in prediction.as_flattened().as_chunks::<8>().0.as_chunks().0.iter().enumerate() {
            let y = 2 * index * rows;
            let residual = eight(cpu, residual, y).combine(eight(cpu, residual, y + rows));
            let (upper, lower) =
                self.clip_lanes(load_half(cpu, upper).combine(load_half(cpu, lower)).saturating_add(residual)).split();
            for (y, half) in [(y, upper), (y + rows, lower)] {
                store_half(half, to.row_mut(y));
                if N == 4 {
                    store_half(half.slide::<4>(half), to.row_mut(y + 1));
                }
            }
        }
    }
}
