//! C's handles. Each is looked up in a table and never followed, so a stale or mistaken one is an error and no crash.

use std::any::Any;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::marker::PhantomData;
use std::sync::Arc;

use mpp_core::Error;
use mpp_osal::fork::{Process, ProcessWide};
use mpp_osal::sync::Mutex;

use super::{Code, Failure, Result, zeros};
use crate::constants::{MPP_ERR_NULL_PTR, MPP_ERR_UNKNOW};

/// What a handle can stand for.
pub trait Object: Send + 'static {
    /// Its C type.
    const NAME: &str;
    /// What MPP answers to a null handle.
    const NULL_CODE: Code = MPP_ERR_NULL_PTR;
    /// Whether a child of `fork` can use one that it inherits.
    const SURVIVES_FORK: bool = true;

    /// The failure for a null handle.
    fn null() -> Failure {
        Failure::new(Self::NULL_CODE, format!("the {} is null", Self::NAME))
    }
}

struct Table {
    /// Each with the process that made it.
    objects: BTreeMap<usize, (Process, Arc<dyn Any + Send + Sync>)>,
    /// The index of the address that is tried for the next handle.
    next: usize,
    /// The latest handles of the program's that the library has freed, as a reset does with frames that were put.
    reclaimed: VecDeque<usize>,
}

/// More than the frames and packets that dozens of contexts hold at once.
const MOST_RECLAIMED: usize = 256;

/// No object is locked or dropped while this is held.
static TABLE: ProcessWide<Table> =
    ProcessWide::new(Table { objects: BTreeMap::new(), next: 0, reclaimed: VecDeque::new() });

/// A `void *` to C.
#[repr(transparent)]
pub struct Handle<T>(usize, PhantomData<fn() -> T>);

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Handle<T> {}

impl<T> PartialEq for Handle<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Default for Handle<T> {
    fn default() -> Self {
        Self::from_number(0)
    }
}

impl<T> Handle<T> {
    pub const fn from_number(number: usize) -> Self {
        Self(number, PhantomData)
    }

    /// The same `void *`, for code that only hands it back to the program.
    pub fn opaque(self) -> Handle<()> {
        Handle::from_number(self.0)
    }

    pub fn is_null(self) -> bool {
        self.0 == 0
    }

    pub fn non_null(self) -> Option<Self> {
        (!self.is_null()).then_some(self)
    }
}

impl<T: Object> Handle<T> {
    pub fn new(object: T) -> Self {
        let (object, first) = (Arc::new(Mutex::new(object)), zeros::addresses().start);
        TABLE.with(|table| {
            assert!(table.objects.len() < zeros::HANDLES, "all handles are in use; free frames and packets");
            loop {
                let number = first + table.next * zeros::STEP;
                table.next = (table.next + 1) % zeros::HANDLES;
                if let Entry::Vacant(entry) = table.objects.entry(number) {
                    entry.insert((Process::current(), object));
                    return Self::from_number(number);
                }
            }
        })
    }

    fn look_up(self) -> Result<(Process, Arc<Mutex<T>>)> {
        let number = self.non_null().ok_or_else(T::null)?.0;
        let found = TABLE.with(|table| table.objects.get(&number).cloned());
        found.and_then(|(process, object)| Some((process, object.downcast().ok()?))).ok_or_else(|| {
            let failure = Failure::new(MPP_ERR_UNKNOW, format!("{number:#x} is no {}, or it has been freed", T::NAME));
            // Some programs count on the library to free these, and ffmpeg-rockchip frees them itself afterwards.
            if TABLE.with(|table| table.reclaimed.contains(&number)) { failure.harmless() } else { failure }
        })
    }

    fn find(self) -> Result<Arc<Mutex<T>>> {
        let (process, object) = self.look_up()?;
        if T::SURVIVES_FORK || process.is_current() { Ok(object) } else { Err(Error::Inherited.into()) }
    }

    /// Ends the handle if it came from before a `fork`, and says whether it did. The object is never touched again.
    pub fn forget_if_inherited(self) -> Result<bool> {
        let is_inherited = !self.look_up()?.0.is_current();
        if is_inherited {
            std::mem::forget(TABLE.with(|table| table.objects.remove(&self.0)));
        }
        Ok(is_inherited)
    }

    /// Locks the object for `action`, which must not use this handle again.
    pub fn with<R>(self, action: impl FnOnce(&mut T) -> R) -> Result<R> {
        Ok(action(&mut self.find()?.lock()))
    }

    /// Like [`Self::with`], for an action that can fail.
    pub fn try_with<R>(self, action: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        self.with(action)?
    }

    /// Ends the handle. The object goes when no call is using it.
    pub fn free(self) -> Result<()> {
        let _object = self.find()?;
        TABLE.with(|table| table.objects.remove(&self.0));
        Ok(())
    }
}

/// A handle that the library frees, unless it passes to the program first.
pub struct Owned<T: Object> {
    handle: Handle<T>,
    is_adopted: bool,
}

impl<T: Object> Owned<T> {
    pub fn new(object: T) -> Self {
        Self { handle: Handle::new(object), is_adopted: false }
    }

    /// Takes over a handle of the program's.
    pub fn adopt(handle: Handle<T>) -> Self {
        Self { handle, is_adopted: true }
    }

    pub fn handle(&self) -> Handle<T> {
        self.handle
    }

    pub fn release(mut self) -> Handle<T> {
        std::mem::take(&mut self.handle)
    }
}

impl<T: Object> Drop for Owned<T> {
    fn drop(&mut self) {
        // The program may have freed it itself.
        if self.handle.non_null().is_some_and(|handle| handle.free().is_ok()) && self.is_adopted {
            TABLE.with(|table| {
                table.reclaimed.truncate(MOST_RECLAIMED - 1);
                table.reclaimed.push_front(self.handle.0);
            });
        }
    }
}
