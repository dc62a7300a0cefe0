//! Records network cameras until Enter is pressed. Each gets MP4 segments with its sound, a masked and time-stamped
//! sub-stream, RGB for a detector, and a snapshot when something moves. A wall shows them all.
//!
//!     cargo run --release -p mpp-format --features rtsp --example recorder FOLDER 60 rtsp://... rtsp://...

use std::error::Error;
use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use mpp_core::compose::{Canvas, Draw, Rgba};
use mpp_core::encode::{Motion, Preset};
use mpp_core::{Coding, EncoderConfig, Frame, Layout, PixelFormat, Processor, ProcessorConfig, Rect, Timeout};
use mpp_format::{EncodingWriter, FrameOptions, FrameReader, Source, Time, WriteOptions};

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

const WIDTH: usize = 480;
const HEIGHT: usize = 270;

/// Waits for a camera that is down. Once it has answered, the reader connects again by itself.
fn connect(url: &str, name: &str, stop: &AtomicBool) -> Result<Source, mpp_format::Error> {
    loop {
        match Source::open(url) {
            Err(mpp_format::Error::Io(error))
                if !matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::InvalidInput)
                    && !stop.load(Ordering::Relaxed) =>
            {
                eprintln!("{name}: {error}; trying again")
            }
            outcome => return outcome,
        }
        thread::sleep(Duration::from_secs(2));
    }
}

/// Records one camera. Its own video and sound go on to the disk even if the rest of the work fails.
fn record(url: &str, name: &str, segments: WriteOptions, shown: &Mutex<Frame>, stop: &Arc<AtomicBool>) -> Outcome {
    let mut options = FrameOptions::default();
    (options.decoder.motion, options.stop) = (true, Some(Arc::clone(stop)));
    let mut camera = FrameReader::new(connect(url, name, stop)?, options)?;
    camera.copy_to(format!("{name}-main-%Y%m%d-%H%M%S.mp4"), segments)?;
    let watched = watch(&mut camera, name, segments, shown).inspect_err(|error| eprintln!("{name}: {error}"));
    loop {
        let next = camera.next_frame();
        camera.take_warnings().for_each(|warning| eprintln!("{name}: {warning}"));
        if next?.is_none() {
            return watched;
        }
    }
}

/// Makes all that needs a camera's frames, and keeps the latest picture of its sub-stream in `shown`.
fn watch(camera: &mut FrameReader, name: &str, segments: WriteOptions, shown: &Mutex<Frame>) -> Outcome {
    let mut marks = ProcessorConfig::default();
    marks.set("vpp:size", &format!("{WIDTH}x{HEIGHT}"))?;
    marks.set("vpp:fit", "1")?;
    marks.set("vpp:masks", "64x48+0+0")?;
    marks.set("vpp:text", "8,244,%F %T")?;
    let marker = Processor::new(marks)?;
    let mut sub_stream = EncodingWriter::create(format!("{name}-sub-%Y%m%d-%H%M%S.mp4"), small(1, 1), segments)?;
    let mut square = Frame::allocate(Layout::new(PixelFormat::Rgb888, 320, 320)?)?;
    let mut next_snapshot = 0;

    while let Some(frame) = camera.next_frame()? {
        // A detector would look at `square` now. The mapping leads its boxes back to the camera's picture.
        let _mapping = Canvas::new(&mut square)?.fit(&frame, &Draw::default(), Rgba::opaque(114, 114, 114))?;

        // The snapshot's encoder takes on the size of its frame.
        let moves = frame.meta.get::<Motion>().is_some_and(|motion| motion.moving_share(1.0) > 0.02);
        if moves && frame.pts >= next_snapshot {
            let jpeg = EncoderConfig::new(Coding::Jpeg, WIDTH, HEIGHT);
            let mut snapshot = EncodingWriter::create(format!("{name}-moved-%Y%m%d-%H%M%S.jpg"), jpeg, segments)?;
            snapshot.write(frame.clone())?;
            snapshot.finish()?;
            next_snapshot = frame.pts + 10_000_000;
        }

        marker.put_frame(frame, Timeout::Block)?;
        while let Some(marked) = marker.get_frame(Timeout::WhileBusy)? {
            *shown.lock().unwrap() = marked.clone();
            sub_stream.write(marked)?;
        }
        camera.take_warnings().chain(sub_stream.take_warnings()).for_each(|warning| eprintln!("{name}: {warning}"));
    }
    Ok(sub_stream.finish()?)
}

/// Draws the latest picture of each camera, five times a second. One that is away keeps its last.
fn show_wall(folder: &str, segments: WriteOptions, shown: &[Mutex<Frame>], stop: &AtomicBool) -> Outcome {
    let columns = (shown.len() - 1).isqrt() + 1;
    let (config, start) = (small(columns, shown.len().div_ceil(columns)), Instant::now());
    let mut wall = Frame::allocate(Layout::new(PixelFormat::Nv12, config.input.width, config.input.height)?)?;
    let mut output = EncodingWriter::create(format!("{folder}/wall-%Y%m%d-%H%M%S.mp4"), config, segments)?;
    let whole = wall.layout().ok_or("the wall has no pixels")?.crop();
    Canvas::new(&mut wall)?.fill(whole, Rgba::BLACK)?;
    while !stop.load(Ordering::Relaxed) {
        for (at, latest) in shown.iter().enumerate() {
            let (picture, mut how) = (latest.lock().unwrap().clone(), Draw::default());
            how.to =
                Some(Rect { left: at % columns * WIDTH, top: at / columns * HEIGHT, width: WIDTH, height: HEIGHT });
            if picture.layout().is_some() {
                Canvas::new(&mut wall)?.draw(&picture, &how)?;
            }
        }
        wall.pts = start.elapsed().as_micros() as i64;
        output.write(wall.clone())?;
        thread::sleep(Duration::from_millis(200));
    }
    Ok(output.finish()?)
}

/// The encoder of so many tiles. Each frame counts for the time that it really lasts.
fn small(columns: usize, rows: usize) -> EncoderConfig {
    let mut config = EncoderConfig::new(Coding::H264, columns * WIDTH, rows * HEIGHT);
    (config.rate.target, config.timing.variable_input) = (Some(300_000 * (columns * rows) as u32), true);
    config.preset = Preset::Fastest;
    config
}

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, seconds, _, ..] = &arguments[..] else {
        return Err("give a folder, a segment's seconds and URLs".into());
    };
    let (urls, stop, mut segments) = (&arguments[2..], Arc::new(AtomicBool::new(false)), WriteOptions::default());
    (segments.live, segments.segment) = (true, Some(Time::new(seconds.parse()?, 1)));
    let shown: Vec<_> = urls.iter().map(|_| Mutex::default()).collect();
    let report = |name: &str, outcome: Outcome| outcome.inspect_err(|error| eprintln!("{name}: {error}")).is_ok();

    thread::scope(|scope| {
        let mut jobs = vec![scope.spawn(|| report("wall", show_wall(folder, segments, &shown, &stop)))];
        for (number, (url, shown)) in urls.iter().zip(&shown).enumerate() {
            let (name, stop) = (format!("{folder}/camera{number}"), &stop);
            jobs.push(scope.spawn(move || report(&name, record(url, &name, segments, shown, stop))));
        }
        let _ = std::io::stdin().read_line(&mut String::new());
        stop.store(true, Ordering::Relaxed);
        let done = jobs.into_iter().filter_map(|job| job.join().ok()).filter(|&is_done| is_done).count();
        if done == 1 + urls.len() { Ok(()) } else { Err("not all was recorded".into()) }
    })
}
