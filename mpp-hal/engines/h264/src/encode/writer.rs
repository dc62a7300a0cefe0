//! The entropy-coding stage: rows into slices, and the counts of a picture's result.

use mpp_codec::encode::Slicing;
use mpp_codec::h264::encode::{EncodeJob, EncodeResult, Weights};
use mpp_osal::MemoryError;
use mpp_simd::Target;

use super::SliceSink;
use super::entropy::{Finished, RowBins, SliceWriter, Statistics};
use super::macroblock::{Coding, Kind};

/// How many bits pass between samples of the contexts' probabilities, at least.
const SAMPLING_BITS: usize = 2000;

/// The entropy-coding stage of the wavefront. It takes the rows in order.
pub struct Writer<'a> {
    pub job: &'a EncodeJob,
    pub weights: Option<&'a Weights>,
    pub slice: &'a mut SliceWriter,
    /// Room for a finished slice.
    pub unit: &'a mut Vec<u8>,
    pub sink: SliceSink<'a>,
    pub result: &'a mut EncodeResult,
    pub statistics: &'a mut Statistics,
    pub bits: BitCounts,
}

/// Positions in the picture's bits.
#[derive(Default)]
pub struct BitCounts {
    finished_slices: usize,
    last_row: usize,
    last_sample: usize,
}

impl Writer<'_> {
    /// Makes room for the next row, so that writing it cannot run out of memory.
    pub fn reserve_row(&mut self) -> Result<(), MemoryError> {
        self.slice.reserve(self.job, self.job.columns(), self.unit)
    }

    #[inline(always)]
    fn open_slice(&mut self, index: usize, qp: u8) {
        if self.slice.macroblocks() == 0 {
            self.slice.start(self.job, index, qp, self.weights);
        }
    }

    fn close_slice(&mut self, last: bool) {
        self.slice.finish(self.job, self.unit);
        self.bits.finished_slices += 8 * self.unit.len();
        (self.sink)(self.unit, last);
    }

    /// Counts a written macroblock, and gives it the QP that a decoder derives.
    #[inline(always)]
    fn count(&mut self, index: usize, coding: &mut Coding, derived_qp: u8) {
        let (result, macroblock) = (&mut *self.result, &mut coding.macroblock);
        result.qp_sum += u64::from(std::mem::replace(&mut macroblock.qp, derived_qp));
        result.blocks.intra += u32::from(macroblock.kind.is_intra());
        result.blocks.inter += u32::from(macroblock.kind < Kind::Skip);
        result.blocks.skipped += u32::from(macroblock.kind == Kind::Skip);
        if let Some(motion) = result.motion.get_mut(index).filter(|_| !self.job.references.is_empty()) {
            (motion.sad, motion.vector) = (coding.sad, [coding.trace.vector.x, coding.trace.vector.y]);
        }
    }

    /// Writes a macroblock, or ends a slice by bytes that has no room for it.
    #[inline(never)]
    pub fn add_if_it_fits(&mut self, index: usize, row_qp: u8, coding: &mut Coding, row_bins: &RowBins) -> bool {
        let Slicing::Bytes(limit) = self.job.slicing else { unreachable!("other slices are written by rows") };
        self.open_slice(index, row_qp);
        let finished = Finished { column: index % self.job.columns(), coding, row_bins };
        let written = self.slice.write_within(self.job, limit as usize, &finished, self.unit);
        match written {
            Some(qp) => self.count(index, coding, qp),
            None => self.close_slice(false),
        }
        written.is_some()
    }

    /// Writes what analysis has not. Returns the row's bits.
    #[inline(always)]
    pub fn add_row(
        &mut self,
        target: impl Target,
        (number, row_qp): (usize, u8),
        codings: &mut [Coding],
        row_bins: &RowBins,
    ) -> u32 {
        let (columns, length) = match self.job.slicing {
            Slicing::Bytes(_) => (0, 0),
            Slicing::Macroblocks(count) => (codings.len(), count as usize),
            _ => (codings.len(), usize::MAX),
        };
        for (column, coding) in codings[..columns].iter_mut().enumerate() {
            let index = number * columns + column;
            self.open_slice(index, row_qp);
            let qp = self.slice.write(target, &Finished { column, coding, row_bins });
            self.count(index, coding, qp);
            if self.slice.macroblocks() == length && index + 1 < columns * self.job.rows() {
                self.slice.catch_up(target, row_bins);
                self.close_slice(false);
            }
        }
        self.slice.catch_up(target, row_bins);
        self.end_row(number + 1 == self.job.rows())
    }

    fn end_row(&mut self, last: bool) -> u32 {
        if last {
            self.close_slice(true);
        }
        let bits = self.bits.finished_slices + if self.slice.macroblocks() > 0 { self.slice.bits() } else { 0 };
        if last || bits >= self.bits.last_sample + SAMPLING_BITS {
            self.slice.report(self.statistics);
            self.bits.last_sample = bits;
        }
        bits.saturating_sub(std::mem::replace(&mut self.bits.last_row, bits)) as u32
    }
}
