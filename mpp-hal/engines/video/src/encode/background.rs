//! How long each macroblock will last, judged from past pictures alone.

use std::hint::select_unpredictable;

use mpp_codec::encode::{PictureKind, VideoJob};
use mpp_osal::MemoryError;
use mpp_osal::scratch::resize;

use super::log2;

/// Each row of the background is refined once in this many pictures.
const PERIOD: usize = 8;
/// The steps by which its QP then falls for each doubling of the pictures that it is expected to last.
const REFINEMENT: f32 = 2.0;
/// The same in an intra picture.
const KEY_REFINEMENT: f32 = 1.5;

/// What became of the samples that the reference had in a macroblock's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// They stayed in place, with no residual of luma.
    Kept,
    /// They stayed in place, with one.
    Mended,
    /// They moved, or the macroblock is intra.
    Replaced,
}

/// Without a look-ahead, what has stood still for long is expected to stay as long again. A lower QP in every picture
/// would spend its bits on noise, so rows take turns, and are skipped in between.
#[derive(Debug, Default)]
pub struct Background {
    /// For each macroblock, about how many pictures it has lasted.
    ages: Vec<u8>,
    offsets: Vec<i16>,
    /// The P pictures since the last intra picture.
    turn: usize,
}

impl Background {
    /// What each macroblock adds to its QP, in sixteenths.
    pub fn qp_offsets(&mut self, job: &VideoJob) -> Result<&[i16], MemoryError> {
        let (columns, count) = (job.columns(), job.columns() * job.rows());
        if self.ages.len() != count {
            self.ages.clear();
            resize(&mut self.ages, count, 0)?;
        }
        self.offsets.clear();
        resize(&mut self.offsets, count, 0)?;
        let is_key = job.kind == PictureKind::Intra;
        let dependants = job.dependants as f32;
        let offset = |age: u8, strength: f32| (-16.0 * strength * log2(1.0 + f32::from(age).min(dependants))) as i16;
        if is_key {
            self.offsets.iter_mut().zip(&self.ages).for_each(|(to, &age)| *to = offset(age, KEY_REFINEMENT));
            let mean = self.offsets.iter().map(|&offset| i64::from(offset)).sum::<i64>() / count as i64;
            self.offsets.iter_mut().for_each(|offset| *offset -= mean as i16);
        } else if job.is_reference {
            let rows = self.offsets.chunks_mut(columns).zip(self.ages.chunks(columns));
            for (_, (offsets, ages)) in rows.enumerate().filter(|(row, _)| (row * 3 + self.turn).is_multiple_of(PERIOD))
            {
                offsets.iter_mut().zip(ages).for_each(|(to, &age)| *to = offset(age, REFINEMENT));
            }
        }
        Ok(&self.offsets)
    }

    /// Learns from the picture that was coded with the latest offsets, given the fate of each macroblock.
    pub fn learn(&mut self, job: &VideoJob, fates: impl Iterator<Item = Fate>) {
        match job.kind {
            PictureKind::Intra => self.turn = 0,
            PictureKind::Predicted if job.is_reference => {
                self.turn += 1;
                for ((age, fate), &offset) in self.ages.iter_mut().zip(fates).zip(&self.offsets) {
                    // A refined macroblock changes because of its QP.
                    let has_lasted = (fate == Fate::Kept) | ((offset < -32) & (*age > 1));
                    let fallen = select_unpredictable(fate == Fate::Mended, *age / 2, *age / 8);
                    *age = select_unpredictable(has_lasted, age.saturating_add(1), fallen);
                }
            }
            _ => {}
        }
    }
}
