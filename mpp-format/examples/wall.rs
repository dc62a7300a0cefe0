//! Shows four videos as a wall of 2x2, each with its name and its time, until the first of them ends.
//!
//!     cargo run --release -p mpp-format --example wall a.mp4 b.mp4 c.h264 d.mjpeg wall.mp4

use std::error::Error;
use std::thread;

use mpp_core::compose::{Canvas, Draw, Rgba, TextStyle};
use mpp_core::{Coding, Colour, ColourRange, Encoder, EncoderConfig, Frame, Rect, Timeout};
use mpp_format::{EncoderFeed, FrameReader, WriteOptions, Writer};

const TILE: (usize, usize) = (960, 540);
/// The wall's frame rate is the encoder's default, and time stamps count microseconds.
const FRAMES_A_SECOND: i64 = 30;

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// One input, which shows its latest frame at each moment of the wall.
struct Camera {
    name: String,
    reader: FrameReader,
    start: i64,
    shown: Frame,
    next: Option<Frame>,
}

impl Camera {
    fn open(name: &str) -> Outcome<Self> {
        let mut reader = FrameReader::open(name)?;
        let shown = reader.next_frame()?.ok_or_else(|| format!("{name} has no frames"))?;
        Ok(Self { name: name.into(), start: shown.pts, next: reader.next_frame()?, shown, reader })
    }

    /// Says whether there is more to come.
    fn draw(&mut self, mut tile: Canvas<'_>, time: i64) -> Outcome<bool> {
        while let Some(due) = self.next.take_if(|next| next.pts - self.start <= time) {
            (self.shown, self.next) = (due, self.reader.next_frame()?);
        }
        tile.fit(&self.shown, &Draw::default(), Rgba::BLACK)?;
        tile.text(8, 8, &format!("{} {:.2}", self.name, time as f64 / 1e6), &TextStyle::default())?;
        self.reader.take_warnings().for_each(|warning| eprintln!("warning: {}: {warning}", self.name));
        Ok(self.next.is_some())
    }
}

fn main() -> Outcome<()> {
    let names: Vec<String> = std::env::args().skip(1).collect();
    let [inputs @ .., output] = <[String; 5]>::try_from(names).or(Err("give four inputs and an output"))?;
    let mut cameras = inputs.iter().map(|name| Camera::open(name)).collect::<Outcome<Vec<_>>>()?;
    let areas =
        [0, 1, 2, 3].map(|at| Rect { left: at % 2 * TILE.0, top: at / 2 * TILE.1, width: TILE.0, height: TILE.1 });

    let config = EncoderConfig::new(Coding::H264, 2 * TILE.0, 2 * TILE.1);
    let mut feed = EncoderFeed::new(None, &config);
    let mut writer = Writer::create(output, feed.tracks(), WriteOptions::default())?;
    let encoder = Encoder::new(config)?;
    for number in 0.. {
        let (mut wall, time) = (encoder.new_frame()?, number * 1_000_000 / FRAMES_A_SECOND);
        // Each input is converted to these tags, and tone-mapped if it is HDR.
        let bt709 = Colour::BT709;
        wall.colour = Colour { range: ColourRange::Limited, primaries: bt709, transfer: bt709, matrix: bt709 };
        wall.pts = time;

        let mut canvas = Canvas::new(&mut wall)?;
        let tiles = cameras.iter_mut().zip(canvas.tiles(&areas)?);
        let go_on = thread::scope(|scope| {
            let drawing: Vec<_> = tiles.map(|(camera, tile)| scope.spawn(move || camera.draw(tile, time))).collect();
            drawing
                .into_iter()
                .map(|thread| thread.join().expect("drawing does not panic"))
                .collect::<Outcome<Vec<_>>>()
        })?;
        drop(canvas);

        encoder.put_frame(feed.prepare(wall, &encoder)?, Timeout::Block)?;
        while let Some(packet) = encoder.get_packet(Timeout::WhileBusy)? {
            writer.write_encoded(&packet)?;
        }
        if go_on.contains(&false) {
            break;
        }
    }
    Ok(writer.finish()?)
}
