//! What an encoding back end is given and gives back, and how one is opened.

use mpp_buffer::Frame;
use mpp_codec::Coding;
use mpp_codec::encode::{Figures, InputSettings, Osd, Plan};

use crate::soft::SoftEncoder;
use crate::{Backend, BackendName, HalError};

/// A planned picture with its pixels.
pub struct EncodeWork {
    /// The controller's decisions.
    pub plan: Plan,
    /// The caller's picture, in any format, which is only read.
    pub frame: Frame,
    /// How it is turned, and the palette.
    pub input: InputSettings,
    /// What is drawn over it.
    pub osd: Osd,
    /// Each slice but the last is an output of its own.
    pub in_parts: bool,
}

/// What an encoding job yields. Its first output starts with the plan's preamble.
pub enum EncodeOutput {
    /// A slice, of which more follow.
    Part(Vec<u8>),
    /// The rest of the picture.
    Done {
        /// The bytes that no part held.
        bytes: Vec<u8>,
        /// What the controller needs to know.
        figures: Figures,
        /// The picture as a decoder will show it, if the job asks.
        reconstruction: Option<Box<Frame>>,
    },
}

/// A back end that codes pictures as a controller plans them. It is given a job only when the last has ended.
pub type EncodeBackend = Box<dyn Backend<Job = EncodeWork, Output = EncodeOutput>>;

impl BackendName {
    /// Opens an encoder, or says why this back end cannot be one.
    pub fn open_encoder(self, coding: Coding) -> Result<EncodeBackend, HalError> {
        if !self.capabilities().encodes.contains(&coding) {
            return Err(HalError::Unsupported { backend: self, what: format!("encode {coding}") });
        }
        match self {
            Self::Soft => Ok(Box::new(SoftEncoder::default())),
        }
    }
}
