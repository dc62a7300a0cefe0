//! Says in H.264's terms what the video controller decides.

use super::slice_header::Numbering;
use super::{EncodeJob, Sequence, level_choice};
use crate::encode::references::Placement;
use crate::encode::video::{Messages, PlannedPicture, SeiWriter, Structure, Syntax, needs_idr};
use crate::encode::{Checked, EncoderSettings, Filler, FrameTags, HeaderMode, Segments, VideoController};
use crate::h264::NalType;

/// One H.264 stream's controller.
pub type H264Controller = VideoController<Sequence>;

pub(super) fn segments(packet: &[u8]) -> Segments {
    Segments::of(packet, |header| header & 31)
}

pub(super) fn sei(out: &mut Vec<u8>) -> SeiWriter<'_> {
    SeiWriter { header: &[NalType::SEI.0], out }
}

/// D.1.8: a decoder that starts here is exact once `frame_num` has grown by `recovery_frame_cnt`.
pub fn write_recovery_point(out: &mut Vec<u8>, recovery_frame_cnt: u32) {
    sei(out).recovery_point(|bits| {
        bits.ue(recovery_frame_cnt);
        bits.flag(true); // exact_match_flag
        bits.flag(false); // broken_link_flag
        bits.put(2, 0); // changing_slice_group_idc
    });
}

/// The messages that name the encoder and its rate settings.
pub(crate) fn info_messages(settings: &EncoderSettings) -> Vec<u8> {
    let mut out = Vec::new();
    sei(&mut out).info(settings);
    out
}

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
            sei(out).info(settings);
        }
        if let Some(pictures) = messages.recovery {
            write_recovery_point(out, pictures);
        }
        sei(out).user_data(messages.user_data);
    }

    fn job(settings: &Checked<Self>, numbering: &Numbering, picture: PlannedPicture<'_>) -> EncodeJob {
        let sequence = &settings.setup;
        EncodeJob {
            picture: picture.job,
            tools: sequence.tools,
            slice: numbering.template(sequence, &settings.h264, picture.place, picture.kept),
            skip_limit: None,
            vertical_vector_limit: 4 * sequence.level.max_vmv_r as i32,
            vectors_per_two_macroblocks: level_choice::vectors_per_two_macroblocks(&sequence.level),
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

    fn filler(bytes: usize, _: u8) -> Option<Filler> {
        Filler::new(&[NalType::FILLER.0], bytes)
    }

    fn segments(packet: &[u8]) -> Segments {
        segments(packet)
    }
}
