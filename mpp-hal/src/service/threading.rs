//! The choice of which threads run a context's jobs.

/// Which threads do a context's work. The output is the same with each.
///
/// With each, a call on a context may also move its stream along before it returns: it may parse packets, write to the
/// log, and drop inputs that are finished with. That includes handing back or dropping an output task. So hold no lock
/// over such a call that your logger or an input's destructor takes. No call does this for another context.
///
/// Dropping a frame or a buffer, or adding buffers to a group, does none of it. That is safe on any thread and under
/// any lock. Each variant says where a decoder that waited for the buffer goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Threading {
    /// The process's pool, in the background. Time-outs are kept exactly. This suits many channels.
    ///
    /// A decoder that waited for a buffer goes on by itself, on the pool. Pool threads may drop your inputs.
    #[default]
    Pool,
    /// The calling thread stands in for one of the pool's: a call that has to wait runs jobs instead of sleeping.
    /// This is fastest for one stream, since no thread wakes another, but a call may outlast its time-out by a job.
    ///
    /// A decoder that waited for a buffer goes on in the pool or in a waiting call, whichever is first. With a pool of
    /// one thread, this is the same as `Caller`.
    Shared,
    /// No other thread: jobs run only inside calls that would otherwise have to wait or come back empty.
    ///
    /// A decoder that waited for a buffer goes on in such a call: one that is waiting already, or the next.
    Caller,
}

impl Threading {
    /// How many threads of a pool of `size` may work for such a context at once.
    pub(super) fn pool_threads(self, size: usize) -> usize {
        match self {
            Self::Pool => size,
            Self::Shared => size - 1,
            Self::Caller => 0,
        }
    }
}
