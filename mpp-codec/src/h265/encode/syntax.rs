//! Says in H.265's terms what the video controller decides.

use std::sync::Arc;

use super::slice_header::{Numbering, nal_header};
use super::{EncodeJob, Sequence, SliceTemplate};
use crate::encode::references::Placement;
use crate::encode::video::{Messages, PlannedPicture, SeiWriter, Structure, Syntax, needs_idr};
use crate::encode::{
    Checked, EncoderSettings, Filler, FrameTags, HeaderMode, PictureKind, Preset, Segments, VideoController, VideoJob,
};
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

/// The zones across and down.
fn zones(settings: &EncoderSettings, sps: &Sps, job: &VideoJob) -> [usize; 2] {
    // Whoever asks for `quality` or look-ahead puts bits first, and seams cost B pictures the most.
    let needs_cores = job.width * job.height >= 1_500_000 && job.preset != Preset::Quality && !job.looked_ahead;
    let across = settings.h265.zones.map_or(if needs_cores { 4 } else { 1 }, |zones| usize::from(zones.max(1)));
    // A zone below another could not begin while its rows wait for rate control.
    let needs_steering = job.row_control.as_ref().is_some_and(|control| !control.is_optional);
    let down = if needs_steering { 1 } else { (3 * across).div_ceil(4) };
    [across.min(sps.width_in_ctbs() as usize), down.min(sps.height_in_ctbs() as usize)]
}

/// How many rows of macroblocks may be under way before rate control knows what the first of them cost.
fn rate_control_lag(sps: &Sps, is_roomy: bool) -> usize {
    let bands = sps.pic_height_in_luma_samples.div_ceil(64) as usize;
    let further_bands = if is_roomy { bands.saturating_sub(4) / 2 } else { (bands / 6).min(5) };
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
            control.lag = rate_control_lag(sps, control.is_roomy);
        }
        let zones = zones(settings, sps, &job);
        let header = numbering.header(settings, &job, place, kept);
        let slice = SliceTemplate::new(sps, pps, nal_header(place), &header);
        let (sps, pps) = (Arc::clone(sps), Arc::clone(pps));
        EncodeJob { picture: job, sps, pps, header, long_term_references, zones, slice }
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

#[cfg(test)]
mod tests {
    use mpp_buffer::{Frame, Layout, PixelFormat};

    use crate::Coding;
    use crate::encode::{EncodeResult, EncoderSettings, Next, RowSize};
    use crate::encoding::{AnyController, CheckedSettings, Feedback, PictureJob};

    /// Those of the second picture.
    fn zones([width, height]: [usize; 2], keys: &str) -> [usize; 2] {
        let mut settings = EncoderSettings::new(Coding::H265, width, height);
        for (key, value) in keys.split_whitespace().filter_map(|pair| pair.split_once('=')) {
            settings.set(key, value).unwrap();
        }
        let mut controller = AnyController::new(CheckedSettings::new(settings, None).unwrap());
        let frame = Frame::allocate(Layout::new(PixelFormat::Nv12, width, height).unwrap()).unwrap();
        let mut zones = [0; 2];
        for _ in 0..2 {
            let mut next = controller.begin(&frame).unwrap();
            while let Next::Code(plan) = next {
                let PictureJob::H265(job) = &plan.job else { panic!() };
                let rows = vec![RowSize { bits: 1000, qp: job.qp }; job.rows()];
                let qp_sum = (job.rows() * job.columns() * usize::from(job.qp)) as u64;
                let result = EncodeResult { rows, qp_sum, ..Default::default() };
                (next, zones) = (controller.review(125 * job.rows(), Feedback::Video(result)), job.zones);
            }
        }
        zones
    }

    #[test]
    fn large_pictures_have_zones_and_those_that_need_steering_only_across() {
        const LARGE: [usize; 2] = [1920, 1080];
        for (size, keys, expected) in [
            (LARGE, "", [4, 3]),
            (LARGE, "base:preset=fastest rc:mode=fixqp", [4, 3]),
            (LARGE, "rc:buffer_ms=100", [4, 1]),
            (LARGE, "rc:max_reenc_times=0", [4, 1]),
            (LARGE, "rc:super_mode=1 rc:super_p_thd=90000000", [4, 1]),
            (LARGE, "base:preset=quality", [1, 1]),
            (LARGE, "h265:zones=1", [1, 1]),
            ([1280, 720], "", [1, 1]),
            ([130, 64], "h265:zones=8 rc:mode=fixqp", [3, 1]),
        ] {
            assert_eq!(zones(size, keys), expected, "{keys}");
        }
    }
}
