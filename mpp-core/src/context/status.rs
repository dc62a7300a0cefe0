//! What an operator can see of any kind of context.

use std::time::{Duration, Instant};

use mpp_codec::StreamError;

use super::WaitingFor;
use crate::{BackendName, Error};

/// A context at one moment. The counts run on over resets. Reading it never waits for the context's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// What it needs in order to go on.
    pub waiting_for: WaitingFor,
    /// Inputs that it has accepted.
    pub inputs: u64,
    /// Outputs that the caller has taken, marks included and errors not.
    pub outputs: u64,
    /// Inputs that are queued or being worked on.
    pub inputs_queued: usize,
    /// Outputs that wait for the caller.
    pub outputs_queued: usize,
    /// The errors that it has met.
    pub errors: ErrorCounts,
    /// How long its outputs took.
    pub delay: Delay,
    /// The time since the caller last took an output, or since the context was made.
    pub since_last_output: Duration,
    /// What does its work. It is [`BackendName::Auto`] only until a decoder's first picture has settled the choice.
    pub backend: BackendName,
}

/// Errors that a context has met in its work, by kind. Calls that it refused do not count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErrorCounts {
    /// Parts of a stream that break the standard's rules or hold no picture.
    pub malformed: u64,
    /// Parts that use a tool which is not implemented.
    pub unsupported: u64,
    /// Parts that are over a limit.
    pub over_limit: u64,
    /// Frames that did not suit the settings.
    pub frame: u64,
    /// Memory that could not be had, or did not suit its picture.
    pub buffer: u64,
    /// Failures of the back end.
    pub backend: u64,
}

/// The time from the put of the last input that an output needed, until the caller took that output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Delay {
    /// Of the latest output.
    pub last: Duration,
    /// Over all outputs.
    pub mean: Duration,
    /// The longest.
    pub longest: Duration,
}

impl ErrorCounts {
    pub(super) fn count(&mut self, error: &Error) {
        *match error {
            Error::Stream(StreamError::Unsupported { .. }) => &mut self.unsupported,
            Error::Stream(StreamError::OverLimit { .. }) => &mut self.over_limit,
            Error::Buffer(_) | Error::Stream(StreamError::OutOfMemory { .. }) => &mut self.buffer,
            Error::Stream(_) => &mut self.malformed,
            Error::Frame(_) | Error::Pixels(_) | Error::Setting(_) => &mut self.frame,
            _ => &mut self.backend,
        } += 1;
    }
}

/// What a context counts as it goes.
pub(super) struct Counters {
    pub backend: BackendName,
    pub inputs: u64,
    pub errors: ErrorCounts,
    outputs: u64,
    last_output: Instant,
    last_delay: Duration,
    longest_delay: Duration,
    total_delay: Duration,
}

impl Counters {
    pub fn new(backend: BackendName) -> Self {
        Self {
            backend,
            inputs: 0,
            errors: ErrorCounts::default(),
            outputs: 0,
            last_output: Instant::now(),
            last_delay: Duration::ZERO,
            longest_delay: Duration::ZERO,
            total_delay: Duration::ZERO,
        }
    }

    pub fn count_output(&mut self, input_put_at: Instant) {
        self.outputs += 1;
        self.last_output = Instant::now();
        self.last_delay = self.last_output.duration_since(input_put_at);
        self.longest_delay = self.longest_delay.max(self.last_delay);
        self.total_delay = self.total_delay.saturating_add(self.last_delay);
    }

    pub fn status(&self, waiting_for: WaitingFor, inputs_queued: usize, outputs_queued: usize) -> Status {
        let mean = self.total_delay.div_f64(self.outputs.max(1) as f64);
        Status {
            waiting_for,
            inputs: self.inputs,
            outputs: self.outputs,
            inputs_queued,
            outputs_queued,
            errors: self.errors,
            delay: Delay { last: self.last_delay, mean, longest: self.longest_delay },
            since_last_output: self.last_output.elapsed(),
            backend: self.backend,
        }
    }
}
