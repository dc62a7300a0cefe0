//! What an enhancing back end is given and gives back, and the part of it that all share.

mod chain;

use std::sync::Arc;
use std::task::Waker;

use chain::Chain;
pub(crate) use chain::FramePool;
use mpp_buffer::Frame;
use mpp_codec::enhance::{Pass, Plan, Statistics};
use mpp_osal::sync::Mutex;
use mpp_osal::{Helpers, Solo};

use crate::service::Waiter;
use crate::{Backend, BackendError, Jobs, Permit};

/// A planned frame with its pixels.
pub struct EnhanceWork {
    /// The controller's decisions.
    pub plan: Plan,
    /// The caller's frame, which is only read. A pass over what was kept has none.
    pub input: Option<Frame>,
    /// Whether the back end may go on reading `input` after the job.
    pub may_keep: bool,
    /// A frame for each picture that the plan makes, with its size and format and any strides.
    pub outputs: [Option<Frame>; 2],
    /// For each of those pictures, the plan's texts with their time fields filled in.
    pub captions: [Vec<String>; 2],
}

/// What an enhancing job yields.
pub struct Enhanced {
    /// The job's frames, with their pixels.
    pub outputs: [Option<Frame>; 2],
    /// What the pass measured.
    pub report: Box<Report>,
}

/// In the meta of a picture, if `vebox:dump_batch` is set: what went to the device since the picture before.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BatchDump {
    /// For each batch, the name and the dwords of each command, then those of each state table.
    pub lines: Vec<(&'static str, Vec<u32>)>,
}

/// What a pass gives beside its pictures.
#[derive(Default)]
pub struct Report {
    /// Of both pictures.
    pub statistics: [Statistics; 2],
    /// Empty unless it was asked for.
    pub batch: BatchDump,
}

/// The frames of one pass, in its formats.
pub(crate) struct PassFrames<'a> {
    pub input: Option<&'a Frame>,
    pub may_keep: bool,
    pub outputs: [Option<&'a mut Frame>; 2],
}

/// The part of a job in which back ends differ. It keeps the history.
pub(crate) trait Passes: Send {
    fn run(&mut self, pass: &Pass, frames: PassFrames<'_>, helpers: &dyn Helpers) -> Result<Report, BackendError>;

    /// Frees the history. The next pass is a first frame.
    fn forget(&mut self);
}

/// One context's enhancing back end. It is given a job only when the last has ended.
pub struct Enhancer {
    chain: Arc<Mutex<Chain>>,
    jobs: Jobs<Enhanced>,
    /// In place of the pool, for a real device.
    waiter: Option<Waiter<Enhanced>>,
}

impl Enhancer {
    pub(crate) fn new(passes: impl Passes + 'static) -> Self {
        Self { chain: Arc::new(Mutex::new(Chain::new(Box::new(passes)))), jobs: Jobs::default(), waiter: None }
    }

    pub(crate) fn with_thread(self, waker: &Waker) -> Self {
        Self { waiter: Some(Waiter::new(waker.clone())), ..self }
    }
}

impl Backend for Enhancer {
    type Job = EnhanceWork;
    type Output = Enhanced;

    fn start(&mut self, permit: Permit, work: EnhanceWork) -> Result<(), BackendError> {
        let chain = Arc::clone(&self.chain);
        match &mut self.waiter {
            Some(waiter) => waiter.submit(Some(permit), move |_| chain.lock().run(work, &Solo))?,
            None => self.jobs.submit(permit, move |running| chain.lock().run(work, running.helpers())),
        }
        Ok(())
    }

    fn collect(&mut self) -> Result<Option<Enhanced>, BackendError> {
        self.waiter.as_mut().map_or_else(|| self.jobs.collect(), Waiter::collect)
    }

    fn reset(&mut self) {
        self.waiter.iter_mut().for_each(Waiter::clear);
        self.jobs.clear();
        self.chain.lock().forget();
    }
}
