//! One call of either interface, with any windows, strides, formats and modes, on descriptors and handles.
//!
//! It may not panic, hang or leave a descriptor open. No byte may change outside the target's window, and none at all
//! if the call is refused. Bare addresses are left out, since they come without a size.

#![no_main]
#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line is a C call")]

use std::ptr::null_mut;
use std::sync::LazyLock;

use rga as _;

/// An `rga_info_t` and an `rga_buffer_t`, as the words that they are made of.
#[repr(C, align(8))]
#[derive(Clone, Copy)]
struct Words<const N: usize>([i32; N]);
type Info = Words<176>;
type Image = Words<24>;

#[repr(C)]
#[derive(Clone, Copy)]
struct Rect([i32; 4]);

unsafe extern "C" {
    fn c_RkRgaBlit(src: *mut Info, dst: *mut Info, src1: *mut Info) -> i32;
    fn c_RkRgaColorFill(dst: *mut Info) -> i32;
    fn improcess(src: Image, dst: Image, pat: Image, s: Rect, d: Rect, p: Rect, usage: i32) -> i32;
    #[link_name = "_Z11imrectangle12rga_buffer_t7im_rectjiiPi"]
    fn imrectangle(dst: Image, rect: Rect, colour: i32, thickness: i32, sync: i32, fence: *mut i32) -> i32;
    #[link_name = "_Z24importbuffer_virtualaddrPvi"]
    fn import(address: *mut u8, size: i32) -> i32;
    fn imsync(fence: i32) -> i32;
}

const SIZE: usize = 16384;
const ASYNC: i32 = 0x5018;

/// A file, and a handle for a mapping of it that ends at the file's end, past which any access is a fault.
struct Memory {
    fd: i32,
    handle: i32,
    address: usize,
}

// SAFETY: the file is as long as the part of the mapping that is used.
static MEMORIES: LazyLock<[Memory; 3]> = LazyLock::new(|| {
    std::array::from_fn(|_| unsafe {
        let fd = libc::memfd_create(c"image".as_ptr(), 0);
        libc::ftruncate(fd, SIZE as i64);
        let start = libc::mmap(null_mut(), 2 * SIZE, libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED, fd, 0);
        Memory { fd, handle: import(start.cast(), SIZE as i32), address: start as usize }
    })
});

static BEFORE: LazyLock<Vec<u8>> =
    LazyLock::new(|| (0..SIZE as u32).map(|at| (at.wrapping_mul(2_654_435_761) >> 24) as u8).collect());

struct Input<'a>(std::slice::Iter<'a, u8>);

impl Input<'_> {
    fn byte(&mut self) -> i32 {
        self.0.next().copied().unwrap_or(0).into()
    }

    fn word(&mut self) -> i32 {
        (0..4).fold(0, |word, at| word | self.byte() << (8 * at))
    }

    /// Mostly `usual` and a little more, and now and then anything.
    fn number(&mut self, usual: i32, step: i32) -> i32 {
        match self.byte() {
            255 => self.word(),
            more @ 240.. => usual.wrapping_add(more - 247),
            more => usual.wrapping_add(more % 40 * step),
        }
    }
}

struct Surface {
    memory: usize,
    by_handle: bool,
    window: [i32; 4],
    strides: [i32; 2],
    format: i32,
    is_unpacked: bool,
}

impl Surface {
    fn new(input: &mut Input<'_>, size: [i32; 2]) -> Self {
        let [memory, format] = [input.byte(), input.byte()];
        let window = [0, 0, size[0], size[1]].map(|usual| input.number(usual, 2));
        let [right, bottom] = [0, 1].map(|axis| window[axis].wrapping_add(window[axis + 2]));
        let strides = [input.number(right.wrapping_add(2) & !3, 4), input.number(bottom, 2)];
        let (by_handle, is_unpacked) = (memory & 64 != 0, memory & 128 != 0);
        Self { memory: memory as usize % 3, by_handle, window, strides, format: format % 64, is_unpacked }
    }

    fn info(&self) -> Info {
        let (mut words, memory) = ([0; 176], &MEMORIES[self.memory]);
        (words[0], words[50]) = if self.by_handle { (0, memory.handle) } else { (memory.fd, 0) };
        words[8..12].copy_from_slice(&self.window);
        words[12..15].copy_from_slice(&[self.strides[0], self.strides[1], self.format << 8]);
        words[44] = if self.is_unpacked { 0x1_0001 } else { 0 };
        Words(words)
    }

    fn image(&self, input: &mut Input<'_>) -> Image {
        let (mut words, memory, [across, down]) = ([0; 24], &MEMORIES[self.memory], self.strides);
        (words[4], words[23]) = if self.by_handle { (0, memory.handle) } else { (memory.fd, 0) };
        let (colours, alpha) = (input.byte(), input.byte());
        let colours = colours & 15 | colours >> 4 << 8;
        words[5..14].copy_from_slice(&[across, down, across, down, self.format, colours, alpha, 1, input.word()]);
        Words(words)
    }

    /// Puts back what the bytes in the window were.
    fn restore(&self, bytes: &mut [u8]) {
        let [left, top, width, height] = self.window.map(|number| number as usize);
        let [wstride, hstride] = self.strides.map(|number| number as usize);
        // Each plane's bits for a pixel of the picture, and the picture's rows to one of its own.
        let deep = if self.is_unpacked { 16 } else { 10 };
        let planes: &[(usize, usize)] = match self.format {
            0 | 1 | 3 | 22 | 40 | 41 | 44 | 45 => &[(32, 1)],
            2 | 7 => &[(24, 1)],
            21 => &[(8, 1)],
            8 | 12 => &[(8, 1), (8, 1)],
            9 | 13 => &[(8, 1), (4, 1), (4, 1)],
            10 | 14 => &[(8, 1), (8, 2)],
            11 | 15 => &[(8, 1), (4, 2), (4, 2)],
            32 | 33 => &[(deep, 1), (deep, 2)],
            34 | 35 => &[(deep, 1), (deep, 1)],
            50 | 51 => &[(8, 1), (16, 1)],
            _ => &[(16, 1)],
        };
        let mut start = 0;
        for &(bits, down) in planes {
            let counts_bytes = (32..36).contains(&self.format) && wstride * 8 / bits >= left + width;
            let stride = if counts_bytes { wstride } else { wstride * bits / 8 };
            for row in (top / down..(top + height) / down).map(|row| start + row * stride) {
                let span = row + left * bits / 8..row + ((left + width) * bits).div_ceil(8);
                bytes[span.clone()].copy_from_slice(&BEFORE[span]);
            }
            start += stride * (if hstride == 0 { height } else { hstride }) / down;
        }
    }
}

unsafe fn blit(input: &mut Input<'_>, surfaces: &[Surface; 3], choice: i32) -> bool {
    let [mut src, mut dst, mut src1] = surfaces.each_ref().map(Surface::info);
    (src.0[16], src.0[18], src.0[26]) = (input.word(), input.byte(), input.byte());
    (dst.0[19], dst.0[27]) = (input.word(), input.number(0, 1));
    dst.0[28] = if choice & 4 == 0 { 0 } else { ASYNC };
    let code = match choice & 3 {
        0 => c_RkRgaColorFill(&raw mut dst),
        1 => c_RkRgaBlit(&raw mut src, &raw mut dst, &raw mut src1),
        _ => c_RkRgaBlit(&raw mut src, &raw mut dst, null_mut()),
    };
    assert!(code == 0 && dst.0[28] == ASYNC && imsync(dst.0[46]) == 1 || dst.0[46] == 0);
    code == 0
}

unsafe fn im2d(input: &mut Input<'_>, surfaces: &mut [Surface; 3], choice: i32) -> bool {
    let [src, dst, pat] = surfaces.each_ref().map(|surface| surface.image(input));
    let [from, to, of_pat] = surfaces.each_ref().map(|surface| Rect(surface.window));
    let target = &mut surfaces[1];
    target.is_unpacked = false;
    if target.window == [0; 4] {
        target.window[2..].copy_from_slice(&target.strides);
    }
    1 == match choice & 3 {
        0 => imrectangle(dst, to, input.word(), input.number(-1, 1), 1, null_mut()),
        1 => improcess(src, dst, pat, from, to, of_pat, input.word()),
        _ => improcess(src, dst, Words([0; 24]), from, to, of_pat, input.word()),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = &mut Input(bytes.iter());
    let (choice, source, target) = (input.byte(), Surface::new(input, [2, 2]), Surface::new(input, [2, 2]));
    let third = Surface::new(input, [target.window[2], target.window[3]]);
    let mut surfaces = [source, target, third];
    // SAFETY: each pointer that is passed is valid for what its call does, and the memory is not used during a call.
    unsafe {
        let contents = |memory: &Memory| std::slice::from_raw_parts_mut(memory.address as *mut u8, SIZE);
        let lowest_free = || {
            let fd = libc::dup(MEMORIES[0].fd);
            libc::close(fd);
            fd
        };
        MEMORIES.iter().for_each(|memory| contents(memory).copy_from_slice(&BEFORE));
        let free = lowest_free();
        let is_done = if choice & 8 == 0 { blit(input, &surfaces, choice) } else { im2d(input, &mut surfaces, choice) };
        if is_done {
            surfaces[1].restore(contents(&MEMORIES[surfaces[1].memory]));
        }
        assert!(MEMORIES.iter().all(|memory| *contents(memory) == **BEFORE), "a byte outside the window changed");
        assert_eq!(lowest_free(), free);
    }
});
