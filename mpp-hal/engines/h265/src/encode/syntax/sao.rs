//! `sao()`: 7.3.8.3. This encoder has edge offsets only.

use mpp_video::cabac::Bins;

use super::{Syntax, flag, unary};
use crate::encode::unit::Ctu;
use crate::filter::plan::{Sao, SaoKind};
use crate::tables::contexts::{SAO_MERGE_FLAG, SAO_TYPE_IDX};

impl Syntax {
    /// The size of the largest offset.
    pub fn most_offset(&self) -> u32 {
        (1 << (self.depth.0 - 5)) - 1
    }

    /// `can_merge` says whether the blocks to the left and above are in the slice.
    pub fn sao(&self, bins: &mut impl Bins, ctu: &Ctu, can_merge: [bool; 2]) {
        if self.has_offsets == [false; 2] {
            return;
        }
        for (_, merges) in can_merge.into_iter().zip(ctu.sao_merges).filter(|&(can, _)| can) {
            flag(bins, SAO_MERGE_FLAG, merges);
            if merges {
                return;
            }
        }
        (0..2)
            .filter(|&channel| self.has_offsets[channel])
            .for_each(|channel| self.offsets(bins, &ctu.sao[channel], channel));
    }

    /// Of luma, which is channel 0, or of chroma.
    pub fn offsets(&self, bins: &mut impl Bins, sao: &Sao, channel: usize) {
        flag(bins, SAO_TYPE_IDX, sao.kind != SaoKind::Off);
        let SaoKind::Edges(class) = sao.kind else { return };
        bins.bypass(1, 1);
        for (component, offsets) in sao.offsets[..=channel].iter().enumerate() {
            offsets.iter().for_each(|offset| unary(bins, offset.unsigned_abs().into(), self.most_offset()));
            if component == 0 {
                bins.bypass(2, class.into());
            }
        }
    }
}
