//! Runs the software encoding engines' pictures on the pool.

use std::sync::Arc;

use mpp_buffer::{BufferError, Colour, Frame, PixelFormat, Pixels, Plane};
use mpp_codec::encode::look_ahead::{LookAheadJob, LookAheadResult};
use mpp_codec::encode::{EncodeResult, EncoderSettings, SettingError, VideoJob};
use mpp_codec::encoding::{CheckedSettings, Feedback, PictureJob};
use mpp_h265::encode::Input;
use mpp_osal::Helpers;
use mpp_osal::scratch::reserve;
use mpp_osal::sync::Mutex;
use mpp_simd::CpuLevel;
use mpp_video::Sample;
use mpp_video::encode::{Source, SourceChroma};
use mpp_video::look_ahead::LookAhead;

use super::jpeg::JpegEncoder;
use super::preparation::Scratch;
use crate::refusals::refuse_soc_keys;
use crate::{Backend, BackendError, EncodeOutput, EncodeWork, EncodingBackend, Jobs, Permit};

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
    h264: Option<Box<mpp_h264::encode::PictureEncoder>>,
    h265: Option<Box<mpp_h265::encode::PictureEncoder<u8>>>,
    h265_main10: Option<Box<mpp_h265::encode::PictureEncoder<u16>>>,
    jpeg: JpegEncoder,
}

impl Backend for SoftEncoder {
    type Job = EncodeWork;
    type Output = EncodeOutput;

    fn start(&mut self, permit: Permit, work: EncodeWork) -> Result<(), BackendError> {
        let engines = Arc::clone(&self.engines);
        self.jobs
            .submit(permit, move |running| engines.lock().encode(work, running.helpers(), &|part| running.emit(part)));
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<EncodeOutput>, BackendError> {
        self.jobs.collect()
    }

    fn reset(&mut self) {
        self.jobs.clear();
        // The bit costs that the engine has learnt must not shape the next stream.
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
        let prepare = |format| self.scratch.prepare(frame, format, &input, &osd, plan.colour, helpers);
        let (mut bytes, mut room) = (plan.preamble, Ok(()));
        let sink = &mut |slice: &[u8], last: bool| {
            room = room.clone().and_then(|()| reserve(&mut bytes, slice.len()));
            if room.is_err() {
                return;
            }
            bytes.extend_from_slice(slice);
            if in_parts && !last {
                emit(EncodeOutput::Part(std::mem::take(&mut bytes)));
            }
        };
        let guide = |job: &VideoJob| self.look_ahead.guide(job.id).filter(|_| job.looked_ahead);
        let (level, scratch) = (CpuLevel::current(), &self.scratch);
        let (result, reconstruction): (EncodeResult, _) = match &plan.job {
            PictureJob::H264(job) => {
                let (pixels, engine) = (
                    prepare(coded_format(8))?.read()?,
                    self.h264.get_or_insert_with(|| mpp_h264::encode::PictureEncoder::new(level).into()),
                );
                let result = engine.encode_guided(job, source(&pixels), guide(job), helpers, sink)?.clone();
                (result, copy_out(scratch, job, engine.reconstruction(job.id), plan.colour)?)
            }
            PictureJob::H265(job) => {
                macro_rules! with_engine {
                    ($engine:expr) => {{
                        let pixels = prepare(coded_format(job.sps.bit_depth()))?.read()?;
                        let engine = $engine.get_or_insert_with(|| mpp_h265::encode::PictureEncoder::new(level).into());
                        let result = engine
                            .encode(Input { job, source: source(&pixels), guide: guide(job) }, helpers, sink)?
                            .clone();
                        (result, copy_out(scratch, job, engine.reconstruction(job.id), plan.colour)?)
                    }};
                }
                if job.sps.bit_depth() > 8 { with_engine!(self.h265_main10) } else { with_engine!(self.h265) }
            }
            PictureJob::Jpeg(job) => return self.jpeg.encode(job, prepare(job.format)?, scratch, helpers),
            PictureJob::LookAhead(LookAheadJob::Scan { id, bit_depth, .. }) => {
                let picture = prepare(coded_format(*bit_depth))?;
                let narrowed = (*bit_depth > 8)
                    .then(|| scratch.converted(&picture, PixelFormat::Grey, plan.colour, helpers))
                    .transpose()?;
                let pixels = narrowed.as_ref().unwrap_or(&picture).read()?;
                let scan = self.look_ahead.scan(*id, pixels.planes()[0], helpers).map_err(BufferError::from)?;
                return Ok(looked_ahead(LookAheadResult::Scanned(scan), Some(Box::new(picture))));
            }
            PictureJob::LookAhead(LookAheadJob::Choose(window)) => {
                let group =
                    self.look_ahead.choose(window, helpers).map_err(|error| BackendError::Failed(error.to_string()))?;
                return Ok(looked_ahead(LookAheadResult::Group(group), None));
            }
            PictureJob::Device(_) => unreachable!("a device's jobs go to its driver"),
        };
        room.map_err(BufferError::from)?;
        Ok(EncodeOutput::Done { bytes, feedback: Feedback::Video(result), reconstruction })
    }
}

/// What the video engines read and reconstruct.
fn coded_format(bit_depth: u8) -> PixelFormat {
    if bit_depth > 8 { PixelFormat::Nv12_10 } else { PixelFormat::Nv12 }
}

/// The pixels are in a [`coded_format`], or in its planar form.
fn source<T: Sample>(pixels: &Pixels) -> Source<'_, T> {
    let [luma, second, third] = pixels.planes();
    let is_planar = pixels.layout().format().planes() == 3;
    Source {
        luma,
        chroma: if is_planar { SourceChroma::Planar(second, third) } else { SourceChroma::Interleaved(second) },
    }
}

/// `picture` is a scanned frame as the engine will read it, so that it is prepared only once.
fn looked_ahead(result: LookAheadResult, picture: Option<Box<Frame>>) -> EncodeOutput {
    EncodeOutput::Done { bytes: Vec::new(), feedback: Feedback::LookAhead(result), reconstruction: picture }
}

/// The reconstruction, if the job wants it.
fn copy_out<T: Sample>(
    scratch: &Scratch,
    job: &VideoJob,
    planes: Option<[Plane<'_, T>; 2]>,
    colour: Colour,
) -> Result<Option<Box<Frame>>, BackendError> {
    let Some(planes) = planes.filter(|_| job.wanted.reconstruction) else { return Ok(None) };
    let mut frame = scratch.picture(coded_format(if T::WIDE { 10 } else { 8 }), job.width, job.height)?;
    for (to, from) in frame.write()?.planes_mut().into_iter().zip(planes) {
        to.into_rows().zip(from.rows()).for_each(|(to, from)| to.copy_from_slice(from));
    }
    frame.colour = colour;
    Ok(Some(Box::new(frame)))
}
