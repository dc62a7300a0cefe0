//! Every call, from several threads at once, in a seeded random order.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fastrand::Rng;
use mpp_core::encode::WantReconstruction;
use mpp_core::{
    BackendError, BufferGroup, ContextKind, Decoder, Encoder, Error, Frame, GroupLimits, InfoChange, InputPort,
    MemoryKind, OutputFormat, OutputPort, Packet, Processor, Timeout, pool_load, set_pool_threads,
};

use super::process::{alone, open_descriptors};
use crate::decoder::support::{LOW_DELAY, REORDERED, THREADINGS, decode_sums, decoder, edited};
use crate::encoder::support::{config, scene, verify, with_keys, with_meta};
use crate::processor::support as enhancing;

const CALLS_PER_THREAD: usize = 150;
static OUTPUTS: AtomicU64 = AtomicU64::new(0);

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("MPP_STRESS_SEEDS").map_or(18, |seeds| seeds.parse().unwrap())
}

fn pick<T>(rng: &mut Rng, choices: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>) -> T {
    rng.choice(choices).unwrap()
}

/// Any error may come of calls in a random order, but for a panic.
fn survive<T, E: Into<Error>>(outcome: Result<T, E>) -> Option<T> {
    let checked = |error: &Error| assert!(!matches!(error, Error::Backend(BackendError::Panicked(_))), "{error}");
    outcome.map_err(Into::into).inspect_err(checked).ok()
}

/// One call on a port, which ends by itself. Outputs and tasks are kept in `held` for a while.
fn use_ports<K: ContextKind>(
    (input, output): (&InputPort<K>, &OutputPort<K>),
    next_input: impl FnOnce() -> K::Input,
    held: &mut Vec<Box<dyn Send>>,
    rng: &mut Rng,
) {
    let timeout = pick(rng, [Timeout::NoWait, Timeout::WhileBusy, Duration::from_micros(200).into()]);
    match rng.u8(..16) {
        0..7 => {
            survive(input.poll(timeout));
            if let Some(task) = survive(input.dequeue()).flatten() {
                survive(if rng.bool() { task.with_tag(1) } else { task }.enqueue(next_input()));
            }
        }
        7..13 => {
            survive(output.poll(timeout));
            if let Some(task) = survive(output.dequeue()).flatten() {
                OUTPUTS.fetch_add(1, Ordering::Relaxed);
                held.push(if rng.bool() { Box::new(task.enqueue()) } else { Box::new(task) });
            }
        }
        13 => held.extend(survive(input.dequeue()).flatten().map(|task| Box::new(task) as Box<dyn Send>)),
        _ => held.clear(),
    }
}

/// Three threads make random calls, and two more block on the ports. Then `context` is dropped under those two.
fn hammer<C: Sync, K: ContextKind>(
    seed: u64,
    context: C,
    (input, output): (InputPort<K>, OutputPort<K>),
    make_input: impl Fn(usize) -> K::Input + Sync,
    control: impl Fn(&C, &mut Rng) + Sync,
    check_recovery: impl FnOnce(&C),
) {
    set_pool_threads((1 + seed as usize / 3 % 3).try_into().unwrap());
    let inputs = AtomicU64::new(0);
    let next_input = || make_input(inputs.fetch_add(1, Ordering::Relaxed) as usize);
    let make_calls = |thread: u64| {
        let (mut rng, mut held) = (Rng::with_seed(3 * seed + thread), Vec::new());
        for _ in 0..CALLS_PER_THREAD {
            match rng.u8(..8) {
                0 => control(&context, &mut rng),
                _ => use_ports((&input, &output), next_input, &mut held, &mut rng),
            }
        }
    };
    let random_calls =
        || std::thread::scope(|scope| drop([0, 1, 2].map(|thread| scope.spawn(move || make_calls(thread)))));
    random_calls();
    check_recovery(&context);
    random_calls();

    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !matches!(input.poll(Timeout::Block), Err(Error::Closed)) {
                survive(input.dequeue()).flatten().map(|task| survive(task.enqueue(next_input())));
                std::thread::yield_now();
            }
        });
        scope.spawn(|| {
            while !matches!(output.poll(Timeout::Block), Err(Error::Closed)) {
                survive(output.dequeue());
                std::thread::yield_now();
            }
        });
        std::thread::sleep(Duration::from_micros(100 * (seed % 10)));
        let start = Instant::now();
        drop(context);
        assert!(start.elapsed() < Duration::from_secs(1), "seed {seed}: drop took {:?}", start.elapsed());
    });
}

fn leaves_nothing(stress: impl Fn(u64)) {
    alone(|| {
        let descriptors = open_descriptors();
        seeds().for_each(stress);
        // A pool thread may be the last to let go.
        while pool_load().sessions > 0 || open_descriptors() > descriptors {
            std::thread::yield_now();
        }
        let load = pool_load();
        assert_eq!((load.waiting, load.running, load.done), (0, 0, 0));
        assert!(OUTPUTS.load(Ordering::Relaxed) > 20 * seeds().end, "the calls hardly got anything done");
    });
}

fn control_decoder(decoder: &Decoder, rng: &mut Rng) {
    match rng.u8(..10) {
        0 | 1 => drop(survive(decoder.reset())),
        2 | 3 => {
            let (group, count) = (BufferGroup::internal(MemoryKind::Memfd), Some(pick(rng, [1, 3, 24])));
            group.set_limits(GroupLimits::new(pick(rng, [None, None, None, Some(100)]), count));
            decoder.set_buffer_group((rng.u8(..4) > 0).then_some(group));
        }
        4 | 5 => {
            let mut config = decoder.config();
            config.output_format = pick(rng, [OutputFormat::Native, OutputFormat::Planar]);
            config.info_change = pick(rng, [InfoChange::Automatic, InfoChange::Handshake]);
            (config.fast_mode, config.immediate_output) = (rng.bool(), rng.bool());
            decoder.set_config(config).unwrap();
        }
        6 => assert!(decoder.status().inputs_queued <= 4),
        7 => drop(survive(decoder.output().descriptor())),
        _ => decoder.info_change_ready(),
    }
}

#[test]
fn random_calls_never_hang_a_decoder_or_leak() {
    let packets = [LOW_DELAY.packets(), REORDERED.packets(), vec![Packet::end_of_stream()]].concat();
    leaves_nothing(|seed| {
        let decoder = decoder(|config| config.threading = THREADINGS[seed as usize % 3]);
        let (ports, at_first) = ((decoder.input().clone(), decoder.output().clone()), decoder.config());
        let recovers = |decoder: &Decoder| {
            decoder.set_buffer_group(None);
            decoder.reset().and_then(|()| decoder.set_config(at_first)).unwrap();
            assert_eq!(decode_sums(decoder, REORDERED.packets()), REORDERED.sums(), "seed {seed}");
            decoder.reset().unwrap();
        };
        hammer(seed, decoder, ports, |number| packets[number % packets.len()].clone(), control_decoder, recovers);
    });
}

fn control_encoder(encoder: &Encoder, rng: &mut Rng) {
    const CHANGES: [&str; 6] = [
        "rc:mode=cbr rc:bps_target=50000",
        "rc:mode=fixqp rc:gop=3",
        "prep:width=64",
        "prep:width=48",
        "split:mode=2 split:arg=3 split:out=1",
        "split:mode=0 split:out=0",
    ];
    match rng.u8(..8) {
        0 | 1 => drop(survive(encoder.reset())),
        2 => encoder.request_idr(),
        3 => assert!(!encoder.take_headers().is_empty()),
        4 => drop(encoder.new_frame().unwrap()),
        _ => drop(survive(encoder.set_config(with_keys(encoder.config(), pick(rng, CHANGES))))),
    }
}

#[test]
fn random_calls_never_hang_an_encoder_or_leak() {
    let frames: Vec<Frame> = (0..40).map(|number| scene(64, 48, number)).chain([Frame::end_of_stream()]).collect();
    leaves_nothing(|seed| {
        let threading = THREADINGS[seed as usize % 3];
        let at_first = edited(config("prep:width=64 prep:height=48"), |config| config.threading = threading);
        let encoder = Encoder::new(at_first.clone()).unwrap();
        let ports = (encoder.input().clone(), encoder.output().clone());
        let recovers = |encoder: &Encoder| {
            encoder.set_config(at_first).and_then(|()| encoder.reset()).unwrap();
            verify(&frames[..3].iter().map(|frame| code(encoder, frame)).collect::<Vec<_>>());
        };
        hammer(seed, encoder, ports, |number| frames[number % frames.len()].clone(), control_encoder, recovers);
    });
}

fn code(encoder: &Encoder, frame: &Frame) -> Packet {
    encoder.put_frame(with_meta(frame.clone(), WantReconstruction), Timeout::NoWait).unwrap();
    encoder.get_packet(Timeout::WhileBusy).unwrap().unwrap()
}

fn control_processor(processor: &Processor, rng: &mut Rng) {
    const CHANGES: [(&str, [&str; 2]); 5] = [
        ("vpp:deinterlace", ["off", "always"]),
        ("vpp:denoise", ["off", "auto"]),
        ("vpp:film", ["0", "1"]),
        ("vpp:size", ["64x48", "96x32"]),
        ("vpp:crop", ["64x48+0+0", "640x480+0+0"]),
    ];
    match rng.u8(..4) {
        0 => drop(survive(processor.reset())),
        _ => {
            let (mut config, (key, values)) = (processor.config(), pick(rng, CHANGES));
            config.set(key, pick(rng, values)).unwrap();
            survive(processor.set_config(config));
        }
    }
}

#[test]
fn random_calls_never_hang_a_processor_or_leak() {
    let frames: Vec<Frame> = (0..40).map(|number| scene(64, 48, number)).chain([Frame::end_of_stream()]).collect();
    let first_picture = |processor: &Processor| {
        processor.put_frame(frames[0].clone(), Timeout::NoWait).unwrap();
        enhancing::bytes(&processor.get_frame(Timeout::WhileBusy).unwrap().unwrap())
    };
    leaves_nothing(|seed| {
        let mut at_first = enhancing::config("denoise=auto deinterlace=always");
        at_first.threading = THREADINGS[seed as usize % 3];
        let processor = Processor::new(at_first.clone()).unwrap();
        let (ports, fresh) = ((processor.input().clone(), processor.output().clone()), first_picture(&processor));
        let recovers = |processor: &Processor| {
            processor.set_config(at_first).and_then(|()| processor.reset()).unwrap();
            assert!(first_picture(processor) == fresh, "seed {seed}");
        };
        hammer(seed, processor, ports, |number| frames[number % frames.len()].clone(), control_processor, recovers);
    });
}
