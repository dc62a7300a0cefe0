//! The one place that chooses among the encoders: settings, controllers, jobs and feedback for any coding.

use mpp_buffer::Frame;

use crate::encode::look_ahead::{LookAheadJob, LookAheadResult};
use crate::encode::{
    Checked, Controller, Due, EncodeResult, EncoderSettings, Flush, FrameError, FrameTags, Next, Segments, SettingError,
};
use crate::h264::encode::{DeviceController, DeviceFeedback, DeviceJob, DeviceSetup, H264Controller, Sequence};
use crate::h265::encode::H265Controller;
use crate::jpeg::encode::JpegController;
use crate::{Coding, h264, h265, jpeg};

/// A back end's work for one picture, in its codec's terms.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a plan is boxed as a whole")]
pub enum PictureJob {
    /// An H.264 picture.
    H264(h264::encode::EncodeJob),
    /// An H.265 picture.
    H265(h265::encode::EncodeJob),
    /// A frame for a device that runs its own GOP.
    Device(DeviceJob),
    /// A JPEG file.
    Jpeg(jpeg::encode::EncodeJob),
    /// Analysis of frames that will be coded later.
    LookAhead(LookAheadJob),
}

/// What a back end found out about a picture, in its codec's terms.
#[derive(Clone, Debug)]
pub enum Feedback {
    /// A picture of video.
    Video(EncodeResult),
    /// What such a device made of it.
    Device(DeviceFeedback),
    /// A JPEG file, of which only the size matters.
    Jpeg,
    /// What the look-ahead has chosen.
    LookAhead(LookAheadResult),
}

/// Settings that a back end has accepted.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "an encoder keeps only a few")]
pub enum CheckedSettings {
    /// For an H.264 stream that we control.
    H264(Checked<Sequence>),
    /// For an H.265 stream.
    H265(Checked<h265::encode::Sequence>),
    /// For a device that runs its own GOP.
    Device(Checked<DeviceSetup>),
    /// For JPEG files.
    Jpeg(Checked<()>),
}

/// The controller of any stream. Its methods are those of [`Controller`].
#[allow(clippy::large_enum_variant, reason = "an encoder has only one")]
pub enum AnyController {
    /// Of an H.264 stream.
    H264(H264Controller),
    /// Of an H.265 stream.
    H265(H265Controller),
    /// For a device that runs its own GOP.
    Device(DeviceController),
    /// Of JPEG files.
    Jpeg(JpegController),
}

/// Evaluates `$body` for whichever variant `$value` is.
macro_rules! with_any {
    ($value:expr, $inner:ident => $body:expr) => {
        match $value {
            Self::H264($inner) => $body,
            Self::H265($inner) => $body,
            Self::Device($inner) => $body,
            Self::Jpeg($inner) => $body,
        }
    };
}

impl std::ops::Deref for CheckedSettings {
    type Target = EncoderSettings;

    fn deref(&self) -> &EncoderSettings {
        with_any!(self, checked => checked)
    }
}

impl CheckedSettings {
    /// Checks `settings` for our own controllers. They may be a change to those of a `running` encoder.
    pub fn new(settings: EncoderSettings, running: Option<&Self>) -> Result<Self, SettingError> {
        match (settings.coding, running) {
            (Coding::H264, Some(Self::H264(running))) => Checked::h264(settings, Some(running)).map(Self::H264),
            (Coding::H265, Some(Self::H265(running))) => Checked::h265(settings, Some(running)).map(Self::H265),
            (Coding::H264, _) => Checked::h264(settings, None).map(Self::H264),
            (Coding::H265, _) => Checked::h265(settings, None).map(Self::H265),
            (Coding::Jpeg, _) => settings.check_jpeg().map(|()| Self::Jpeg(Checked { settings, setup: () })),
        }
    }

    /// The stream's headers, for frames with these tags, if they are known before any picture.
    pub fn headers(&self, tags: FrameTags) -> Vec<u8> {
        match self {
            Self::H264(checked) => checked.headers(tags),
            Self::H265(checked) => checked.headers(tags),
            Self::Device(_) | Self::Jpeg(_) => Vec::new(),
        }
    }

    /// The messages that name the encoder and its rate settings, as the stream would hold them.
    pub fn info_messages(&self) -> Vec<u8> {
        match self {
            Self::H264(_) | Self::Device(_) => h264::encode::info_messages(self),
            Self::H265(_) => h265::encode::info_messages(self),
            Self::Jpeg(_) => Vec::new(),
        }
    }
}

impl AnyController {
    /// See [`Controller::new`].
    pub fn new(settings: CheckedSettings) -> Self {
        match settings {
            CheckedSettings::H264(settings) => Self::H264(Controller::new(settings)),
            CheckedSettings::H265(settings) => Self::H265(Controller::new(settings)),
            CheckedSettings::Device(settings) => Self::Device(Controller::new(settings)),
            CheckedSettings::Jpeg(settings) => Self::Jpeg(Controller::new(settings)),
        }
    }

    /// See [`Controller::settings`].
    pub fn settings(&self) -> &EncoderSettings {
        with_any!(self, controller => controller.settings())
    }

    /// See [`Controller::configure`]. Settings of another kind start a new stream.
    pub fn configure(&mut self, settings: CheckedSettings) {
        match (&mut *self, settings) {
            (Self::H264(controller), CheckedSettings::H264(settings)) => controller.configure(settings),
            (Self::H265(controller), CheckedSettings::H265(settings)) => controller.configure(settings),
            (Self::Device(controller), CheckedSettings::Device(settings)) => controller.configure(settings),
            (Self::Jpeg(controller), CheckedSettings::Jpeg(settings)) => controller.configure(settings),
            (Self::H264(_) | Self::H265(_) | Self::Device(_) | Self::Jpeg(_), settings) => *self = Self::new(settings),
        }
    }

    /// See [`Controller::request_idr`].
    pub fn request_idr(&mut self) {
        with_any!(self, controller => controller.request_idr());
    }

    /// See [`Controller::picture_lost`].
    pub fn picture_lost(&mut self) {
        with_any!(self, controller => controller.picture_lost());
    }

    /// See [`Controller::headers_sent`].
    pub fn headers_sent(&mut self, tags: FrameTags) {
        with_any!(self, controller => controller.headers_sent(tags));
    }

    /// See [`Controller::device_headers`].
    pub fn device_headers(&self) -> Option<&[u8]> {
        with_any!(self, controller => controller.device_headers())
    }

    /// See [`Controller::begin`].
    pub fn begin(&mut self, frame: &Frame) -> Result<Next<PictureJob>, FrameError> {
        Ok(match self {
            Self::H264(controller) => controller.begin(frame)?.map(PictureJob::H264),
            Self::H265(controller) => controller.begin(frame)?.map(PictureJob::H265),
            Self::Device(controller) => controller.begin(frame)?.map(PictureJob::Device),
            Self::Jpeg(controller) => controller.begin(frame)?.map(PictureJob::Jpeg),
        })
    }

    /// See [`Controller::looked_ahead`].
    pub fn looked_ahead(&mut self, result: LookAheadResult) {
        with_any!(self, controller => controller.looked_ahead(result));
    }

    /// See [`Controller::next_due`].
    pub fn next_due(&mut self, flush: Flush) -> Option<Due<PictureJob>> {
        Some(match self {
            Self::H264(controller) => controller.next_due(flush)?.map(PictureJob::H264),
            Self::H265(controller) => controller.next_due(flush)?.map(PictureJob::H265),
            Self::Device(controller) => controller.next_due(flush)?.map(PictureJob::Device),
            Self::Jpeg(controller) => controller.next_due(flush)?.map(PictureJob::Jpeg),
        })
    }

    /// See [`Controller::review`].
    pub fn review(&mut self, bytes: usize, feedback: Feedback) -> Next<PictureJob> {
        match (self, feedback) {
            (Self::H264(controller), Feedback::Video(result)) => controller.review(bytes, result).map(PictureJob::H264),
            (Self::H265(controller), Feedback::Video(result)) => controller.review(bytes, result).map(PictureJob::H265),
            (Self::Device(controller), Feedback::Device(feedback)) => {
                controller.review(bytes, feedback).map(PictureJob::Device)
            }
            (Self::Jpeg(controller), Feedback::Jpeg) => controller.review(bytes, ()).map(PictureJob::Jpeg),
            (Self::H264(_) | Self::H265(_) | Self::Device(_) | Self::Jpeg(_), _) => {
                unreachable!("feedback is of its job's kind")
            }
        }
    }

    /// See [`Controller::segments`].
    pub fn segments(&self, packet: &[u8]) -> Segments {
        with_any!(self, controller => controller.segments(packet))
    }

    /// See [`Controller::reset`].
    pub fn reset(&mut self) {
        with_any!(self, controller => controller.reset());
    }
}
