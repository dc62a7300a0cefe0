//! The twin of `decode.c` in the Rust API, with its default settings. `tests/speed.sh` times one against the other.

use std::error::Error;
use std::fs::File;
use std::io::{self, Read};

use mpp_core::{Coding, Decoder, DecoderConfig, Framing, Packet, Timeout};

fn read_piece(file: &mut File) -> io::Result<Packet> {
    let mut piece = Vec::with_capacity(1 << 16);
    file.take(1 << 16).read_to_end(&mut piece)?;
    Ok(if piece.is_empty() { Packet::end_of_stream() } else { Packet::new(piece) })
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut file = File::open(std::env::args_os().nth(1).ok_or("give the name of an H.264 file")?)?;
    if let Ok(threads) = std::env::var("MPP_THREADS") {
        mpp_core::set_pool_threads(threads.parse()?);
    }
    let mut config = DecoderConfig::new(Coding::H264);
    config.framing = Framing::Split;
    let decoder = Decoder::new(config)?;

    let (mut pictures, mut has_more) = (0, true);
    loop {
        while has_more && let Some(task) = decoder.input().dequeue()? {
            let packet = read_piece(&mut file)?;
            has_more = !packet.eos;
            task.enqueue(packet)?;
        }
        match decoder.get_frame(Timeout::WhileBusy)? {
            Some(frame) if frame.eos => break,
            frame => pictures += u64::from(frame.is_some()),
        }
    }
    println!("{pictures} pictures");
    Ok(())
}
