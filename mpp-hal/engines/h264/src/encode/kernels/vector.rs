//! The vector bodies.

use mpp_simd::*;
use mpp_video::each;

use super::butterflies::{forward_4, forward_8, hadamard_4};
use super::directions::pick;
use super::{
    Blend, Directions, Edge, Gradients, Kernels, Pattern, Quarter, Spectrum, Surroundings, Thresholds, frequency, lane,
};
use crate::encode::macroblock::{Half, Luma, Vector as Motion};
use crate::kernels::vector::inter::{interpolate_luma, six_taps, six_taps_across};
use crate::kernels::vector::transform::transpose;

/// Shuffles that together pick each byte from one of `N` vectors.
type Picks<const N: usize> = [[u8; 32]; N];

/// A shuffle index that gives zero.
const NOTHING: u8 = 0x80;

/// From pairs of a [`Spectrum`]'s rows packed as bytes, each sixteen places of the scan. With 4x4 blocks, the two
/// groups are the two blocks in each half of a vector.
const fn scan_picks<const ROWS: usize>(n: usize) -> [Picks<ROWS>; ROWS] {
    let mut picks = [[[NOTHING; 32]; ROWS]; ROWS];
    let mut at = 0;
    while at < 32 * ROWS {
        let (group, byte) = (at / 32, at % 32);
        let (place, block) = if n == 4 { (byte % 16, group) } else { (16 * group + byte % 16, 0) };
        let (u, v) = frequency(n, place);
        picks[group][u / 2][byte] = (u % 2 * 8 + lane(n, block, v)) as u8;
        at += 1;
    }
    picks
}

/// Modes that share a vector, paired so that they draw on the same taps.
const MODE_PAIRS: [[usize; 2]; 5] = [[0, 1], [3, 4], [5, 6], [7, 8], [2, 9]];

/// For each pair of modes and each sixteen samples, picks from the three kinds of tap of each half of the edge.
const fn direction_picks(n: usize) -> [[Picks<6>; 4]; 5] {
    let mut picks = [[[[NOTHING; 32]; 6]; 4]; 5];
    let mut at = 0;
    while at < 10 * n * n {
        let (pair, side, sample) = (at / (2 * n * n), at / (n * n) % 2, at % (n * n));
        let mode = if MODE_PAIRS[pair][side] == 9 { 2 } else { MODE_PAIRS[pair][side] };
        let (place, tap) = pick(n, mode, sample % n, sample / n);
        picks[pair][sample / 16][(place - 1) / 16 * 3 + tap][16 * side + sample % 16] = (place - 1) as u8 % 16;
        at += 1;
    }
    picks
}

#[inline(always)]
fn twice<S: Cpu>(v: u8x16<S>) -> u8x32<S> {
    v.combine(v)
}

#[inline(always)]
fn difference<S: Cpu>(s: S, source: &[u8; 16], prediction: &[u8; 16]) -> i16x16<S> {
    s.extend_u8x16(s.load(source)) - s.extend_u8x16(s.load(prediction))
}

/// Which coefficients of two rows of a spectrum are above their thresholds, as bytes.
#[inline(always)]
fn above<S: Cpu>(s: S, rows: &[[i16; 16]], steps: &[[u16; 8]], factor: u16) -> u8x32<S> {
    let [first, second] = each!(u in [0, 1] => {
        let steps = u16x8::load_array_ref(s, &steps[u]);
        let threshold: i16x16<S> = s.multiply_high_u16x16(steps.combine(steps), u16x16::splat(s, factor)).bitcast();
        i16x16::load_array_ref(s, &rows[u]).abs().simd_gt(threshold).to_vector()
    });
    s.pack_signed_i16x16(first, second).bitcast()
}

#[inline(always)]
fn rows<S: Cpu, const H: usize, const N: usize>(s: S, blend: Blend<'_, H, N>, low: usize, high: usize) -> u8x32<S> {
    let first = s.load_pair(blend[0].row(low), blend[0].row(high));
    if N == 1 { first } else { s.average_u8x32(first, s.load_pair(blend[N - 1].row(low), blend[N - 1].row(high))) }
}

/// The factors of [`Cpu::multiply_add_u8x32`] for even and odd bytes.
#[inline(always)]
fn factors<S: Cpu>(cpu: S, even: i8, odd: i8) -> i8x32<S> {
    i16x16::splat(cpu, i16::from_le_bytes([even.cast_unsigned(), odd.cast_unsigned()])).bitcast()
}

/// The sums (`group` 0) or the differences (1) of neighbouring samples. Eight samples give both in group 0.
#[inline(always)]
fn pairs<S: Cpu, const W: usize>(s: S, samples: u8x32<S>, group: usize) -> i16x16<S> {
    if W == 16 && group == 0 {
        s.add_neighbours_u8x32(samples)
    } else if W == 16 {
        s.multiply_add_u8x32(samples, factors(s, 1, -1))
    } else {
        s.butterflies_of_eight(samples)
    }
}

#[inline(always)]
fn load_32<S: Cpu>(s: S, rows: &[[u8; 16]], first: usize) -> u8x32<S> {
    u8x32::from_slice(s, rows[first..first + 2].as_flattened())
}

/// Rounds away `SHIFT` bits, and clamps.
#[inline(always)]
fn rounded<S: Cpu, const SHIFT: i32>(s: S, [low, high]: [i16x16<S>; 2]) -> [u8; 32] {
    *s.round_pack_i16x16::<SHIFT>(low, high)
}

impl<S: Cpu> Kernels for Vector<S> {
    #[inline(always)]
    fn prepare<const W: usize, const H: usize>(self, source: Block<'_, u8, W, H>, pattern: &mut Pattern) {
        let s = self.0;
        for index in 0..H / 2 {
            let y = index / 4 * 8 + index % 4;
            let samples = s.load_pair(source.row(y), source.row(y + 4));
            pattern.samples[2 * index..][..2].as_flattened_mut().copy_from_slice(&*samples);
            for group in 0..W / 8 {
                pattern.pairs[2 * index + group] = *pairs::<S, W>(s, samples, group);
            }
        }
    }

    #[inline(always)]
    fn sad<const W: usize, const H: usize, const N: usize>(self, pattern: &Pattern, blend: Blend<'_, H, N>) -> u32 {
        let s = self.0;
        let mut sums = Distances::zero(s);
        each!(index in [0, 1, 2, 3, 4, 5, 6, 7] => if index < H / 2 {
            let y = index / 4 * 8 + index % 4;
            sums = s.add_distances(sums, rows(s, blend, y, y + 4), load_32(s, &pattern.samples, 2 * index));
        });
        let sides = s.total_distances(sums);
        (if W == 16 { sides.reduce_sum() } else { sides[0] }) as u32
    }

    #[inline(always)]
    fn sads_around<const W: usize, const H: usize>(self, pattern: &Pattern, framed: Block<'_, u8, 18, 18>) -> [u32; 4] {
        let s = self.0;
        let mut sums = [Distances::zero(s); 4];
        each!(index in [0, 1, 2, 3, 4, 5, 6, 7] => if index < H / 2 {
            let source = load_32(s, &pattern.samples, 2 * index);
            each!(way in [0, 1, 2, 3] => {
                let (x, y) = ([0, 2, 1, 1][way], [1, 1, 0, 2][way] + index / 4 * 8 + index % 4);
                sums[way] = s.add_distances(sums[way], s.load_pair::<16>(framed.run(x, y), framed.run(x, y + 4)), source);
            });
        });
        let [left, right] = s.total_four_distances(sums);
        *if W == 16 { left + right } else { left }
    }

    #[inline(always)]
    fn satd<const W: usize, const H: usize, const N: usize>(self, pattern: &Pattern, blend: Blend<'_, H, N>) -> u32 {
        let s = self.0;
        let mut sums = Distances::zero(s);
        each!(half in [0, 1] => if half < H / 8 {
            let samples = each!(y in [0, 1, 2, 3] => rows(s, blend, 8 * half + y, 8 * half + y + 4));
            each!(group in [0, 1] => if group < W / 8 {
                let [a, b, c, d] = each!(y in [0, 1, 2, 3] => {
                    pairs::<S, W>(s, samples[y], group) - i16x16::load_array_ref(s, &pattern.pairs[8 * half + 2 * y + group])
                });
                sums = s.add_larger_sizes(s.add_larger_sizes(sums, a + b, c + d), a - b, c - d);
            });
        });
        s.total_larger_sizes(sums)
    }

    #[inline(always)]
    fn distinct_starts<const N: usize>(self, vectors: [Motion; 8], corners: [Motion; 2]) -> ([Motion; 8], u8) {
        let s = self.0;
        let [least, most] = each!(i in [0, 1] => i32x8::splat(s, bytemuck::cast(corners[i])).bitcast::<i16x16<S>>());
        let offered: i16x16<S> =
            i32x8::load_array(s, each!(i in [0, 1, 2, 3, 4, 5, 6, 7] => bytemuck::cast(vectors[i]))).bitcast();
        let held: i32x8<S> = ((offered + 2) & !3).max(least).min(most).bitcast();
        let mut known = i32x8::splat(s, 0);
        each!(i in [0, 1, 2, 3, 4, 5, 6] => if i < N {
            let later = i32x8::load_array(s, each!(j in [0, 1, 2, 3, 4, 5, 6, 7] => -i32::from(j > i)));
            known |= held.simd_eq(i32x8::splat(s, held[i])).to_vector() & later;
        });
        (bytemuck::cast(*held), known.simd_eq(0).to_bitmask() as u8)
    }

    #[inline(always)]
    fn gradients(self, source: &Luma, prediction: &Luma) -> Gradients {
        let (s, both) = (self.0, [source, prediction]);
        let mut sums = [i32x8::splat(s, 0); 5];
        each!(y in [0, 4, 8, 12] => {
            // The upper and the lower rows of the source, and then of the prediction.
            let rows = each!(i in [0, 1, 2, 3] => s.load_pair(&both[i / 2][y + i % 2], &both[i / 2][y + i % 2 + 2]));
            let [a, b, c, d] = each!(i in [0, 1, 2, 3] => s.multiply_add_u8x32(rows[i], factors(s, -1, 1)));
            let across = (a + b) + (c + d);
            let [a, b, c, d] = each!(i in [0, 1, 2, 3] => s.add_neighbours_u8x32(rows[i]));
            let (rising, falling) = (b - c, d - a);
            let (down, residual) = (rising + falling, rising - falling);
            let products = [[across; 2], [down; 2], [across, residual], [down, residual], [across, down]];
            each!(i in [0, 1, 2, 3, 4] => sums[i] += s.dot_i16x16(products[i][0], products[i][1]));
        });
        let [a, b, c, d, cross] = each!(i in [0, 1, 2, 3, 4] => sums[i].split().0 + sums[i].split().1);
        let (first, second) = (a.zip_low(c) + a.zip_high(c), b.zip_low(d) + b.zip_high(d));
        let [xx, yy, xr, yr] = *(first.zip_low(second) + first.zip_high(second));
        Gradients { squares: [xx, yy], residuals: [xr, yr], cross: cross.reduce_sum() }
    }

    #[inline(always)]
    fn mean<const W: usize, const H: usize>(self, [a, b]: Blend<'_, H, 2>, mut out: BlockMut<'_, u8, W, H>) {
        let s = self.0;
        for y in 0..H {
            s.store(s.average_u8x16(s.load(a.row(y)), s.load(b.row(y))), 0, out.row_mut(y));
        }
    }

    #[inline(always)]
    fn interpolate_whole(self, source: Block<'_, u8, 24, 21>, fraction: (usize, usize), out: &mut Luma) {
        interpolate_luma(self.0, source.strip(), StripMut::of(out), fraction);
    }

    #[inline(always)]
    fn forward_4x4<const CHROMA: bool>(self, source: &Quarter, prediction: &Quarter, out: &mut Spectrum<4>) {
        let s = self.0;
        let rows = each!(y in [0, 1, 2, 3] => difference(s, &source[y], &prediction[y]));
        let down = forward_4(rows);
        let spectrum = forward_4(if CHROMA {
            transpose::<S, 4, 4>(s, down)
        } else {
            let turned = riffle::<S, 2, 4>(s, each!(v in [0, 1, 2, 3] => down[v].bitcast()));
            transpose::<S, 2, 4>(s, each!(v in [0, 1, 2, 3] => turned[v].bitcast()))
        });
        each!(u in [0, 1, 2, 3] => out[u] = *spectrum[u]);
    }

    #[inline(always)]
    fn forward_8x8(self, source: &Half, prediction: &Half, out: &mut Spectrum<8>) {
        let s = self.0;
        let rows = each!(y in [0, 1, 2, 3, 4, 5, 6, 7] => difference(s, &source[y], &prediction[y]));
        let spectrum = forward_8(transpose::<S, 2, 8>(s, forward_8(rows)));
        each!(u in [0, 1, 2, 3, 4, 5, 6, 7] => out[u] = *spectrum[u]);
    }

    #[inline(always)]
    fn survivors_4x4(self, spectrum: &Spectrum<4>, steps: &Thresholds, factor: u16) -> [u16; 4] {
        let s = self.0;
        let packed = each!(u in [0, 2] => above(s, &spectrum[u..], &steps[u..], factor));
        let [even, odd] =
            each!(group in [0, 1] => s.bits_u8x32(s.gather_u8x32(&packed, &const { scan_picks(4) }[group])));
        [even as u16, odd as u16, (even >> 16) as u16, (odd >> 16) as u16]
    }

    #[inline(always)]
    fn survivors_8x8(self, spectrum: &Spectrum<8>, steps: &Thresholds, factor: u16) -> [u64; 2] {
        let s = self.0;
        let packed = each!(u in [0, 2, 4, 6] => above(s, &spectrum[u..], &steps[u..], factor));
        s.bits_of_halves(each!(group in [0, 1, 2, 3] => s.gather_u8x32(&packed, &const { scan_picks(8) }[group])))
    }

    #[inline(always)]
    fn directions<const N: usize>(self, edge: &Edge, source: Block<'_, u8, N, N>, out: &mut Directions) {
        let s = self.0;
        let taps = each!(half in [0, 1] => {
            let [before, at, after] = each!(i in [0, 1, 2] => twice(u8x16::from_slice(s, &edge.0[16 * half + i..][..16])));
            [at, s.average_u8x32(at, after), s.average_u8x32(at, s.average_down_u8x32(before, after))]
        });
        let taps = each!(i in [0, 1, 2, 3, 4, 5] => taps[i / 3][i % 3]);
        let source = each!(part in [0, 1, 2, 3] => twice(if N == 4 {
            let [upper, lower] = each!(y in [0, 2] => s.unpack_u8x16::<4>(s.load(source.row(y)), s.load(source.row(y + 1)))[0]);
            s.unpack_u8x16::<8>(upper, lower)[0]
        } else {
            s.unpack_u8x16::<8>(s.load(source.row(2 * part)), s.load(source.row(2 * part + 1)))[0]
        }));
        each!(pair in [0, 1, 2, 3, 4] => {
            let [first, second] = MODE_PAIRS[pair];
            let mut stages = [[i16x16::splat(s, 0); 4]; 2];
            each!(part in [0, 1, 2, 3] => if part < N * N / 16 {
                let picks = &const { direction_picks(N) }[pair][part];
                // The edge of a 4x4 block fits one vector.
                let samples = if N == 4 {
                    s.gather_u8x32(&[taps[0], taps[1], taps[2]], &[picks[0], picks[1], picks[2]])
                } else {
                    s.gather_u8x32(&taps, picks)
                };
                let (low, high) = samples.split();
                out.samples[first].as_chunks_mut().0[part] = *low;
                out.samples[second].as_chunks_mut().0[part] = *high;
                each!(group in [0, 1] => {
                    stages[group][part] = pairs::<S, 16>(s, samples, group) - pairs::<S, 16>(s, source[part], group);
                });
            });
            let sizes = if N == 4 {
                s.hadamard_across(stages[0][0], stages[1][0])
            } else {
                let (sums, differences) = (hadamard_4(stages[0]), hadamard_4(stages[1]));
                let [a, b, c, d] = each!(part in [0, 1, 2, 3] => s.hadamard_across(sums[part], differences[part]));
                a + b + c + d
            };
            let (low, high) = s.add_neighbours_i16x16(sizes).split();
            let both = (low.zip_low(high) + low.zip_high(high)).bitcast::<u64x2<S>>().reduce_sum();
            out.costs[first] = both as u32 / (N as u32 / 4);
            out.costs[second] = (both >> 32) as u32 / (N as u32 / 4);
        });
    }

    #[inline(always)]
    fn half_samples(self, samples: Surroundings<'_>, [mut b, mut h, mut j]: [BlockMut<'_, u8, 32, 16>; 3]) {
        let s = self.0;
        let mut across = [[i16x16::splat(s, 0); 2]; 21];
        for (y, sums) in across.iter_mut().enumerate() {
            *sums = each!(x in [0, 8] => six_taps_across(s, u8x32::load_array_ref(s, samples.run(x, y))));
        }
        for y in 0..16 {
            *b.row_mut(y) = rounded::<S, 5>(s, across[y + 2]);
            let down = each!(tap in [0, 2, 4] => {
                let [upper, lower] = each!(i in [0, 1] => u8x32::load_array_ref(s, samples.run(2, y + tap + i)));
                s.pair_u8x32(upper, lower)
            });
            *h.row_mut(y) = rounded::<S, 5>(s, each!(i in [0, 1] => six_taps(s, down[0][i], down[1][i], down[2][i])));
            // A sixteenth of the sum, exactly. Where the addition saturates, the sample is clamped anyway.
            let centre = each!(i in [0, 1] => {
                let [outer, near, inner] = each!(tap in [0, 1, 2] => across[y + tap][i] + across[y + 5 - tap][i]);
                ((((outer - near) >> 2) - near).saturating_add(inner) >> 2) + inner
            });
            *j.row_mut(y) = rounded::<S, 6>(s, centre);
        }
    }
}
