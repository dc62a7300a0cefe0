//! All that the back end asks of a driver. The kernel stands behind this door, and in tests a mock.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use mpp_buffer::Buffer;
use mpp_osal::v4l2::{BufferState, Control, Entry, Format, Identity, SizeRange};

/// A decoder, which any number of contexts can open.
pub trait Device: Send + Sync {
    /// Its video node.
    fn path(&self) -> &Path;
    /// Opens it for one stream.
    fn open(&self) -> io::Result<Box<dyn Door>>;
    /// A dma-buf of at least `size` bytes that the device can use in the queue `kind`, and that outlives all doors.
    fn allocate(&self, kind: u32, size: usize) -> io::Result<Buffer>;
}

/// One opening of a decoder. Each method is that of [`mpp_osal::v4l2::Node`] or [`mpp_osal::v4l2::Request`], all
/// memory is given as dma-bufs, and requests have the numbers of the coded buffers that they carry.
#[allow(missing_docs, reason = "they are documented there")]
pub trait Door: Send + Sync {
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

/// The devices that a decoder may choose from: by default, those of this machine.
#[derive(Clone, Default)]
pub struct Devices(Option<Arc<[Arc<dyn Device>]>>);

impl Devices {
    /// These and no others.
    pub fn of(devices: impl IntoIterator<Item = Arc<dyn Device>>) -> Self {
        Self(Some(devices.into_iter().collect()))
    }

    /// Those that are there now. An error tells of one that may be there, and cannot be reached.
    pub(super) fn find(&self) -> Vec<Result<Arc<dyn Device>, super::V4l2Error>> {
        self.0.as_ref().map_or_else(super::kernel::find, |devices| devices.iter().cloned().map(Ok).collect())
    }
}

impl PartialEq for Devices {
    fn eq(&self, other: &Self) -> bool {
        let address = |devices: &Self| devices.0.as_ref().map(|list| Arc::as_ptr(list).addr());
        address(self) == address(other)
    }
}

impl Eq for Devices {}

// The list never changes, so no panic can leave it half changed. A decoder's settings hold it, and promise both.
impl UnwindSafe for Devices {}
impl RefUnwindSafe for Devices {}

impl fmt::Debug for Devices {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Devices")
    }
}
