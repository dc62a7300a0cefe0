//! Finds JPEG pictures that are lost whole. The client does not tell of them, so only their stamps show it.

/// So many steps between the first pictures are judged together, since any of them may be the one with the gap.
const FIRST_STEPS: usize = 5;

#[derive(Default)]
pub(super) struct Gaps {
    latest: Option<f64>,
    first_steps: Vec<f64>,
    /// A running mean of the steps, which follows a change of rate.
    period: Option<f64>,
}

impl Gaps {
    /// Takes the next picture's stamp, and says whether a picture seems to be missing before it that has not been told.
    pub fn finds_loss(&mut self, stamp: f64) -> bool {
        let step = self.latest.replace(stamp).map(|latest| stamp - latest);
        let Some(mut step) = step.filter(|&step| step > 0.0) else { return false };
        if self.period.is_none() {
            self.first_steps.push(step);
            if self.first_steps.len() == FIRST_STEPS {
                // The shortest may be jitter.
                self.first_steps.sort_by(f64::total_cmp);
                (self.period, step) = (Some(self.first_steps[1]), self.first_steps[FIRST_STEPS - 1]);
            }
        }
        let Some(period) = self.period else { return false };
        // One long gap must not hide the short ones after it.
        self.period = Some(period + (step.min(3.0 * period) - period) / 8.0);
        step > 1.5 * period
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn losses(stamps: impl IntoIterator<Item = u32>) -> usize {
        let mut gaps = Gaps::default();
        stamps.into_iter().filter(|&stamp| gaps.finds_loss(stamp.into())).count()
    }

    #[test]
    fn a_lost_picture_is_told_once_even_among_the_first() {
        for lost in 1..20 {
            assert_eq!(losses((0..30).filter(|&number| number != lost)), 1, "picture {lost}");
        }
        assert_eq!(losses([0, 2, 4, 7, 8, 9, 10, 11]), 1);
    }

    #[test]
    fn a_short_first_step_is_no_loss() {
        assert_eq!(losses([0, 1, 41, 80, 122, 160, 200, 240]), 0);
    }
}
