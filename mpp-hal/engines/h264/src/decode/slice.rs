//! What holds for every macroblock of a slice.

use std::sync::Arc;

use mpp_buffer::ChromaFormat;
use mpp_codec::h264::{CodedPicture, Deblocking, PictureStructure, Reference, Slice, SliceType, Sps};

use super::colocated::Colocated;
use super::lists::{Lists, field, order_count};
use super::macroblock::{Filtering, Head};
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
    /// The latest reference frame, in the picture's own structure.
    pub latest: Option<Reference>,
    /// `colour_plane_id`.
    pub plane: usize,
}

impl PictureContext<'_> {
    pub fn is_mbaff(&self) -> bool {
        self.sps.mb_adaptive_frame_field_flag && !self.coded.structure.is_field()
    }

    /// The macroblocks in a column of a row: two with MBAFF, else one.
    pub fn halves(&self) -> usize {
        1 + usize::from(self.is_mbaff())
    }

    /// In macroblocks.
    pub fn width(&self) -> usize {
        self.sps.width_in_mbs() as usize
    }

    /// Of macroblocks, or with MBAFF of pairs.
    pub fn rows(&self) -> usize {
        self.sps.frame_height_in_mbs() as usize >> u8::from(self.is_mbaff() || self.coded.structure.is_field())
    }

    /// The row of the frame that holds the picture's `row`, or the upper one of its pairs.
    pub fn frame_row(&self, row: usize) -> usize {
        let structure = self.coded.structure;
        if structure.is_field() { 2 * row + usize::from(structure.is_bottom()) } else { self.halves() * row }
    }

    /// The [`Slot`](super::coefficients::Slot)s that a macroblock's coefficients take.
    pub fn coeff_stride(&self) -> usize {
        (2 + usize::from(self.chroma() == ChromaFormat::Yuv444)) << u8::from(self.sps.bit_depth() > 8)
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
    pub coeff_stride: usize,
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
            Deblocking::Off => (Filtering::Off, [0; 2]),
            Deblocking::On { across_slices, filter_offset_a, filter_offset_b } => (
                if across_slices { Filtering::Everywhere } else { Filtering::WithinSlice },
                [filter_offset_a, filter_offset_b],
            ),
        };
        let structures = [header.structure, field(false), field(true)];
        let lists = structures[..if picture.is_mbaff() { 3 } else { 1 }].iter();
        Self {
            head: Head { slice: number, filter, ..Head::SKIPPED },
            slice_type: header.slice_type,
            chroma: picture.chroma(),
            coeff_stride: picture.coeff_stride(),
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
        // Indexed by a signed byte, so that the rule outside 0..=51 is part of the table.
        static ALL: [i8; 256] = {
            let (mut all, mut index) = ([0; 256], 0);
            while index < 256 {
                all[index] =
                    if index < 128 { CHROMA_QP[if index < 51 { index } else { 51 }] as i8 } else { index as i8 };
                index += 1;
            }
            all
        };
        let chroma = |offset: i8| ALL[usize::from((qp + offset).max(-self.qp_offset).cast_unsigned())];
        [qp, chroma(self.chroma_qp_offsets[0]), chroma(self.chroma_qp_offsets[1])]
    }

    /// Whether samples have more than eight bits.
    #[inline(always)]
    pub fn is_deep(&self) -> bool {
        self.qp_offset != 0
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
        frame.motion.as_deref().filter(|store| store.serves_direct_prediction(picture.sps) && !(is_current && own))?;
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
