//! Finds whether a picture is a new scene, or how far it has scrolled. Text matches only at the very vector, so no
//! search that walks finds it.
//!
//! Only the two axes are searched. A diagonal jump is left to each encoder's far probes.

use super::tile::SAMPLES;
use super::{Grid, Motion, Tile, TileKernels, Tiles};

/// The furthest that is looked, in samples.
const RANGE: usize = 256;
/// The most macroblocks that are searched for.
const MOST_SEARCHES: usize = 6;
/// A search is dear, so there is one for this many macroblocks that are lost. Walkers in a street lose only a few.
const LOST_PER_SEARCH: usize = 2;
/// A macroblock with a lower SAD where it was expected has been found.
const LOST_SAD: u32 = 2000;

/// What a few macroblocks tell of a picture.
#[derive(Clone, Copy, Debug, Default)]
pub struct Survey {
    /// A vector along one axis at which two of those that are far from where they were expected match well.
    pub scroll: Option<Motion>,
    /// Over five eighths are lost, and no scroll explains it. A cut loses over 80%, and a view from a car up to half.
    pub is_new_scene: bool,
}

/// `motion` gives the vectors of the reference's own macroblocks, by address.
#[inline(always)]
pub fn survey_picture(
    kernels: impl TileKernels,
    source: &impl Tiles,
    grid: Grid,
    (reference, motion): (&impl Tiles, &dyn Fn(usize) -> Motion),
) -> Survey {
    let (mut tile, mut lost, mut count) = (Tile::BLACK, [([0; 2], 0); SAMPLES], 0);
    let last = [grid.columns, grid.rows].map(|count| 16 * count.saturating_sub(1));
    for (index, at) in grid.survey() {
        source.load(kernels, at, &mut tile);
        let in_place = reference.distance(kernels, at, &tile.luma);
        if in_place < LOST_SAD {
            continue;
        }
        let moved =
            [0, 1].map(|axis| at[axis].saturating_add_signed((motion(index)[axis] >> 2).into()).min(last[axis]));
        let expected = in_place.min(reference.distance(kernels, moved, &tile.luma));
        // A lost block of texture differs from the reference by about as much as from its own mean.
        if expected >= LOST_SAD && u64::from(expected).pow(2) >= 64 * u64::from(tile.variance(kernels)) {
            (lost[count], count) = ((at, expected), count + 1);
        }
    }
    let (mut matches, searches) = ([None; MOST_SEARCHES], (count / LOST_PER_SEARCH).min(MOST_SEARCHES));
    for search in (0..searches).filter(|_| searches > 1) {
        let (at, expected) = lost[(2 * search + 1) * count / (2 * searches)];
        source.load(kernels, at, &mut tile);
        let mut best = (expected, [0; 2]);
        for axis in 0..2 {
            let (mut place, mut vector) = (at, [0; 2]);
            for along in at[axis].saturating_sub(RANGE)..(at[axis] + RANGE).min(last[axis]) + 1 {
                (place[axis], vector[axis]) = (along, 4 * (along as i32 - at[axis] as i32) as i16);
                let sad = reference.distance(kernels, place, &tile.luma);
                if sad < best.0 {
                    best = (sad, vector);
                }
            }
        }
        let found = (3 * best.0 < 2 * expected).then_some(best.1);
        if found.is_some() && matches.contains(&found) {
            return Survey { scroll: found, is_new_scene: false };
        }
        matches[search] = found;
    }
    Survey { scroll: None, is_new_scene: 8 * count > 5 * grid.count().min(SAMPLES) }
}
