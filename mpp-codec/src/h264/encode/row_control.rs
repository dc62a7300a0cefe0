//! Rate control inside a picture.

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

/// How many times larger a picture is for each step down in QP: it doubles in six.
const GROWTH: f64 = 1.122_462_048_309_373;

/// How many times larger a picture is at QP `to` than at QP `from`.
fn size_ratio(from: u8, to: u8) -> f64 {
    let growth = (0..from.abs_diff(to)).fold(1.0, |ratio, _| ratio * GROWTH);
    if to < from { growth } else { 1.0 / growth }
}

impl RowControl {
    pub(super) fn qp(&self, picture_qp: u8, row: usize, known: &[RowSize]) -> u8 {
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
