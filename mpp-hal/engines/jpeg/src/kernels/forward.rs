//! The forward transform in vectors. Coefficients stay where it leaves them; only their masks are put in zigzag order.

use mpp_buffer::Plane;
use mpp_simd::{Block, Bytes, Cpu, SimdBase, SimdMask, i8x32, i16x16, i32x8, u8x32};

use super::inverse::{dot, swap_couples};
use super::{BASIS, Divisors, FIRST_SHIFT, FORWARD_ORDER, FORWARD_PLACES, FORWARD_SHIFT, Pair, Weave, unrolled};

/// The bytes of a tile's row that put each block's samples beside their mirror images, once to add and once to subtract.
const fn mirrored(weave: Weave) -> [u8; 32] {
    let mut bytes = [0; 32];
    let mut lane = 0;
    while lane < 32 {
        let x = lane / 2 % 4;
        bytes[lane] = weave.byte(lane / 16, if lane % 2 == 0 { x } else { 7 - x }) as u8;
        lane += 1;
    }
    bytes
}

/// The weights that make four frequencies from the four sums and four differences, as they are or with couples swapped.
const fn across_weights(first: usize, swapped: usize) -> [i16; 16] {
    let mut weights = [0; 16];
    let mut lane = 0;
    while lane < 16 {
        weights[lane] = BASIS[FORWARD_ORDER[first + lane / 2 % 4]][(lane % 4) ^ (2 * swapped)];
        lane += 1;
    }
    weights
}

const ACROSS: [[[i16; 16]; 2]; 2] = unrolled!(first in [0, 4] => [across_weights(first, 0), across_weights(first, 1)]);

/// Two neighbouring weights of a frequency, in every couple of lanes.
const fn down_weights(frequency: usize, first: usize) -> [i16; 16] {
    let mut weights = [0; 16];
    let mut lane = 0;
    while lane < 16 {
        weights[lane] = BASIS[frequency][first + lane % 2];
        lane += 1;
    }
    weights
}

const DOWN: [[[i16; 16]; 2]; 8] = unrolled!(v in [0, 1, 2, 3, 4, 5, 6, 7] => [down_weights(v, 0), down_weights(v, 2)]);

/// For a quarter of the zigzag sequence, the bytes to take from two rows of coefficients; `None` if there are none.
const fn zigzag_bytes(quarter: usize, rows: usize) -> Option<[u8; 16]> {
    let (mut bytes, mut any) = ([0x80; 16], false);
    let mut lane = 0;
    while lane < 16 {
        let at = FORWARD_PLACES[16 * quarter + lane];
        if at as usize / 32 == rows {
            (bytes[lane], any) = (at / 16 % 2 * 8 + at % 8, true);
        }
        lane += 1;
    }
    if any { Some(bytes) } else { None }
}

const ZIGZAG_BYTES: [[Option<[u8; 16]>; 4]; 4] =
    unrolled!(quarter in [0, 1, 2, 3] => unrolled!(rows in [0, 1, 2, 3] => zigzag_bytes(quarter, rows)));

/// The horizontal frequencies of one row of each block.
#[inline(always)]
fn across<S: Cpu>(cpu: S, row: &[u8; 16], mirrored: u8x32<S>) -> i16x16<S> {
    const SIGNS: [u8; 16] = [1, 1, 1, 1, 1, 1, 1, 1, 1, 255, 1, 255, 1, 255, 1, 255];
    const HALF: i32 = 1 << (FIRST_SHIFT - 1);
    const LEVEL: i32 = HALF - 8 * 128 * BASIS[0][0] as i32;
    const BIAS: [[i32; 8]; 2] = [[LEVEL, HALF, HALF, HALF, LEVEL, HALF, HALF, HALF], [HALF; 8]];
    let signs: i8x32<S> = cpu.load_pair(&SIGNS, &SIGNS).bitcast();
    let folded = cpu.multiply_add_u8x32(cpu.shuffle_u8x32(cpu.load_pair(row, row), mirrored), signs);
    let swapped = swap_couples(cpu, folded);
    let [low, high] = unrolled!(part in [0, 1] => {
        let sum = dot(cpu, folded, &ACROSS[part][0]) + dot(cpu, swapped, &ACROSS[part][1]);
        (sum + i32x8::load_array(cpu, BIAS[part])) >> FIRST_SHIFT
    });
    cpu.pack_i32x8(low, high)
}

#[inline(always)]
fn couples<S: Cpu>(cpu: S, a: i16x16<S>, b: i16x16<S>) -> [i16x16<S>; 2] {
    let [low, high] = cpu.unpack_u8x32::<2>(a.bitcast(), b.bitcast());
    [low.bitcast(), high.bitcast()]
}

#[inline(always)]
fn scaled<S: Cpu>(cpu: S, [low, high]: [i32x8<S>; 2]) -> i16x16<S> {
    const HALF: i32 = 1 << (FORWARD_SHIFT - 1);
    cpu.pack_i32x8((low + HALF) >> FORWARD_SHIFT, (high + HALF) >> FORWARD_SHIFT)
}

/// The vertical frequencies of eight rows.
#[inline(always)]
fn down<S: Cpu>(cpu: S, rows: [i16x16<S>; 8]) -> [i16x16<S>; 8] {
    let sums = unrolled!(y in [0, 1, 2, 3] => rows[y] + rows[7 - y]);
    let differences = unrolled!(y in [0, 1, 2, 3] => rows[y] - rows[7 - y]);
    let (outer, inner, weight) = (sums[0] + sums[3], sums[1] + sums[2], i16x16::splat(cpu, BASIS[0][0]));
    let (f0, f4) = (cpu.multiply_round_i16x16(outer + inner, weight), cpu.multiply_round_i16x16(outer - inner, weight));
    let even = couples(cpu, sums[0] - sums[3], sums[1] - sums[2]);
    let [f2, f6] =
        unrolled!(v in [2, 6] => scaled(cpu, unrolled!(half in [0, 1] => dot(cpu, even[half], &DOWN[v][0]))));
    let odd = [couples(cpu, differences[0], differences[1]), couples(cpu, differences[2], differences[3])];
    let [f1, f3, f5, f7] = unrolled!(v in [1, 3, 5, 7] => scaled(cpu, unrolled!(half in [0, 1] => {
        dot(cpu, odd[0][half], &DOWN[v][0]) + dot(cpu, odd[1][half], &DOWN[v][1])
    })));
    [f0, f1, f2, f3, f4, f5, f6, f7]
}

#[inline(always)]
fn quantised<S: Cpu>(cpu: S, values: i16x16<S>, divisors: &Divisors, row: usize) -> i16x16<S> {
    let reciprocals = i16x16::load_array_ref(cpu, &divisors.reciprocals.0[row]);
    // Taken as unsigned, a negative value is 65536 too large.
    let unsigned: i16x16<S> = cpu.multiply_high_u16x16(values.bitcast(), reciprocals.bitcast()).bitcast();
    let high = unsigned - ((values >> 15) & reciprocals);
    cpu.multiply_round_i16x16(high, i16x16::load_array_ref(cpu, &divisors.scales.0[row]))
}

#[inline(always)]
fn masks<S: Cpu>(cpu: S, levels: &[i16x16<S>; 8]) -> [u64; 2] {
    let bytes: [u8x32<S>; 4] =
        unrolled!(row in [0, 2, 4, 6] => cpu.pack_signed_i16x16(levels[row], levels[row + 1]).bitcast());
    let zeros = unrolled!(quarter in [0, 1, 2, 3] => {
        let mut gathered = u8x32::splat(cpu, 0);
        unrolled!(rows in [0, 1, 2, 3] => if let Some(places) = &ZIGZAG_BYTES[quarter][rows] {
            gathered |= cpu.shuffle_u8x32(bytes[rows], cpu.load_pair(places, places));
        });
        gathered.simd_eq(0).to_vector().bitcast()
    });
    let [first, second] = cpu.bits_of_halves(zeros);
    [!first, !second]
}

#[inline(always)]
pub(super) fn row<S: Cpu>(
    cpu: S,
    tiles: Plane<'_>,
    weave: Weave,
    divisors: &Divisors,
    pairs: &mut [Pair],
    all_masks: &mut [[u64; 2]],
) {
    const MIRRORED: [[u8; 32]; 2] = [mirrored(Weave::SideBySide), mirrored(Weave::Alternating)];
    let mirrored = u8x32::load_array_ref(cpu, &MIRRORED[weave as usize]);
    for (index, (pair, own_masks)) in pairs.iter_mut().zip(all_masks).enumerate() {
        let tile = Block::<u8, 16, 8>::at(tiles, 16 * index, 0);
        let values = down(cpu, unrolled!(y in [0, 1, 2, 3, 4, 5, 6, 7] => across(cpu, tile.row(y), mirrored)));
        let levels = unrolled!(v in [0, 1, 2, 3, 4, 5, 6, 7] => quantised(cpu, values[v], divisors, v));
        pair.0 = unrolled!(v in [0, 1, 2, 3, 4, 5, 6, 7] => *levels[v]);
        *own_masks = masks(cpu, &levels);
    }
}
