//! Inter prediction, two rows at a time.

use mpp_buffer::Plane;
use mpp_simd::*;

use super::round;
use crate::kernels::{InterKernels, Sample, Weighting, inter};

/// Two rows as words: their first eight columns and their last eight. For narrow blocks the second is dead code.
type Words<S> = [i16x16<S>; 2];

#[inline(always)]
fn load_rows<S: Cpu, const N: usize, const SW: usize>(cpu: S, from: Strip<'_, u8, SW>, x: usize, y: usize) -> u8x32<S> {
    let rows = from.block::<N, 2>(x, y);
    cpu.load_pair(rows.row(0), rows.row(1))
}

#[inline(always)]
fn store_rows<S: Cpu, const W: usize>(cpu: S, rows: u8x32<S>, mut to: BlockMut<'_, u8, W, 2>) {
    let (upper, lower) = rows.split();
    cpu.store(upper, 0, to.row_mut(0));
    cpu.store(lower, 0, to.row_mut(1));
}

#[inline(always)]
fn narrow<S: Cpu, const W: usize, const SHIFT: i32>(cpu: S, [left, right]: Words<S>) -> u8x32<S> {
    cpu.round_pack_i16x16::<SHIFT>(left, if W == 16 { right } else { left })
}

/// The half-sample filter before rounding: H.264 8.4.2.2.1.
#[inline(always)]
pub(crate) fn six_taps<S: Cpu>(cpu: S, first: BytePairs<S>, middle: BytePairs<S>, last: BytePairs<S>) -> i16x16<S> {
    cpu.weigh_pairs::<1, -5>(first) + cpu.weigh_pairs::<20, 20>(middle) + cpu.weigh_pairs::<-5, 1>(last)
}

/// [`six_taps`] along each half of `v`.
#[inline(always)]
pub(crate) fn six_taps_across<S: Cpu>(cpu: S, v: u8x32<S>) -> i16x16<S> {
    six_taps(cpu, cpu.byte_pairs_u8x32::<0, 1>(v), cpu.byte_pairs_u8x32::<2, 3>(v), cpu.byte_pairs_u8x32::<4, 5>(v))
}

/// `b1` of rows `y` and `y + 1`.
#[inline(always)]
fn across<S: Cpu, const W: usize, const SW: usize>(cpu: S, source: Strip<'_, u8, SW>, y: usize) -> Words<S> {
    let left = six_taps_across(cpu, load_rows::<S, 16, SW>(cpu, source, 0, y));
    [left, if W == 16 { six_taps_across(cpu, load_rows::<S, 16, SW>(cpu, source, 8, y)) } else { left }]
}

/// Rows `y` and `y + 1` paired, beside rows `y + 1` and `y + 2`.
#[inline(always)]
fn row_pairs<S: Cpu, const W: usize>(cpu: S, source: Strip<'_, u8, W>, y: usize) -> [BytePairs<S>; 2] {
    cpu.pair_u8x32(load_rows::<S, W, W>(cpu, source, 0, y), load_rows::<S, W, W>(cpu, source, 0, y + 1))
}

#[inline(always)]
fn between<S: Cpu>(a: Words<S>, b: Words<S>) -> Words<S> {
    [straddle(a[0].bitcast(), b[0].bitcast()).bitcast(), straddle(a[1].bitcast(), b[1].bitcast()).bitcast()]
}

/// `j1 >> 4`, in 16 bits. The one sum that can overflow saturates, and only where the sample is clipped anyway.
#[inline(always)]
fn centre<S: Cpu>(rows: &[Words<S>; 6], side: usize) -> i16x16<S> {
    let (outer, middle) = (rows[0][side] + rows[5][side], rows[1][side] + rows[4][side]);
    let inner = rows[2][side] + rows[3][side];
    (((outer - middle) >> 2).saturating_add(inner - middle) >> 2) + inner
}

pub(crate) const WHOLE: usize = 0;
pub(crate) const QUARTER: usize = 1;
pub(crate) const HALF: usize = 2;
/// Differs from [`QUARTER`] only where that would cost a choice in the loop.
const THREE_QUARTERS: usize = 3;

pub(crate) const fn needs_centre(x: usize, y: usize) -> bool {
    (x == HALF && y != WHOLE) || (y == HALF && x != WHOLE)
}

/// One class of positions. `nearest` is the column and the row, 0 or 1, that a quarter position lies next to.
#[inline(always)]
fn luma<S: Cpu, const W: usize, const SW: usize, const X: usize, const Y: usize>(
    cpu: S,
    mut source: Strip<'_, u8, SW>,
    mut to: StripMut<'_, u8, W>,
    nearest: (usize, usize),
) {
    let (column, row) = (2 + (nearest.0 & 1), 2 + (nearest.1 & 1));
    let (first, zero) = (source.block::<SW, 7>(0, 0).strip(), u8x32::splat(cpu, 0));
    let (mut pairs, mut sums) = ([cpu.pair_u8x32(zero, zero); 2], [[zero.bitcast(); 2]; 4]);
    if const { Y != WHOLE && X != HALF } {
        let columns = first.part::<W>(column, 0, 7);
        pairs = [row_pairs(cpu, columns, 0), row_pairs(cpu, columns, 2)];
    }
    if const { needs_centre(X, Y) } {
        let (second, fourth) = (across::<S, W, SW>(cpu, first, 1), across::<S, W, SW>(cpu, first, 3));
        sums = [across::<S, W, SW>(cpu, first, 0), second, between(second, fourth), fourth];
    }
    while let Some(out) = to.take::<2>() {
        let window = source.block::<SW, 7>(0, 0).strip();
        source.advance(2);
        // A quarter position is the mean of two others: one that is filtered down the columns, or whole, and one that
        // is filtered along the rows, or whole.
        let (mut one, mut other) = (zero, zero);
        if const { X == WHOLE || Y == WHOLE } {
            one = load_rows::<S, W, SW>(cpu, window, column, row);
            other = one;
        }
        if const { Y != WHOLE && X != HALF } {
            let last = row_pairs(cpu, window.part::<W>(column, 0, 7), 4);
            let left = six_taps(cpu, pairs[0][0], pairs[1][0], last[0]);
            one = narrow::<S, W, 5>(
                cpu,
                [left, if W == 16 { six_taps(cpu, pairs[0][1], pairs[1][1], last[1]) } else { left }],
            );
            pairs = [pairs[1], last];
        }
        if const { needs_centre(X, Y) } {
            let last = across::<S, W, SW>(cpu, window, 5);
            let rows = [sums[0], sums[1], sums[2], sums[3], between(sums[3], last), last];
            let left = centre(&rows, 0);
            other = narrow::<S, W, 6>(cpu, [left, if W == 16 { centre(&rows, 1) } else { left }]);
            if const { Y != HALF } {
                one = narrow::<S, W, 5>(cpu, rows[2 + Y / 2]);
            }
            sums = [rows[2], rows[3], rows[4], rows[5]];
        } else if const { X != WHOLE } {
            other = narrow::<S, W, 5>(cpu, across::<S, W, SW>(cpu, window, row));
        }
        let result = match (X, Y) {
            (WHOLE, HALF) => one,
            (HALF, WHOLE | HALF) => other,
            _ => cpu.average_u8x32(one, other),
        };
        store_rows(cpu, result, out);
    }
}

/// [`InterKernels::interpolate_luma`], to be inlined where the place and the size of `to` are known.
#[inline(always)]
pub(crate) fn interpolate_luma<S: Cpu, const W: usize, const SW: usize>(
    cpu: S,
    source: Strip<'_, u8, SW>,
    to: StripMut<'_, u8, W>,
    (right, down): (usize, usize),
) {
    let (column, row) = (right >> 1, down >> 1);
    match (right + 4 * down) & 15 {
        0 => {
            let (mut source, mut to) = (source.part::<W>(2, 2, to.height()), to);
            while let Some(out) = to.take::<2>() {
                store_rows(cpu, load_rows::<S, W, W>(cpu, source, 0, 0), out);
                source.advance(2);
            }
        }
        1 | 3 => luma::<S, W, SW, QUARTER, WHOLE>(cpu, source, to, (column, 0)),
        2 => luma::<S, W, SW, HALF, WHOLE>(cpu, source, to, (0, 0)),
        4 | 12 => luma::<S, W, SW, WHOLE, QUARTER>(cpu, source, to, (0, row)),
        8 => luma::<S, W, SW, WHOLE, HALF>(cpu, source, to, (0, 0)),
        6 => luma::<S, W, SW, HALF, QUARTER>(cpu, source, to, (0, 0)),
        10 => luma::<S, W, SW, HALF, HALF>(cpu, source, to, (0, 0)),
        14 => luma::<S, W, SW, HALF, THREE_QUARTERS>(cpu, source, to, (0, 0)),
        9 | 11 => luma::<S, W, SW, QUARTER, HALF>(cpu, source, to, (column, 0)),
        _ => luma::<S, W, SW, QUARTER, QUARTER>(cpu, source, to, (column, row)),
    }
}

/// Rows `y` and `y + below`, each sample beside the one to its right.
#[inline(always)]
fn chroma_pairs<S: Cpu, const W: usize, const SW: usize>(
    cpu: S,
    source: Strip<'_, u8, SW>,
    y: usize,
    below: usize,
) -> [BytePairs<S>; 2] {
    let (upper, lower) = (source.block::<SW, 1>(0, y), source.block::<SW, 1>(0, y + below));
    let left = cpu.load_pair::<W>(upper.run(0, 0), lower.run(0, 0));
    cpu.pair_u8x32(left, cpu.load_pair::<W>(upper.run(2, 0), lower.run(2, 0)))
}

#[inline(always)]
pub(crate) fn alternating<S: Cpu>(cpu: S, pair: [i16; 2]) -> i16x16<S> {
    u32x8::splat(cpu, bytemuck::cast(pair)).bitcast()
}

/// [`InterKernels::gather`]. Each half of a vector loads the `N` samples of the row that are nearest, and picks from them.
#[inline(always)]
pub(crate) fn gather<S: Cpu, T: Sample, const STEP: usize, const N: usize>(
    cpu: S,
    plane: Plane<'_, T>,
    (x, top): (isize, isize),
    to: &mut [[T; 32]],
) {
    outlined!(cpu, |plane, x, top, to| {
        let (size, length, last_start) = (size_of::<T>() as i8, N.cast_signed(), (plane.width() - N).cast_signed());
        for part in 0..16 / N {
            let x = x + 2 * length * part.cast_signed();
            let starts = [x.max(0).min(last_start), (x + length).max(0).min(last_start)];
            let shifts = [x - starts[0], x + length - starts[1]].map(|shift| shift.clamp(-length, length) as i8 * size);
            let lanes = i8x32::load_array(cpu, std::array::from_fn(|lane| lane as i8 % 16));
            let component = lanes & (STEP as i8 * size - 1);
            let wanted = lanes + i8x16::splat(cpu, shifts[0]).combine(i8x16::splat(cpu, shifts[1]));
            let picks: u8x32<S> = wanted.max(component).min(component + (16 - STEP as i8 * size)).bitcast();
            let left = Strip::<T, N>::at(plane, starts[0].cast_unsigned(), 0, plane.height());
            let right = Strip::<T, N>::at(plane, starts[1].cast_unsigned(), 0, plane.height());
            for (y, row) in (top..).zip(&mut *to) {
                let y = y.max(0).cast_unsigned().min(plane.height() - 1);
                let nearest = cpu.load_pair::<16>(bytemuck::cast_ref(left.row(y)), bytemuck::cast_ref(right.row(y)));
                cpu.shuffle_u8x32(nearest, picks)
                    .store_slice(bytemuck::cast_slice_mut(&mut row[2 * N * part..][..2 * N]));
            }
        }
    });
}

impl<S: Cpu> InterKernels for Vector<S> {
    #[inline(always)]
    fn interpolate_luma<const W: usize, const SW: usize>(
        self,
        source: Strip<'_, u8, SW>,
        to: StripMut<'_, u8, W>,
        (right, down): (usize, usize),
    ) {
        let cpu = self.0;
        outlined!(cpu, |source, to, right, down| interpolate_luma(cpu, source, to, (right, down)));
    }

    /// The halves of a vector work down the upper and the lower half of the block, so each row is loaded once.
    #[inline(always)]
    fn interpolate_chroma<const W: usize, const SW: usize>(
        self,
        source: Strip<'_, u8, SW>,
        mut to: StripMut<'_, u8, W>,
        (right, down): (usize, usize),
    ) {
        let (cpu, half) = (self.0, to.height() / 2);
        let across = (8 + 255 * right) as i16;
        let (upper, lower) = (across.wrapping_mul(8 - down as i16), across.wrapping_mul(down as i16));
        let mut above = chroma_pairs::<S, W, SW>(cpu, source, 0, half);
        for y in 0..half {
            let below = chroma_pairs::<S, W, SW>(cpu, source, y + 1, half);
            let sums = [
                cpu.mix_pairs(above[0], upper) + cpu.mix_pairs(below[0], lower),
                cpu.mix_pairs(above[1], upper) + cpu.mix_pairs(below[1], lower),
            ];
            let rows = narrow::<S, W, 6>(cpu, sums).split();
            cpu.store(rows.0, 0, to.row_mut(y));
            cpu.store(rows.1, 0, to.row_mut(y + half));
            above = below;
        }
    }

    #[inline(always)]
    fn gather<const STEP: usize>(self, plane: Plane<'_>, corner: (isize, isize), to: &mut [[u8; 32]]) {
        gather::<S, u8, STEP, 16>(self.0, plane, corner, to);
    }

    #[inline(always)]
    fn average<const W: usize>(self, mut to: StripMut<'_, u8, W>, other: Strip<'_, u8, W>) {
        let cpu = self.0;
        for y in 0..to.height() {
            let row = to.row_mut(y);
            cpu.store(cpu.average_u8x16(cpu.load(row), cpu.load(other.row(y))), 0, row);
        }
    }

    #[inline(always)]
    fn weigh<const W: usize>(self, to: StripMut<'_, u8, W>, weighting: &Weighting) {
        let cpu = self.0;
        outlined!(cpu, |to, weighting| {
            let (weight, offset) = (alternating(cpu, weighting.weights[0]), alternating(cpu, weighting.offset));
            let (mut to, shift) = (to, u32::from(weighting.log2_denominator & 7));
            let (half, zero) = (i16x16::splat(cpu, 1 << shift >> 1), u8x32::splat(cpu, 0));
            while let Some(out) = to.take::<2>() {
                let [left, right] = cpu.unpack_u8x32::<1>(cpu.load_pair(out.row(0), out.row(1)), zero);
                let left = ((left.bitcast::<i16x16<S>>() * weight + half) >> shift).saturating_add(offset);
                let right = ((right.bitcast::<i16x16<S>>() * weight + half) >> shift).saturating_add(offset);
                store_rows(cpu, cpu.pack_i16x16(left, if W == 16 { right } else { left }), out);
            }
        });
    }

    #[inline(always)]
    fn blend<const W: usize>(self, to: StripMut<'_, u8, W>, other: Strip<'_, u8, W>, weighting: &Weighting) {
        let cpu = self.0;
        outlined!(cpu, |to, other, weighting| {
            let [[first_even, first_odd], [second_even, second_odd]] = weighting.weights;
            // A weight of 128 is legal but rare, and fits no byte. Sums beyond 128 are illegal, and could overflow.
            let fits = |a: i16, b: i16| a.max(b) < 128 && (a + b).abs() <= 128;
            if !(fits(first_even, second_even) && fits(first_odd, second_odd)) {
                return inter::blend(Scalar, to, other, weighting);
            }
            let bytes = [first_even as u8, second_even as u8, first_odd as u8, second_odd as u8];
            let weights: i8x32<S> = u32x8::splat(cpu, u32::from_le_bytes(bytes)).bitcast();
            let (offset, shift) = (alternating(cpu, weighting.offset), u32::from(weighting.log2_denominator & 7) + 1);
            let (mut to, mut other) = (to, other);
            while let Some(out) = to.take::<2>() {
                let second = load_rows::<S, W, W>(cpu, other, 0, 0);
                other.advance(2);
                let [left, right] = cpu.unpack_u8x32::<1>(cpu.load_pair(out.row(0), out.row(1)), second);
                let left = round(cpu, cpu.multiply_add_u8x32(left, weights), shift) + offset;
                let right = round(cpu, cpu.multiply_add_u8x32(right, weights), shift) + offset;
                store_rows(cpu, cpu.pack_i16x16(left, if W == 16 { right } else { left }), out);
            }
        });
    }
}
