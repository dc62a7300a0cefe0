//! Rate control inside a picture.

use super::Budget;
use super::math::exp2;

/// What one row of macroblocks cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RowSize {
    /// Its coded bits, to within a few bytes.
    pub bits: u32,
    /// The QP that the job gave it.
    pub qp: u8,
}

/// Moves the QP of later rows when the earlier ones show that the picture will leave its range of sizes.
#[derive(Clone, Debug, PartialEq)]
pub struct RowControl {
    /// Row `n` depends on rows `0..=n - lag`, so this many rows can be worked on at once.
    pub lag: usize,
    /// The picture may be so much larger than expected, and than its share of the rate, that steering can start late,
    /// which allows a long `lag`. In a buffer of two frames, that would cost from 0.4 to 1.4 dB over a few cuts.
    pub is_roomy: bool,
    /// It is roomy, and will be coded again if even that is too little, so a back end may leave its rows unsteered.
    pub is_optional: bool,
    /// The bits that each row is expected to take at the picture's QP. All are above zero.
    pub expected: Vec<f64>,
    /// The QP falls if the picture would be smaller than this.
    pub min_bits: f64,
    /// The QP rises if the picture would be larger than this.
    pub max_bits: f64,
    /// The lowest QP of a row.
    pub min_qp: u8,
    /// The highest QP of a row.
    pub max_qp: u8,
}

/// How many times larger a picture is at QP `to` than at QP `from`: it doubles in six steps.
fn size_ratio(from: u8, to: u8) -> f64 {
    exp2((f64::from(from) - f64::from(to)) / 6.0)
}

impl RowControl {
    pub(crate) fn qp(&self, picture_qp: u8, row: usize, known: &[RowSize]) -> u8 {
        let Some(last) = known.last() else { return picture_qp };
        let expected = |rows: &[f64]| rows.iter().sum::<f64>();
        let spent: f64 = known.iter().map(|size| f64::from(size.bits)).sum();
        let unsteered: f64 = known.iter().map(|size| f64::from(size.bits) * size_ratio(size.qp, picture_qp)).sum();
        // A few rows say little about the rest, so the expectation counts as evidence too.
        let prior = expected(&self.expected) / 16.0;
        let surprise = (unsteered + prior) / (expected(&self.expected[..known.len()]) + prior);
        let under_way = surprise * expected(&self.expected[known.len()..row]) * size_ratio(picture_qp, last.qp);
        let rest = surprise * expected(&self.expected[row..]);
        let size = |qp| spent + under_way + rest * size_ratio(picture_qp, qp);
        let mut qp = picture_qp;
        while qp > self.min_qp && size(qp - 1) < self.min_bits {
            qp -= 1;
        }
        while qp < self.max_qp && size(qp) > self.max_bits {
            qp += 1;
        }
        qp
    }
}

/// How the bits of the latest intra and P pictures were spread over their rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowShapes([Vec<f64>; 2]);

impl RowShapes {
    pub fn observe(&mut self, intra: bool, rows: &[RowSize]) {
        let shape = &mut self.0[usize::from(intra)];
        shape.clear();
        shape.extend(rows.iter().map(|row| f64::from(row.bits + 1) * size_ratio(row.qp, 26)));
    }

    /// The control that keeps a picture in its budget, of which headers have `spent` some bits.
    pub fn control(&self, intra: bool, rows: usize, budget: &Budget, spent: f64) -> Option<RowControl> {
        let sizes = budget.size_range.as_ref().filter(|_| budget.qp_range.len() > 1)?;
        let shape = &self.0[usize::from(intra)];
        let (total, even) = (shape.iter().sum::<f64>(), 1.0 / rows as f64);
        // What moves in a P picture is less sure to stay where it was.
        let trust = if intra { 0.9 } else { 0.6 };
        let share =
            |row: usize| if shape.len() == rows { trust * shape[row] / total + (1.0 - trust) * even } else { even };
        let is_roomy = sizes.end() - spent > 6.0 * budget.expected_bits.max(budget.usual_bits);
        Some(RowControl {
            lag: if is_roomy { (rows.saturating_sub(12) * 2 / 5).clamp(3, 48) } else { (rows / 8).clamp(3, 8) },
            is_roomy,
            is_optional: is_roomy && budget.has_another_try,
            expected: (0..rows).map(|row| share(row) * budget.expected_bits.max(1.0)).collect(),
            min_bits: sizes.start() - spent,
            max_bits: sizes.end() - spent,
            min_qp: (*budget.qp_range.start()).max(budget.qp.saturating_sub(3)),
            max_qp: *budget.qp_range.end(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_rows_run_at_once_only_where_the_buffer_has_room_for_a_surprise() {
        let lag = |rows, most_bits| {
            let budget = Budget {
                qp: 26,
                qp_range: 10..=51,
                expected_bits: 1e4,
                usual_bits: 1e5,
                size_range: Some(0.0..=most_bits),
                has_another_try: true,
            };
            RowShapes::default().control(false, rows, &budget, 0.0).unwrap().lag
        };
        assert_eq!([9, 68, 135].map(|rows| lag(rows, 2e5)), [3, 8, 8]);
        assert_eq!([9, 68, 135].map(|rows| lag(rows, 2e6)), [3, 22, 48]);
    }
}
