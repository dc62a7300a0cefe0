//! The structures and requests of `linux/videodev2.h` that capture needs, as 64-bit Linux lays them out.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use nix::errno::Errno;

pub const CAP_VIDEO_CAPTURE: u32 = 1;
pub const CAP_VIDEO_CAPTURE_MPLANE: u32 = 0x1000;
pub const CAP_STREAMING: u32 = 0x400_0000;
pub const CAP_DEVICE_CAPS: u32 = 0x8000_0000;
pub const BUF_TYPE_VIDEO_CAPTURE: u32 = 1;
pub const BUF_TYPE_VIDEO_CAPTURE_MPLANE: u32 = 9;
pub const BUF_FLAG_ERROR: u32 = 0x40;
pub const MEMORY_MMAP: u32 = 1;

#[repr(C)]
#[derive(Default)]
pub struct Capability {
    names_and_version: [u32; 21],
    pub capabilities: u32,
    pub device_caps: u32,
    reserved: [u32; 3],
}

#[repr(C)]
#[derive(Default)]
pub struct FormatDescription {
    pub index: u32,
    pub kind: u32,
    flags_and_name: [u32; 9],
    pub pixelformat: u32,
    reserved: [u32; 4],
}

/// `v4l2_format`. Both members of its union that we use start with the same three fields.
#[repr(C)]
pub struct Format {
    kind: u32,
    padding: u32,
    pub width: u32,
    pub height: u32,
    pub pixelformat: u32,
    rest: [u32; 47],
}

impl Format {
    pub fn new(kind: u32) -> Self {
        Self { kind, padding: 0, width: 0, height: 0, pixelformat: 0, rest: [0; 47] }
    }

    /// `bytesperline`, `colorspace`, `ycbcr_enc` and `quantization`, of `pix` or of `pix_mp` and its first plane.
    pub fn details(&self) -> [u32; 4] {
        if self.kind == BUF_TYPE_VIDEO_CAPTURE {
            return [self.rest[1], self.rest[3], self.rest[6], self.rest[7]];
        }
        let [_planes, _flags, encoding, quantization] = self.rest[42].to_ne_bytes();
        [self.rest[3], self.rest[1], encoding.into(), quantization.into()]
    }
}

#[repr(C)]
#[derive(Default)]
pub struct StreamParameters {
    pub kind: u32,
    capability_and_mode: [u32; 2],
    /// Seconds, then frames.
    pub timeperframe: [u32; 2],
    reserved: [[u32; 23]; 2],
}

#[repr(C)]
#[derive(Default)]
pub struct RequestBuffers {
    pub count: u32,
    pub kind: u32,
    pub memory: u32,
    reserved: [u32; 2],
}

#[repr(C)]
#[derive(Default)]
struct Buffer {
    index: u32,
    kind: u32,
    bytesused: u32,
    flags: u32,
    field: u32,
    seconds: i64,
    microseconds: i64,
    timecode_and_sequence: [u32; 5],
    memory: u32,
    /// An offset to map, or the address of the planes.
    m: u64,
    length: u32,
    reserved: [u32; 3],
}

#[repr(C)]
#[derive(Default)]
struct Plane {
    bytesused: u32,
    length: u32,
    m: u64,
    data_offset: u32,
    reserved: [u32; 11],
}

/// What the driver says of a buffer of one plane, through either interface.
pub struct BufferState {
    pub index: u32,
    pub flags: u32,
    pub microseconds: i64,
    pub map_offset: u32,
    pub length: u32,
    pub used: std::ops::Range<usize>,
}

mod ioctl {
    use super::*;

    nix::ioctl_read!(querycap, b'V', 0, Capability);
    nix::ioctl_readwrite!(enum_fmt, b'V', 2, FormatDescription);
    nix::ioctl_readwrite!(g_fmt, b'V', 4, Format);
    nix::ioctl_readwrite!(s_fmt, b'V', 5, Format);
    nix::ioctl_readwrite!(reqbufs, b'V', 8, RequestBuffers);
    nix::ioctl_write_ptr!(streamon, b'V', 18, u32);
    nix::ioctl_readwrite!(g_parm, b'V', 21, StreamParameters);
    nix::ioctl_readwrite!(s_parm, b'V', 22, StreamParameters);
}

fn uninterrupted(mut call: impl FnMut() -> nix::Result<i32>) -> io::Result<()> {
    loop {
        match call() {
            Err(Errno::EINTR) => {}
            result => return Ok(result.map(drop)?),
        }
    }
}

macro_rules! requests {
    ($($name:ident($argument:ty);)+) => {$(
        pub fn $name(device: &File, argument: &mut $argument) -> io::Result<()> {
            // SAFETY: the argument is the structure that this request takes. It holds only integers, and for the
            // buffer types of capture none of them is an address.
            uninterrupted(|| unsafe { ioctl::$name(device.as_raw_fd(), argument) })
        }
    )+};
}

requests! {
    querycap(Capability);
    enum_fmt(FormatDescription);
    g_fmt(Format);
    s_fmt(Format);
    reqbufs(RequestBuffers);
    streamon(u32);
    g_parm(StreamParameters);
    s_parm(StreamParameters);
}

/// The requests that take a `v4l2_buffer`, by their numbers.
#[derive(Clone, Copy)]
pub enum BufferRequest {
    Query = 9,
    Queue = 15,
    Dequeue = 17,
}

pub fn buffer_request(device: &File, request: BufferRequest, kind: u32, index: u32) -> io::Result<BufferState> {
    let mut plane = Plane::default();
    let mut buffer = Buffer { index, kind, memory: MEMORY_MMAP, ..Buffer::default() };
    if kind == BUF_TYPE_VIDEO_CAPTURE_MPLANE {
        (buffer.m, buffer.length) = ((&raw mut plane).expose_provenance() as u64, 1);
    }
    let code = nix::request_code_readwrite!(b'V', request as u8, size_of::<Buffer>());
    // SAFETY: `buffer` is the structure that these requests take, and the one plane that it may point to is alive.
    uninterrupted(|| Errno::result(unsafe { nix::libc::ioctl(device.as_raw_fd(), code, &raw mut buffer) }))?;
    if kind != BUF_TYPE_VIDEO_CAPTURE_MPLANE {
        plane = Plane { bytesused: buffer.bytesused, length: buffer.length, m: buffer.m, ..Plane::default() };
    }
    Ok(BufferState {
        index: buffer.index,
        flags: buffer.flags,
        microseconds: buffer.seconds.saturating_mul(1_000_000).saturating_add(buffer.microseconds),
        map_offset: plane.m as u32,
        length: plane.length,
        used: plane.data_offset as usize..plane.bytesused as usize,
    })
}
