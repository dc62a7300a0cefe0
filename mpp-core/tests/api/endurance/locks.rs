//! A frame can be dropped under any lock of the caller's.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use mpp_core::{BufferGroup, Bytes, Decoder, GroupLimits, MemoryKind, Packet, Threading, Timeout, WaitingFor};

use crate::decoder::support::{LOW_DELAY, PATIENCE, THREADINGS, decoder, sum};
use crate::with_pool_sizes;

thread_local!(static HOLDS_LOCK: Cell<bool> = const { Cell::new(false) });
static DEADLOCKS: AtomicUsize = AtomicUsize::new(0);

/// A packet's bytes, whose destructor would take the caller's lock.
struct Owner(Bytes);

impl AsRef<[u8]> for Owner {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        DEADLOCKS.fetch_add(HOLDS_LOCK.get().into(), Ordering::Relaxed);
    }
}

fn with_buffers(count: usize, threading: Threading) -> Decoder {
    let (decoder, group) = (decoder(|config| config.threading = threading), BufferGroup::internal(MemoryKind::Heap));
    group.set_limits(GroupLimits::new(None, Some(count)));
    decoder.set_buffer_group(Some(group));
    decoder
}

#[test]
fn dropping_a_frame_runs_no_step_and_the_decoder_still_goes_on() {
    with_pool_sizes(|_| {
        for threading in THREADINGS {
            // With so many, pictures are decoded straight into the group, and parsing goes on when one comes back.
            let (decoder, mut packets) = (with_buffers(8, threading), LOW_DELAY.packets());
            let (mut shown, mut sums) = (Vec::new(), Vec::new());
            while sums.len() < 20 {
                while !packets.is_empty() && decoder.input().poll(Timeout::WhileBusy).unwrap() {
                    let packet = Packet::new(Bytes::from_owner(Owner(packets.remove(0).bytes())));
                    decoder.put_packet(packet, Timeout::NoWait).unwrap();
                }
                shown.extend(std::iter::from_fn(|| decoder.get_frame(Timeout::WhileBusy).unwrap()));
                if decoder.waiting_for() == WaitingFor::Buffer {
                    sums.push(sum(&shown[0]));
                    HOLDS_LOCK.set(true);
                    shown.remove(0);
                    HOLDS_LOCK.set(false);
                    assert!(decoder.output().poll(Timeout::WhileBusy).unwrap(), "the buffer has come back");
                }
            }
            assert_eq!((&sums[..], DEADLOCKS.load(Ordering::Relaxed)), (&LOW_DELAY.sums()[..20], 0), "{threading:?}");
        }
    });
}

#[test]
fn a_frame_that_another_thread_drops_ends_a_wait() {
    with_pool_sizes(|_| {
        for threading in THREADINGS {
            let (decoder, (shown, screen)) = (with_buffers(1, threading), std::sync::mpsc::channel());
            let screen = std::thread::spawn(move || screen.iter().map(|frame| sum(&frame)).collect::<Vec<_>>());
            for packet in LOW_DELAY.packets() {
                decoder.put_packet(packet, PATIENCE).unwrap();
                shown.send(decoder.get_frame(PATIENCE).unwrap().unwrap()).unwrap();
            }
            drop(shown);
            assert_eq!(screen.join().unwrap(), LOW_DELAY.sums(), "{threading:?}");
        }
    });
}
