//! The buffers of a node's queues.

use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use nix::libc;

use super::format::is_multi_planar;
use super::node::call;
use super::sys::*;
use super::{Format, Node, Request};
use crate::Memory;

/// What the driver says of one of a buffer's pieces of memory.
#[derive(Clone, Debug, Default)]
pub struct PlaneState {
    /// Where to map it in the node, if it is the driver's own.
    pub map_offset: u32,
    /// Its size.
    pub length: u32,
    /// The bytes that hold data.
    pub used: Range<usize>,
}

/// What the driver says of a buffer.
#[derive(Clone, Debug, Default)]
pub struct BufferState {
    /// Its number in the queue.
    pub index: u32,
    /// `V4L2_BUF_FLAG_`.
    pub flags: u32,
    /// `enum v4l2_field`.
    pub field: u32,
    /// The driver's count of frames, lost ones included.
    pub sequence: u32,
    /// Its time stamp.
    pub microseconds: i64,
    /// Its pieces of memory.
    pub planes: Vec<PlaneState>,
}

/// A buffer on its way into a queue.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry<'a> {
    /// Its number in the queue.
    pub index: u32,
    /// Its one piece of memory, unless that is the driver's own.
    pub dma_buf: Option<BorrowedFd<'a>>,
    /// The size of that dma-buf. It may be left at 0 if `used` is.
    pub length: u32,
    /// The bytes that hold data for the driver.
    pub used: u32,
    /// Its time stamp.
    pub microseconds: u64,
    /// `V4L2_BUF_FLAG_`.
    pub flags: u32,
}

/// A driver's memory, which this keeps mapped. The device writes to it only while it is queued.
#[derive(Debug)]
pub struct Exported(pub(super) Memory);

impl From<Exported> for Memory {
    fn from(exported: Exported) -> Self {
        exported.0
    }
}

impl Node {
    /// `VIDIOC_REQBUFS` for a `V4L2_MEMORY_`. Gives the count granted and the queue's `V4L2_BUF_CAP_` flags.
    pub fn request_buffers(&self, kind: u32, memory: u32, count: u32) -> io::Result<(u32, u32)> {
        let mut wish = v4l2_requestbuffers { count, type_: kind, memory, ..Default::default() };
        // SAFETY: it is this request's structure, and holds no address.
        unsafe { call(self, VIDIOC_REQBUFS, &mut wish) }.map(|()| (wish.count, wish.capabilities))
    }

    /// `VIDIOC_CREATE_BUFS`: one more buffer of the driver's own, of the sizes in `format`. Gives its index.
    pub fn create_buffer(&self, kind: u32, format: &Format) -> io::Result<u32> {
        let format = format.to_kernel(kind);
        let mut wish = v4l2_create_buffers { count: 1, memory: V4L2_MEMORY_MMAP, format, ..Default::default() };
        // SAFETY: it is this request's structure, and for a queue of video it holds no address.
        unsafe { call(self, VIDIOC_CREATE_BUFS, &mut wish) }?;
        if wish.count == 0 { Err(io::ErrorKind::OutOfMemory.into()) } else { Ok(wish.index) }
    }

    /// `VIDIOC_EXPBUF`: the first `size` bytes of a piece of the driver's own memory.
    pub fn export(&self, kind: u32, index: u32, plane: u32, size: usize) -> io::Result<Exported> {
        Memory::import(self.dma_buf(kind, index, plane)?, size).map(Exported).map_err(io::Error::other)
    }

    pub(super) fn dma_buf(&self, kind: u32, index: u32, plane: u32) -> io::Result<OwnedFd> {
        let flags = (libc::O_RDWR | libc::O_CLOEXEC).cast_unsigned();
        let mut wish = v4l2_exportbuffer { type_: kind, index, plane, flags, ..Default::default() };
        // SAFETY: it is this request's structure, and holds no address.
        unsafe { call(self, VIDIOC_EXPBUF, &mut wish) }?;
        // SAFETY: the kernel has just opened this descriptor for us.
        Ok(unsafe { OwnedFd::from_raw_fd(wish.fd) })
    }

    /// `VIDIOC_QUERYBUF`, for the driver's own memory.
    pub fn buffer_state(&self, kind: u32, index: u32) -> io::Result<BufferState> {
        self.exchange_buffer(VIDIOC_QUERYBUF, kind, V4L2_MEMORY_MMAP, Entry { index, ..Entry::default() }, None)
    }

    /// `VIDIOC_QBUF`. In a request, it takes effect when that is queued. Nobody may use the memory until it is dequeued.
    pub fn queue(&self, kind: u32, entry: Entry<'_>, request: Option<&Request>) -> io::Result<()> {
        let memory = if entry.dma_buf.is_some() { V4L2_MEMORY_DMABUF } else { V4L2_MEMORY_MMAP };
        self.exchange_buffer(VIDIOC_QBUF, kind, memory, entry, request).map(drop)
    }

    /// `VIDIOC_DQBUF`. Gives `None` if no buffer is done.
    pub fn dequeue(&self, kind: u32, memory: u32) -> io::Result<Option<BufferState>> {
        match self.exchange_buffer(VIDIOC_DQBUF, kind, memory, Entry::default(), None) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            result => result.map(Some),
        }
    }

    fn exchange_buffer(
        &self,
        ioctl: u32,
        kind: u32,
        memory: u32,
        entry: Entry<'_>,
        request: Option<&Request>,
    ) -> io::Result<BufferState> {
        let (tv_sec, tv_usec) = ((entry.microseconds / 1_000_000) as _, (entry.microseconds % 1_000_000) as _);
        let (index, flags, timestamp) = (entry.index, entry.flags, timeval { tv_sec, tv_usec });
        let mut buffer = v4l2_buffer { index, type_: kind, memory, flags, timestamp, ..Default::default() };
        if let Some(request) = request {
            buffer.flags |= V4L2_BUF_FLAG_REQUEST_FD;
            buffer.unnamed_1.request_fd = request.as_fd().as_raw_fd();
        }
        let fd = entry.dma_buf.map_or(0, |fd| fd.as_raw_fd());
        let mut planes = [v4l2_plane::default(); VIDEO_MAX_PLANES as usize];
        if is_multi_planar(kind) {
            (planes[0].bytesused, planes[0].length, planes[0].m.fd) = (entry.used, entry.length, fd);
            (buffer.m.planes, buffer.length) = (planes.as_mut_ptr(), VIDEO_MAX_PLANES);
        } else {
            (buffer.bytesused, buffer.length, buffer.m.fd) = (entry.used, entry.length, fd);
        }
        // SAFETY: it is the structure of these three requests, and the planes that it may point to are alive. No
        // memory is given by its address.
        unsafe { call(self, ioctl, &mut buffer) }?;
        let planes = if is_multi_planar(kind) {
            let state = |plane: &v4l2_plane| PlaneState {
                // SAFETY: the union started as zeros, and holds only integers.
                map_offset: unsafe { plane.m.mem_offset },
                length: plane.length,
                used: plane.data_offset as usize..plane.bytesused as usize,
            };
            planes.iter().take(buffer.length as usize).map(state).collect()
        } else {
            // SAFETY: the union started as zeros, and for this interface holds only integers.
            let map_offset = unsafe { buffer.m.offset };
            vec![PlaneState { map_offset, length: buffer.length, used: 0..buffer.bytesused as usize }]
        };
        #[allow(clippy::useless_conversion, reason = "they have 32 bits on some machines")]
        let [seconds, fraction] = [buffer.timestamp.tv_sec, buffer.timestamp.tv_usec].map(i64::from);
        let microseconds = seconds.saturating_mul(1_000_000).saturating_add(fraction);
        let v4l2_buffer { index, flags, field, sequence, .. } = buffer;
        Ok(BufferState { index, flags, field, sequence, microseconds, planes })
    }
}
