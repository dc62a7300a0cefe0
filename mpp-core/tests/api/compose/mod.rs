mod canvas;
mod settings;
mod tone;
mod wall;

use mpp_core::compose::{Canvas, Draw};
use mpp_core::{Frame, Layout, PixelFormat, Rect};

use crate::processor::support::*;

fn rect(left: usize, top: usize, width: usize, height: usize) -> Rect {
    Rect { left, top, width, height }
}

fn blank(format: PixelFormat, (width, height): (usize, usize)) -> Frame {
    Frame::allocate(Layout::new(format, width, height).unwrap()).unwrap()
}

fn flat(format: PixelFormat, size: (usize, usize), colour: [u8; 3]) -> Frame {
    converted(&drawn(PixelFormat::Rgb888, size, |_, _| colour), format)
}

/// The least rectangle that holds all pixels whose first component differs.
fn changed(before: &Frame, after: &Frame) -> Rect {
    let plain = if before.layout().unwrap().format().is_rgb() { PixelFormat::Rgb888 } else { PixelFormat::I444 };
    let ([old, new], width) =
        ([before, after].map(|frame| pixels(&converted(frame, plain))), before.layout().unwrap().width());
    let places: Vec<_> =
        (0..old.len()).filter(|&at| old[at][0] != new[at][0]).map(|at| [at % width, at / width]).collect();
    let span = |axis: usize| {
        let [first, last] =
            [places.iter().map(|place| place[axis]).min(), places.iter().map(|place| place[axis]).max()];
        first.zip(last).map_or((0, 0), |(first, last)| (first, last + 1 - first))
    };
    rect(span(0).0, span(1).0, span(0).1, span(1).1)
}

fn with(frame: &Frame, change: impl FnOnce(&mut Canvas<'_>)) -> Frame {
    let mut copy = frame.clone();
    copy.make_writable().unwrap();
    change(&mut Canvas::new(&mut copy).unwrap());
    copy
}

fn how(change: impl FnOnce(&mut Draw)) -> Draw {
    let mut how = Draw::default();
    change(&mut how);
    how
}
