//! What a back end is given to code one picture, in H.265's terms.

use std::ops::Deref;
use std::sync::Arc;

use crate::BitWriter;
use crate::encode::VideoJob;
use crate::h265::{NalHeader, Pps, SliceHeader, Sps};
use crate::nal::writer::write_nal;

/// One picture to code. The fields of its [`VideoJob`] can be used as its own, but a slice's size counts coding tree
/// units.
///
/// Those have 64x64 or 32x32 samples, coding units go down to 8x8, and each macroblock can have a QP. An inter
/// unit may split its transform once, and an intra unit only with its parts. There are no tiles and no wavefronts.
#[derive(Clone, Debug)]
pub struct EncodeJob {
    /// What would be the same in any codec.
    pub picture: VideoJob,
    /// The sequence parameter set.
    pub sps: Arc<Sps>,
    /// The picture parameter set.
    pub pps: Arc<Pps>,
    /// The header of all its slices, but for their QP. In a B slice with no later reference, list 1 repeats list 0.
    pub header: SliceHeader,
    /// So many entries at the end of list 0 are long-term.
    pub long_term_references: usize,
    /// The zones across and down that the back end may decide side by side: at least one each way, and at most as
    /// many as there are coding tree units. The stream knows nothing of them. If it uses more than one down, it leaves
    /// out the row control, which is then optional.
    pub zones: [usize; 2],
    /// Writes that header, and wraps finished slices.
    pub slice: SliceTemplate,
}

impl Deref for EncodeJob {
    type Target = VideoJob;

    #[inline(always)]
    fn deref(&self) -> &VideoJob {
        &self.picture
    }
}

/// Everything round a slice's data: 7.3.6.1.
#[derive(Clone, Debug, Default)]
pub struct SliceTemplate {
    pub(super) nal: NalHeader,
    /// The length of `slice_segment_address`.
    pub(super) address_bits: u32,
    /// From `slice_type` to the number of merge candidates.
    pub(super) before_qp: BitWriter,
    /// What `slice_qp_delta` counts from.
    pub(super) init_qp_minus26: i8,
    pub(super) after_qp: BitWriter,
}

impl SliceTemplate {
    /// Writes `slice_segment_header()`, which ends on a byte boundary.
    pub fn write_header(&self, bits: &mut BitWriter, address: u32, qp: u8) {
        bits.flag(address == 0);
        if self.nal.nal_unit_type.is_irap() {
            bits.flag(false); // no_output_of_prior_pics_flag
        }
        bits.ue(0); // slice_pic_parameter_set_id
        if address > 0 {
            bits.put(self.address_bits, address);
        }
        bits.append(&self.before_qp);
        bits.se(i32::from(qp) - 26 - i32::from(self.init_qp_minus26));
        bits.append(&self.after_qp);
        bits.trailing_bits();
    }

    /// Appends to `out` the Annex B form of a slice whose header, data and trailing bits are `rbsp`.
    pub fn write_unit(&self, out: &mut Vec<u8>, rbsp: &[u8]) {
        write_nal(out, &self.nal.to_bytes(), rbsp);
    }

    /// The bytes that [`write_unit`](Self::write_unit) adds, besides emulation prevention.
    pub fn unit_overhead(&self) -> usize {
        6
    }
}
