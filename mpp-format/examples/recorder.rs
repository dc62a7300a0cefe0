//! Records network cameras until Enter is pressed. Each gets MP4 segments with its sound, a masked and time-stamped
//! sub-stream, RGB for a detector, and a snapshot when something moves. A wall shows them all. If frames or sound
//! were lost, as while a camera was away, it records on and ends with status 1.
//!
//!     cargo run --release -p mpp-format --features rtsp --example recorder FOLDER 60 rtsp://... rtsp://...

use std::sync::{Arc, atomic::AtomicBool, atomic::Ordering};
use std::{env, io, thread, time::Duration};

use mpp_core::compose::{Canvas, Draw, Rgba, Text, Wall};
use mpp_core::encode::{Motion, Preset};
use mpp_core::{Coding, EncoderConfig, Frame, Layout, PixelFormat, Processor, ProcessorConfig, Rect};
use mpp_format::{EncodingWriter, Error, FrameOptions, FrameReader, RtspOptions, Source, WriteOptions, write_snapshot};

type Outcome = Result<(), Error>;
type Stop = Arc<AtomicBool>;

const TILE: (usize, usize) = (480, 270);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    env_logger::Builder::new().parse_filters("mpp_format=warn").init();
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [folder, seconds, _, ..] = &arguments[..] else {
        return Err("give a folder, a segment's seconds and URLs".into());
    };
    let urls = &arguments[2..];
    env::set_current_dir(folder)?;
    let files = WriteOptions::recording(Duration::from_secs(seconds.parse()?));
    let wall = &Wall::new(urls.len(), TILE)?;
    let stop = &Stop::default();

    thread::scope(|scope| {
        let mut jobs = vec![scope.spawn(move || report("wall", record_wall(wall, files, stop)))];
        for (number, url) in urls.iter().enumerate() {
            let name = format!("camera{number}");
            jobs.push(scope.spawn(move || report(&name, record(url, &name, wall, number, files, stop))));
        }
        let _ = io::stdin().read_line(&mut String::new());
        stop.store(true, Ordering::Relaxed);
        Ok(jobs.into_iter().try_for_each(|job| job.join().expect("no job panics"))?)
    })
}

/// Tells of a failure at once, since the other jobs go on.
fn report(name: &str, outcome: Outcome) -> Outcome {
    outcome.inspect_err(|error| eprintln!("{name}: {error}"))
}

/// Records one camera. Its own video and sound go on to the disk even if the work on its frames fails.
fn record(url: &str, name: &str, wall: &Wall, tile: usize, files: WriteOptions, stop: &Stop) -> Outcome {
    let mut network = RtspOptions::default();
    network.wait_for_camera = true;
    network.stop = Some(Arc::clone(stop));
    let mut options = FrameOptions::default();
    options.decoder.motion = true;
    let mut camera = FrameReader::new(Source::rtsp(url, network)?, options)?;
    camera.log_warnings(name);
    camera.copy_to(format!("{name}-main-%Y%m%d-%H%M%S.mp4"), files)?;
    let watched = report(name, watch(&mut camera, name, wall, tile, files));
    camera.copy_rest().and(watched).and(camera.check_complete())
}

/// Makes all that needs a camera's frames.
fn watch(camera: &mut FrameReader, name: &str, wall: &Wall, tile: usize, files: WriteOptions) -> Outcome {
    let mut config = ProcessorConfig::default();
    config.size = Some(TILE);
    config.fit = true;
    config.marks.masks.push(Rect { left: 0, top: 0, width: 64, height: 48 });
    config.marks.texts.push(Text::clock(8, 244, "%F %T"));
    let marker = Processor::new(config)?;
    let mut sub_stream = create_video(&format!("{name}-sub"), TILE, files)?;
    let mut square = Frame::allocate(Layout::new(PixelFormat::Rgb888, 320, 320)?)?;
    let mut next_snapshot = 0;

    while let Some(frame) = camera.next_frame()? {
        // A detector would look at `square` now. The mapping leads its boxes back to the camera's picture.
        let _mapping = Canvas::new(&mut square)?.fit(&frame, &Draw::default(), Rgba::opaque(114, 114, 114))?;
        let moves = frame.meta.get::<Motion>().is_some_and(|motion| motion.moving_share(1.0) > 0.02);
        if moves && frame.pts >= next_snapshot {
            write_snapshot(format!("{name}-moved-%Y%m%d-%H%M%S.jpg"), &frame, 80)?;
            next_snapshot = frame.pts + 10_000_000;
        }
        for marked in marker.process(frame)? {
            wall.show(tile, &marked);
            sub_stream.write(&marked)?;
        }
    }
    sub_stream.finish()
}

/// Records the wall five times a second. A camera that is away keeps its last picture there.
fn record_wall(wall: &Wall, files: WriteOptions, stop: &Stop) -> Outcome {
    let mut output = create_video("wall", wall.size(), files)?;
    while !stop.load(Ordering::Relaxed) {
        output.write(&wall.draw()?)?;
        thread::sleep(Duration::from_millis(200));
    }
    output.finish()
}

/// Segments of H.264, whose bit rate goes by the time that each frame really lasts.
fn create_video(name: &str, (width, height): (usize, usize), files: WriteOptions) -> Result<EncodingWriter, Error> {
    let mut config = EncoderConfig::new(Coding::H264, width, height);
    config.preset = Preset::Fastest;
    config.timing.variable_input = true;
    let mut output = EncodingWriter::create(format!("{name}-%Y%m%d-%H%M%S.mp4"), config, files)?;
    output.log_warnings(name);
    Ok(output)
}
