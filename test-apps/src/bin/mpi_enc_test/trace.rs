//! `--trace-registers`: the traffic to the SOC core, a line for each access.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use mpp_core::soc::{RegisterAccess, SocDevice, SocModel};
use mpp_core::{BackendName, EncoderConfig, Error};
use mpp_format::Output;
use mpp_test_apps::{Failure, outputs};

/// The file, until a write to it fails. `None` where there is no device to trace.
pub struct Trace(Arc<Mutex<Option<Result<Output, Failure>>>>);

impl Trace {
    /// Gives `config` a device that reports to the file. This program has no data path to a real one.
    pub fn start(path: &Path, config: &mut EncoderConfig) -> Result<Self, Failure> {
        if config.backend != BackendName::SocModel {
            return Ok(Self(Arc::default()));
        }
        let file = Arc::new(Mutex::new(Some(Ok(outputs::lines(path, false)?))));
        let shared = Arc::clone(&file);
        let report = move |access: RegisterAccess| {
            let mut file = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if let Some(Ok(output)) = &mut *file
                && let Err(failure) = output.write(format!("{access}\n").as_bytes())
            {
                *file = Some(Err(failure.into()));
            }
        };
        let model = SocModel::default();
        config.soc_device = Some(SocDevice::traced(model.clone(), model, report).map_err(Error::from)?);
        Ok(Self(file))
    }

    /// Puts the file in its place.
    pub fn finish(self) -> Result<(), Failure> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), |output| Ok(output?.finish()?))
    }
}
