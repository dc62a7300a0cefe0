//! The quantisation parameters of coding units: 7.3.8.14, 7.3.8.15 and 8.6.1.

use mpp_buffer::ChromaFormat;

use super::Parser;
use crate::tables::chroma_qp;
use crate::tables::contexts::{CU_CHROMA_QP_OFFSET_FLAG, CU_CHROMA_QP_OFFSET_IDX, CU_QP_DELTA_ABS};

#[derive(Clone, Copy, Default)]
pub struct Quantiser {
    /// `QpY` of the latest coding unit, which becomes the current one's.
    pub last_qp: i32,
    /// The quantisation group may yet code a change of QP, and of the chroma offsets.
    wants_delta: bool,
    wants_chroma_offsets: bool,
    /// `CuQpOffsetCb` and `CuQpOffsetCr`.
    chroma_offsets: [i8; 2],
}

impl Parser<'_> {
    /// Predicts the QP, if the current unit is the first of its group.
    #[inline(always)]
    pub(super) fn begin_quantisation_group(&mut self) {
        let (x, y, ctb_mask) = (self.unit.x, self.unit.y, (1 << self.geometry.log2_ctb) - 1);
        if self.slice.header.cu_chroma_qp_offset_enabled_flag {
            let is_first = (x | y) & ctb_mask >> self.pps.range_extension.diff_cu_chroma_qp_offset_depth == 0;
            self.quantiser.wants_chroma_offsets |= is_first;
        }
        if self.pps.cu_qp_delta_enabled_flag && (x | y) & ctb_mask >> self.pps.diff_cu_qp_delta_depth == 0 {
            let predicted = self.plan.filter.area(x).predict_qp(x, y, self.geometry.log2_ctb, self.quantiser.last_qp);
            (self.quantiser.last_qp, self.quantiser.wants_delta) = (predicted, true);
        }
    }

    /// For a transform unit that has coefficients.
    #[inline(always)]
    pub(super) fn parse_qp_changes(&mut self, has_chroma: bool) {
        let (bins, quantiser) = (&mut self.bins, &mut self.quantiser);
        if std::mem::take(&mut quantiser.wants_delta) {
            let mut size = 0;
            while size < 5 && bins.flag(CU_QP_DELTA_ABS + u8::from(size > 0)) {
                size += 1;
            }
            if size == 5 {
                size += bins.exp_golomb(0).cast_signed();
            }
            if size > 0 {
                let (delta, offset) =
                    (if bins.bypass() { -size } else { size }, 6 * (self.geometry.depths[0].0 as i32 - 8));
                bins.failed |= !(-26 - offset / 2..=25 + offset / 2).contains(&delta);
                quantiser.last_qp += delta;
                if !(-offset..52).contains(&quantiser.last_qp) {
                    quantiser.last_qp = (quantiser.last_qp + offset).rem_euclid(52 + offset) - offset;
                }
            }
        }
        if self.slice.header.cu_chroma_qp_offset_enabled_flag
            && has_chroma
            && !self.unit.is_lossless
            && std::mem::take(&mut quantiser.wants_chroma_offsets)
        {
            let (list, mut index) = (&self.pps.range_extension.chroma_qp_offset_list, 0);
            quantiser.chroma_offsets = [0; 2];
            if bins.flag(CU_CHROMA_QP_OFFSET_FLAG) {
                while index + 1 < list.len() && bins.flag(CU_CHROMA_QP_OFFSET_IDX) {
                    index += 1;
                }
                quantiser.chroma_offsets = list[index];
            }
        }
    }

    /// `qP` of a component of the current unit.
    #[inline(always)]
    pub(super) fn scaling_qp(&self, component: usize) -> u32 {
        let (offset, header) = (6 * (self.geometry.depth(component).0 as i32 - 8), self.slice.header);
        let fixed = match component {
            0 => return (self.quantiser.last_qp + offset).cast_unsigned(),
            1 => self.pps.pps_cb_qp_offset + header.slice_cb_qp_offset,
            _ => self.pps.pps_cr_qp_offset + header.slice_cr_qp_offset,
        };
        let own =
            self.quantiser.chroma_offsets[(component - 1) % 2] * i8::from(header.cu_chroma_qp_offset_enabled_flag);
        let index = (self.quantiser.last_qp + i32::from(fixed + own)).min(57).max(-offset);
        (chroma_qp(index, self.geometry.chroma == ChromaFormat::Yuv420) + offset).cast_unsigned()
    }

    /// Notes the finished unit's QP for its neighbours and for the filters.
    #[inline(always)]
    pub(super) fn record_qp(&mut self) {
        let unit = self.unit;
        self.ctb.has_unfiltered |= unit.is_unfiltered;
        let area = self.plan.filter.area(unit.x);
        area.record_qp(unit.x, unit.y, unit.log2_size, self.quantiser.last_qp, unit.is_unfiltered);
    }
}
