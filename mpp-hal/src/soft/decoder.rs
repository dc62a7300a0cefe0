//! Runs the software decoding engines' pictures on the pool.

use mpp_buffer::Damage;
use mpp_codec::Job;

use crate::{Backend, DecodeWork, HalError, Jobs, Place};

/// One context's decoding engines. Pictures run side by side, each waiting for the rows that it predicts from.
#[derive(Default)]
pub(crate) struct SoftDecoder {
    jobs: Jobs<Damage>,
}

impl Backend for SoftDecoder {
    type Job = DecodeWork;
    type Output = Damage;

    fn start(&mut self, place: Place, work: DecodeWork) -> Result<(), HalError> {
        match work.job {
            Job::H264(_) => {
                self.jobs.submit(place, |_| Err(HalError::Failed("the H.264 engine is not built in".into())))
            }
        }
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<Damage>, HalError> {
        self.jobs.collect()
    }

    fn reset(&mut self) {
        self.jobs.clear();
    }
}
