//! Where a decoder's frame buffers come from.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mpp_buffer::{Buffer, BufferError, BufferGroup, GroupStats, GroupWatch, MemoryKind};

use crate::Error;
use crate::context::supply;

/// In the meta of an info-change frame: what buffers a group of the caller's should have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BufferNeeds {
    /// With this many or more, pictures are decoded straight into the group. With fewer, down to one, they are copied.
    pub without_copy: usize,
    /// The bytes that each buffer should have. A device may need more than the layout's size, and copies into smaller
    /// ones.
    pub size: usize,
}

impl BufferNeeds {
    /// The decoder holds the stream's frames and the one being decoded, and that must be under half of the group.
    pub(super) fn new(frames_held: u8, size: usize) -> Self {
        Self { without_copy: 2 * (usize::from(frames_held) + 1) + 1, size }
    }
}

/// Names the group that frames were going out in at some time.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Epoch(u64);

pub(super) struct Buffers {
    /// For frames that go out, unless the caller has given a group.
    own: BufferGroup,
    /// For pictures that are copied at output.
    private: BufferGroup,
    callers: Option<(BufferGroup, GroupWatch)>,
    /// The caller's group has given a buffer that is too slow to predict from, or that the device does not take.
    callers_is_unfit: bool,
    /// Buffers that came with input tasks, for the next frames to go out.
    supplied: VecDeque<Buffer>,
    epoch: Epoch,
    /// The caller's group is being asked for a buffer, or had none. Only then does one that comes back need a step.
    starved: Arc<AtomicBool>,
}

impl Buffers {
    pub fn new(memory: MemoryKind) -> Self {
        Self {
            own: BufferGroup::internal(memory),
            private: BufferGroup::internal(MemoryKind::Heap),
            callers: None,
            callers_is_unfit: false,
            supplied: VecDeque::new(),
            epoch: Epoch::default(),
            starved: Arc::default(),
        }
    }

    /// `signal` is called, on the thread that frees a buffer, when it is worth asking the group again.
    pub fn set_group(&mut self, group: Option<BufferGroup>, signal: impl Fn() + Send + Sync + 'static) {
        let starved = Arc::clone(&self.starved);
        self.callers = group.map(|group| {
            let watch = group.watch(move || {
                if starved.load(Ordering::SeqCst) {
                    signal();
                }
            });
            (group, watch)
        });
        self.epoch.0 += 1;
        self.start_over();
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    /// The epoch, unless frames must go out in a group of the caller's.
    pub fn epoch_of_own(&self) -> Option<Epoch> {
        self.callers.is_none().then_some(self.epoch)
    }

    /// Frees the decoder's own buffers, each as soon as it is unused, and gives the caller's group another chance.
    pub fn start_over(&mut self) {
        self.callers_is_unfit = false;
        self.own.clear();
        self.private.clear();
    }

    pub fn supply(&mut self, buffer: Buffer) {
        supply(&mut self.supplied, buffer);
    }

    pub fn has_supplied(&self) -> bool {
        !self.supplied.is_empty()
    }

    pub fn forget_supplied(&mut self) {
        self.supplied.clear();
    }

    /// Whether reference pictures can stay in the buffers that go out, and leave the caller enough of them.
    ///
    /// While earlier pictures wait to be copied out, the last free buffer is left to them. A later picture that took it
    /// could not go out before they do, and so the decoder would stall.
    pub fn can_share(&self, needs: BufferNeeds, copies_owed: bool) -> bool {
        let suffices = |(group, _): &(BufferGroup, _)| {
            group.capacity().is_none_or(|capacity| {
                capacity >= needs.without_copy && (!copies_owed || capacity > group.stats().used + 1)
            })
        };
        !self.has_supplied() && !self.callers_is_unfit && self.callers.as_ref().is_none_or(suffices)
    }

    pub fn private(&self, size: usize) -> Result<Buffer, Error> {
        Ok(self.private.get(size)?)
    }

    /// Notes whether a buffer for output could hold a reference picture. If not, no more of its group are tried.
    pub fn note_fitness(&mut self, is_fit: bool) -> bool {
        self.callers_is_unfit |= !is_fit;
        is_fit
    }

    /// `wanted` if the caller's group can allocate so much, and else `needed`. Other groups have what they have.
    pub fn size_to_ask(&self, wanted: usize, needed: usize) -> usize {
        let allocates =
            |group: &BufferGroup| group.kind().is_some() && group.limits().size.is_none_or(|it| it >= wanted);
        if self.callers.as_ref().is_some_and(|(group, _)| allocates(group)) { wanted } else { needed }
    }

    /// A buffer that can go out to the caller. `None` if the caller's group has none free.
    pub fn for_output(&mut self, size: usize) -> Result<Option<Buffer>, Error> {
        if let Some(buffer) = self.supplied.pop_front() {
            return Ok(Some(buffer));
        }
        let Some((group, _)) = &self.callers else { return Ok(Some(self.own.get(size)?)) };
        self.starved.store(true, Ordering::SeqCst);
        match group.get(size) {
            Err(BufferError::Exhausted { used, .. }) => match group.largest_unused() {
                Some(largest) if used == 0 && largest < size => {
                    Err(BufferError::TooSmall { needed: size, size: largest }.into())
                }
                _ => Ok(None),
            },
            result => {
                self.starved.store(false, Ordering::SeqCst);
                Ok(Some(result?))
            }
        }
    }

    /// The figures of each group in use.
    pub fn stats(&self) -> impl Iterator<Item = GroupStats> {
        let callers = self.callers.as_ref().map(|(group, _)| group);
        [&self.own, &self.private].into_iter().chain(callers).map(BufferGroup::stats)
    }
}
