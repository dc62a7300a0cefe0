//! Choices for a reader of frames.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mpp_core::{Coding, DecoderConfig, FrameRate, Layout};

use crate::{ClipOptions, Content};

/// Choices for a [`FrameReader`](crate::FrameReader). The defaults suit most callers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FrameOptions {
    /// What the input is, if the caller knows. Otherwise its first bytes say.
    pub content: Option<Content>,
    /// The size and format of raw frames, which is what an input of no known kind is then taken for.
    pub raw: Option<Layout>,
    /// The part to read, which is exact to the frame, and whether its sound is left out.
    pub clip: ClipOptions,
    /// The rate at which the times of an input without time stamps are counted. Otherwise it is its own, or else 30.
    pub frame_rate: Option<FrameRate>,
    /// Gives the frames that an edit list hides, too.
    pub hidden_frames: bool,
    /// The decoder's settings. The input decides the coding and the framing.
    pub decoder: DecoderConfig,
    /// Drives the decoder through its task ports. The frames are the same.
    pub task_mode: bool,
    /// The size of the pieces in which a bare stream goes to the decoder. Large ones keep more cores busy.
    pub piece_bytes: usize,
    /// Once this is set, a file or a camera ends. A pipe is read until it ends, which the caller sees to, and whatever
    /// was cut off there is left out without a warning.
    pub stop: Option<Arc<AtomicBool>>,
}

impl Default for FrameOptions {
    fn default() -> Self {
        Self {
            content: None,
            raw: None,
            clip: ClipOptions::default(),
            frame_rate: None,
            hidden_frames: false,
            decoder: DecoderConfig::new(Coding::H264),
            task_mode: false,
            piece_bytes: 256 << 10,
            stop: None,
        }
    }
}

impl FrameOptions {
    pub(super) fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed))
    }
}
