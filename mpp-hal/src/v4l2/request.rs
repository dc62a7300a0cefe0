//! A job in the terms that both codecs share: controls, payloads and time stamps.

use mpp_buffer::{ChromaFormat, Damage};
use mpp_codec::{Coding, NewPicture, PictureId};
use mpp_osal::v4l2::Control;

/// What in a stream no request can carry, as in "the stream has ...".
pub(super) type Refusal = &'static str;

/// The sum of the flags whose conditions hold.
pub(super) fn flags(all: &[(bool, u32)]) -> u32 {
    all.iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| flag).sum()
}

/// The time stamp of a picture's buffers, in microseconds. None is 0, which buffers have before their first use.
pub(super) fn stamp(id: PictureId) -> u64 {
    id.0 + 1
}

/// What a driver can take in a request, and in what form.
#[derive(Clone, Copy, Default)]
pub(super) struct DriverCaps {
    /// A request for each slice, and not for each picture.
    pub by_slice: bool,
    pub start_codes: bool,
    /// Several requests can fill one buffer.
    pub holds_target: bool,
    /// How many H.265 slice segments and entry points a request can describe, if the driver has those controls.
    pub segments: Option<usize>,
    pub entry_points: Option<usize>,
    /// It wants the reference picture sets of an H.265 sequence parameter set.
    pub reference_sets: bool,
}

impl DriverCaps {
    /// What precedes each NAL unit.
    pub fn prefix(self) -> &'static [u8] {
        if self.start_codes { &[0, 0, 1] } else { &[] }
    }
}

/// What a device is set up for.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Sequence {
    pub coding: Coding,
    pub shape: Shape,
    /// The most frames that it keeps besides the one being decoded.
    pub frames_held: u8,
    pub parameter_set: Control,
    /// For a driver that wants [`DriverCaps::reference_sets`].
    pub reference_sets: Vec<Control>,
    pub refusal: Option<Refusal>,
}

/// Pictures can refer to each other only if they agree in this.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape {
    pub size: (u32, u32),
    pub chroma: ChromaFormat,
    pub depth: u8,
}

/// One request.
pub(super) struct Submission {
    pub controls: Vec<Control>,
    pub payload: Vec<u8>,
}

/// What is left of a job to do when the device has finished it.
pub(super) struct Completion {
    pub id: PictureId,
    /// The pictures in its reference lists. Which of them it predicts from, only the device knows.
    pub listed: Vec<PictureId>,
    /// The pictures that later jobs may name.
    pub kept: Vec<PictureId>,
    pub refreshed_from: Option<PictureId>,
    pub damage: Damage,
}

/// The pictures that the device holds, each with its `pic_struct`.
pub(super) struct HeldPictures(pub Vec<(PictureId, u8)>);

impl HeldPictures {
    pub fn pic_struct(&self, id: Option<PictureId>) -> Option<u8> {
        self.0.iter().find(|held| Some(held.0) == id).map(|held| held.1)
    }

    /// What controls call a reference picture: its time stamp in nanoseconds. Some drivers fail at one that they
    /// cannot find, so the picture that is being decoded stands in for any that is not there.
    pub fn name(&self, id: Option<PictureId>, current: PictureId) -> u64 {
        1000 * stamp(id.filter(|_| self.pic_struct(id).is_some()).unwrap_or(current))
    }
}

/// A job of a codec that has stateless decoders.
pub(super) trait Translate {
    /// The controls and the refusal of its [`Sequence`].
    fn describe(&self) -> (Coding, Control, Vec<Control>, Option<Refusal>);
    /// Whether neither it nor a later job can refer to an earlier picture.
    fn starts_afresh(&self) -> bool;
    fn refusal(&self, caps: DriverCaps) -> Option<Refusal>;
    fn pic_struct(&self) -> u8;
    /// At least one request, if there is no refusal.
    fn translate(&self, caps: DriverCaps, held: &HeldPictures) -> (Vec<Submission>, Completion);
}

impl Sequence {
    pub fn of(NewPicture { format, .. }: &NewPicture, job: &dyn Translate) -> Self {
        let (coding, parameter_set, reference_sets, refusal) = job.describe();
        let size = (format.coded_width, format.coded_height);
        let shape = Shape { size, chroma: format.chroma, depth: format.bit_depth };
        Self { coding, shape, frames_held: format.frames_held, parameter_set, reference_sets, refusal }
    }
}

/// Those of `live` that are not `last_used`, and the job's own picture if it is a reference.
pub(super) fn kept(live: &[PictureId], last_used: &[PictureId], own: Option<PictureId>) -> Vec<PictureId> {
    live.iter().copied().filter(|id| !last_used.contains(id)).chain(own).collect()
}
