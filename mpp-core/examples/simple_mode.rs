//! Simple mode: encodes a moving picture and decodes it again, with no frame of delay at either end.
//!
//!     cargo run --release --example simple_mode

use mpp_core::{Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Error, Frame, Timeout};

fn main() -> Result<(), Error> {
    let mut config = EncoderConfig::new(Coding::H264, 640, 360);
    config.rate.target = Some(500_000);
    let encoder = Encoder::new(config)?;
    let decoder = Decoder::new(DecoderConfig::new(Coding::H264))?;

    for number in 0..30 {
        let mut frame = encoder.new_frame()?;
        draw(&mut frame, number)?;
        frame.pts = number as i64;
        encoder.put_frame(frame, Timeout::WhileBusy)?;

        while let Some(packet) = encoder.get_packet(Timeout::WhileBusy)? {
            println!("packet {}: {} bytes", packet.pts, packet.len());
            decoder.put_packet(packet, Timeout::WhileBusy)?;
            while let Some(frame) = decoder.get_frame(Timeout::WhileBusy)? {
                let layout = frame.read()?.layout();
                println!(" frame {}: {}x{} {}", frame.pts, layout.width(), layout.height(), layout.format());
            }
        }
    }
    Ok(())
}

/// Diagonal stripes that move.
fn draw(frame: &mut Frame, time: usize) -> Result<(), Error> {
    for (y, row) in frame.write()?.rows_mut().enumerate() {
        row.iter_mut().enumerate().for_each(|(x, sample)| *sample = (x + y + 2 * time) as u8);
    }
    Ok(())
}
