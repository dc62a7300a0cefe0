//! Says a picture's place in the reference structure in a slice header's terms.

use super::header_writer::prefix_unit;
use super::{Sequence, SliceTemplate};
use crate::encode::references::{Kept, Placement};
use crate::encode::{H264Settings, LoopFilter};
use crate::h264::{
    Deblocking, ListModification, Marking, Mmco, NalHeader, NalType, PicOrderCnt, SliceHeader, SliceType,
};

/// The numbers that the stream gives to what the caller names otherwise.
#[derive(Clone, Debug, Default)]
pub struct Numbering {
    idr_pic_id: u16,
    /// The caller's long-term indices, in the order of their first use since the IDR picture. An index's place here is
    /// its `LongTermFrameIdx`, since an IDR picture can only take 0.
    long_term: Vec<u8>,
}

impl Numbering {
    fn long_term_frame_idx(&self, index: u8) -> u32 {
        self.long_term.iter().position(|&used| used == index).unwrap_or(self.long_term.len()) as u32
    }

    /// Takes in a picture that has gone into the stream.
    pub(super) fn keep(&mut self, picture: &Kept) {
        if picture.position == 0 {
            // Two IDR pictures in a row need only differ.
            self.idr_pic_id = (self.idr_pic_id + 1) % 16;
            self.long_term.clear();
        }
        self.long_term.extend(picture.long_term.filter(|index| !self.long_term.contains(index)));
    }

    /// The template for the slices of a picture, when the decoder holds `kept`.
    pub(super) fn template(
        &self,
        sequence: &Sequence,
        h264: &H264Settings,
        place: &Placement,
        kept: &[Kept],
    ) -> SliceTemplate {
        let (sps, tools, picture) = (&sequence.sps, &sequence.tools, &place.picture);
        let idr = picture.position == 0;
        let poc_mask = match sps.pic_order_cnt {
            PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4 } => (16 << log2_max_pic_order_cnt_lsb_minus4) - 1,
            _ => 0,
        };
        let [filter_offset_a, filter_offset_b] = tools.filter_offsets;
        let header = SliceHeader {
            nal: NalHeader {
                nal_ref_idc: if idr {
                    3
                } else {
                    u8::from(place.is_reference) * if picture.layer == 0 { 2 } else { 1 }
                },
                nal_unit_type: if idr { NalType::IDR_SLICE } else { NalType::SLICE },
            },
            slice_type: match place.future {
                Some(_) => SliceType::B,
                None if place.references.is_empty() => SliceType::I,
                None => SliceType::P,
            },
            frame_num: (picture.number % sps.max_frame_num()) as u16,
            idr_pic_id: self.idr_pic_id,
            pic_order_cnt_lsb: ((2 * picture.position) & poc_mask) as u16,
            num_ref_idx_active: [place.references.len() as u8, place.future.is_some().into()],
            ref_pic_list_modification: [self.modifications(place, kept), Vec::new()],
            marking: self.marking(place, kept, sps.max_num_ref_frames.into()),
            cabac_init_idc: tools.cabac_init_idc,
            deblocking: match tools.loop_filter {
                LoopFilter::Off => Deblocking::Off,
                filter => Deblocking::On { across_slices: filter == LoopFilter::On, filter_offset_a, filter_offset_b },
            },
            ..SliceHeader::default()
        };
        let prefix = h264.prefix_units.then(|| prefix_unit(&header, h264.base_priority + picture.layer, picture.layer));
        SliceTemplate::new(sps, &sequence.pps, &header, prefix.unwrap_or_default())
    }

    /// The steps that turn the initial list of 8.2.4.2.1 into the one that is wanted.
    fn modifications(&self, place: &Placement, kept: &[Kept]) -> Vec<ListModification> {
        let short_term = kept.iter().rev().filter(|kept| kept.long_term.is_none());
        // The lists of a B picture start with the nearest picture on each side: 8.2.4.2.3.
        if place.future.is_some() || short_term.take(place.references.len()).eq(&place.references) {
            return Vec::new();
        }
        let mut predicted = place.picture.number;
        let step = |reference: &Kept| match reference.long_term {
            Some(index) => ListModification::LongTerm(self.long_term_frame_idx(index)),
            None => {
                ListModification::Subtract(std::mem::replace(&mut predicted, reference.number) - reference.number - 1)
            }
        };
        place.references.iter().map(step).collect()
    }

    fn marking(&self, place: &Placement, kept: &[Kept], capacity: usize) -> Marking {
        let picture = &place.picture;
        if picture.position == 0 {
            let long_term_reference_flag = picture.long_term.is_some();
            return Marking::Idr { no_output_of_prior_pics_flag: false, long_term_reference_flag };
        }
        let forget =
            |old: &Kept| Mmco::ForgetShortTerm { difference_of_pic_nums_minus1: picture.number - old.number - 1 };
        let mut operations: Vec<Mmco> = place.forgets.iter().map(forget).collect();
        let Some(index) = picture.long_term else {
            let slides_out = kept.iter().filter(|kept| kept.long_term.is_none()).take((kept.len() >= capacity).into());
            let slides = !place.is_reference || slides_out.eq(&place.forgets);
            return if slides { Marking::SlidingWindow } else { Marking::Adaptive(operations) };
        };
        let long_term_frame_idx = self.long_term_frame_idx(index);
        if !self.long_term.contains(&index) {
            operations.push(Mmco::LimitLongTerm { max_long_term_frame_idx_plus1: long_term_frame_idx + 1 });
        }
        operations.push(Mmco::CurrentToLongTerm { long_term_frame_idx });
        Marking::Adaptive(operations)
    }
}
