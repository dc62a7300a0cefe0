//! What an encoding back end is given and gives back.

use mpp_buffer::Frame;
use mpp_codec::encode::{EncoderSettings, InputSettings, Osd, Plan, SettingError};
use mpp_codec::encoding::{CheckedSettings, Feedback, PictureJob};

use crate::Backend;

/// A planned picture with its pixels.
pub struct EncodeWork {
    /// The controller's decisions.
    pub plan: Plan<PictureJob>,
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
        feedback: Feedback,
        /// The picture as a decoder will show it, if the job asks.
        reconstruction: Option<Box<Frame>>,
    },
}

/// A back end that codes pictures as a controller plans them. It is given a job only when the last has ended.
pub trait EncodingBackend: Backend<Job = EncodeWork, Output = EncodeOutput> {
    /// Checks settings for this context, which may be a change to `running` ones. Their controller suits the back end.
    fn accept(
        &self,
        settings: EncoderSettings,
        running: Option<&CheckedSettings>,
    ) -> Result<CheckedSettings, SettingError>;
}

/// One context's encoding back end.
pub type EncodeBackend = Box<dyn EncodingBackend>;
