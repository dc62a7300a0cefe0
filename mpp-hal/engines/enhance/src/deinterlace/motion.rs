//! Decides, for each two columns of a missing row, how much of it comes from the rows above and below.

use mpp_codec::enhance::state::Dndi;
use mpp_codec::enhance::{CURRENT, PREVIOUS};
use mpp_osal::MemoryError;
use mpp_osal::scratch::zeroed;
use mpp_simd::lanes::{Bytes, Lanes, WIDTH, Words};
use mpp_simd::outlined;

use super::Gap;
use crate::window::Line;

/// The measure where nothing moves. Where there is motion and no detail, it is 128 more.
const STILL: i16 = 64;
/// The weight that leaves nothing to the fields before and after.
pub(super) const WHOLE: i16 = 32;

/// The old and the new measures of two rows, of which the lower has the high bytes.
pub(super) struct Memory<'a> {
    pub old: &'a [[i16; 16]],
    pub new: &'a mut [[i16; 16]],
    pub is_lower: bool,
}

impl Memory<'_> {
    /// For a row that is not measured.
    pub fn clear(self) {
        if !self.is_lower {
            self.new.fill([0; 16]);
        }
    }
}

pub(super) struct Motion {
    width: usize,
    motion: Line,
    detail: Line,
    /// From 0 to [`WHOLE`].
    pub weights: Vec<[i16; 16]>,
    /// Starts with the numbers of the vectors that have any weight, of which there are `moving_count`.
    moving: Vec<u16>,
    moving_count: usize,
}

impl Motion {
    pub fn new(width: usize) -> Result<Self, MemoryError> {
        let n = width.div_ceil(WIDTH);
        let (motion, detail) = (Line::new(n)?, Line::new(n)?);
        Ok(Self { width, motion, detail, weights: zeroed(n)?, moving: zeroed(n)?, moving_count: 0 })
    }

    /// The vectors that have any weight.
    pub fn moving(&self) -> &[u16] {
        &self.moving[..self.moving_count]
    }

    /// Measures motion and detail, and leaves the mean of the fields before and after in `means`.
    pub fn examine<L: Lanes>(&mut self, lanes: L, dndi: &Dndi, gap: Gap<'_, u8>, means: &mut [[u8; WIDTH]]) {
        let this = self;
        outlined!(lanes, |this, means| {
            let n = this.weights.len();
            let (own, other) = (gap.rows(gap.picture, [-1, 1], n), gap.rows(1 - gap.picture, [-1, 1], n));
            let (before, after) = (gap.rows(PREVIOUS, [-2, 0, 2], n), gap.rows(CURRENT, [-2, 0, 2], n));
            let (motion, detail, means) = (this.motion.vectors_mut(n), this.detail.vectors_mut(n), &mut means[..n]);
            let twos = Bytes::splat(lanes, 2);
            let edge_weight = Bytes::splat(lanes, (dndi.multiplier_for_vecm / 2) as u8);
            for i in 0..n {
                let (above, below) = (Bytes::load(lanes, &own[0][i]), Bytes::load(lanes, &own[1][i]));
                let (earlier, later) = (Bytes::load(lanes, &before[1][i]), Bytes::load(lanes, &after[1][i]));
                let (spatial, temporal) = (above.average(below), earlier.average(later));
                let upper = Bytes::load(lanes, &before[0][i]).average(Bytes::load(lanes, &after[0][i]));
                let beside = upper.average(Bytes::load(lanes, &before[2][i]).average(Bytes::load(lanes, &after[2][i])));
                let changes = above
                    .distance(Bytes::load(lanes, &other[0][i]))
                    .plus(below.distance(Bytes::load(lanes, &other[1][i])));
                // Rows that do not fit between their neighbours are detail, not combing, where nothing has changed.
                let (change, any) = (earlier.distance(later), earlier.distance(later).plus(changes));
                let misfit = change.plus(temporal.distance(spatial).min(any.plus(any)));
                motion[i] = (misfit.weigh(twos) + changes.pair_sums()).array();
                let curved = temporal.distance(beside).weigh(Bytes::splat(lanes, 32));
                detail[i] =
                    (above.distance(below).weigh(edge_weight) + curved).scale(Words::splat(lanes, 2700)).array();
                means[i] = temporal.array();
            }
            this.motion.extend(this.width.div_ceil(2));
            this.detail.extend(this.width.div_ceil(2));
        });
    }

    /// Turns what [`Self::examine`] found into weights.
    pub fn weigh<L: Lanes>(&mut self, lanes: L, dndi: &Dndi, first_frame: bool, memory: Option<Memory<'_>>) {
        let this = self;
        outlined!(lanes, |this| {
            let n = this.weights.len();
            let (motion, detail) = (&this.motion, &this.detail);
            let motion = [motion.shifted(-1, n), motion.shifted(0, n), motion.shifted(1, n)];
            let detail = [detail.shifted(-1, n), detail.shifted(0, n), detail.shifted(1, n)];
            let (weights, moving, mut count) = (&mut this.weights[..n], &mut this.moving[..n], 0);
            let (zero, whole) = (Words::splat(lanes, 0), Words::splat(lanes, WHOLE));
            let lasting = if dndi.stmm_blend_select { dndi.stmm_blend_large } else { dndi.stmm_blend_small };
            let lasting = Words::splat(lanes, 128 * lasting as i16);
            let lowest = Words::splat(lanes, if first_frame { -256 } else { dndi.minimum_stmm as i16 });
            let per_span = Words::splat(lanes, (32767 >> dndi.stmm_output_shift) as i16);
            let floor = Words::splat(lanes, dndi.stmm_c2 as i16 + 1);
            let lower = u8::from(memory.as_ref().is_some_and(|memory| memory.is_lower));
            let (own_byte, upper_byte) = (Bytes::pairs(lanes, 1 - lower, lower), Bytes::pairs(lanes, 255 * lower, 0));
            let place = Words::splat(lanes, i16::from(!first_frame) << (8 * lower));
            let mut memory = memory.map(|Memory { old, new, .. }| (&old[..n], &mut new[..n]));
            for i in 0..n {
                let (mut moved, mut total) = (zero, floor);
                for side in 0..3 {
                    (moved, total) =
                        (moved + Words::load(lanes, &motion[side][i]), total + Words::load(lanes, &detail[side][i]));
                }
                let (parts, totals) = (moved.zip::<2>(zero), (total + moved).zip::<2>(zero));
                let scale = Words::splat(lanes, 128);
                let share =
                    parts[0].weigh(scale).over(totals[0].longs()).pack(parts[1].weigh(scale).over(totals[1].longs()));
                weights[i] = share.array();
            }
            for i in 0..n {
                let mut measure = Words::load(lanes, &weights[i]) + Words::splat(lanes, STILL);
                if let Some((old, new)) = &mut memory {
                    // Motion that has stopped fades out, since the fields on one side may still show it.
                    let old = Words::load(lanes, &old[i]).bytes().weigh(own_byte);
                    measure = measure + (old - measure).max(zero).scale(lasting);
                    new[i] = ((Words::load(lanes, &new[i]).bytes() & upper_byte).words() + measure * place).array();
                }
                let weight = ((measure - lowest).max(zero) << 5).scale(per_span).min(whole);
                (weights[i], moving[count]) = (weight.array(), i as u16);
                count += usize::from(!weight.bytes().is_zero());
            }
            this.moving_count = count;
        });
    }
}
