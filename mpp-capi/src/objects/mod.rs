//! The things that programs hold handles to, other than contexts and configurations.

mod allocation;
pub mod buffer;
pub mod frame;
pub mod group;
mod hdr;
pub mod meta;
pub mod packet;
mod task;

/// Exports a getter and a setter for each plain field of an object.
macro_rules! accessors {
    ($object:ty { $($field:ident: $type:ty => $get:ident, $set:ident;)+ }) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $get(handle: Handle<$object>) -> $type {
            value_or(Default::default(), || handle.with(|object| object.$field))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $set(handle: Handle<$object>, value: $type) {
            status(|| handle.with(|object| object.$field = value));
        }
    )+};
}
use accessors;

use crate::boundary::{Failure, Handle, InOut, Object, Owned, Result};
use crate::constants::MPP_ERR_VALUE;

/// What the library must free if an output is never taken.
#[derive(Default)]
pub struct Custody {
    pub frame: Option<Owned<frame::CFrame>>,
    pub packet: Option<Owned<packet::CPacket>>,
}

/// An output that waits for the program.
pub struct Delivery<T> {
    pub handle: Handle<T>,
    pub custody: Custody,
}

impl<T> Delivery<T> {
    /// Passes all of it to the program.
    pub fn release(self) -> Handle<T> {
        let _ = (self.custody.frame.map(Owned::release), self.custody.packet.map(Owned::release));
        self.handle
    }
}

/// Frees the object and nulls the program's handle.
pub fn deinit<T: Object>(handle: InOut<Handle<T>>) -> Result<()> {
    std::mem::take(handle.get()?).free()
}

/// Refuses `count` bytes at `offset` that reach past `size`.
fn check_span(offset: usize, count: usize, size: usize) -> Result<()> {
    match offset.checked_add(count) {
        Some(end) if end <= size => Ok(()),
        _ => Err(Failure::new(MPP_ERR_VALUE, format!("{count} bytes at {offset} reach past the end, at {size}"))),
    }
}
