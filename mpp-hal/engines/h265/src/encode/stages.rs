//! The stages of the encoder's wavefront, through which each row of coding tree units goes.
//!
//! | Stage | Does | Order |
//! | --- | --- | --- |
//! | Prepare | Fetches the source, and finds the QP of each macroblock | Side by side |
//! | Analyse | Chooses the coding units, their predictions and their levels, and reconstructs them | Side by side, in a piece for each zone across, each up to two units behind the one above it in its zone |
//! | Stitch | Puts the units of the zones together, and codes those at the seams anew | One row after another |
//! | Join | Puts the samples of the zones together, and reports on the macroblocks | Side by side |
//! | Mark | Finds the edges to deblock, and their QPs | One row after another |
//! | Deblock | Deblocks | One row after another |
//! | Propose | Finds the best sample adaptive offsets of each unit on its own | Side by side |
//! | Choose | Weighs those against the offsets to the left and above | One row after another |
//! | Write | Codes the row with CABAC | One row after another |
//! | Store | Applies the offsets, copies the row to the stored picture and fills its borders | Side by side |
//!
//! Writing comes so late because a unit's offsets precede it in the stream, but need its deblocked samples. No picture
//! is done sooner than its slowest serial stage allows, which is why the filters are cut into so many.

use std::sync::{PoisonError, RwLock};

use mpp_buffer::MemoryError;
use mpp_codec::encode::{EncodeResult, RowSize, Slicing};
use mpp_osal::sync::Mutex;
use mpp_video::Sample;
use mpp_video::wavefront::{Shape, Stages};

use super::analysis::{Handover, Picture};
use super::filters::Filters;
use super::row::Row;
use super::stitch::Stitcher;
use super::writer::Writer;

const PREPARE: usize = 0;
const ANALYSE: usize = 1;
const STITCH: usize = 2;
const JOIN: usize = 3;
const MARK: usize = 4;
const DEBLOCK: usize = 5;
const PROPOSE: usize = 6;
const CHOOSE: usize = 7;
const WRITE: usize = 8;
const STORE: usize = 9;
const STAGES: usize = 10;

/// One picture's work.
pub struct RowStages<'a, 'b, T> {
    pub picture: &'a Picture<'a, T>,
    /// Row `n` uses entry `n` modulo their number. Only the pieces of its analysis share it.
    pub rows: &'a [RwLock<Row<T>>],
    pub handover: &'a Handover<T>,
    /// `None` if there is only one zone.
    pub stitcher: Option<Mutex<Stitcher<'a, T>>>,
    /// `None` if nothing needs the filtered picture.
    pub filters: Option<Filters<'a, T>>,
    pub writer: Mutex<Writer<'b>>,
    /// Of the rows that have been written.
    pub result: Mutex<&'a mut EncodeResult>,
}

impl<T: Sample> Stages<STAGES> for RowStages<'_, '_, T> {
    type Error = MemoryError;

    fn may_begin(&self, row: usize, finished: [usize; STAGES]) -> bool {
        let needed = self.picture.job.rows_needed(self.steered_as(row)).div_ceil(self.macroblock_rows());
        // Each row is at least a unit behind the one above, so any more would only hold their threads.
        let has_room = row < finished[ANALYSE] + self.picture.geometry.ctb_columns;
        has_room && finished[WRITE] >= if self.is_serial() { row } else { needed }
    }

    fn is_side_by_side(stage: usize) -> bool {
        matches!(stage, ANALYSE | JOIN | PROPOSE | STORE)
    }

    fn pieces(&self, stage: usize) -> usize {
        if stage == ANALYSE && self.rows.len() > 1 { self.picture.zones.across } else { 1 }
    }

    fn run(&self, stage: usize, number: usize) -> Result<(), MemoryError> {
        if stage == ANALYSE {
            return self.analyse(number).inspect_err(|_| self.release());
        }
        let row = &mut *self.rows[number % self.rows.len()].write().unwrap_or_else(PoisonError::into_inner);
        match (stage, &self.filters) {
            (PREPARE, _) => {
                let qp = self.picture.job.row_qp(self.steered_as(number), &self.result.lock().rows);
                row.prepare(self.picture, number, qp, self.pieces(ANALYSE))?;
            }
            (STITCH, _) => {
                let decisions = row.join_decisions()?;
                self.stitcher.iter().for_each(|stitcher| stitcher.lock().stitch(number, decisions));
            }
            (JOIN, _) => row.join_samples(self.picture, number)?,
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

    /// The row of macroblocks whose QP a row takes. A zone must not wait for those above, so with zones down all take
    /// the first's.
    fn steered_as(&self, row: usize) -> usize {
        if self.picture.zones.down > 1 { 0 } else { self.macroblock_rows() * row }
    }

    pub fn shape(&self) -> Shape {
        let geometry = &self.picture.geometry;
        let abreast = if self.is_serial() { 1 } else { geometry.ctb_columns };
        Shape { rows: geometry.ctb_rows(), under_way: self.rows.len(), abreast }
    }

    /// A piece is one zone of a row, or all of them in turn if only one row is under way.
    fn analyse(&self, piece: usize) -> Result<(), MemoryError> {
        let pieces = self.pieces(ANALYSE);
        let (number, first) = (piece / pieces, piece % pieces);
        let row = self.rows[number % self.rows.len()].read().unwrap_or_else(PoisonError::into_inner);
        let mut writer = self.is_serial().then(|| self.writer.lock());
        (first..self.picture.zones.across)
            .step_by(pieces)
            .try_for_each(|zone| row.analyse(self.picture, (self.handover, [number, zone]), writer.as_deref_mut()))
    }

    fn write(&self, number: usize, Row { whole, report, .. }: &mut Row<T>) -> Result<(), MemoryError> {
        let decisions = &whole.get_mut().decisions;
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
