//! Sixteen transcoders side by side, half of them of H.265, for as long as `MPP_SOAK_SECONDS` says.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use fastrand::Rng;
use mpp_core::{Coding, Decoder, Encoder, EncoderConfig, Error, MemoryKind, Packet, Timeout};

use super::process::{MIB, PATIENCE, alone_within, memory, open_descriptors};
use crate::decoder::support::decoder;
use crate::encoder::support::{Run, as_h265, coding, with_keys};

const CHANNELS: usize = 16;
const HEAVY: usize = 0;
const SAMPLES: u32 = 20;
const ARENAS_SETTLE: Duration = Duration::from_secs(300);
/// For the lone runs and the first and last rounds, which are fixed work: seconds, but minutes on a loaded machine.
const LONGEST_EXTRA: Duration = Duration::from_secs(1200);
/// `idr_pic_id` counts on over resets, and repeats after so many.
const DISTINCT_ROUNDS: usize = 16;

/// What a camera sends, again and again.
struct Camera {
    coding: Coding,
    size: (usize, usize),
    packets: Vec<Packet>,
    /// Of the streams that a transcoder makes of it, round after round, with nothing else running.
    lone_sums: [md5::Digest; DISTINCT_ROUNDS],
}

struct Transcoder(Decoder, Encoder);

impl Camera {
    fn new(width: usize, height: usize) -> Self {
        let run = Run::of_scene(&format!("prep:width={width} prep:height={height} rc:gop=10"), 30);
        let packets: Vec<_> = run.packets.iter().map(|packet| Packet::new(packet.data().to_vec())).collect();
        let lone = Transcoder::new(coding(), (width, height));
        let lone_sums = std::array::from_fn(|_| {
            lone.reset();
            lone.run(packets.iter().cloned()).0
        });
        Self { coding: coding(), size: (width, height), packets, lone_sums }
    }
}

impl Transcoder {
    fn new(coding: Coding, (width, height): (usize, usize)) -> Self {
        let config = with_keys(EncoderConfig::new(coding, width, height), "rc:mode=cbr");
        let decoder =
            decoder(|config| (config.coding, config.memory, config.motion) = (coding, MemoryKind::Memfd, true));
        Self(decoder, Encoder::new(config).unwrap())
    }

    fn reset(&self) {
        self.0.reset().and_then(|()| self.1.reset()).unwrap();
    }

    /// Gives the checksum of what came out, and the number of pictures.
    fn run(&self, packets: impl Iterator<Item = Packet>) -> (md5::Digest, u64) {
        let (Self(decoder, encoder), mut sum, mut pictures) = (self, md5::Context::new(), 0);
        for packet in packets {
            decoder.put_packet(packet, PATIENCE.into()).unwrap();
            loop {
                match decoder.get_frame(Timeout::WhileBusy) {
                    Ok(Some(frame)) => encoder.put_frame(frame, PATIENCE.into()).unwrap(),
                    Ok(None) => break,
                    Err(Error::Stream(_)) => continue,
                    Err(error) => panic!("{error}"),
                }
                sum.consume(encoder.get_packet(PATIENCE.into()).unwrap().unwrap().data());
                pictures += 1;
            }
        }
        (sum.finalize(), pictures)
    }
}

/// Odd channels lose and cut packets and never reset their encoder. Every other pair reconnects after each round.
fn run_channel(index: usize, camera: &Camera, warm: &AtomicUsize, stop: &AtomicBool) -> u64 {
    let (mut transcoder, mut rng, mut total) =
        (Transcoder::new(camera.coding, camera.size), Rng::with_seed(index as u64), 0);
    let (lossy, reconnects) = (index % 2 == 1, index % 4 >= 2);
    let mut harm = |packet: &Packet| match rng.u8(..20) {
        0 if lossy => None,
        1 if lossy => Some(Packet::new(packet.data()[..rng.usize(..packet.len())].to_vec())),
        _ => Some(packet.clone()),
    };
    for round in (0..).take_while(|_| !stop.load(Ordering::Relaxed)) {
        let (sum, pictures) = transcoder.run(camera.packets.iter().filter_map(&mut harm));
        let lone_sum = camera.lone_sums[if reconnects { 0 } else { round % DISTINCT_ROUNDS }];
        assert!(lossy || sum == lone_sum, "channel {index} differs from its lone run after {total} pictures");
        total += pictures;
        warm.fetch_add(usize::from(round == 0), Ordering::Relaxed);
        if reconnects {
            transcoder = Transcoder::new(camera.coding, camera.size);
        } else if !lossy {
            transcoder.reset();
        }
    }
    total
}

#[test]
#[ignore = "takes 20 seconds, or MPP_SOAK_SECONDS"]
fn channels_stay_exact_and_fair_in_flat_memory() {
    let length = Duration::from_secs(std::env::var("MPP_SOAK_SECONDS").map_or(20, |text| text.parse().unwrap()));
    // glibc's arena for each thread keeps freed memory up to its own peak, which a short run would take for a leak.
    let variables: &[_] = if length < ARENAS_SETTLE { &[("MALLOC_ARENA_MAX", "1")] } else { &[] };
    alone_within(length + LONGEST_EXTRA, variables, || {
        let (light, heavy, stop) = (Camera::new(320, 240), Camera::new(1920, 1080), AtomicBool::new(false));
        let (mut light, warm) = (vec![light], &AtomicUsize::new(0));
        as_h265(|| light.push(Camera::new(320, 240)));
        let (pictures, samples) = std::thread::scope(|scope| {
            let channels: [_; CHANNELS] = std::array::from_fn(|index| {
                let (camera, stop) = (if index == HEAVY { &heavy } else { &light[2 * index / CHANNELS] }, &stop);
                scope.spawn(move || run_channel(index, camera, warm, stop))
            });
            // However slow the machine is, every channel has its buffers before the first sample.
            while warm.load(Ordering::Relaxed) < CHANNELS && !channels.iter().any(|channel| channel.is_finished()) {
                std::thread::sleep(Duration::from_millis(20));
            }
            let sample = |_| {
                std::thread::sleep(length / SAMPLES);
                [memory("VmRSS"), open_descriptors()]
            };
            let samples: Vec<_> = (0..SAMPLES).map(sample).collect();
            stop.store(true, Ordering::Relaxed);
            (channels.map(|channel| channel.join().unwrap()), samples)
        });
        println!("pictures of each channel: {pictures:?}\nresident bytes and descriptors: {samples:?}");

        // The first quarter is the warm-up. Reconnects make both figures swing, so the peaks are compared.
        let quarters: Vec<_> = samples.chunks(samples.len() / 4).collect();
        let peak = |quarter: usize, figure: usize| quarters[quarter].iter().map(|sample| sample[figure]).max().unwrap();
        assert!(peak(3, 0) <= peak(1, 0) + 12 * MIB && peak(3, 1) <= peak(1, 1) + CHANNELS);
        assert!(pictures.iter().all(|&count| 2 * count >= pictures[HEAVY]), "a light channel was starved");
    });
}
