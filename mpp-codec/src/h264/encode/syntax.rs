//! Says in H.264's terms what the video controller decides.

use super::messages::{filler, info_messages, write_recovery_point, write_user_messages};
use super::nal_writer::segments;
use super::sequence::needs_idr;
use super::slice_header::Numbering;
use super::{EncodeJob, Reference, Sequence, level_choice};
use crate::encode::references::{Kept, Placement};
use crate::encode::video::{Messages, PlannedPicture, Structure, Syntax};
use crate::encode::{Checked, Filler, FrameTags, HeaderMode, Segments, VideoController};

/// One H.264 stream's controller.
pub type H264Controller = VideoController<Sequence>;

impl Syntax for Sequence {
    type Job = EncodeJob;
    type Numbering = Numbering;

    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn restarts(before: &Checked<Self>, after: &Checked<Self>) -> bool {
        let (old, new) = (&before.setup, &after.setup);
        needs_idr(before, after) || (&old.sps, &old.pps) != (&new.sps, &new.pps)
    }

    fn headers(settings: &Checked<Self>, tags: FrameTags) -> Vec<u8> {
        settings.headers(tags)
    }

    fn repeats_headers(settings: &Checked<Self>) -> bool {
        settings.h264.header_mode == HeaderMode::EachIdr
    }

    fn write_messages(settings: &Checked<Self>, messages: Messages<'_>, out: &mut Vec<u8>) {
        if messages.idr && settings.h264.info_sei {
            out.extend(info_messages(settings));
        }
        if let Some(pictures) = messages.recovery {
            write_recovery_point(out, pictures);
        }
        write_user_messages(out, messages.user_data);
    }

    fn job(settings: &Checked<Self>, numbering: &Numbering, picture: PlannedPicture<'_>) -> EncodeJob {
        let (sequence, place) = (&settings.setup, picture.place);
        let (width, height) = settings.input.coded_size();
        let reference =
            |kept: &Kept| Reference { id: kept.id, distance: place.picture.position.abs_diff(kept.position) };
        EncodeJob {
            id: place.picture.id,
            width,
            height,
            preset: settings.preset,
            tools: sequence.tools,
            slice: numbering.template(sequence, &settings.h264, place, picture.kept),
            kind: picture.kind,
            references: place.references.iter().map(reference).collect(),
            future: place.future.as_ref().map(reference),
            depth: place.picture.depth,
            looked_ahead: picture.looked_ahead,
            heirs: picture.heirs,
            live: picture.kept.iter().map(|kept| kept.id).collect(),
            is_reference: place.is_reference,
            qp: picture.qp,
            row_control: picture.row_control,
            adaptive_qp: picture.adaptive_qp,
            regions: picture.regions,
            refresh: picture.refresh,
            skip_limit: None,
            slicing: picture.slicing,
            vertical_vector_limit: 4 * sequence.level.max_vmv_r as i32,
            vectors_per_two_macroblocks: level_choice::vectors_per_two_macroblocks(&sequence.level),
            wanted: picture.wanted,
        }
    }

    fn count(numbering: &mut Numbering, place: &Placement) {
        numbering.keep(&place.picture);
    }

    /// From MinCR: A.3.1 and A.3.3.
    fn max_picture_bits(&self, seconds: f64, first: bool) -> f64 {
        let in_time = f64::from(self.level.max_mbps) * if first { 1.0 / 172.0 } else { seconds };
        8.0 * 384.0 * in_time.max(self.sps.frame_size_in_mbs().into()) / f64::from(self.level.min_cr)
    }

    fn filler(bytes: usize) -> Option<Filler> {
        filler(bytes)
    }

    fn segments(packet: &[u8]) -> Segments {
        segments(packet)
    }
}
