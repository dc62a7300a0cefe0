//! All that the back end asks of a driver. The kernel implements these traits, and in tests a mock does.

use std::io;
use std::path::Path;
use std::time::Duration;

use mpp_buffer::Buffer;
use mpp_osal::v4l2::{BufferState, Control, Entry, Format, Identity, SizeRange};

/// The most requests in flight, and so the most pictures.
pub(super) const REQUESTS: u32 = 4;

/// A decoder, which any number of contexts can open.
pub trait Device: Send + Sync {
    /// Its video node.
    fn path(&self) -> &Path;
    /// Opens it for one stream.
    fn open(&self) -> io::Result<Box<dyn DeviceHandle>>;
    /// A dma-buf of at least `size` bytes that the device can use in the queue `kind`, and that outlives all its
    /// handles.
    fn allocate(&self, kind: u32, size: usize) -> io::Result<Buffer>;
}

/// An open decoder. Each method is that of [`mpp_osal::v4l2::Node`] or [`mpp_osal::v4l2::Request`], all
/// memory is given as dma-bufs, and requests have the numbers of the coded buffers that they carry.
#[allow(missing_docs, reason = "they are documented there")]
pub trait DeviceHandle: Send + Sync {
    fn identity(&self) -> io::Result<Identity>;
    fn formats(&self, kind: u32) -> Vec<[u8; 4]>;
    fn sizes(&self, code: [u8; 4]) -> Vec<SizeRange>;
    fn set_format(&self, kind: u32, wish: &Format) -> io::Result<Format>;
    fn control(&self, id: u32) -> io::Result<i32>;
    /// The most elements that a control takes, if the driver has it.
    fn control_elements(&self, id: u32) -> Option<usize>;
    fn set_controls(&self, controls: &mut [Control], request: Option<u32>) -> io::Result<()>;
    fn request_buffers(&self, kind: u32, count: u32) -> io::Result<(u32, u32)>;
    fn set_streaming(&self, kind: u32, on: bool) -> io::Result<()>;
    fn queue(&self, kind: u32, entry: Entry<'_>, request: Option<u32>) -> io::Result<()>;
    fn dequeue(&self, kind: u32) -> io::Result<Option<BufferState>>;
    fn queue_request(&self, request: u32) -> io::Result<()>;
    fn wait_for_request(&self, request: u32, timeout: Duration) -> io::Result<bool>;
    fn clear_request(&self, request: u32) -> io::Result<()>;
    /// Waits until a decoded picture may be there to dequeue.
    fn wait_for_picture(&self, timeout: Duration) -> io::Result<()>;
}
