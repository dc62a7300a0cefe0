//! Picture order counts: 8.2.1. The arithmetic wraps, as damaged headers can hold any value.

use super::picture_key::PictureKey;
use crate::h264::{PicOrderCnt, PictureStructure};

/// `PicOrderCnt()` of a frame with these two counts.
pub fn frame_poc([top, bottom]: [i32; 2]) -> i32 {
    top.min(bottom)
}

/// A picture's counts as later pictures see them: marking operation 5 moves them to 0.
pub fn final_poc(key: &PictureKey, poc: [i32; 2]) -> [i32; 2] {
    if key.forgets_all { poc.map(|count| count.wrapping_sub(frame_poc(poc))) } else { poc }
}

/// What the counts of a picture take from earlier pictures.
#[derive(Debug, Default)]
pub struct PocCounter {
    /// `prevPicOrderCntMsb` and `prevPicOrderCntLsb`, unless decoding starts here.
    previous: Option<(i32, i32)>,
    frame_num_offset: i32,
    frame_num: u16,
}

impl PocCounter {
    /// The top and bottom counts of the next picture. A field has its own in both places.
    pub fn next(&mut self, key: &PictureKey) -> [i32; 2] {
        if key.is_idr() {
            *self = Self { previous: Some((0, 0)), ..Self::default() };
        }
        if self.frame_num > key.frame_num {
            self.frame_num_offset = self.frame_num_offset.wrapping_add_unsigned(key.sps.max_frame_num());
        }
        let frame_count = self.frame_num_offset.wrapping_add(key.frame_num.into());
        let poc = match &key.sps.pic_order_cnt {
            PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4: extra } => self.type_0(key, 16 << extra),
            PicOrderCnt::Type1 {
                offset_for_non_ref_pic, offset_for_top_to_bottom_field, offset_for_ref_frame, ..
            } => {
                let expected = match key.is_reference {
                    true => sum_of_cycles(offset_for_ref_frame, frame_count),
                    false => sum_of_cycles(offset_for_ref_frame, frame_count.wrapping_sub(1))
                        .wrapping_add(*offset_for_non_ref_pic),
                };
                let top = expected.wrapping_add(key.delta_pic_order_cnt[0]);
                [top, top.wrapping_add(*offset_for_top_to_bottom_field).wrapping_add(key.delta_pic_order_cnt[1])]
            }
            PicOrderCnt::Type2 => [frame_count.wrapping_mul(2).wrapping_sub((!key.is_reference).into()); 2],
        };
        let poc = match key.structure {
            PictureStructure::Frame => poc,
            field => [poc[usize::from(field.is_bottom())]; 2],
        };
        self.frame_num = key.final_frame_num();
        if key.forgets_all {
            (self.previous, self.frame_num_offset) = (Some((0, final_poc(key, poc)[0])), 0);
        }
        poc
    }

    /// 8.2.1.1.
    fn type_0(&mut self, key: &PictureKey, max_lsb: i32) -> [i32; 2] {
        let lsb = i32::from(key.pic_order_cnt_lsb);
        let (previous_msb, previous_lsb) = *self.previous.get_or_insert((0, lsb));
        let msb = match previous_lsb.wrapping_sub(lsb) {
            fall if fall >= max_lsb / 2 => previous_msb.wrapping_add(max_lsb),
            fall if fall < -max_lsb / 2 => previous_msb.wrapping_sub(max_lsb),
            _ => previous_msb,
        };
        if key.is_reference {
            self.previous = Some((msb, lsb));
        }
        let top = msb.wrapping_add(lsb);
        [top, top.wrapping_add(key.delta_pic_order_cnt_bottom)]
    }
}

/// The sum of the first `count` steps of `cycle`, repeated without end: `expectedPicOrderCnt` of 8.2.1.2.
fn sum_of_cycles(cycle: &[i32], count: i32) -> i32 {
    if cycle.is_empty() || count <= 0 {
        return 0;
    }
    let sum = |steps: &[i32]| steps.iter().fold(0i32, |sum, &step| sum.wrapping_add(step));
    let length = cycle.len() as i32;
    sum(cycle).wrapping_mul(count / length).wrapping_add(sum(&cycle[..(count % length) as usize]))
}
