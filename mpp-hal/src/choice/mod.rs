//! From a back end's name to the back end. This is the only module that opens one.

mod decode;

use std::path::Path;
use std::str::FromStr;
use std::task::Waker;

pub use decode::{DecodeBackend, Placement, open_decoder};
use mpp_codec::encode::{EncoderSettings, SettingError};
use mpp_codec::enhance::Plan;

use crate::soc::{self, SocDevice, SocEncoder};
use crate::soft::{SoftEncoder, SoftPasses};
use crate::vebox::{self, Driver, I915, Model};
use crate::{BackendError, BackendName, EncodeBackend, EncodingBackend, Enhancer};

impl FromStr for BackendName {
    type Err = BackendError;

    fn from_str(name: &str) -> Result<Self, BackendError> {
        let found = Self::ALL.iter().find(|backend| backend.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| BackendError::UnknownBackend { name: name.to_owned() })
    }
}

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

/// Says why the back end cannot follow `plan`, if it cannot.
pub fn check_plan(backend: BackendName, plan: &Plan) -> Result<(), SettingError> {
    if matches!(backend, BackendName::Vebox | BackendName::VeboxModel) { vebox::check_plan(plan) } else { Ok(()) }
}

/// Opens a processor, or says why the back end cannot be one. `waker` is that of its session.
pub fn open_processor(backend: BackendName, waker: &Waker) -> Result<Enhancer, BackendError> {
    match backend {
        BackendName::Soft | BackendName::Auto => Ok(Enhancer::new(SoftPasses::default())),
        BackendName::VeboxModel => Ok(Enhancer::new(Driver::new(Model::default()))),
        BackendName::Vebox => Ok(Enhancer::new(Driver::new(I915::find(Path::new("/dev/dri"))?)).with_thread(waker)),
        _ => Err(BackendError::Unsupported { backend, what: "enhance video".into() }),
    }
}
