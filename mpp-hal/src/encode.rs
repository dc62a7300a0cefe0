//! What an encoding back end is given and gives back, and how one is opened.

use std::task::Waker;

use mpp_buffer::Frame;
use mpp_codec::encode::{EncoderSettings, InputSettings, Osd, Plan, SettingError};
use mpp_codec::encoding::{CheckedSettings, Figures, PictureJob};

use crate::soc::{self, SocDevice, SocEncoder};
use crate::soft::SoftEncoder;
use crate::{Backend, BackendError, BackendName};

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
        figures: Figures,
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

/// Says whether a new encoder would take these settings, without asking what other contexts do.
pub fn check_encoder(
    backend: BackendName,
    settings: &EncoderSettings,
    device: Option<&SocDevice>,
) -> Result<(), SettingError> {
    match backend {
        _ if !backend.capabilities().encodes.contains(&settings.coding) => {
            Err(SettingError::new("backend", backend, format!("it cannot encode {}", settings.coding)))
        }
        BackendName::Soc | BackendName::SocModel => soc::check(backend, device, settings),
        _ => SoftEncoder::default().accept(settings.clone(), None).map(drop),
    }
}

/// Opens an encoder, or says why the back end cannot be one. `waker` is that of its session.
pub fn open_encoder(
    backend: BackendName,
    settings: &EncoderSettings,
    device: Option<&SocDevice>,
    waker: &Waker,
) -> Result<EncodeBackend, BackendError> {
    let encodes = backend.capabilities().encodes.contains(&settings.coding);
    match backend {
        BackendName::Soft | BackendName::Auto if encodes => Ok(Box::new(SoftEncoder::default())),
        BackendName::Soc | BackendName::SocModel if encodes => {
            Ok(Box::new(SocEncoder::open(backend, device, settings, waker.clone())?))
        }
        _ => Err(BackendError::Unsupported { backend, what: format!("encode {}", settings.coding) }),
    }
}
