//! The deblocking filter on samples: 8.7.2.2 to 8.7.2.4.

use std::array::from_fn;

use mpp_simd::BlockMut;

use super::{Depth, Sample};
use crate::tables::deblock::{ALPHA, BETA, TC0};

/// The `bS` of a macroblock's vertical edges, or of its horizontal ones.
///
/// Bit `4 * y + x` of each mask stands for the left or the top edge of that 4x4 block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(8))]
pub struct Strengths {
    /// Bit 0 of a `bS` up to 3.
    pub low: u16,
    /// Bit 1.
    pub high: u16,
    /// The macroblock's own edge has `bS` 4, and no bit in the masks.
    pub strong: bool,
}

impl Strengths {
    /// The mask of the first of the four edges.
    pub const fn outer(vertical: bool) -> u16 {
        if vertical { 0x1111 } else { 0x000F }
    }

    /// The mask of the second and the fourth edge, which lie inside 8x8 blocks.
    pub const fn odd(vertical: bool) -> u16 {
        if vertical { 0xAAAA } else { 0xF0F0 }
    }

    /// Whether anything is filtered.
    #[inline(always)]
    pub fn any(self) -> bool {
        self.low | self.high | u16::from(self.strong) != 0
    }

    /// Without the edges that are not in `mask`.
    #[inline(always)]
    pub fn only(self, mask: u16) -> Self {
        Self { low: self.low & mask, high: self.high & mask, ..self }
    }

    /// The `bS` of one of an edge's four segments.
    #[inline(always)]
    pub fn at(self, vertical: bool, edge: usize, segment: usize) -> u8 {
        let bit = if vertical { 4 * segment + edge } else { 4 * edge + segment };
        if edge == 0 && self.strong { 4 } else { (self.low >> bit & 1) as u8 + 2 * (self.high >> bit & 1) as u8 }
    }
}

/// The thresholds of an edge at 8 bits. Its bytes are `tC0` for each `bS` from 0 to 3, alpha and beta.
#[derive(Clone, Copy, Debug, Default)]
pub struct Thresholds(pub(super) u64);

impl Thresholds {
    pub(super) const ALPHA: u8 = 4;
    pub(super) const BETA: u8 = 5;

    /// From the mean QP of both sides and the slice's `FilterOffsetA` and `FilterOffsetB`.
    #[inline(always)]
    pub fn new(qp: i32, offsets: [i8; 2]) -> Self {
        // Indexed by a signed byte, so that the clamp to 0..=51 is part of the table.
        static PARTS: [[u64; 256]; 2] = {
            let mut parts = [[0; 256]; 2];
            let mut index = 0;
            while index < 128 {
                let i = if index < 51 { index } else { 51 };
                parts[0][index] = u64::from_le_bytes([0, TC0[0][i], TC0[1][i], TC0[2][i], ALPHA[i], 0, 0, 0]);
                parts[1][index] = u64::from_le_bytes([0, 0, 0, 0, 0, BETA[i], 0, 0]);
                index += 1;
            }
            parts
        };
        let index = |offset: i8| usize::from((qp as u8).wrapping_add_signed(offset));
        Self(PARTS[0][index(offsets[0])] | PARTS[1][index(offsets[1])])
    }
}

/// Filters one line across an edge: `p3` to `q3`. Chroma, except that of 4:4:4, uses only the middle four.
#[inline(always)]
pub fn filter_line<K: Depth>(depth: K, line: &mut [K::Sample; 8], strength: u8, thresholds: Thresholds, chroma: bool) {
    let threshold = |index: u8| i32::from(thresholds.0.to_le_bytes()[usize::from(index)]) << depth.extra_bits();
    let (alpha, beta) = (threshold(Thresholds::ALPHA), threshold(Thresholds::BETA));
    let (p, q): ([i32; 4], [i32; 4]) = (from_fn(|i| line[3 - i].into()), from_fn(|i| line[4 + i].into()));
    let step = (p[0] - q[0]).abs();
    if strength == 0 || step >= alpha || (p[1] - p[0]).abs() >= beta || (q[1] - q[0]).abs() >= beta {
        return;
    }
    let is_flat = |side: [i32; 4]| !chroma && (side[2] - side[0]).abs() < beta;
    let strong_side = |a: [i32; 4], b: [i32; 4]| {
        let sum = a[2] + a[1] + a[0] + b[0];
        if is_flat(a) && step < (alpha >> 2) + 2 {
            [(2 * sum - a[2] + b[1] + 4) >> 3, (sum + 2) >> 2, (sum + 2 * (a[3] + a[2]) + 4) >> 3]
        } else {
            [(2 * a[1] + a[0] + b[1] + 2) >> 2, a[1], a[2]]
        }
    };
    let sides = if strength == 4 {
        [strong_side(p, q), strong_side(q, p)]
    } else {
        let tc0 = threshold(strength);
        let tc = tc0 + i32::from(chroma) + i32::from(is_flat(p)) + i32::from(is_flat(q));
        let delta = ((4 * (q[0] - p[0]) + p[1] - q[1] + 4) >> 3).max(-tc).min(tc);
        let side = |a: [i32; 4], delta: i32| {
            let change = ((a[2] + ((p[0] + q[0] + 1) >> 1) - 2 * a[1]) >> 1).max(-tc0).min(tc0);
            [depth.clip(a[0] + delta).into(), a[1] + if is_flat(a) { change } else { 0 }, a[2]]
        };
        [side(p, delta), side(q, -delta)]
    };
    for i in 0..3 {
        (line[3 - i], line[4 + i]) = (Sample::wrap(sides[0][i]), Sample::wrap(sides[1][i]));
    }
}

/// Filters all edges of one direction in a macroblock. `outer` is for the macroblock's own edge.
pub trait EdgeKernels: Depth {
    /// `block` starts four samples left of the macroblock.
    #[inline(always)]
    fn filter_luma_vertical(
        self,
        block: BlockMut<'_, Self::Sample, 20, 16>,
        strengths: Strengths,
        outer: Thresholds,
        inner: Thresholds,
    ) {
        filter_edges::<Self, 20, 16, true, false>(self, block, strengths, [[outer; 2], [inner; 2]]);
    }

    /// `block` starts four rows above the macroblock.
    #[inline(always)]
    fn filter_luma_horizontal(
        self,
        block: BlockMut<'_, Self::Sample, 16, 20>,
        strengths: Strengths,
        outer: Thresholds,
        inner: Thresholds,
    ) {
        filter_edges::<Self, 16, 20, false, false>(self, block, strengths, [[outer; 2], [inner; 2]]);
    }

    /// The two edges of 8x8 interleaved chroma, which take the strengths of the first and the third edge. `block`
    /// starts two pairs to the left if the edges are `VERTICAL`, else two rows above. Thresholds are for Cb and Cr.
    #[inline(always)]
    fn filter_chroma<const VERTICAL: bool>(
        self,
        block: BlockMut<'_, Self::Sample, 16, 8>,
        strengths: Strengths,
        outer: [Thresholds; 2],
        inner: [Thresholds; 2],
    ) {
        filter_edges::<Self, 16, 8, VERTICAL, true>(self, block, strengths, [outer, inner]);
    }
}

#[inline(never)]
fn filter_edges<K: Depth, const W: usize, const H: usize, const VERTICAL: bool, const CHROMA: bool>(
    depth: K,
    mut block: BlockMut<'_, K::Sample, W, H>,
    strengths: Strengths,
    thresholds: [[Thresholds; 2]; 2],
) {
    let taps = if CHROMA { 2..6 } else { 0..8 };
    for edge in (0..4).step_by(if CHROMA { 2 } else { 1 }) {
        for lane in 0..16 {
            let strength = strengths.at(VERTICAL, edge, lane / 4);
            if strength == 0 {
                continue;
            }
            let place = |tap: usize| match (VERTICAL, CHROMA) {
                (true, false) => (4 * edge + tap, lane),
                (false, false) => (lane, 4 * edge + tap),
                (true, true) => (4 * edge + 2 * (tap - 2) + lane % 2, lane / 2),
                (false, true) => (lane, 2 * edge + tap - 2),
            };
            let mut line = [depth.grey(); 8];
            for tap in taps.clone() {
                line[tap] = block.row(place(tap).1)[place(tap).0];
            }
            filter_line(depth, &mut line, strength, thresholds[edge.min(1)][lane % 2], CHROMA);
            for tap in taps.clone() {
                block.row_mut(place(tap).1)[place(tap).0] = line[tap];
            }
        }
    }
}
