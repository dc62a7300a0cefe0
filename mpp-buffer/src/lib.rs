//! Buffers, groups, frames, packets and meta for MPP in Rust.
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
pub use layout::{Layout, PlaneLayout, Rect};
pub use meta::Meta;
pub use mpp_osal::{Access, MemoryError, MemoryKind};
pub use packet::Packet;
pub use plane::{Plane, PlaneMut};
pub use progress::Progress;
pub use shared_picture::{Band, PictureWriter, SharedPicture};
pub use tags::{AspectRatio, Colour, ColourRange, ContentLight, Damage, FieldOrder, MasteringDisplay, Repeat};
pub use weak::WeakBuffer;
