//! No call stalls, and a decoder can say what it needs.

use std::time::{Duration, Instant};

use mpp_core::{Decoder, Error, Packet, Timeout, WaitingFor};

use super::support::*;
use crate::at_rest;

/// Puts packets and takes nothing, until one comes back. Gives that one and the rest.
fn clog(decoder: &Decoder) -> Vec<Packet> {
    let mut packets = LOW_DELAY.packets().into_iter();
    let rejected = packets.find_map(|packet| decoder.put_packet(packet, Timeout::WhileBusy).err()).unwrap();
    assert!(rejected.is_full());
    [rejected.into_input()].into_iter().chain(packets).collect()
}

#[test]
fn a_full_queue_hands_the_packet_back_and_nothing_is_lost() {
    for threading in THREADINGS {
        let decoder = decoder(|config| config.threading = threading);
        assert_eq!(decoder.waiting_for(), WaitingFor::Input);
        let rest = clog(&decoder);
        assert_eq!((at_rest(|| decoder.waiting_for()), decoder.stream_count()), (WaitingFor::Output, 4));
        assert_eq!(decode_sums(&decoder, rest), LOW_DELAY.sums());
        assert_eq!(at_rest(|| decoder.waiting_for()), WaitingFor::Reset);
    }
}

#[test]
fn a_time_out_is_waited_for() {
    let (decoder, timeout) =
        (decoder(|config| config.threading = mpp_core::Threading::Caller), Duration::from_millis(20));
    let start = Instant::now();
    assert!(decoder.get_frame(timeout.into()).unwrap().is_none());
    assert!(start.elapsed() >= timeout);
    let packet = clog(&decoder).remove(0);
    assert!(decoder.put_packet(packet, timeout.into()).unwrap_err().is_full());
    assert!(start.elapsed() >= 2 * timeout);
}

#[test]
fn a_reset_ends_a_wait_for_output() {
    for threading in THREADINGS {
        let decoder = decoder(|config| config.threading = threading);
        std::thread::scope(|scope| {
            let waiter = scope.spawn(|| decoder.get_frame(Timeout::Block));
            while !waiter.is_finished() {
                decoder.reset().unwrap();
                std::thread::sleep(Duration::from_millis(1));
            }
            assert!(waiter.join().unwrap().unwrap().is_none());
        });
    }
}

#[test]
fn a_reset_ends_a_wait_for_room_and_hands_the_packet_back() {
    let decoder = decoder(|_| {});
    let _held: Vec<_> = std::iter::from_fn(|| decoder.input().dequeue().unwrap()).collect();
    std::thread::scope(|scope| {
        let waiter = scope.spawn(|| decoder.put_packet(Packet::new(&b"old"[..]), Timeout::Block));
        while !waiter.is_finished() {
            decoder.reset().unwrap();
            std::thread::sleep(Duration::from_millis(1));
        }
        let rejected = waiter.join().unwrap().unwrap_err();
        assert!(matches!(rejected.error(), Error::Interrupted));
        assert_eq!(rejected.into_input().data(), b"old");
    });
}

#[test]
fn drop_ends_the_waits_on_both_ports() {
    for threading in THREADINGS {
        let decoder = decoder(|config| config.threading = threading);
        let _held: Vec<_> = std::iter::from_fn(|| decoder.input().dequeue().unwrap()).collect();
        let (input, output) = (decoder.input().clone(), decoder.output().clone());
        let waiters = [
            std::thread::spawn(move || input.poll(Timeout::Block)),
            std::thread::spawn(move || output.poll(Timeout::Block)),
        ];
        std::thread::sleep(Duration::from_millis(5));
        drop(decoder);
        assert!(waiters.into_iter().all(|waiter| matches!(waiter.join().unwrap(), Err(Error::Closed))));
    }
}

#[test]
fn random_calls_from_several_threads_leave_a_working_decoder() {
    for threading in THREADINGS {
        let decoder = decoder(|config| config.threading = threading);
        let brief = Timeout::After(Duration::from_micros(200));
        std::thread::scope(|scope| {
            for seed in 0..3 {
                let (decoder, mut dice) = (&decoder, fastrand::Rng::with_seed(seed));
                let mut packets = [LOW_DELAY.packets(), REORDERED.packets()].concat().into_iter().cycle();
                scope.spawn(move || {
                    for _ in 0..1500 {
                        let timeout = dice.choice([Timeout::NoWait, Timeout::WhileBusy, brief]).unwrap();
                        match dice.u8(0..100) {
                            0 => decoder.reset().unwrap(),
                            1 => drop(decoder.put_packet(Packet::end_of_stream(), timeout)),
                            2 => reconfigure(decoder, |config| {
                                config.set("base:out_fmt", ["0", "4"][dice.usize(0..2)]).unwrap()
                            }),
                            3..50 => drop(decoder.put_packet(packets.next().unwrap(), timeout)),
                            _ => assert!(matches!(
                                decoder.get_frame(timeout),
                                Ok(_) | Err(Error::Ended | Error::Stream(_))
                            )),
                        }
                    }
                });
            }
        });
        decoder.reset().unwrap();
        assert_eq!(decode_sums(&decoder, REORDERED.packets()), REORDERED.sums());
    }
}
