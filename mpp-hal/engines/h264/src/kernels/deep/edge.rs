//! The deblocking filter on all sixteen lines of one edge at once. Vertical edges are transposed first.

use mpp_simd::*;

use super::{load_half, load_row, mean, store_half, store_row};
use crate::kernels::vector::transform::transpose;
use crate::kernels::{Deep, EdgeKernels, Strengths, Thresholds};

/// All ones where `a` and `b` differ by less than `limit`.
#[inline(always)]
fn near<S: Cpu>(a: i16x16<S>, b: i16x16<S>, limit: i16x16<S>) -> i16x16<S> {
    (a - b).abs().simd_lt(limit).to_vector()
}

#[inline(always)]
fn choose<S: Cpu>(mask: i16x16<S>, set: i16x16<S>, clear: i16x16<S>) -> i16x16<S> {
    (set & mask) | (clear & !mask)
}

/// What decides about each line of an edge.
#[derive(Clone, Copy)]
struct Limits<S: Cpu> {
    /// Zero where `bS` is.
    alpha: i16x16<S>,
    beta: i16x16<S>,
    tc0: i16x16<S>,
}

impl<S: Cpu> Limits<S> {
    /// All ones where `filterSamplesFlag` is 1.
    #[inline(always)]
    fn filtered(self, [p1, p0, q0, q1]: [i16x16<S>; 4]) -> i16x16<S> {
        near(p0, q0, self.alpha) & near(p1, p0, self.beta) & near(q1, q0, self.beta)
    }
}

/// The first sample of side `a` at `bS` 4, where that side is not flat.
#[inline(always)]
fn gently<S: Cpu>(a1: i16x16<S>, a0: i16x16<S>, b1: i16x16<S>) -> i16x16<S> {
    (a1 + a1 + a0 + b1 + 2) >> 2
}

/// Three samples of side `a` at `bS` 4. Both sides count from the edge.
#[inline(always)]
fn strongly<S: Cpu>(a: [i16x16<S>; 4], b: [i16x16<S>; 4], limits: Limits<S>, filtered: i16x16<S>) -> [i16x16<S>; 3] {
    let flat = filtered & near(a[2], a[0], limits.beta) & near(a[0], b[0], (limits.alpha >> 2) + 2);
    let sum = a[2] + a[1] + a[0] + b[0] + 2;
    [
        choose(flat, (sum + sum - a[2] + b[1]) >> 3, choose(filtered, gently(a[1], a[0], b[1]), a[0])),
        choose(flat, sum >> 2, a[1]),
        choose(flat, (sum + 2 + ((a[3] + a[2]) << 1)) >> 3, a[2]),
    ]
}

/// `p1` or `q1` after 8-470 or 8-472.
#[inline(always)]
fn move_outer<S: Cpu>(second: i16x16<S>, third: i16x16<S>, middle: i16x16<S>, reach: i16x16<S>) -> i16x16<S> {
    ((third + middle) >> 1).max(second - reach).min(second + reach)
}

/// Whether any line of an edge is filtered.
#[inline(always)]
fn has_edge(strengths: Strengths, vertical: bool, edge: usize) -> bool {
    let first = (strengths.low | strengths.high) >> if vertical { edge } else { 4 * edge };
    (first & Strengths::outer(vertical) != 0) | ((edge == 0) & strengths.strong)
}

impl<S: Cpu> Deep<Vector<S>> {
    /// `thresholds` are for even and for odd lines.
    #[inline(always)]
    fn limits(self, strengths: Strengths, vertical: bool, edge: usize, thresholds: [Thresholds; 2]) -> Limits<S> {
        const SEGMENTS: [[i16; 16]; 2] = [
            [1, 1, 1, 1, 2, 2, 2, 2, 4, 4, 4, 4, 8, 8, 8, 8],
            [1, 1, 1, 1, 16, 16, 16, 16, 256, 256, 256, 256, 4096, 4096, 4096, 4096],
        ];
        let (cpu, shift) = (self.cpu(), if vertical { edge } else { 4 * edge });
        let bits = i16x16::load_array_ref(cpu, &SEGMENTS[usize::from(vertical)]);
        let all = if edge == 0 && strengths.strong { -1 } else { 0 };
        let low: i16x16<S> = (bits & ((strengths.low >> shift).cast_signed() | all)).simd_eq(bits).to_vector();
        let high: i16x16<S> = (bits & (strengths.high >> shift).cast_signed()).simd_eq(bits).to_vector();
        let table = u64x2::load_array(cpu, [thresholds[0].0, thresholds[1].0]);
        let table: u8x32<S> = table.combine(table).bitcast();
        // The high byte of each index makes the shuffle give zero.
        let start: i16x16<S> = u32x8::splat(cpu, 0x8008_8000).bitcast();
        let mut found =
            [start | i16::from(Thresholds::ALPHA), start | i16::from(Thresholds::BETA), start | (low & 1) | (high & 2)];
        for lanes in &mut found {
            *lanes = cpu.shuffle_u8x32(table, lanes.bitcast()).bitcast::<i16x16<S>>() << (self.extra_bits & 3);
        }
        Limits { alpha: found[0] & (low | high), beta: found[1], tc0: found[2] }
    }

    /// `p0` and `q0` after 8-467 to 8-469.
    #[inline(always)]
    fn move_inner(self, [p1, p0, q0, q1]: [i16x16<S>; 4], tc: i16x16<S>) -> [i16x16<S>; 2] {
        let delta = ((((q0 - p0) << 2) + p1 - q1 + 4) >> 3).min(tc).max(-tc);
        [self.clip_lanes(p0 + delta), self.clip_lanes(q0 - delta)]
    }

    /// Filters between the rows of `block`, which is transposed if the edges are `vertical`.
    #[inline(always)]
    fn luma_edges(self, block: BlockMut<'_, u16, 16, 20>, strengths: Strengths, vertical: bool, both: [Thresholds; 2]) {
        let cpu = self.cpu();
        outlined!(cpu, |block, strengths, vertical, both| {
            let mut block = block;
            for edge in (0..4).filter(|&edge| has_edge(strengths, vertical, edge)) {
                let mut rows = block.part::<16, 8>(0, 4 * edge);
                let limits = self.limits(strengths, vertical, edge, [both[edge.min(1)]; 2]);
                let (mut p, mut q) = ([i16x16::splat(cpu, 0); 4], [i16x16::splat(cpu, 0); 4]);
                for i in 0..4 {
                    (p[i], q[i]) = (load_row(cpu, rows.row(3 - i)), load_row(cpu, rows.row(4 + i)));
                }
                let filtered = limits.filtered([p[1], p[0], q[0], q[1]]);
                if edge == 0 && strengths.strong {
                    let (p, q) = (strongly(p, q, limits, filtered), strongly(q, p, limits, filtered));
                    for i in 0..3 {
                        store_row(p[i], rows.row_mut(3 - i));
                        store_row(q[i], rows.row_mut(4 + i));
                    }
                    continue;
                }
                let (p_flat, q_flat) = (near(p[2], p[0], limits.beta), near(q[2], q[0], limits.beta));
                let [p0, q0] = self.move_inner([p[1], p[0], q[0], q[1]], (limits.tc0 - p_flat - q_flat) & filtered);
                let (middle, reach) = (mean(p[0], q[0]), limits.tc0 & filtered);
                store_row(move_outer(p[1], p[2], middle, reach & p_flat), rows.row_mut(2));
                store_row(p0, rows.row_mut(3));
                store_row(q0, rows.row_mut(4));
                store_row(move_outer(q[1], q[2], middle, reach & q_flat), rows.row_mut(5));
            }
        });
    }
}

impl<S: Cpu> EdgeKernels for Deep<Vector<S>> {
    #[inline(always)]
    fn filter_luma_vertical(
        self,
        block: BlockMut<'_, u16, 20, 16>,
        strengths: Strengths,
        outer: Thresholds,
        inner: Thresholds,
    ) {
        let cpu = self.cpu();
        outlined!(cpu, |block, strengths, outer, inner| {
            let (mut block, mut columns) = (block, [[0; 16]; 20]);
            // Eight columns go at a time. Only the last edge needs a third eight, which overlap the second.
            let starts = &[0, 8, 12][..2 + usize::from(has_edge(strengths, true, 3))];
            for &x in starts {
                let (from, mut rows) = (block.part::<8, 16>(x, 0), [i16x16::splat(cpu, 0); 8]);
                for (y, rows) in rows.iter_mut().enumerate() {
                    *rows = load_half(cpu, from.row(y)).combine(load_half(cpu, from.row(y + 8)));
                }
                for (column, to) in transpose::<S, 2, 8>(cpu, rows).into_iter().zip(&mut columns[x..][..8]) {
                    store_row(column, to);
                }
            }
            self.luma_edges(BlockMut::of(&mut columns), strengths, true, [outer, inner]);
            for &x in starts {
                let (mut to, mut lines) = (block.part::<8, 16>(x, 0), [i16x16::splat(cpu, 0); 8]);
                for (line, column) in lines.iter_mut().zip(&columns[x..][..8]) {
                    *line = load_row(cpu, column);
                }
                for (y, rows) in transpose::<S, 2, 8>(cpu, lines).into_iter().enumerate() {
                    store_half(rows.split().0, to.row_mut(y));
                    store_half(rows.split().1, to.row_mut(y + 8));
                }
            }
        });
    }

    #[inline(always)]
    fn filter_luma_horizontal(
        self,
        block: BlockMut<'_, u16, 16, 20>,
        strengths: Strengths,
        outer: Thresholds,
        inner: Thresholds,
    ) {
        self.luma_edges(block, strengths, false, [outer, inner]);
    }

    #[inline(always)]
    fn filter_chroma<const VERTICAL: bool>(
        self,
        block: BlockMut<'_, u16, 16, 8>,
        strengths: Strengths,
        outer: [Thresholds; 2],
        inner: [Thresholds; 2],
    ) {
        // Tuples go in registers. Arrays go through memory, where a wide load would wait for two narrow stores.
        let (cpu, outer, inner) = (self.cpu(), <(_, _)>::from(outer), <(_, _)>::from(inner));
        outlined!(cpu, |block, strengths, outer, inner| {
            let mut block = block;
            for edge in [0, 2] {
                let thresholds = if edge == 0 { outer } else { inner }.into();
                let mut lines = [i16x16::splat(cpu, 0); 4];
                for (k, line) in lines.iter_mut().enumerate() {
                    let (rows, x) = (block.as_block(), 4 * edge);
                    *line = match VERTICAL {
                        true => {
                            load_half::<S, 8>(cpu, rows.run(x, k)).combine(load_half::<S, 8>(cpu, rows.run(x, k + 4)))
                        }
                        false => load_row(cpu, rows.row(2 * edge + k)),
                    };
                }
                let lines = if VERTICAL { transpose::<S, 4, 4>(cpu, lines) } else { lines };
                let ([p1, p0, q0, q1], limits) = (lines, self.limits(strengths, VERTICAL, edge, thresholds));
                let filtered = limits.filtered(lines);
                let [p0, q0] = match edge == 0 && strengths.strong {
                    true => [choose(filtered, gently(p1, p0, q1), p0), choose(filtered, gently(q1, q0, p1), q0)],
                    false => self.move_inner(lines, (limits.tc0 + 1) & filtered),
                };
                if VERTICAL {
                    let mut to = block.part::<8, 8>(4 * edge, 0);
                    for (y, rows) in transpose::<S, 4, 4>(cpu, [p1, p0, q0, q1]).into_iter().enumerate() {
                        store_half(rows.split().0, to.row_mut(y));
                        store_half(rows.split().1, to.row_mut(y + 4));
                    }
                } else {
                    store_row(p0, block.row_mut(2 * edge + 1));
                    store_row(q0, block.row_mut(2 * edge + 2));
                }
            }
        });
    }
}
