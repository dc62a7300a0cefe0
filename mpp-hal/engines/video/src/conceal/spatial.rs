//! Spatial concealment: fills holes from the picture's own samples, where no reference picture helps.
//!
//! Each sample fades from the boundary above to the boundary below. An upright edge, such as a door frame or a window's
//! border, most likely goes straight on, and must stay sharp. Any other may be anywhere after a few rows, and is best
//! blurred. So a boundary is averaged sideways, over as many samples as its edges would have wandered on the way.

use std::ops::Range;

use mpp_buffer::{Plane, PlaneMut};

use super::BLOCK;
use super::holes::Hole;
use super::search::BOUNDARY_ROWS;
use crate::Sample;

/// How far to each side of a sample the slant of edges is measured.
const SLANT_REACH: usize = 32;
/// A slant of one sample sideways for each row.
const DIAGONAL: usize = 64;

/// Edges do not keep their slant, so these multiples of the expected distance are mixed, with these weights.
const BLURS: [(usize, i32); 2] = [(1, 5), (3, 3)];

/// Sums over any stretch of a row. Interleaved chroma has two components, whose samples lie a `step` of 2 apart.
struct RunningSums {
    sums: Vec<i32>,
    step: usize,
}

impl RunningSums {
    fn new(values: impl Iterator<Item = i32>, step: usize) -> Self {
        let mut sums = vec![0; step];
        values.enumerate().for_each(|(x, value)| sums.push(sums[x] + value));
        Self { sums, step }
    }

    /// The sum and the count of the values of one component, up to `reach` of them to each side of `x`.
    fn around(&self, x: usize, reach: usize) -> (i32, i32) {
        let (step, last) = (self.step, self.sums.len() - self.step - 1);
        let [before, after] = [x, last - x].map(|room| reach.min(room >> (step - 1)));
        (self.sums[x + (after + 1) * step] - self.sums[x - before * step], (before + 1 + after) as i32)
    }
}

/// For each of the `columns`, how far the edges near it move sideways for each row, between two `rows`.
///
/// An edge that moves by one sample changes the row by as much as the edge is high. So the distance is the ratio of the
/// change from row to row to the change along the rows.
fn slants<T: Sample>(plane: Plane<'_, T>, columns: Range<usize>, rows: [usize; 2], step: usize) -> Vec<usize> {
    let [one, other] = rows.map(|y| &plane.row(y)[columns.clone()]);
    let change = |from: T, to: T| (from.into() - to.into()).abs();
    let next = |x: usize| if x + step < one.len() { x + step } else { x };
    let down = RunningSums::new((0..one.len()).map(|x| change(one[x], other[x])), step);
    let along = (0..one.len()).map(|x| change(one[x], one[next(x)]) + change(other[x], other[next(x)]));
    let along = RunningSums::new(along, step);
    let slant = |x| {
        let [down, along] = [&down, &along].map(|sums| sums.around(x, SLANT_REACH).0 as usize);
        (2 * DIAGONAL * down / (along * rows[0].abs_diff(rows[1]) + 1)).min(4 * DIAGONAL)
    };
    (0..one.len()).map(slant).collect()
}

/// The sound row just above or below some holes.
struct Border {
    samples: RunningSums,
    slants: Vec<usize>,
}

impl Border {
    /// What it suggests for a sample `distance` rows away.
    fn continued(&self, x: usize, distance: usize) -> i32 {
        let (mut total, mut weights) = (0, 0);
        for (multiple, weight) in BLURS {
            let (sum, count) = self.samples.around(x, multiple * self.slants[x] * distance / DIAGONAL);
            (total, weights) = (total + weight * sum / count, weights + weight);
        }
        (total + weights / 2) / weights
    }
}

/// Fills the holes of one plane, which lacks the picture's first `hidden` luma rows. `shifts` tell its subsampling.
pub(super) fn fill<T: Sample>(plane: &mut PlaneMut<'_, T>, hidden: usize, [across, down]: [u32; 2], holes: &[Hole]) {
    let (step, depth, height) = (1 << across, BOUNDARY_ROWS >> down, plane.height());
    // Neighbouring holes of one height go together.
    for group in holes.chunk_by(|a, b| a.column + 1 == b.column && a.rows == b.rows) {
        let first = &group[0];
        let columns = BLOCK * first.column..(BLOCK * (first.column + group.len())).min(plane.width());
        let [top, end] = [first.rows.start, first.rows.end].map(|row| ((BLOCK * row - hidden) >> down).min(height));
        // The nearest and the farthest row of each boundary.
        let boundaries = [(top > 0).then(|| [top - 1, top - depth]), (end < height).then_some([end, end + depth - 1])];
        if boundaries == [None; 2] {
            continue;
        }
        let slants = |rows| slants(plane.as_plane(), columns.clone(), rows, step);
        let through = boundaries[0].zip(boundaries[1]).map(|(above, below)| slants([above[0], below[0]]));
        let borders = boundaries.map(|boundary| {
            let (rows, mut slants) = (boundary?, slants(boundary?));
            // An edge that comes out on the other side where it went in is upright, whatever it does in the boundaries.
            let pairs = slants.iter_mut().zip(through.iter().flatten());
            pairs.for_each(|(own, through)| *own = (*own * through).isqrt());
            let samples = plane.as_plane().row(rows[0])[columns.clone()].iter().map(|&sample| sample.into());
            Some(Border { samples: RunningSums::new(samples, step), slants })
        });
        for y in top..end {
            let distances = [y + 1 - top, end - y];
            for (x, sample) in plane.row_mut(y)[columns.clone()].iter_mut().enumerate() {
                let (mut sum, mut weights) = (0, 0);
                for side in 0..2 {
                    let Some(border) = &borders[side] else { continue };
                    let weight = distances[1 - side] as i32;
                    (sum, weights) = (sum + border.continued(x, distances[side]) * weight, weights + weight);
                }
                *sample = T::wrap((sum + weights / 2) / weights);
            }
        }
    }
}
