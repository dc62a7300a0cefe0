//! What holds for every macroblock of a slice.

use std::sync::Arc;

use mpp_buffer::ChromaFormat;
use mpp_codec::h264::{CodedPicture, Deblocking, PictureStructure, Slice, SliceType, Sps};

use super::colocated::{Colocated, Extent};
use super::lists::{Lists, field, order_count};
use super::macroblock::{Filter, Head};
use super::references::{References, StoredFrame};
use super::scales::Scales;
use crate::tables::quant::CHROMA_QP;

/// What holds for one picture, or with separate colour planes for one plane of it.
#[derive(Clone, Copy)]
pub(super) struct PictureContext<'a> {
    pub sps: &'a Sps,
    pub coded: &'a CodedPicture,
    pub references: &'a References,
    pub frame: &'a StoredFrame,
    /// `colour_plane_id`.
    pub plane: usize,
}

impl PictureContext<'_> {
    pub fn is_mbaff(&self) -> bool {
        self.sps.mb_adaptive_frame_field_flag && !self.coded.structure.is_field()
    }

    /// `ChromaArrayType`.
    pub fn chroma(&self) -> ChromaFormat {
        if self.sps.separate_colour_plane_flag { ChromaFormat::Grey } else { self.sps.chroma_format }
    }
}

pub(super) struct SliceContext<'a> {
    /// The head of a skipped macroblock in this slice.
    pub head: Head,
    pub slice_type: SliceType,
    pub chroma: ChromaFormat,
    pub plane: usize,
    /// `QpBdOffsetY`.
    pub qp_offset: i8,
    chroma_qp_offsets: [i8; 2],
    pub filter_offsets: [i8; 2],
    pub transform_8x8: bool,
    pub transform_bypass: bool,
    pub constrained_intra: bool,
    pub spatial_direct: bool,
    pub direct_8x8: bool,
    pub scales: Arc<Scales>,
    /// For the picture's own structure, and in an MBAFF frame then for top and bottom field macroblocks.
    pub lists: Vec<Lists<'a>>,
    pub colocated: Option<Colocated<'a>>,
}

impl<'a> SliceContext<'a> {
    /// `number` tells the slice from the others of its picture, and is not 0.
    pub fn new(picture: &PictureContext<'a>, slice: &'a Slice, number: u32, scales: Arc<Scales>) -> Self {
        let (header, pps, sps) = (&slice.header, &slice.pps, picture.sps);
        let (filter, filter_offsets) = match header.deblocking {
            Deblocking::Off => (Filter::Off, [0; 2]),
            Deblocking::On { across_slices, filter_offset_a, filter_offset_b } => (
                if across_slices { Filter::Everywhere } else { Filter::WithinSlice },
                [filter_offset_a, filter_offset_b],
            ),
        };
        let structures = [header.structure, field(false), field(true)];
        let lists = structures[..if picture.is_mbaff() { 3 } else { 1 }].iter();
        Self {
            head: Head { slice: number, filter, ..Head::SKIPPED },
            slice_type: header.slice_type,
            chroma: picture.chroma(),
            plane: picture.plane,
            qp_offset: 6 * (sps.bit_depth().cast_signed() - 8),
            chroma_qp_offsets: [pps.chroma_qp_index_offset, pps.second_chroma_qp_index_offset],
            filter_offsets,
            transform_8x8: pps.transform_8x8_mode_flag,
            transform_bypass: sps.qpprime_y_zero_transform_bypass_flag,
            constrained_intra: pps.constrained_intra_pred_flag,
            spatial_direct: header.direct_spatial_mv_pred_flag,
            direct_8x8: sps.direct_8x8_inference_flag,
            scales,
            lists: lists
                .map(|&structure| Lists::new(slice, structure, picture.coded.poc, picture.references))
                .collect(),
            colocated: colocated(picture, slice),
        }
    }

    /// `QPY` with the `QPC` of Cb and Cr (8.5.8).
    #[inline(always)]
    pub fn with_chroma_qps(&self, qp: i8) -> [i8; 3] {
        let chroma = |offset: i8| {
            let index = (qp + offset).max(-self.qp_offset).min(51);
            CHROMA_QP.get(usize::from(index.cast_unsigned())).map_or(index, |qp| qp.cast_signed())
        };
        [qp, chroma(self.chroma_qp_offsets[0]), chroma(self.chroma_qp_offsets[1])]
    }

    /// Whether chroma has a pattern and a prediction mode of its own.
    #[inline(always)]
    pub fn has_small_chroma(&self) -> bool {
        matches!(self.chroma, ChromaFormat::Yuv420 | ChromaFormat::Yuv422)
    }
}

fn colocated<'a>(picture: &PictureContext<'a>, slice: &Slice) -> Option<Colocated<'a>> {
    let first = slice.ref_lists[1].first()?;
    let is_current = first.id == Some(picture.frame.picture.id);
    let frame = if is_current { picture.frame } else { picture.references.frame(first).stored.as_deref()? };
    let own = first.structure == picture.coded.structure;
    let store =
        frame.motion.as_deref().filter(|store| store.extent == Extent::of(picture.sps) && !(is_current && own))?;
    let [top, bottom] = first.poc.map(|poc| poc.abs_diff(order_count(PictureStructure::Frame, picture.coded.poc)));
    Some(Colocated {
        frame,
        store,
        is_current,
        plane: picture.plane,
        bottom: (first.structure.is_field() && frame.coded_as_fields).then(|| first.structure.is_bottom()),
        nearer_is_bottom: top >= bottom,
    })
}
