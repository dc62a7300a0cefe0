//! The prediction modes of intra units (7.3.8.5), and constrained intra prediction.

use mpp_buffer::ChromaFormat;
use mpp_simd::{Target, outlined};

use super::Parser;
use crate::motion::Motion;
use crate::prediction::frontier::{Block, Cell};
use crate::prediction::{Neighbours, Partition, Reach, chroma_mode};
use crate::tables::MODES_422;
use crate::tables::contexts::{INTRA_CHROMA_PRED_MODE, PART_MODE, PREV_INTRA_LUMA_PRED_FLAG};

impl Parser<'_> {
    /// Says whether a transform tree follows.
    #[inline(always)]
    pub(super) fn parse_intra_unit<C: Target>(&mut self, cpu: C) -> bool {
        let this = self;
        outlined!(cpu, |this| {
            let log2_size = this.unit.log2_size;
            if !this.intra_blocks.is_empty() {
                this.record_intra_unit();
            }
            if log2_size == this.sps.log2_min_cb_size.into() && !this.bins.flag(PART_MODE) {
                this.unit.partition = Partition::Quartered;
            } else if let Some(pcm) = this.sps.pcm
                && (pcm.log2_min_size..=pcm.log2_max_size).contains(&(log2_size as u8))
                && this.bins.terminate()
            {
                this.parse_pcm(pcm);
                return false;
            }
            this.parse_intra_modes();
            true
        })
    }

    #[inline(never)]
    fn record_intra_unit(&mut self) {
        let Block { x, y, width, .. } = self.unit.block();
        for row in y / 8..(y + width) / 8 {
            self.intra_blocks[row * (self.geometry.width / 8) + x / 8..][..width / 8].fill(true);
        }
    }

    #[inline(always)]
    fn parse_intra_modes(&mut self) {
        let (parts, size) = match self.unit.partition {
            Partition::Whole => (1, 1 << self.unit.log2_size),
            _ => (4, 1 << (self.unit.log2_size - 1)),
        };
        let mut likely = 0;
        for part in 0..parts {
            likely |= u8::from(self.bins.flag(PREV_INTRA_LUMA_PRED_FLAG)) << part;
        }
        for part in 0..parts {
            let block = Block::square(self.unit.x + part % 2 * size, self.unit.y + part / 2 * size, size);
            let candidates = self.near.likely_modes(block.x, block.y);
            let mode = if likely >> part & 1 != 0 {
                candidates[self.bins.unary(2) as usize]
            } else {
                let [a, b, c] = candidates;
                let (least, most) = (a.min(b).min(c), a.max(b).max(c));
                [least, a + b + c - least - most, most]
                    .into_iter()
                    .fold(self.bins.number(5) as u8, |mode, at| mode + u8::from(mode >= at))
            };
            self.near.frontier.record(block, Cell::new(block, Motion::NONE, mode, self.unit.log2_size, false));
            self.unit.luma_modes[part] = mode;
        }
        if parts == 1 {
            self.unit.luma_modes = [self.unit.luma_modes[0]; 4];
        }
        if self.geometry.chroma != ChromaFormat::Grey {
            let (mode, is_derived) = self.parse_chroma_mode(0);
            (self.unit.chroma_modes, self.unit.derived_modes) = ([mode; 4], 15 * u8::from(is_derived));
        }
        for part in 1..if self.geometry.chroma == ChromaFormat::Yuv444 { parts } else { 1 } {
            let (mode, is_derived) = self.parse_chroma_mode(part);
            self.unit.chroma_modes[part] = mode;
            self.unit.derived_modes = self.unit.derived_modes & !(1 << part) | u8::from(is_derived) << part;
        }
    }

    /// The mode, and whether it is luma's.
    #[inline(always)]
    fn parse_chroma_mode(&mut self, part: usize) -> (u8, bool) {
        let (luma, is_derived) = (self.unit.luma_modes[part], !self.bins.flag(INTRA_CHROMA_PRED_MODE));
        let mode = if is_derived { luma } else { chroma_mode(self.bins.number(2) as u8, luma) };
        (if self.geometry.chroma == ChromaFormat::Yuv422 { MODES_422[usize::from(mode)] } else { mode }, is_derived)
    }

    /// The neighbours of a block of `size` samples a side, each of which is `1 << shifts` luma samples across and down.
    #[inline(always)]
    pub(super) fn neighbours(&self, reach: Reach, (x, y): (usize, usize), size: usize, shifts: [u32; 2]) -> Neighbours {
        let neighbours = reach.neighbours(size, shifts);
        if self.intra_blocks.is_empty() { neighbours } else { self.intra_only(neighbours, x, y, shifts) }
    }

    /// Constrained intra prediction.
    #[inline(never)]
    fn intra_only(
        &self,
        Neighbours { above, left, corner }: Neighbours,
        x: usize,
        y: usize,
        shifts: [u32; 2],
    ) -> Neighbours {
        let is_intra = |x: usize, y: usize| self.intra_blocks[y / 8 * (self.geometry.width / 8) + x / 8];
        let keep = |units: u16, is_kept: &dyn Fn(usize) -> bool| {
            (0..16).filter(|&unit| units >> unit & 1 != 0 && is_kept(4 * unit)).map(|unit| 1 << unit).sum()
        };
        Neighbours {
            above: keep(above, &|at| is_intra(x + (at << shifts[0]), y - 1)),
            left: keep(left, &|at| is_intra(x - 1, y + (at << shifts[1]))),
            corner: corner && is_intra(x - 1, y - 1),
        }
    }
}
