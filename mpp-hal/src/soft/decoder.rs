//! Runs the software decoding engines' pictures on the pool.

use std::sync::Arc;

use mpp_buffer::{Damage, Frame};
use mpp_codec::Job;

use super::jpeg::JpegDecoder;
use crate::{Backend, BackendError, DecodeWork, Jobs, Permit};

/// One context's decoding engines. Pictures run side by side, each waiting for the rows that it predicts from.
#[derive(Default)]
pub(crate) struct SoftDecoder {
    h264: mpp_h264::decode::Session,
    h265: mpp_h265::decode::Session,
    jpeg: Arc<JpegDecoder>,
    jobs: Jobs<Damage>,
}

impl Backend for SoftDecoder {
    type Job = DecodeWork;
    type Output = Damage;

    fn start(&mut self, permit: Permit, work: DecodeWork) -> Result<(), BackendError> {
        match work.job {
            Job::H264(job) => {
                let task = self.h264.prepare(job, work.buffer, work.layout, work.motion)?;
                self.jobs.submit(permit, move |running| {
                    task.run(running.helpers()).map_err(|error| BackendError::Buffer(error.into()))
                });
            }
            Job::H265(job) => {
                let task = self.h265.prepare(job, work.buffer, work.layout, work.motion)?;
                self.jobs.submit(permit, move |running| {
                    task.run(running.helpers()).map_err(|error| BackendError::Buffer(error.into()))
                });
            }
            Job::Jpeg(job) => {
                let (jpeg, mut target) = (Arc::clone(&self.jpeg), Frame::new(work.buffer, work.layout)?);
                self.jobs.submit(permit, move |running| jpeg.decode(&job, &mut target, running.helpers()));
            }
        }
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<Damage>, BackendError> {
        self.jobs.collect()
    }

    fn reset(&mut self) {
        self.jobs.clear();
        self.h264.clear();
        self.h265.clear();
    }
}
