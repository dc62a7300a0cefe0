//! Inter prediction, two rows at a time.

use mpp_buffer::Plane;
use mpp_simd::*;

use super::{load_half, load_row, mean, store_half, store_row};
use crate::kernels::vector::inter::{HALF, QUARTER, WHOLE, alternating, gather, needs_centre};
use crate::kernels::{Deep, InterKernels, Weighting};

/// Two rows: one in each vector if they are 16 samples wide, else one in each half of the first.
type Rows<S> = [i16x16<S>; 2];

/// The sums of the half-sample filter span more than `i16` above zero, so they are kept this much lower.
const BIAS: i16 = 16384;

/// The live vectors of [`Rows`].
const fn vectors(width: usize) -> usize {
    1 + width / 16
}

#[inline(always)]
fn load_rows<S: Cpu, const W: usize>(cpu: S, upper: &[u16; W], lower: &[u16; W]) -> Rows<S> {
    match W {
        16 => [load_row(cpu, upper), load_row(cpu, lower)],
        _ => [load_half(cpu, upper).combine(load_half(cpu, lower)); 2],
    }
}

/// Stores the upper or the lower row.
#[inline(always)]
fn store<S: Cpu, const W: usize>(rows: Rows<S>, which: usize, to: &mut [u16; W]) {
    match (W, which) {
        (16, _) => store_row(rows[which], to),
        (_, 0) => store_half(rows[0].split().0, to),
        _ => store_half(rows[0].split().1, to),
    }
}

#[inline(always)]
fn store_rows<S: Cpu, const W: usize>(rows: Rows<S>, mut to: BlockMut<'_, u16, W, 2>) {
    store(rows, 0, to.row_mut(0));
    store(rows, 1, to.row_mut(1));
}

/// One vector of the samples from `(x, y)` on.
#[inline(always)]
fn load<S: Cpu, const W: usize, const SW: usize>(cpu: S, from: Strip<'_, u16, SW>, x: usize, y: usize) -> i16x16<S> {
    if W == 16 {
        return load_row(cpu, &from.row(y)[x..]);
    }
    let rows = from.block::<8, 2>(x, y);
    load_half(cpu, rows.row(0)).combine(load_half(cpu, rows.row(1)))
}

/// The biased sums of the half-sample filter, whose taps lie `step` apart.
#[inline(always)]
fn six_taps<S: Cpu, const W: usize, const SW: usize>(
    cpu: S,
    from: Strip<'_, u16, SW>,
    (x, y): (usize, usize),
    step: (usize, usize),
) -> i16x16<S> {
    let mut taps = [i16x16::splat(cpu, 0); 6];
    for (index, tap) in taps.iter_mut().enumerate() {
        *tap = load::<S, W, SW>(cpu, from, x + index * step.0, y + index * step.1);
    }
    taps[0] + taps[5] - BIAS + (taps[2] + taps[3]) * 20 - (taps[1] + taps[4]) * 5
}

/// `j` of the rows from `y` on, before it is clipped.
#[inline(always)]
fn centre<S: Cpu, const W: usize>(cpu: S, sums: Strip<'_, u16, W>, y: usize) -> i16x16<S> {
    let mut halves = [i32x8::splat(cpu, 32 * i32::from(BIAS) + 512); 2];
    for (pair, taps) in [[1, -5], [20, 20], [-5, 1]].into_iter().enumerate() {
        let (upper, lower) =
            (load::<S, W, W>(cpu, sums, 0, y + 2 * pair), load::<S, W, W>(cpu, sums, 0, y + 2 * pair + 1));
        let [low, high] = cpu.unpack_u8x32::<2>(upper.bitcast(), lower.bitcast());
        halves[0] += cpu.dot_i16x16(low.bitcast(), alternating(cpu, taps));
        halves[1] += cpu.dot_i16x16(high.bitcast(), alternating(cpu, taps));
    }
    cpu.pack_i32x8(halves[0] >> 10, halves[1] >> 10)
}

impl<S: Cpu> Deep<Vector<S>> {
    #[inline(always)]
    fn half_samples(self, sums: i16x16<S>) -> i16x16<S> {
        self.clip_lanes(((sums + 16) >> 5) + BIAS / 32)
    }

    /// One class of positions, in blocks that are computed `N` samples wide. `nearest` is the column and the row, 0 or
    /// 1, that a quarter position lies next to.
    #[inline(always)]
    fn luma<const W: usize, const N: usize, const SW: usize, const X: usize, const Y: usize>(
        self,
        mut source: Strip<'_, u16, SW>,
        mut sums: Strip<'_, u16, N>,
        mut to: StripMut<'_, u16, W>,
        nearest: (usize, usize),
    ) {
        let (cpu, column, row) = (self.cpu(), 2 + (nearest.0 & 1), 2 + (nearest.1 & 1));
        while let Some(out) = to.take::<2>() {
            let (window, mut rows) = (source.block::<SW, 7>(0, 0).strip(), [i16x16::splat(cpu, 0); 2]);
            for (y, result) in rows.iter_mut().enumerate().take(vectors(W)) {
                let (mut one, mut other) = (*result, *result);
                if const { X == WHOLE || Y == WHOLE } {
                    one = load::<S, N, SW>(cpu, window, column, row + y);
                    other = one;
                }
                if const { Y != WHOLE && X != HALF } {
                    one = self.half_samples(six_taps::<S, N, SW>(cpu, window, (column, y), (0, 1)));
                }
                if const { needs_centre(X, Y) } {
                    let sums = sums.block::<N, 7>(0, 0).strip();
                    other = self.clip_lanes(centre(cpu, sums, y));
                    if const { Y != HALF } {
                        one = self.half_samples(load::<S, N, N>(cpu, sums, 0, row + y));
                    }
                } else if const { X != WHOLE } {
                    other = self.half_samples(six_taps::<S, N, SW>(cpu, window, (0, row + y), (1, 0)));
                }
                *result = match (X, Y) {
                    (WHOLE, HALF) => one,
                    (WHOLE | HALF, WHOLE | HALF) => other,
                    _ => mean(one, other),
                };
            }
            store_rows(rows, out);
            source.advance(2);
            if const { needs_centre(X, Y) } {
                sums.advance(2);
            }
        }
    }

    #[inline(always)]
    fn any_luma<const W: usize, const N: usize, const SW: usize>(
        self,
        source: Strip<'_, u16, SW>,
        to: StripMut<'_, u16, W>,
        (right, down): (usize, usize),
    ) {
        let (nearest, none) = ((right >> 1, down >> 1), Strip::<u16, N>::of(&[]));
        match (right + 4 * down) & 15 {
            0 => self.luma::<W, N, SW, WHOLE, WHOLE>(source, none, to, (0, 0)),
            1 | 3 => self.luma::<W, N, SW, QUARTER, WHOLE>(source, none, to, (nearest.0, 0)),
            2 => self.luma::<W, N, SW, HALF, WHOLE>(source, none, to, (0, 0)),
            4 | 12 => self.luma::<W, N, SW, WHOLE, QUARTER>(source, none, to, (0, nearest.1)),
            8 => self.luma::<W, N, SW, WHOLE, HALF>(source, none, to, (0, 0)),
            5 | 7 | 13 | 15 => self.luma::<W, N, SW, QUARTER, QUARTER>(source, none, to, nearest),
            _ => {
                let mut sums = [[0; N]; 21];
                // The number of rows is odd, so the last two steps of a narrow block overlap.
                let last = (to.height() + 2 + vectors(W)).min(18 + vectors(W));
                for y in (0..last + 3 - vectors(W)).step_by(3 - vectors(W)).map(|y| y.min(last)) {
                    let rows = [six_taps::<S, N, SW>(self.cpu(), source, (0, y), (1, 0)); 2];
                    store(rows, 0, &mut sums[y]);
                    if W < 16 {
                        store(rows, 1, &mut sums[y + 1]);
                    }
                }
                match (right, down) {
                    (2, 2) => self.luma::<W, N, SW, HALF, HALF>(source, Strip::of(&sums), to, (0, 0)),
                    (2, _) => self.luma::<W, N, SW, HALF, QUARTER>(source, Strip::of(&sums), to, nearest),
                    _ => self.luma::<W, N, SW, QUARTER, HALF>(source, Strip::of(&sums), to, nearest),
                }
            }
        }
    }

    /// Weighs `to` with `other`, or alone.
    #[inline(always)]
    fn weighted<const W: usize>(
        self,
        to: StripMut<'_, u16, W>,
        other: Option<Strip<'_, u16, W>>,
        weighting: &Weighting,
    ) {
        let cpu = self.cpu();
        outlined!(cpu, |to, other, weighting| {
            let ([first, second], is_pair) = (weighting.weights, other.is_some());
            let second = if is_pair { second } else { [0; 2] };
            let weights = u64x4::splat(cpu, bytemuck::cast([first[0], second[0], first[1], second[1]])).bitcast();
            let shift = u32::from(weighting.log2_denominator & 7) + u32::from(is_pair);
            let offsets = weighting.offset.map(|offset| (i32::from(offset) << shift) + (1 << shift >> 1));
            let offsets: i32x8<S> = u64x4::splat(cpu, bytemuck::cast(offsets)).bitcast();
            let (mut to, mut other) = (to, other);
            while let Some(out) = to.take::<2>() {
                let mut rows = load_rows(cpu, out.row(0), out.row(1));
                let second = other.as_mut().and_then(Strip::take::<2>).unwrap_or(out.as_block());
                let second = load_rows(cpu, second.row(0), second.row(1));
                for index in 0..vectors(W) {
                    let [low, high] = cpu.unpack_u8x32::<2>(rows[index].bitcast(), second[index].bitcast());
                    let (low, high) = (cpu.dot_i16x16(low.bitcast(), weights), cpu.dot_i16x16(high.bitcast(), weights));
                    rows[index] = self.clip_lanes(cpu.pack_i32x8((low + offsets) >> shift, (high + offsets) >> shift));
                }
                store_rows(rows, out);
            }
        });
    }
}

/// Rows `y` and `y + below`, filtered across.
#[inline(always)]
fn chroma_across<S: Cpu, const W: usize, const SW: usize>(
    cpu: S,
    source: Strip<'_, u16, SW>,
    [y, below]: [usize; 2],
    right: i16,
) -> Rows<S> {
    let (upper, lower) = (source.block::<SW, 1>(0, y), source.block::<SW, 1>(0, y + below));
    let near = load_rows::<S, W>(cpu, upper.run(0, 0), lower.run(0, 0));
    let far = load_rows::<S, W>(cpu, upper.run(2, 0), lower.run(2, 0));
    [near[0] * (8 - right) + far[0] * right, near[1] * (8 - right) + far[1] * right]
}

impl<S: Cpu> InterKernels for Deep<Vector<S>> {
    #[inline(always)]
    fn interpolate_luma<const W: usize, const SW: usize>(
        self,
        source: Strip<'_, u16, SW>,
        to: StripMut<'_, u16, W>,
        fraction: (usize, usize),
    ) {
        outlined!(self, |source, to, fraction| if const { W == 16 } {
            self.any_luma::<W, 16, SW>(source, to, fraction);
        } else {
            self.any_luma::<W, 8, SW>(source, to, fraction);
        });
    }

    /// One of [`Rows`] works down the upper half of the block and one down the lower, so each row is loaded once.
    #[inline(always)]
    fn interpolate_chroma<const W: usize, const SW: usize>(
        self,
        source: Strip<'_, u16, SW>,
        to: StripMut<'_, u16, W>,
        (right, down): (usize, usize),
    ) {
        let cpu = self.cpu();
        outlined!(cpu, |source, to, right, down| {
            let (half, mut to, right, down) = (to.height() / 2, to, right as i16, down as i16);
            let mut above = chroma_across::<S, W, SW>(cpu, source, [0, half], right);
            for y in 0..half {
                let below = chroma_across::<S, W, SW>(cpu, source, [y + 1, half], right);
                for index in 0..vectors(W) {
                    let sums = above[index] * (8 - down) + below[index] * down + 32;
                    above[index] = (sums.bitcast::<u16x16<S>>() >> 6).bitcast();
                }
                store(above, 0, to.row_mut(y));
                store(above, 1, to.row_mut(y + half));
                above = below;
            }
        });
    }

    #[inline(always)]
    fn gather<const STEP: usize>(self, plane: Plane<'_, u16>, corner: (isize, isize), to: &mut [[u16; 32]]) {
        gather::<S, u16, STEP, 8>(self.cpu(), plane, corner, to);
    }

    #[inline(always)]
    fn average<const W: usize>(self, mut to: StripMut<'_, u16, W>, mut other: Strip<'_, u16, W>) {
        while let (Some(out), Some(other)) = (to.take::<2>(), other.take::<2>()) {
            let first = load_rows(self.cpu(), out.row(0), out.row(1));
            let second = load_rows(self.cpu(), other.row(0), other.row(1));
            store_rows([mean(first[0], second[0]), mean(first[1], second[1])], out);
        }
    }

    #[inline(always)]
    fn weigh<const W: usize>(self, to: StripMut<'_, u16, W>, weighting: &Weighting) {
        self.weighted(to, None, weighting);
    }

    #[inline(always)]
    fn blend<const W: usize>(self, to: StripMut<'_, u16, W>, other: Strip<'_, u16, W>, weighting: &Weighting) {
        self.weighted(to, Some(other), weighting);
    }
}
