//! Deblocking, with a lane of words for each line across the edge.

use mpp_buffer::PlaneMut;
use mpp_simd::*;
use mpp_video::Sample;

use super::{clip, load_16, load_halves, load_words, round, store_part, store_rows, store_words};
use crate::kernels::Depth;
use crate::kernels::deblock::{ChromaLimits, DeblockKernels, Edge, LumaLimits, filter_chroma_sides};

/// In each lane, the byte of `bytes` that `pick` names for it, scaled to the depth.
#[inline(always)]
fn spread_limits<S: Cpu>(cpu: S, bytes: u64, pick: impl Fn(usize) -> usize, depth: Depth) -> i16x16<S> {
    let picks = std::array::from_fn(|at| if at % 2 == 0 { pick(at / 2) as u8 } else { 0x80 });
    cpu.shuffle_u8x32(u64x4::splat(cpu, bytes).bitcast(), u8x32::load_array(cpu, picks)).bitcast::<i16x16<S>>()
        << (depth.0 - 8)
}

/// In all lanes of each segment, its line `LINE`.
#[inline(always)]
fn line<S: Cpu, const LINE: u8>(cpu: S, v: i16x16<S>) -> i16x16<S> {
    let picks = std::array::from_fn(|at| at as u8 % 16 / 8 * 8 + 2 * LINE + at as u8 % 2);
    cpu.shuffle_u8x32(v.bitcast(), u8x32::load_array(cpu, picks)).bitcast()
}

/// All ones where `a < b`.
#[inline(always)]
fn less<S: Cpu>(a: i16x16<S>, b: i16x16<S>) -> i16x16<S> {
    a.simd_lt(b).to_vector()
}

#[inline(always)]
fn any<S: Cpu>(cpu: S, mask: i16x16<S>) -> bool {
    cpu.bits_u8x32(mask.bitcast()) != 0
}

#[inline(always)]
fn within<S: Cpu>(v: i16x16<S>, limit: i16x16<S>) -> i16x16<S> {
    v.min(limit).max(-limit)
}

/// Filters the lines from `p3` to `q3`, and says whether any may have changed. They are yet to be clipped.
#[inline(always)]
fn filter_lines<S: Cpu>(cpu: S, lines: &mut [i16x16<S>; 8], limits: LumaLimits, depth: Depth) -> bool {
    let [p3, p2, p1, p0, q0, q1, q2, q3] = *lines;
    let tc = spread_limits(cpu, bytemuck::cast(limits), |lane| lane / 4, depth);
    let beta = spread_limits(cpu, bytemuck::cast(limits), |lane| 4 + lane / 4, depth);
    let (p_slope, q_slope) = (p2 + p0 - (p1 + p1), q2 + q0 - (q1 + q1));
    let (p_bend, q_bend) = (p_slope.abs(), q_slope.abs());
    let p_bends = line::<S, 0>(cpu, p_bend) + line::<S, 3>(cpu, p_bend);
    let q_bends = line::<S, 0>(cpu, q_bend) + line::<S, 3>(cpu, q_bend);
    let filtered = less(p_bends + q_bends, beta);
    if !any(cpu, filtered) {
        return false;
    }
    let (step, bend) = (q0 - p0, p_bend + q_bend);
    let flat = less(bend + bend, beta >> 2)
        & less((p3 - p0).abs() + (q3 - q0).abs(), beta >> 3)
        & less(step.abs(), round(cpu, tc * 5, 1));
    let strong = line::<S, 0>(cpu, flat) & line::<S, 3>(cpu, flat) & filtered;

    // 3 * (3 * step - (q1 - p1)) would not fit a word at twelve bits, so the product is rounded as it is made.
    let delta = cpu.multiply_round_i16x16(step + step + step - (q1 - p1), i16x16::splat(cpu, 3 << 11));
    let normal_tc = tc & filtered & !strong & less(delta.abs(), tc * 10);
    let (delta, side_limit) = (within(delta, normal_tc), (beta + (beta >> 1)) >> 3);
    lines[2] += within((round(cpu, p_slope, 1) + delta) >> 1, (normal_tc >> 1) & less(p_bends, side_limit));
    lines[3] += delta;
    lines[4] -= delta;
    lines[5] += within((round(cpu, q_slope, 1) - delta) >> 1, (normal_tc >> 1) & less(q_bends, side_limit));
    if any(cpu, strong) {
        let limit = (tc + tc) & strong;
        for (own, other, places) in [([p0, p1, p2, p3], [q0, q1], [3, 2, 1]), ([q0, q1, q2, q3], [p0, p1], [4, 5, 6])] {
            let inner = own[1] + (p0 + q0);
            let (four, outer) = (own[2] + inner, own[3] + own[2]);
            lines[places[0]] += within(round(cpu, four + inner + other[1], 3) - own[0], limit);
            lines[places[1]] += within(round(cpu, four, 2) - own[1], limit);
            lines[places[2]] += within(round(cpu, outer + outer + four, 3) - own[2], limit);
        }
    }
    true
}

#[inline(always)]
fn transpose_words<S: Cpu>(cpu: S, v: [u8x32<S>; 8]) -> [u8x32<S>; 8] {
    riffle::<S, 2, 8>(cpu, riffle::<S, 2, 8>(cpu, riffle::<S, 2, 8>(cpu, v)))
}

#[inline(always)]
fn load_columns<S: Cpu, T: Sample>(cpu: S, from: Block<'_, T, 8, 16>) -> [i16x16<S>; 8] {
    let zero = u8x32::splat(cpu, 0);
    let mut v = [zero; 8];
    for (y, v) in v.iter_mut().enumerate() {
        *v = load_16(cpu, from.row(y)).combine(load_16(cpu, from.row(y + 8)));
    }
    if T::WIDE {
        v = transpose_words(cpu, v);
    } else {
        let [a, _, b, _, c, _, d, _] = riffle::<S, 1, 8>(cpu, v);
        for (pair, bytes) in riffle::<S, 1, 4>(cpu, riffle::<S, 1, 4>(cpu, [a, b, c, d])).into_iter().enumerate() {
            [v[2 * pair], v[2 * pair + 1]] = cpu.unpack_u8x32::<1>(bytes, zero);
        }
    }
    let mut columns = [i16x16::splat(cpu, 0); 8];
    for (column, v) in columns.iter_mut().zip(v) {
        *column = v.bitcast();
    }
    columns
}

#[inline(always)]
fn store_columns<S: Cpu, T: Sample>(cpu: S, columns: [i16x16<S>; 8], depth: Depth, mut to: BlockMut<'_, T, 8, 16>) {
    if T::WIDE {
        let mut v = [u8x32::splat(cpu, 0); 8];
        for (x, column) in columns.into_iter().enumerate() {
            // The strong filter, which alone reaches further, stays in range.
            v[x] = if (2..6).contains(&x) { clip(column, depth) } else { column }.bitcast();
        }
        for (y, rows) in transpose_words(cpu, v).into_iter().enumerate() {
            store_part(rows.split().0, 0, to.row_mut(y));
            store_part(rows.split().1, 0, to.row_mut(y + 8));
        }
        return;
    }
    let mut v = [u8x32::splat(cpu, 0); 4];
    for (pair, v) in v.iter_mut().enumerate() {
        *v = cpu.pack_i16x16(columns[2 * pair], columns[2 * pair + 1]);
    }
    let turned = riffle::<S, 1, 4>(cpu, riffle::<S, 1, 4>(cpu, riffle::<S, 1, 4>(cpu, v)));
    for y in 0..8 {
        let (upper, lower) = turned[y / 2].split();
        store_part(upper, y % 2, to.row_mut(y));
        store_part(lower, y % 2, to.row_mut(y + 8));
    }
}

/// The new `p0` and `q0`, yet to be clipped.
#[inline(always)]
fn filter_chroma<S: Cpu>(
    cpu: S,
    [p1, p0, q0, q1]: [i16x16<S>; 4],
    limits: ChromaLimits,
    depth: Depth,
) -> [i16x16<S>; 2] {
    let tc = spread_limits(cpu, bytemuck::cast::<_, u32>(limits).into(), |lane| lane / 8 * 2 + lane % 2, depth);
    let delta = within(round(cpu, ((q0 - p0) << 2) + p1 - q1, 3), tc);
    [p0 + delta, q0 - delta]
}

impl<S: Cpu> DeblockKernels for Vector<S> {
    #[inline(always)]
    fn filter_luma<T: Sample, const VERTICAL: bool>(self, plane: &mut PlaneMut<'_, T>, edge: Edge, limits: LumaLimits) {
        let (cpu, depth) = (self.0, edge.depth.of::<T>());
        if VERTICAL {
            let block = BlockMut::at(plane, edge.x.wrapping_sub(4), edge.y);
            let mut columns = load_columns(cpu, block.as_block());
            if filter_lines(cpu, &mut columns, limits, depth) {
                store_columns(cpu, columns, depth, block);
            }
            return;
        }
        let mut block = BlockMut::<T, 16, 8>::at(plane, edge.x, edge.y.wrapping_sub(4));
        let mut rows = [i16x16::splat(cpu, 0); 8];
        for (y, row) in rows.iter_mut().enumerate() {
            *row = load_words(cpu, block.row(y));
        }
        if filter_lines(cpu, &mut rows, limits, depth) {
            for (y, row) in rows.into_iter().enumerate().take(7).skip(1) {
                store_words(cpu, row, depth, block.row_mut(y));
            }
        }
    }

    #[inline(always)]
    fn filter_chroma<T: Sample, const VERTICAL: bool, const STEP: usize>(
        self,
        plane: &mut PlaneMut<'_, T>,
        edge: Edge,
        limits: ChromaLimits,
    ) {
        let (cpu, depth) = (self.0, edge.depth.of::<T>());
        if !VERTICAL {
            let mut block = BlockMut::<T, 16, 4>::at(plane, edge.x, edge.y.wrapping_sub(2));
            let mut rows = [i16x16::splat(cpu, 0); 4];
            for (y, row) in rows.iter_mut().enumerate() {
                *row = load_words(cpu, block.row(y));
            }
            let [p0, q0] = filter_chroma(cpu, rows, limits, depth);
            store_words(cpu, p0, depth, block.row_mut(1));
            store_words(cpu, q0, depth, block.row_mut(2));
        } else if STEP == 2 {
            let mut block = BlockMut::<T, 8, 8>::at(plane, edge.x.wrapping_sub(4), edge.y);
            let mut v = [u8x32::splat(cpu, 0); 4];
            for (y, v) in v.iter_mut().enumerate() {
                *v = load_halves(cpu, block.row(y), block.row(y + 4)).bitcast();
            }
            let [p1, p0, q0, q1] = riffle::<S, 4, 4>(cpu, riffle::<S, 4, 4>(cpu, v));
            let [p0, q0] = filter_chroma(cpu, [p1.bitcast(), p0.bitcast(), q0.bitcast(), q1.bitcast()], limits, depth);
            let (upper, lower) = p0.bitcast::<i32x8<S>>().interleave(q0.bitcast::<i32x8<S>>());
            store_rows(cpu, upper.bitcast(), depth, &mut block.part::<4, 4>(2, 0), 0);
            store_rows(cpu, lower.bitcast(), depth, &mut block.part::<4, 4>(2, 4), 0);
        } else {
            filter_chroma_sides::<T, VERTICAL, STEP>(plane, edge, limits, [[true; 2]; 2]);
        }
    }
}
