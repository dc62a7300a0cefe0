//! What a back end needs to decode one frame.

use std::sync::Arc;

use mpp_buffer::Damage;

use super::{PictureStructure, Pps, SliceHeader, Sps};
use crate::PictureId;

/// One whole frame: a frame picture, both fields of a pair, or a field that has no partner.
#[derive(Clone, Debug)]
pub struct DecodeJob {
    /// The frame's name. The lists of a second field may hold it.
    pub id: PictureId,
    /// The active sequence parameter set. Every picture that the job names has the same size, sampling and depth.
    pub sps: Arc<Sps>,
    /// One or two pictures in decoding order, each with at least one slice.
    pub pictures: Vec<CodedPicture>,
    /// Later jobs may name this frame.
    pub is_reference: bool,
    /// The earlier frames that this job or a later one may name, `conceal_from` included. All others can go.
    pub live: Vec<PictureId>,
    /// Those of `live` that no later job names, which can go as soon as this job is done.
    pub last_used: Vec<PictureId>,
    /// The latest reference frame, to fill lost macroblocks from.
    pub conceal_from: Option<PictureId>,
    /// A recovery point promises that this frame is right if the data from that frame on is, whatever was lost or
    /// damaged before it (D.2.8). Older damage is then not inherited.
    pub refreshed_from: Option<PictureId>,
    /// What the parser already knows to be wrong.
    pub damage: Damage,
}

/// A frame picture or one field.
#[derive(Clone, Debug)]
pub struct CodedPicture {
    /// Which rows of the frame it holds.
    pub structure: PictureStructure,
    /// `TopFieldOrderCnt` and `BottomFieldOrderCnt` while it is decoded, before any reset by operation 5.
    /// A first field has its own count in both places.
    pub poc: [i32; 2],
    /// In order of `colour_plane_id`, then `first_mb_in_slice`. No two start at the same place.
    pub slices: Vec<Slice>,
    /// Every frame that is a reference while it is decoded, oldest first: at most 16. Hardware asks for them.
    pub stored: Vec<StoredReference>,
    /// `mbToSliceGroupMap` (8.2.2.8), with `PicSizeInMbs` entries, if there are several slice groups.
    pub slice_group_map: Option<Arc<[u8]>>,
}

/// A frame of the decoded picture buffer with at least one field that is a reference: 8.2.5.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StoredReference {
    /// The frame that holds the samples. `None` only if `non_existing`, when there is nothing to stand in.
    pub id: Option<PictureId>,
    /// Only a gap in `frame_num` tells of it, and `id` stands in for it.
    pub non_existing: bool,
    /// Marked as "used for long-term reference".
    pub long_term: bool,
    /// `LongTermFrameIdx` if it is long-term, and else `FrameNum`.
    pub number: u16,
    /// As in [`Reference::poc`].
    pub poc: [i32; 2],
    /// Whether its top and its bottom field are references.
    pub referenced: [bool; 2],
    /// Whether each of them was coded as a picture of its own.
    pub field_pictures: [bool; 2],
}

/// A slice with its finished reference lists.
#[derive(Clone, Debug)]
pub struct Slice {
    /// Its header. The first macroblock lies inside the picture.
    pub header: SliceHeader,
    /// Its picture parameter set.
    pub pps: Arc<Pps>,
    /// `RefPicList0` and `RefPicList1`, as long as the header's `num_ref_idx_active` says.
    pub ref_lists: [Vec<Reference>; 2],
    /// `slice_data()`, or partition A of it.
    pub data: SliceData,
    /// The bits that its header spends on the order count and on `dec_ref_pic_marking()`, which hardware asks for.
    pub element_bits: [u16; 2],
    /// Residuals are in the partitions, either of which may be absent.
    pub partitioned: bool,
    /// Partition B: the residuals of intra macroblocks.
    pub partition_b: Option<SliceData>,
    /// Partition C: the residuals of inter macroblocks.
    pub partition_c: Option<SliceData>,
}

/// The payload of a NAL unit without its emulation prevention bytes.
///
/// The unit itself is not kept, since callers may reuse a packet's buffer as soon as it is parsed.
#[derive(Clone, Debug, Default)]
pub struct SliceData {
    /// The RBSP, then at least [`Self::PADDING`] zero bytes.
    pub bytes: Vec<u8>,
    /// Where `slice_data()` starts, in bits from the start of `bytes`, before any `cabac_alignment_one_bit`.
    pub start_bit: usize,
    /// Where `rbsp_stop_one_bit` is. Never less than `start_bit`.
    pub stop_bit: usize,
}

impl SliceData {
    /// The zero bytes after the RBSP, so that a reader can load whole words.
    pub const PADDING: usize = crate::nal::rbsp::PADDING;

    /// The RBSP alone.
    pub fn rbsp(&self) -> &[u8] {
        &self.bytes[..self.bytes.len().saturating_sub(Self::PADDING)]
    }
}

/// An entry of a reference picture list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reference {
    /// The frame that holds the samples. `None` only if `missing`, when there is nothing to stand in.
    pub id: Option<PictureId>,
    /// The frame in a frame picture's list, and one of its fields in a field's list.
    pub structure: PictureStructure,
    /// Marked as "used for long-term reference".
    pub long_term: bool,
    /// The order counts of that frame's top and bottom fields. A lone field has its own count in both places.
    pub poc: [i32; 2],
    /// The picture meant was never decoded, or probably not, and `id` only stands in for it.
    pub missing: bool,
}
