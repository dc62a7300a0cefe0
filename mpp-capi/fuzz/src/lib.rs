//! The C library as a program declares it, and the streams to feed it.

use std::ffi::{c_char, c_void};
use std::sync::LazyLock;

use mpp_core::{Frame, Layout, PixelFormat, jpeg};
use rockchip_mpp as _;

pub type Handle = *mut c_void;
pub type Text = *const c_char;

/// An `MppApi`, with the entries of decoder, encoder and processor side by side.
#[repr(C)]
pub struct Api {
    size_and_version: [u32; 2],
    pub entries: [Entries; 3],
    pub poll: unsafe extern "C" fn(Handle, i32, i32) -> i32,
    pub dequeue: unsafe extern "C" fn(Handle, i32, *mut Handle) -> i32,
    pub enqueue: unsafe extern "C" fn(Handle, i32, Handle) -> i32,
    pub reset: unsafe extern "C" fn(Handle) -> i32,
    pub control: unsafe extern "C" fn(Handle, i32, *mut c_void) -> i32,
}

#[repr(C)]
pub struct Entries {
    pub both: unsafe extern "C" fn(Handle, Handle, *mut c_void) -> i32,
    pub put: unsafe extern "C" fn(Handle, Handle) -> i32,
    pub get: unsafe extern "C" fn(Handle, *mut Handle) -> i32,
}

unsafe extern "C" {
    pub fn mpp_set_log_level(level: i32);
    pub fn mpp_create(context: *mut Handle, api: *mut *const Api) -> i32;
    pub fn mpp_init(context: Handle, kind: i32, coding: i32) -> i32;
    pub fn mpp_destroy(context: Handle) -> i32;
    pub fn mpp_frame_init(frame: *mut Handle) -> i32;
    pub fn mpp_frame_deinit(frame: *mut Handle) -> i32;
    pub fn mpp_frame_set_buffer(frame: Handle, buffer: Handle);
    pub fn mpp_frame_set_width(frame: Handle, width: u32);
    pub fn mpp_frame_set_height(frame: Handle, height: u32);
    pub fn mpp_frame_set_hor_stride(frame: Handle, stride: u32);
    pub fn mpp_frame_set_fmt(frame: Handle, format: u32);
    pub fn mpp_frame_set_mode(frame: Handle, mode: u32);
    pub fn mpp_frame_set_eos(frame: Handle, eos: u32);
    pub fn mpp_frame_get_meta(frame: Handle) -> Handle;
    pub fn mpp_packet_init(packet: *mut Handle, data: *const u8, size: usize) -> i32;
    pub fn mpp_packet_init_with_buffer(packet: *mut Handle, buffer: Handle) -> i32;
    pub fn mpp_packet_copy_init(packet: *mut Handle, source: Handle) -> i32;
    pub fn mpp_packet_deinit(packet: *mut Handle) -> i32;
    pub fn mpp_packet_set_flag(packet: Handle, flags: u32);
    pub fn mpp_packet_get_meta(packet: Handle) -> Handle;
    pub fn mpp_meta_set_s32(meta: Handle, key: u32, value: i32) -> i32;
    pub fn mpp_meta_set_frame(meta: Handle, key: u32, frame: Handle) -> i32;
    pub fn mpp_meta_set_packet(meta: Handle, key: u32, packet: Handle) -> i32;
    pub fn mpp_meta_set_buffer(meta: Handle, key: u32, buffer: Handle) -> i32;
    pub fn mpp_task_meta_get_frame(task: Handle, key: u32, frame: *mut Handle) -> i32;
    pub fn mpp_task_meta_get_packet(task: Handle, key: u32, packet: *mut Handle) -> i32;
    pub fn mpp_buffer_get_with_tag(group: Handle, buffer: *mut Handle, size: usize, tag: Text, caller: Text) -> i32;
    pub fn mpp_buffer_put_with_caller(buffer: Handle, caller: Text) -> i32;
    pub fn mpp_buffer_total_now() -> u32;
    pub fn mpp_buffer_group_get(group: *mut Handle, kind: i32, mode: i32, tag: Text, caller: Text) -> i32;
    pub fn mpp_buffer_group_limit_config(group: Handle, size: usize, count: i32) -> i32;
    pub fn mpp_buffer_group_clear(group: Handle) -> i32;
    pub fn mpp_buffer_group_put(group: Handle) -> i32;
    pub fn mpp_enc_cfg_init(config: *mut Handle) -> i32;
    pub fn mpp_enc_cfg_set_s32(config: Handle, key: Text, value: i32) -> i32;
    pub fn mpp_enc_cfg_deinit(config: Handle) -> i32;
}

/// The access units of two H.264 streams of different sizes, a JPEG file, rubbish, and nothing.
pub static PIECES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let streams: [&[u8]; 2] = [
        include_bytes!("../../../mpp-core/tests/api/decoder/fixtures/reordered.264"),
        include_bytes!("../../../mpp-core/tests/api/decoder/fixtures/low_delay.264"),
    ];
    let mut pieces = Vec::new();
    for stream in streams {
        let starts: Vec<_> = (0..stream.len()).filter(|&at| stream[at..].starts_with(&[0, 0, 0, 1, 9])).collect();
        pieces.extend(starts.windows(2).take(6).map(|span| stream[span[0]..span[1]].to_vec()));
    }
    let picture = Frame::allocate(Layout::new(PixelFormat::Nv12, 32, 32).unwrap()).unwrap();
    pieces.extend([jpeg::snapshot(&picture, 50).unwrap().data().to_vec(), vec![1; 20], Vec::new()]);
    pieces
});
