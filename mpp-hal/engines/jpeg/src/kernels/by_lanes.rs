//! Both transforms for NEON, which accumulates the products of whole vectors, but cannot add neighbouring ones.
//!
//! So a vector holds one frequency or sample of eight rows or columns, and a block is transposed between the passes.
//! A block and the weights fit the registers together. Rows of coefficients are in their natural order for the inverse.

use bytemuck::Zeroable;
use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::{Block, BlockMut, Bytes, Cpu, i16x8, i16x16, i32x8, u8x16, u8x32, u32x8, u64x2};
use mpp_simd::{SimdBase, SimdCombine, SimdIntWiden, SimdMask, SimdNarrow, SimdSplit, SimdWiden};

use super::{BASIS, Divisors, FIRST_SHIFT, FORWARD_ORDER, FORWARD_PLACES, FORWARD_SHIFT, INVERSE_BIAS, INVERSE_SHIFT};
use super::{Pair, Weave, unrolled};

/// `sum` and `values` times the weight of frequency `u` at sample `x`. Weights that differ only in sign share a register.
#[inline(always)]
fn plus<S: Cpu>(sum: i32x8<S>, values: i16x8<S>, u: usize, x: usize) -> i32x8<S> {
    let (low, high) = values.widening_mul(BASIS[u][x].abs());
    if BASIS[u][x] < 0 { sum - low.combine(high) } else { sum + low.combine(high) }
}

/// One block's part of a row of a pair.
#[inline(always)]
fn half<S: Cpu>(cpu: S, pair: &Pair, row: usize, side: usize) -> i16x8<S> {
    i16x8::load_array_ref(cpu, &pair.0[row].as_chunks().0[side])
}

#[inline(always)]
fn transposed<S: Cpu>(mut rows: [i16x8<S>; 8]) -> [i16x8<S>; 8] {
    for _ in 0..3 {
        let [a, b, c, d] = unrolled!(at in [0, 1, 2, 3] => rows[at].interleave(rows[at + 4]));
        rows = [a.0, a.1, b.0, b.1, c.0, c.1, d.0, d.1];
    }
    rows
}

/// The even and the odd part of the first four samples. Only the first `N` frequencies, 4 or 8, are not zero.
#[inline(always)]
fn synthesise<S: Cpu, const N: usize>(f: [i16x8<S>; 8], bias: i32x8<S>) -> [[i32x8<S>; 2]; 4] {
    macro_rules! terms {
        ($start:expr, $x:expr, $($u:literal),+) => {{
            let mut sum = $start;
            $(if $u < N {
                sum = plus(sum, f[$u], $u, $x);
            })+
            sum
        }};
    }
    let (zero, level) = (i32x8::splat(bias.simd, 0), terms!(bias, 0, 0));
    let (outer, inner) = (terms!(level, 0, 4), terms!(level, 1, 4));
    let turns = unrolled!(x in [0, 1] => terms!(zero, x, 2, 6));
    let even = [outer + turns[0], inner + turns[1], inner - turns[1], outer - turns[0]];
    unrolled!(x in [0, 1, 2, 3] => [even[x], terms!(zero, x, 1, 3, 5, 7)])
}

/// Those parts put together, by `$narrow`, as eight samples.
macro_rules! unfolded {
    ($parts:expr, |$sum:ident| $narrow:expr) => {{
        let parts = $parts;
        unrolled!(x in [0, 1, 2, 3, 4, 5, 6, 7] => {
            let [even, odd] = parts[x.min(7 - x)];
            let $sum = if x < 4 { even + odd } else { even - odd };
            $narrow
        })
    }};
}

/// The samples of a block whose coefficients lie in its first `N` rows and columns. Vector `y` has those of the rows
/// `y` and `y + 4` in turn.
#[inline(always)]
fn samples<S: Cpu, const N: usize>(cpu: S, rows: [i16x8<S>; 8]) -> [u8x16<S>; 4] {
    const HALF: i32 = 1 << (FIRST_SHIFT - 1);
    const BIAS: [i32; 8] = [HALF + (INVERSE_BIAS << FIRST_SHIFT), HALF, HALF, HALF, HALF, HALF, HALF, HALF];
    let rows = unfolded!(synthesise::<S, N>(rows, i32x8::load_array(cpu, BIAS)), |sum| {
        let (low, high) = (sum >> FIRST_SHIFT).split();
        cpu.pack_i32x4(low, if N == 8 { high } else { low })
    });
    let columns = unfolded!(synthesise::<S, N>(transposed(rows), i32x8::splat(cpu, 0)), |sum| {
        let (low, high) = (sum.bitcast::<u32x8<S>>() >> 16).split();
        low.narrow(high).bitcast::<i16x8<S>>() >> (INVERSE_SHIFT - 16)
    });
    let [a, b, c, d] = unrolled!(x in [0, 2, 4, 6] => cpu.pack_i16x8(columns[x], columns[x + 1]));
    let (left, right) = (a.deinterleave(b), c.deinterleave(d));
    let (even, odd) = (left.0.deinterleave(right.0), left.1.deinterleave(right.1));
    [even.0, odd.0, even.1, odd.1]
}

/// [`samples`] of one block of a pair, by the shortest way that its coefficients allow.
#[inline(always)]
fn inverse_block<S: Cpu>(cpu: S, pair: &Pair, steps: &Pair, side: usize) -> [u8x16<S>; 4] {
    let levels = unrolled!(v in [0, 1, 2, 3, 4, 5, 6, 7] => half(cpu, pair, v, side));
    macro_rules! rows {
        () => { unrolled!(v in [0, 1, 2, 3, 4, 5, 6, 7] => levels[v] * half(cpu, steps, v, side)) };
    }
    let [a, b, c, d, e, f, g, h] = levels;
    let upper: u64x2<S> = (a & i16x8::load_array(cpu, [0, -1, -1, -1, -1, -1, -1, -1]) | b | c | d).bitcast();
    let lower: u64x2<S> = (e | f | g | h).bitcast();
    if lower[0] | (upper | lower)[1] != 0 {
        samples::<S, 8>(cpu, rows!())
    } else if upper[0] != 0 {
        samples::<S, 4>(cpu, rows!())
    } else {
        let dc = ((a * half(cpu, steps, 0, side)).min(1 << 11) + (INVERSE_BIAS / 4) as i16) >> 3;
        [u8x16::splat(cpu, cpu.pack_i16x8(dc, dc)[0]); 4]
    }
}

/// Where the upper and the lower of two rows of a tile are, in two vectors of [`samples`].
const fn woven(weave: Weave) -> [[u8; 16]; 2] {
    let (mut rows, mut at) = ([[0; 16]; 2], 0);
    while at < 32 {
        rows[at % 2][weave.byte(at / 16, at / 2 % 8)] = at as u8;
        at += 1;
    }
    rows
}

#[inline(always)]
pub(super) fn inverse<S: Cpu>(cpu: S, pairs: &mut [Pair], steps: &Pair, weave: Weave, mut tiles: PlaneMut<'_>) {
    const WOVEN: [[[u8; 16]; 2]; 2] = [woven(Weave::SideBySide), woven(Weave::Alternating)];
    let places = &WOVEN[weave as usize];
    for (index, pair) in pairs.iter_mut().enumerate() {
        let [first, second] = unrolled!(side in [0, 1] => inverse_block(cpu, pair, steps, side));
        *pair = Pair::zeroed();
        let mut tile = BlockMut::<u8, 16, 8>::at(&mut tiles, 16 * index, 0);
        unrolled!(y in [0, 4, 1, 5, 2, 6, 3, 7] => {
            *tile.row_mut(y) = *first[y % 4].concat_swizzle_dyn(second[y % 4], cpu.load(&places[y / 4]));
        });
    }
}

/// Eight frequencies, from the sums and the differences of four samples and their mirror images. Frequencies 0 and 4
/// are not yet scaled.
#[inline(always)]
fn analyse<S: Cpu>(cpu: S, sums: [i16x8<S>; 4], [a, b, c, d]: [i16x8<S>; 4], shift: u32) -> [i16x8<S>; 8] {
    let zero = i32x8::splat(cpu, 0);
    let (outer, inner, even) = (sums[0] + sums[3], sums[1] + sums[2], [sums[0] - sums[3], sums[1] - sums[2]]);
    let [f1, f2, f3, f5, f6, f7] = unrolled!(u in [1, 2, 3, 5, 6, 7] => {
        let sum = if u.is_multiple_of(2) {
            plus(plus(zero, even[0], u, 0), even[1], u, 1)
        } else {
            plus(plus(plus(plus(zero, a, u, 0), b, u, 1), c, u, 2), d, u, 3)
        };
        // Rounding away the last bit afterwards takes one instruction for both halves.
        let (low, high) = (sum >> (shift - 1)).split();
        cpu.multiply_round_i16x8(low.narrow(high), i16x8::splat(cpu, 1 << 14))
    });
    [outer + inner, f1, f2, f3, outer - inner, f5, f6, f7]
}

/// Where the columns 0 to 3 and 7 to 4 of each block are in a row of a tile.
const fn mirrored(weave: Weave) -> [u8; 16] {
    let (mut bytes, mut at) = ([0; 16], 0);
    while at < 16 {
        bytes[at] = weave.byte(at / 8, if at % 8 < 4 { at % 8 } else { 11 - at % 8 }) as u8;
        at += 1;
    }
    bytes
}

#[inline(always)]
fn words<S: Cpu>(bytes: u8x16<S>) -> [i16x8<S>; 2] {
    let (low, high) = bytes.widen();
    [low.bitcast(), high.bitcast()]
}

/// The coefficients of a block. Vector `y` has the [`mirrored`] samples of the rows `y` and `y + 4` in turn.
#[inline(always)]
fn coefficients<S: Cpu>(cpu: S, [a, b, c, d]: [u8x16<S>; 4]) -> [i16x8<S>; 8] {
    let (even, odd) = (a.interleave(c), b.interleave(d));
    let (left, right) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
    let (left, right) = ([words(left.0), words(left.1)], [words(right.0), words(right.1)]);
    let sums = unrolled!(x in [0, 1, 2, 3] => left[x / 2][x % 2] + right[x / 2][x % 2]);
    let differences = unrolled!(x in [0, 1, 2, 3] => left[x / 2][x % 2] - right[x / 2][x % 2]);
    let (mut columns, fraction_bits) = (analyse(cpu, sums, differences, FIRST_SHIFT), 13 - FIRST_SHIFT);
    (columns[0], columns[4]) = ((columns[0] - 8 * 128) << fraction_bits, columns[4] << fraction_bits);

    let rows = transposed(unrolled!(at in [0, 1, 2, 3, 4, 5, 6, 7] => columns[FORWARD_ORDER[at]]));
    let sums = unrolled!(y in [0, 1, 2, 3] => rows[y] + rows[7 - y]);
    let differences = unrolled!(y in [0, 1, 2, 3] => rows[y] - rows[7 - y]);
    let mut rows = analyse(cpu, sums, differences, FORWARD_SHIFT);
    unrolled!(v in [0, 4] => rows[v] = cpu.multiply_round_i16x8(rows[v], i16x8::splat(cpu, BASIS[0][0])));
    rows
}

#[inline(always)]
fn quantised<S: Cpu>(cpu: S, values: i16x8<S>, divisors: &Divisors, row: usize, side: usize) -> i16x8<S> {
    let (low, high) = values.widening_mul(half(cpu, &divisors.reciprocals, row, side));
    let high_words = low.bitcast::<i16x8<S>>().unzip_high(high.bitcast::<i16x8<S>>());
    cpu.multiply_round_i16x8(high_words, half(cpu, &divisors.scales, row, side))
}

/// For each place in the zigzag sequence, 255 if the block's level there is zero.
#[inline(always)]
fn zeros<S: Cpu>(cpu: S, pair: &Pair, side: usize) -> [u8x16<S>; 4] {
    const PLACES: [[u8; 32]; 2] = {
        let (mut places, mut at) = ([[0; 32]; 2], 0);
        while at < 64 {
            places[at / 32][at % 32] = FORWARD_PLACES[at] / 16 * 8 + FORWARD_PLACES[at] % 8;
            at += 1;
        }
        places
    };
    let [a, b, c, d]: [u8x16<S>; 4] = unrolled!(v in [0, 2, 4, 6] => cpu.pack_signed_i16x8(half(cpu, pair, v, side), half(cpu, pair, v + 1, side)).bitcast());
    let [early, late] = unrolled!(part in [0, 1] => {
        let levels = a.combine(b).concat_swizzle_dyn(c.combine(d), u8x32::load_array(cpu, PLACES[part]));
        levels.simd_eq(0).to_vector().bitcast::<u8x32<S>>().split()
    });
    [early.0, early.1, late.0, late.1]
}

#[inline(always)]
pub(super) fn forward<S: Cpu>(
    cpu: S,
    tiles: Plane<'_>,
    weave: Weave,
    divisors: &Divisors,
    pairs: &mut [Pair],
    all_masks: &mut [[u64; 2]],
) {
    const MIRRORED: [[u8; 16]; 2] = [mirrored(Weave::SideBySide), mirrored(Weave::Alternating)];
    let places = cpu.load(&MIRRORED[weave as usize]);
    // Each step has a loop of its own, so that its constants fit the registers. The samples wait in their pair.
    for (index, pair) in pairs.iter_mut().enumerate() {
        let tile = Block::<u8, 16, 8>::at(tiles, 16 * index, 0);
        let rows = unrolled!(y in [0, 1, 2, 3, 4, 5, 6, 7] => cpu.shuffle_u8x16(cpu.load(tile.row(y)), places));
        unrolled!(y in [0, 1, 2, 3] => {
            let [first, second] = cpu.unpack_u8x16::<1>(rows[y], rows[y + 4]);
            pair.0[y] = *first.combine(second).bitcast::<i16x16<S>>();
        });
    }
    for block in 0..2 * pairs.len() {
        let (pair, side) = (&mut pairs[block / 2], block % 2);
        let rows = coefficients(cpu, unrolled!(y in [0, 1, 2, 3] => half(cpu, pair, y, side).bitcast()));
        unrolled!(v in [0, 1, 2, 3, 4, 5, 6, 7] => {
            pair.0[v].as_chunks_mut().0[side] = *quantised(cpu, rows[v], divisors, v, side);
        });
    }
    for (pair, masks) in pairs.iter().zip(all_masks) {
        let [first, second] = unrolled!(side in [0, 1] => zeros(cpu, pair, side));
        let [first, second] = cpu.bits_of_halves(unrolled!(at in [0, 1, 2, 3] => first[at].combine(second[at])));
        *masks = [!first, !second];
    }
}
