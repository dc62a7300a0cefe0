//! Shows four videos as a wall of 2x2, each with its name and its time, until the first of them ends.
//!
//!     cargo run --release -p mpp-format --example wall a.mp4 b.mp4 c.h264 d.mjpeg wall.mp4

use std::error::Error;

use mpp_core::compose::{Canvas, TextStyle, Wall};
use mpp_core::{Coding, EncoderConfig, Frame};
use mpp_format::{EncodingWriter, FrameReader, Time, WriteOptions};

/// The encoder's default.
const FRAMES_A_SECOND: u32 = 30;

struct Input {
    reader: FrameReader,
    /// The time of its first frame.
    start: i64,
    next: Option<Frame>,
}

fn main() -> Result<(), Box<dyn Error>> {
    env_logger::Builder::new().parse_filters("mpp_format=warn").init();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [names @ .., output] = <[String; 5]>::try_from(arguments).or(Err("give four inputs and an output"))?;
    let mut inputs = Vec::new();
    for name in &names {
        let mut reader = FrameReader::open(name)?;
        reader.log_warnings(name);
        inputs.push(Input { start: reader.peek()?.pts, next: reader.next_frame()?, reader });
    }

    let wall = Wall::new(inputs.len(), (960, 540))?;
    let areas = [0, 1, 2, 3].map(|tile| wall.area(tile));
    let (width, height) = wall.size();
    let config = EncoderConfig::new(Coding::H264, width, height);
    let mut output = EncodingWriter::create(output, config, WriteOptions::default())?;
    output.log_warnings("wall");
    for time in (0..).map(|number| Time::new(number, FRAMES_A_SECOND)) {
        for (tile, input) in inputs.iter_mut().enumerate() {
            while let Some(due) = input.next.take_if(|next| next.pts - input.start <= time.to_micros()) {
                wall.show(tile, &due);
                input.next = input.reader.next_frame()?;
            }
        }
        let mut picture = wall.draw()?;
        picture.pts = time.to_micros();
        for (mut tile, name) in Canvas::new(&mut picture)?.tiles(&areas)?.into_iter().zip(&names) {
            tile.text(8, 8, &format!("{name} {time}"), &TextStyle::default())?;
        }
        output.write(&picture)?;
        if inputs.iter().any(|input| input.next.is_none()) {
            break;
        }
    }
    Ok(output.finish()?)
}
