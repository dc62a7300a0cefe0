//! The plain twins.

use std::array::from_fn;

use bytemuck::Zeroable;
use mpp_buffer::{Plane, PlaneMut};
use mpp_codec::jpeg::ZIGZAG;
use mpp_simd::Scalar;

use super::{
    BASIS, Divisors, FIRST_SHIFT, FORWARD_PLACES, FORWARD_SHIFT, INVERSE_BIAS, INVERSE_PLACES, INVERSE_SHIFT, Kernels,
    Pair, Weave,
};

/// Eight samples from eight frequencies. Only damaged data makes the sums wrap or the results saturate.
#[inline(always)]
fn synthesise(frequencies: [i16; 8], bias: i32, shift: u32) -> [i16; 8] {
    let mut samples = [0; 8];
    for x in 0..4 {
        let term = |u: usize| i32::from(frequencies[u]) * i32::from(BASIS[u][x]);
        let even = [0, 2, 4, 6].into_iter().map(term).fold(bias, i32::wrapping_add);
        let odd = [1, 3, 5, 7].into_iter().map(term).fold(0, i32::wrapping_add);
        let scaled = |sum: i32| (sum >> shift).clamp(i16::MIN.into(), i16::MAX.into()) as i16;
        (samples[x], samples[7 - x]) = (scaled(even.wrapping_add(odd)), scaled(even.wrapping_sub(odd)));
    }
    samples
}

/// Eight frequencies from eight samples.
#[inline(always)]
fn analyse(samples: [i32; 8], shift: u32) -> [i32; 8] {
    from_fn(|u| {
        let folded = |x: usize| if u % 2 == 0 { samples[x] + samples[7 - x] } else { samples[x] - samples[7 - x] };
        ((0..4).map(|x| folded(x) * i32::from(BASIS[u][x])).sum::<i32>() + (1 << (shift - 1))) >> shift
    })
}

/// For each place in the zigzag sequence: its row, its column, and its index in a pair.
fn zigzag(places: &[u8; 64], side: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    let each = ZIGZAG.iter().zip(places).map(|(&natural, &at)| (usize::from(natural), usize::from(at)));
    each.map(move |(natural, at)| (natural / 8, natural % 8, at + side * Pair::SECOND))
}

impl Kernels for Scalar {
    fn inverse(self, pairs: &mut [Pair], steps: &Pair, weave: Weave, mut tiles: PlaneMut<'_>) {
        for (tile, pair) in pairs.iter_mut().enumerate() {
            for side in 0..2 {
                let mut columns = [[0; 8]; 8];
                for (v, u, at) in zigzag(&INVERSE_PLACES, side) {
                    columns[u][v] = pair.0.as_flattened()[at].wrapping_mul(steps.0.as_flattened()[at]);
                }
                let bias = |u| (1 << (FIRST_SHIFT - 1)) + if u == 0 { INVERSE_BIAS << FIRST_SHIFT } else { 0 };
                let columns: [_; 8] = from_fn(|u| synthesise(columns[u], bias(u), FIRST_SHIFT));
                for y in 0..8 {
                    let row = &mut tiles.row_mut(y)[16 * tile..][..16];
                    for (x, sample) in synthesise(columns.map(|column| column[y]), 0, INVERSE_SHIFT).iter().enumerate()
                    {
                        row[weave.byte(side, x)] = (*sample).clamp(0, 255) as u8;
                    }
                }
            }
            *pair = Pair::zeroed();
        }
    }

    fn forward(self, tiles: Plane<'_>, weave: Weave, divisors: &Divisors, pairs: &mut [Pair], masks: &mut [[u64; 2]]) {
        for (tile, (pair, masks)) in pairs.iter_mut().zip(masks).enumerate() {
            for (side, mask) in masks.iter_mut().enumerate() {
                let samples = |y: usize| from_fn(|x| i32::from(tiles.row(y)[16 * tile + weave.byte(side, x)]) - 128);
                let rows: [_; 8] = from_fn(|y| analyse(samples(y), FIRST_SHIFT));
                let columns: [_; 8] = from_fn(|u| analyse(rows.map(|row| row[u]), FORWARD_SHIFT));
                *mask = 0;
                for (place, (v, u, at)) in zigzag(&FORWARD_PLACES, side).enumerate() {
                    let (value, half) = (columns[u][v], i32::from(divisors.halves.0.as_flattened()[at]));
                    let level = (value + half * value.signum()) / (2 * half);
                    pair.0.as_flattened_mut()[at] = level as i16;
                    *mask |= u64::from(level != 0) << place;
                }
            }
        }
    }
}
