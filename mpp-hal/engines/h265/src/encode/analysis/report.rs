//! What the macroblocks of a row leave for the next picture and for the caller.

use mpp_buffer::MemoryError;
use mpp_codec::encode::{BlockCounts, MacroblockMotion};
use mpp_osal::scratch::resize;
use mpp_video::Sample;
use mpp_video::encode::Fate;

use super::aims::macroblocks;
use super::{Aims, Picture, StretchSamples};
use crate::encode::picture::Trace;
use crate::encode::unit::Unit;
use crate::motion::Mv;
use crate::prediction::frontier::Block;

/// What is known of the macroblocks of one row of coding tree units.
#[derive(Debug, Default)]
pub struct Report {
    /// In raster order.
    pub traces: Vec<Trace>,
    /// The same, or empty if nobody asks.
    pub motion: Vec<MacroblockMotion>,
    pub blocks: BlockCounts,
    pub qp_sum: u64,
}

impl Report {
    /// Notes the macroblocks of the row. Each goes by the unit at its corner.
    pub fn fill<T: Sample>(
        &mut self,
        picture: &Picture<'_, T>,
        units: &[Unit],
        aims: &Aims,
        samples: &StretchSamples<'_, T>,
    ) -> Result<(), MemoryError> {
        let (job, top) = (picture.job, samples.stretch.top);
        let count = job.columns() * samples.source[0].height().div_ceil(16);
        (self.blocks, self.qp_sum) = Default::default();
        self.motion.clear();
        resize(&mut self.traces, count, Trace::NONE)?;
        resize(&mut self.motion, if job.wanted.motion { count } else { 0 }, MacroblockMotion::default())?;
        for unit in units.iter().filter(|unit| (unit.x | unit.y) % 16 == 0) {
            let motion = unit.parts[0].motion;
            let vector = motion.vector(usize::from(!motion.entry(0).is_used()));
            let fate = match unit.tree.has(0) {
                _ if unit.is_intra || motion.vectors != 0 => Fate::Replaced,
                true => Fate::Mended,
                false => Fate::Kept,
            };
            let covered = picture.visible(Block::square(unit.x.into(), unit.y.into(), 16.max(1 << unit.log2_size)));
            for part in macroblocks(covered) {
                let (column, row) = (part.x / 16, (part.y - top) / 16);
                let index = row * job.columns() + column;
                // A macroblock that did not change says nothing for small units.
                self.traces[index] = match unit.is_unchanged {
                    false => {
                        let (error, qp) = (samples.error(picture.tools, part), aims.at(part.x, part.y).qp);
                        let log2_size = if job.references.is_empty() { Trace::NONE.log2_size } else { unit.log2_size };
                        Trace { error, qp, fate, log2_size, vector }
                    }
                    true => Trace {
                        fate,
                        log2_size: Trace::NONE.log2_size,
                        vector,
                        ..picture.references[0].traces[top / 16 * job.columns() + index]
                    },
                };
                self.qp_sum += u64::from(unit.qp);
                self.blocks.intra += u32::from(unit.is_intra);
                self.blocks.skipped += u32::from(unit.is_skipped());
                self.blocks.inter += u32::from(!unit.is_intra && !unit.is_skipped());
                if let Some(motion) = self.motion.get_mut(index).filter(|_| !job.references.is_empty()) {
                    let there = picture.references[0].whole(0, part, vector.plus(Mv::new(2, 2)));
                    let sad = picture.tools.sad(&samples.source(0, part), &there) >> (picture.depth.0 - 8);
                    (motion.sad, motion.vector) = (sad as u16, [vector.x, vector.y]);
                }
            }
        }
        Ok(())
    }
}
