//! The inverse transform in vectors. The coefficients are stored so that neither pass needs a transposition.

use bytemuck::Zeroable;
use mpp_buffer::PlaneMut;
use mpp_simd::{BlockMut, Bytes, Cpu, SimdBase, SimdMask, SimdSplit, i16x16, i32x8, u8x32};

use super::{BASIS, FIRST_SHIFT, INVERSE_BIAS, INVERSE_ORDER, INVERSE_SHIFT, Pair, Weave, unrolled};

/// In each half of a vector, four times two weights: each of the frequencies `INVERSE_ORDER[2 * couple..]` at a sample.
const fn weights(couples: [usize; 2], samples: [usize; 2]) -> [i16; 16] {
    let mut weights = [0; 16];
    let mut lane = 0;
    while lane < 16 {
        weights[lane] = BASIS[INVERSE_ORDER[2 * couples[lane / 2 % 2] + lane % 2]][samples[lane / 2 % 2]];
        lane += 1;
    }
    weights
}

/// By couple of frequencies, then by sample.
const DOWN: [[[i16; 16]; 4]; 4] =
    unrolled!(couple in [0, 1, 2, 3] => unrolled!(y in [0, 1, 2, 3] => weights([couple; 2], [y; 2])));

/// For even and for odd frequencies, then for samples 0 and 1 and for 2 and 3, then as stored and with couples swapped.
const ACROSS: [[[[i16; 16]; 2]; 2]; 2] = unrolled!(odd in [0, 1] => unrolled!(x in [0, 2] => [
    weights([2 * odd, 2 * odd + 1], [x, x + 1]),
    weights([2 * odd + 1, 2 * odd], [x, x + 1]),
]));

/// Where each sample of two rows is after the second pass.
const SAMPLE_BYTES: [u8; 16] = [0, 1, 8, 9, 13, 12, 5, 4, 2, 3, 10, 11, 15, 14, 7, 6];

/// Swaps the neighbouring groups of four bytes.
#[inline(always)]
pub(super) fn swap_couples<S: Cpu>(cpu: S, words: i16x16<S>) -> i16x16<S> {
    const SWAP: [u8; 16] = [4, 5, 6, 7, 0, 1, 2, 3, 12, 13, 14, 15, 8, 9, 10, 11];
    cpu.shuffle_u8x32(words.bitcast(), cpu.load_pair(&SWAP, &SWAP)).bitcast()
}

/// The sums of neighbouring products.
#[inline(always)]
pub(super) fn dot<S: Cpu>(cpu: S, words: i16x16<S>, weights: &[i16; 16]) -> i32x8<S> {
    cpu.dot_i16x16(words, i16x16::load_array_ref(cpu, weights))
}

/// Four columns at rows `y` and `7 - y`.
#[inline(always)]
fn down<S: Cpu>(cpu: S, couples: &[i16x16<S>; 4], bias: i32x8<S>, y: usize) -> [i32x8<S>; 2] {
    let even = dot(cpu, couples[0], &DOWN[0][y]) + bias + dot(cpu, couples[1], &DOWN[1][y]);
    let odd = dot(cpu, couples[2], &DOWN[2][y]) + dot(cpu, couples[3], &DOWN[3][y]);
    [(even + odd) >> FIRST_SHIFT, (even - odd) >> FIRST_SHIFT]
}

/// The samples of two rows, from their even and their odd frequencies.
#[inline(always)]
fn across<S: Cpu>(cpu: S, even: [i32x8<S>; 2], odd: [i32x8<S>; 2]) -> u8x32<S> {
    let (even, odd) = (cpu.pack_i32x8(even[0], even[1]), cpu.pack_i32x8(odd[0], odd[1]));
    let (even_swapped, odd_swapped) = (swap_couples(cpu, even), swap_couples(cpu, odd));
    let [outer, inner] = unrolled!(part in [0, 1] => {
        let even = dot(cpu, even, &ACROSS[0][part][0]) + dot(cpu, even_swapped, &ACROSS[0][part][1]);
        let odd = dot(cpu, odd, &ACROSS[1][part][0]) + dot(cpu, odd_swapped, &ACROSS[1][part][1]);
        cpu.pack_i32x8((even + odd) >> INVERSE_SHIFT, (even - odd) >> INVERSE_SHIFT)
    });
    cpu.shuffle_u8x32(cpu.pack_i16x16(outer, inner), cpu.load_pair(&SAMPLE_BYTES, &SAMPLE_BYTES))
}

/// Two rows of the tile, from two rows of each block.
#[inline(always)]
fn woven<S: Cpu>(cpu: S, samples: u8x32<S>, weave: Weave) -> [[u8; 16]; 2] {
    let (first, second) = samples.split();
    let [upper, lower] = match weave {
        Weave::SideBySide => cpu.unpack_u8x16::<8>(first, second),
        Weave::Alternating => cpu.unpack_u8x16::<1>(first, second),
    };
    [*upper, *lower]
}

#[inline(always)]
fn tile<S: Cpu>(cpu: S, pair: &mut Pair, steps: &Pair, weave: Weave, mut tile: BlockMut<'_, u8, 16, 8>) {
    const ALL_BUT_DC: [i16; 16] = [0, -1, -1, -1, -1, -1, -1, -1, 0, -1, -1, -1, -1, -1, -1, -1];
    const BIAS: [i32; 8] = [INVERSE_BIAS << FIRST_SHIFT, 0, 0, 0, INVERSE_BIAS << FIRST_SHIFT, 0, 0, 0];
    let levels = unrolled!(at in [0, 1, 2, 3, 4, 5, 6, 7] => i16x16::load_array_ref(cpu, &pair.0[at]));
    let [a, b, c, d, e, f, g, h] = levels;
    if ((a & i16x16::load_array(cpu, ALL_BUT_DC)) | b | c | d | e | f | g | h).simd_eq(0).all_true() {
        pair.0[0] = [0; 16];
        let dc = (a * i16x16::load_array_ref(cpu, &steps.0[0])).min(1 << 11) + (INVERSE_BIAS / 4) as i16;
        let flat = cpu.shuffle_u8x32(cpu.pack_i16x16(dc >> 3, dc >> 3), u8x32::splat(cpu, 0));
        let [row, _] = woven(cpu, flat, weave);
        unrolled!(y in [0, 1, 2, 3, 4, 5, 6, 7] => *tile.row_mut(y) = row);
        return;
    }
    *pair = Pair::zeroed();
    let [even, odd] = unrolled!(first in [0, 4] => unrolled!(at in [0, 1, 2, 3] => {
        levels[first + at] * i16x16::load_array_ref(cpu, &steps.0[first + at])
    }));
    let rounding = i32x8::splat(cpu, 1 << (FIRST_SHIFT - 1));
    let bias = rounding + i32x8::load_array(cpu, BIAS);
    unrolled!(y in [0, 1, 2, 3] => {
        let samples = across(cpu, down(cpu, &even, bias, y), down(cpu, &odd, rounding, y));
        [*tile.row_mut(y), *tile.row_mut(7 - y)] = woven(cpu, samples, weave);
    });
}

#[inline(always)]
pub(super) fn row<S: Cpu>(cpu: S, pairs: &mut [Pair], steps: &Pair, weave: Weave, mut tiles: PlaneMut<'_>) {
    for (index, pair) in pairs.iter_mut().enumerate() {
        tile(cpu, pair, steps, weave, BlockMut::at(&mut tiles, 16 * index, 0));
    }
}
