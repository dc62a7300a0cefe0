//! Temporal concealment: writes lost blocks from the samples of reference pictures.

use mpp_buffer::{ChromaFormat, PlaneMut};

use super::holes::Candidate;
use super::interpolate::interpolate;
use super::{BLOCK, Source, shifts};
use crate::Sample;

/// The damaged picture.
pub(super) struct Canvas<'a, T> {
    pub planes: [PlaneMut<'a, T>; 3],
    /// The luma rows at its top that `planes` lack.
    pub hidden: usize,
    pub chroma: ChromaFormat,
}

impl<T: Sample> Canvas<'_, T> {
    /// Paints a block with the weighted mean of `candidates`, of which the first weighs most.
    pub fn predict(&mut self, column: usize, row: usize, sources: &[Source<'_, T>], candidates: &[Candidate]) {
        let total: u64 = candidates.iter().map(|candidate| u64::from(candidate.weight)).sum();
        for (index, (plane, &[across, down])) in self.planes.iter_mut().zip(shifts(self.chroma)).enumerate() {
            let (mut sums, mut samples, mut left) = ([[128_u32; BLOCK]; BLOCK], [[0; BLOCK]; BLOCK], 256);
            // In 256ths. The best candidate comes last, and takes what rounding has left.
            for (rank, candidate) in candidates.iter().enumerate().rev() {
                let share = if rank == 0 { left } else { (256 * u64::from(candidate.weight) / total) as u32 };
                if share == 0 {
                    continue;
                }
                left -= share;
                let [x, y] =
                    [(column, 0), (row, 1)].map(|(at, axis)| (8 * BLOCK * at) as i32 + 2 * candidate.vector[axis]);
                let (from, to) = (sources[candidate.source].planes[index], &mut samples[..BLOCK >> down]);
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
