//! What an operator and an event loop can see of a context.

use std::os::fd::BorrowedFd;
use std::time::Duration;

use mpp_core::{
    Coding, ContextKind, Encoder, EncoderConfig, Error, InputPort, OutputPort, Packet, Processor, ProcessorConfig,
    Threading, Timeout, WaitingFor,
};
use nix::poll::{PollFd, PollFlags, poll};

use super::crafted::{Claim, LARGEST};
use crate::at_rest;
use crate::decoder::support::{LOW_DELAY, PATIENCE, REORDERED, decoder, exchange, sum};
use crate::encoder::support::{Run, scene};

fn is_readable(descriptor: BorrowedFd<'_>) -> bool {
    poll(&mut [PollFd::new(descriptor, PollFlags::POLLIN)], 0_u8).unwrap() == 1
}

#[test]
fn a_descriptor_is_readable_exactly_while_its_port_has_something_to_give() {
    let decoder = decoder(|_| {});
    let (input, output) = (decoder.input().clone(), decoder.output().clone());
    let readable = || [input.descriptor(), output.descriptor()].map(|descriptor| is_readable(descriptor.unwrap()));
    let descriptors = [input.descriptor().unwrap(), output.descriptor().unwrap()];
    assert_eq!(readable(), [true, false]);
    let tasks: Vec<_> = std::iter::from_fn(|| input.dequeue().unwrap()).collect();
    assert_eq!(descriptors.map(is_readable), [false, false]);
    drop(tasks);
    assert_eq!(descriptors.map(is_readable), [true, false]);

    for by_reset in [false, true] {
        decoder.put_packet(LOW_DELAY.packets().remove(0), PATIENCE).unwrap();
        assert_eq!(poll(&mut [PollFd::new(descriptors[1], PollFlags::POLLIN)], 60_000_u16), Ok(1));
        if by_reset { decoder.reset() } else { decoder.get_frame(PATIENCE).map(drop) }.unwrap();
        assert_eq!(descriptors.map(is_readable), [true, false]);
        decoder.reset().unwrap();
    }
    drop(decoder);
    assert_eq!(descriptors.map(is_readable), [true, true]);
}

fn wakes_for_one_output<K: ContextKind>(input: &InputPort<K>, output: &OutputPort<K>, first: K::Input) {
    let descriptors = [input.descriptor().unwrap(), output.descriptor().unwrap()];
    assert_eq!(descriptors.map(is_readable), [true, false]);
    input.dequeue().unwrap().unwrap().enqueue(first).unwrap();
    assert_eq!(poll(&mut [PollFd::new(descriptors[1], PollFlags::POLLIN)], 60_000_u16), Ok(1));
    output.dequeue().unwrap().unwrap().enqueue();
    assert_eq!(descriptors.map(is_readable), [true, false]);
}

#[test]
fn encoders_and_processors_have_descriptors_too() {
    let encoder = Encoder::new(EncoderConfig::new(Coding::H264, 32, 32)).unwrap();
    wakes_for_one_output(encoder.input(), encoder.output(), scene(32, 32, 0));
    let processor = Processor::new(ProcessorConfig::default()).unwrap();
    wakes_for_one_output(processor.input(), processor.output(), scene(32, 32, 0));
}

#[test]
fn one_thread_drives_many_channels_by_their_descriptors() {
    let channel = |_| (decoder(|_| {}), REORDERED.packets().into_iter().chain([Packet::end_of_stream()]), Vec::new());
    let mut channels: Vec<_> = (0..8).map(channel).collect();
    while !channels.is_empty() {
        let mut awaited = Vec::new();
        for (decoder, packets, _) in &channels {
            let input = (packets.size_hint().0 > 0).then(|| decoder.input().descriptor());
            let descriptors = input.into_iter().chain([decoder.output().descriptor()]);
            awaited.extend(descriptors.map(|descriptor| PollFd::new(descriptor.unwrap(), PollFlags::POLLIN)));
        }
        assert!(poll(&mut awaited, 60_000_u16).unwrap() > 0, "stalled");
        channels.retain_mut(|(decoder, packets, sums)| {
            if let Some((task, packet)) =
                decoder.input().dequeue().unwrap().and_then(|task| Some((task, packets.next()?)))
            {
                task.enqueue(packet).unwrap();
            }
            let Some(frame) = decoder.get_frame(Timeout::NoWait).unwrap() else { return true };
            if frame.eos {
                assert_eq!(*sums, REORDERED.sums());
            } else {
                sums.push(sum(&frame));
            }
            !frame.eos
        });
    }
}

#[test]
fn a_context_whose_jobs_need_the_caller_has_no_descriptor() {
    let decoder = decoder(|config| config.threading = Threading::Caller);
    assert!(matches!(decoder.output().descriptor(), Err(Error::NoDescriptor(_))));
}

#[test]
fn the_status_shows_counts_queues_and_errors_by_kind() {
    let decoder = decoder(|_| {});
    decoder.put_packet(Packet::new(Claim { rows: 999, ..LARGEST }.start()), PATIENCE).unwrap();
    decoder.get_frame(PATIENCE).unwrap_err();
    let mut packets = LOW_DELAY.packets().into_iter();
    packets.by_ref().take(3).for_each(|packet| drop(exchange(&decoder, packet)));
    let accepted = packets.map_while(|packet| decoder.put_packet(packet, Timeout::WhileBusy).ok()).count();

    let status = decoder.status();
    assert_eq!((status.inputs, status.outputs), (4 + accepted as u64, 3));
    assert_eq!((at_rest(|| decoder.status().waiting_for), status.inputs_queued), (WaitingFor::Output, 4));
    assert!(status.outputs_queued >= 2);
    assert_eq!((status.errors.over_limit, status.errors.malformed), (1, 0));

    let run = Run::of_scene("", 2);
    run.encoder.put_frame(scene(32, 32, 0), PATIENCE).unwrap();
    run.encoder.get_packet(PATIENCE).unwrap_err();
    let status = run.encoder.status();
    assert_eq!((status.inputs, status.outputs, status.errors.frame), (3, 2, 1));
}

#[test]
fn the_delay_of_a_reordered_picture_counts_from_its_own_packet() {
    const PAUSE: Duration = Duration::from_millis(30);
    let (decoder, mut packets) = (decoder(|_| {}), REORDERED.packets().into_iter());
    assert!(exchange(&decoder, packets.next().unwrap()).is_empty());
    std::thread::sleep(PAUSE);
    assert!(decoder.status().since_last_output >= PAUSE);
    packets.find(|packet| !exchange(&decoder, packet.clone()).is_empty()).unwrap();
    let delay = decoder.status().delay;
    assert!(delay.longest >= PAUSE && delay.mean > Duration::ZERO && delay.mean <= delay.longest, "{delay:?}");
}
