//! Buffers that a device owns or uses.

use mpp_osal::v4l2::Exported;

use crate::{Buffer, BufferError};

/// Counts a device as a buffer's writer, and later as a reader. It lends no bytes, so it leaves the CPU's cache alone.
#[derive(Debug)]
pub struct DeviceGuard {
    buffer: Buffer,
    writes: bool,
}

impl Buffer {
    /// A buffer of a driver's memory, which belongs to no group. Whoever queues it must hold a [`DeviceGuard`].
    #[doc(hidden)]
    pub fn from_device(memory: Exported) -> Self {
        Self::loose(memory.into())
    }

    /// Keeps the CPU off the bytes while a device writes them, unless they are being read or written.
    #[doc(hidden)]
    pub fn lend_to_device(&self) -> Result<DeviceGuard, BufferError> {
        if !self.is_writable() {
            return Err(BufferError::ReadOnly);
        }
        self.users().begin_write()?;
        Ok(DeviceGuard { buffer: self.clone(), writes: true })
    }
}

impl DeviceGuard {
    /// The buffer.
    pub fn buffer(&self) -> &Buffer {
        &self.buffer
    }

    /// From now on the device only reads, and so may others.
    pub fn end_writing(&mut self) {
        if std::mem::take(&mut self.writes) {
            self.buffer.users().end_write(1);
        }
    }
}

impl Drop for DeviceGuard {
    fn drop(&mut self) {
        if self.writes { self.buffer.users().end_write(0) } else { self.buffer.users().end_read() }
    }
}
