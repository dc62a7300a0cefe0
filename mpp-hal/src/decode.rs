//! What a decoding back end is given, and what it may ask of a picture's memory.

use mpp_buffer::{Buffer, Layout};
use mpp_codec::{Job, PictureId, WantedMotion};

/// A parsed picture with the buffer to decode it into.
pub struct DecodeWork {
    /// The picture's name.
    pub id: PictureId,
    /// The picture's syntax.
    pub job: Job,
    /// The back end may go on reading it, as a reference picture, after the job has ended.
    pub buffer: Buffer,
    /// Of the coded size, with the crop set. A still picture may be asked for in any format.
    pub layout: Layout,
    /// Where the picture's vectors go, if the caller wants them. Only the software back end is asked.
    pub motion: Option<WantedMotion>,
}

/// What a device asks of a picture's memory.
#[derive(Clone, Copy, Debug)]
pub struct DeviceTerms {
    /// Of the coded size, with no crop.
    pub layout: Layout,
    /// The least bytes in its buffer, which may be more than the pixels take.
    pub size: usize,
}
