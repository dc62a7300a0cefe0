//! Runs the software encoding engines' pictures on the pool.

use std::sync::Arc;

use mpp_buffer::{Colour, Frame, PixelFormat, Plane};
use mpp_codec::encode::{Figures, PictureJob};
use mpp_h264::encode::{PictureEncoder, Source, SourceChroma};
use mpp_simd::CpuLevel;
use parking_lot::Mutex;

use super::preparation::Scratch;
use crate::{Backend, EncodeOutput, EncodeWork, HalError, Jobs, Place, Running};

/// One context's encoding engines. Pictures run one after another, and idle threads help with their rows.
#[derive(Default)]
pub(crate) struct SoftEncoder {
    engines: Arc<Mutex<Engines>>,
    jobs: Jobs<EncodeOutput>,
}

#[derive(Default)]
struct Engines {
    scratch: Scratch,
    h264: Option<PictureEncoder>,
}

impl Backend for SoftEncoder {
    type Job = EncodeWork;
    type Output = EncodeOutput;

    fn start(&mut self, place: Place, work: EncodeWork) -> Result<(), HalError> {
        let engines = Arc::clone(&self.engines);
        self.jobs.submit(place, move |running| engines.lock().encode(work, running));
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<EncodeOutput>, HalError> {
        self.jobs.collect()
    }

    fn reset(&mut self) {
        self.jobs.clear();
    }
}

fn failed(error: impl ToString) -> HalError {
    HalError::Failed(error.to_string())
}

impl Engines {
    fn encode(&mut self, work: EncodeWork, running: &Running<EncodeOutput>) -> Result<EncodeOutput, HalError> {
        let EncodeWork { plan, frame, input, osd, in_parts } = work;
        let PictureJob::H264(job) = &plan.job;
        let pixels = self.scratch.prepare(frame, &input, &osd, plan.colour).map_err(failed)?.read()?;
        let [luma, second, third] = pixels.planes();
        let chroma = match pixels.layout().format() {
            PixelFormat::I420 => SourceChroma::Planar(second, third),
            _ => SourceChroma::Interleaved(second),
        };
        let mut bytes = plan.preamble;
        let mut sink = |slice: &[u8], last: bool| {
            bytes.extend_from_slice(slice);
            if in_parts && !last {
                running.emit(EncodeOutput::Part(std::mem::take(&mut bytes)));
            }
        };
        let engine = self.h264.get_or_insert_with(|| PictureEncoder::new(CpuLevel::current()));
        let result = engine.encode(job, Source { luma, chroma }, running.helpers(), &mut sink).map_err(failed)?;
        let figures = Figures::H264(result.clone());
        let planes = engine.reconstruction(job.id).filter(|_| job.wanted.reconstruction);
        let reconstruction =
            planes.map(|planes| copy_out(&self.scratch, planes, plan.colour).map(Box::new)).transpose()?;
        Ok(EncodeOutput::Done { bytes, figures, reconstruction })
    }
}

fn copy_out(scratch: &Scratch, planes: [Plane<'_>; 2], colour: Colour) -> Result<Frame, HalError> {
    let mut frame = scratch.picture(planes[0].width(), planes[0].height())?;
    let rows = planes.into_iter().flat_map(Plane::rows);
    frame.write()?.rows_mut().zip(rows).for_each(|(target, row)| target.copy_from_slice(row));
    frame.colour = colour;
    Ok(frame)
}
