//! Automatic contrast: a luma curve from the histogram.

use std::array::from_fn;

use super::math::fixed;
use super::state::Ace;

const PIECES: usize = 11;
/// How far the curve goes towards equalising the histogram.
const STRENGTH: f64 = 0.4;
/// The steepest piece before the curve is fitted to the range. More would show noise and banding.
const STEEPEST: f64 = 1.7;
/// The share of the way to a new frame's curve that is taken at once.
const PACE: f64 = 1.0 / 12.0;
/// A bias follows only a change of this much, so that it does not flicker between two codes.
const SLACK: f64 = 0.75;

pub(super) struct Contrast {
    points: [i32; PIECES + 1],
    /// Where the points lead, once a histogram has been seen.
    exact: Option<[f64; PIECES + 1]>,
    biases: [i32; PIECES + 1],
}

impl Contrast {
    pub fn new(full_range: bool) -> Self {
        let points = if full_range { from_fn(|at| (at * 255 / PIECES) as i32) } else { Ace::default().points };
        Self { points, exact: None, biases: points }
    }

    pub fn program(&self, ace: &mut Ace) {
        let rise = |values: &[i32], at: usize| f64::from(values[at + 1] - values[at]);
        (ace.points, ace.biases) = (self.points, from_fn(|at| self.biases[at + 1]));
        ace.slopes = from_fn(|at| fixed(rise(&self.biases, at) / rise(&self.points, at), 10).clamp(0, 2047));
    }

    /// Says whether this was the first histogram, so that the picture should be made again.
    pub fn learn(&mut self, histogram: &[u32; 256]) -> bool {
        let (first, wanted) = (self.exact.is_none(), self.curve(histogram));
        let exact = self.exact.get_or_insert(wanted);
        for ((exact, wanted), bias) in exact.iter_mut().zip(wanted).zip(&mut self.biases) {
            *exact += (wanted - *exact) * PACE;
            if (*exact - f64::from(*bias)).abs() > SLACK {
                *bias = exact.round() as i32;
            }
        }
        first
    }

    fn curve(&self, histogram: &[u32; 256]) -> [f64; PIECES + 1] {
        let points = self.points.map(f64::from);
        let counts: [f64; PIECES] = from_fn(|at| {
            histogram[self.points[at] as usize..self.points[at + 1] as usize].iter().copied().map(f64::from).sum()
        });
        let (total, span) = (counts.iter().sum::<f64>().max(1.0), points[PIECES] - points[0]);
        let rises: [f64; PIECES] = from_fn(|at| {
            let run = points[at + 1] - points[at];
            ((1.0 - STRENGTH) * run + STRENGTH * span * counts[at] / total).min(STEEPEST * run)
        });
        // What the limit took from crowded pieces goes to all alike, so no piece gets steeper than a field can say.
        let spare = (span - rises.iter().sum::<f64>()) / PIECES as f64;
        let mut level = points[0];
        from_fn(|at| {
            level += at.checked_sub(1).map_or(0.0, |piece| rises[piece] + spare);
            level
        })
    }
}
