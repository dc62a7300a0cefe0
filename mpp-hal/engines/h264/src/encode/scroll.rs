//! Finds how far a picture has scrolled. Text matches only at the very vector, so no search that walks finds it.

use mpp_codec::h264::encode::EncodeJob;
use mpp_simd::Block;

use super::kernels::{Kernels, Pattern};
use super::macroblock::{Tile, Vector};
use super::picture::{Grid, Reference};
use super::source::Source;
use super::survey::{sample, variance};

/// The furthest that is looked, in samples.
const RANGE: usize = 256;
/// The most macroblocks that are searched for.
const MOST_SEARCHES: usize = 6;
/// A macroblock with a lower SAD where it was expected has been found.
const LOST_SAD: i32 = 2000;

/// A vector along one axis at which two of the macroblocks that are far from where they were expected match well.
#[inline(always)]
pub fn find(kernels: impl Kernels, source: &Source<'_>, job: &EncodeJob, reference: &Reference<'_>) -> Option<Vector> {
    let grid = Grid { columns: job.columns(), rows: job.rows() };
    let (mut tile, mut pattern) = (Tile::BLACK, Pattern::EMPTY);
    let (mut matches, mut searches) = ([None; MOST_SEARCHES], 0);
    for (index, at) in sample(grid) {
        let trace = &reference.traces[index];
        source.load(kernels, at, &mut tile);
        kernels.prepare::<16, 16>(Block::of(&tile.luma), &mut pattern);
        let outlook = reference.seen_from(at);
        let mut best = (kernels.sad::<16, 16, 1>(&pattern, outlook.whole(Vector::ZERO)), Vector::ZERO);
        if best.0 < LOST_SAD as u32 {
            continue;
        }
        // The traced vector kept to the picture's border.
        let expected = best.0.min(kernels.sad::<16, 16, 1>(&pattern, outlook.whole(trace.vector)));
        // A lost block of texture differs from the reference by about as much as from its own mean.
        if expected < LOST_SAD as u32 || u64::from(expected).pow(2) < 64 * u64::from(variance(kernels, &tile)) {
            continue;
        }
        for (axis, count) in [grid.columns, grid.rows].into_iter().enumerate() {
            for place in at[axis].saturating_sub(RANGE)..=(at[axis] + RANGE).min(16 * count - 16) {
                let distance = 4 * (place as i32 - at[axis] as i32) as i16;
                let vector = if axis == 0 { Vector::new(distance, 0) } else { Vector::new(0, distance) };
                let sad = kernels.sad::<16, 16, 1>(&pattern, outlook.whole(vector));
                if sad < best.0 {
                    best = (sad, vector);
                }
            }
        }
        let found = (3 * best.0 < 2 * expected).then_some(best.1);
        if found.is_some() && matches.contains(&found) {
            return found;
        }
        matches[searches] = found;
        searches += 1;
        if searches == MOST_SEARCHES {
            break;
        }
    }
    None
}
