//! The choice between software and a device, which a decoder makes for each picture.

use std::task::Waker;
use std::time::Duration;

use mpp_buffer::{Buffer, Damage, GroupStats};
use mpp_codec::{Coding, NewPicture, PictureId};

use crate::soft::SoftDecoder;
use crate::v4l2::{DeviceChoice, V4l2Decoder, Verdict};
use crate::{Backend, BackendError, BackendName, DecodeWork, DeviceTerms, Permit};

/// Where a picture is to be decoded.
#[derive(Clone, Copy, Debug)]
pub enum Placement {
    /// In software, which takes any memory and strides.
    Software,
    /// On a device, in a buffer that it has [adopted](DecodeBackend::adopt) or [given](DecodeBackend::device_buffer).
    Device(DeviceTerms),
}

/// One context's decoding back end. Each job yields one output: what is wrong with the picture, now in its buffer.
///
/// Software and a device never have jobs in flight together. If `start` or `collect` fails while a device is in use,
/// its jobs are gone.
pub struct DecodeBackend {
    name: BackendName,
    in_use: BackendName,
    soft: SoftDecoder,
    device: Option<V4l2Decoder>,
    in_flight: usize,
}

/// Opens a decoder, or says why the back end cannot be one. `waker` is that of its session.
pub fn open_decoder(
    name: BackendName,
    coding: Coding,
    choice: DeviceChoice,
    waker: &Waker,
) -> Result<DecodeBackend, BackendError> {
    if !name.capabilities().decodes.contains(&coding) {
        return Err(BackendError::Unsupported { backend: name, what: format!("decode {coding}") });
    }
    let may_use_device = name != BackendName::Soft && BackendName::V4l2.capabilities().decodes.contains(&coding);
    let device = may_use_device.then(|| V4l2Decoder::new(coding, choice, waker.clone()));
    if let Some(device) = device.as_ref().filter(|_| name == BackendName::V4l2) {
        device.check()?;
    }
    let in_use = if may_use_device { name } else { BackendName::Soft };
    Ok(DecodeBackend { name, in_use, soft: SoftDecoder::default(), device, in_flight: 0 })
}

impl DecodeBackend {
    /// The back end that got the latest picture. Before the first, it is [`BackendName::Auto`] if the choice is still
    /// open.
    pub fn in_use(&self) -> BackendName {
        self.in_use
    }

    /// Holds from the next picture.
    pub fn set_timeout(&mut self, timeout: Duration) {
        self.device.iter_mut().for_each(|device| device.choice.timeout = timeout);
    }

    /// Says where the job that starts next will run. After `None`, ask again when a job has been collected.
    pub fn negotiate(&mut self, picture: &NewPicture) -> Result<Option<Placement>, BackendError> {
        let Some(device) = &mut self.device else {
            self.in_use = BackendName::Soft;
            return Ok(Some(Placement::Software));
        };
        match device.negotiate(picture, self.in_flight == 0) {
            Verdict::Later => Ok(None),
            Verdict::Taken(terms) => {
                if std::mem::replace(&mut self.in_use, BackendName::V4l2) == BackendName::Soft {
                    self.soft.reset();
                }
                Ok(Some(Placement::Device(terms)))
            }
            Verdict::Refused(error) if self.name == BackendName::V4l2 => Err(error.into()),
            Verdict::Refused(error) => {
                match std::mem::replace(&mut self.in_use, BackendName::Soft) {
                    BackendName::Soft => {}
                    BackendName::V4l2 => log::warn!("decoding goes on in software: {}", error.cause()),
                    _ => log::info!("decoding is in software: {}", error.cause()),
                }
                device.free_buffers();
                Ok(Some(Placement::Software))
            }
        }
    }

    /// Offers the device a buffer of the caller's for the picture `id`. If it takes it, that job must then start.
    pub fn adopt(&mut self, id: PictureId, buffer: &Buffer) -> bool {
        self.device.as_mut().is_some_and(|device| device.adopt(id, buffer))
    }

    /// A dma-buf of the device's own memory, which is reused when it comes back.
    ///
    /// After an error with jobs in flight, ask again when one has been collected. With none, the device has failed.
    pub fn device_buffer(&mut self) -> Result<Buffer, BackendError> {
        let device = self.device.as_mut().ok_or_else(|| BackendError::Failed("there is no device".into()))?;
        device.own_buffer().inspect_err(|_| {
            if self.in_flight == 0 {
                self.note_failure();
            }
        })
    }

    /// The statistics of those buffers.
    pub fn buffer_stats(&self) -> GroupStats {
        self.device.as_ref().map(V4l2Decoder::buffer_stats).unwrap_or_default()
    }

    /// With `auto`, a context whose device has failed stays in software.
    fn note_failure(&mut self) {
        self.in_flight = 0;
        self.device.take_if(|_| self.name == BackendName::Auto);
    }
}

impl Backend for DecodeBackend {
    type Job = DecodeWork;
    type Output = Damage;

    fn start(&mut self, permit: Permit, work: DecodeWork) -> Result<(), BackendError> {
        match self.device.as_mut().filter(|_| self.in_use == BackendName::V4l2) {
            Some(device) => device.start(permit, &work).inspect_err(|_| self.note_failure())?,
            None => self.soft.start(permit, work)?,
        }
        self.in_flight += 1;
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<Damage>, BackendError> {
        let damage = match self.device.as_mut().filter(|_| self.in_use == BackendName::V4l2) {
            Some(device) => device.collect().inspect_err(|_| self.note_failure())?,
            None => self.soft.collect()?,
        };
        self.in_flight -= usize::from(damage.is_some());
        Ok(damage)
    }

    fn reset(&mut self) {
        self.in_flight = 0;
        self.soft.reset();
        self.device.iter_mut().for_each(V4l2Decoder::reset);
    }
}
