//! Task mode: a camera, a relay and a viewer, each on its own thread with only the ports that it needs.
//!
//!     cargo run --release --example task_mode

use std::thread;
use std::time::Duration;

use mpp_core::{
    Coding, Decoder, DecoderConfig, Decoding, Encoder, EncoderConfig, Encoding, Error, Frame, InputPort, Layout,
    OutputPort, PixelFormat, Timeout,
};

const WIDTH: usize = 640;
const HEIGHT: usize = 360;
const FRAMES: u64 = 30;
/// A thread gives up when its neighbour has been silent this long.
const PATIENCE: Timeout = Timeout::After(Duration::from_secs(5));

fn main() -> Result<(), Error> {
    let encoder = Encoder::new(EncoderConfig::new(Coding::H264, WIDTH, HEIGHT))?;
    let decoder = Decoder::new(DecoderConfig::new(Coding::H264))?;

    thread::scope(|scope| {
        let stages = [
            scope.spawn(|| camera(encoder.input())),
            scope.spawn(|| relay(encoder.output(), decoder.input())),
            scope.spawn(|| viewer(decoder.output())),
        ];
        stages.into_iter().try_for_each(|stage| stage.join().expect("a stage panicked"))
    })
}

/// A tagged frame comes back in a later task, once the encoder has finished with it, and is drawn on again.
fn camera(port: &InputPort<Encoding>) -> Result<(), Error> {
    let mut number = 0;
    while number < FRAMES && port.poll(PATIENCE)? {
        let Some(mut task) = port.dequeue()? else { continue };
        let mut frame = match task.take_returned() {
            Some((_tag, frame)) => frame,
            None => Frame::allocate(Layout::new(PixelFormat::Nv12, WIDTH, HEIGHT)?)?,
        };
        frame.write()?.bytes_mut().fill(100 + number as u8);
        frame.eos = number + 1 == FRAMES;
        task.with_tag(number).enqueue(frame)?;
        number += 1;
    }
    Ok(())
}

fn relay(from: &OutputPort<Encoding>, to: &InputPort<Decoding>) -> Result<(), Error> {
    while from.poll(PATIENCE)? && to.poll(PATIENCE)? {
        let (Some(coded), Some(slot)) = (from.dequeue()?, to.dequeue()?) else { break };
        let (tag, packet) = (coded.tag().unwrap_or_default(), coded.enqueue());
        let last = packet.eos;
        slot.with_tag(tag).enqueue(packet)?;
        if last {
            break;
        }
    }
    Ok(())
}

fn viewer(port: &OutputPort<Decoding>) -> Result<(), Error> {
    while port.poll(PATIENCE)? {
        let Some(task) = port.dequeue()? else { continue };
        // Only the mark that ends the stream has no tag.
        let Some(tag) = task.tag() else { break };
        println!("frame {tag} has brightness {}", task.enqueue().read()?.bytes()[0]);
    }
    Ok(())
}
