//! The stages of the encoder's wavefront: each row of coding tree units is analysed, filtered and written.
//!
//! Writing comes last, since a unit's sample adaptive offsets precede it in the stream but need its deblocked samples.

use mpp_buffer::MemoryError;
use mpp_codec::encode::{EncodeResult, RowSize, Slicing};
use mpp_osal::sync::Mutex;
use mpp_video::Sample;
use mpp_video::wavefront::{Shape, Stages};

use super::analysis::Picture;
use super::finisher::Finisher;
use super::row::{Handover, Row};
use super::writer::Writer;
use crate::geometry::BAND;

const ANALYSE: usize = 0;
const FILTER: usize = 1;
const WRITE: usize = 2;

/// The job counts rows of macroblocks.
const ROWS_IN_BAND: usize = BAND / 16;

/// One picture's work.
pub struct RowStages<'a, 'b, T> {
    pub picture: &'a Picture<'a, T>,
    /// Row `n` uses entry `n` modulo their number.
    pub rows: &'a [Mutex<Row<T>>],
    pub handover: &'a Handover<T>,
    /// `None` if nothing needs the filtered picture.
    pub finisher: Option<Mutex<Finisher<'a, T>>>,
    pub writer: Mutex<Writer<'b>>,
    /// Of the rows that have been written.
    pub result: Mutex<&'a mut EncodeResult>,
}

impl<T: Sample> Stages<3> for RowStages<'_, '_, T> {
    type Error = MemoryError;

    fn may_begin(&self, row: usize, finished: [usize; 3]) -> bool {
        let needed = self.picture.job.rows_needed(ROWS_IN_BAND * row).div_ceil(ROWS_IN_BAND);
        finished[WRITE] >= if self.is_serial() { row } else { needed }
    }

    fn run(&self, stage: usize, number: usize) -> Result<(), MemoryError> {
        let row = &mut *self.rows[number % self.rows.len()].lock();
        match stage {
            ANALYSE => self.analyse(number, row).inspect_err(|_| self.release()),
            FILTER => self.finisher.as_ref().map_or(Ok(()), |finisher| finisher.lock().add_row(number, row)),
            _ => self.write(number, row),
        }
    }

    fn release(&self) {
        self.handover.release();
    }
}

impl<T: Sample> RowStages<'_, '_, T> {
    /// Where a slice by bytes ends depends on all that was written before, so no two rows are analysed at once.
    fn is_serial(&self) -> bool {
        matches!(self.picture.job.slicing, Slicing::Bytes(_))
    }

    pub fn shape(&self) -> Shape {
        let abreast = if self.is_serial() { 1 } else { self.handover.most_abreast() };
        Shape { rows: self.picture.geometry.bands(), under_way: self.rows.len(), abreast }
    }

    fn analyse(&self, number: usize, row: &mut Row<T>) -> Result<(), MemoryError> {
        row.decisions.qp = self.picture.job.row_qp(ROWS_IN_BAND * number, &self.result.lock().rows);
        let mut writer = self.is_serial().then(|| self.writer.lock());
        row.analyse(self.picture, (self.handover, number), writer.as_deref_mut())
    }

    fn write(&self, number: usize, Row { decisions, report, .. }: &Row<T>) -> Result<(), MemoryError> {
        let bits = self.writer.lock().add_row(number, decisions)?;
        let (result, rows) = (&mut **self.result.lock(), self.picture.geometry.band_height(number).div_ceil(16));
        result.rows.extend(std::iter::repeat_n(RowSize { bits: bits / rows as u32, qp: decisions.qp }, rows));
        result.motion.extend_from_slice(&report.motion);
        result.qp_sum += report.qp_sum;
        result.blocks.intra += report.blocks.intra;
        result.blocks.inter += report.blocks.inter;
        result.blocks.skipped += report.blocks.skipped;
        Ok(())
    }
}
