//! Says a picture's place in the reference structure in a slice header's terms. Its order count is its position.

use super::Sequence;
use crate::encode::references::{Kept, Placement};
use crate::encode::{Checked, PictureKind, Slicing, VideoJob};
use crate::h265::{LongTermEntry, NalHeader, NalType, ShortTermEntry, ShortTermSet, SliceHeader, SliceType};

/// What slice headers must remember of earlier pictures.
#[derive(Clone, Debug, Default)]
pub struct Numbering {
    /// The position of the latest picture that restarts. A decoder may lack the short-term pictures before it.
    barrier: u32,
}

pub(super) fn nal_header(place: &Placement) -> NalHeader {
    let trailing = if place.is_reference { NalType::TRAIL_R } else { NalType::TRAIL_N };
    let nal_unit_type = if place.picture.position == 0 { NalType::IDR_N_LP } else { trailing };
    NalHeader { nal_unit_type, nuh_layer_id: 0, temporal_id: place.picture.layer }
}

impl Numbering {
    /// Takes in a picture that has gone into the stream.
    pub(super) fn keep(&mut self, place: &Placement) {
        if place.restarts {
            self.barrier = place.picture.position;
        }
    }

    /// The header of the slices of a picture, when the decoder holds `kept`.
    pub(super) fn header(
        &self,
        settings: &Checked<Sequence>,
        job: &VideoJob,
        place: &Placement,
        kept: &[Kept],
    ) -> SliceHeader {
        let (Sequence { sps, pps, tools, structure, .. }, position) = (&settings.setup, place.picture.position);
        let is_used = |kept: &Kept| job.references.iter().chain(&job.future).any(|used| used.id == kept.id);
        let barrier = if place.restarts { position } else { self.barrier };
        let lasts = |kept: &Kept| kept.position >= barrier && structure.references.outlasts(kept, &place.picture);
        let short_term = kept.iter().filter(|kept| kept.long_term.is_none() && (lasts(kept) || is_used(kept)));
        let entry = |kept: &Kept| ShortTermEntry {
            delta_poc: kept.position.wrapping_sub(position).cast_signed(),
            used_by_curr_pic: is_used(kept),
        };
        let mut entries: Vec<_> = short_term.map(entry).collect();
        entries.sort_unstable_by_key(|entry| (entry.delta_poc > 0, entry.delta_poc.abs()));

        let bits = sps.log2_max_pic_order_cnt_lsb;
        let low_bits = |position: u32| (position & ((1 << bits) - 1)) as u16;
        let long_term =
            kept.iter().rev().filter(|kept| kept.long_term.is_some() && position > 0).map(|kept| LongTermEntry {
                poc_lsb: low_bits(kept.position),
                delta_poc_msb_cycle: Some((position >> bits) - (kept.position >> bits)),
                used_by_curr_pic: is_used(kept),
            });

        let earlier = job.references.len() as u8;
        let (slice_type, later) = match job.kind {
            PictureKind::Intra => (SliceType::I, 0),
            PictureKind::Bipredicted => (SliceType::B, 1),
            // B slices could draw on two earlier pictures with no delay, but FFmpeg takes them for reordering.
            _ => (SliceType::P, 0),
        };
        // Offsets precede their samples in the stream, so they cannot go with slices that end when they are full.
        let is_coded = job.kind != PictureKind::Skipped;
        let has_offsets = sps.sample_adaptive_offset_enabled_flag
            && is_coded
            && job.is_reference
            && !matches!(job.slicing, Slicing::Bytes(_));
        SliceHeader {
            slice_type,
            pic_output_flag: true,
            slice_pic_order_cnt_lsb: low_bits(position),
            short_term_set: ShortTermSet { entries, prediction: None },
            long_term_set: long_term.collect(),
            // Without it, no later picture could take motion from an earlier one: 7.4.7.1.
            slice_temporal_mvp_enabled_flag: sps.sps_temporal_mvp_enabled_flag && earlier > 0,
            slice_sao_luma_flag: has_offsets && !settings.h265.no_luma_sao,
            slice_sao_chroma_flag: has_offsets && !settings.h265.no_chroma_sao,
            num_ref_idx_active: [earlier, later],
            collocated_from_l0_flag: job.future.is_none(),
            // A skipped picture needs a zero vector, which can come after the temporal candidate.
            max_num_merge_cand: if is_coded { tools.merge_candidates } else { 2 },
            deblocking: pps.deblocking,
            slice_loop_filter_across_slices_enabled_flag: pps.pps_loop_filter_across_slices_enabled_flag,
            ..SliceHeader::default()
        }
    }
}
