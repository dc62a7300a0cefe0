//! What can be wrong with a coded stream, sorted by what the caller does next.

/// Why a stream, or a part of one, cannot be decoded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StreamError {
    /// The data breaks the standard's rules. Later data may be good.
    #[error("the stream is malformed: {0}")]
    Malformed(#[from] SyntaxError),
    /// The data is legal, but uses a tool that is not implemented.
    #[error("the stream uses {feature}, which this decoder does not support; encode it again without")]
    Unsupported {
        /// The tool's name.
        feature: &'static str,
    },
    /// The data asks for more memory than the decoder allows itself.
    #[error("{what} is {value}, over the limit of {limit}")]
    OverLimit {
        /// The quantity, with its unit.
        what: &'static str,
        /// What the stream asks for.
        value: u64,
        /// The most that is allowed.
        limit: u64,
    },
    /// The input ended without one picture that could be decoded.
    #[error("the input holds no {codec} picture that can be decoded: {reason}")]
    NoPictures {
        /// The codec's name.
        codec: &'static str,
        /// What was found instead.
        reason: &'static str,
    },
    /// There was no memory for a copy of some coded data, which was skipped.
    #[error("out of memory: {size} bytes of coded data could not be kept")]
    OutOfMemory {
        /// The bytes that were needed.
        size: usize,
    },
}

/// Makes room for coded data, whose size the stream decides. Where there is no memory, that is an error and no abort.
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), StreamError> {
    items.try_reserve(more).map_err(|_| StreamError::OutOfMemory { size: (items.len() + more) * size_of::<T>() })
}

/// A broken rule of a header's syntax.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SyntaxError {
    /// The data ends too soon.
    #[error("the data ends inside {element}")]
    Truncated {
        /// The syntax element that was being read.
        element: &'static str,
    },
    /// A syntax element has a value that the standard forbids.
    #[error("{element} is {value}, outside {min} to {max}")]
    OutOfRange {
        /// The syntax element.
        element: &'static str,
        /// Its value.
        value: i64,
        /// The least legal value.
        min: i64,
        /// The greatest legal value.
        max: i64,
    },
    /// A header names a parameter set that has not arrived.
    #[error("{kind} parameter set {id} has not been sent")]
    MissingParameterSet {
        /// "sequence" or "picture".
        kind: &'static str,
        /// The set's number.
        id: u8,
    },
    /// Values that are each legal do not fit together.
    #[error("{0}")]
    Inconsistent(&'static str),
}
