//! Makes the samples of a missing row from its weights.

use mpp_codec::enhance::{CURRENT, PREVIOUS};
use mpp_simd::lanes::{Bytes, Lanes, WIDTH, Words};
use mpp_simd::outlined;

use super::Gap;
use super::motion::{Motion, WHOLE};
use crate::samples::{CODE, Samples, for_each_column};
use crate::track::Sample;

/// Twice the weight of the curvature, where 32768 is one.
const SHARPNESS: i16 = 13800;

/// The rows near a missing one, in vectors.
struct Neighbours<'a, A> {
    /// Above and below, from two columns to the left to two to the right.
    near: [[&'a [A]; 5]; 2],
    /// The next ones of the same field.
    far: [&'a [A]; 2],
    /// In the fields before and after: the row itself, and those beside it.
    fields: [[&'a [A]; 3]; 2],
}

impl<'a, T: Sample, const N: usize> Neighbours<'a, [T; N]> {
    /// `reach` is how far the rows beside it are.
    #[inline(always)]
    fn new(gap: Gap<'a, T>, reach: isize, n: usize) -> Self {
        macro_rules! shifts {
            ($row:expr) => {{
                let row = $row;
                [row.shifted(-2, n), row.shifted(-1, n), row.shifted(0, n), row.shifted(1, n), row.shifted(2, n)]
            }};
        }
        Self {
            near: [shifts!(gap.row(gap.picture, -1)), shifts!(gap.row(gap.picture, 1))],
            far: gap.rows(gap.picture, [-3, 3], n),
            fields: [gap.rows(PREVIOUS, [0, -reach, reach], n), gap.rows(CURRENT, [0, -reach, reach], n)],
        }
    }
}

impl<A> Neighbours<'_, A> {
    #[inline(always)]
    fn in_fields<L: Lanes, S: Samples<L, Array = A>>(&self, lanes: L, row: usize, i: usize) -> [S; 2] {
        [S::load(lanes, &self.fields[PREVIOUS][row][i]), S::load(lanes, &self.fields[CURRENT][row][i])]
    }

    /// What sharpens the spatial interpolation, as the difference of two parts: the curvature of the field's own rows,
    /// and a little of that of the fields beside it.
    #[inline(always)]
    fn curvature<L: Lanes, S: Samples<L, Array = A>>(&self, lanes: L, i: usize) -> [S; 2] {
        let near = S::load(lanes, &self.near[0][2][i]).average(S::load(lanes, &self.near[1][2][i]));
        let far = S::load(lanes, &self.far[0][i]).average(S::load(lanes, &self.far[1][i]));
        let [level, upper, lower]: [[S; 2]; 3] =
            [self.in_fields(lanes, 0, i), self.in_fields(lanes, 1, i), self.in_fields(lanes, 2, i)];
        let beside = upper[0].average(upper[1]).average(lower[0].average(lower[1]));
        [near.average(near.average(level[0].average(level[1]))), far.average(far.average(beside))]
    }

    /// The pair of samples to interpolate between: those above and below, or nearer to those along an edge that leans.
    /// Such an edge must fit better by `margin`. Without one, none is sought.
    #[inline(always)]
    fn along_edges<L: Lanes, S: Samples<L, Array = A>>(&self, lanes: L, i: usize, margin: Option<&A>) -> [S; 2] {
        macro_rules! at {
            ($row:literal, $column:expr) => {
                S::load(lanes, &self.near[$row][$column][i])
            };
        }
        // How unlike three samples from the first column above are to three from the second below.
        macro_rules! cost {
            ($above:literal, $below:literal) => {{
                let sides =
                    at!(0, $above).distance(at!(1, $below)).average(at!(0, $above + 2).distance(at!(1, $below + 2)));
                sides.average(at!(0, $above + 1).distance(at!(1, $below + 1)))
            }};
        }
        let (above, below) = (at!(0, 2), at!(1, 2));
        let Some(margin) = margin else { return [above, below] };
        let upright = cost!(1, 1).minus(S::load(lanes, margin));
        if upright.is_zero() {
            return [above, below];
        }
        let (falling, rising) = (cost!(0, 2), cost!(2, 0));
        let leaning =
            falling.if_at_most(rising, at!(0, 1), at!(0, 3)).average(falling.if_at_most(rising, at!(1, 3), at!(1, 1)));
        let leaning = leaning.max(above.min(below)).min(above.max(below));
        let unclear = falling.min(rising).plus(falling.min(rising));
        let doubtful = unclear.plus(unclear);
        [
            upright.if_at_most(unclear, above, upright.if_at_most(doubtful, above.average(leaning), leaning)),
            upright.if_at_most(unclear, below, upright.if_at_most(doubtful, below.average(leaning), leaning)),
        ]
    }
}

/// `row` already has the mean of the fields before and after, which stays where there is no weight.
pub(super) fn where_moving<L: Lanes>(
    lanes: L,
    gap: Gap<'_, u8>,
    reach: isize,
    margins: Option<&[[u8; WIDTH]]>,
    motion: &Motion,
    row: &mut [[u8; WIDTH]],
) {
    outlined!(lanes, |row| {
        if motion.moving().is_empty() {
            return;
        }
        let (n, zero) = (row.len(), Words::splat(lanes, 0));
        let (neighbours, margins, all_weights) =
            (Neighbours::new(gap, reach, n), margins.map(|margins| &margins[..n]), &motion.weights[..n]);
        for &i in motion.moving() {
            let (i, spatial) = (usize::from(i), Words::load(lanes, &all_weights[usize::from(i)]));
            let [above, below]: [Bytes<L>; 2] = neighbours.along_edges(lanes, i, margins.map(|margins| &margins[i]));
            let ([earlier, later], [near, far]): ([Bytes<L>; 2], [Bytes<L>; 2]) =
                (neighbours.in_fields(lanes, 0, i), neighbours.curvature(lanes, i));
            let (fields, rows, curves) = (earlier.zip(later), above.zip(below), near.zip(far));
            let weights = (spatial + (spatial << 8)).zip::<2>(spatial + (spatial << 8));
            let sharpness = spatial.scale(Words::splat(lanes, SHARPNESS));
            let sharpness = sharpness + ((zero - sharpness) << 8);
            let sharpness = sharpness.zip::<2>(sharpness);
            let mut halves = [zero; 2];
            for half in 0..2 {
                let (weight, rest) = (weights[half].bytes(), Bytes::splat(lanes, WHOLE as u8) - weights[half].bytes());
                let sum =
                    rows[half].weigh(weight) + fields[half].weigh(rest) + curves[half].weigh(sharpness[half].bytes());
                halves[half] = sum.scale(Words::splat(lanes, 512));
            }
            row[i] = halves[0].pack(halves[1]).array();
        }
    });
}

/// The same blend for a whole row of deep samples. They may overshoot their range.
pub(super) fn deep_row<L: Lanes>(
    lanes: L,
    gap: Gap<'_, i16>,
    reach: isize,
    margin: Option<i16>,
    motion: &Motion,
    row: &mut [[i16; 16]],
) {
    outlined!(lanes, |row| {
        let (neighbours, margin) = (Neighbours::new(gap, reach, row.len()), margin.map(|margin| [CODE * margin; 16]));
        for (i, samples) in row.iter_mut().enumerate() {
            let [earlier, later]: [Words<L>; 2] = neighbours.in_fields(lanes, 0, i);
            // Four times the result.
            let mut sum = (earlier + later) << 1;
            let weight = for_each_column(lanes, &motion.weights[i / 2], i % 2) << 9;
            if !weight.is_zero() {
                let [above, below]: [Words<L>; 2] = neighbours.along_edges(lanes, i, margin.as_ref());
                let [near, far]: [Words<L>; 2] = neighbours.curvature(lanes, i);
                let sharpness = weight.scale(Words::splat(lanes, SHARPNESS));
                sum =
                    sum + ((above + below - earlier - later) << 2).scale(weight) + ((near - far) << 2).scale(sharpness);
            }
            *samples = sum.scale(Words::splat(lanes, 8192)).array();
        }
    });
}
