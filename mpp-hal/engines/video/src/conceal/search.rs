//! Finds where the sound samples beside a hole were in a reference picture.

use mpp_buffer::Plane;

use super::interpolate::{Samples, interpolate};
use super::{BLOCK, Vector};
use crate::Sample;

/// The rows of a [`Boundary`].
pub(super) const BOUNDARY_ROWS: usize = 8;

/// What a quarter sample away from each likely vector adds to a cost, and up to how many of them count.
const STRAY_PRICE: u32 = 4;
const FARTHEST_PRICED: u32 = 32;

/// The luma just above or below a column of lost blocks.
pub(super) struct Boundary {
    x: usize,
    pub y: usize,
    samples: [[u16; BLOCK]; BOUNDARY_ROWS],
    extra_bits: u32,
    /// How far its samples are from their mean, in the units of [`Match::cost`].
    pub activity: u32,
}

/// Where a boundary was found.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub vector: Vector,
    /// The sum of absolute differences, at 8 bits.
    pub cost: u32,
    /// The vector that the earlier motion there foretold.
    pub earlier: Option<Vector>,
}

impl Boundary {
    /// `luma` lacks the picture's first `hidden` rows.
    pub fn new<T: Sample>(luma: Plane<'_, T>, x: usize, y: usize, hidden: usize, depth: u32) -> Self {
        // The last column of blocks may be narrower.
        let x = x.min(luma.width().saturating_sub(BLOCK));
        let mut samples = [[0; BLOCK]; BOUNDARY_ROWS];
        interpolate::<T, 1>(luma, [8 * x as i32, 8 * (y - hidden) as i32], &mut samples);
        let mean = samples.as_flattened().iter().map(|&sample| u32::from(sample)).sum::<u32>()
            / (BLOCK * BOUNDARY_ROWS) as u32;
        let boundary = Self { x, y, samples, extra_bits: depth - 8, activity: 0 };
        Self { activity: boundary.distance(&[[mean as u16; BLOCK]; BOUNDARY_ROWS]), ..boundary }
    }

    fn distance(&self, other: &Samples) -> u32 {
        let pairs = self.samples.as_flattened().iter().zip(other.as_flattened());
        pairs.map(|(&own, &other)| u32::from(own.abs_diff(other))).sum::<u32>() >> self.extra_bits
    }

    /// Starts from no motion, from the `earlier` motion and from `hints`: the motion found beside it, and that of its
    /// own block. A flat boundary fits anywhere, so straying from those has a price.
    pub fn find<T: Sample>(
        &self,
        reference: Plane<'_, T>,
        earlier: Option<Vector>,
        hints: [Option<Vector>; 2],
    ) -> Match {
        let cost = |vector: Vector| {
            let mut found = [[0; BLOCK]; BOUNDARY_ROWS];
            interpolate::<T, 1>(
                reference,
                [8 * self.x as i32 + 2 * vector[0], 8 * self.y as i32 + 2 * vector[1]],
                &mut found,
            );
            self.distance(&found)
        };
        let starts = [earlier, hints[0], hints[1], Some([0; 2])];
        let judged = |vector: Vector| {
            let strays =
                starts.iter().flatten().map(|start| start[0].abs_diff(vector[0]) + start[1].abs_diff(vector[1]));
            let cost = cost(vector);
            (cost + strays.map(|stray| STRAY_PRICE * stray.min(FARTHEST_PRICED)).sum::<u32>(), vector, cost)
        };
        let mut best = starts.into_iter().flatten().map(judged).min().unwrap_or_default();
        for step in [32, 16, 8, 4, 2, 1] {
            for _ in 0..4 {
                let [x, y] = best.1;
                best = [[x - step, y], [x + step, y], [x, y - step], [x, y + step]]
                    .map(judged)
                    .into_iter()
                    .fold(best, |best, next| if next.0 < best.0 { next } else { best });
                if best.1 == [x, y] {
                    break;
                }
            }
        }
        Match { vector: best.1, cost: best.2, earlier }
    }
}
