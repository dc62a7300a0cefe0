//! Moves frames from the input port through the pipeline to the output port.

use std::collections::VecDeque;

use mpp_buffer::Frame;
use mpp_codec::enhance::ProcessorSettings;
use mpp_hal::Session;

use super::frame_pool::FramePool;
use super::{Intake, Pipeline, Processing, ProcessorConfig};
use crate::context::{Ports, Request, Worker};
use crate::{BackendName, Error, WaitingFor};

pub(super) struct ProcessWorker {
    /// The latest, which the pipeline may not have reached yet.
    pub config: ProcessorConfig,
    /// For the frames that the caller fills.
    pub frames: FramePool,
    pipeline: Pipeline,
    /// Settings, and how many inputs come before them.
    changes: VecDeque<(u64, ProcessorSettings)>,
    inputs_done: u64,
    holds_input: bool,
    ends_stream: bool,
}

impl ProcessWorker {
    pub fn new(config: ProcessorConfig, session: &Session) -> Result<Self, Error> {
        Ok(Self {
            frames: FramePool::new(config.memory),
            pipeline: Pipeline::new(&config, session)?,
            changes: VecDeque::new(),
            inputs_done: 0,
            holds_input: false,
            ends_stream: false,
            config,
        })
    }

    pub fn configure(&mut self, config: ProcessorConfig, ports: &Ports<Processing>) -> Result<(), Error> {
        self.config.check_change(&config)?;
        let after = self.inputs_done + ports.inputs_pending() as u64;
        self.changes.pop_back_if(|change| change.0 == after);
        self.changes.push_back((after, config.settings.clone()));
        self.config = config;
        Ok(())
    }

    fn begin(&mut self, Request { input: mut frame, tag, output, .. }: Request<Frame>) {
        while let Some((_, settings)) = self.changes.pop_front_if(|change| change.0 <= self.inputs_done) {
            self.pipeline.configure(settings);
        }
        (self.holds_input, self.ends_stream) = (true, std::mem::take(&mut frame.eos));
        if let Some(buffer) = output {
            self.pipeline.supply(buffer);
        }
        // Any other buffer may be written again once its task is back, or be missed by its group.
        if let Some(may_keep) = frame.buffer().map(|buffer| buffer.ref_count() == 1 && self.frames.owns(buffer)) {
            self.pipeline.push(Intake { frame, tag, may_keep, output: None });
        }
    }
}

impl Worker<Processing> for ProcessWorker {
    fn step(&mut self, ports: &Ports<Processing>) -> Result<WaitingFor, Error> {
        loop {
            self.pipeline.advance()?;
            // The slot is free first, so that a caller who has the picture can put the next frame at once.
            if !self.pipeline.is_busy() && std::mem::take(&mut self.holds_input) {
                ports.release_input();
                self.inputs_done += 1;
            }
            while ports.output_room() > 0
                && let Some((picture, tag)) = self.pipeline.pop()
            {
                ports.enqueue_output(picture, tag);
            }
            if self.pipeline.is_busy() {
                return Ok(WaitingFor::Work);
            } else if ports.output_room() == 0 {
                return Ok(WaitingFor::Output);
            } else if self.pipeline.has_output() || self.ends_stream && self.pipeline.flush() {
                continue;
            } else if std::mem::take(&mut self.ends_stream) {
                ports.enqueue_output(Ok(Frame::end_of_stream()), None);
                ports.end_stream();
            }
            let Some(request) = ports.dequeue_input() else { return Ok(WaitingFor::Input) };
            self.begin(request);
        }
    }

    fn backend(&self) -> BackendName {
        self.config.backend.without_choice()
    }

    fn reset(&mut self) {
        self.pipeline.reset();
        self.pipeline.configure(self.config.settings.clone());
        self.changes.clear();
        (self.holds_input, self.ends_stream) = (false, false);
    }
}
