//! What stands in a lost coding tree unit's place until the picture is finished and [concealed](crate::decode::conceal).
//!
//! Later pictures that take vectors from a lost unit see those of the block above it or to its left.

use mpp_buffer::MemoryError;

use super::Parser;
use super::coding_unit::CodingUnit;
use crate::decode::plan::{InterSource, TransformBlock};
use crate::filter::plan::Ctb;
use crate::geometry::BAND;
use crate::kernels::intra::DC;
use crate::motion::{Entry, Motion, Mv};
use crate::prediction::frontier::{Block, Cell};
use crate::prediction::{Neighbours, keep_motion};

impl Parser<'_> {
    /// Plans a unit of no slice. It moves as its neighbours do, or with no earlier picture continues their samples.
    #[cold]
    pub(super) fn plan_placeholder(&mut self, x: usize, y: usize) -> Result<(), MemoryError> {
        let (geometry, size) = (self.geometry, 1 << self.geometry.log2_ctb);
        let block = Block { x, y, width: size.min(geometry.width - x), height: size.min(geometry.height - y) };
        self.ctb = Ctb::ABSENT;
        self.unit = CodingUnit { x, y, log2_size: geometry.log2_ctb, ..CodingUnit::default() };
        self.record_qp();
        let mut motion = Motion::NONE;
        if let Some(source) = &self.work.conceal_from {
            let slot = self.work.job.references.iter().position(|reference| reference.id == Some(source.picture.id));
            let vector = slot.map_or(Mv::default(), |slot| self.vector_beside(block, slot));
            let guess = Motion::new([vector, Mv::default()], [Entry::new(slot.unwrap_or(0) as u8, 0), Entry::UNUSED]);
            self.plan_inter_block(block, guess, InterSource::Concealed);
            motion = if slot.is_some() { guess } else { motion };
        } else {
            self.continue_neighbours(block);
        }
        self.near.frontier.record(block, Cell::new(block, motion, DC, geometry.log2_ctb, false));
        keep_motion(&mut self.kept_motion, block, motion);
        self.losses.mark(x..x + block.width, y..y + block.height)
    }

    /// The vector into `slot` of a block that touches this one from above or from the left, or else none at all.
    fn vector_beside(&self, block: Block, slot: usize) -> Mv {
        let corner = self.near.frontier.diagonal(block.x, block.y);
        // The cells may hold what was parsed of the lost unit itself, which ends beyond its corner.
        let above = Some(self.near.frontier.at(corner + 1 + block.width / 8)).filter(|cell| cell.bottom() == block.y);
        let left = Some(self.near.frontier.at(corner - 1 - block.height / 8)).filter(|cell| cell.right() == block.x);
        let motions = [above, left].into_iter().flatten().map(Cell::motion);
        let mut uses = motions.flat_map(|motion| [0, 1].map(|list| (motion.entry(list), motion.vector(list))));
        uses.find(|(entry, _)| entry.is_used() && entry.slot() == slot).map_or(Mv::default(), |(_, vector)| vector)
    }

    fn continue_neighbours(&mut self, block: Block) {
        for plane in 0..self.geometry.planes() {
            let log2_size = if plane > 0 && self.geometry.is_interleaved() { 2 } else { 3 };
            let (shift, units) = (self.geometry.row_shift(plane), (1 << (1 << (log2_size - 2))) - 1);
            for y in (block.y >> shift..(block.y + block.height) >> shift).step_by(1 << log2_size) {
                for x in (block.x..block.x + block.width).step_by(8) {
                    let (above, left) = (units * u16::from(y > 0), units * u16::from(x > 0));
                    self.plan.transform_blocks.push(TransformBlock {
                        residuals: Default::default(),
                        x: x as u16,
                        y: (y % (BAND >> shift)) as u8,
                        plane: plane as u8,
                        log2_size,
                        mode: DC,
                        filters_edges: false,
                        neighbours: Neighbours { above, left, corner: x > 0 && y > 0 },
                    });
                }
            }
        }
    }
}
