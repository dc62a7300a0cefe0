//! What the video controller needs of a codec.

use super::Sweep;
use crate::encode::references::{Kept, Needs, Placement, References};
use crate::encode::{Checked, Filler, FrameTags, Segments, UserDataSei, VideoJob};

/// The part of a sequence that is the same in any codec.
#[derive(Clone, Debug)]
pub struct Structure {
    pub(crate) needs: Needs,
    pub(crate) sweep: Option<Sweep>,
    /// What a decoder holds before the first picture.
    pub(crate) references: References,
    /// The 16x16 blocks of a picture.
    pub(crate) blocks: u32,
    /// What the size of a slice counts, in a picture.
    pub(crate) slice_units: u32,
    /// The bits of a sample.
    pub(crate) bit_depth: u8,
    /// The longest run of B pictures.
    pub(crate) most_b_frames: usize,
}

/// All that has been decided about one try at a picture.
pub struct PlannedPicture<'a> {
    pub(crate) job: VideoJob,
    pub(crate) place: &'a Placement,
    /// What the decoder holds before it, the oldest first.
    pub(crate) kept: &'a [Kept],
}

/// The messages that go before a picture.
pub struct Messages<'a> {
    pub(crate) idr: bool,
    pub(crate) layer: u8,
    pub(crate) tags: FrameTags,
    /// A decoder can start here, and is exact after so many more pictures.
    pub(crate) recovery: Option<u32>,
    pub(crate) user_data: &'a UserDataSei,
}

/// A video codec's way to say what the controller decides. It is implemented by what the codec works out from the
/// settings, which stays the same from one IDR picture to the next.
pub trait Syntax: Clone {
    /// A back end's work for one picture.
    type Job;
    /// The counters of slice headers, which run on over a reset.
    type Numbering: Default;

    /// The references and key frames that the sequence allows.
    fn structure(&self) -> &Structure;

    /// Whether a change of settings starts a new sequence.
    fn restarts(before: &Checked<Self>, after: &Checked<Self>) -> bool;

    /// The parameter sets, for frames with these tags.
    fn headers(settings: &Checked<Self>, tags: FrameTags) -> Vec<u8>;

    /// Whether they go before every key frame.
    fn repeats_headers(settings: &Checked<Self>) -> bool;

    /// Appends the messages to `out`.
    fn write_messages(settings: &Checked<Self>, messages: Messages<'_>, out: &mut Vec<u8>);

    /// The job that codes a picture.
    fn job(settings: &Checked<Self>, numbering: &Self::Numbering, picture: PlannedPicture<'_>) -> Self::Job;

    /// Counts a picture that has gone into the stream.
    fn count(numbering: &mut Self::Numbering, place: &Placement);

    /// The most bits that the level allows in a picture that stands for `seconds`.
    fn max_picture_bits(&self, seconds: f64, first: bool) -> f64;

    /// A unit of filler data of `bytes` in all for a picture of this temporal layer, or nothing if that is too few.
    fn filler(bytes: usize, layer: u8) -> Option<Filler>;

    /// The NAL units of a packet.
    fn segments(packet: &[u8]) -> Segments;
}
