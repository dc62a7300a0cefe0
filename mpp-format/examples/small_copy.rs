//! Encodes a file again as H.264, and keeps its sound.
//!
//!     cargo run --release -p mpp-format --example small_copy phone.mov small.mp4

use mpp_core::{Coding, Encoder, Timeout};
use mpp_format::{EncoderFeed, FrameReader, Item, Writer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [from, to] = [1, 2].map(|place| std::env::args_os().nth(place).ok_or("give an input and an output"));
    let mut input = FrameReader::open(from?)?;
    let first = input.peek()?;
    let config = EncoderFeed::config(Coding::H264, &input, &first)?;
    let mut feed = EncoderFeed::new(Some(&input), &config);
    let encoder = Encoder::new(config)?;
    let mut output = Writer::create(to?, feed.tracks(), input.write_options())?;
    while let Some(item) = input.next_item()? {
        match item {
            Item::Sound(packet) => output.write(packet)?,
            Item::Frame(frame) => encoder.put_frame(feed.prepare(frame, &encoder)?, Timeout::Block)?,
            _ => {}
        }
        while let Some(packet) = encoder.get_packet(Timeout::WhileBusy)? {
            output.write_encoded(&packet)?;
        }
    }
    output.finish()?;
    let warnings = input.take_warnings().chain(feed.take_warnings()).chain(output.take_warnings());
    warnings.for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
