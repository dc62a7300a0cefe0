//! Decoding of macroblocks.

use mpp_buffer::{Buffer, BufferError, Damage, Layout, PictureWriter, SharedPicture};
use mpp_codec::h264::DecodeJob;

/// The pictures that one stream's jobs refer to.
#[derive(Debug, Default)]
pub struct Session {}

impl Session {
    /// Binds a job to its buffer and its references. Call it in decoding order.
    pub fn prepare(&mut self, _job: DecodeJob, buffer: Buffer, layout: Layout) -> Result<PictureTask, BufferError> {
        Ok(PictureTask { writer: SharedPicture::new(buffer, layout)?.1 })
    }

    /// Forgets every picture.
    pub fn clear(&mut self) {}
}

/// One frame, ready to be decoded on any thread.
#[derive(Debug)]
pub struct PictureTask {
    writer: PictureWriter,
}

impl PictureTask {
    /// Conceals the frame in grey.
    pub fn run(mut self, _cancelled: &dyn Fn() -> bool) -> Damage {
        self.writer.unpublished::<u8>().into_iter().flat_map(|plane| plane.into_rows()).for_each(|row| row.fill(128));
        Damage::MISSING_SLICES
    }
}
