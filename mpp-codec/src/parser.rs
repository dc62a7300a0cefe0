//! The interface between a codec's parser and the worker that drives it.
//!
//! The worker calls [`Parser::next_event`] until it gives `Ok(None)`, then [`Parser::push`]es the next input.

use bytes::Bytes;

use crate::{FrameProperties, PictureFormat, PictureId, StreamError, StreamWarning, h264, h265, jpeg};

/// The caller's opaque values, which travel from an input to the pictures that start in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// The presentation time.
    pub pts: Option<i64>,
    /// The decoding time.
    pub dts: Option<i64>,
    /// The caller's tag.
    pub tag: Option<u64>,
}

/// How the coded bytes are cut into inputs.
///
/// Streams that break the rules are read too: packets with start codes after an avcC or hvcC record, start codes inside
/// a length-prefixed or lone NAL unit, and four-byte length prefixes with no record. With `Split`, the first packet
/// decides for the whole stream, and it must hold two whole NAL units for length prefixes to be recognised without a
/// record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Framing {
    /// Each input holds whole pictures, so its end finishes one.
    #[default]
    AccessUnits,
    /// A byte stream cut anywhere. A picture is finished by the start of the next, or by the end of the stream.
    Split,
    /// Each input holds one NAL unit, with or without a start code. [`Input::end_of_picture`] finishes a picture.
    NalUnits,
}

/// A piece of the coded stream.
#[derive(Clone, Debug, Default)]
pub struct Input {
    /// The coded bytes, which may be none.
    pub data: Bytes,
    /// What the pictures that start in `data` will carry.
    pub stamp: Stamp,
    /// `data` is codec set-up: parameter sets, or an avcC or hvcC record, after which inputs are length-prefixed.
    pub extra_data: bool,
    /// A picture ends where `data` ends. [`Framing::AccessUnits`] implies it.
    pub end_of_picture: bool,
    /// The stream ends where `data` ends.
    pub end_of_stream: bool,
}

/// What a caller may change while a parser runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ParserOptions {
    /// How inputs are cut. A change holds from the next input.
    pub framing: Framing,
    /// Show pictures in decoding order, each as soon as it is decoded.
    pub immediate_output: bool,
    /// Show an IDR picture that starts the stream as soon as it is decoded.
    pub fast_play: bool,
    /// Skip all but key frames. Once switched off, other frames resume after the next key frame.
    pub key_frames_only: bool,
    /// Give jobs the hashes that the stream has of their pictures.
    pub check_hashes: bool,
    /// The most pixels in a JPEG picture, if not [`jpeg::decode::DEFAULT_MAX_PIXELS`].
    pub max_pixels: Option<u64>,
}

impl ParserOptions {
    /// Whether a picture is output as soon as it is decoded, without waiting for its turn in display order.
    pub(crate) fn outputs_at_once(self, is_idr_at_start: bool) -> bool {
        self.immediate_output || self.key_frames_only || self.fast_play && is_idr_at_start
    }
}

/// One step of decoding.
#[derive(Debug)]
pub enum Event {
    /// Decode this picture. Exactly one [`Event::Output`] or [`Event::Discard`] for it follows, unless a reset comes
    /// first.
    Decode(Box<NewPicture>),
    /// This picture is the next in display order.
    Output(PictureId),
    /// The caller should know this of the stream.
    Warning(StreamWarning),
    /// This picture is not to be shown, though later ones may predict from it.
    Discard(PictureId),
    /// Every picture has been output, and the parser is as after a reset.
    EndOfStream,
}

/// A picture to decode.
#[derive(Debug)]
pub struct NewPicture {
    /// Its name in jobs and in [`Event::Output`]: greater than all earlier ones, even after a reset.
    pub id: PictureId,
    /// The buffer it needs. Before a picture of another format, all earlier pictures are output.
    pub format: PictureFormat,
    /// What its frame tells the caller.
    pub properties: FrameProperties,
    /// From the input that it started in.
    pub stamp: Stamp,
    /// The back end's work.
    pub job: Job,
}

/// A back end's work for one picture, in its codec's terms.
#[derive(Debug)]
pub enum Job {
    /// An H.264 frame.
    H264(h264::DecodeJob),
    /// An H.265 picture.
    H265(h265::DecodeJob),
    /// A JPEG file.
    Jpeg(jpeg::decode::DecodeJob),
}

/// Turns one codec's bytes into jobs and an output order.
pub trait Parser: Send {
    /// Takes the next input, without looking at it. Call it only after [`Self::next_event`] gave `Ok(None)`.
    fn push(&mut self, input: Input);

    /// Parses just far enough for the next event. `Ok(None)` asks for input.
    ///
    /// Damage is no error: it is skipped, and flagged on the pictures that it touches. An error says that the stream
    /// cannot be decoded as it stands. The parser has then skipped the cause, and calling on is safe.
    fn next_event(&mut self) -> Result<Option<Event>, StreamError>;

    /// The slices so far that were skipped for a malformed header. No picture may be left to carry their damage.
    fn lost_slices(&self) -> u64 {
        0
    }

    /// The pictures so far that were not output because they could not be decoded from where decoding started, or
    /// because the stream took them back.
    fn skipped_pictures(&self) -> u64 {
        0
    }

    /// Changes the options, from the next picture on.
    fn set_options(&mut self, options: ParserOptions);

    /// Drops all input and pictures. Options, parameter sets and the record stay.
    fn reset(&mut self);
}
