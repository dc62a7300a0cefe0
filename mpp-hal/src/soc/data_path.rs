//! All of a design that the vendor's register table does not cover.

use std::fmt;
use std::io;
use std::time::Duration;

use mpp_buffer::{Colour, Frame, Packet};
use mpp_codec::encode::{FrameRate, Wanted};
use mpp_osal::{Helpers, Solo};

use super::Build;

/// How pictures go into the core and the stream comes out, and the system bank. The vendor has published neither, so
/// what is said here is assumed.
///
/// `core` counts from 1. Calls for one core come one at a time; those for different cores may overlap. Only
/// [`receive`](Self::receive) may wait for the device.
pub trait DataPath: Send + Sync {
    /// What this build of the core has, which no register tells.
    fn build(&self) -> Build;

    /// Sets system register 97 for one core. At 0 there is no rate control.
    fn set_bit_rate(&self, core: u8, kilobits: u32) -> io::Result<()>;

    /// Gives a paused core its input, with the height in system register EF, and sends it back to its first GOP slot.
    /// It comes again, with no [`stop`](Self::stop) between, whenever the stream needs an IDR picture at once.
    fn start(&self, core: u8, video: &Video) -> io::Result<()>;

    /// Hands over a picture. The core reads its GOP slots only now, up to the first that codes it.
    fn send(&self, core: u8, picture: Picture<'_>) -> io::Result<()>;

    /// All that the core made of the last picture, headers included, in Annex B form. `None` if that is not complete
    /// within `wait`, which may be zero. The next picture is sent only after this one has come back.
    fn receive(&self, core: u8, wait: Duration) -> io::Result<Option<Packet>>;

    /// Ends the stream, and lets go of any picture or bytes that are under way.
    fn stop(&self, core: u8);
}

/// The pictures that a core is about to get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Video {
    /// Columns.
    pub width: usize,
    /// Rows, before the core crops any.
    pub height: usize,
    /// Pictures a second.
    pub frame_rate: FrameRate,
    /// A hint, for a design that can signal it.
    pub colour: Colour,
}

impl Video {
    /// Pictures with no colour tags.
    pub fn new(width: usize, height: usize, frame_rate: FrameRate) -> Self {
        Self { width, height, frame_rate, colour: Colour::default() }
    }
}

/// A picture on its way to a core.
#[derive(Clone, Copy)]
pub struct Picture<'a> {
    frame: &'a Frame,
    /// The threads that stand in for the model's silicon.
    pub(super) helpers: &'a dyn Helpers,
    /// What the model should report. It does not change the stream.
    pub(super) wanted: Wanted,
}

impl fmt::Debug for Picture<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Picture").field(self.frame).finish()
    }
}

impl<'a> Picture<'a> {
    /// For driving a data path by hand.
    pub fn new(frame: &'a Frame) -> Self {
        Self { frame, helpers: &Solo, wanted: Wanted::default() }
    }

    /// NV12 or I420 for an 8-bit 4:2:0 stream, and otherwise the format that is set. The data path may keep a clone
    /// until the picture has come back or the core is stopped.
    pub fn frame(&self) -> &'a Frame {
        self.frame
    }
}
