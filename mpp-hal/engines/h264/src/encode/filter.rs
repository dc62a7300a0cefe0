//! Turns decided rows into a reference picture: deblocking, borders and half samples.
//!
//! The memory of an old picture is reused, and a fixed camera or a screen leaves most of it right. Stamps tell which
//! macroblocks those are, and they are neither copied nor interpolated again.

use std::ops::Range;

use mpp_buffer::{ChromaFormat, PlaneMut};
use mpp_codec::h264::encode::{EncodeJob, LoopFilter};
use mpp_simd::{Block, BlockMut, outlined};

use super::analysis::chroma_qps;
use super::kernels::Kernels;
use super::macroblock::{Coding, Macroblock};
use super::picture::{Canvases, MARGIN, SIDE, Stored};
use crate::deblock::{Facts, Traits, filter_macroblock};

/// What is kept of the latest macroblock in a column.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    macroblock: Macroblock,
    /// Whether the samples differ from what the memory held before: bit 0 for this row, and bit 1 for the one above.
    changed: u8,
}

#[inline(always)]
fn facts(job: &EncodeJob, macroblock: &Macroblock) -> Facts {
    let [cb, cr] = chroma_qps(job, macroblock.qp);
    let mut facts =
        Facts { qp: [macroblock.qp, cb, cr].map(u8::cast_signed), offsets: job.tools.filter_offsets, ..Facts::BLANK };
    facts.traits.set(Traits::INTRA, macroblock.kind.is_intra());
    facts.traits.set(Traits::TRANSFORM_8X8, macroblock.transform_8x8);
    facts.coded = macroblock.coded.luma_blocks();
    facts.pictures[0] = macroblock.references.map(i8::cast_unsigned);
    facts.vectors[0][0] = bytemuck::cast(macroblock.vectors);
    facts
}

#[inline(always)]
fn paste<const H: usize>(rows: &[[u8; 16]; H], plane: &mut PlaneMut<'_>, x: usize, y: usize) {
    let mut block = BlockMut::<u8, 16, H>::at(plane, x, y);
    for (y, row) in rows.iter().enumerate() {
        *block.row_mut(y) = *row;
    }
}

/// Repeats the first and last `STEP` samples of some rows into the side borders.
#[inline(always)]
fn extend_sides<const STEP: usize>(plane: &mut PlaneMut<'_>, width: usize, rows: Range<usize>) {
    for y in rows {
        let row = plane.row_mut(y);
        for (edge, border) in [(SIDE, 0), (SIDE + width - STEP, SIDE + width)] {
            let samples: [u8; STEP] = std::array::from_fn(|index| row[edge + index]);
            row[border..][..SIDE].as_chunks_mut().0.fill(samples);
        }
    }
}

/// Repeats the row next to the top or bottom `margin` all over it.
fn extend_end(plane: &mut PlaneMut<'_>, margin: usize, bottom: bool) {
    let cut = if bottom { plane.height() - margin } else { margin };
    let (upper, lower) = plane.reborrow().split_at_row(cut);
    let (edge, border) =
        if bottom { (upper.into_plane().row(cut - 1), lower) } else { (lower.into_plane().row(0), upper) };
    border.into_rows().for_each(|row| row.copy_from_slice(edge));
}

/// Brings the half samples of luma rows `16 * band - 8` to `16 * band + 8` of the padded picture up to date, wherever
/// one of the macroblock columns that they draw on has `changed`.
#[inline(always)]
fn interpolate_band<K: Kernels>(
    kernels: K,
    picture: &mut Canvases<'_>,
    columns: usize,
    band: usize,
    changed: impl Fn(usize) -> bool,
) {
    let y = 16 * band - 8;
    for block in 0..columns.div_ceil(2) + 2 {
        if ((2 * block).saturating_sub(3).min(columns - 1)..(2 * block + 1).min(columns)).any(&changed) {
            let (x, picture) = (SIDE - 32 + 32 * block, &mut *picture);
            outlined!(kernels, |picture, x, y| {
                let [b, h, j] = &mut picture.halves;
                let out = [BlockMut::at(b, x, y), BlockMut::at(h, x, y), BlockMut::at(j, x, y)];
                kernels.half_samples(Block::at(picture.luma.as_plane(), x - 2, y - 2), out);
            });
        }
    }
}

/// The band that starts in the top margin's second half and ends in the picture's first row.
const FIRST_BAND: usize = MARGIN / 16;

/// The last stage of the wavefront. It takes the rows in order.
pub struct Filter<'a> {
    job: &'a EncodeJob,
    picture: Canvases<'a>,
    columns: &'a mut [Column],
    /// The stamps of the first reference, unless it is weighted.
    inherited: Option<&'a [u64]>,
    /// The stamp of what this job changes.
    stamp: u64,
    /// The half samples in memory do not match the samples there.
    stale: bool,
}

impl<'a> Filter<'a> {
    pub fn new(
        job: &'a EncodeJob,
        picture: &'a mut Stored,
        columns: &'a mut Vec<Column>,
        (inherited, stamp): (Option<&'a [u64]>, u64),
    ) -> Self {
        columns.clear();
        columns.resize(job.columns(), Column { macroblock: Macroblock::ABSENT, changed: 0 });
        let stale = !std::mem::take(&mut picture.interpolated);
        Self { job, picture: picture.canvases(), columns, inherited, stamp, stale }
    }

    /// Takes a row whose macroblocks have the QPs that a decoder derives.
    #[inline(always)]
    pub fn add_row<K: Kernels>(&mut self, kernels: K, row: usize, codings: &[Coding]) {
        self.place(kernels, row, codings);
        let (Canvases { luma, chroma, .. }, width) = (&mut self.picture, 16 * codings.len());
        let (y, last) = (MARGIN + 16 * row, row + 1 == self.job.rows());
        // Deblocking has changed the end of the row above.
        extend_sides::<1>(luma, width, y - 3..y + 16);
        extend_sides::<2>(chroma, width, y / 2 - 1..y / 2 + 8);
        for bottom in [false, true].into_iter().filter(|&bottom| if bottom { last } else { row == 0 }) {
            extend_end(luma, MARGIN, bottom);
            extend_end(chroma, MARGIN / 2, bottom);
        }
        if self.job.is_reference {
            let (columns, stale, band) = (&*self.columns, self.stale, FIRST_BAND + row);
            for band in band - usize::from(row == 0)..=band + 2 * usize::from(last) {
                interpolate_band(kernels, &mut self.picture, columns.len(), band, |column| {
                    stale || columns[column].changed & 3 != 0
                });
            }
        }
    }

    /// Copies and deblocks what changes.
    #[inline(always)]
    fn place<K: Kernels>(&mut self, kernels: K, row: usize, codings: &[Coding]) {
        let (job, count, Canvases { luma, chroma, stamps, traces, .. }) = (self.job, codings.len(), &mut self.picture);
        // With the borders as part of the planes, the filter never needs a copy at the picture's edge.
        let mut planes = [
            luma.reborrow().part(0, MARGIN - 16, SIDE + 16 * count, 16 * row + 32),
            chroma.reborrow().part(0, MARGIN / 2 - 8, SIDE + 16 * count, 8 * row + 16),
            PlaneMut::default(),
        ];
        let (mut own, mut before, mut known) = (Facts::BLANK, Facts::BLANK, usize::MAX);
        for (column, coding) in codings.iter().enumerate() {
            let (macroblock, index, x, y) =
                (&coding.macroblock, row * count + column, SIDE + 16 * column, 16 + 16 * row);
            let still = macroblock.is_still();
            let stamp = self.inherited.filter(|_| still).map_or(self.stamp, |stamps| stamps[index]);
            let differs = std::mem::replace(&mut stamps[index], stamp) != stamp;
            if differs {
                paste(&coding.samples.luma, &mut planes[0], x, y);
                paste(&coding.samples.chroma, &mut planes[1], x, y / 2);
            }
            traces[index] = coding.trace;
            let (has_left, has_top) = match job.tools.loop_filter {
                LoopFilter::On => (column > 0, row > 0),
                LoopFilter::WithinSlices => (macroblock.has_left, macroblock.has_top),
                LoopFilter::Off => (false, false),
            };
            // The edge between two still macroblocks is not filtered.
            let left = has_left && !(still && codings[column - 1].macroblock.is_still());
            let top = has_top && !(still && self.columns[column].macroblock.is_still());
            let filtered = job.tools.loop_filter != LoopFilter::Off && (left || top || !still);
            if filtered {
                std::mem::swap(&mut own, &mut before);
                if left && known != column - 1 {
                    before = facts(job, &codings[column - 1].macroblock);
                }
                (own, known) = (facts(job, macroblock), column);
                let above = facts(job, &self.columns[column].macroblock);
                filter_macroblock(
                    kernels,
                    &mut planes,
                    ChromaFormat::Yuv420,
                    (x, y),
                    &own,
                    [left.then_some(&before), top.then_some(&above)],
                );
                stamps[index] = self.stamp;
                if left {
                    stamps[index - 1] = self.stamp;
                    self.columns[column - 1].changed |= 1;
                }
                if top {
                    stamps[index - count] = self.stamp;
                    self.columns[column].changed |= 1;
                }
            }
            let changed = self.columns[column].changed << 1 | u8::from(differs || filtered);
            self.columns[column] = Column { macroblock: *macroblock, changed };
        }
    }
}
