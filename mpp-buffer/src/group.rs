//! Pools of buffers.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use mpp_osal::sync::{Mutex, MutexGuard};
use mpp_osal::{HeapFlags, Memory, MemoryError, MemoryKind};

use crate::buffer::Storage;
use crate::{Buffer, BufferError};

/// Bounds on a group. `None` is no bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct GroupLimits {
    /// The most bytes in one buffer.
    pub size: Option<usize>,
    /// The most buffers, used and unused together.
    pub count: Option<usize>,
}

impl GroupLimits {
    /// These two bounds, and no other.
    pub const fn new(size: Option<usize>, count: Option<usize>) -> Self {
        Self { size, count }
    }
}

/// A group's figures at one moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct GroupStats {
    /// Buffers that somebody holds.
    pub used: usize,
    /// Buffers that wait for reuse.
    pub unused: usize,
    /// The bytes of all these buffers.
    pub bytes: usize,
    /// The most that `bytes` has been.
    pub peak_bytes: usize,
    /// How often the group has allocated memory.
    pub allocations: u64,
    /// How often it has handed out an unused buffer instead.
    pub reuses: u64,
}

type Callback = dyn Fn() + Send + Sync;

#[derive(Debug, Default)]
struct State {
    /// The buffer that came back last is at the end.
    unused: VecDeque<Arc<Storage>>,
    limits: GroupLimits,
    heap: HeapFlags,
    /// All but `unused`, which the list gives.
    stats: GroupStats,
    /// Counts `clear` calls. A buffer from before the last one is freed when it comes back.
    generation: u64,
    /// How often it has had nothing to give.
    refusals: u64,
    watchers: Vec<Weak<Callback>>,
}

impl State {
    fn is_full(&self) -> bool {
        self.limits.count.is_some_and(|limit| self.stats.used + self.unused.len() >= limit)
    }

    fn check_size(&self, needed: usize) -> Result<(), BufferError> {
        match self.limits.size {
            _ if needed == 0 => Err(MemoryError::ZeroSize.into()),
            Some(limit) if needed > limit => Err(BufferError::OverSizeLimit { needed, limit }),
            _ => Ok(()),
        }
    }

    fn count_in(&mut self, storage: &Storage) {
        self.stats.bytes += storage.memory.size();
        self.stats.peak_bytes = self.stats.peak_bytes.max(self.stats.bytes);
    }

    /// Takes the most recent buffer that fits, as it may still be in the cache, and frees those that it passes.
    /// One that is still in use through another import of its file is left to that user.
    fn take_newest(&mut self, size: usize) -> Option<Arc<Storage>> {
        while let Some(storage) = self.unused.pop_back() {
            if storage.memory.size() >= size && !self.is_full() && storage.users.is_idle() {
                return Some(storage);
            }
            self.stats.bytes -= storage.memory.size();
        }
        None
    }

    /// The owner of external buffers may still be showing the one that came back last.
    fn take_oldest(&mut self, size: usize) -> Option<Arc<Storage>> {
        let fitting = self.unused.iter().enumerate().filter(|(_, storage)| storage.memory.size() >= size);
        let (position, _) = fitting.min_by_key(|(_, storage)| !storage.users.is_idle())?;
        self.unused.remove(position)
    }
}

/// Calls the watchers after unlocking, so that they may use the group.
fn notify(state: MutexGuard<'_, State>) {
    let watchers: Vec<_> = state.watchers.iter().filter_map(Weak::upgrade).collect();
    drop(state);
    watchers.iter().for_each(|watcher| watcher());
}

/// A used buffer's way back to its group, which may be gone by then.
#[derive(Debug, Clone)]
pub(crate) struct Membership {
    group: Weak<Mutex<State>>,
    generation: u64,
    allocator: Option<MemoryKind>,
}

impl Membership {
    /// The group, if it can spare any number of buffers.
    pub(crate) fn boundless_group(&self) -> Option<BufferGroup> {
        let group = BufferGroup { allocator: self.allocator, state: self.group.upgrade()? };
        group.capacity().is_none().then_some(group)
    }

    pub(crate) fn give_back(self, storage: Arc<Storage>) {
        let Some(group) = self.group.upgrade() else { return };
        let mut state = group.lock();
        state.stats.used -= 1;
        if state.generation == self.generation && !storage.discarded.load(Ordering::Relaxed) {
            state.unused.push_back(storage);
        } else {
            state.stats.bytes -= storage.memory.size();
        }
        notify(state);
    }

    /// Lends this very storage again, if it waits in the group.
    pub(crate) fn take_back(self, storage: &Arc<Storage>) -> Option<Buffer> {
        let group = BufferGroup { allocator: self.allocator, state: self.group.upgrade()? };
        let mut state = group.state.lock();
        let position = state.unused.iter().position(|unused| Arc::ptr_eq(unused, storage))?;
        let storage = state.unused.remove(position)?;
        Some(lend(&group, &mut state, storage))
    }
}

fn lend(group: &BufferGroup, state: &mut State, storage: Arc<Storage>) -> Buffer {
    state.stats.used += 1;
    let (allocator, group) = (group.allocator, Arc::downgrade(&group.state));
    Buffer::lease(storage, Some(Membership { group, generation: state.generation, allocator }))
}

/// Keeps a callback of [`BufferGroup::watch`] registered.
#[must_use = "the callback is removed when this is dropped"]
pub struct GroupWatch {
    _callback: Arc<Callback>,
}

impl std::fmt::Debug for GroupWatch {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("GroupWatch")
    }
}

/// A pool that keeps released buffers for reuse. Clones share the pool, and buffers outlive it.
///
/// An internal group allocates its buffers. An external group has only those that were committed or imported.
#[derive(Debug, Clone)]
pub struct BufferGroup {
    allocator: Option<MemoryKind>,
    state: Arc<Mutex<State>>,
}

impl BufferGroup {
    /// A group that allocates memory of this kind as it is needed.
    pub fn internal(kind: MemoryKind) -> Self {
        Self { allocator: Some(kind), state: Arc::default() }
    }

    /// An internal group of [`MemoryKind::DmaHeap`], on the heap that best meets the wishes.
    #[doc(hidden)]
    pub fn on_heap(heap: HeapFlags) -> Self {
        Self { allocator: Some(MemoryKind::DmaHeap), state: Arc::new(Mutex::new(State { heap, ..State::default() })) }
    }

    /// A group that never allocates.
    pub fn external() -> Self {
        Self { allocator: None, state: Arc::default() }
    }

    /// What an internal group allocates; `None` for an external group.
    pub fn kind(&self) -> Option<MemoryKind> {
        self.allocator
    }

    /// The group's bounds.
    pub fn limits(&self) -> GroupLimits {
        self.state.lock().limits
    }

    /// Sets the bounds for what is asked of the group from now on.
    pub fn set_limits(&self, limits: GroupLimits) {
        let mut state = self.state.lock();
        state.limits = limits;
        notify(state);
    }

    /// The most buffers that can be in use at once, as things stand; `None` if there is no bound.
    pub fn capacity(&self) -> Option<usize> {
        let state = self.state.lock();
        if self.allocator.is_some() { state.limits.count } else { Some(state.stats.used + state.unused.len()) }
    }

    /// The size of the largest unused buffer.
    #[doc(hidden)]
    pub fn largest_unused(&self) -> Option<usize> {
        self.state.lock().unused.iter().map(|storage| storage.memory.size()).max()
    }

    /// Whether `buffer` came from this group.
    #[doc(hidden)]
    pub fn owns(&self, buffer: &Buffer) -> bool {
        buffer.membership().is_some_and(|membership| membership.group.as_ptr() == Arc::as_ptr(&self.state))
    }

    /// The group's figures.
    pub fn stats(&self) -> GroupStats {
        let state = self.state.lock();
        GroupStats { unused: state.unused.len(), ..state.stats }
    }

    /// A buffer of at least `size` bytes. A reused one holds what its last user left.
    ///
    /// It never waits: with nothing to give, the error is [`BufferError::Exhausted`]. An internal group reuses the
    /// buffer that came back last, an external group the one that came back first.
    pub fn get(&self, size: usize) -> Result<Buffer, BufferError> {
        let mut state = self.state.lock();
        state.check_size(size)?;
        let unused = if self.allocator.is_some() { state.take_newest(size) } else { state.take_oldest(size) };
        let storage = match (unused, self.allocator) {
            (Some(storage), _) => {
                state.stats.reuses += 1;
                storage
            }
            (None, Some(kind)) if !state.is_full() => return self.allocate(state, kind, size),
            (None, _) => {
                state.refusals += 1;
                return Err(BufferError::Exhausted { needed: size, used: state.stats.used });
            }
        };
        Ok(lend(self, &mut state, storage))
    }

    /// Others need not wait for the kernel meanwhile, but must find the place taken.
    fn allocate(&self, mut state: MutexGuard<'_, State>, kind: MemoryKind, size: usize) -> Result<Buffer, BufferError> {
        let (refusals, heap) = (state.refusals, state.heap);
        state.stats.used += 1;
        let memory = MutexGuard::unlocked(&mut state, || Memory::allocate_with(kind, heap, size));
        state.stats.used -= 1;
        match memory.map(Storage::new) {
            Ok(storage) => {
                state.stats.allocations += 1;
                state.count_in(&storage);
                Ok(lend(self, &mut state, storage))
            }
            Err(error) => {
                if state.refusals != refusals {
                    notify(state);
                }
                Err(error.into())
            }
        }
    }

    /// Gives an external group a buffer that belongs to no group, as an unused one.
    pub fn commit(&self, buffer: Buffer) -> Result<(), BufferError> {
        self.import(buffer).map(drop)
    }

    /// Like [`commit`](Self::commit), but the buffer joins as a used one, and is returned.
    pub fn import(&self, buffer: Buffer) -> Result<Buffer, BufferError> {
        if self.allocator.is_some() {
            return Err(BufferError::NotExternal);
        }
        let storage = buffer.into_storage()?;
        let mut state = self.state.lock();
        state.check_size(storage.memory.size())?;
        if let Some(limit) = state.limits.count.filter(|_| state.is_full()) {
            return Err(BufferError::OverCountLimit { limit });
        }
        state.count_in(&storage);
        Ok(lend(self, &mut state, storage))
    }

    /// Frees the unused buffers now, and each used one when it is released.
    pub fn clear(&self) {
        let mut state = self.state.lock();
        state.generation += 1;
        let freed = std::mem::take(&mut state.unused);
        state.stats.bytes -= freed.iter().map(|storage| storage.memory.size()).sum::<usize>();
        // The destructor of a buffer's owner may use the group.
        drop(state);
    }

    /// Calls `callback` whenever a [`get`](Self::get) that failed may succeed: when a buffer comes back or is
    /// committed, and when the limits change.
    ///
    /// It runs on the thread that drops the buffer, under whatever locks that thread holds, so it should only signal.
    pub fn watch(&self, callback: impl Fn() + Send + Sync + 'static) -> GroupWatch {
        let callback: Arc<Callback> = Arc::new(callback);
        let mut state = self.state.lock();
        state.watchers.retain(|watcher| watcher.strong_count() > 0);
        state.watchers.push(Arc::downgrade(&callback));
        GroupWatch { _callback: callback }
    }
}
