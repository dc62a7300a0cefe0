//! The interface between a codec's controller and the worker that drives it.
//!
//! The worker calls [`Controller::begin`] for a frame, and runs each job that it gets and passes the figures to
//! [`Controller::review`], until the frame is finished.

use mpp_buffer::{Colour, Frame};

use super::{CheckedSettings, FrameError, FrameTags, Motion, PacketStats, PictureType, Segments};
use crate::h264::encode::{DeviceFigures, DeviceJob, EncodeJob, EncodeResult};
use crate::jpeg::{self, JpegInfo};

/// A back end's work for one picture, in its codec's terms.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a plan is boxed as a whole")]
pub enum PictureJob {
    /// An H.264 picture.
    H264(EncodeJob),
    /// A frame for a device that runs its own GOP.
    Device(DeviceJob),
    /// A JPEG file.
    Jpeg(jpeg::encode::EncodeJob),
}

/// What a back end found out about a picture, in its codec's terms.
#[derive(Clone, Debug)]
pub enum Figures {
    /// An H.264 picture.
    H264(EncodeResult),
    /// What such a device made of it.
    Device(DeviceFigures),
    /// A JPEG file, of which only the size matters.
    Jpeg,
}

/// One try at coding a frame.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The back end's work.
    pub job: PictureJob,
    /// The headers and messages that go before the picture.
    pub preamble: Vec<u8>,
    /// The tags that are signalled, with which RGB is converted too.
    pub colour: Colour,
    /// Decoding can start at the picture, as far as is known beforehand.
    pub key: bool,
}

/// A frame that is done with.
#[derive(Clone, Debug)]
pub struct Finished {
    /// The bytes of the last job go into the stream.
    pub coded: bool,
    /// Decoding can start at them.
    pub key: bool,
    /// What follows them.
    pub trailer: Vec<u8>,
    /// The figures.
    pub stats: PacketStats,
    /// What moved, if the caller asked.
    pub motion: Option<Motion>,
    /// What a JPEG file is like.
    pub jpeg: Option<JpegInfo>,
}

impl Finished {
    /// A frame of which nothing goes into the stream.
    pub(crate) fn nothing(picture_type: PictureType) -> Self {
        Self {
            coded: false,
            key: false,
            trailer: Vec::new(),
            stats: PacketStats::empty(picture_type),
            motion: None,
            jpeg: None,
        }
    }
}

/// What to do next for a frame.
#[derive(Clone, Debug)]
pub enum Next {
    /// Run this job, and forget the bytes of any earlier one.
    Code(Box<Plan>),
    /// Hand out the packet.
    Finish(Finished),
}

/// Decides one stream's headers, references and QPs.
pub trait Controller: Send {
    /// The settings in force.
    fn settings(&self) -> &CheckedSettings;

    /// Changes the settings, between two frames.
    fn configure(&mut self, settings: CheckedSettings);

    /// Makes the next picture one that depends on no other.
    fn request_idr(&mut self);

    /// The caller has sent the headers for frames with these tags itself, so the next picture need not.
    fn headers_sent(&mut self, tags: FrameTags);

    /// If a device writes the headers: the latest, which are empty until it has coded a picture.
    fn device_headers(&self) -> Option<&[u8]> {
        None
    }

    /// Starts on a frame. After an error, all is as before.
    fn begin(&mut self, frame: &Frame) -> Result<Next, FrameError>;

    /// Judges the last job, whose output was `bytes` long with its preamble.
    fn review(&mut self, bytes: usize, figures: Figures) -> Next;

    /// The units of the stream that a packet holds.
    fn segments(&self, packet: &[u8]) -> Segments;

    /// Starts a new stream with the same settings.
    fn reset(&mut self);
}
