//! The buffers that input tasks supply for a context's outputs.

use std::collections::VecDeque;

use mpp_buffer::Buffer;

/// Inputs that give no picture must not pile up buffers for ever. No stream delays this many pictures.
const MOST_SUPPLIED: usize = 64;

/// Adds a buffer to those that wait for an output.
pub(crate) fn supply(supplied: &mut VecDeque<Buffer>, buffer: Buffer) {
    if supplied.len() == MOST_SUPPLIED {
        supplied.pop_front();
    }
    supplied.push_back(buffer);
}
