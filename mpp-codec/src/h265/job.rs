//! What a back end needs to decode one picture.

use std::sync::Arc;

use bytes::Bytes;
use mpp_buffer::Damage;

use super::{PictureHash, Pps, SliceHeader, Sps};
use crate::PictureId;

/// One picture. In a field sequence, each field is one.
#[derive(Clone, Debug)]
pub struct DecodeJob {
    /// The picture's name.
    pub id: PictureId,
    /// The active sequence parameter set. Every picture that the job names has the same size, sampling and depths.
    pub sps: Arc<Sps>,
    /// The picture parameter set of all its slices.
    pub pps: Arc<Pps>,
    /// `PicOrderCntVal`.
    pub poc: i32,
    /// As coded, in a random access point.
    pub no_output_of_prior_pics_flag: bool,
    /// Of its timing message (Table D.2), or 0.
    pub pic_struct: u8,
    /// The reference picture set (8.3.2): at most [`Self::MAX_REFERENCES`], in the order of [`ReferenceSet`].
    pub references: Vec<Reference>,
    /// At least one. All their segments are in rising tile-scan order, and no two start at the same place.
    pub slices: Vec<Slice>,
    /// What the picture must hash to, if the stream says and the caller asks for the check.
    pub hash: Option<PictureHash>,
    /// Later jobs may name this picture. Only the next picture's header says that none does, so the parser sets it.
    pub is_reference: bool,
    /// The earlier pictures that this job or a later one may name, `conceal_from` included. All others can go.
    pub live: Vec<PictureId>,
    /// Those of `live` that no later job names, which can go as soon as this job is done.
    pub last_used: Vec<PictureId>,
    /// The latest reference picture, to fill lost blocks from.
    pub conceal_from: Option<PictureId>,
    /// A recovery point promises that this picture is right if the data from that picture on is, whatever was lost
    /// or damaged before it (D.3.8). Older damage is then not inherited.
    pub refreshed_from: Option<PictureId>,
    /// What the parser already knows to be wrong.
    pub damage: Damage,
}

impl DecodeJob {
    /// The most entries of [`Self::references`].
    pub const MAX_REFERENCES: usize = 16;
}

/// The five lists of a reference picture set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReferenceSet {
    /// `RefPicSetStCurrBefore`.
    StCurrBefore,
    /// `RefPicSetStCurrAfter`.
    StCurrAfter,
    /// `RefPicSetLtCurr`.
    LtCurr,
    /// `RefPicSetStFoll`. Only later pictures use it.
    StFoll,
    /// `RefPicSetLtFoll`. Only later pictures use it.
    LtFoll,
}

impl ReferenceSet {
    /// Whether the current picture may predict from those in this list.
    pub fn is_current(self) -> bool {
        self <= Self::LtCurr
    }
}

/// A picture of the reference picture set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reference {
    /// The picture that holds the samples. `None` only if `missing`, when there is nothing to stand in.
    pub id: Option<PictureId>,
    /// The order count of the picture meant. It differs from the current picture's, by less than 2 to the 15th
    /// unless `long_term`.
    pub poc: i32,
    /// Marked as "used for long-term reference".
    pub long_term: bool,
    /// The picture meant was never decoded, and `id` only stands in for it. It counts as all intra (8.3.3.2).
    pub missing: bool,
    /// The list that it is in.
    pub set: ReferenceSet,
}

/// A slice with its finished reference lists.
#[derive(Clone, Debug)]
pub struct Slice {
    /// Its header.
    pub header: SliceHeader,
    /// `RefPicList0` and `RefPicList1` as indices into [`DecodeJob::references`], as long as the header says.
    pub ref_lists: [Vec<u8>; 2],
    /// The independent segment, whose address is `SliceAddrRs`, then the dependent ones. After a loss, a dependent
    /// segment may not start where the one before it ends.
    pub segments: Vec<Segment>,
}

/// A slice segment.
#[derive(Clone, Debug, Default)]
pub struct Segment {
    /// `slice_segment_address`: its first coding tree block, in raster order, inside the picture.
    pub address: u32,
    /// The NAL unit as it came, with its header and no start code.
    pub nal: Bytes,
    /// The bytes of the NAL unit before `slice_segment_data()`, not counting emulation prevention bytes.
    pub header_bytes: usize,
    /// `slice_segment_data()` and its trailing bits with no emulation prevention bytes, then [`Self::PADDING`] zeros.
    pub data: Vec<u8>,
    /// Where in `data` each substream after the first starts: strictly rising, above 0 and before the padding.
    /// Entry points that lie past the end of a unit that was cut short are left out.
    pub substreams: Vec<usize>,
    /// Each `entry_point_offset_minus1` plus one, which counts emulation prevention bytes, as hardware wants.
    pub entry_points: Vec<u64>,
}

impl Segment {
    /// The zero bytes after the data, so that a reader can load whole words.
    pub const PADDING: usize = crate::nal::rbsp::PADDING;
}
