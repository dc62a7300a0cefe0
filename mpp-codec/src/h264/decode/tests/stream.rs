//! Writes streams whose headers are real and whose slice data is filler.

use crate::BitWriter;
use crate::h264::*;
use crate::nal::writer::write_nal;

/// Four by four macroblocks with four references, which may be fields and may be reordered.
pub fn sps() -> Sps {
    Sps {
        profile_idc: profile::HIGH,
        level_idc: 30,
        pic_order_cnt: PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4: 4 },
        max_num_ref_frames: 4,
        pic_width_in_mbs_minus1: 3,
        pic_height_in_map_units_minus1: 1,
        direct_8x8_inference_flag: true,
        ..Sps::default()
    }
}

/// [`sps`], with a promise about reordering.
pub fn reordering(max_num_reorder_frames: u8) -> Sps {
    let restriction = BitstreamRestriction { max_num_reorder_frames, max_dec_frame_buffering: 4, ..Default::default() };
    Sps { vui: Some(Vui { bitstream_restriction: Some(restriction), ..Vui::default() }), ..sps() }
}

fn header(slice_type: SliceType, nal_ref_idc: u8, frame_num: u16, pic_order_cnt_lsb: u16) -> SliceHeader {
    let nal = NalHeader { nal_ref_idc, nal_unit_type: NalType::SLICE };
    let num_ref_idx_active = [(slice_type != SliceType::I).into(), (slice_type == SliceType::B).into()];
    SliceHeader {
        nal,
        slice_type,
        frame_num,
        pic_order_cnt_lsb,
        num_ref_idx_active,
        slice_qp: 26,
        ..Default::default()
    }
}

pub fn idr() -> SliceHeader {
    let marking = Marking::Idr { no_output_of_prior_pics_flag: false, long_term_reference_flag: false };
    SliceHeader { nal: NalHeader { nal_ref_idc: 3, nal_unit_type: NalType::IDR_SLICE }, marking, ..i(0, 0) }
}

pub fn i(frame_num: u16, poc: u16) -> SliceHeader {
    header(SliceType::I, 1, frame_num, poc)
}

pub fn p(frame_num: u16, poc: u16) -> SliceHeader {
    header(SliceType::P, 1, frame_num, poc)
}

/// It is no reference.
pub fn b(frame_num: u16, poc: u16) -> SliceHeader {
    header(SliceType::B, 0, frame_num, poc)
}

impl SliceHeader {
    pub(super) fn top(self) -> Self {
        Self { structure: PictureStructure::TopField, ..self }
    }

    pub(super) fn bottom(self) -> Self {
        Self { structure: PictureStructure::BottomField, ..self }
    }

    pub(super) fn at(self, first_mb_in_slice: u32) -> Self {
        Self { first_mb_in_slice, ..self }
    }

    pub(super) fn with_lists(self, length: u8) -> Self {
        Self { num_ref_idx_active: self.num_ref_idx_active.map(|used| used * length), ..self }
    }

    pub(super) fn modified(self, steps: &[ListModification]) -> Self {
        Self { ref_pic_list_modification: [steps.to_vec(), Vec::new()], ..self }
    }

    pub(super) fn marked(self, operations: &[Mmco]) -> Self {
        Self { marking: Marking::Adaptive(operations.to_vec()), ..self }
    }
}

/// NAL units, each with its start code.
#[derive(Clone)]
pub struct Stream {
    pub units: Vec<Vec<u8>>,
    /// Slices are written as SP or SI.
    pub switching: bool,
    sps: Sps,
}

impl Stream {
    pub fn new(sps: Sps) -> Self {
        Self { units: Vec::new(), switching: false, sps: sps.clone() }.sets(sps)
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.units.concat()
    }

    pub fn unit(mut self, header: u8, write: impl FnOnce(&mut BitWriter)) -> Self {
        let (mut bits, mut unit) = (BitWriter::new(), Vec::new());
        write(&mut bits);
        bits.trailing_bits();
        write_nal(&mut unit, &[header], bits.bytes());
        self.units.push(unit);
        self
    }

    /// Sends `sps`, and a picture parameter set that allows redundant slices.
    pub fn sets(self, sps: Sps) -> Self {
        let stream = self.unit(0x67, |bits| write_sps(bits, &sps)).unit(0x68, |bits| {
            bits.put(4, 0b1100);
            bits.put(6, 0b111_000);
            bits.put(6, 0b111_001);
        });
        Self { sps, ..stream }
    }

    pub fn message(self, kind: u8, payload: &[u8]) -> Self {
        self.unit(0x06, |bits| {
            bits.put(8, kind.into());
            (0..payload.len() / 255).for_each(|_| bits.put(8, 255));
            bits.put(8, payload.len() as u32 % 255);
            payload.iter().for_each(|&byte| bits.put(8, byte.into()));
        })
    }

    pub fn recovery_point(self, recovery_frame_cnt: u32, broken_link_flag: bool) -> Self {
        let mut bits = BitWriter::new();
        bits.ue(recovery_frame_cnt);
        bits.put(4, 0b1000 | u32::from(broken_link_flag) << 2);
        bits.trailing_bits();
        self.message(6, bits.bytes())
    }

    pub fn slices(self, headers: impl IntoIterator<Item = SliceHeader>) -> Self {
        headers.into_iter().fold(self, |stream, header| {
            let (sps, switching, serial) = (stream.sps.clone(), stream.switching, stream.units.len() as u32);
            stream.unit(header.nal.to_byte(), |bits| {
                write_slice_header(bits, &header, &sps, switching);
                // Enough zeros to need an emulation prevention byte.
                [serial, 0, u32::MAX].into_iter().for_each(|word| bits.put(32, word));
            })
        })
    }
}

fn write_sps(bits: &mut BitWriter, sps: &Sps) {
    bits.put(24, u32::from_be_bytes([0, sps.profile_idc, sps.constraint_flags, sps.level_idc]));
    bits.ue(0);
    if profile::codes_chroma_format(sps.profile_idc) {
        let format = [sps.chroma_format as u8, sps.bit_depth_luma_minus8, sps.bit_depth_chroma_minus8];
        format.into_iter().for_each(|value| bits.ue(value.into()));
        bits.put(2, 0);
    }
    bits.ue(sps.log2_max_frame_num_minus4.into());
    match &sps.pic_order_cnt {
        PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4: extra } => {
            bits.ue(0);
            bits.ue((*extra).into());
        }
        PicOrderCnt::Type1 { offset_for_non_ref_pic, offset_for_top_to_bottom_field, offset_for_ref_frame, .. } => {
            bits.ue(1);
            bits.flag(true);
            bits.se(*offset_for_non_ref_pic);
            bits.se(*offset_for_top_to_bottom_field);
            bits.ue(offset_for_ref_frame.len() as u32);
            offset_for_ref_frame.iter().for_each(|&offset| bits.se(offset));
        }
        PicOrderCnt::Type2 => bits.ue(2),
    }
    bits.ue(sps.max_num_ref_frames.into());
    bits.flag(sps.gaps_in_frame_num_value_allowed_flag);
    bits.ue(sps.pic_width_in_mbs_minus1.into());
    bits.ue(sps.pic_height_in_map_units_minus1.into());
    bits.flag(sps.frame_mbs_only_flag);
    bits.put((!sps.frame_mbs_only_flag).into(), sps.mb_adaptive_frame_field_flag.into());
    bits.flag(sps.direct_8x8_inference_flag);
    bits.optional(sps.frame_cropping, |bits, crop| {
        [crop.left, crop.right, crop.top, crop.bottom].into_iter().for_each(|offset| bits.ue(offset));
    });
    bits.optional(sps.vui.as_ref(), write_vui);
}

fn write_vui(bits: &mut BitWriter, vui: &Vui) {
    vui.appearance.write(bits);
    bits.optional(vui.timing, |bits, timing| {
        bits.put(32, timing.num_units_in_tick);
        bits.put(32, timing.time_scale);
        bits.flag(timing.fixed_frame_rate_flag);
    });
    bits.optional(vui.nal_hrd.as_ref(), |bits, hrd| {
        bits.ue(hrd.cpbs.len() as u32 - 1);
        bits.put(8, 0);
        hrd.cpbs.iter().for_each(|_| bits.put(3, 0b110));
        let lengths = [0, hrd.cpb_removal_delay_length_minus1, hrd.dpb_output_delay_length_minus1, 0];
        lengths.into_iter().for_each(|length| bits.put(5, length.into()));
    });
    bits.put(1 + u32::from(vui.nal_hrd.is_some()), 0);
    bits.flag(vui.pic_struct_present_flag);
    bits.optional(vui.bitstream_restriction, |bits, restriction| {
        bits.put(5, 0b01111);
        bits.ue(restriction.max_num_reorder_frames.into());
        bits.ue(restriction.max_dec_frame_buffering.into());
    });
}

fn write_slice_header(bits: &mut BitWriter, header: &SliceHeader, sps: &Sps, switching: bool) {
    let kind = header.slice_type as u32;
    [header.first_mb_in_slice, if switching { 3 + kind / 2 } else { kind }, 0].into_iter().for_each(|it| bits.ue(it));
    bits.put(4 + u32::from(sps.log2_max_frame_num_minus4), header.frame_num.into());
    if !sps.frame_mbs_only_flag {
        bits.optional(header.structure.is_field().then_some(header.structure.is_bottom()), BitWriter::flag);
    }
    if header.is_idr() {
        bits.ue(header.idr_pic_id.into());
    }
    if let PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4: extra } = sps.pic_order_cnt {
        bits.put(4 + u32::from(extra), header.pic_order_cnt_lsb.into());
    }
    bits.ue(header.redundant_pic_cnt.into());
    let lists = header.num_ref_idx_active.iter().filter(|&&length| length > 0).count();
    // The override flag, after `direct_spatial_mv_pred_flag` in a B slice.
    bits.put(lists as u32, (lists > 0).into());
    header.num_ref_idx_active[..lists].iter().for_each(|&length| bits.ue(u32::from(length) - 1));
    for steps in &header.ref_pic_list_modification[..lists] {
        bits.flag(true);
        let codes = steps.iter().flat_map(|step| match *step {
            ListModification::Subtract(value) => [0, value],
            ListModification::Add(value) => [1, value],
            ListModification::LongTerm(value) => [2, value],
        });
        codes.chain([3]).for_each(|code| bits.ue(code));
    }
    match &header.marking {
        Marking::SlidingWindow => bits.put(header.is_reference().into(), 0),
        Marking::Idr { long_term_reference_flag, .. } => bits.put(2, (*long_term_reference_flag).into()),
        Marking::Adaptive(operations) => {
            bits.flag(true);
            operations.iter().flat_map(marking_codes).chain([0]).for_each(|code| bits.ue(code));
        }
    }
    bits.se(0);
    if switching {
        bits.put(1 + u32::from(header.slice_type == SliceType::P), 1);
    }
    if header.nal.nal_unit_type == NalType::PARTITION_A {
        bits.ue(header.first_mb_in_slice);
    }
}

fn marking_codes(operation: &Mmco) -> Vec<u32> {
    match *operation {
        Mmco::ForgetShortTerm { difference_of_pic_nums_minus1 } => vec![1, difference_of_pic_nums_minus1],
        Mmco::ForgetLongTerm { long_term_pic_num } => vec![2, long_term_pic_num],
        Mmco::MakeLongTerm { difference_of_pic_nums_minus1: back, long_term_frame_idx: index } => vec![3, back, index],
        Mmco::LimitLongTerm { max_long_term_frame_idx_plus1 } => vec![4, max_long_term_frame_idx_plus1],
        Mmco::ForgetAll => vec![5],
        Mmco::CurrentToLongTerm { long_term_frame_idx } => vec![6, long_term_frame_idx],
    }
}
