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
    /// The size and the format of raw frames. With it, an input of no known kind is taken for such frames.
    pub raw: Option<Layout>,
    /// The part to read, which is exact to the frame, and whether its sound is left out.
    pub clip: ClipOptions,
    /// The rate at which the times of an input without time stamps are counted. With `None`, it is the input's own, or
    /// else 30.
    pub frame_rate: Option<FrameRate>,
    /// Whether the frames that an edit list hides are given too.
    pub hidden_frames: bool,
    /// The decoder's settings. The input decides the coding and the framing.
    pub decoder: DecoderConfig,
    /// Drives the decoder through its task ports. The frames are the same.
    #[doc(hidden)]
    pub task_mode: bool,
    /// The size of the pieces in which a bare stream goes to the decoder. Large ones keep more cores busy.
    #[doc(hidden)]
    pub piece_bytes: usize,
    /// A flag with which another thread, or a signal handler, ends a file or a camera. A pipe is still read until it
    /// ends, which the caller must see to, and whatever was cut off there is left out without a warning.
    ///
    /// It cannot end the wait for a network camera's first connection, which `Source::rtsp` makes before there is a
    /// reader. Give the flag to `RtspOptions::stop` for that.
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
            piece_bytes: 64 << 10,
            stop: None,
        }
    }
}

impl FrameOptions {
    pub(super) fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed))
    }
}
