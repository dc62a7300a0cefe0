//! Buffers, groups, frames, packets and meta for MPP in Rust.
//!
//! A [`Buffer`] is reference-counted, and goes back to its [`BufferGroup`] when its last handle is dropped. It has many
//! readers or one writer, which is checked at run time. An imported file is recognised by its device and inode: however
//! often it is imported, its buffers share one count of readers and writers, and one mapping while any of them lives.
//! The C library's imports share the mapping but not the count, since MPP leaves that care to the program.
//!
//! This crate is internal: programs use `mpp-core`.

mod buffer;
mod device;
mod error;
mod format;
mod frame;
mod group;
mod layout;
mod meta;
mod packet;
mod plane;
mod progress;
mod rect;
mod shared_picture;
mod sync;
mod tags;
mod users;
mod weak;

pub use buffer::{Buffer, ReadGuard, WriteGuard};
pub use device::DeviceGuard;
pub use error::{BufferError, LayoutError};
pub use format::{Arrangement, ChromaFormat, Component, PixelFormat};
pub use frame::{Frame, Pixels, PixelsMut};
pub use group::{BufferGroup, GroupLimits, GroupStats, GroupWatch};
pub use layout::{Layout, PlaneLayout};
pub use meta::Meta;
pub use mpp_osal::{Access, MemoryError, MemoryKind};
pub use packet::Packet;
pub use plane::{Plane, PlaneMut};
pub use progress::Progress;
pub use rect::Rect;
pub use shared_picture::{Band, PictureWriter, SharedPicture};
pub use tags::{AspectRatio, Colour, ColourRange, ContentLight, Damage, FieldOrder, MasteringDisplay, Repeat};
pub use weak::WeakBuffer;
