//! The interface between a codec's controller and the worker that drives it.
//!
//! The worker calls [`Controller::begin`] for a frame, and runs each job that it gets and passes the feedback to
//! [`Controller::review`], until the frame is finished. A controller that may delay answers [`Next::Hold`] instead, and
//! gives the frame back from [`Controller::next_due`] when its turn has come.

use mpp_buffer::{Colour, Frame};

use super::look_ahead::{LookAheadJob, LookAheadResult};
use super::{Checked, FrameError, FrameTags, Motion, PacketStats, PictureType, Segments};
use crate::PictureId;
use crate::jpeg::JpegInfo;

/// One try at coding a frame.
#[derive(Clone, Debug)]
pub struct Plan<Job> {
    /// The back end's work.
    pub job: Job,
    /// The headers and messages that go before the picture.
    pub preamble: Vec<u8>,
    /// The tags that are signalled, with which RGB is converted too.
    pub colour: Colour,
    /// Decoding can start at the picture, as far as is known beforehand.
    pub key: bool,
}

impl<Job> Plan<Job> {
    /// The same plan with its job in another form.
    pub fn map<Other>(self, change: impl FnOnce(Job) -> Other) -> Plan<Other> {
        Plan { job: change(self.job), preamble: self.preamble, colour: self.colour, key: self.key }
    }
}

/// A unit that only keeps the rate up: a header, bytes of 0xFF, and the trailing bits. It is described and not built,
/// since it can be large, and only the owner of the packet can report that there is no memory for it.
#[derive(Clone, Copy, Debug)]
pub struct Filler {
    /// The start code and the unit's header, and then bytes of the filling.
    start: [u8; 6],
    /// The size of the whole unit.
    pub bytes: usize,
}

impl Filler {
    /// `filler_data_rbsp()` in a unit with this header and of `bytes` in all, or nothing if that is too few.
    pub(crate) fn new(header: &[u8], bytes: usize) -> Option<Self> {
        let mut start = [0, 0, 0, 1, 0xff, 0xff];
        start[4..][..header.len()].copy_from_slice(header);
        (bytes > 4 + header.len()).then_some(Self { start, bytes })
    }

    /// Writes the unit at the end of `out`.
    pub fn append_to(self, out: &mut Vec<u8>) {
        let end = out.len() + self.bytes;
        out.extend_from_slice(&self.start);
        out.resize(end - 1, 0xff);
        out.push(0x80);
    }
}

/// A frame that is done with.
#[derive(Clone, Debug)]
pub struct Finished {
    /// The bytes of the last job go into the stream.
    pub coded: bool,
    /// Decoding can start at them.
    pub key: bool,
    /// When they are decoded, if the frame was held.
    pub dts: Option<i64>,
    /// What follows them.
    pub filler: Option<Filler>,
    /// The statistics.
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
            dts: None,
            filler: None,
            stats: PacketStats::empty(picture_type),
            motion: None,
            jpeg: None,
        }
    }
}

/// What to do next for a frame.
#[derive(Clone, Debug)]
pub enum Next<Job> {
    /// Run this job, and forget the bytes of any earlier one.
    Code(Box<Plan<Job>>),
    /// Hand out the packet.
    Finish(Finished),
    /// Have the look-ahead scan the frame, and keep it under this id.
    Hold(PictureId, Plan<LookAheadJob>),
}

/// Whether the frames that are held must come out without waiting for more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flush {
    /// They can wait.
    No,
    /// They must, but the stream goes on.
    Now,
    /// They are the stream's last.
    End,
}

/// What can be done for the frames that are held.
#[derive(Clone, Debug)]
pub enum Due<Job> {
    /// Run this job, which needs no frame.
    LookAhead(Plan<LookAheadJob>),
    /// It is this frame's turn.
    Frame(PictureId, Box<Next<Job>>),
}

impl<Job> Due<Job> {
    pub(crate) fn map<Other>(self, change: impl FnOnce(Job) -> Other) -> Due<Other> {
        match self {
            Self::LookAhead(plan) => Due::LookAhead(plan),
            Self::Frame(id, next) => Due::Frame(id, Box::new(next.map(change))),
        }
    }
}

impl<Job> Next<Job> {
    pub(crate) fn map<Other>(self, change: impl FnOnce(Job) -> Other) -> Next<Other> {
        match self {
            Self::Code(plan) => Next::Code(Box::new(plan.map(change))),
            Self::Finish(finished) => Next::Finish(finished),
            Self::Hold(id, plan) => Next::Hold(id, plan),
        }
    }
}

/// Decides one stream's headers, references and QPs.
pub trait Controller {
    /// What the codec works out from the settings.
    type Setup;
    /// A back end's work for one picture.
    type Job;
    /// What the back end found out about the picture.
    type Feedback;

    /// A controller at the start of a stream.
    fn new(settings: Checked<Self::Setup>) -> Self;

    /// The settings in force.
    fn settings(&self) -> &Checked<Self::Setup>;

    /// Changes the settings, between two frames and while none is held.
    fn configure(&mut self, settings: Checked<Self::Setup>);

    /// Makes the next frame to begin a picture that depends on no other.
    fn request_idr(&mut self);

    /// The last picture did not reach the caller, so the stream must start again as soon as it can.
    fn picture_lost(&mut self) {
        self.request_idr();
    }

    /// The caller has sent the headers for frames with these tags itself, so the next picture need not.
    fn headers_sent(&mut self, tags: FrameTags);

    /// If a device writes the headers: the latest, which are empty until it has coded a picture.
    fn device_headers(&self) -> Option<&[u8]> {
        None
    }

    /// Starts on a frame. After an error, all is as before.
    fn begin(&mut self, frame: &Frame) -> Result<Next<Self::Job>, FrameError>;

    /// Takes in the result of the last look-ahead job.
    fn looked_ahead(&mut self, _: LookAheadResult) {}

    /// Between two jobs: the next step for the frames that are held, unless it needs more of them. No more than one
    /// over [`look_ahead`](super::GopSettings::look_ahead) may be held.
    fn next_due(&mut self, _: Flush) -> Option<Due<Self::Job>> {
        None
    }

    /// Judges the last job, whose output was `bytes` long with its preamble.
    fn review(&mut self, bytes: usize, feedback: Self::Feedback) -> Next<Self::Job>;

    /// The units of the stream that a packet holds.
    fn segments(&self, packet: &[u8]) -> Segments;

    /// Starts a new stream with the same settings.
    fn reset(&mut self);
}
