//! Decodes an Annex B file as fast as possible, and writes its frames to standard output as planar YUV.
//!
//!     cargo run --release --example decode_file in.264 > out.yuv

use std::error::Error;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};

use mpp_core::{Coding, Decoder, DecoderConfig, Framing, OutputFormat, Packet, Threading, Timeout};

fn main() -> Result<(), Box<dyn Error>> {
    let mut input = File::open(std::env::args_os().nth(1).ok_or("give the name of an H.264 file")?)?;
    let mut output = BufWriter::new(io::stdout().lock());

    let mut config = DecoderConfig::new(Coding::H264);
    config.framing = Framing::Split;
    config.output_format = OutputFormat::Planar;
    config.threading = Threading::Shared;
    let decoder = Decoder::new(config)?;

    let mut next = Some(read_piece(&mut input)?);
    loop {
        // A full input queue lets pictures decode in parallel.
        while let Some(packet) = next.take() {
            let last = packet.eos;
            match decoder.put_packet(packet, Timeout::NoWait) {
                Ok(()) if last => {}
                Ok(()) => next = Some(read_piece(&mut input)?),
                Err(rejected) if rejected.is_full() => {
                    next = Some(rejected.into_input());
                    break;
                }
                Err(rejected) => return Err(rejected.into()),
            }
        }
        match decoder.get_frame(Timeout::WhileBusy)? {
            Some(frame) if frame.eos => return Ok(output.flush()?),
            Some(frame) => frame.read()?.rows().try_for_each(|row| output.write_all(row))?,
            None => {}
        }
    }
}

fn read_piece(input: &mut File) -> io::Result<Packet> {
    let mut piece = Vec::new();
    input.take(1 << 16).read_to_end(&mut piece)?;
    Ok(if piece.is_empty() { Packet::end_of_stream() } else { Packet::new(piece) })
}
