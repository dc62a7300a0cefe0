//! Temporal concealment: writes lost blocks from the samples of reference pictures.

use std::array::from_fn;

use mpp_buffer::{ChromaFormat, Plane, PlaneMut};

use super::holes::Guess;
use super::{BLOCK, Source};
use crate::Sample;

/// Rows of a block.
pub(super) type Samples = [[u16; BLOCK]];

/// Fills `to` from `corner` on, which is in eighths of a sample. `STEP` is 2 for interleaved chroma, else 1.
pub(super) fn interpolate<T: Sample, const STEP: usize>(plane: Plane<'_, T>, corner: [i32; 2], to: &mut Samples) {
    let (x, y) = ((corner[0] >> 3) as isize * STEP as isize, (corner[1] >> 3) as isize);
    let (right, down) = ((corner[0] & 7) as u16, (corner[1] & 7) as u32);
    let across = |y: isize| -> [u16; BLOCK] {
        let row = plane.row(y.max(0).cast_unsigned().min(plane.height() - 1));
        let nearest =
            |at: usize| (x + (at - at % STEP).cast_signed()).max(0).cast_unsigned().min(row.len() - STEP) + at % STEP;
        let inside = row.get(x.cast_unsigned()..).and_then(<[T]>::first_chunk::<{ BLOCK + 2 }>);
        let samples = inside.copied().unwrap_or_else(|| from_fn(|at| row[nearest(at)]));
        let sample = |at: usize| samples[at].into() as u16;
        from_fn(|at| sample(at).wrapping_mul(8 - right).wrapping_add(sample(at + STEP).wrapping_mul(right)))
    };
    let mut upper = across(y);
    for (y, to) in (y + 1..).zip(to) {
        let lower = across(y);
        *to = from_fn(|at| ((u32::from(upper[at]) * (8 - down) + u32::from(lower[at]) * down + 32) >> 6) as u16);
        upper = lower;
    }
}

/// The damaged picture.
pub(super) struct Canvas<'a, T> {
    pub planes: [PlaneMut<'a, T>; 3],
    /// The luma rows at its top that `planes` lack.
    pub hidden: usize,
    pub chroma: ChromaFormat,
}

/// For each plane, how far to shift the number of a luma column and of a luma row.
pub(super) fn shifts(chroma: ChromaFormat) -> &'static [[u32; 2]] {
    match chroma {
        ChromaFormat::Yuv420 => &[[0, 0], [1, 1]],
        ChromaFormat::Yuv422 => &[[0, 0], [1, 0]],
        ChromaFormat::Yuv444 => &[[0, 0]; 3],
        _ => &[[0, 0]],
    }
}

impl<T: Sample> Canvas<'_, T> {
    /// Paints a block with the weighted mean of `guesses`, of which the first weighs most.
    pub fn predict(&mut self, column: usize, row: usize, sources: &[Source<'_, T>], guesses: &[Guess]) {
        let total: u64 = guesses.iter().map(|guess| u64::from(guess.weight)).sum();
        for (index, (plane, &[across, down])) in self.planes.iter_mut().zip(shifts(self.chroma)).enumerate() {
            let (mut sums, mut samples, mut left) = ([[128_u32; BLOCK]; BLOCK], [[0; BLOCK]; BLOCK], 256);
            // In 256ths. The best guess comes last, and takes what rounding has left.
            for (rank, guess) in guesses.iter().enumerate().rev() {
                let share = if rank == 0 { left } else { (256 * u64::from(guess.weight) / total) as u32 };
                if share == 0 {
                    continue;
                }
                left -= share;
                let [x, y] = [(column, 0), (row, 1)].map(|(at, axis)| (8 * BLOCK * at) as i32 + 2 * guess.vector[axis]);
                let (from, to) = (sources[guess.source].planes[index], &mut samples[..BLOCK >> down]);
                match across {
                    0 => interpolate::<T, 1>(from, [x, y >> down], to),
                    _ => interpolate::<T, 2>(from, [x >> 1, y >> down], to),
                }
                let pairs = sums.as_flattened_mut().iter_mut().zip(to.as_flattened());
                pairs.for_each(|(sum, &sample)| *sum += share * u32::from(sample));
            }
            for (y, sums) in ((BLOCK * row - self.hidden) >> down..plane.height()).zip(&sums[..BLOCK >> down]) {
                let pairs = plane.row_mut(y)[BLOCK * column..].iter_mut().zip(sums);
                pairs.for_each(|(to, &sum)| *to = T::wrap((sum >> 8) as i32));
            }
        }
    }
}
