//! A capture queue whose buffers are lent out.

use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;

use super::sys::*;
use super::{BufferState, Entry, Exported, Node};
use crate::dma_heaps::Caching;
use crate::pages::{Pages, page_size};
use crate::{Memory, MemoryError};

/// A step that failed.
#[derive(Debug, thiserror::Error)]
#[error("{step} failed: {cause}{}", if self.is(Errno::EBUSY) { "; another program may be using it" } else { "" })]
pub struct CaptureError {
    step: &'static str,
    #[source]
    cause: io::Error,
}

impl CaptureError {
    /// For `map_err`. The `step` completes "... failed".
    pub fn of(step: &'static str) -> impl Fn(io::Error) -> Self {
        move |cause| Self { step, cause }
    }

    /// Whether the device has been unplugged.
    pub fn is_gone(&self) -> bool {
        self.is(Errno::ENODEV)
    }

    fn is(&self, errno: Errno) -> bool {
        self.cause.raw_os_error() == Some(errno as i32)
    }
}

impl From<CaptureError> for io::Error {
    fn from(error: CaptureError) -> Self {
        Self::new(error.cause.kind(), error)
    }
}

#[derive(Debug)]
struct Slot {
    /// All its pieces of memory, side by side. It is shared only with a [`Filled`].
    pages: Arc<Pages>,
    pieces: Vec<Range<usize>>,
    dma_buf: Option<Arc<OwnedFd>>,
    caching: Caching,
    is_queued: bool,
}

/// A buffer that the driver has filled. It is not queued again while this lives.
#[derive(Debug)]
pub struct Filled {
    /// What the driver says of it.
    pub state: BufferState,
    pages: Arc<Pages>,
    /// The data of each piece of memory, in `pages`. There is at least one.
    used: Vec<Range<usize>>,
    dma_buf: Option<Arc<OwnedFd>>,
    caching: Caching,
}

impl Filled {
    fn span(&self) -> Range<usize> {
        self.used[0].start..self.used[self.used.len() - 1].end
    }

    /// Where the data of each piece of memory lies in its bytes, which start with the first's.
    pub fn pieces(&self) -> Vec<Range<usize>> {
        let start = self.span().start;
        self.used.iter().map(|used| used.start - start..used.end - start).collect()
    }

    /// Whether the driver marks it as broken, or has left a piece empty.
    pub fn is_broken(&self) -> bool {
        self.state.flags & V4L2_BUF_FLAG_ERROR != 0 || self.used.iter().any(Range::is_empty)
    }

    /// Its bytes as memory, which has a descriptor if they are the start of one dma-buf.
    pub fn into_memory(mut self) -> Result<Exported, MemoryError> {
        let is_one_piece = self.used.len() == 1 && self.span().start == 0;
        let (dma_buf, caching) = (self.dma_buf.take().filter(|_| is_one_piece), self.caching);
        Memory::from_driver(self, dma_buf, caching).map(Exported)
    }
}

impl AsMut<[u8]> for Filled {
    fn as_mut(&mut self) -> &mut [u8] {
        let span = self.span();
        // SAFETY: the span lies in the pages. The driver leaves them alone until they are queued, which waits for the
        // end of this value, and there is no second one for them until then.
        unsafe { std::slice::from_raw_parts_mut(self.pages.start().as_ptr().add(span.start), span.len()) }
    }
}

/// A capture queue that is streaming into the driver's own buffers. Dropping it frees the device for others.
#[derive(Debug)]
pub struct CaptureQueue {
    node: Node,
    kind: u32,
    slots: Vec<Slot>,
}

impl CaptureQueue {
    /// Asks for `count` buffers in the format that is set, and starts the stream.
    pub fn start(node: Node, kind: u32, count: u32) -> Result<Self, CaptureError> {
        let granted = node.request_buffers(kind, V4L2_MEMORY_MMAP, count);
        let (count, _) = granted.map_err(CaptureError::of("allocating buffers (VIDIOC_REQBUFS)"))?;
        let mut queue = Self { node, kind, slots: Vec::new() };
        queue.slots = (0..count).map(|index| queue.map(index)).collect::<Result<_, _>>()?;
        queue.stream().map(|()| queue)
    }

    fn map(&self, index: u32) -> Result<Slot, CaptureError> {
        let state = self.node.buffer_state(self.kind, index);
        let planes = state.map_err(CaptureError::of("finding a buffer (VIDIOC_QUERYBUF)"))?.planes;
        let (mut parts, mut pieces, mut start) = (Vec::new(), Vec::new(), 0);
        for plane in planes {
            let len = (plane.length as usize).next_multiple_of(page_size());
            parts.push((plane.map_offset, len));
            pieces.push(start..start + plane.length as usize);
            start += len;
        }
        let pages = Pages::of_parts(self.node.as_fd(), &parts).map_err(CaptureError::of("mapping a buffer"))?;
        let dma_buf = self.node.dma_buf(self.kind, index, 0).ok().map(Arc::new);
        let caching = dma_buf.as_ref().map_or(Caching::Cached, |dma_buf| Caching::of_import(dma_buf.as_fd()));
        Ok(Slot { pages: Arc::new(pages), pieces, dma_buf, caching, is_queued: false })
    }

    fn stream(&mut self) -> Result<(), CaptureError> {
        self.refill()?;
        self.node.set_streaming(self.kind, true).map_err(CaptureError::of("starting the stream (VIDIOC_STREAMON)"))
    }

    /// Stops the stream and starts it again, which clears an error of the queue. Lent buffers stay as they are.
    pub fn restart(&mut self) -> Result<(), CaptureError> {
        let stopped = self.node.set_streaming(self.kind, false);
        stopped.map_err(CaptureError::of("stopping the stream (VIDIOC_STREAMOFF)"))?;
        self.slots.iter_mut().for_each(|slot| slot.is_queued = false);
        self.stream()
    }

    /// Queues the buffers that are no longer lent.
    pub fn refill(&mut self) -> Result<(), CaptureError> {
        for (index, slot) in (0..).zip(&mut self.slots) {
            if !slot.is_queued && Arc::get_mut(&mut slot.pages).is_some() {
                let queued = self.node.queue(self.kind, Entry { index, ..Entry::default() }, None);
                queued.map_err(CaptureError::of("queueing a buffer (VIDIOC_QBUF)"))?;
                slot.is_queued = true;
            }
        }
        Ok(())
    }

    /// How many buffers are not lent.
    pub fn spare(&self) -> usize {
        self.slots.iter().filter(|slot| Arc::strong_count(&slot.pages) == 1).count()
    }

    /// The next buffer, or `None` at the time-out and at a signal.
    pub fn next(&mut self, timeout: Duration) -> Result<Option<Filled>, CaptureError> {
        self.refill()?;
        self.node.wait(timeout).map_err(CaptureError::of("waiting for a picture"))?;
        let taken = self.node.dequeue(self.kind, V4L2_MEMORY_MMAP).inspect_err(|_| self.find_dequeued());
        let filled = taken.and_then(|state| state.map(|state| self.lend(state)).transpose());
        filled.map_err(CaptureError::of("taking a picture (VIDIOC_DQBUF)"))
    }

    /// A driver may dequeue a buffer though it fails, and not say which.
    fn find_dequeued(&mut self) {
        for (index, slot) in (0..).zip(&mut self.slots) {
            let is_out = |state: BufferState| state.flags & (V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE) == 0;
            slot.is_queued &= !self.node.buffer_state(self.kind, index).is_ok_and(is_out);
        }
    }

    fn lend(&mut self, state: BufferState) -> io::Result<Filled> {
        let is_ours = |slot: &&mut Slot| slot.is_queued && slot.pieces.len() == state.planes.len();
        let slot = self.slots.get_mut(state.index as usize).filter(is_ours).ok_or(Errno::EINVAL)?;
        slot.is_queued = false;
        let used = slot.pieces.iter().zip(&state.planes).map(|(piece, plane)| {
            let end = plane.used.end.min(piece.len());
            piece.start + plane.used.start.min(end)..piece.start + end
        });
        let (used, pages, dma_buf) = (used.collect(), Arc::clone(&slot.pages), slot.dma_buf.clone());
        Ok(Filled { state, pages, used, dma_buf, caching: slot.caching })
    }
}

impl Drop for CaptureQueue {
    fn drop(&mut self) {
        // A lent buffer's mapping keeps the file open, so closing it is not enough. The buffer itself stays valid.
        if self.spare() < self.slots.len() {
            let _ = self.node.set_streaming(self.kind, false);
            let _ = self.node.request_buffers(self.kind, V4L2_MEMORY_MMAP, 0);
        }
    }
}
