//! What a decoding back end is given, and how one is opened.

use mpp_buffer::{Buffer, Damage, Layout};
use mpp_codec::{Coding, Job, WantedMotion};

use crate::soft::SoftDecoder;
use crate::{Backend, BackendError, BackendName};

/// A parsed picture with the buffer to decode it into.
pub struct DecodeWork {
    /// The picture's syntax.
    pub job: Job,
    /// The back end may go on reading it, as a reference picture, after the job has ended.
    pub buffer: Buffer,
    /// Of the coded size, with the crop set. A still picture may be asked for in any format.
    pub layout: Layout,
    /// Where the picture's vectors go, if the caller wants them. Only the software back end is asked.
    pub motion: Option<WantedMotion>,
}

/// A back end whose jobs each yield one output: what is wrong with the picture, now complete in its buffer.
pub type DecodeBackend = Box<dyn Backend<Job = DecodeWork, Output = Damage>>;

/// Opens a decoder, or says why the back end cannot be one.
pub fn open_decoder(backend: BackendName, coding: Coding) -> Result<DecodeBackend, BackendError> {
    match backend {
        BackendName::Soft if backend.capabilities().decodes.contains(&coding) => Ok(Box::new(SoftDecoder::default())),
        _ => Err(BackendError::Unsupported { backend, what: format!("decode {coding}") }),
    }
}
