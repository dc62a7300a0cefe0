//! V4L2 devices, through the single-planar or the multi-planar interface, and the media controller's requests.

mod buffers;
mod capture;
mod controls;
mod format;
mod media;
mod node;
pub mod sys;

pub use buffers::{BufferState, Entry, Exported, PlaneState};
pub use capture::{CaptureError, CaptureQueue, Filled};
pub use controls::{Control, ControlRange};
pub use format::{Format, PlaneFormat, SizeRange};
pub use media::{MediaNode, Request, Topology};
pub use node::{Identity, Node, is_device, node_path};
