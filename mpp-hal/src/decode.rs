//! What a decoding back end is given, and how one is opened.

use mpp_buffer::{Buffer, Damage, Layout};
use mpp_codec::{Coding, Job};

use crate::soft::SoftDecoder;
use crate::{Backend, BackendName, HalError};

/// A parsed picture with the buffer to decode it into.
pub struct DecodeWork {
    /// The picture's syntax.
    pub job: Job,
    /// The back end may go on reading it, as a reference picture, after the job has ended.
    pub buffer: Buffer,
    /// Of the coded size, with the crop set. A still picture may be asked for in any format.
    pub layout: Layout,
}

/// A back end whose jobs each yield one output: what is wrong with the picture, now complete in its buffer.
pub type DecodeBackend = Box<dyn Backend<Job = DecodeWork, Output = Damage>>;

impl BackendName {
    /// Opens a decoder, or says why this back end cannot be one.
    pub fn open_decoder(self, coding: Coding) -> Result<DecodeBackend, HalError> {
        match self {
            Self::Soft if self.capabilities().decodes.contains(&coding) => Ok(Box::new(SoftDecoder::default())),
            _ => Err(HalError::Unsupported { backend: self, what: format!("decode {coding}") }),
        }
    }
}
