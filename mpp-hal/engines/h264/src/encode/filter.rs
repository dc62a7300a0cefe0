//! Turns decided rows into a reference picture: deblocking and borders.
//!
//! The memory of an old picture is reused, and a fixed camera or a screen leaves most of it right. Stamps tell which
//! macroblocks those are, and they are neither copied nor interpolated again.

use std::ops::Range;

use mpp_buffer::{ChromaFormat, PlaneMut};
use mpp_codec::encode::LoopFilter;
use mpp_codec::h264::encode::EncodeJob;
use mpp_simd::BlockMut;
use mpp_video::encode::fetch_ahead;

use super::analysis::chroma_qps;
use super::kernels::Kernels;
use super::macroblock::{Coding, Macroblock, Trace};
use super::picture::{Canvases, MARGIN, SIDE, Stored};
use crate::deblock::{Facts, Traits, filter_macroblock};

/// What is kept of the latest two macroblocks in a column. Those of even rows come first.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    facts: [Facts; 2],
    still: [bool; 2],
}

/// How many macroblocks are copied ahead of the one that is deblocked. Loads that span fresh stores would stall.
const LEAD: usize = 2;

/// Updates what differs between the macroblocks of a picture, but for their QPs.
#[inline(always)]
fn describe(macroblock: &Macroblock, facts: &mut Facts) {
    facts.traits.set(Traits::INTRA, macroblock.kind.is_intra());
    facts.traits.set(Traits::TRANSFORM_8X8, macroblock.transform_8x8);
    facts.coded = macroblock.coded.luma_blocks();
    // Where there are two lists, each has one picture of its own.
    let [earlier, later] = bytemuck::cast::<_, [u32; 2]>(macroblock.references);
    facts.pictures = bytemuck::cast([earlier, later | 0x0101_0101]);
    facts.vectors[0] = bytemuck::cast(macroblock.vectors);
}

#[inline(always)]
fn paste<const H: usize>(rows: &[[u8; 16]; H], plane: &mut PlaneMut<'_>, x: usize, y: usize) {
    fetch_ahead::<16, H>(plane.as_plane(), x, y);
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

/// The last stage of the wavefront. It takes the rows in order.
pub struct Filter<'a> {
    job: &'a EncodeJob,
    picture: Canvases<'a>,
    columns: &'a mut [Column],
    /// The stamps of the first reference of each list, or twice those of list 0, unless it is weighted.
    inherited: Option<[&'a [u64]; 2]>,
    /// The stamp of what this job changes.
    stamp: u64,
    /// Set for each macroblock whose samples differ from what the memory held before.
    changed: &'a mut [bool],
    /// The QPs of Y, Cb and Cr by that of luma.
    qps: [[i8; 3]; 64],
}

impl<'a> Filter<'a> {
    pub fn new(
        job: &'a EncodeJob,
        picture: &'a mut Stored,
        (columns, changed): (&'a mut Vec<Column>, &'a mut [bool]),
        (inherited, stamp): (Option<[&'a [u64]; 2]>, u64),
    ) -> Self {
        columns.clear();
        let facts = [Facts { offsets: job.tools.filter_offsets, ..Facts::BLANK }; 2];
        columns.resize(job.columns(), Column { facts, still: [false; 2] });
        let qps = std::array::from_fn(|qp| {
            let [cb, cr] = chroma_qps(job, qp as u8);
            [qp as u8, cb, cr].map(u8::cast_signed)
        });
        Self { job, picture: picture.canvases(), columns, inherited, stamp, changed, qps }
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
        let (columns, own, above) = (&mut self.columns[..count], row % 2, 1 - row % 2);
        // Only B pictures and the background's history ask what has halted.
        let is_traced = job.looked_ahead || job.adaptive_qp.is_some();
        let (first, qps) = (row * count, &self.qps);
        let in_row = |stamps: &'a [u64]| stamps.get(first..)?.get(..count);
        let inherited = self.inherited.and_then(|[earlier, later]| in_row(earlier).zip(in_row(later)));
        let (traces, (earlier_stamps, stamps)) = (&mut traces[first..][..count], stamps.split_at_mut(first));
        let (stamps, (earlier_changed, changed)) = (&mut stamps[..count], self.changed.split_at_mut(first));
        let changed = &mut changed[..count];
        for ahead in 0..count + LEAD {
            if let Some(Coding { macroblock, samples, trace, .. }) = codings.get(ahead) {
                let (still, kept) = (macroblock.is_still, &mut columns[ahead]);
                let stamp = match inherited {
                    Some((earlier, later)) if still && earlier[ahead] == later[ahead] => earlier[ahead],
                    _ => self.stamp,
                };
                if std::mem::replace(&mut stamps[ahead], stamp) != stamp {
                    changed[ahead] = true;
                    paste(&samples.luma, &mut planes[0], SIDE + 16 * ahead, 16 + 16 * row);
                    paste(&samples.chroma, &mut planes[1], SIDE + 16 * ahead, 8 + 8 * row);
                }
                let halted = if is_traced { macroblock.halted_quadrants() } else { 0 };
                traces[ahead] = Trace { halted, pattern: macroblock.pattern & 15, ..*trace };
                // All still macroblocks are alike.
                if !(still && kept.still[own]) {
                    describe(macroblock, &mut kept.facts[own]);
                }
                kept.facts[own].qp = qps[usize::from(macroblock.qp % 64)];
                kept.still[own] = still;
            }
            let Some(column) = ahead.checked_sub(LEAD) else { continue };
            let (has_left, has_top) = match job.tools.loop_filter {
                LoopFilter::On => (column > 0, row > 0),
                LoopFilter::WithinSlices => (codings[column].macroblock.has_left, codings[column].macroblock.has_top),
                LoopFilter::Off => continue,
            };
            // The edge between two still macroblocks is not filtered.
            let Column { facts, still, .. } = &columns[column];
            let left = has_left && !(still[own] && columns[column - 1].still[own]);
            let top = has_top && !(still[own] && still[above]);
            if left || top || !still[own] {
                let neighbours = [left.then(|| &columns[column - 1].facts[own]), top.then_some(&facts[above])];
                let corner = (SIDE + 16 * column, 16 + 16 * row);
                filter_macroblock(kernels, &mut planes, ChromaFormat::Yuv420, corner, &facts[own], neighbours);
                (stamps[column], changed[column]) = (self.stamp, true);
                if left {
                    (stamps[column - 1], changed[column - 1]) = (self.stamp, true);
                }
                if top {
                    let above = first - count + column;
                    (earlier_stamps[above], earlier_changed[above]) = (self.stamp, true);
                }
            }
        }
    }
}
