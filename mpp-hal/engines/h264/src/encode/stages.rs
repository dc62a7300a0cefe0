//! The stages of the encoder's wavefront: each row is analysed, written and filtered.
//!
//! Threads share one picture, so they add no delay and no slices. B pictures too are coded one after another.
//!
//! | Stage | Does | Order |
//! | --- | --- | --- |
//! | Analyse | Decides and reconstructs the macroblocks, and records their CABAC bins on a tape | Rows run side by side, each from two to five macroblocks behind the row above: the more threads, the fewer |
//! | Write | Plays the tape into the arithmetic coder, or writes CAVLC | One row after another |
//! | Filter | Finds the edges' strengths, deblocks chroma and fills its borders | One row after another |
//! | Filter luma | Deblocks luma and fills its borders | One row after another |
//!
//! After the last row, any threads interpolate the half-sample planes in bands. Slices by bytes run on one thread.
//!
//! The stream is the same for any thread count and CPU level, for three reasons. No decision reads the live CABAC
//! contexts: prices come from their average over the previous picture of the same kind. A row's QP depends only on rows
//! a fixed distance above it. And each vector kernel gives exactly the values of its plain twin.

use mpp_codec::encode::{RowSize, Slicing};
use mpp_osal::MemoryError;
use mpp_osal::sync::Mutex;
use mpp_simd::outlined;
use mpp_video::encode::Source;
use mpp_video::wavefront::{Shape, Stages};

use super::analysis::Picture;
use super::filter::{Filter, LumaFilter};
use super::kernels::Kernels;
use super::row::{Handover, Row, batch_size};
use super::writer::Writer;

const ANALYSE: usize = 0;
const WRITE: usize = 1;
const FILTER: usize = 2;

/// One picture's work.
pub struct RowStages<'a, 'b> {
    pub picture: &'a Picture<'a>,
    pub source: Source<'a>,
    /// Row `n` uses entry `n` modulo their number.
    pub rows: &'a [Mutex<Row>],
    pub handover: &'a Handover,
    pub writer: Mutex<Writer<'b>>,
    /// `None` if nobody needs the reconstruction.
    pub filters: Option<(Mutex<Filter<'b>>, Mutex<LumaFilter<'b>>)>,
    /// Of the rows that have been written.
    pub sizes: Mutex<&'b mut Vec<RowSize>>,
}

/// That work at one CPU level.
pub struct WithKernels<'a, 'b, K>(pub K, pub &'a RowStages<'a, 'b>);

impl<K: Kernels> Stages<4> for WithKernels<'_, '_, K> {
    type Error = MemoryError;

    fn may_begin(&self, row: usize, finished: [usize; 4]) -> bool {
        let needed = if self.1.is_serial() { row } else { self.1.picture.job.rows_needed(row) };
        needed <= finished[WRITE]
    }

    fn run(&self, stage: usize, number: usize) -> Result<(), MemoryError> {
        let Self(kernels, stages) = *self;
        let row = &mut *stages.rows[number % stages.rows.len()].lock();
        match stage {
            ANALYSE => stages.analyse(kernels, number, row).inspect_err(|_| self.release())?,
            WRITE => stages.write(kernels, number, row)?,
            FILTER => stages.filter(kernels, number, row),
            _ => stages.filter_luma(kernels, number, row),
        }
        Ok(())
    }

    fn release(&self) {
        self.1.handover.release();
    }
}

impl RowStages<'_, '_> {
    /// Where a slice by bytes ends depends on all that was written before, so no two rows are analysed at once.
    fn is_serial(&self) -> bool {
        matches!(self.picture.job.slicing, Slicing::Bytes(_))
    }

    pub fn shape(&self) -> Shape {
        let job = self.picture.job;
        let lag = if self.is_serial() { 1 } else { job.row_control.as_ref().map_or(usize::MAX, |rows| rows.lag) };
        Shape { rows: job.rows(), under_way: self.rows.len(), abreast: lag.min(self.handover.most_abreast()) }
    }

    fn analyse<K: Kernels>(&self, kernels: K, number: usize, row: &mut Row) -> Result<(), MemoryError> {
        row.qp = self.picture.job.row_qp(number, &self.sizes.lock());
        let mut writer = self.is_serial().then(|| self.writer.lock());
        let batch = batch_size(row.codings.len(), self.rows.len());
        let handover = (self.rows.len() > 1).then_some(self.handover);
        let (inputs, place, writer) = ((self.picture, &self.source), (handover, batch, number), writer.as_deref_mut());
        outlined!(kernels, |row, inputs, place, writer| row.analyse(kernels, inputs, place, writer))
    }

    fn write<K: Kernels>(&self, kernels: K, number: usize, row: &mut Row) -> Result<(), MemoryError> {
        let writer = &mut *self.writer.lock();
        let (adding, qp) = (&mut *writer, row.qp);
        let bits = outlined!(kernels, |adding, number, row| adding.add_row(
            kernels,
            (number, row.qp),
            &mut row.codings,
            &row.row_bins
        ));
        self.sizes.lock().push(RowSize { bits, qp });
        if number + 1 == self.picture.job.rows() { Ok(()) } else { writer.reserve_row() }
    }

    fn filter<K: Kernels>(&self, kernels: K, number: usize, row: &mut Row) {
        if let Some((filter, _)) = &self.filters {
            let filter = &mut *filter.lock();
            outlined!(kernels, |filter, number, row| filter.add_row(
                kernels,
                number,
                &row.codings,
                &mut row.luma_plans
            ));
        }
    }

    fn filter_luma<K: Kernels>(&self, kernels: K, number: usize, row: &Row) {
        if let Some((_, filter)) = &self.filters {
            let filter = &mut *filter.lock();
            outlined!(kernels, |filter, number, row| filter.add_row(kernels, number, &row.codings, &row.luma_plans));
        }
    }
}
