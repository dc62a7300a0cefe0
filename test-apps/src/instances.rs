//! Several decoders or encoders side by side: `-s`.

use std::panic::resume_unwind;
use std::sync::OnceLock;
use std::thread;

use crate::Failure;

/// One of the runs of [`run_instances`].
#[derive(Debug, Clone, Copy)]
pub struct Instance<'a> {
    /// From 0. Only instance 0 writes files.
    pub index: usize,
    failure: &'a OnceLock<Failure>,
}

impl Instance<'_> {
    /// Fails once another instance has, so that all stop.
    pub fn check_others(self) -> Result<(), Failure> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}

/// Runs `body` `count` times at once, the first on this thread. Gives the results in order, or the first failure.
///
/// Only the first gets `own`: the input that was opened already, since a pipe cannot be opened again, and the outputs.
pub fn run_instances<O, T: Send>(
    count: usize,
    own: O,
    body: impl Fn(Instance<'_>, Option<O>) -> Result<T, Failure> + Sync,
) -> Result<Vec<T>, Failure> {
    let failure = OnceLock::new();
    let record = |error| drop(failure.set(error));
    let run = |index, own| body(Instance { index, failure: &failure }, own).map_err(record).ok();
    let results = thread::scope(|scope| {
        let spawn = |index| {
            let thread =
                thread::Builder::new().name(format!("instance-{index}")).spawn_scoped(scope, move || run(index, None));
            thread.map_err(Failure::io("start", "a thread")).map_err(record).ok()
        };
        let others: Vec<_> = (1..count).map_while(spawn).collect();
        let first = run(0, Some(own));
        let others = others.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
        std::iter::once(first).chain(others).flatten().collect()
    });
    failure.into_inner().map_or(Ok(results), Err)
}
