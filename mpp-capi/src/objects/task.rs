//! `MppTask`, which is a meta that belongs to a port.

use super::buffer::CBuffer;
use super::frame::CFrame;
use super::meta::{CMeta, get, set};
use super::packet::CPacket;
use crate::boundary::{Address, Code, Handle, Out, status};

/// The getters of numbers and pointers take a default. Those of handles give null.
macro_rules! task_functions {
    ($($type:ty: $setter:ident, $getter:ident($($default:ident)?);)+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $setter(task: Handle<CMeta>, key: i32, value: $type) -> Code {
            status(|| set(task, key, value))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $getter(task: Handle<CMeta>, key: i32, out: Out<$type> $(, $default: $type)?) -> Code {
            status(|| get(task, key, out, [$($default,)? Default::default()].first().copied()))
        }
    )+};
}

task_functions! {
    i32: mpp_task_meta_set_s32, mpp_task_meta_get_s32(default);
    i64: mpp_task_meta_set_s64, mpp_task_meta_get_s64(default);
    Address: mpp_task_meta_set_ptr, mpp_task_meta_get_ptr(default);
    Handle<CFrame>: mpp_task_meta_set_frame, mpp_task_meta_get_frame();
    Handle<CPacket>: mpp_task_meta_set_packet, mpp_task_meta_get_packet();
    Handle<CBuffer>: mpp_task_meta_set_buffer, mpp_task_meta_get_buffer();
}
