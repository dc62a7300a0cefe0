//! Tells which slices form a picture (7.4.1.2.4), and which fields form a frame (3.30, 3.31).

use std::sync::Arc;

use crate::h264::{Marking, Mmco, PictureStructure, SliceHeader, Sps};

/// What all slices of a picture share. `pic_parameter_set_id` is left out, as it may differ within a picture.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PictureKey {
    pub sps: Arc<Sps>,
    pub frame_num: u16,
    pub structure: PictureStructure,
    pub is_reference: bool,
    idr_pic_id: Option<u16>,
    pub pic_order_cnt_lsb: u16,
    pub delta_pic_order_cnt_bottom: i32,
    pub delta_pic_order_cnt: [i32; 2],
    /// It has marking operation 5, which restarts frame numbers and order counts after it.
    pub forgets_all: bool,
}

impl PictureKey {
    pub fn new(header: &SliceHeader, sps: &Arc<Sps>) -> Self {
        Self {
            sps: sps.clone(),
            frame_num: header.frame_num,
            structure: header.structure,
            is_reference: header.is_reference(),
            idr_pic_id: header.is_idr().then_some(header.idr_pic_id),
            pic_order_cnt_lsb: header.pic_order_cnt_lsb,
            delta_pic_order_cnt_bottom: header.delta_pic_order_cnt_bottom,
            delta_pic_order_cnt: header.delta_pic_order_cnt,
            forgets_all: matches!(&header.marking, Marking::Adaptive(steps) if steps.contains(&Mmco::ForgetAll)),
        }
    }

    /// The key of a frame that a gap in `frame_num` stands for: 8.2.5.2.
    pub fn inferred(sps: &Arc<Sps>, frame_num: u16) -> Self {
        Self { frame_num, is_reference: true, ..Self::new(&SliceHeader::default(), sps) }
    }

    pub fn is_idr(&self) -> bool {
        self.idr_pic_id.is_some()
    }

    /// Whether frame numbers and order counts start again with this picture.
    pub fn restarts(&self) -> bool {
        self.is_idr() || self.forgets_all
    }

    /// `frame_num` as later pictures see it.
    pub fn final_frame_num(&self) -> u16 {
        if self.forgets_all { 0 } else { self.frame_num }
    }

    /// How far `frame_num` has moved on since it was `earlier`.
    pub fn frames_since(&self, earlier: u16) -> u32 {
        u32::from(self.frame_num.wrapping_sub(earlier)) % self.sps.max_frame_num()
    }

    /// Whether this picture is the second field of a frame, coming straight after the unpaired picture `first`.
    pub fn completes(&self, first: &Self) -> bool {
        first.structure.is_field()
            && self.structure.is_field()
            && self.structure != first.structure
            && self.frame_num == first.final_frame_num()
            && (first.is_reference || !self.is_reference)
            && !self.restarts()
            && self.sps == first.sps
    }
}
