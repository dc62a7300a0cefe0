//! Where a prediction's gradients say that a better one lies: one step of Lucas and Kanade's optical flow.
//!
//! Within about a sample, moving a prediction changes it by the move times its gradient. Its squared error is then a
//! parabola, whose low point and depth follow from five sums, for a fifth of the work of a search.

use crate::encode::kernels::Gradients;
use crate::encode::macroblock::Vector;

/// Added to the squares of the gradients, so that noise does not steer a flat block.
const DAMPING: f32 = 100.0;

/// The parabola holds for steps of less than this many quarter samples.
const REACH: f32 = 3.5;

/// 2x2 blocks show only the coarse part of an error, so a step removes about this many times what they promise.
const HIDDEN_GAIN: f32 = 1.4;

/// The best step from a prediction.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub step: Vector,
    /// The squared error that it should remove.
    pub gain: f32,
}

impl Flow {
    /// `None` if the step is beyond [`REACH`].
    #[inline(always)]
    pub fn of(Gradients { squares, residuals, cross }: Gradients) -> Option<Self> {
        let ([xx, yy], [xr, yr], xy) = (squares.map(|sum| sum as f32), residuals.map(|sum| sum as f32), cross as f32);
        let (across, down) = (xx + DAMPING, yy + DAMPING);
        let scale = 4.0 / (across * down - xy * xy).max(1.0);
        let exact = [(down * xr - xy * yr) * scale, (across * yr - xy * xr) * scale];
        if exact[0].abs().max(exact[1].abs()) >= REACH {
            return None;
        }
        // Adding this rounds to a whole number, and leaves it in the low bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        let raised = exact.map(|length| length + ROUNDER);
        let [x, y] = raised.map(|length| length - ROUNDER);
        let gain = (x * (8.0 * xr - x * xx - 2.0 * y * xy) + y * (8.0 * yr - y * yy)) * (HIDDEN_GAIN / 64.0);
        Some(Self { step: raised.map(|length| length.to_bits() as i16).into(), gain })
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use mpp_simd::Scalar;

    use super::*;
    use crate::encode::kernels::Kernels;
    use crate::encode::macroblock::Luma;

    fn waves([right, down]: [i16; 2]) -> Luma {
        let at = |place: usize, quarters: i16| (place as f32 + f32::from(quarters) / 4.0) / 2.0;
        from_fn(|y| {
            from_fn(|x| (128.5 + 50.0 * at(x, right).sin() + 40.0 * (at(y, down) + at(x, right) / 3.0).cos()) as u8)
        })
    }

    fn flow(moved: [i16; 2]) -> Option<Flow> {
        Flow::of(Scalar.gradients(&waves(moved), &waves([0, 0])))
    }

    #[test]
    fn a_small_move_is_found_to_the_quarter_and_a_large_one_is_declined() {
        for moved in (-3..=3).flat_map(|x| (-3..=3).map(move |y| [x, y])) {
            let found = flow(moved).unwrap();
            assert_eq!((found.step, found.gain > 0.0), (moved.into(), moved != [0, 0]));
        }
        assert!(flow([6, 0]).is_none() && flow([1, -5]).is_none());
    }
}
