//! `sao()`: 7.3.8.3.

use super::Parser;
use crate::filter::plan::{Sao, SaoKind};
use crate::tables::contexts::{SAO_MERGE_FLAG, SAO_TYPE_IDX};

impl Parser<'_> {
    #[inline(always)]
    pub(super) fn parse_sao(&mut self) {
        let enabled = [self.slice.header.slice_sao_luma_flag, self.slice.header.slice_sao_chroma_flag];
        if enabled == [false; 2] {
            return;
        }
        for (is_there, back) in [(self.near.around.left, 1), (self.near.around.above, self.geometry.ctb_columns)] {
            if is_there && self.bins.flag(SAO_MERGE_FLAG) {
                self.ctb.sao = self.plan.filter.earlier_ctb(back).sao;
                return;
            }
        }
        for (channel, enabled) in enabled.into_iter().enumerate() {
            if enabled && self.bins.flag(SAO_TYPE_IDX) {
                self.ctb.sao[channel] = self.parse_offsets(channel);
            }
        }
    }

    /// For luma, which is channel 0, or for chroma.
    #[inline(always)]
    fn parse_offsets(&mut self, channel: usize) -> Sao {
        let (bins, extension) = (&mut self.bins, &self.pps.range_extension);
        let scale = [extension.log2_sao_offset_scale_luma, extension.log2_sao_offset_scale_chroma][channel];
        let most = (1 << (self.geometry.depths[channel].0.min(10) - 5)) - 1;
        let (mut sao, by_edges) = (Sao { kind: SaoKind::Bands, ..Sao::OFF }, bins.bypass());
        for component in 0..=channel {
            let offsets = &mut sao.offsets[component];
            for offset in offsets.iter_mut() {
                let mut size = bins.unary(most.min(16));
                if size == 16 {
                    size += bins.unary(most - 16);
                }
                *offset = (size << scale) as i8;
            }
            if by_edges {
                (offsets[2], offsets[3]) = (-offsets[2], -offsets[3]);
                if component == 0 {
                    sao.kind = SaoKind::Edges(bins.number(2) as u8);
                }
                continue;
            }
            for offset in offsets.iter_mut() {
                if *offset != 0 && bins.bypass() {
                    *offset = -*offset;
                }
            }
            sao.bands[component] = bins.number(5) as u8;
        }
        if sao.offsets == Sao::OFF.offsets { Sao::OFF } else { sao }
    }
}
