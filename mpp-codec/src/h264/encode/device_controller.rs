//! The controller for a device that runs its own GOP, rate control and headers.

use std::sync::Arc;

use mpp_buffer::Frame;

use super::syntax::{info_messages, segments, sei};
use super::{DeviceFeedback, DeviceJob, DeviceSetup};
use crate::encode::rate::FrameClock;
use crate::encode::{
    Checked, Controller, Finished, ForceIdr, FrameError, FrameQp, FrameTags, MarkLongTerm, Next, Osd, PictureType,
    Plan, Roi, Segments, UseLongTerm, Wanted,
};

/// Passes settings and frames on. It does only what the device cannot: it leaves out frames to lower the frame rate,
/// and writes the caller's SEI messages.
pub struct DeviceController {
    settings: Checked<DeviceSetup>,
    clock: FrameClock,
    idr_requested: bool,
    /// The latest that the device has made.
    parameter_sets: Vec<u8>,
}

impl DeviceController {
    fn check(&self, frame: &Frame, setup: &DeviceSetup) -> Result<(), FrameError> {
        FrameError::check(frame, &self.settings)?;
        let meta = &frame.meta;
        for (present, what) in [
            (meta.get::<FrameQp>().is_some(), "a QP of the frame's own"),
            (meta.get().is_some_and(|Roi(regions)| !regions.is_empty()), "regions of interest"),
            (meta.get::<MarkLongTerm>().is_some() || meta.get::<UseLongTerm>().is_some(), "long-term references"),
            (setup.untouched && meta.get().is_some_and(|Osd(regions)| !regions.is_empty()), "an OSD in this format"),
        ] {
            FrameError::unless(!present, || format!("the device cannot take {what}"))?;
        }
        let format = self.settings.input.format;
        let suits = !setup.untouched || frame.layout().is_some_and(|layout| layout.format() == format);
        FrameError::unless(suits, || format!("this stream's frames are not converted, so it must be {format}"))
    }
}

impl Controller for DeviceController {
    type Setup = DeviceSetup;
    type Job = DeviceJob;
    type Feedback = DeviceFeedback;

    fn new(settings: Checked<DeviceSetup>) -> Self {
        Self { settings, clock: FrameClock::default(), idr_requested: false, parameter_sets: Vec::new() }
    }

    fn settings(&self) -> &Checked<DeviceSetup> {
        &self.settings
    }

    fn configure(&mut self, settings: Checked<DeviceSetup>) {
        self.settings = settings;
    }

    fn request_idr(&mut self) {
        self.idr_requested = true;
    }

    /// The device sends them all the same.
    fn headers_sent(&mut self, _: FrameTags) {}

    fn device_headers(&self) -> Option<&[u8]> {
        Some(&self.parameter_sets)
    }

    fn begin(&mut self, frame: &Frame) -> Result<Next<DeviceJob>, FrameError> {
        let settings = &self.settings;
        let setup = &settings.setup;
        self.check(frame, setup)?;
        self.idr_requested |= frame.meta.get::<ForceIdr>().is_some();
        if self.clock.tick(&settings.timing, frame.pts, false).is_none() {
            return Ok(Next::Finish(Finished::nothing(PictureType::Thinned)));
        }
        let (colour, aspect_ratio) = settings.input.signalled(FrameTags::of(frame));
        let mut user_data = Vec::new();
        frame.meta.get().into_iter().for_each(|messages| sei(&mut user_data).user_data(messages));
        let job = DeviceJob {
            setup: Arc::clone(&setup.driver),
            idr: std::mem::take(&mut self.idr_requested),
            aspect_ratio,
            wanted: Wanted::by(frame),
            user_data,
            info: if settings.h264.info_sei { info_messages(settings) } else { Vec::new() },
        };
        Ok(Next::Code(Box::new(Plan { job, preamble: Vec::new(), colour, key: false })))
    }

    fn review(&mut self, _: usize, feedback: DeviceFeedback) -> Next<DeviceJob> {
        let DeviceFeedback { stats, motion, parameter_sets } = feedback;
        // A driver asks for parameter sets only where a decoder can join.
        let key = matches!(stats.picture_type, PictureType::Idr | PictureType::Intra) || !parameter_sets.is_empty();
        if !parameter_sets.is_empty() {
            self.parameter_sets = parameter_sets;
        }
        let coded = stats.picture_type != PictureType::Dropped;
        Next::Finish(Finished { coded, key, dts: None, filler: None, stats, motion, jpeg: None })
    }

    fn segments(&self, packet: &[u8]) -> Segments {
        segments(packet)
    }

    fn reset(&mut self) {
        *self = Self::new(self.settings.clone());
    }
}
