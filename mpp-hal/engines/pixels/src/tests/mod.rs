mod blending;
mod converting;
mod routes;
mod scaling;
mod turning;

use mpp_buffer::PixelFormat::*;
use mpp_buffer::{Colour, ColourRange, FieldOrder, Frame, Layout, PixelFormat, Rect};
use mpp_codec::compose::{Alpha, Blend, BlendMode, Draw, Filter, ToneMap};
use mpp_codec::encode::Rotation;
use mpp_osal::Solo;
use mpp_simd::CpuLevel;

use crate::*;

fn picture(format: PixelFormat, width: usize, height: usize, bytes: &[u8]) -> Frame {
    let mut frame = Frame::allocate(Layout::new(format, width, height).unwrap()).unwrap();
    frame.write().unwrap().bytes_mut().copy_from_slice(bytes);
    frame
}

/// Noise, also in the padding and round the visible part.
fn noise(format: PixelFormat, width: usize, height: usize, seed: u64) -> Frame {
    let stride = format.row_bytes(0, width + 9).next_multiple_of(2);
    let layout = Layout::with_strides(format, width + 8, height + 2, stride, height + 5).unwrap();
    let mut frame = Frame::allocate(layout.with_crop(Rect { left: 4, top: 2, width, height }).unwrap()).unwrap();
    fastrand::Rng::with_seed(seed).fill(frame.write().unwrap().bytes_mut());
    frame
}

fn visible(frame: &Frame) -> Vec<u8> {
    frame.read().unwrap().rows().flatten().copied().collect()
}

fn to(format: PixelFormat, source: &Frame) -> Frame {
    let layout = source.layout().unwrap();
    let mut target = noise(format, layout.width(), layout.height(), 9);
    convert(source, &mut target).unwrap();
    target
}

fn draw_at(level: CpuLevel, source: &Frame, target: &mut Frame, how: &Draw) {
    Pipeline::new(level).draw_frame(source, target, how, &Solo).unwrap();
}

fn convert_at(level: CpuLevel, source: &Frame, target: &mut Frame) -> Result<(), PixelError> {
    Pipeline::new(level).convert(source, target, &Solo)
}

/// One of the sixteen ways to set a rotation, a mirror and a flip.
fn turned(choice: usize) -> Draw {
    let mut how = Draw::default();
    how.rotation = [Rotation::None, Rotation::Quarter, Rotation::Half, Rotation::ThreeQuarters][choice % 4];
    (how.mirror, how.flip) = (choice & 4 > 0, choice & 8 > 0);
    how
}
