//! The stages of the encoder's wavefront, through which each row of coding tree units goes.
//!
//! | Stage | Does | Order |
//! | --- | --- | --- |
//! | Analyse | Chooses the coding units, their predictions and their levels, and reconstructs them | Side by side, each row up to two units behind the one above |
//! | Mark | Finds the edges to deblock, and their QPs | One row after another |
//! | Deblock | Deblocks | One row after another |
//! | Propose | Finds the best sample adaptive offsets of each unit on its own | Side by side |
//! | Choose | Weighs those against the offsets to the left and above | One row after another |
//! | Write | Codes the row with CABAC | One row after another |
//! | Store | Applies the offsets, copies the row to the stored picture and fills its borders | Side by side |
//!
//! Writing comes so late because a unit's offsets precede it in the stream, but need its deblocked samples. No picture
//! is done sooner than its slowest serial stage allows, which is why the filters are cut into so many.

use mpp_buffer::MemoryError;
use mpp_codec::encode::{EncodeResult, RowSize, Slicing};
use mpp_osal::sync::Mutex;
use mpp_video::Sample;
use mpp_video::wavefront::{Shape, Stages};

use super::analysis::{Handover, Picture};
use super::filters::Filters;
use super::row::Row;
use super::writer::Writer;

const ANALYSE: usize = 0;
const MARK: usize = 1;
const DEBLOCK: usize = 2;
const PROPOSE: usize = 3;
const CHOOSE: usize = 4;
const WRITE: usize = 5;
const STORE: usize = 6;
const STAGES: usize = 7;

/// One picture's work.
pub struct RowStages<'a, 'b, T> {
    pub picture: &'a Picture<'a, T>,
    /// Row `n` uses entry `n` modulo their number.
    pub rows: &'a [Mutex<Row<T>>],
    pub handover: &'a Handover<T>,
    /// `None` if nothing needs the filtered picture.
    pub filters: Option<Filters<'a, T>>,
    pub writer: Mutex<Writer<'b>>,
    /// Of the rows that have been written.
    pub result: Mutex<&'a mut EncodeResult>,
}

impl<T: Sample> Stages<STAGES> for RowStages<'_, '_, T> {
    type Error = MemoryError;

    fn may_begin(&self, row: usize, finished: [usize; STAGES]) -> bool {
        let needed = self.picture.job.rows_needed(self.macroblock_rows() * row).div_ceil(self.macroblock_rows());
        finished[WRITE] >= if self.is_serial() { row } else { needed }
    }

    fn is_side_by_side(stage: usize) -> bool {
        matches!(stage, PROPOSE | STORE)
    }

    fn run(&self, stage: usize, number: usize) -> Result<(), MemoryError> {
        let row = &mut *self.rows[number % self.rows.len()].lock();
        match (stage, &self.filters) {
            (ANALYSE, _) => self.analyse(number, row).inspect_err(|_| self.release())?,
            (MARK, Some(filters)) => filters.edges.lock().mark(number, row)?,
            (DEBLOCK, Some(filters)) => filters.deblock(number, row),
            (PROPOSE, Some(filters)) => filters.propose_offsets(number, row),
            (CHOOSE, Some(filters)) => filters.choose_offsets(number, row),
            (WRITE, _) => self.write(number, row)?,
            (STORE, Some(filters)) => filters.store(number, row),
            _ => {}
        }
        Ok(())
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

    /// Those in a row of coding tree units. They are what the job counts.
    fn macroblock_rows(&self) -> usize {
        self.picture.geometry.ctb_size() / 16
    }

    pub fn shape(&self) -> Shape {
        let geometry = &self.picture.geometry;
        let abreast = if self.is_serial() { 1 } else { geometry.ctb_columns };
        Shape { rows: geometry.ctb_rows(), under_way: self.rows.len(), abreast }
    }

    fn analyse(&self, number: usize, row: &mut Row<T>) -> Result<(), MemoryError> {
        row.decisions.qp = self.picture.job.row_qp(self.macroblock_rows() * number, &self.result.lock().rows);
        let mut writer = self.is_serial().then(|| self.writer.lock());
        row.analyse(self.picture, (self.handover, number), writer.as_deref_mut())
    }

    fn write(&self, number: usize, Row { decisions, report, .. }: &Row<T>) -> Result<(), MemoryError> {
        let bits = self.writer.lock().add_row(number, decisions)?;
        let (result, rows) = (&mut **self.result.lock(), self.picture.geometry.ctb_row(number).len().div_ceil(16));
        result.rows.extend(std::iter::repeat_n(RowSize { bits: bits / rows as u32, qp: decisions.qp }, rows));
        result.motion.extend_from_slice(&report.motion);
        result.qp_sum += report.qp_sum;
        result.blocks.intra += report.blocks.intra;
        result.blocks.inter += report.blocks.inter;
        result.blocks.skipped += report.blocks.skipped;
        Ok(())
    }
}
