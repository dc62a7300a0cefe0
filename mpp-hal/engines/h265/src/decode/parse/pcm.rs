//! Coding units of raw samples: 7.3.8.7.

use mpp_buffer::ChromaFormat;
use mpp_codec::h265::Pcm;
use mpp_video::cabac::decoder::word_at;

use super::Parser;
use crate::decode::plan::{Residual, TransformBlock};
use crate::geometry::BAND;
use crate::kernels::intra::DC;
use crate::motion::Motion;
use crate::prediction::frontier::Cell;
use crate::residual::{BYPASS, Coefficient};

impl Parser<'_> {
    /// Plans the samples as residuals with no prediction.
    #[cold]
    pub(super) fn parse_pcm(&mut self, pcm: Pcm) {
        let (block, mut bit) = (self.unit.block(), 8 * self.bins.next_byte());
        self.unit.is_unfiltered |= pcm.pcm_loop_filter_disabled_flag;
        self.near.frontier.record(block, Cell::new(block, Motion::NONE, DC, self.unit.log2_size, false));
        self.plan.filter.mark_transform_block(block.x, block.y, block.width, true);
        for plane in 0..self.geometry.planes() {
            let components = if plane > 0 && self.geometry.is_interleaved() { 2 } else { 1 };
            let squares = if plane > 0 && self.geometry.chroma == ChromaFormat::Yuv422 { 2 } else { 1 };
            let (size, bits) = (
                block.width / components,
                u32::from(if plane == 0 { pcm.bit_depth_luma } else { pcm.bit_depth_chroma }),
            );
            let mut residuals = [[Residual::default(); 2]; 2];
            for index in 0..components * squares {
                let (first, count) = (self.coefficient_count, size * size);
                for (at, coefficient) in self.plan.coefficients[first..first + count].iter_mut().enumerate() {
                    let sample = word_at(self.bins.input.bytes, bit / 8) << (bit % 8) >> (64 - bits);
                    let value = (sample << (self.geometry.depth(plane).0 - bits)) as i16;
                    *coefficient = Coefficient { position: (at % size * size + at / size) as u16, value };
                    bit += bits as usize;
                }
                self.coefficient_count += count;
                residuals[index % squares][index / squares] =
                    Residual { first: first as u32, count: count as u16, tools: BYPASS, from_luma: 0 };
            }
            for (square, residuals) in residuals.into_iter().enumerate().take(squares) {
                self.plan.transform_blocks.push(TransformBlock {
                    residuals,
                    x: block.x as u16,
                    y: (((block.y % BAND) >> self.geometry.row_shift(plane)) + square * size) as u8,
                    plane: plane as u8,
                    log2_size: size.ilog2() as u8,
                    mode: TransformBlock::RAW,
                    filters_edges: false,
                    neighbours: Default::default(),
                });
            }
        }
        self.bins.restart(bit / 8);
    }
}
