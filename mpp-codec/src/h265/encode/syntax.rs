//! Says in H.265's terms what the video controller decides.

use std::sync::Arc;

use super::slice_header::{Numbering, nal_header};
use super::{EncodeJob, Sequence, SliceTemplate};
use crate::encode::references::Placement;
use crate::encode::video::{Messages, PlannedPicture, SeiWriter, Structure, Syntax, needs_idr};
use crate::encode::{Checked, EncoderSettings, Filler, FrameTags, HeaderMode, PictureKind, Segments, VideoController};
use crate::h265::{NalHeader, NalType, Sps};

/// One H.265 stream's controller.
pub type H265Controller = VideoController<Sequence>;

fn header(nal_unit_type: NalType, temporal_id: u8) -> [u8; 2] {
    NalHeader { nal_unit_type, nuh_layer_id: 0, temporal_id }.to_bytes()
}

/// The messages that name the encoder and its rate settings.
pub(crate) fn info_messages(settings: &EncoderSettings) -> Vec<u8> {
    let mut out = Vec::new();
    SeiWriter { header: &header(NalType::PREFIX_SEI, 0), out: &mut out }.info(settings);
    out
}

/// How many rows of macroblocks may be under way before rate control knows what the first of them cost.
///
/// Small coding tree units ask for threads rather than bits, so three quarters of such a picture may be under way, if
/// it has room and can be coded again should it overflow. In 75 frames with three cuts, that cost from 0 to 0.9 dB.
fn rate_control_lag(settings: &EncoderSettings, sps: &Sps, is_roomy: bool) -> usize {
    let can_be_coded_again = settings.rate.max_reencodes > 0 && !settings.slices.in_parts();
    let bands = sps.pic_height_in_luma_samples.div_ceil(64) as usize;
    let further_bands = match is_roomy {
        true if sps.log2_ctb_size < 6 && can_be_coded_again => bands * 3 / 4,
        true => bands.saturating_sub(4) / 2,
        false => (bands / 6).min(5),
    };
    // A band has four rows of macroblocks, and at least two rows of the largest units can be under way.
    4 * further_bands.max(1) + 1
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
        settings.h265.header_mode == HeaderMode::EachIdr
    }

    fn write_messages(settings: &Checked<Self>, messages: Messages<'_>, out: &mut Vec<u8>) {
        let mut writer = SeiWriter { header: &header(NalType::PREFIX_SEI, messages.layer), out };
        if messages.idr || messages.recovery.is_some() {
            writer.grading(messages.tags);
        }
        if messages.idr && settings.h265.info_sei {
            writer.info(settings);
        }
        if let Some(pictures) = messages.recovery {
            writer.recovery_point(|bits| {
                bits.se(pictures.cast_signed());
                bits.put(2, 2); // exact_match_flag, broken_link_flag: D.2.8
            });
        }
        writer.user_data(messages.user_data);
    }

    fn job(
        settings: &Checked<Self>,
        numbering: &Numbering,
        PlannedPicture { mut job, place, kept }: PlannedPicture<'_>,
    ) -> EncodeJob {
        let Self { sps, pps, .. } = &settings.setup;
        if job.kind == PictureKind::Skipped {
            job.references.truncate(1);
        }
        // The initial list has the long-term pictures last: 8.3.4.
        let is_long_term = |id| kept.iter().any(|kept| kept.id == id && kept.long_term.is_some());
        job.references.sort_by_key(|reference| is_long_term(reference.id));
        let long_term_references = job.references.iter().filter(|reference| is_long_term(reference.id)).count();
        if let Some(control) = &mut job.row_control {
            control.lag = rate_control_lag(settings, sps, control.is_roomy);
        }
        let header = numbering.header(settings, &job, place, kept);
        let slice = SliceTemplate::new(sps, pps, nal_header(place), &header);
        EncodeJob { picture: job, sps: Arc::clone(sps), pps: Arc::clone(pps), header, long_term_references, slice }
    }

    fn count(numbering: &mut Numbering, place: &Placement) {
        numbering.keep(place);
    }

    fn max_picture_bits(&self, seconds: f64, first: bool) -> f64 {
        self.level.max_picture_bits(&self.sps, self.is_high_tier, seconds, first)
    }

    fn filler(bytes: usize, layer: u8) -> Option<Filler> {
        Filler::new(&header(NalType::FILLER, layer), bytes)
    }

    fn segments(packet: &[u8]) -> Segments {
        Segments::of(packet, |first_byte| first_byte >> 1)
    }
}
