//! Wherever memory runs out, a context gives an error and the process lives.
//!
//! A cap on the process would hit a different allocation on each machine, and sometimes a small one, which no Rust
//! program survives. So the cap is in the allocator, and is raised past one large allocation at a time.
//! Pictures are mapped and do not pass through it: `faults` refuses those.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use mpp_core::encode::{WantMotion, WantReconstruction};
use mpp_core::{
    AccessUnitReader, BufferError, Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Error, Frame, Framing,
    MemoryError, Packet, Processor, StreamError, Timeout,
};

use super::process::alone;
use crate::decoder::h265;
use crate::encoder::support::{draw, noise, with_keys, with_meta};
use crate::processor::support as enhancing;

/// Less than a tenth of the pictures and streams below.
const LARGE: usize = 40 << 10;
const SIZE: (usize, usize) = (2048, 256);
const UNCAPPED: usize = usize::MAX;

/// How many more large allocations succeed.
static ALLOWED: AtomicUsize = AtomicUsize::new(UNCAPPED);

struct Capped;

#[global_allocator]
static ALLOCATOR: Capped = Capped;

fn grant(size: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    let take_one = |left: usize| if left == UNCAPPED { Some(left) } else { left.checked_sub(1) };
    let is_granted = size < LARGE || ALLOWED.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take_one).is_ok();
    if is_granted { allocate() } else { std::ptr::null_mut() }
}

// SAFETY: each call either fails or is the system allocator's, with the caller's own arguments and promises.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        grant(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        grant(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        grant(if size > layout.size() { size } else { 0 }, || unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs `job` under ever higher caps. Until it gives what it does without a cap, it must say that memory ran out.
fn sweep<T: PartialEq>(name: &str, job: impl Fn() -> Result<T, Error>) {
    let expected = job().unwrap();
    for allowed in 0.. {
        println!("{name}, with {allowed} large allocations");
        ALLOWED.store(allowed, Ordering::Relaxed);
        let outcome = job();
        ALLOWED.store(UNCAPPED, Ordering::Relaxed);
        match outcome {
            Ok(result) => return assert!(result == expected && allowed > 0, "{name}"),
            Err(Error::Buffer(BufferError::Memory(MemoryError::OutOfMemory { .. }))) => {}
            Err(error) => assert!(matches!(error, Error::Stream(StreamError::OutOfMemory { .. })), "{error}"),
        }
    }
}

fn frames() -> [Frame; 2] {
    [1, 2].map(|seed| with_meta(with_meta(noise(SIZE.0, SIZE.1, seed), WantReconstruction), WantMotion))
}

fn encode(coding: Coding, keys: &str, frames: &[Frame]) -> Result<Vec<Packet>, Error> {
    let encoder = Encoder::new(with_keys(EncoderConfig::new(coding, SIZE.0, SIZE.1), keys))?;
    let mut packets = Vec::new();
    for frame in frames {
        encoder.put_frame(frame.clone(), Timeout::Block)?;
        while let Some(packet) = encoder.get_packet(Timeout::WhileBusy)? {
            packets.push(packet);
        }
    }
    Ok(packets)
}

fn digest(frame: &Frame) -> md5::Digest {
    let mut digest = md5::Context::new();
    frame.read().unwrap().rows().for_each(|row| digest.consume(row));
    digest.finalize()
}

fn sweep_encoder(coding: Coding, keys: &str, frames: &[Frame]) {
    sweep(keys, || Ok(encode(coding, keys, frames)?.iter().map(Packet::bytes).collect::<Vec<_>>()));
}

/// A stream in whole access units, and in pieces that must be gathered.
fn framings(packets: Vec<Packet>) -> [(Framing, Vec<Packet>); 2] {
    let stream: Vec<u8> = packets.iter().flat_map(Packet::data).copied().collect();
    let pieces = stream.chunks(LARGE / 2).map(|piece| Packet::new(piece.to_vec())).collect();
    [(Framing::AccessUnits, packets), (Framing::Split, pieces)]
}

fn sweep_decoder(coding: Coding, packets: impl Fn() -> Vec<Packet>) {
    alone(|| {
        for (framing, packets) in framings(packets()) {
            sweep(&format!("{framing:?}"), || {
                let mut config = DecoderConfig::new(coding);
                config.framing = framing;
                let (decoder, mut digests) = (Decoder::new(config)?, Vec::new());
                for packet in packets.iter().cloned().chain([Packet::end_of_stream()]) {
                    decoder.put_packet(packet, Timeout::Block)?;
                    while let Some(frame) = decoder.get_frame(Timeout::WhileBusy)?.filter(|frame| !frame.eos) {
                        digests.push(digest(&frame));
                    }
                }
                Ok(digests)
            });
        }
    });
}

#[test]
fn an_h264_encoder() {
    alone(|| {
        let slices = "rc:mode=fixqp h264:cabac_en=0 split:mode=bytes split:arg=60000 split:out=3";
        sweep_encoder(Coding::H264, "rc:mode=fixqp", &frames());
        sweep_encoder(Coding::H264, slices, &frames()[..1]);
        // A flat picture cannot fill this rate, so most of its packet is filler.
        sweep_encoder(
            Coding::H264,
            "rc:mode=cbr rc:bps_target=90000000 rc:fps_in_num=4 rc:fps_out_num=4",
            &[draw(SIZE.0, SIZE.1, |_, _, _| 128)],
        );
    });
}

#[test]
fn an_h265_encoder() {
    alone(|| {
        // Some noise makes large slices, and the flat rest takes little time.
        let mut rng = fastrand::Rng::with_seed(1);
        let frame = draw(SIZE.0, SIZE.1, |_, x, y| if x < 640 && y < 64 { rng.u8(..) } else { 128 });
        let frames = vec![with_meta(with_meta(frame, WantReconstruction), WantMotion); 2];
        let slices = "h265:profile=main10 split:mode=bytes split:arg=60000 split:out=3";
        sweep_encoder(Coding::H265, "rc:mode=fixqp base:preset=fastest", &frames);
        sweep_encoder(Coding::H265, &format!("rc:mode=fixqp base:preset=fastest {slices}"), &frames[..1]);
    });
}

#[test]
fn a_jpeg_encoder() {
    alone(|| {
        ["", "rc:mode=cbr prep:rotation=180"].into_iter().for_each(|keys| sweep_encoder(Coding::Jpeg, keys, &frames()))
    });
}

#[test]
fn an_h264_decoder() {
    sweep_decoder(Coding::H264, || encode(Coding::H264, "rc:mode=fixqp", &frames()).unwrap());
}

#[test]
fn an_h265_decoder() {
    sweep_decoder(Coding::H265, || h265::WIDE.packets());
}

#[test]
fn an_access_unit_reader() {
    alone(|| {
        for (framing, packets) in framings(encode(Coding::H264, "rc:mode=fixqp", &frames()).unwrap()) {
            sweep(&format!("{framing:?}"), || {
                let (mut reader, mut units) = (AccessUnitReader::new(framing), Vec::new());
                for packet in packets.iter().cloned().chain([Packet::end_of_stream()]) {
                    units.extend(reader.read(packet).collect::<Result<Vec<_>, _>>()?);
                }
                Ok(units)
            });
        }
    });
}

#[test]
fn a_jpeg_decoder() {
    sweep_decoder(Coding::Jpeg, || encode(Coding::Jpeg, "", &frames()).unwrap());
}

#[test]
fn a_processor() {
    alone(|| {
        let frames = frames();
        sweep("processor", || {
            let processor = Processor::new(enhancing::config("denoise=auto deinterlace=always size=8192x128"))?;
            let mut digests = Vec::new();
            for frame in &frames {
                processor.put_frame(frame.clone(), Timeout::Block)?;
                while let Some(picture) = processor.get_frame(Timeout::WhileBusy)? {
                    digests.push(digest(&picture));
                }
            }
            Ok(digests)
        });
    });
}
