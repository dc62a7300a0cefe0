//! Runs the software decoding engines' pictures on the pool.

use mpp_buffer::Damage;
use mpp_codec::Job;

use crate::{Backend, DecodeWork, HalError, Jobs, Place};

/// One context's decoding engines. Pictures run side by side, each waiting for the rows that it predicts from.
#[derive(Default)]
pub(crate) struct SoftDecoder {
    h264: mpp_h264::decode::Session,
    jobs: Jobs<Damage>,
}

impl Backend for SoftDecoder {
    type Job = DecodeWork;
    type Output = Damage;

    fn start(&mut self, place: Place, work: DecodeWork) -> Result<(), HalError> {
        match work.job {
            Job::H264(job) => {
                let task = self.h264.prepare(job, work.buffer, work.layout)?;
                self.jobs.submit(place, move |running| Ok(task.run(&|| running.is_cancelled())));
            }
        }
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<Damage>, HalError> {
        self.jobs.collect()
    }

    fn reset(&mut self) {
        self.jobs.clear();
        self.h264.clear();
    }
}
