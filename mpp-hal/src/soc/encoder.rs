//! The back end that a context sees.

use std::sync::Arc;
use std::task::Waker;

use mpp_codec::encode::{Checked, EncoderSettings, SettingError};
use mpp_codec::encoding::CheckedSettings;
use mpp_codec::h264::encode::DeviceSetup;
use mpp_osal::sync::Mutex;

use super::channel::{Channel, InFlight, Progress};
use super::device::CoreLease;
use super::program::Program;
use super::{Build, SizeClass, SocDevice, SocModel};
use crate::service::{Waiter, Waiting};
use crate::{Backend, BackendError, BackendName, EncodeOutput, EncodeWork, EncodingBackend, Jobs, Permit};

/// One context's core. The service runs the jobs that set its registers and feed it.
pub(crate) struct SocEncoder {
    lease: Arc<CoreLease>,
    channel: Arc<Mutex<Channel>>,
    jobs: Jobs<Progress>,
    /// For a picture that does not come back at once, as the model's always do.
    waiter: Waiter<Option<EncodeOutput>>,
}

/// Says whether the device would take the settings if it were free. With none, any build of a real core will do.
pub(crate) fn check(
    name: BackendName,
    device: Option<&SocDevice>,
    settings: &EncoderSettings,
) -> Result<(), SettingError> {
    let every_option = Build { ten_bit: true, chroma_422: true, interlaced: true, ..SocModel::BUILD };
    let (size_class, build) = match device.map(SocDevice::capabilities) {
        Some(capabilities) => (capabilities.identity.size_class, capabilities.build),
        None if name == BackendName::SocModel => (SizeClass::default(), SocModel::BUILD),
        None => (SizeClass::EightK, every_option),
    };
    Program::compile(settings, size_class, &build, None).map(drop)
}

impl SocEncoder {
    pub fn open(
        name: BackendName,
        device: Option<&SocDevice>,
        settings: &EncoderSettings,
        waker: Waker,
    ) -> Result<Self, BackendError> {
        let device = match device {
            Some(device) => device.clone(),
            None if name == BackendName::SocModel => SocDevice::common_model()?,
            None => return Err(SocDevice::missing(&settings.soc.window).into()),
        };
        let lease = Arc::new(device.lease_core()?);
        let channel = Arc::new(Mutex::new(Channel::new(Arc::clone(&lease))));
        Ok(Self { lease, channel, jobs: Jobs::default(), waiter: Waiter::new(waker) })
    }
}

impl EncodingBackend for SocEncoder {
    fn accept(
        &self,
        settings: EncoderSettings,
        running: Option<&CheckedSettings>,
    ) -> Result<CheckedSettings, SettingError> {
        let capabilities = self.lease.device.capabilities();
        let before = match running {
            Some(CheckedSettings::Device(running)) => running.driver().downcast_ref(),
            _ => None,
        };
        let program =
            Arc::new(Program::compile(&settings, capabilities.identity.size_class, &capabilities.build, before)?);
        self.lease.claim(&program, &settings)?;
        let setup = DeviceSetup { untouched: program.untouched, driver: program };
        Ok(CheckedSettings::Device(Checked::by_driver(settings, setup)))
    }
}

impl Backend for SocEncoder {
    type Job = EncodeWork;
    type Output = EncodeOutput;

    fn start(&mut self, permit: Permit, work: EncodeWork) -> Result<(), BackendError> {
        let channel = Arc::clone(&self.channel);
        self.jobs.submit(permit, move |running| channel.lock().send(work, running.helpers()));
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<EncodeOutput>, BackendError> {
        match self.jobs.collect()? {
            Some(Progress::Done(output)) => return Ok(Some(output)),
            Some(Progress::Waiting(in_flight)) => {
                let channel = Arc::clone(&self.channel);
                self.waiter.submit(None, move |waiting| wait(&mut channel.lock(), in_flight, waiting))?;
            }
            None => {}
        }
        self.waiter.collect().map(Option::flatten)
    }

    fn reset(&mut self) {
        self.waiter.clear();
        self.channel.lock().stop();
        self.jobs.clear();
    }
}

fn wait(
    channel: &mut Channel,
    mut in_flight: Box<InFlight>,
    waiting: &Waiting,
) -> Result<Option<EncodeOutput>, BackendError> {
    while waiting.goes_on() {
        match channel.receive(in_flight, Waiting::POLL_INTERVAL)? {
            Progress::Done(output) => return Ok(Some(output)),
            Progress::Waiting(same) => in_flight = same,
        }
    }
    Ok(None)
}

impl Drop for SocEncoder {
    fn drop(&mut self) {
        self.reset();
        self.lease.leave();
    }
}
