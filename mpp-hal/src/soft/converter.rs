//! Copies pictures on the pool, into another format if need be.

use mpp_buffer::Frame;
use mpp_pixels::Pipeline;

use crate::{Backend, BackendError, Jobs, Permit};

/// A picture to copy.
pub struct Conversion {
    /// The picture, which must be complete.
    pub source: Frame,
    /// The frame whose pixels are written, and which is the job's output. It has the same visible size.
    pub target: Frame,
}

/// Format conversion, which is done in software for every back end.
#[derive(Default)]
pub struct Converter(Jobs<Frame>);

impl Backend for Converter {
    type Job = Conversion;
    type Output = Frame;

    fn start(&mut self, permit: Permit, Conversion { source, mut target }: Conversion) -> Result<(), BackendError> {
        self.0.submit(permit, move |running| {
            Pipeline::default().convert(&source, &mut target, running.helpers())?;
            Ok(target)
        });
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<Frame>, BackendError> {
        self.0.collect()
    }

    fn reset(&mut self) {
        self.0.clear();
    }
}
