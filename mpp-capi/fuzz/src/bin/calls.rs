//! Sequences of C calls, four bytes each, on handles that may be null, stale or of another type.
//!
//! Only what C itself forbids is left out: wild pointers, and putting a buffer too often. No call may panic or hang,
//! and once every handle is freed no buffer may be left.

#![no_main]
#![allow(dropping_copy_types, reason = "any code is a right answer")]

use std::ffi::CString;
use std::ptr::{null, null_mut};
use std::time::Duration;

use mpp_capi_fuzz::*;
use mpp_core::EncoderConfig;

const SET_INPUT_TIMEOUT: i32 = 0x20_0006;
const SET_DISABLE_THREAD: i32 = 0x20_0008;
const ENC_SET_CFG: i32 = 0x32_0001;
const ENC_GET_CFG: i32 = 0x32_0002;
/// The commands that take a frame or a group, and those that fill a packet.
const HANDLE_COMMANDS: [i32; 3] = [0x30_0001, 0x31_0001, 0x31_0002];
const PACKET_COMMANDS: [i32; 2] = [0x32_000d, 0x32_0010];
/// Those that take a number or nothing.
#[rustfmt::skip]
const NUMBER_COMMANDS: [i32; 16] = [
    SET_INPUT_TIMEOUT, 0x20_0007, SET_DISABLE_THREAD, 0x31_0003, 0x31_0004, 0x31_0005, 0x31_0006, 0x31_0007, 0x31_000a,
    0x31_000b, 0x31_000c, 0x31_000d, 0x31_000e, 0x32_0009, 0x32_000f, 0x32_8001,
];
const NUMBER_KEYS: [&[u8; 4]; 5] = [b"iidr", b"frmq", b"mltr", b"ultr", b"none"];

fn key(letters: &[u8; 4]) -> u32 {
    u32::from_be_bytes(*letters)
}

#[derive(Default)]
struct Program {
    contexts: Vec<(Handle, &'static Api)>,
    /// Frames, packets, groups and tasks, whether freed or not.
    objects: Vec<Handle>,
    /// Each with one reference of the program's.
    buffers: Vec<Handle>,
}

/// Counts back from the newest. One past the oldest is null.
fn pick(handles: &[Handle], choice: u8) -> Handle {
    handles.iter().rev().nth(usize::from(choice) % (handles.len() + 1)).copied().unwrap_or(null_mut())
}

fn of<T: Copy>(options: &[T], choice: u8) -> T {
    options[usize::from(choice) % options.len()]
}

#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line is a C call")]
impl Program {
    /// Keeps the handle that `call` gives.
    fn make(&mut self, call: impl FnOnce(*mut Handle) -> i32) -> Handle {
        let mut handle = null_mut();
        call(&raw mut handle);
        self.objects.extend((!handle.is_null()).then_some(handle));
        handle
    }

    unsafe fn open(&mut self, kind: u8, coding: u8, options: u8) {
        let (mut context, mut api) = (null_mut(), null());
        mpp_create(&raw mut context, &raw mut api);
        let api = &*api;
        self.contexts.push((context, api));
        // No wait may be endless, since no other thread would end it.
        (api.control)(context, SET_INPUT_TIMEOUT, [i32::from(options & 1)].as_mut_ptr().cast());
        (api.control)(context, SET_DISABLE_THREAD, [i32::from(options & 2)].as_mut_ptr().cast());
        mpp_init(context, (kind % 4).into(), of(&[7, 8, 0x100_0004], coding));
        set_keys(
            context,
            api,
            &[("prep:width", 32), ("prep:height", 32), ("prep:hor_stride", 32), ("prep:ver_stride", 32)],
        );
    }

    unsafe fn use_objects(&mut self, [action, a, b, c]: [u8; 4]) {
        let (object, other, buffer) = (pick(&self.objects, a), pick(&self.objects, b), pick(&self.buffers, c));
        // A task is a meta too.
        let metas = [mpp_frame_get_meta(object), mpp_packet_get_meta(object), object];
        let meta = metas.into_iter().find(|meta| !meta.is_null()).unwrap_or(null_mut());
        match action {
            0 => self.open(a, b, c),
            1 => {
                let frame = self.make(|out| mpp_frame_init(out));
                mpp_frame_set_width(frame, 32);
                mpp_frame_set_height(frame, 32);
                mpp_frame_set_buffer(frame, buffer);
            }
            2 => {
                let piece = &PIECES[usize::from(a) % PIECES.len()];
                mpp_packet_set_flag(self.make(|out| mpp_packet_init(out, piece.as_ptr(), piece.len())), (b % 4).into());
            }
            3 => drop(self.make(|out| mpp_packet_copy_init(out, object))),
            4 => drop(self.make(|out| mpp_buffer_group_get(out, (a % 6).into(), (b % 3).into(), null(), null()))),
            5 => {
                let mut made = null_mut();
                mpp_buffer_get_with_tag(object, &raw mut made, 64 * usize::from(b), null(), null());
                self.buffers.extend((!made.is_null()).then_some(made));
            }
            6 => drop(self.buffers.pop().map(|buffer| mpp_buffer_put_with_caller(buffer, null()))),
            7 => free(object),
            8 if c == 0 => drop(mpp_buffer_group_clear(object)),
            8 => drop(mpp_buffer_group_limit_config(object, 64 * usize::from(b), (c % 8).into())),
            9 => {
                let setters = [
                    mpp_frame_set_width,
                    mpp_frame_set_height,
                    mpp_frame_set_hor_stride,
                    mpp_frame_set_fmt,
                    mpp_frame_set_mode,
                    mpp_frame_set_eos,
                ];
                of(&setters, b)(object, c.into());
            }
            10 => drop(mpp_meta_set_s32(meta, key(of(&NUMBER_KEYS, b)), c.cast_signed().into())),
            11 => drop(mpp_meta_set_frame(meta, key(of(&[b"ifrm", b"ofrm"], c)), other)),
            12 => drop(mpp_meta_set_packet(meta, key(b"ipkt"), other)),
            13 => {
                drop(mpp_meta_set_packet(meta, key(b"opkt"), self.make(|out| mpp_packet_init_with_buffer(out, buffer))))
            }
            _ => drop(mpp_meta_set_buffer(meta, key(b"mvif"), buffer)),
        }
    }

    unsafe fn use_context(&mut self, [action, a, b, c]: [u8; 4]) {
        let Some(&(context, api)) = self.contexts.iter().rev().nth(usize::from(a >> 6)) else { return };
        let (entries, object, port) = (&api.entries[usize::from(a % 3)], pick(&self.objects, b), i32::from(a % 3));
        match action {
            0 | 1 => drop((entries.put)(context, object)),
            2 | 3 => drop(self.make(|out| (entries.get)(context, out))),
            4 if port == 2 => drop((entries.both)(context, object, pick(&self.objects, c))),
            4 => drop(self.make(|out| (entries.both)(context, object, out.cast()))),
            5 => drop((api.poll)(context, port, (b % 2).into())),
            6 => {
                let task = self.make(|out| (api.dequeue)(context, port, out));
                self.make(|out| mpp_task_meta_get_frame(task, key(b"ofrm"), out));
                self.make(|out| mpp_task_meta_get_packet(task, key(b"opkt"), out));
            }
            7 => drop((api.enqueue)(context, port, object)),
            8 => drop(if b == 0 { mpp_destroy(context) } else { (api.reset)(context) }),
            9 => {
                let number = if b % 16 < 2 { c % 2 } else { c };
                (api.control)(context, of(&NUMBER_COMMANDS, b), [i32::from(number)].as_mut_ptr().cast());
            }
            10 => drop((api.control)(context, of(&HANDLE_COMMANDS, c), object)),
            11 => {
                let buffer = pick(&self.buffers, b);
                (api.control)(
                    context,
                    of(&PACKET_COMMANDS, c),
                    self.make(|out| mpp_packet_init_with_buffer(out, buffer)),
                );
            }
            _ => {
                let name = EncoderConfig::keys().nth(usize::from(b) % EncoderConfig::keys().count()).unwrap();
                if !name.starts_with("soc:") {
                    set_keys(context, api, &[(name, i32::from(c) - 2)]);
                }
            }
        }
    }
}

#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line is a C call")]
unsafe fn set_keys(context: Handle, api: &Api, keys: &[(&str, i32)]) {
    let mut config = null_mut();
    mpp_enc_cfg_init(&raw mut config);
    (api.control)(context, ENC_GET_CFG, config);
    for &(name, value) in keys {
        mpp_enc_cfg_set_s32(config, CString::new(name).unwrap().as_ptr(), value);
    }
    (api.control)(context, ENC_SET_CFG, config);
    mpp_enc_cfg_deinit(config);
}

/// The two calls that do not suit the object fail.
unsafe fn free(object: Handle) {
    // SAFETY: a handle is never followed as a pointer.
    unsafe {
        mpp_frame_deinit(&mut { object });
        mpp_packet_deinit(&mut { object });
        mpp_buffer_group_put(object);
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut program = Program::default();
    // SAFETY: each pointer that is passed is valid for what its call does.
    unsafe {
        mpp_set_log_level(7);
        for &[action, a, b, c] in bytes.as_chunks().0.iter().take(200) {
            match action % 28 {
                action @ ..15 => program.use_objects([action, a, b, c]),
                action => program.use_context([action - 15, a, b, c]),
            }
        }
        program.contexts.iter().for_each(|&(context, _)| drop(mpp_destroy(context)));
        program.objects.iter().for_each(|&object| free(object));
        program.buffers.iter().for_each(|&buffer| drop(mpp_buffer_put_with_caller(buffer, null())));
        // A thread of the pool may still be letting go of its last job.
        for _ in (0..2000).take_while(|_| mpp_buffer_total_now() > 0) {
            std::thread::sleep(Duration::from_millis(1));
        }
        assert_eq!(mpp_buffer_total_now(), 0);
    }
});
