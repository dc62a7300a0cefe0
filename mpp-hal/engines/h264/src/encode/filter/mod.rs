//! Turns decided rows into a reference picture: deblocking and borders.
//!
//! The memory of an old picture is reused, and a fixed camera or a screen leaves most of it right. Stamps tell which
//! macroblocks those are, and they are neither copied nor interpolated again.
//!
//! Deblocking has a chain that runs down the whole picture, so rows cannot be filtered side by side. Luma is a stage of
//! its own instead, which halves what one thread must do.

mod canvas;
mod luma;

use mpp_codec::encode::LoopFilter;
use mpp_codec::h264::encode::EncodeJob;
use mpp_video::each;

use self::canvas::Canvas;
pub use self::luma::{LumaFilter, LumaPlan};
use super::analysis::chroma_qps;
use super::kernels::Kernels;
use super::macroblock::{Coding, Macroblock, Trace};
use super::picture::{Canvases, Stored};
use crate::deblock::{Facts, Traits, filter_chroma, luma_strengths, strengths};
use crate::kernels::{Strengths, Thresholds};

/// What is kept of the latest two macroblocks in a column. Those of even rows come first.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    facts: [Facts; 2],
    still: [bool; 2],
}

/// How many macroblocks are copied ahead of the one that is deblocked. Loads that span fresh stores would stall.
const LEAD: usize = 2;

/// The thresholds of an edge by the sum of the QPs on its two sides. All slices of a picture have the same offsets.
struct ThresholdTable([Thresholds; 128]);

impl ThresholdTable {
    fn new(offsets: [i8; 2]) -> Self {
        Self(std::array::from_fn(|sum| Thresholds::new(sum.div_ceil(2) as i32, offsets)))
    }

    #[inline(always)]
    fn between(&self, current: &Facts, neighbour: &Facts, component: usize) -> Thresholds {
        self.0[(current.qp[component] + neighbour.qp[component]) as usize % self.0.len()]
    }
}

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

/// Deblocks the chroma edges of one direction. Returns the strengths of the luma's.
#[inline(always)]
fn deblock_chroma<K: Kernels, const VERTICAL: bool>(
    kernels: K,
    (canvas, corner): (&mut Canvas<'_, 8>, (usize, usize)),
    [current, neighbour]: [&Facts; 2],
    strengths: Strengths,
    thresholds: &ThresholdTable,
) -> Strengths {
    if strengths.any() {
        let limits = each!(edge in [0, 1] => {
            each!(plane in [1, 2] => thresholds.between(current, [neighbour, current][edge], plane))
        });
        filter_chroma::<K, VERTICAL>(kernels, &mut canvas.0, corner, strengths, limits);
    }
    luma_strengths::<VERTICAL>(current, strengths)
}

/// The stage that finds what has changed and which edges need deblocking, and does the chroma. It takes the rows in order.
pub struct Filter<'a> {
    job: &'a EncodeJob,
    chroma: Canvas<'a, 8>,
    stamps: &'a mut [u64],
    traces: &'a mut [Trace],
    columns: &'a mut [Column],
    /// The stamps of the first reference of each list, or twice those of list 0, unless it is weighted.
    inherited: Option<[&'a [u64]; 2]>,
    /// The stamp of what this job changes.
    stamp: u64,
    /// Set for each macroblock whose samples differ from what the memory held before.
    changed: &'a mut [bool],
    /// The QPs of Y, Cb and Cr by that of luma.
    qps: [[i8; 3]; 64],
    thresholds: ThresholdTable,
}

impl<'a> Filter<'a> {
    /// This stage, and the next.
    pub fn with_luma(
        job: &'a EncodeJob,
        picture: &'a mut Stored,
        (columns, changed): (&'a mut Vec<Column>, &'a mut [bool]),
        (inherited, stamp): (Option<[&'a [u64]; 2]>, u64),
    ) -> (Self, LumaFilter<'a>) {
        columns.clear();
        columns.resize(job.columns(), Column { facts: [Facts::BLANK; 2], still: [false; 2] });
        let qps = std::array::from_fn(|qp| {
            let [cb, cr] = chroma_qps(job, qp as u8);
            [qp as u8, cb, cr].map(u8::cast_signed)
        });
        let Canvases { luma, chroma, stamps, traces, .. } = picture.canvases();
        let (chroma, thresholds) = (Canvas(chroma), ThresholdTable::new(job.tools.filter_offsets));
        let filter = Self { job, chroma, stamps, traces, columns, inherited, stamp, changed, qps, thresholds };
        (filter, LumaFilter(Canvas(luma)))
    }

    /// Takes a row whose macroblocks have the QPs that a decoder derives.
    #[inline(always)]
    pub fn add_row<K: Kernels>(&mut self, kernels: K, row: usize, codings: &[Coding], plans: &mut [LumaPlan]) {
        let (job, count, mut chroma) = (self.job, codings.len(), Canvas::<8>(self.chroma.0.reborrow()));
        let plans = &mut plans[..count];
        let (columns, own, above) = (&mut self.columns[..count], row % 2, 1 - row % 2);
        // Only B pictures and the background's history ask what has halted.
        let is_traced = job.looked_ahead || job.adaptive_qp.is_some();
        let (first, qps, thresholds) = (row * count, &self.qps, &self.thresholds);
        let in_row = |stamps: &'a [u64]| stamps.get(first..)?.get(..count);
        let inherited = self.inherited.and_then(|[earlier, later]| in_row(earlier).zip(in_row(later)));
        let (traces, (earlier_stamps, stamps)) = (&mut self.traces[first..][..count], self.stamps.split_at_mut(first));
        let (stamps, (earlier_changed, changed)) = (&mut stamps[..count], self.changed.split_at_mut(first));
        let changed = &mut changed[..count];
        for ahead in 0..count + LEAD {
            if let Some(Coding { macroblock, samples, trace, .. }) = codings.get(ahead) {
                let (still, kept) = (macroblock.is_still, &mut columns[ahead]);
                let stamp = match inherited {
                    Some((earlier, later)) if still && earlier[ahead] == later[ahead] => earlier[ahead],
                    _ => self.stamp,
                };
                let is_new = std::mem::replace(&mut stamps[ahead], stamp) != stamp;
                (plans[ahead].is_new, plans[ahead].strengths) = (is_new, Default::default());
                if is_new {
                    changed[ahead] = true;
                    chroma.paste(&samples.chroma, ahead, row);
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
                let (current, corner) = (&facts[own], Canvas::<8>::corner(column, row));
                let (before, over) = (left.then(|| &columns[column - 1].facts[own]), top.then_some(&facts[above]));
                let [vertical, horizontal] = strengths(kernels, current, before, over);
                if !(vertical.any() | horizontal.any()) {
                    continue;
                }
                let (before, over, plan) = (before.unwrap_or(current), over.unwrap_or(current), &mut plans[column]);
                plan.strengths = [
                    deblock_chroma::<K, true>(kernels, (&mut chroma, corner), [current, before], vertical, thresholds),
                    deblock_chroma::<K, false>(kernels, (&mut chroma, corner), [current, over], horizontal, thresholds),
                ];
                plan.thresholds =
                    each!(edge in [0, 1, 2] => thresholds.between(current, [before, over, current][edge], 0));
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
        chroma.extend::<2>(row, count);
    }
}
