//! Decides each picture of a motion JPEG stream.

use mpp_buffer::{Colour, ColourRange, Frame};

use super::rate::{RateControl, Search};
use super::{EncodeJob, FrameQuality, QuantTables};
use crate::encode::rate::FrameClock;
use crate::encode::{
    Checked, Controller, Finished, ForceIdr, FrameError, FrameQp, FrameTags, Next, PacketStats, PictureType, Plan, Roi,
    Segments, UserDataSei, WantReconstruction,
};
use crate::jpeg::JpegInfo;
use crate::jpeg::quality::UNSCALED;

/// The frame that is being coded.
#[derive(Debug)]
struct Running {
    /// With its tables unscaled.
    job: EncodeJob,
    colour: Colour,
    search: Search,
}

impl Running {
    fn plan(&self) -> Next<EncodeJob> {
        let job = EncodeJob { tables: self.job.tables.scaled(self.search.quality), ..self.job.clone() };
        Next::Code(Box::new(Plan { job, preamble: Vec::new(), colour: self.colour, key: true }))
    }
}

/// One JPEG stream's controller.
pub struct JpegController {
    settings: Checked<()>,
    clock: FrameClock,
    rate: RateControl,
    running: Option<Running>,
}

impl JpegController {
    fn check_meta(&self, frame: &Frame) -> Result<(), FrameError> {
        let meta = &frame.meta;
        let has_qp = meta.get::<FrameQp>().is_some() || meta.get().is_some_and(|Roi(regions)| !regions.is_empty());
        FrameError::unless(!has_qp, || "JPEG has no QP and no regions of interest; give it a quality".into())?;
        let has_messages = meta.get().is_some_and(|UserDataSei(messages)| !messages.is_empty());
        FrameError::unless(!has_messages, || "JPEG has no user-data messages".into())?;
        if let Some(&FrameQuality(quality)) = meta.get() {
            FrameError::unless((1..=100).contains(&quality), || format!("its quality is {quality}, outside 1 to 100"))?;
        }
        let Some(tables) = meta.get::<QuantTables>() else { return Ok(()) };
        let has_zero = tables.each().iter().any(|table| table.contains(&0));
        FrameError::unless(!has_zero, || "one of its quantisation steps is 0, outside 1 to 255".into())?;
        FrameError::unless(self.settings.jpeg.can_hold(tables), || "in the ti layout, Cb and Cr share one table".into())
    }

    /// What the samples are once they are YUV, and whether they must then be made full-range BT.601.
    fn colour(&self, frame: &Frame, is_rgb: bool) -> (Colour, bool) {
        let (set, stays_limited) =
            (self.settings.input.colour, self.settings.jpeg.output_range == ColourRange::Limited);
        if is_rgb {
            let range = if stays_limited { ColourRange::Limited } else { ColourRange::Full };
            return (Colour { range, matrix: Colour::BT601, ..frame.colour }, false);
        }
        let range = if set.range == ColourRange::Unspecified { frame.colour.range } else { set.range };
        let matrix = if set.matrix == Colour::UNSPECIFIED { frame.colour.matrix } else { set.matrix };
        (Colour { range, matrix, ..frame.colour }, range != ColourRange::Unspecified && !stays_limited)
    }
}

impl Controller for JpegController {
    type Setup = ();
    type Job = EncodeJob;
    /// Only a file's size matters.
    type Feedback = ();

    fn new(settings: Checked<()>) -> Self {
        let mut rate = RateControl::default();
        rate.configure(&settings);
        Self { settings, clock: FrameClock::default(), rate, running: None }
    }

    fn settings(&self) -> &Checked<()> {
        &self.settings
    }

    fn configure(&mut self, settings: Checked<()>) {
        if *settings != *self.settings {
            self.rate.configure(&settings);
        }
        self.settings = settings;
    }

    /// Every picture stands alone.
    fn request_idr(&mut self) {}

    /// Every file has its own.
    fn headers_sent(&mut self, _: FrameTags) {}

    fn begin(&mut self, frame: &Frame) -> Result<Next<EncodeJob>, FrameError> {
        let settings = &self.settings;
        FrameError::check(frame, settings)?;
        self.check_meta(frame)?;
        let Some(seconds) = self.clock.tick(&settings.timing, frame.pts, frame.meta.get::<ForceIdr>().is_some()) else {
            return Ok(Next::Finish(Finished::nothing(PictureType::Thinned)));
        };
        let (format, own_tables) = (frame.layout().map(|own| own.format()).unwrap_or_default(), frame.meta.get());
        let tables = own_tables.or(settings.jpeg.tables.as_deref()).cloned().unwrap_or_default();
        let (colour, to_jfif_colour) = self.colour(frame, format.is_rgb());
        let job = EncodeJob {
            aspect_ratio: settings.input.signalled(FrameTags::of(frame)).1,
            to_jfif_colour,
            reconstruction: frame.meta.get::<WantReconstruction>().is_some(),
            ..EncodeJob::new(settings, format, tables)
        };
        let forced = frame.meta.get().map(|&FrameQuality(quality)| quality).or(own_tables.map(|_| UNSCALED));
        let search = self.rate.begin(settings, seconds, forced);
        Ok(self.running.insert(Running { job, colour, search }).plan())
    }

    fn review(&mut self, bytes: usize, (): ()) -> Next<EncodeJob> {
        let (mut running, bits) = (self.running.take().expect("a review follows a plan"), 8.0 * bytes as f64);
        if self.rate.retries(&self.settings, &mut running.search, bits) {
            return self.running.insert(running).plan();
        }
        let Running { job, search, .. } = running;
        if !self.rate.finish(&self.settings, &search, bits) {
            return Next::Finish(Finished::nothing(PictureType::Dropped));
        }
        let stats = PacketStats {
            start_qp: search.quality,
            average_qp: search.quality.into(),
            reencodes: search.reencodes,
            over_limit: search.is_over_limit(bits) || self.rate.overflows(),
            ..PacketStats::empty(PictureType::Idr)
        };
        let jpeg = Some(JpegInfo { quality: Some(search.quality), bytes, ..job.info() });
        Next::Finish(Finished { coded: true, key: true, dts: None, filler: None, stats, motion: None, jpeg })
    }

    fn segments(&self, _: &[u8]) -> Segments {
        Segments(Vec::new())
    }

    fn reset(&mut self) {
        *self = Self::new(self.settings.clone());
    }
}
