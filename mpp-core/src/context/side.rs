//! Where a caller waits.

/// One of the caller's two ports.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Input,
    Output,
    /// The input port, with no input left in it. It has no descriptor.
    Drained,
}
