//! A row of macroblocks on its way through analysis, and what it hands to the row below.

use mpp_codec::encode::Slicing;
use mpp_osal::MemoryError;
use mpp_osal::scratch::resize;
use mpp_video::encode::{Source, Tiles};

use super::analysis::{Neighbours, Picture, Scratch, Site, Tuning};
use super::entropy::{RowBins, Syntax};
use super::filter::LumaPlan;
use super::kernels::Kernels;
use super::macroblock::{Above, Adjacent, Coding, Macroblock, Tile};
use super::writer::Writer;

/// The most macroblocks that pass from one row to the next at a time.
pub const BATCH: usize = 4;

/// How many do, as a power of two. Each batch takes a lock, but with larger ones fewer rows fit side by side.
pub fn batch_size(columns: usize, under_way: usize) -> usize {
    1 << (columns / (3 * under_way)).clamp(1, BATCH).ilog2()
}

/// What passes from each row to the one below.
pub type Handover = mpp_video::handover::Handover<[Above; BATCH]>;

/// The memory of a row that is under way.
#[derive(Debug, Default)]
pub struct Row {
    pub codings: Vec<Coding>,
    /// The row above, from one column before the first.
    above: Vec<Above>,
    /// With CABAC, the bins of the codings.
    pub row_bins: RowBins,
    pub luma_plans: Vec<LumaPlan>,
    scratch: Box<Scratch>,
    /// The QP that the job gave the row.
    pub qp: u8,
}

/// Notes what the row below needs of the first codings.
#[inline(always)]
fn leave(codings: &[Coding], batch: &mut [Above]) {
    for (above, Coding { macroblock, samples, .. }) in batch.iter_mut().zip(codings) {
        (above.macroblock, above.luma, above.chroma) = (*macroblock, samples.luma[15], samples.chroma[7]);
    }
}

impl Row {
    pub fn resize(&mut self, columns: usize) -> Result<(), MemoryError> {
        resize(&mut self.codings, columns, Coding::EMPTY)?;
        resize(&mut self.luma_plans, columns, LumaPlan::default())?;
        resize(&mut self.above, columns + BATCH + 1, Above::ABSENT)
    }

    /// Takes the batch that starts at `column`. With no `handover`, this memory takes every row in turn, and still
    /// holds the codings of the one above.
    #[inline(always)]
    fn take_batch(&mut self, (handover, size): (Option<&Handover>, usize), row: usize, column: usize) {
        let above = &mut self.above[1 + column..][..size];
        match handover {
            Some(handover) => handover.take(row, column >> size.ilog2(), |batch| above.copy_from_slice(&batch[..size])),
            None => leave(&self.codings[column..], above),
        }
    }

    /// Decides each macroblock as soon as the row above allows. With slices by bytes, `writer` codes it at once.
    #[inline(always)]
    pub fn analyse<K: Kernels>(
        &mut self,
        kernels: K,
        (picture, source): (&Picture<'_>, &Source<'_>),
        (handover, batch, row): (Option<&Handover>, usize, usize),
        mut writer: Option<&mut Writer<'_>>,
    ) -> Result<(), MemoryError> {
        let (job, columns) = (picture.job, self.codings.len());
        let (mut tuning, mut tile, mut coded_qp) = (Tuning::new(picture, self.qp, None), Tile::BLACK, None);
        let syntax = Syntax::of(job);
        self.row_bins.clear();
        picture.references.iter().take(1).for_each(|first| first.fetch_traces(row + 1, columns));
        self.take_batch((handover, batch), row, 0);
        for column in 0..columns {
            let ends_batch = (column + 1) & (batch - 1) == 0;
            if ends_batch {
                self.take_batch((handover, batch), row, column + 1);
            }
            let (at, index) = ([16 * column, 16 * row], row * columns + column);
            source.load(kernels, at, &mut tile);
            let (qp, forced_intra, is_aimed_at);
            if let Some(adaptation) = &picture.adaptation {
                let aim = adaptation.aim(kernels, &tile, index, self.qp, coded_qp);
                (qp, forced_intra) = job.macroblock_rule(column, row, aim.qp);
                (tuning, is_aimed_at) = (Tuning::new(picture, qp, Some(&aim)), qp == aim.qp);
            } else {
                ((qp, forced_intra), is_aimed_at) = (job.macroblock_rule(column, row, self.qp), false);
                if qp != tuning.qp {
                    tuning = Tuning::new(picture, qp, None);
                }
            }
            let (earlier, later) = self.codings.split_at_mut(column);
            let (before, out) = (earlier.last().unwrap_or(const { &Coding::EMPTY }), &mut later[0]);
            let above: &[Above; 3] = self.above[column..].first_chunk().expect("the row above has room at both ends");
            loop {
                let in_slice = match (job.slicing, &writer) {
                    (_, Some(writer)) => writer.slice.macroblocks(),
                    (Slicing::Macroblocks(count), _) => index % count as usize,
                    _ => index,
                };
                let seen = |exists: bool, back: usize, other| {
                    if exists && back <= in_slice { other } else { &Macroblock::ABSENT }
                };
                let (left, top) = (seen(column > 0, 1, &before.macroblock), seen(true, columns, &above[1].macroblock));
                let top_left = seen(column > 0, columns + 1, &above[0].macroblock);
                let top_right = seen(column + 1 < columns, columns - 1, &above[2].macroblock);
                let near = Neighbours { left, top, top_left, top_right, above, beside: &before.samples };
                let adjacent = Adjacent { left, top };
                Site { kernels, picture, tuning: &tuning, at, index, source: &tile, near, adjacent }.decide(
                    forced_intra,
                    &mut self.scratch,
                    out,
                );
                if syntax.cabac {
                    self.row_bins.add(kernels, (&syntax, in_slice == 0), out, &adjacent)?;
                }
                if writer.as_mut().is_none_or(|writer| writer.add_if_it_fits(index, self.qp, out, &self.row_bins)) {
                    break;
                }
            }
            if is_aimed_at && out.macroblock.has_residual() {
                coded_qp = Some(qp);
            }
            if let Some(handover) = handover.filter(|_| ends_batch || column + 1 == columns) {
                let codings = &self.codings[column & !(batch - 1)..=column];
                handover.put(row, column >> batch.ilog2(), |above| leave(codings, above));
            }
        }
        Ok(())
    }
}
