//! Watches, drains, and errors that pass or last.

use std::collections::VecDeque;

use mpp_core::{
    Buffer, BufferError, Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Error, Framing, InfoChange,
    MemoryKind, Outcome, Packet, Timeout, WaitingFor,
};

use super::support::*;
use crate::at_rest;

const END: &str = "end";

#[test]
fn a_watch_counts_every_packet_even_those_without_a_frame() {
    for threading in THREADINGS {
        let decoder = decoder(|config| (config.threading, config.framing) = (threading, Framing::Split));
        let (mut watch, pieces) = (decoder.input().watch(), LOW_DELAY.bytes.chunks(40));
        let count = pieces.len() as u64;
        std::thread::scope(|scope| {
            scope.spawn(|| assert_eq!(decode_sums(&decoder, pieces.map(Packet::new)), LOW_DELAY.sums()));
            let mut consumed = 0;
            while consumed < count {
                consumed += watch.wait(PATIENCE).unwrap().expect("an event").inputs_consumed;
            }
        });
    }
}

#[test]
fn a_watch_misses_no_output_wake_reset_or_drop_and_reports_nothing_else() {
    let decoder = decoder(|_| {});
    let mut watch = decoder.output().watch();
    decoder.stats();
    decoder.input().wake_watches();
    assert_eq!(watch.wait(Timeout::NoWait).unwrap(), None);

    decoder.put_packet(LOW_DELAY.packets().remove(0), Timeout::NoWait).unwrap();
    assert_eq!(watch.wait(PATIENCE).unwrap().map(|events| (events.outputs_arrived, events.reset)), Some((1, false)));
    while watch.wait(Timeout::WhileBusy).unwrap().is_some() {}
    assert_eq!((watch.waiting_for(), decoder.status().outputs_queued), (WaitingFor::Input, 1));

    std::thread::scope(|scope| {
        scope.spawn(|| decoder.output().wake_watches());
        assert_eq!(watch.wait(PATIENCE).unwrap().map(|events| events.outputs_arrived), Some(0));
    });
    decoder.reset().unwrap();
    assert!(watch.wait(Timeout::NoWait).unwrap().unwrap().reset);
    drop(decoder);
    assert!(matches!(watch.wait(Timeout::Block), Err(Error::Closed)));
}

#[test]
fn streams_follow_a_drain_at_once_and_each_comes_out_whole() {
    for threading in THREADINGS {
        let (decoder, mut packets, mut expected) =
            (decoder(|config| config.threading = threading), VecDeque::new(), vec![]);
        for fixture in [REORDERED, OPEN_GOP, REORDERED] {
            let count = fixture.packets().len();
            packets.extend(fixture.packets().into_iter().zip(1..).map(|(packet, number)| (packet, number == count)));
            expected.extend(fixture.sums().into_iter().chain([END.into()]));
        }
        let mut outputs = Vec::new();
        while outputs.len() < expected.len() {
            while let Some((packet, is_last)) = packets.front().cloned()
                && if is_last { decoder.drain(packet) } else { decoder.put_packet(packet, Timeout::NoWait) }.is_ok()
            {
                packets.pop_front();
            }
            let frame = decoder.get_frame(Timeout::WhileBusy).unwrap();
            assert!(frame.is_some() || !packets.is_empty(), "stalled after {} outputs", outputs.len());
            outputs.extend(frame.map(|frame| if frame.eos { END.into() } else { sum(&frame) }));
        }
        assert_eq!(outputs, expected);
        assert!(decoder.get_frame(Timeout::WhileBusy).unwrap().is_none());
        assert_eq!(at_rest(|| decoder.waiting_for()), WaitingFor::Input);
    }
}

#[test]
fn a_full_decoder_takes_one_drain_and_a_reset_drops_it() {
    let decoder = decoder(|config| config.info_change = InfoChange::Handshake);
    for resets in [true, false] {
        LOW_DELAY.packets().drain(..4).for_each(|packet| decoder.put_packet(packet, Timeout::NoWait).unwrap());
        decoder.drain(LOW_DELAY.packets().remove(4)).unwrap();
        assert!(decoder.drain(Packet::default()).unwrap_err().is_full());
        assert!(decoder.get_frame(PATIENCE).unwrap().unwrap().info_change);
        if resets {
            decoder.reset().unwrap();
        }
    }
    decoder.info_change_ready();
    let mut frames: Vec<_> = std::iter::from_fn(|| decoder.get_frame(Timeout::WhileBusy).unwrap()).collect();
    assert!(frames.pop().unwrap().eos);
    assert_eq!(sums(&frames), LOW_DELAY.sums()[..5]);
}

#[test]
fn a_buffer_that_is_too_small_passes_for_a_still_and_lasts_for_video() {
    let too_small = |decoder: &Decoder, packet| {
        let task = decoder.input().dequeue().unwrap().unwrap();
        task.with_output(Buffer::new(MemoryKind::Heap, 100).unwrap()).enqueue(packet).unwrap();
        decoder.output().take(PATIENCE)
    };
    let encoder = Encoder::new(EncoderConfig::new(Coding::Jpeg, 32, 32)).unwrap();
    encoder.put_frame(encoder.new_frame().unwrap(), PATIENCE).unwrap();
    let (file, stills) =
        (encoder.get_packet(PATIENCE).unwrap().unwrap(), Decoder::new(DecoderConfig::new(Coding::Jpeg)).unwrap());
    let outcome = too_small(&stills, file.clone());
    assert!(matches!(outcome, Ok(Some(Outcome::Skipped { error: Error::Buffer(_), .. }))), "{outcome:?}");
    stills.put_packet(file, PATIENCE).unwrap();
    assert!(matches!(stills.output().take(PATIENCE), Ok(Some(Outcome::Output(_)))));

    let outcome = too_small(&decoder(|_| {}), LOW_DELAY.packets().remove(0));
    assert!(matches!(outcome, Err(Error::Buffer(BufferError::TooSmall { .. }))), "{outcome:?}");
}
