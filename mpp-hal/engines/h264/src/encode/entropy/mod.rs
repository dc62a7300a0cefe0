//! Writes finished macroblocks into slices.

mod block_tokens;
mod blocks;
mod cabac;
mod cavlc;
mod rates;
mod row_bins;

use std::hint::select_unpredictable;
use std::ops::Range;

use mpp_codec::BitWriter;
use mpp_codec::h264::encode::{EncodeJob, PictureKind, Weights};
use mpp_osal::MemoryError;
use mpp_osal::scratch::reserve;
use mpp_simd::{Scalar, Target, outlined};

pub use self::cabac::{ESCAPED_LEVEL, LevelHistory};
use self::cavlc::Counts;
pub use self::cavlc::LARGEST_LEVEL;
pub use self::rates::{BIT, BlockRates, Rates, Statistics};
pub use self::row_bins::RowBins;
use super::macroblock::{Adjacent, BinRange, Coding, Kind, Macroblock, Part, Prediction, Tile};
use mpp_video::cabac::encoder::{Coder, Interval, add_zero_words};
use mpp_video::cabac::{Bins, States};

/// What the parameter sets and slice header say about the syntax of a macroblock.
#[derive(Clone, Copy, Debug, Default)]
pub struct Syntax {
    /// The length of list 0: zero in an I slice.
    pub references: u8,
    /// A B slice, whose list 1 has one entry.
    pub bipredicted: bool,
    pub transform_8x8: bool,
    pub cabac: bool,
}

impl Syntax {
    pub fn of(job: &EncodeJob) -> Self {
        let references = if job.kind == PictureKind::Intra { 0 } else { job.references.len() as u8 };
        Self {
            references,
            bipredicted: job.future.is_some(),
            transform_8x8: job.tools.transform_8x8,
            cabac: job.tools.cabac,
        }
    }
}

/// `mb_type` of an inter macroblock in a B slice: table 7-14.
#[inline(always)]
fn b_type(macroblock: &Macroblock) -> u32 {
    let (first, second) = (macroblock.direction(0), macroblock.direction(3));
    let wide = [[4, 8, 12], [10, 6, 14], [16, 18, 20]][first][second];
    match macroblock.kind {
        Kind::Whole => 1 + first as u32,
        Kind::Wide => wide,
        Kind::Tall => wide + 1,
        Kind::Quadrants => 22,
        _ => 0,
    }
}

/// `sub_mb_type` of a quadrant in a B slice: table 7-18.
#[inline(always)]
fn b_sub_type(macroblock: &Macroblock, prediction: &Prediction, quadrant: usize) -> u32 {
    if prediction.direct >> quadrant & 1 != 0 { 0 } else { 1 + macroblock.direction(quadrant) as u32 }
}

/// Whether a partition of a B macroblock that is not direct as a whole has a vector difference in `list`.
#[inline(always)]
fn sends_difference(macroblock: &Macroblock, prediction: &Prediction, list: usize, part: Part) -> bool {
    macroblock.references[list][part.first()] >= 0 && prediction.direct >> part.first() & 1 == 0
}

/// The contexts at the start of a slice: H.264 9.3.1.1.
fn initial_states(job: &EncodeJob, qp: u8) -> States {
    let table = if job.kind == PictureKind::Intra { 0 } else { usize::from(job.tools.cabac_init_idc) + 1 };
    let states = crate::tables::cabac::initial_states(table, qp.into());
    std::array::from_fn(|context| states[context])
}

/// The `mb_qp_delta` from one QP to another.
#[inline(always)]
fn qp_step(from: u8, to: u8) -> i32 {
    let step = i32::from(to) - i32::from(from);
    step - 52 * (i32::from(step > 25) - i32::from(step < -26))
}

/// The small state of a slice: all that a macroblock changes but the buffers and the arithmetic coder.
#[derive(Clone, Copy, Debug)]
struct Position {
    /// The first word of the running arithmetic code.
    first_word: usize,
    macroblocks: usize,
    skip_run: u32,
    /// `QPY` of the previous macroblock.
    qp: u8,
    qp_changed: bool,
}

impl Position {
    fn start(qp: u8) -> Self {
        Self { first_word: 0, macroblocks: 0, skip_run: 0, qp, qp_changed: false }
    }
}

/// A macroblock in its place.
#[derive(Clone, Copy)]
pub struct Finished<'a> {
    pub column: usize,
    pub coding: &'a Coding,
    /// With CABAC, that of its row.
    pub row_bins: &'a RowBins,
}

/// One slice at a time.
#[derive(Debug)]
pub struct SliceWriter {
    syntax: Syntax,
    bits: BitWriter,
    coder: Coder,
    at: Position,
    /// The tokens of the row's bins that belong to the slice, and have not been coded yet.
    pending: Range<u32>,
    /// CAVLC's counts of the latest macroblock in each column.
    counts: Vec<Counts>,
}

impl Default for SliceWriter {
    fn default() -> Self {
        Self {
            syntax: Syntax::default(),
            bits: BitWriter::new(),
            coder: Coder::default(),
            at: Position::start(0),
            pending: 0..0,
            counts: Vec::new(),
        }
    }
}

impl SliceWriter {
    /// Starts a slice at macroblock `first`.
    pub fn start(&mut self, job: &EncodeJob, first: usize, qp: u8, weights: Option<&Weights>) {
        self.syntax = Syntax::of(job);
        self.at = Position::start(qp);
        self.clear();
        job.slice.write_header(&mut self.bits, first as u32, qp, weights);
        if self.syntax.cabac {
            self.bits.align(true);
            self.coder.states = initial_states(job, qp);
        } else {
            self.counts.resize(job.columns(), Counts::NONE);
        }
    }

    /// Makes room for `macroblocks` more, and in `unit` for the slice that ends with them.
    pub fn reserve(&mut self, job: &EncodeJob, macroblocks: usize, unit: &mut Vec<u8>) -> Result<(), MemoryError> {
        /// The most that a macroblock may take: H.264 A.3.1.
        const MACROBLOCK_BYTES: usize = 3200 / 8;
        if self.at.macroblocks == 0 {
            self.clear();
        }
        let (more, position) = (macroblocks * MACROBLOCK_BYTES, self.bits.position());
        let total = self.bits() / 8 + more;
        if job.tools.cabac {
            reserve(&mut self.coder.words, more / 4)?;
        }
        // The writer lends its bytes only on a byte boundary.
        self.bits.align(false);
        let room = reserve(self.bits.bytes(), total - position / 8);
        self.bits.truncate(position);
        room?;
        // Escapes add at most a half.
        unit.clear();
        reserve(unit, total * 3 / 2 + job.slice.unit_overhead())
    }

    fn clear(&mut self) {
        self.bits.clear();
        self.coder.words.clear();
        self.pending = 0..0;
        (self.coder.interval, self.at.first_word) = (Interval::START, 0);
    }

    /// Drops a slice that a cancelled job left open.
    pub fn abandon(&mut self) {
        self.at.macroblocks = 0;
    }

    /// The macroblocks in the slice so far.
    pub fn macroblocks(&self) -> usize {
        self.at.macroblocks
    }

    /// The size of the slice so far, to within a few bits.
    pub fn bits(&self) -> usize {
        self.bits.position() + 32 * (self.coder.words.len() - self.at.first_word) + self.coder.interval.queued()
    }

    /// Adds what the contexts have learnt to `statistics`.
    pub fn report(&self, statistics: &mut Statistics) {
        if self.syntax.cabac {
            statistics.add(&self.coder.states);
        }
    }

    /// Writes a macroblock. Returns the QP that a decoder derives, which is inherited where there is no residual.
    ///
    /// Its bins count only once the writer has [caught up](Self::catch_up).
    #[inline(always)]
    pub fn write(&mut self, target: impl Target, finished: &Finished<'_>) -> u8 {
        let macroblock = &finished.coding.macroblock;
        let qp = select_unpredictable(macroblock.has_residual(), macroblock.qp, self.at.qp);
        if self.syntax.cabac {
            self.write_cabac(target, finished, qp);
        } else {
            self.write_cavlc(finished, qp);
        }
        (self.at.qp_changed, self.at.qp) = (qp != self.at.qp, qp);
        self.at.macroblocks += 1;
        if macroblock.kind == Kind::Pcm {
            self.catch_up(Scalar, finished.row_bins);
            self.write_samples(&finished.coding.samples);
            return 0;
        }
        self.at.qp
    }

    #[inline(always)]
    fn write_cabac(&mut self, target: impl Target, finished: &Finished<'_>, qp: u8) {
        let BinRange { start, gap, end } = finished.coding.bin_range;
        if self.pending.is_empty() {
            self.pending.start = start;
        }
        if gap != 0 {
            self.pending.end = gap;
            self.catch_up(target, finished.row_bins);
            cabac::qp_change(&mut self.coder.resume(), qp_step(self.at.qp, qp), self.at.qp_changed);
        }
        self.pending.end = end;
    }

    /// Codes the bins of the macroblocks so far.
    #[inline(always)]
    pub fn catch_up(&mut self, target: impl Target, row_bins: &RowBins) {
        if !self.pending.is_empty() {
            let Range { start, end } = self.pending;
            let (coder, tokens) = (&mut self.coder, &row_bins.tokens()[start as usize..end as usize]);
            outlined!(target, |coder, tokens| coder.resume().play(tokens));
            self.pending.start = end;
        }
    }

    #[inline(always)]
    fn write_cavlc(&mut self, finished: &Finished<'_>, qp: u8) {
        let column = finished.column;
        if finished.coding.macroblock.kind == Kind::Skip {
            self.at.skip_run += 1;
            self.counts[column] = Counts::NONE;
            return;
        }
        if self.syntax.references > 0 {
            self.bits.ue(std::mem::take(&mut self.at.skip_run));
        }
        let left = finished.coding.macroblock.has_left.then(|| &self.counts[column - 1]);
        let top = finished.coding.macroblock.has_top.then(|| &self.counts[column]);
        let qp_change = qp_step(self.at.qp, qp);
        self.counts[column] = cavlc::macroblock(&mut self.bits, self.syntax, finished.coding, qp_change, [left, top]);
    }

    #[cold]
    fn write_samples(&mut self, samples: &Tile) {
        if self.syntax.cabac {
            self.end_code();
        }
        self.bits.align(false);
        let bytes = self.bits.bytes();
        bytes.extend_from_slice(samples.luma.as_flattened());
        for plane in 0..2 {
            bytes.extend(samples.chroma.as_flattened().iter().skip(plane).step_by(2));
        }
    }

    fn end_code(&mut self) {
        self.coder.interval.finish(&self.coder.words[self.at.first_word..], self.bits.bytes());
        (self.coder.interval, self.at.first_word) = (self.coder.interval.restarted(), self.coder.words.len());
    }

    /// The bins of the slice so far: none with CAVLC.
    fn bins(&self) -> usize {
        self.coder.interval.bins as usize
    }

    /// Ends the slice, and puts it in `out` in Annex B form.
    pub fn finish(&mut self, job: &EncodeJob, out: &mut Vec<u8>) {
        if self.syntax.cabac {
            self.coder.resume().terminate(true);
            self.end_code();
        } else {
            if self.at.skip_run > 0 {
                self.bits.ue(self.at.skip_run);
            }
            self.bits.trailing_bits();
        }
        out.clear();
        job.slice.write_unit(out, self.bits.bytes());
        // The bound is on the whole picture, but each slice keeps it, so that padding cannot pass a limit on its size.
        let bytes = out.len() + 1 - job.slice.unit_overhead();
        add_zero_words(out, self.bins(), bytes, 8 * size_of::<Tile>() * self.at.macroblocks);
        self.at.macroblocks = 0;
    }

    /// Like [`write`](Self::write), unless the macroblock would make a slice that has others longer than `limit`
    /// bytes. The slice must then be finished, as its contexts are spoilt.
    pub fn write_within(
        &mut self,
        job: &EncodeJob,
        limit: usize,
        finished: &Finished<'_>,
        scratch: &mut Vec<u8>,
    ) -> Option<u8> {
        let before = self.mark();
        let qp = self.write(Scalar, finished);
        self.catch_up(Scalar, finished.row_bins);
        // Escapes add at most a half, and padding stops short of a bit for each bin. Nearer to the limit than that, only
        // finishing the slice tells its length.
        let most = ((self.bits() / 8 + 8) * 3 / 2).max(self.bins() / 8 + 8);
        if before.0.macroblocks == 0 || most + job.slice.unit_overhead() <= limit {
            return Some(qp);
        }
        let after = self.mark();
        self.finish(job, scratch);
        let fits = scratch.len() <= limit;
        let (at, interval, bits, words) = if fits { after } else { before };
        (self.at, self.coder.interval) = (at, interval);
        self.bits.truncate(bits);
        self.coder.words.truncate(words);
        fits.then_some(qp)
    }

    fn mark(&self) -> (Position, Interval, usize, usize) {
        (self.at, self.coder.interval, self.bits.position(), self.coder.words.len())
    }

    /// The bits that a macroblock takes at the start of a slice, where the coder has learnt nothing.
    pub fn measure(
        &mut self,
        job: &EncodeJob,
        (coding, adjacent): (&Coding, Adjacent<'_>),
        row_bins: &mut RowBins,
    ) -> Result<usize, MemoryError> {
        self.start(job, 0, coding.macroblock.qp, None);
        let before = self.bits();
        if self.syntax.cabac {
            row_bins.clear();
            let coding = &mut coding.clone();
            row_bins.add(Scalar, (&self.syntax, true), coding, &adjacent)?;
            self.write_cabac(Scalar, &Finished { column: 0, coding, row_bins }, self.at.qp);
            self.catch_up(Scalar, row_bins);
        } else {
            cavlc::macroblock(&mut self.bits, self.syntax, coding, 0, [None; 2]);
        }
        Ok(self.bits() - before)
    }
}
