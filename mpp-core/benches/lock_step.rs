//! How a live stream, which has one picture at a time, gains from more threads: see `docs/performance.md`.
//!
//!     cargo bench --bench lock_step -- FILE.264 FILE.265...

use std::error::Error;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use mpp_core::{AccessUnitReader, Coding, Decoder, DecoderConfig, Framing, Packet, Timeout};

const ROUNDS: usize = 9;

fn main() -> Result<(), Box<dyn Error>> {
    let cores = std::thread::available_parallelism()?;
    println!("| Stream | One thread | {cores} threads | Gain |\n| --- | --- | --- | --- |");
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let coding = if path.ends_with("265") || path.ends_with("hevc") { Coding::H265 } else { Coding::H264 };
        let (mut reader, mut packets) = (AccessUnitReader::for_coding(coding, Framing::Split)?, Vec::new());
        for piece in [Packet::new(std::fs::read(&path)?), Packet::end_of_stream()] {
            for unit in reader.read(piece) {
                packets.push(Packet::new(unit?.data));
            }
        }
        let pair = |_| {
            Ok([time_for_a_picture(coding, &packets, NonZeroUsize::MIN)?, time_for_a_picture(coding, &packets, cores)?])
        };
        let mut pairs = (0..ROUNDS).map(pair).collect::<Result<Vec<_>, Box<dyn Error>>>()?;
        let gain = |[one, many]: &[Duration; 2]| one.div_duration_f64(*many);
        pairs.sort_by(|a, b| gain(a).total_cmp(&gain(b)));
        let median = pairs[ROUNDS / 2];
        println!("| {path} | {:.2?} | {:.2?} | {:.2} |", median[0], median[1], gain(&median));
    }
    Ok(())
}

/// Each packet goes in only once the frame before it has come out.
fn time_for_a_picture(coding: Coding, packets: &[Packet], threads: NonZeroUsize) -> Result<Duration, Box<dyn Error>> {
    mpp_core::set_pool_threads(threads);
    let decoder = Decoder::new(DecoderConfig::new(coding))?;
    let start = Instant::now();
    for packet in packets {
        decoder.put_packet(packet.clone(), Timeout::Block)?;
        decoder.get_frame(Timeout::WhileBusy)?.ok_or("the stream reorders its pictures, so it is not live")?;
    }
    Ok(start.elapsed() / u32::try_from(packets.len().max(1))?)
}
