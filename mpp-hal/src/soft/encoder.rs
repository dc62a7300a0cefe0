//! Runs the software encoding engines' pictures on the pool.

use std::sync::Arc;

use mpp_buffer::{BufferError, Colour, Frame, PixelFormat, Plane};
use mpp_codec::encode::look_ahead::{LookAheadJob, LookAheadResult};
use mpp_codec::encode::{EncoderSettings, SettingError};
use mpp_codec::encoding::{CheckedSettings, Figures, PictureJob};
use mpp_h264::encode::{PictureEncoder, Source, SourceChroma};
use mpp_osal::Helpers;
use mpp_osal::scratch::reserve;
use mpp_osal::sync::Mutex;
use mpp_simd::CpuLevel;
use mpp_video::look_ahead::LookAhead;

use super::jpeg::JpegEncoder;
use super::preparation::Scratch;
use crate::soc::refuse_soc_keys;
use crate::{Backend, BackendError, EncodeOutput, EncodeWork, EncodingBackend, Jobs, Place};

/// One context's encoding engines. Pictures run one after another, and idle threads help with their rows.
#[derive(Default)]
pub(crate) struct SoftEncoder {
    engines: Arc<Mutex<Engines>>,
    jobs: Jobs<EncodeOutput>,
}

/// The engines of one stream, with the pictures that they keep.
#[derive(Default)]
pub(crate) struct Engines {
    scratch: Scratch,
    look_ahead: LookAhead,
    h264: Option<PictureEncoder>,
    jpeg: JpegEncoder,
}

impl Backend for SoftEncoder {
    type Job = EncodeWork;
    type Output = EncodeOutput;

    fn start(&mut self, place: Place, work: EncodeWork) -> Result<(), BackendError> {
        let engines = Arc::clone(&self.engines);
        self.jobs
            .submit(place, move |running| engines.lock().encode(work, running.helpers(), &|part| running.emit(part)));
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<EncodeOutput>, BackendError> {
        self.jobs.collect()
    }

    fn reset(&mut self) {
        self.jobs.clear();
        // The prices that the engine has learnt must not shape the next stream.
        self.engines = Arc::default();
    }
}

impl EncodingBackend for SoftEncoder {
    fn accept(
        &self,
        settings: EncoderSettings,
        running: Option<&CheckedSettings>,
    ) -> Result<CheckedSettings, SettingError> {
        refuse_soc_keys(&settings)?;
        CheckedSettings::new(settings, running)
    }
}

impl Engines {
    /// Gives the last output, and any parts before it to `emit`.
    pub fn encode(
        &mut self,
        work: EncodeWork,
        helpers: &dyn Helpers,
        emit: &(dyn Fn(EncodeOutput) + Sync),
    ) -> Result<EncodeOutput, BackendError> {
        let EncodeWork { plan, frame, input, osd, in_parts } = work;
        let prepare = |format| self.scratch.prepare(frame, format, &input, &osd, plan.colour);
        let (job, pixels) = match &plan.job {
            PictureJob::H264(job) => (job, prepare(PixelFormat::Nv12)?.read()?),
            PictureJob::Jpeg(job) => return self.jpeg.encode(job, prepare(job.format)?, &self.scratch, helpers),
            PictureJob::LookAhead(LookAheadJob::Scan { id, .. }) => {
                let picture = prepare(PixelFormat::Nv12)?;
                let scan =
                    self.look_ahead.scan(*id, picture.read()?.planes()[0], helpers).map_err(BufferError::from)?;
                return Ok(looked_ahead(LookAheadResult::Scanned(scan), Some(Box::new(picture))));
            }
            PictureJob::LookAhead(LookAheadJob::Choose(window)) => {
                let group =
                    self.look_ahead.choose(window, helpers).map_err(|error| BackendError::Failed(error.to_string()))?;
                return Ok(looked_ahead(LookAheadResult::Group(group), None));
            }
            PictureJob::Device(_) => unreachable!("a device's jobs go to its driver"),
        };
        let [luma, second, third] = pixels.planes();
        let chroma = match pixels.layout().format() {
            PixelFormat::I420 => SourceChroma::Planar(second, third),
            _ => SourceChroma::Interleaved(second),
        };
        let (mut bytes, mut room) = (plan.preamble, Ok(()));
        let mut sink = |slice: &[u8], last: bool| {
            room = room.clone().and_then(|()| reserve(&mut bytes, slice.len()));
            if room.is_err() {
                return;
            }
            bytes.extend_from_slice(slice);
            if in_parts && !last {
                emit(EncodeOutput::Part(std::mem::take(&mut bytes)));
            }
        };
        let engine = self.h264.get_or_insert_with(|| PictureEncoder::new(CpuLevel::current()));
        let guide = self.look_ahead.guide(job.id).filter(|_| job.looked_ahead);
        let result = engine.encode_guided(job, Source { luma, chroma }, guide, helpers, &mut sink)?;
        room.map_err(BufferError::from)?;
        let figures = Figures::H264(result.clone());
        let planes = engine.reconstruction(job.id).filter(|_| job.wanted.reconstruction);
        let reconstruction =
            planes.map(|planes| copy_out(&self.scratch, planes, plan.colour).map(Box::new)).transpose()?;
        Ok(EncodeOutput::Done { bytes, figures, reconstruction })
    }
}

/// `picture` is a scanned frame as the engine will read it, so that it is prepared only once.
fn looked_ahead(result: LookAheadResult, picture: Option<Box<Frame>>) -> EncodeOutput {
    EncodeOutput::Done { bytes: Vec::new(), figures: Figures::LookAhead(result), reconstruction: picture }
}

fn copy_out(scratch: &Scratch, planes: [Plane<'_>; 2], colour: Colour) -> Result<Frame, BackendError> {
    let mut frame = scratch.picture(PixelFormat::Nv12, planes[0].width(), planes[0].height())?;
    let rows = planes.into_iter().flat_map(Plane::rows);
    frame.write()?.rows_mut().zip(rows).for_each(|(target, row)| target.copy_from_slice(row));
    frame.colour = colour;
    Ok(frame)
}
