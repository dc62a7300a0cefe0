//! Memory for frames whose size may change.

use mpp_buffer::{Buffer, BufferGroup, Layout, MemoryKind};

/// A group that keeps only buffers of the latest size.
pub(super) struct FramePool {
    group: BufferGroup,
    size: usize,
}

impl FramePool {
    pub fn new(memory: MemoryKind) -> Self {
        Self { group: BufferGroup::internal(memory), size: 0 }
    }

    pub fn group_for(&mut self, layout: Layout) -> &BufferGroup {
        if std::mem::replace(&mut self.size, layout.size()) != layout.size() {
            self.group.clear();
        }
        &self.group
    }

    pub fn owns(&self, buffer: &Buffer) -> bool {
        self.group.owns(buffer)
    }
}
