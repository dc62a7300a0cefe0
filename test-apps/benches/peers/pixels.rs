//! Converting, scaling, turning and blending in memory on one thread, beside libyuv; and tone mapping beside decoding.

use std::path::{Path, PathBuf};
use std::time::Instant;

use mpp_core::PixelFormat::{self, *};
use mpp_core::compose::{Alpha, Blend, Canvas, Draw, Filter, Rotation};
use mpp_core::{Colour, Frame, Layout, Threading};
use mpp_format::FrameReader;
use mpp_test_apps::Failure;

use crate::run::{DECODER, Line};
use crate::stopwatch::{Stopwatch, Work, geometric_mean, median};

const SIZE: (usize, usize) = (1920, 1080);
const CALLS: usize = 41;
/// Below this the two sides have not done the same work.
const LEAST_PSNR: f64 = 35.0;

/// Its name is the one in `libyuv.c`.
struct Operation {
    name: &'static str,
    formats: [PixelFormat; 2],
    size: (usize, usize),
    how: Draw,
}

fn operations() -> Vec<Operation> {
    let with = |name, formats, size, change: &dyn Fn(&mut Draw)| {
        let mut how = Draw::default();
        change(&mut how);
        Operation { name, formats, size, how }
    };
    let convert = |name, from, to| with(name, [from, to], SIZE, &|_| {});
    let scale = |name, format, rows: usize, filter| {
        with(name, [format; 2], (rows * 16 / 9, rows), &|how| how.filter = [filter; 2])
    };
    let turn = |name, formats, size, rotation| with(name, formats, size, &|how| how.rotation = rotation);
    let mirror = |name, format| with(name, [format; 2], SIZE, &|how| how.mirror = true);
    let blend = |name, format, source, opacity| {
        let mut blend = Blend::default();
        (blend.source, blend.opacity) = (source, opacity);
        with(name, [format; 2], SIZE, &|how| how.blend = Some(blend))
    };
    let upright = (SIZE.1, SIZE.0);
    vec![
        convert("NV12 to RGB", Nv12, Rgb888),
        convert("NV12 to BGRA", Nv12, Bgra8888),
        convert("I420 to RGB", I420, Rgb888),
        convert("I420 to BGRA", I420, Bgra8888),
        convert("YUYV to BGRA", Yuyv, Bgra8888),
        convert("BGRA to NV12", Bgra8888, Nv12),
        convert("BGRA to I420", Bgra8888, I420),
        convert("RGB to I420", Rgb888, I420),
        convert("YUYV to I420", Yuyv, I420),
        convert("YUYV to NV12", Yuyv, Nv12),
        convert("NV12 to I420", Nv12, I420),
        convert("I420 to NV12", I420, Nv12),
        convert("BGRA to RGB", Bgra8888, Rgb888),
        convert("RGB to BGRA", Rgb888, Bgra8888),
        convert("BGRA to RGBA", Bgra8888, Rgba8888),
        convert("I420 from 10 bits", I420_10, I420),
        scale("I420 to 540p, average", I420, 540, Filter::Average),
        scale("I420 to 360p, average", I420, 360, Filter::Average),
        scale("I420 to 270p, average", I420, 270, Filter::Average),
        scale("I420 to 720p, linear", I420, 720, Filter::Linear),
        scale("I420 to 2160p, linear", I420, 2160, Filter::Linear),
        scale("NV12 to 540p, average", Nv12, 540, Filter::Average),
        scale("NV12 to 720p, linear", Nv12, 720, Filter::Linear),
        scale("BGRA to 540p, average", Bgra8888, 540, Filter::Average),
        scale("BGRA to 720p, linear", Bgra8888, 720, Filter::Linear),
        turn("I420 turned 90", [I420; 2], upright, Rotation::Quarter),
        turn("I420 turned 180", [I420; 2], SIZE, Rotation::Half),
        turn("NV12 turned 270 to I420", [Nv12, I420], upright, Rotation::ThreeQuarters),
        mirror("NV12 mirrored", Nv12),
        turn("BGRA turned 90", [Bgra8888; 2], upright, Rotation::Quarter),
        mirror("BGRA mirrored", Bgra8888),
        blend("BGRA over BGRA, premultiplied", Bgra8888, Alpha::Premultiplied, 255),
        blend("BGRA over BGRA, straight", Bgra8888, Alpha::Straight, 255),
        blend("I420 faded into I420", I420, Alpha::Ignored, 77),
    ]
}

fn draw(source: &Frame, target: &mut Frame, how: &Draw) -> Result<(), Failure> {
    Ok(Canvas::new(target)?.with_threading(Threading::Caller).draw(source, how)?)
}

/// Without tags, so that both sides take YUV as BT.601.
fn drawn(source: &Frame, format: PixelFormat, (width, height): (usize, usize), how: &Draw) -> Result<Frame, Failure> {
    let mut frame = Frame::allocate(Layout::new(format, width, height)?)?;
    draw(source, &mut frame, how)?;
    frame.colour = Colour::default();
    Ok(frame)
}

/// The median seconds of a call.
fn our_seconds(source: &Frame, target: &mut Frame, how: &Draw) -> Result<f64, Failure> {
    let mut time = || {
        let start = Instant::now();
        draw(source, target, how).map(|()| start.elapsed().as_secs_f64())
    };
    Ok(median((0..CALLS).map(|_| time()).collect::<Result<_, _>>()?))
}

fn psnr(ours: &[u8], theirs: &[u8]) -> f64 {
    let squares: f64 = ours.iter().zip(theirs).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2)).sum();
    10.0 * (255.0 * 255.0 * ours.len() as f64 / squares).log10()
}

/// Our seconds, libyuv's, and the PSNR between the two pictures. `folder` has the peer's program.
fn race(picture: &Frame, operation: &Operation, folder: &Path, runs: usize) -> Result<[f64; 3], Failure> {
    let Operation { name, formats: [from, to], size, how } = operation;
    let (mut source, mut upside_down) = (drawn(picture, *from, SIZE, &Draw::default())?, Draw::default());
    if let Some(blend) = how.blend.filter(|blend| blend.source != Alpha::Ignored) {
        for (index, pixel) in source.write()?.bytes_mut().as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let alpha = index % 256;
            let share = if blend.source == Alpha::Premultiplied { alpha } else { 255 };
            *pixel = pixel.map(|sample| (usize::from(sample) * share / 255) as u8);
            pixel[3] = alpha as u8;
        }
    }
    upside_down.flip = true;
    let (mut target, mut peer) =
        (drawn(picture, *to, *size, &upside_down)?, Line::new("env").file(&folder.join("libyuv")));
    peer = peer.file(Path::new(name));
    for (frame, file) in [(&source, folder.join("source")), (&target, folder.join("canvas"))] {
        std::fs::write(&file, frame.read()?.bytes()).map_err(Failure::io("write", "a picture for libyuv"))?;
        peer = peer.file(&file);
    }
    draw(&source, &mut target, how)?;
    let (ours, peer, mut results) = (target.read()?.bytes().to_vec(), peer.words(CALLS.to_string()), Vec::new());
    for _ in 0..runs {
        let theirs = peer.run()?;
        let seconds = String::from_utf8_lossy(&theirs.stderr)
            .parse()
            .map_err(|_| Failure::Failed("libyuv gave no time".into()))?;
        results.push([our_seconds(&source, &mut target, how)?, seconds, psnr(&ours, &theirs.stdout)]);
    }
    results.sort_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    Ok(results[(runs - 1) / 2])
}

fn beside_libyuv(picture: &Frame, runs: usize) -> Result<(), Failure> {
    let folder = tempfile::tempdir().map_err(Failure::io("make", "a temporary folder"))?;
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers/libyuv.c");
    Line::new("cc").words("-O2 -o").file(&folder.path().join("libyuv")).file(&source).words("-lyuv").run()?;
    println!("| Operation | Ours, ms | libyuv, ms | Speed | Between them, dB |\n| --- | --- | --- | --- | --- |");
    let mut ratios = Vec::new();
    for operation in operations() {
        let ([ours, theirs, psnr], name) = (race(picture, &operation, folder.path(), runs)?, operation.name);
        println!("| {name} | {:.3} | {:.3} | {:.2} | {psnr:.1} |", 1e3 * ours, 1e3 * theirs, theirs / ours);
        if psnr < LEAST_PSNR {
            return Err(Failure::Failed(format!("the two pictures of {name} are not alike")));
        }
        ratios.push(theirs / ours);
    }
    let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
    println!("The geometric mean is {:.2}, and the least {least:.2}.", geometric_mean(&ratios));
    Ok(())
}

fn beside_decoding(file: &Path, reader: FrameReader, stopwatch: &Stopwatch) -> Result<(), Failure> {
    let (mut seconds, mut target) = (Vec::new(), None);
    for frame in reader.collect::<Result<Vec<_>, _>>()? {
        let layout = frame.read()?.layout();
        let target = target.get_or_insert(drawn(&frame, Nv12, (layout.width(), layout.height()), &Draw::default())?);
        let start = Instant::now();
        draw(&frame, target, &Draw::default())?;
        seconds.push(start.elapsed().as_secs_f64());
    }
    let decoding = stopwatch.race(&[Work::ours(Line::new(DECODER).words("-i").file(file), 1)])?[0];
    let (decoding, mapping) = (1e3 * decoding / (seconds.len() - 1) as f64, 1e3 * median(seconds));
    println!("{}: a frame takes {decoding:.2} ms to decode, and {mapping:.2} ms to tone-map.", file.display());
    Ok(())
}

/// A clip of HDR is tone-mapped. Of any other, the first frame is the picture for all operations.
pub fn measure(files: impl Iterator<Item = PathBuf>, stopwatch: &Stopwatch) -> Result<(), Failure> {
    stopwatch.pin_self()?;
    for file in files {
        let mut reader = FrameReader::open(&file)?;
        if reader.peek()?.colour.is_hdr() {
            beside_decoding(&file, reader, stopwatch)?;
        } else if let Some(picture) = reader.next_frame()? {
            drop(reader);
            beside_libyuv(&picture, stopwatch.runs)?;
        }
    }
    Ok(())
}
