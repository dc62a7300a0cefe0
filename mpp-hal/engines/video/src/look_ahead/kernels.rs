//! The look-ahead's pixel kernels. Each has a plain twin and a vector body that gives the same values.

use std::array::from_fn;
use std::ops::{Add, Sub};

use mpp_simd::*;

/// An 8x8 block at four times its values. Entry `y` holds row `y` and then row `y + 4`.
pub type Fine = [[i16; 16]; 4];

/// An 8x8 block in the top left corner, with the samples that interpolation and vector loads read besides.
pub type Patch<'a> = Block<'a, u8, 16, 9>;

#[inline(always)]
fn hadamard_4<T: Copy + Add<Output = T> + Sub<Output = T>>([a, b, c, d]: [T; 4]) -> [T; 4] {
    [(a + b) + (c + d), (a - b) + (c - d), (a + b) - (c + d), (a - b) - (c - d)]
}

/// The weights of the left and right sample, in the upper and in the lower row.
#[inline(always)]
fn weights([x, y]: [i16; 2]) -> [[i16; 2]; 2] {
    [[(8 - x) * (8 - y), x * (8 - y)], [(8 - x) * y, x * y]]
}

/// The default bodies are the plain twins.
pub trait Kernels: Target {
    /// The mean of each two by two samples.
    fn shrink(self, upper: &[u8; 32], lower: &[u8; 32]) -> [u8; 16] {
        from_fn(|x| mean_of_four([upper[2 * x], upper[2 * x + 1], lower[2 * x], lower[2 * x + 1]]))
    }

    /// The sum of absolute differences.
    fn sad(self, a: Patch<'_>, b: Patch<'_>) -> u32 {
        (0..64).map(|at| u32::from(a.row(at / 8)[at % 8].abs_diff(b.row(at / 8)[at % 8]))).sum()
    }

    /// The block as it is.
    fn widen(self, patch: Patch<'_>) -> Fine {
        self.interpolate(patch, [0; 2])
    }

    /// The block that lies `eighths` of a sample to the right and down, by bilinear interpolation.
    fn interpolate(self, patch: Patch<'_>, eighths: [i16; 2]) -> Fine {
        let weights = weights(eighths);
        let sample = |x: usize, y: usize| {
            let term = |at: usize| weights[at / 2][at % 2] * i16::from(patch.row(y + at / 2)[x + at % 2]);
            (0..4).map(term).sum::<i16>() >> 4
        };
        from_fn(|y| from_fn(|lane| sample(lane % 8, y + lane / 8 * 4)))
    }

    /// A sixteenth of the sum of the absolute 8x4 Hadamard transforms of the differences.
    fn satd(self, a: &Fine, b: &Fine) -> u32 {
        let down: [[i32; 4]; 16] = from_fn(|lane| hadamard_4(from_fn(|y| i32::from(a[y][lane] - b[y][lane]))));
        let row = |index: usize| {
            let [left, right] = [0, 4].map(|x| hadamard_4(from_fn(|i| down[index / 4 * 8 + x + i][index % 4])));
            (0..4).map(|i| (left[i] + right[i]).unsigned_abs() + (left[i] - right[i]).unsigned_abs()).sum::<u32>()
        };
        (0..8).map(row).sum::<u32>() / 16
    }
}

pub fn mean_of_four(samples: [u8; 4]) -> u8 {
    ((samples.into_iter().map(u16::from).sum::<u16>() + 2) / 4) as u8
}

impl Kernels for Scalar {}

#[inline(always)]
fn rows<S: Cpu>(s: S, patch: Patch<'_>, y: usize) -> u8x32<S> {
    s.load_pair(patch.row(y), patch.row(y + 4))
}

impl<S: Cpu> Kernels for Vector<S> {
    #[inline(always)]
    fn shrink(self, upper: &[u8; 32], lower: &[u8; 32]) -> [u8; 16] {
        let s = self.0;
        let sums = s.add_neighbours_u8x32(u8x32::load_array_ref(s, upper))
            + s.add_neighbours_u8x32(u8x32::load_array_ref(s, lower));
        *s.clamp_to_u8x16((sums + 2) >> 2)
    }

    #[inline(always)]
    fn sad(self, a: Patch<'_>, b: Patch<'_>) -> u32 {
        let s = self.0;
        let mut sums = Distances::zero(s);
        for y in 0..4 {
            sums = s.add_distances(sums, rows(s, a, y), rows(s, b, y));
        }
        s.total_distances(sums)[0] as u32
    }

    #[inline(always)]
    fn widen(self, patch: Patch<'_>) -> Fine {
        let (s, mut out) = (self.0, Fine::default());
        for (y, out) in out.iter_mut().enumerate() {
            let [samples, _] = s.unpack_u8x32::<1>(rows(s, patch, y), u8x32::splat(s, 0));
            *out = *(samples.bitcast::<i16x16<S>>() << 2);
        }
        out
    }

    #[inline(always)]
    fn interpolate(self, patch: Patch<'_>, eighths: [i16; 2]) -> Fine {
        let (s, mut out, [upper, lower]) = (self.0, Fine::default(), weights(eighths));
        let mut above = s.byte_pairs_u8x32::<0, 1>(rows(s, patch, 0));
        for (y, out) in out.iter_mut().enumerate() {
            let below = s.byte_pairs_u8x32::<0, 1>(rows(s, patch, y + 1));
            *out =
                *((s.mix_pairs(above, upper[0] | upper[1] << 8) + s.mix_pairs(below, lower[0] | lower[1] << 8)) >> 4);
            above = below;
        }
        out
    }

    #[inline(always)]
    fn satd(self, a: &Fine, b: &Fine) -> u32 {
        let s = self.0;
        let mut differences = [i16x16::splat(s, 0); 4];
        for (y, difference) in differences.iter_mut().enumerate() {
            *difference = i16x16::load_array_ref(s, &a[y]) - i16x16::load_array_ref(s, &b[y]);
        }
        let [a, b, c, d] = hadamard_4(differences);
        let sizes = s.hadamard_across(a, b) + s.hadamard_across(c, d);
        s.dot_i16x16(sizes, i16x16::splat(s, 1)).reduce_sum() as u32 / 8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_match_their_plain_twins_at_every_level() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..2000 {
            let mut sample = || if round % 2 == 0 { rng.u8(..) } else { 255 * rng.u8(..2) };
            let [a, b]: [[[u8; 16]; 9]; 2] = from_fn(|_| from_fn(|_| from_fn(|_| sample())));
            let [upper, lower]: [[u8; 32]; 2] = from_fn(|_| from_fn(|_| sample()));
            let (a, b, eighths) = (Block::of(&a), Block::of(&b), [round / 2 % 8, round / 16 % 8]);
            let results = CpuLevel::supported().into_iter().map(|level| {
                dispatch!(level, kernels => {
                    let (whole, moved) = (kernels.widen(a), kernels.interpolate(b, eighths));
                    (kernels.shrink(&upper, &lower), kernels.sad(a, b), whole, moved, kernels.satd(&whole, &moved))
                })
            });
            let results: Vec<_> = results.collect();
            assert!(results.iter().all(|result| *result == results[0]), "{results:?}");
        }
    }
}
