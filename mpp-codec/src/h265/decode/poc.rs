//! Picture order counts (8.3.1), and which pictures can be decoded from where decoding started (8.1.3).

use super::read::PictureKey;
use crate::h265::{NalType, Sps};

/// Where a picture stands in its stream.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    /// `PicOrderCntVal`.
    pub poc: i32,
    /// It is a random access point with `NoRaslOutputFlag`, so nothing before it matters to those after it.
    pub starts_sequence: bool,
    /// Decoding starts with it.
    pub is_entry: bool,
    /// Its references follow the place where decoding started, or a recovery point says that they do not matter.
    pub is_decodable: bool,
}

/// What the position of a picture takes from earlier pictures. The arithmetic wraps, as damage can give any value.
#[derive(Clone, Debug, Default)]
pub struct PocCounter {
    /// The count of `prevTid0Pic`.
    previous: i32,
    entered: bool,
    /// The end of a sequence has come, and no random access point since.
    ended: bool,
    /// The latest random access point has all the pictures before it.
    decodes_rasl: bool,
}

impl PocCounter {
    pub fn end_sequence(&mut self) {
        self.ended = true;
    }

    /// Moves on to the next picture in decoding order.
    pub fn next(&mut self, key: PictureKey, sps: &Sps, at_recovery_point: bool) -> Position {
        let kind = key.nal.nal_unit_type;
        let is_entry = !self.entered && (kind.is_irap() || at_recovery_point && !kind.is_rasl());
        let starts_sequence = kind.is_irap() && (kind != NalType::CRA || is_entry || self.ended);
        self.entered |= is_entry;
        if kind.is_irap() {
            (self.ended, self.decodes_rasl) = (false, !starts_sequence);
        }
        let (lsb, max_lsb) = (i32::from(key.poc_lsb), 1 << sps.log2_max_pic_order_cnt_lsb);
        let step = match lsb.wrapping_sub(self.previous) & (max_lsb - 1) {
            rise if rise > max_lsb / 2 => rise - max_lsb,
            rise => rise,
        };
        let poc = if starts_sequence || is_entry { lsb } else { self.previous.wrapping_add(step) };
        let anchors =
            key.nal.temporal_id == 0 && !kind.is_rasl() && !kind.is_radl() && !kind.is_sub_layer_non_reference();
        if anchors || is_entry {
            self.previous = poc;
        }
        Position {
            poc,
            starts_sequence,
            is_entry,
            is_decodable: self.entered && (self.decodes_rasl || !kind.is_rasl()),
        }
    }
}
