//! The de-interlacer: each missing row is a blend of the fields before and after, and of the rows above and below.
//!
//! The blend follows the spatial-temporal motion measure (STMM), the share of motion in motion and vertical detail
//! together. Detail is what makes spatial interpolation wrong, as motion makes temporal interpolation wrong.

use mpp_codec::enhance::state::Dndi;
use mpp_codec::enhance::{CURRENT, PREVIOUS};
use mpp_osal::MemoryError;
use mpp_osal::scratch::zeroed;
use mpp_simd::lanes::{Bytes, Lanes, WIDTH, Words};
use mpp_simd::outlined;

use crate::history::Grid;
use crate::track::{Input, Output};
use crate::window::{Line, Window};

/// The measure where nothing moves. Where there is motion and no detail, it is 128 more.
const STILL: i16 = 64;

/// One thread's work on one component.
pub(crate) struct Deinterlacer<'a> {
    dndi: &'a Dndi,
    first_frame: bool,
    /// The [`PREVIOUS`] and the [`CURRENT`] frame.
    frames: [Window<'a>; 2],
    /// Only luma has one.
    history: Option<&'a Grid>,
    motion: Line,
    detail: Line,
    /// The measures of a row: first the old, then the new.
    measures: Vec<[i16; 16]>,
    /// What the two passes over a row share: see [`Self::examine`].
    parts: Vec<[[u8; WIDTH]; 2]>,
    row: Vec<[u8; WIDTH]>,
}

/// The rows above and below a missing one, from two columns to the left to two to the right.
type Around<'a> = [[&'a [[u8; WIDTH]]; 5]; 2];

/// The pair of samples to interpolate between: those above and below, or nearer to those along an edge that leans.
#[inline(always)]
fn along_edges<L: Lanes>(lanes: L, around: &Around<'_>, i: usize, margin: Bytes<L>) -> [Bytes<L>; 2] {
    macro_rules! at {
        ($row:literal, $column:expr) => {
            Bytes::load(lanes, &around[$row][$column][i])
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
    let upright = cost!(1, 1).minus(margin);
    if upright.is_zero() {
        return [above, below];
    }
    let (falling, rising) = (cost!(0, 2), cost!(2, 0));
    let (falls, best) = (falling.at_most(rising), falling.min(rising));
    let leaning = falls.select(at!(0, 1).average(at!(1, 3)), at!(0, 3).average(at!(1, 1)));
    let leaning = leaning.max(above.min(below)).min(above.max(below));
    let (twice, upright) = (best.plus(best), upright);
    let (unclear, doubtful) = (upright.at_most(twice), upright.at_most(twice.plus(twice)));
    [
        unclear.select(above, doubtful.select(above.average(leaning), leaning)),
        unclear.select(below, doubtful.select(below.average(leaning), leaning)),
    ]
}

impl<'a> Deinterlacer<'a> {
    pub fn new(
        dndi: &'a Dndi,
        first_frame: bool,
        frames: [Input<'a>; 2],
        history: Option<&'a Grid>,
    ) -> Result<Self, MemoryError> {
        let frames = [Window::new(frames[0])?, Window::new(frames[1])?];
        let n = frames[CURRENT].vectors;
        let (motion, detail) = (Line::new(n)?, Line::new(n)?);
        let (measures, parts, row) = (zeroed(n)?, zeroed(n)?, zeroed(n)?);
        Ok(Self { dndi, first_frame, frames, history, motion, detail, measures, parts, row })
    }

    /// Makes `rows` of both pictures, and their part of the new history. They start even, and below the last ones.
    #[inline(always)]
    pub fn band<L: Lanes>(
        &mut self,
        lanes: L,
        rows: std::ops::Range<usize>,
        mut outputs: [Option<Output<'_>>; 2],
        history: &mut [[i16; 16]],
    ) {
        let n = self.row.len();
        for y in rows.clone() {
            self.frames.iter_mut().for_each(|window| window.hold(y as isize - 3, y + 3));
            // The picture whose own field has this row, and the one that lacks it.
            let in_first_field = (y % 2 == 0) == self.dndi.dndi_top_first;
            let (has, lacks) = if in_first_field { (CURRENT, PREVIOUS) } else { (PREVIOUS, CURRENT) };
            if let Some(output) = &mut outputs[has] {
                output.write(y, self.frames[has].row(y as isize).samples());
            }
            let interpolated = outputs[lacks].as_mut().is_some_and(|output| self.fill(lanes, output, lacks, y));
            if self.history.is_some() {
                let (remembered, words) = (interpolated && !self.first_frame, &mut history[(y - rows.start) / 2 * n..]);
                for (words, measures) in words.iter_mut().zip(&self.measures) {
                    let measures = Words::load(lanes, if remembered { measures } else { &[0; 16] });
                    *words = if y % 2 == 0 { measures } else { Words::load(lanes, words) + (measures << 8) }.array();
                }
            }
        }
    }

    /// Makes a missing row of `picture`, and says whether it was interpolated.
    #[inline(always)]
    fn fill<L: Lanes>(&mut self, lanes: L, output: &mut Output<'_>, picture: usize, y: usize) -> bool {
        let cadence = if picture == CURRENT { self.dndi.cadence_current } else { self.dndi.cadence_previous };
        if cadence != Dndi::INTERPOLATE {
            let frame = if cadence == Dndi::WEAVE_EARLIER { PREVIOUS } else { CURRENT };
            output.write(y, self.frames[frame].row(y as isize).samples());
            return false;
        }
        if let Some(history) = self.history {
            let own_byte = Bytes::pairs(lanes, 1 - (y % 2) as u8, (y % 2) as u8);
            for (measures, words) in self.measures.iter_mut().zip(history.row(y / 2)) {
                *measures = Words::load(lanes, words).bytes().weigh(own_byte).array();
            }
        }
        let (this, row) = (&mut *self, y as isize);
        outlined!(lanes, |this, picture, row| this.examine(lanes, picture, row));
        let this = &mut *self;
        outlined!(lanes, |this, picture, row| this.interpolate(lanes, picture, row));
        output.write(y, self.row.as_flattened());
        true
    }

    /// Measures motion and detail for each two columns. It also leaves what sharpens the spatial interpolation, as the
    /// difference of two parts: the curvature of the field's own rows, and a little of that of the fields beside it.
    #[inline(always)]
    fn examine<L: Lanes>(&mut self, lanes: L, picture: usize, y: isize) {
        let n = self.row.len();
        let row = |frame: usize, down: isize| self.frames[frame].row(y + down).shifted(0, n);
        let (own, other) = ([-3, -1, 1, 3].map(|down| row(picture, down)), [-1, 1].map(|down| row(1 - picture, down)));
        let (before, after) = ([-2, 0, 2].map(|down| row(PREVIOUS, down)), [-2, 0, 2].map(|down| row(CURRENT, down)));
        let (motion, detail, parts) = (self.motion.vectors_mut(n), self.detail.vectors_mut(n), &mut self.parts[..n]);
        let twos = Bytes::splat(lanes, 2);
        let edge_weight = Bytes::splat(lanes, (self.dndi.multiplier_for_vecm / 2) as u8);
        // A first frame's other field may have moved anywhere.
        let trusted = Bytes::splat(lanes, if self.first_frame { 0 } else { 255 });
        for i in 0..n {
            let (above, below) = (Bytes::load(lanes, &own[1][i]), Bytes::load(lanes, &own[2][i]));
            let (earlier, later) = (Bytes::load(lanes, &before[1][i]), Bytes::load(lanes, &after[1][i]));
            let (spatial, temporal) = (above.average(below), earlier.average(later));
            let far = Bytes::load(lanes, &own[0][i]).average(Bytes::load(lanes, &own[3][i]));
            let upper = Bytes::load(lanes, &before[0][i]).average(Bytes::load(lanes, &after[0][i]));
            let beside = upper.average(Bytes::load(lanes, &before[2][i]).average(Bytes::load(lanes, &after[2][i])));
            let changes =
                above.distance(Bytes::load(lanes, &other[0][i])).plus(below.distance(Bytes::load(lanes, &other[1][i])));
            // Rows that do not fit between their neighbours are detail, not combing, where nothing has changed.
            let (change, any) = (earlier.distance(later), earlier.distance(later).plus(changes));
            let misfit = change.plus(temporal.distance(spatial).min(any.plus(any)));
            motion[i] = (misfit.weigh(twos) + changes.pair_sums()).array();
            let curved = temporal.distance(beside).weigh(Bytes::splat(lanes, 32));
            detail[i] = (above.distance(below).weigh(edge_weight) + curved).scale(Words::splat(lanes, 2700)).array();
            parts[i] = [
                spatial.average(spatial.average(temporal & trusted)).array(),
                far.average(far.average(beside & trusted)).array(),
            ];
        }
        self.motion.extend();
        self.detail.extend();
    }

    #[inline(always)]
    fn interpolate<L: Lanes>(&mut self, lanes: L, picture: usize, y: isize) {
        let (n, dndi) = (self.row.len(), self.dndi);
        let around = [-1, 1].map(|down| {
            let row = self.frames[picture].row(y + down);
            [row.shifted(-2, n), row.shifted(-1, n), row.shifted(0, n), row.shifted(1, n), row.shifted(2, n)]
        });
        let [before, after] = [PREVIOUS, CURRENT].map(|frame| self.frames[frame].row(y).shifted(0, n));
        let [motion, detail] =
            [&self.motion, &self.detail].map(|line| [line.shifted(-1, n), line.shifted(0, n), line.shifted(1, n)]);
        let (measures, parts, row) = (&mut self.measures[..n], &self.parts[..n], &mut self.row[..n]);
        let (zero, whole) = (Words::splat(lanes, 0), Words::splat(lanes, 32));
        let memory = if dndi.stmm_blend_select { dndi.stmm_blend_large } else { dndi.stmm_blend_small };
        let memory = Words::splat(lanes, if self.history.is_some() { 128 * memory as i16 } else { 0 });
        let lowest = Words::splat(lanes, if self.first_frame { -256 } else { dndi.minimum_stmm as i16 });
        let per_span = Words::splat(lanes, (32767 >> dndi.stmm_output_shift) as i16);
        let (floor, margin) = (Words::splat(lanes, dndi.stmm_c2 as i16 + 1), Bytes::splat(lanes, dndi.sdi_delta as u8));
        for i in 0..n {
            let (mut moved, mut total) = (zero, floor);
            for side in 0..3 {
                (moved, total) =
                    (moved + Words::load(lanes, &motion[side][i]), total + Words::load(lanes, &detail[side][i]));
            }
            let (parts_of, totals) = (moved.zip::<2>(zero), (total + moved).zip::<2>(zero));
            let scale = Words::splat(lanes, 128);
            let share =
                parts_of[0].weigh(scale).over(totals[0].longs()).pack(parts_of[1].weigh(scale).over(totals[1].longs()));
            // Motion that has stopped fades out, since the fields on one side may still show it.
            let now = share + Words::splat(lanes, STILL);
            let measure = now + (Words::load(lanes, &measures[i]) - now).max(zero).scale(memory);
            measures[i] = measure.array();
            let spatial = ((measure - lowest).max(zero) << 5).scale(per_span).min(whole);

            let (earlier, later) = (Bytes::load(lanes, &before[i]), Bytes::load(lanes, &after[i]));
            if spatial.bytes().is_zero() {
                row[i] = earlier.average(later).array();
                continue;
            }
            let [above, below] = along_edges(lanes, &around, i, margin);
            let (fields, rows) = (earlier.zip(later), above.zip(below));
            let curves = Bytes::load(lanes, &parts[i][0]).zip(Bytes::load(lanes, &parts[i][1]));
            let weights = (spatial + (spatial << 8)).zip::<2>(spatial + (spatial << 8));
            let sharpness = spatial.scale(Words::splat(lanes, SHARPNESS));
            let sharpness = sharpness + ((zero - sharpness) << 8);
            let sharpness = sharpness.zip::<2>(sharpness);
            let mut halves = [zero; 2];
            for half in 0..2 {
                let (weight, rest) = (weights[half].bytes(), Bytes::splat(lanes, 32) - weights[half].bytes());
                let sum =
                    rows[half].weigh(weight) + fields[half].weigh(rest) + curves[half].weigh(sharpness[half].bytes());
                halves[half] = sum.scale(Words::splat(lanes, 512));
            }
            row[i] = halves[0].pack(halves[1]).array();
        }
    }
}

/// Twice the weight of the curvature, where 32768 is one.
const SHARPNESS: i16 = 13800;
