//! `MppMeta`: values by key. Frames, packets and buffers in it are plain handles, which it does not keep alive.

use std::collections::BTreeMap;

use super::buffer::CBuffer;
use super::frame::CFrame;
use super::packet::CPacket;
use crate::boundary::{Address, Code, Failure, Handle, Object, Out, Result, Text, status, value_or};
use crate::constants::*;

/// A type that a meta can hold.
pub trait Stored: Copy {
    /// Its `MppMetaType`.
    const TYPE: i32;
    fn wrap(self) -> Value;
    fn unwrap(value: Value) -> Option<Self>;
}

macro_rules! values {
    ($($variant:ident($type:ty) = $code:ident),+) => {
        #[derive(Clone, Copy)]
        pub enum Value {
            $($variant($type)),+
        }

        $(impl Stored for $type {
            const TYPE: i32 = $code;

            fn wrap(self) -> Value {
                Value::$variant(self)
            }

            fn unwrap(value: Value) -> Option<Self> {
                if let Value::$variant(value) = value { Some(value) } else { None }
            }
        })+
    };
}

values!(
    Number(i32) = TYPE_S32,
    Wide(i64) = TYPE_S64,
    Pointer(Address) = TYPE_PTR,
    Frame(Handle<CFrame>) = TYPE_FRAME,
    Packet(Handle<CPacket>) = TYPE_PACKET,
    Buffer(Handle<CBuffer>) = TYPE_BUFFER
);

fn type_of(key: i32) -> Option<i32> {
    META_KEYS.find(key).map(|_| match key {
        KEY_INPUT_FRAME | KEY_OUTPUT_FRAME => TYPE_FRAME,
        KEY_INPUT_PACKET | KEY_OUTPUT_PACKET => TYPE_PACKET,
        KEY_MOTION_INFO | KEY_HDR_INFO | KEY_QPMAP0 => TYPE_BUFFER,
        KEY_ROI_DATA | KEY_ROI_DATA2 | KEY_OSD_DATA | KEY_OSD_DATA2 => TYPE_PTR,
        KEY_USER_DATA | KEY_USER_DATAS | KEY_MV_LIST => TYPE_PTR,
        KEY_ENC_SSE => TYPE_S64,
        _ => TYPE_S32,
    })
}

fn check_type<T: Stored>(key: i32) -> Result<()> {
    match type_of(key) {
        Some(code) if code == T::TYPE => Ok(()),
        Some(_) => Err(Failure::new(MPP_NOK, format!("{} holds another type", META_KEYS.of(key)))),
        None => Err(Failure::new(MPP_NOK, format!("there is no meta key {key:#x}"))),
    }
}

/// The values of a meta.
#[derive(Clone, Default)]
pub struct Entries(BTreeMap<i32, Value>);

impl Entries {
    pub fn set(&mut self, key: i32, value: impl Stored) {
        self.0.insert(key, value.wrap());
    }

    pub fn peek<T: Stored>(&self, key: i32) -> Option<T> {
        self.0.get(&key).copied().and_then(T::unwrap)
    }

    pub fn take<T: Stored>(&mut self, key: i32) -> Option<T> {
        self.0.remove(&key).and_then(T::unwrap)
    }

    /// Moves those of `keys` that are here to `target`.
    pub fn move_to(&mut self, target: &mut Self, keys: &[i32]) {
        target.0.extend(keys.iter().filter_map(|key| self.0.remove_entry(key)));
    }

    /// Says whether the key was there.
    pub fn remove(&mut self, key: i32) -> bool {
        self.0.remove(&key).is_some()
    }

    pub fn contains(&self, key: i32) -> bool {
        self.0.contains_key(&key)
    }
}

pub struct CMeta {
    pub entries: Entries,
    references: usize,
}

impl Object for CMeta {
    const NAME: &str = "MppMeta";
}

/// One of the references that keep a meta.
pub struct MetaRef(Handle<CMeta>);

impl Default for MetaRef {
    fn default() -> Self {
        Self(Handle::new(CMeta { entries: Entries::default(), references: 1 }))
    }
}

impl MetaRef {
    /// Takes over a reference of the program's.
    pub fn adopt(handle: Handle<CMeta>) -> Self {
        Self(handle)
    }

    /// The first reference to a new meta with the same values.
    pub fn copy_of(source: Handle<CMeta>) -> Result<Self> {
        let entries = source.with(|meta| meta.entries.clone())?;
        Ok(Self(Handle::new(CMeta { entries, references: 1 })))
    }

    /// Passes the reference to the program.
    fn release(mut self) -> Handle<CMeta> {
        std::mem::take(&mut self.0)
    }

    pub fn share(&self) -> Result<Self> {
        self.0.with(|meta| meta.references += 1).map(|()| Self(self.0))
    }

    pub fn handle(&self) -> Handle<CMeta> {
        self.0
    }

    pub fn with<R>(&self, action: impl FnOnce(&mut Entries) -> R) -> Result<R> {
        self.0.with(|meta| action(&mut meta.entries))
    }
}

impl Drop for MetaRef {
    fn drop(&mut self) {
        if let Some(Err(failure)) = self.0.non_null().map(put) {
            failure.log("a meta was put too often");
        }
    }
}

fn put(meta: Handle<CMeta>) -> Result<()> {
    let left = meta.with(|meta| {
        meta.references = meta.references.saturating_sub(1);
        meta.references
    })?;
    if left == 0 { meta.free() } else { Ok(()) }
}

pub(super) fn set<T: Stored>(meta: Handle<CMeta>, key: i32, value: T) -> Result<()> {
    meta.try_with(|meta| check_type::<T>(key).map(|()| meta.entries.set(key, value)))
}

/// Takes a value out. If there is none, `out` gets the default, or is left alone.
pub(super) fn get<T: Stored>(meta: Handle<CMeta>, key: i32, out: Out<T>, default: Option<T>) -> Result<()> {
    let place = out.place()?;
    if let Some(default) = default {
        place.write(default);
    }
    let value = meta.try_with(|meta| check_type::<T>(key).map(|()| meta.entries.take(key)))?;
    place.write(value.ok_or_else(|| Failure::routine(MPP_NOK, "there is no such value"))?);
    Ok(())
}

#[unsafe(no_mangle)]
extern "C" fn mpp_meta_get_with_tag(out: Out<Handle<CMeta>>, _tag: Text, _caller: Text) -> Code {
    status(|| out.fill(|| Ok(MetaRef::default().release())))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_meta_dup(meta: Handle<CMeta>) -> Handle<CMeta> {
    value_or(Handle::default(), || MetaRef::copy_of(meta).map(MetaRef::release))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_meta_put(meta: Handle<CMeta>) -> Code {
    status(|| put(meta))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_meta_size(meta: Handle<CMeta>) -> i32 {
    value_or(-1, || meta.with(|meta| meta.entries.0.len() as i32))
}

macro_rules! typed_functions {
    ($($type:ty: $set:ident, $get:ident, $get_or:ident;)+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $set(meta: Handle<CMeta>, key: i32, value: $type) -> Code {
            status(|| set(meta, key, value))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $get(meta: Handle<CMeta>, key: i32, out: Out<$type>) -> Code {
            status(|| get(meta, key, out, None))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $get_or(meta: Handle<CMeta>, key: i32, out: Out<$type>, default: $type) -> Code {
            status(|| get(meta, key, out, Some(default)))
        }
    )+};
}

typed_functions! {
    i32: mpp_meta_set_s32, mpp_meta_get_s32, mpp_meta_get_s32_d;
    i64: mpp_meta_set_s64, mpp_meta_get_s64, mpp_meta_get_s64_d;
    Address: mpp_meta_set_ptr, mpp_meta_get_ptr, mpp_meta_get_ptr_d;
    Handle<CFrame>: mpp_meta_set_frame, mpp_meta_get_frame, mpp_meta_get_frame_d;
    Handle<CPacket>: mpp_meta_set_packet, mpp_meta_get_packet, mpp_meta_get_packet_d;
    Handle<CBuffer>: mpp_meta_set_buffer, mpp_meta_get_buffer, mpp_meta_get_buffer_d;
}
