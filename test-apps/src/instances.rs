//! Several decoders or encoders side by side: `-s`.

use std::panic::resume_unwind;
use std::sync::{Mutex, OnceLock};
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

/// The input that was opened for its header. One instance must get it, since a pipe cannot be opened again.
#[derive(Debug)]
pub struct OpenedInput<T>(Mutex<Option<T>>);

impl<T> OpenedInput<T> {
    /// `None` if the program has no input.
    pub fn new(input: Option<T>) -> Self {
        Self(Mutex::new(input))
    }

    /// Gives it to the first that asks. The others get what `open` gives.
    pub fn take_or(&self, open: impl FnOnce() -> Result<Option<T>, Failure>) -> Result<Option<T>, Failure> {
        let opened = self.0.lock().ok().and_then(|mut input| input.take());
        if opened.is_some() { Ok(opened) } else { open() }
    }
}

/// Runs `body` `count` times at once, the first on this thread. Gives the results in order, or the first failure.
///
/// Return output files from `body` and finish them afterwards, so that no file is replaced by a run that fails.
pub fn run_instances<T: Send>(
    count: usize,
    body: impl Fn(Instance<'_>) -> Result<T, Failure> + Sync,
) -> Result<Vec<T>, Failure> {
    let failure = OnceLock::new();
    let record = |error| drop(failure.set(error));
    let run = |index| body(Instance { index, failure: &failure }).map_err(record).ok();
    let results = thread::scope(|scope| {
        let spawn = |index| {
            let thread =
                thread::Builder::new().name(format!("instance-{index}")).spawn_scoped(scope, move || run(index));
            thread.map_err(Failure::io("start", "a thread")).map_err(record).ok()
        };
        let others: Vec<_> = (1..count).map_while(spawn).collect();
        let first = run(0);
        let others = others.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
        std::iter::once(first).chain(others).flatten().collect()
    });
    failure.into_inner().map_or(Ok(results), Err)
}
