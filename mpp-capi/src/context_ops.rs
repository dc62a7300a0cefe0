//! What the C library's decoder, encoder and processor each offer to the context that holds them.

use mpp_core::{Timeout, WaitingFor};

use crate::boundary::{Failure, Parameter, Result};
use crate::constants::MPP_NOK;
use crate::objects::meta::Entries;

/// What a context does once it has a kind.
pub trait ContextOps: Send + Sync {
    fn control(&self, command: i32, parameter: Parameter) -> Result<()>;
    fn reset(&self) -> Result<()>;
    /// Ends the waits of other threads for good, those included that are only about to begin.
    fn refuse_waits(&self);
    /// How many tasks the input port and the output port have.
    fn task_counts(&self) -> (usize, usize);
    /// Waits until an input can be taken, and says how many can.
    fn wait_for_room(&self, timeout: Timeout) -> Result<usize>;
    /// Takes the input of a task, if it has one. What goes back to the program stays in it.
    fn submit(&self, task: &mut Entries) -> Result<()>;
    /// Waits for an output, and says whether there is one.
    fn wait_for_output(&self, timeout: Timeout) -> Result<bool>;
    /// Puts the next output in a task, and says whether there was one.
    fn take_output(&self, task: &mut Entries) -> Result<bool>;
}

/// What a context has done so far.
pub struct Counters {
    pub waiting_for: WaitingFor,
    pub inputs: u64,
    pub pictures: u64,
    pub outputs: u64,
    pub stream_bytes: u64,
}

/// The answer of [`ContextOps::control`] to a command that is not for this kind of context.
pub fn unknown_command(context: &str) -> Failure {
    Failure::new(MPP_NOK, format!("{context} here has no such command"))
}
