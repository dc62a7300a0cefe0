//! `slice_data()` (7.3.4): from bits to macroblock records and scaled coefficients.

mod direct;
mod inter;
mod intra;
mod layer;
mod mbaff;
mod placeholder;
mod prediction;
mod residual;
mod rows;

use std::ops::Range;

use mpp_codec::h264::SliceType;
use mpp_simd::outlined;
pub(super) use rows::RowParser;

use super::coefficients::{CoeffPlanes, Slot};
use super::entropy::Entropy;
use super::lists::Lists;
use super::macroblock::{Macroblock, Neighbours};
use super::slice::SliceContext;
use crate::deblock::{MotionKernels, Traits};

/// A stretch of one row to be parsed. With MBAFF, rows and columns count pairs.
struct Run<'a> {
    columns: Range<usize>,
    /// In macroblocks of the frame; with MBAFF, the upper row.
    frame_row: usize,
    /// The records of the row above and of this one, each with a column that is in no slice at both ends.
    above: &'a [Macroblock],
    row: &'a mut [Macroblock],
    coeffs: &'a mut [Slot],
}

/// Why parsing stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stop {
    EndOfRun,
    EndOfSlice,
    BadData,
}

/// Everything about a macroblock's place that its parsing needs.
struct Site<'a> {
    slice: &'a SliceContext<'a>,
    lists: &'a Lists<'a>,
    neighbours: Neighbours<'a>,
    /// Its column, and its row in the frame.
    position: (usize, usize),
}

/// What carries over from one macroblock of a slice to the next.
struct Parser<E> {
    entropy: E,
    qp: [i8; 3],
    qp_changed: bool,
    /// The macroblocks of the run so far that take room for coefficients.
    coded_count: u8,
}

impl<E: Entropy> Parser<E> {
    fn new(entropy: E, slice: &SliceContext<'_>, qp: i8) -> Self {
        Self { entropy, qp: slice.with_chroma_qps(qp), qp_changed: false, coded_count: 0 }
    }

    /// Parses until the run or the slice ends. Gives the column after the last sound macroblock.
    #[inline(always)]
    fn parse<T: MotionKernels>(&mut self, target: T, slice: &SliceContext<'_>, run: Run<'_>) -> (usize, Stop) {
        self.coded_count = 0;
        if let Some(colocated) = &slice.colocated {
            colocated.wait(run.frame_row | usize::from(slice.lists.len() > 1 || slice.lists[0].structure.is_field()));
        }
        let parser = self;
        if slice.lists.len() > 1 {
            outlined!(target, |parser, slice, run| parser.parse_pairs(target, slice, run))
        } else {
            outlined!(target, |parser, slice, run| parser.parse_macroblocks(target, slice, run))
        }
    }

    #[inline(always)]
    fn parse_macroblocks<T: MotionKernels>(
        &mut self,
        target: T,
        slice: &SliceContext<'_>,
        run: Run<'_>,
    ) -> (usize, Stop) {
        let (number, lists) = (slice.head.slice, &slice.lists[0]);
        for x in run.columns.clone() {
            let (Some([left, current]), Some([top_left, top, top_right])) =
                (run.row[x..].first_chunk_mut(), run.above[x..].first_chunk())
            else {
                return (x, Stop::BadData);
            };
            let left = left.within(number);
            let (top, top_right, top_left) = (top.within(number), top_right.within(number), top_left.within(number));
            let neighbours = Neighbours { left, top, top_right, top_left, left_diagonal: left };
            let site = Site { slice, lists, neighbours, position: (x, run.frame_row) };
            if slice.slice_type != SliceType::I && self.entropy.skipped(slice.slice_type, neighbours.conditions()) {
                self.skip(target, &site, current);
            } else {
                self.coded(target, &site, current, run.coeffs);
            }
            if self.entropy.failed() {
                return (x, Stop::BadData);
            }
            if self.entropy.ends_slice() {
                return (x + 1, Stop::EndOfSlice);
            }
        }
        (run.columns.end, Stop::EndOfRun)
    }

    /// Starts a record as that of an inter macroblock with no residual. Its motion is left to be set.
    #[inline(always)]
    fn begin(&self, site: &Site<'_>, current: &mut Macroblock) {
        let slice = site.slice;
        current.head = slice.head;
        current.facts.traits = if site.lists.structure.is_field() { Traits::FIELD } else { Traits::empty() };
        (current.facts.offsets, current.facts.coded, current.facts.detail) = (slice.filter_offsets, 0, 0);
        if E::CABAC {
            current.differences[0] = Default::default();
        } else {
            current.counts = Default::default();
        }
    }

    /// Gives a macroblock the QP in force.
    #[inline(always)]
    fn set_qp(&self, slice: &SliceContext<'_>, current: &mut Macroblock) {
        current.facts.qp = self.qp;
        if slice.transform_bypass && self.qp[0] == -slice.qp_offset {
            current.facts.traits |= Traits::LOSSLESS;
        }
    }

    #[inline(always)]
    fn skip(&mut self, target: impl MotionKernels, site: &Site<'_>, current: &mut Macroblock) {
        self.begin(site, current);
        self.set_qp(site.slice, current);
        self.qp_changed = false;
        if site.slice.slice_type == SliceType::P {
            prediction::infer_skipped(target, site, current);
        } else {
            direct::infer(target, site, current);
        }
    }

    #[inline(always)]
    fn coded<T: MotionKernels>(&mut self, target: T, site: &Site<'_>, current: &mut Macroblock, coeffs: &mut [Slot]) {
        let (coeffs, parser) = (CoeffPlanes::at(coeffs, self.coded_count, site.slice.coeff_stride), self);
        outlined!(target, |parser, site, current, coeffs| parser.macroblock_layer(target, site, current, coeffs));
    }
}
