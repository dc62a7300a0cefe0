//! Guesses what a raw file holds from its length.

use mpp_core::{Layout, PixelFormat};

/// One for each number of bytes in a pixel.
const FORMATS: [PixelFormat; 5] =
    [PixelFormat::Nv12, PixelFormat::Yuyv, PixelFormat::Rgb888, PixelFormat::Rgba8888, PixelFormat::Grey];
#[rustfmt::skip]
const SIZES: [(usize, usize); 20] = [
    (3840, 2160), (2592, 1944), (2560, 1440), (1920, 1200), (1920, 1088), (1920, 1080), (1280, 960), (1280, 720),
    (1024, 768), (960, 540), (854, 480), (800, 600), (720, 576), (720, 480), (640, 480), (640, 360), (352, 288),
    (320, 240), (320, 180), (176, 144),
];
const MOST_GUESSES: usize = 3;

/// The bytes of a frame in a raw file.
fn packed_size(layout: Layout) -> usize {
    layout.plane_layouts().iter().map(|plane| plane.row_bytes * plane.rows).sum()
}

/// Says which other formats at this size, and which usual sizes in this format, give whole frames.
pub(crate) fn what_would_fit(bytes: u64, given: Layout) -> String {
    let frames = |format, (width, height)| {
        let size = packed_size(Layout::new(format, width, height).ok()?) as u64;
        (bytes > 0 && bytes.is_multiple_of(size)).then(|| bytes / size)
    };
    let (format, size) = (given.format(), (given.width(), given.height()));
    let formats = FORMATS.iter().filter_map(|&format| Some((format!("-f {format}"), frames(format, size)?)));
    let sizes = SIZES.iter().filter_map(|&size| Some((format!("-w {} -h {}", size.0, size.1), frames(format, size)?)));
    let guesses = formats.take(MOST_GUESSES).chain(sizes.take(MOST_GUESSES));
    let guesses: Vec<_> =
        guesses.map(|(flags, count)| format!("{flags} ({count} frame{})", if count == 1 { "" } else { "s" })).collect();
    match guesses.is_empty() {
        true => format!("its {bytes} bytes would fit no usual size or format, so it may be cut short"),
        false => format!("its {bytes} bytes would fit {}", guesses.join(" or ")),
    }
}
