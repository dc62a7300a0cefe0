//! The middleware's own cost: see `docs/performance.md`.
//!
//!     cargo bench --bench overhead

use std::time::{Duration, Instant};

use mpp_core::{
    Buffer, BufferGroup, Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Error, Frame, MemoryKind, Packet,
    Timeout,
};

const NV12_4K: usize = 3840 * 2160 * 3 / 2;
const PAGE: usize = 4096;

fn main() -> Result<(), Error> {
    println!("| What | Median | 99th percentile |\n| --- | --- | --- |");
    round_trips()?;
    buffers()?;
    delays()
}

/// Prints the times of `rounds` calls of `work`.
fn report(what: &str, rounds: usize, mut work: impl FnMut(usize) -> Result<(), Error>) -> Result<(), Error> {
    let timed = |round| {
        let start = Instant::now();
        work(round).map(|()| start.elapsed())
    };
    let mut times = (0..rounds).map(timed).collect::<Result<Vec<Duration>, Error>>()?;
    times.sort();
    println!("| {what} | {:.1?} | {:.1?} |", times[rounds / 2], times[rounds * 99 / 100]);
    Ok(())
}

fn exchange(encoder: &Encoder, frame: Frame) -> Result<Option<Packet>, Error> {
    encoder.put_frame(frame, Timeout::Block)?;
    encoder.get_packet(Timeout::Block)
}

fn round_trips() -> Result<(), Error> {
    let encoder = Encoder::new(EncoderConfig::new(Coding::H264, 16, 16))?;
    report("A task's round trip, with no picture", 100_000, |_| exchange(&encoder, Frame::default()).map(drop))?;
    let frame = encoder.new_frame()?;
    report("The same through the pool, with one macroblock", 20_000, |_| exchange(&encoder, frame.clone()).map(drop))
}

/// A fresh buffer costs most when its pages are first written, so each page is.
fn buffers() -> Result<(), Error> {
    let touch = |buffer: Buffer| {
        buffer.write()?.iter_mut().step_by(PAGE).for_each(|byte| *byte = 1);
        Ok(())
    };
    let group = BufferGroup::internal(MemoryKind::Heap);
    report("A pooled 4K buffer", 500, |_| touch(group.get(NV12_4K)?))?;
    report("A fresh 4K buffer", 500, |_| touch(Buffer::new(MemoryKind::Heap, NV12_4K)?))
}

fn delays() -> Result<(), Error> {
    const PICTURES: usize = 600;
    let encoder = Encoder::new(EncoderConfig::new(Coding::H264, 1920, 1080))?;
    let frames = (0..30).map(|time| moving_pattern(&encoder, time)).collect::<Result<Vec<Frame>, Error>>()?;
    let mut packets = Vec::new();
    report("From put to get, encoding 1080p", PICTURES, |round| {
        packets.extend(exchange(&encoder, frames[round % frames.len()].clone())?);
        Ok(())
    })?;
    let decoder = Decoder::new(DecoderConfig::new(Coding::H264))?;
    let decode = |round: usize| {
        decoder.put_packet(packets[round % PICTURES].clone(), Timeout::Block)?;
        decoder.get_frame(Timeout::Block).map(drop)
    };
    report("From put to get, decoding 1080p", PICTURES, decode)?;
    report("The same in a stream ten times as long", 10 * PICTURES, decode)
}

fn moving_pattern(encoder: &Encoder, time: usize) -> Result<Frame, Error> {
    let mut frame = encoder.new_frame()?;
    for (y, row) in frame.write()?.rows_mut().enumerate() {
        row.iter_mut().enumerate().for_each(|(x, sample)| *sample = 64 + (((x + 3 * time) / 3) ^ (y / 2)) as u8 / 2);
    }
    Ok(frame)
}
