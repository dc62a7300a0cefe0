//! Finds how far a picture has scrolled. Text matches only at the very vector, so no search that walks finds it.

use super::{Grid, Tile, TileKernels, Tiles};
use crate::look_ahead::Motion;

/// The furthest that is looked, in samples.
const RANGE: usize = 256;
/// The most macroblocks that are searched for.
const MOST_SEARCHES: usize = 6;
/// A macroblock with a lower SAD where it was expected has been found.
const LOST_SAD: u32 = 2000;

/// A vector along one axis at which two of the macroblocks that are far from where they were expected match well.
/// `motion` gives the vectors of the reference's own macroblocks, by address.
#[inline(always)]
pub fn find_scroll(
    kernels: impl TileKernels,
    source: &impl Tiles,
    grid: Grid,
    (reference, motion): (&impl Tiles, &dyn Fn(usize) -> Motion),
) -> Option<Motion> {
    let (mut tile, mut matches, mut searches) = (Tile::BLACK, [None; MOST_SEARCHES], 0);
    let last = [16 * grid.columns - 16, 16 * grid.rows - 16];
    for (index, at) in grid.survey() {
        source.load(kernels, at, &mut tile);
        let mut best = (reference.distance(kernels, at, &tile.luma), [0; 2]);
        if best.0 < LOST_SAD {
            continue;
        }
        let moved =
            [0, 1].map(|axis| at[axis].saturating_add_signed((motion(index)[axis] >> 2).into()).min(last[axis]));
        let expected = best.0.min(reference.distance(kernels, moved, &tile.luma));
        // A lost block of texture differs from the reference by about as much as from its own mean.
        if expected < LOST_SAD || u64::from(expected).pow(2) < 64 * u64::from(tile.variance(kernels)) {
            continue;
        }
        for axis in 0..2 {
            let (mut place, mut vector) = (at, [0; 2]);
            for along in at[axis].saturating_sub(RANGE)..=(at[axis] + RANGE).min(last[axis]) {
                (place[axis], vector[axis]) = (along, 4 * (along as i32 - at[axis] as i32) as i16);
                let sad = reference.distance(kernels, place, &tile.luma);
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
