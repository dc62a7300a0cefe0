//! The plain twins.

use std::array::from_fn;

use mpp_simd::{Block, BlockMut, Scalar, StripMut};

use super::butterflies::{forward_4, forward_8};
use super::directions::pick;
use super::{
    Blend, Directions, Edge, Gradients, Kernels, Pattern, Quarter, Spectrum, Surroundings, Thresholds, frequency, lane,
};
use crate::encode::macroblock::{Half, Luma, Vector};
use crate::kernels::InterKernels;
use crate::kernels::transform::Wrapping;

type Word = Wrapping<i16>;

fn mean(a: u8, b: u8) -> u8 {
    (u16::from(a) + u16::from(b)).div_ceil(2) as u8
}

fn blended<const H: usize, const N: usize>(blend: Blend<'_, H, N>, x: usize, y: usize) -> u8 {
    mean(blend[0].row(y)[x], blend[N - 1].row(y)[x])
}

/// The sum of the absolute Hadamard transform of a block's values, in any order that keeps rows together.
fn hadamard_sum(values: &mut [i32]) -> u32 {
    for span in (0..values.len().ilog2()).map(|stage| 1 << stage) {
        for low in (0..values.len()).filter(|at| at & span == 0) {
            (values[low], values[low + span]) = (values[low] + values[low + span], values[low] - values[low + span]);
        }
    }
    values.iter().map(|value| value.unsigned_abs()).sum()
}

fn forward<const N: usize>(
    chroma: bool,
    [source, prediction]: [&[[u8; 16]; N]; 2],
    transform: fn([Word; N]) -> [Word; N],
    out: &mut Spectrum<N>,
) {
    let difference = |x: usize, y: usize| Wrapping(i16::from(source[y][x]) - i16::from(prediction[y][x]));
    for block in 0..16 / N {
        let column = |x: usize| if chroma { block / 2 * 8 + 2 * x + block % 2 } else { N * block + x };
        let columns: [_; N] = from_fn(|x| transform(from_fn(|y| difference(column(x), y))));
        for v in 0..N {
            for (row, value) in out.iter_mut().zip(transform(columns.map(|column| column[v]))) {
                row[lane(N, block, v)] = value.0;
            }
        }
    }
}

fn survivors<const N: usize>(spectrum: &Spectrum<N>, block: usize, steps: &Thresholds, factor: u16) -> u64 {
    (0..N * N).fold(0, |mask, place| {
        let (u, v) = frequency(N, place);
        let lane = lane(N, block, v);
        let threshold = (u32::from(steps[u][lane % 8]) * u32::from(factor)) >> 16;
        mask | u64::from(u32::from(spectrum[u][lane].unsigned_abs()) > threshold) << place
    })
}

fn six_taps(tap: impl Fn(usize) -> i32) -> i32 {
    tap(0) + tap(5) - 5 * (tap(1) + tap(4)) + 20 * (tap(2) + tap(3))
}

impl Kernels for Scalar {
    fn prepare<const W: usize, const H: usize>(self, source: Block<'_, u8, W, H>, pattern: &mut Pattern) {
        (0..H).for_each(|y| pattern.samples[y][..W].copy_from_slice(source.row(y)));
    }

    fn sad<const W: usize, const H: usize, const N: usize>(self, pattern: &Pattern, blend: Blend<'_, H, N>) -> u32 {
        let row =
            |y: usize| (0..W).map(|x| u32::from(pattern.samples[y][x].abs_diff(blended(blend, x, y)))).sum::<u32>();
        (0..H).map(row).sum()
    }

    fn sads_around<const W: usize, const H: usize>(self, pattern: &Pattern, framed: Block<'_, u8, 18, 18>) -> [u32; 4] {
        [(0, 1), (2, 1), (1, 0), (1, 2)].map(|(x, y)| self.sad::<W, H, 1>(pattern, [framed.part(x, y)]))
    }

    fn satd<const W: usize, const H: usize, const N: usize>(self, pattern: &Pattern, blend: Blend<'_, H, N>) -> u32 {
        let block = |index: usize| {
            hadamard_sum(&mut from_fn::<_, 16, _>(|at| {
                let (x, y) = (index % (W / 4) * 4 + at % 4, index / (W / 4) * 4 + at / 4);
                i32::from(pattern.samples[y][x]) - i32::from(blended(blend, x, y))
            }))
        };
        (0..W * H / 16).map(block).sum::<u32>() / 2
    }

    fn distinct_starts<const N: usize>(self, vectors: [Vector; 8], [least, most]: [Vector; 2]) -> ([Vector; 8], u8) {
        let hold = |Vector { x, y }| Vector::new(x.max(least.x).min(most.x), y.max(least.y).min(most.y));
        let held = vectors.map(Vector::rounded).map(hold);
        (held, (0..8).fold(0, |bits, index| bits | u8::from(!held[..index].contains(&held[index])) << index))
    }

    fn gradients(self, source: &Luma, prediction: &Luma) -> Gradients {
        let mut sums = Gradients::default();
        for (left, top) in (0..64).map(|block| (block % 8 * 2, block / 8 * 2)) {
            let (mut x, mut y, mut r) = (0, 0, 0);
            for (right, down) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                let [own, other] = [source, prediction].map(|luma| i32::from(luma[top + down][left + right]));
                x += [-1, 1][right] * (own + other);
                y += [-1, 1][down] * (own + other);
                r += own - other;
            }
            sums.squares = [sums.squares[0] + x * x, sums.squares[1] + y * y];
            sums.residuals = [sums.residuals[0] + x * r, sums.residuals[1] + y * r];
            sums.cross += x * y;
        }
        sums
    }

    fn mean<const W: usize, const H: usize>(self, blend: Blend<'_, H, 2>, mut out: BlockMut<'_, u8, W, H>) {
        (0..H).for_each(|y| *out.row_mut(y) = from_fn(|x| blended(blend, x, y)));
    }

    fn interpolate_whole(self, source: Block<'_, u8, 24, 21>, fraction: (usize, usize), out: &mut Luma) {
        self.interpolate_luma(source.strip(), StripMut::of(out), fraction);
    }

    fn forward_4x4<const CHROMA: bool>(self, source: &Quarter, prediction: &Quarter, out: &mut Spectrum<4>) {
        forward(CHROMA, [source, prediction], forward_4, out);
    }

    fn forward_8x8(self, source: &Half, prediction: &Half, out: &mut Spectrum<8>) {
        forward(false, [source, prediction], forward_8, out);
    }

    fn survivors_4x4(self, spectrum: &Spectrum<4>, steps: &Thresholds, factor: u16) -> [u16; 4] {
        from_fn(|block| survivors(spectrum, block, steps, factor) as u16)
    }

    fn survivors_8x8(self, spectrum: &Spectrum<8>, steps: &Thresholds, factor: u16) -> [u64; 2] {
        from_fn(|block| survivors(spectrum, block, steps, factor))
    }

    fn directions<const N: usize>(self, edge: &Edge, source: Block<'_, u8, N, N>, out: &mut Directions) {
        for mode in 0..9 {
            let mut differences = [0; 64];
            for (at, difference) in differences[..N * N].iter_mut().enumerate() {
                let sample = match pick(N, mode, at % N, at / N) {
                    (place, 0) => edge.0[place],
                    (place, 1) => mean(edge.0[place], edge.0[place + 1]),
                    (place, _) => edge.smoothed(place),
                };
                out.samples[mode][at] = sample;
                *difference = i32::from(source.row(at / N)[at % N]) - i32::from(sample);
            }
            out.costs[mode] = hadamard_sum(&mut differences[..N * N]) / (N as u32 / 2);
        }
    }

    fn half_samples(self, samples: Surroundings<'_>, [mut b, mut h, mut j]: [BlockMut<'_, u8, 32, 16>; 3]) {
        let sample = |x: usize, y: usize| i32::from(samples.row(y)[x]);
        let across: [[i32; 32]; 21] = from_fn(|y| from_fn(|x| six_taps(|tap| sample(x + tap, y))));
        let rounded = |sum: i32, shift: u32| ((sum + (1 << (shift - 1))) >> shift).clamp(0, 255) as u8;
        for y in 0..16 {
            *b.row_mut(y) = from_fn(|x| rounded(across[y + 2][x], 5));
            *h.row_mut(y) = from_fn(|x| rounded(six_taps(|tap| sample(x + 2, y + tap)), 5));
            *j.row_mut(y) = from_fn(|x| rounded(six_taps(|tap| across[y + tap][x]), 10));
        }
    }
}
