//! The deblocking filter on two edges at once, eight samples apart, with no branch on a single edge.
//!
//! Below `bS` 4, an edge depends on the one before only through that one's `q1`, which in turn depends on no earlier
//! edge. So the first and third edge go together, as do the second and fourth.

use mpp_simd::*;

use super::smooth;
use crate::kernels::{EdgeKernels, Strengths, Thresholds};

#[inline(always)]
fn distance<S: Cpu>(a: u8x32<S>, b: u8x32<S>) -> u8x32<S> {
    a.simd.distance_u8x32(a, b)
}

/// All ones where `value` is at least `limit`.
#[inline(always)]
fn reaches<S: Cpu>(value: u8x32<S>, limit: u8x32<S>) -> u8x32<S> {
    limit.saturating_sub(value).simd_eq(0).to_vector().bitcast()
}

#[inline(always)]
fn choose<S: Cpu>(mask: u8x32<S>, set: u8x32<S>, clear: u8x32<S>) -> u8x32<S> {
    (set & mask) | (clear & !mask)
}

/// All ones in the lanes of the first and third edge whose bit is in `mask`.
#[inline(always)]
fn spread<S: Cpu, const VERTICAL: bool>(cpu: S, mask: u16) -> u8x32<S> {
    let bits = const {
        let (mut bits, mut word) = ([0_u16; 16], 0);
        while word < 16 {
            let (edge, segment) = (word / 8 * 2, word % 8 / 2);
            bits[word] = 1 << if VERTICAL { 4 * segment + edge } else { 4 * edge + segment };
            word += 1;
        }
        bits
    };
    let bits = u16x16::load_array(cpu, bits);
    (u16x16::splat(cpu, mask) & bits).simd_eq(bits).to_vector().bitcast()
}

/// The thresholds of each lane of two edges.
#[derive(Clone, Copy)]
struct Limits<S: Cpu> {
    /// Zero where `bS` is.
    alpha: u8x32<S>,
    beta: u8x32<S>,
    tc0: u8x32<S>,
}

impl<S: Cpu> Limits<S> {
    /// Each half of `table` holds the thresholds of its edge; in `CHROMA`, those of Cb and then of Cr.
    #[inline(always)]
    fn new<const VERTICAL: bool, const CHROMA: bool>(cpu: S, low: u16, high: u16, table: [Thresholds; 4]) -> Self {
        let table: u8x32<S> = u64x4::load_array(cpu, [table[0].0, table[1].0, table[2].0, table[3].0]).bitcast();
        let component: u8x32<S> = u16x16::splat(cpu, if CHROMA { 0x0800 } else { 0 }).bitcast();
        let (low, high) = (spread::<S, VERTICAL>(cpu, low), spread::<S, VERTICAL>(cpu, high));
        Self {
            alpha: cpu.shuffle_u8x32(table, component | Thresholds::ALPHA) & (low | high),
            beta: cpu.shuffle_u8x32(table, component | Thresholds::BETA),
            tc0: cpu.shuffle_u8x32(table, (low & 1) | (high & 2) | component),
        }
    }

    /// All ones where `filterSamplesFlag` is 0.
    #[inline(always)]
    fn skipped(self, [p1, p0, q0, q1]: [u8x32<S>; 4]) -> u8x32<S> {
        let room = self.beta.saturating_sub(distance(p1, p0).max(distance(q1, q0)));
        room.min(self.alpha.saturating_sub(distance(p0, q0))).simd_eq(0).to_vector().bitcast()
    }
}

/// `p0` and `q0` after 8-467 to 8-469, with no widening. The delta is `(q0 - p0 + ((p1 - q1) >> 2) + 1) >> 1`, and where
/// `q0 - p0` saturates, it exceeds any `tc`.
#[inline(always)]
fn move_inner<S: Cpu>(cpu: S, [p1, p0, q0, q1]: [u8x32<S>; 4], tc: u8x32<S>) -> [u8x32<S>; 2] {
    let (p0, q0): (i8x32<S>, i8x32<S>) = ((p0 ^ 128).bitcast(), (q0 ^ 128).bitcast());
    let outer = cpu.average_u8x32(cpu.average_u8x32(p1, !q1), u8x32::splat(cpu, 127));
    let inner = q0.saturating_sub(p0).bitcast::<u8x32<S>>() ^ 128;
    let tc: i8x32<S> = tc.bitcast();
    let delta = (cpu.average_u8x32(inner, outer) ^ 128).bitcast::<i8x32<S>>().min(tc).max(-tc);
    [p0.saturating_add(delta).bitcast::<u8x32<S>>() ^ 128, q0.saturating_sub(delta).bitcast::<u8x32<S>>() ^ 128]
}

/// Two luma edges, with their `q` side done. The `p` side waits for its `p2`.
#[derive(Clone, Copy)]
struct HalfFiltered<S: Cpu> {
    limits: Limits<S>,
    samples: [u8x32<S>; 4],
    skipped: u8x32<S>,
    q_rough: u8x32<S>,
    q1: u8x32<S>,
}

impl<S: Cpu> HalfFiltered<S> {
    #[inline(always)]
    fn new(cpu: S, limits: Limits<S>, samples: [u8x32<S>; 4], q2: u8x32<S>) -> Self {
        let skipped = limits.skipped(samples);
        let mut edge =
            Self { limits, samples, skipped, q_rough: reaches(distance(q2, samples[2]), limits.beta), q1: q2 };
        edge.q1 = edge.move_outer(cpu, samples[3], q2, edge.q_rough);
        edge
    }

    /// `p1` or `q1` after 8-470 or 8-472.
    #[inline(always)]
    fn move_outer(self, cpu: S, second: u8x32<S>, third: u8x32<S>, rough: u8x32<S>) -> u8x32<S> {
        let reach = self.limits.tc0 & !(self.skipped | rough);
        let wanted = cpu.average_down_u8x32(third, cpu.average_u8x32(self.samples[1], self.samples[2]));
        wanted.max(second.saturating_sub(reach)).min(second.saturating_add(reach))
    }

    /// `p1` to `q1`.
    #[inline(always)]
    fn finish(self, cpu: S, p2: u8x32<S>) -> [u8x32<S>; 4] {
        let p_rough = reaches(distance(p2, self.samples[1]), self.limits.beta);
        let tc = (self.limits.tc0 + 2 + p_rough + self.q_rough) & !self.skipped;
        let [p0, q0] = move_inner(cpu, self.samples, tc);
        [self.move_outer(cpu, self.samples[0], p2, p_rough), p0, q0, self.q1]
    }
}

/// Lines `k - 4` and `k + 4` of a macroblock's luma, for each `k`.
type Lines<S> = [u8x32<S>; 8];

#[inline(always)]
fn low_halves<S: Cpu>(a: u8x32<S>, b: u8x32<S>) -> u8x32<S> {
    a.split().0.combine(b.split().0)
}

/// `A * a + B * b`, as two vectors of words.
#[inline(always)]
fn weighted_sum<S: Cpu, const A: i8, const B: i8>(cpu: S, a: u8x32<S>, b: u8x32<S>) -> [i16x16<S>; 2] {
    let [low, high] = cpu.pair_u8x32(a, b);
    [cpu.weigh_pairs::<A, B>(low), cpu.weigh_pairs::<A, B>(high)]
}

#[inline(always)]
fn add<S: Cpu>(a: [i16x16<S>; 2], b: [i16x16<S>; 2]) -> [i16x16<S>; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

#[inline(always)]
fn narrow<S: Cpu, const SHIFT: i32>(cpu: S, [low, high]: [i16x16<S>; 2]) -> u8x32<S> {
    cpu.round_pack_i16x16::<SHIFT>(low, high)
}

/// The first edge at `bS` 4. The rule is symmetric, so one half of a vector works on the `p` side and one on the `q`.
#[inline(always)]
fn filter_strongly<S: Cpu>(cpu: S, lines: &mut Lines<S>, thresholds: Thresholds) {
    let own = [
        low_halves(lines[3], lines[4]),
        low_halves(lines[2], lines[5]),
        low_halves(lines[1], lines[6]),
        low_halves(lines[0], lines[7]),
    ];
    let other = [straddle(own[0], own[0]), straddle(own[1], own[1])];
    let bytes = thresholds.0.to_le_bytes();
    let (alpha, beta) =
        (bytes[usize::from(Thresholds::ALPHA)], u8x32::splat(cpu, bytes[usize::from(Thresholds::BETA)]));
    let step = distance(own[0], other[0]);
    let uneven = reaches(distance(own[1], own[0]), beta);
    let skipped = reaches(step, u8x32::splat(cpu, alpha)) | uneven | straddle(uneven, uneven);
    let weak = skipped | reaches(step, u8x32::splat(cpu, (alpha >> 2) + 2)) | reaches(distance(own[2], own[0]), beta);

    let sum = add(weighted_sum::<S, 1, 1>(cpu, own[2], own[1]), weighted_sum::<S, 1, 1>(cpu, own[0], other[0]));
    let first = narrow::<S, 3>(cpu, add(add(sum, sum), weighted_sum::<S, -1, 1>(cpu, own[2], other[1])));
    let third = narrow::<S, 3>(cpu, add(sum, weighted_sum::<S, 2, 2>(cpu, own[3], own[2])));
    let weak_first = choose(skipped, own[0], cpu.average_u8x32(cpu.average_down_u8x32(own[0], other[1]), own[1]));
    let filtered =
        [choose(weak, weak_first, first), choose(weak, own[1], narrow::<S, 2>(cpu, sum)), choose(weak, own[2], third)];
    for (i, sides) in filtered.into_iter().enumerate() {
        let (p, q) = sides.split();
        (lines[3 - i], lines[4 + i]) = (p.combine(lines[3 - i].split().1), q.combine(lines[4 + i].split().1));
    }
}

#[inline(always)]
fn filter_even<S: Cpu>(cpu: S, lines: &mut Lines<S>, limits: Limits<S>) {
    let edges = HalfFiltered::new(cpu, limits, [lines[2], lines[3], lines[4], lines[5]], lines[6]);
    [lines[2], lines[3], lines[4], lines[5]] = edges.finish(cpu, lines[1]);
}

/// Filters all four edges. The low halves of `far` are lines 12 to 14; the first two come back.
#[inline(always)]
fn filter_all<S: Cpu>(
    cpu: S,
    lines: &mut Lines<S>,
    far: [u8x32<S>; 3],
    even: Limits<S>,
    odd: Limits<S>,
) -> [u8x16<S>; 2] {
    let samples = [lines[6], lines[7], straddle(lines[0], far[0]), straddle(lines[1], far[1])];
    let edges = HalfFiltered::new(cpu, odd, samples, straddle(lines[2], far[2]));
    lines[1] = low_halves(lines[1], edges.q1);
    filter_even(cpu, lines, even);
    let [p1, p0, q0, q1] = edges.finish(cpu, lines[5]);
    (lines[0], lines[6], lines[7]) = (low_halves(lines[0], q0), p1, p0);
    [q0.split().1, q1.split().1]
}

/// The limits of the first and third edge, or of the `odd` two.
#[inline(always)]
fn luma_limits<S: Cpu, const VERTICAL: bool>(
    cpu: S,
    strengths: Strengths,
    first: Thresholds,
    rest: Thresholds,
    odd: bool,
) -> Limits<S> {
    let shift = if !odd {
        0
    } else if VERTICAL {
        1
    } else {
        4
    };
    Limits::new::<VERTICAL, false>(cpu, strengths.low >> shift, strengths.high >> shift, [first, first, rest, rest])
}

#[inline(always)]
fn zip_rows<S: Cpu, const BYTES: usize>(cpu: S, a: &[u8; 16], b: &[u8; 16]) -> u8x32<S> {
    let [left, right] = cpu.unpack_u8x16::<BYTES>(cpu.load(a), cpu.load(b));
    left.combine(right)
}

/// Stores vectors that each hold the left halves of two rows and then their right halves.
#[inline(always)]
fn store_row_pairs<S: Cpu, const N: usize, const H: usize>(
    cpu: S,
    pairs: [u8x32<S>; N],
    mut to: BlockMut<'_, u8, 16, H>,
) {
    for (k, pair) in pairs.into_iter().enumerate() {
        let (left, right) = pair.split();
        let rows = cpu.unpack_u8x16::<8>(left, right);
        (*to.row_mut(2 * k), *to.row_mut(2 * k + 1)) = (*rows[0], *rows[1]);
    }
}

#[inline(always)]
fn store_halves<S: Cpu, const H: usize>(
    halves: u8x32<S>,
    to: &mut BlockMut<'_, u8, 16, H>,
    upper: usize,
    lower: usize,
) {
    let (low, high) = halves.split();
    (*to.row_mut(upper), *to.row_mut(lower)) = (*low, *high);
}

#[inline(always)]
fn luma_vertical<S: Cpu>(
    cpu: S,
    mut block: BlockMut<'_, u8, 20, 16>,
    strengths: Strengths,
    outer: Thresholds,
    inner: Thresholds,
) {
    let rows = block.as_block();
    let mut lines = [u8x32::splat(cpu, 0); 8];
    for (k, line) in lines.iter_mut().enumerate() {
        *line = zip_rows::<S, 1>(cpu, rows.run(0, 2 * k), rows.run(0, 2 * k + 1));
    }
    lines = riffle::<S, 2, 8>(cpu, riffle::<S, 2, 8>(cpu, riffle::<S, 2, 8>(cpu, lines)));
    if strengths.strong {
        filter_strongly(cpu, &mut lines, outer);
    }
    let even = luma_limits::<S, true>(cpu, strengths, outer, inner, false);
    if (strengths.low | strengths.high) & Strengths::odd(true) == 0 {
        filter_even(cpu, &mut lines, even);
    } else {
        let mut far = [u8x32::splat(cpu, 0); 4];
        for (k, four_rows) in far.iter_mut().enumerate() {
            let ends = std::array::from_fn(|y| u32::from_ne_bytes(*rows.run(16, 4 * k + y)));
            let ends: u8x16<S> = u32x4::load_array(cpu, ends).bitcast();
            let ends = cpu.shuffle_u8x16(ends, cpu.load(&[0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15]));
            *four_rows = ends.combine(ends);
        }
        far = riffle::<S, 4, 4>(cpu, riffle::<S, 4, 4>(cpu, far));
        let odd = luma_limits::<S, true>(cpu, strengths, inner, inner, true);
        let [twelfth, thirteenth] = filter_all(cpu, &mut lines, [far[0], far[1], far[2]], even, odd);
        let pairs = cpu.unpack_u8x16::<1>(twelfth, thirteenth);
        for y in 0..16 {
            cpu.store(pairs[y / 8], y % 8, block.part::<2, 1>(16, y).row_mut(0));
        }
    }
    let pairs = riffle::<S, 1, 8>(cpu, riffle::<S, 1, 8>(cpu, riffle::<S, 1, 8>(cpu, lines)));
    store_row_pairs(cpu, pairs, block.part::<16, 16>(0, 0));
}

#[inline(always)]
fn luma_horizontal<S: Cpu>(
    cpu: S,
    mut block: BlockMut<'_, u8, 16, 20>,
    strengths: Strengths,
    outer: Thresholds,
    inner: Thresholds,
) {
    let mut lines = [u8x32::splat(cpu, 0); 8];
    for (k, line) in lines.iter_mut().enumerate() {
        *line = cpu.load_pair(block.row(k), block.row(k + 8));
    }
    if strengths.strong {
        filter_strongly(cpu, &mut lines, outer);
        (*block.row_mut(1), *block.row_mut(6)) = (*lines[1].split().0, *lines[6].split().0);
    }
    let even = luma_limits::<S, false>(cpu, strengths, outer, inner, false);
    if (strengths.low | strengths.high) & Strengths::odd(false) == 0 {
        filter_even(cpu, &mut lines, even);
    } else {
        let far = [
            cpu.load_pair(block.row(16), block.row(16)),
            cpu.load_pair(block.row(17), block.row(17)),
            cpu.load_pair(block.row(18), block.row(18)),
        ];
        let far = filter_all(cpu, &mut lines, far, even, luma_limits::<S, false>(cpu, strengths, inner, inner, true));
        store_halves(lines[6], &mut block, 6, 14);
        store_halves(lines[7], &mut block, 7, 15);
        store_halves(lines[0].split().1.combine(far[0]), &mut block, 8, 16);
        store_halves(lines[1].split().1.combine(far[1]), &mut block, 9, 17);
    }
    for k in [2, 3, 4, 5] {
        store_halves(lines[k], &mut block, k, k + 8);
    }
}

#[inline(always)]
fn chroma<S: Cpu, const VERTICAL: bool>(
    cpu: S,
    mut block: BlockMut<'_, u8, 16, 8>,
    strengths: Strengths,
    table: [Thresholds; 4],
) {
    let mut lines = [u8x32::splat(cpu, 0); 4];
    for (k, line) in lines.iter_mut().enumerate() {
        let (upper, lower) = (block.row(k), block.row(k + 4));
        *line = if VERTICAL { zip_rows::<S, 2>(cpu, upper, lower) } else { cpu.load_pair(upper, lower) };
    }
    if VERTICAL {
        lines = riffle::<S, 2, 4>(cpu, riffle::<S, 2, 4>(cpu, lines));
    }
    let strong = if strengths.strong { Strengths::outer(VERTICAL) } else { 0 };
    let limits = Limits::new::<VERTICAL, true>(cpu, strengths.low | strong, strengths.high, table);
    let skipped = limits.skipped(lines);
    let [mut p0, mut q0] = move_inner(cpu, lines, (limits.tc0 + 1) & !skipped);
    if strengths.strong {
        let first = [lines[0].split().0, lines[1].split().0, lines[2].split().0, lines[3].split().0];
        p0 = choose(skipped, p0, smooth(cpu, first[1], first[0], first[3]).combine(p0.split().1));
        q0 = choose(skipped, q0, smooth(cpu, first[2], first[3], first[0]).combine(q0.split().1));
    }
    if VERTICAL {
        store_row_pairs(cpu, riffle::<S, 2, 4>(cpu, riffle::<S, 2, 4>(cpu, [lines[0], p0, q0, lines[3]])), block);
    } else {
        store_halves(p0, &mut block, 1, 5);
        store_halves(q0, &mut block, 2, 6);
    }
}

impl<S: Cpu> EdgeKernels for Vector<S> {
    #[inline(always)]
    fn filter_luma_vertical(
        self,
        block: BlockMut<'_, u8, 20, 16>,
        strengths: Strengths,
        outer: Thresholds,
        inner: Thresholds,
    ) {
        outlined!(self, |block, strengths, outer, inner| luma_vertical(self.0, block, strengths, outer, inner));
    }

    #[inline(always)]
    fn filter_luma_horizontal(
        self,
        block: BlockMut<'_, u8, 16, 20>,
        strengths: Strengths,
        outer: Thresholds,
        inner: Thresholds,
    ) {
        outlined!(self, |block, strengths, outer, inner| luma_horizontal(self.0, block, strengths, outer, inner));
    }

    #[inline(always)]
    fn filter_chroma<const VERTICAL: bool>(
        self,
        block: BlockMut<'_, u8, 16, 8>,
        strengths: Strengths,
        outer: [Thresholds; 2],
        inner: [Thresholds; 2],
    ) {
        outlined!(self, |block, strengths, outer, inner| {
            chroma::<S, VERTICAL>(self.0, block, strengths, [outer[0], outer[1], inner[0], inner[1]]);
        });
    }
}
