//! Capture from a V4L2 device into mapped buffers.

use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::path::Path;
use std::time::Duration;

use memmap2::{MmapOptions, MmapRaw};
use nix::errno::Errno;

use super::sys::*;
use super::{Entry, Format, Node};

const BUFFERS: u32 = 4;

/// A capture device. Dropping it stops the stream.
#[derive(Debug)]
pub struct Device {
    buffers: Vec<MmapRaw>,
    node: Node,
    /// The type of its buffers.
    kind: u32,
}

impl Device {
    /// Opens a device that can stream video.
    pub fn open(path: &Path) -> io::Result<Self> {
        let node = Node::open(path)?;
        let own = node.identity()?.capabilities;
        if own & V4L2_CAP_STREAMING == 0 || own & (V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_CAPTURE_MPLANE) == 0 {
            return Err(io::Error::other(
                "it does not capture video; a camera often has several nodes, so try another",
            ));
        }
        let single = own & V4L2_CAP_VIDEO_CAPTURE != 0;
        let kind = if single { V4L2_BUF_TYPE_VIDEO_CAPTURE } else { V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE };
        Ok(Self { buffers: Vec::new(), node, kind })
    }

    /// The four-character codes of the pixel formats that it offers.
    pub fn formats(&self) -> Vec<[u8; 4]> {
        self.node.formats(self.kind)
    }

    /// Asks for a format, at this size or the present one. The driver chooses the nearest that it has.
    pub fn set_format(&self, code: [u8; 4], size: Option<(u32, u32)>) -> io::Result<Format> {
        let size = size.unwrap_or(self.node.format(self.kind)?.size);
        self.node.set_format(self.kind, &Format { code, size, ..Format::default() })
    }

    /// Asks for a rate, as frames and seconds, and gives the one in force.
    pub fn frame_rate(&self, wanted: Option<(u32, u32)>) -> Option<(u32, u32)> {
        self.node.frame_rate(self.kind, wanted)
    }

    /// Maps the buffers and starts the stream.
    pub fn start(&mut self) -> io::Result<()> {
        for index in 0..self.node.request_buffers(self.kind, V4L2_MEMORY_MMAP, BUFFERS)?.0 {
            let plane = self.node.buffer_state(self.kind, index)?.planes.pop().unwrap_or_default();
            let mut options = MmapOptions::new();
            options.offset(plane.map_offset.into()).len(plane.length as usize);
            self.buffers.push(options.map_raw(self.node.as_fd().as_raw_fd())?);
            self.node.queue(self.kind, Entry { index, ..Entry::default() }, None)?;
        }
        self.node.set_streaming(self.kind, true)
    }

    /// Lends the next picture and its time in microseconds to `take`. Gives `None` at the time-out, at a signal, and
    /// for a picture that the driver marks as broken.
    pub fn capture<T>(&mut self, timeout: Duration, take: impl FnOnce(&[u8], i64) -> T) -> io::Result<Option<T>> {
        self.node.wait(timeout)?;
        let Some(mut buffer) = self.node.dequeue(self.kind, V4L2_MEMORY_MMAP)? else { return Ok(None) };
        let map = self.buffers.get(buffer.index as usize).ok_or(Errno::EINVAL)?;
        // SAFETY: the mapping is alive, and the driver does not write to a buffer between its dequeue and its queue.
        let bytes = unsafe { std::slice::from_raw_parts(map.as_ptr(), map.len()) };
        let picture = bytes.get(buffer.planes.pop().unwrap_or_default().used);
        let picture = picture.filter(|used| !used.is_empty() && buffer.flags & V4L2_BUF_FLAG_ERROR == 0);
        let taken = picture.map(|picture| take(picture, buffer.microseconds));
        self.node.queue(self.kind, Entry { index: buffer.index, ..Entry::default() }, None)?;
        Ok(taken)
    }
}
