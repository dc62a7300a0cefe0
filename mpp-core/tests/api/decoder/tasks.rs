//! Task mode: poll, dequeue and enqueue.

use mpp_core::{Buffer, BufferError, Error, MemoryKind, Packet, Timeout};

use super::support::*;

#[test]
fn the_two_ports_work_from_two_threads_and_tags_come_back() {
    for threading in THREADINGS {
        let decoder = decoder(|config| config.threading = threading);
        let input = decoder.input().clone();
        let feeder = std::thread::spawn(move || {
            let mut returned = Vec::new();
            for packet in REORDERED.packets().into_iter().chain([Packet::end_of_stream()]) {
                assert!(input.poll(PATIENCE).unwrap());
                let mut task = input.dequeue().unwrap().unwrap();
                returned.extend(task.take_returned());
                task.with_tag(100 + packet.pts as u64).enqueue(packet).unwrap();
            }
            returned
        });
        let mut seen = Vec::new();
        loop {
            assert!(decoder.output().poll(PATIENCE).unwrap());
            let task = decoder.output().dequeue().unwrap().unwrap();
            if task.output().eos {
                break;
            }
            assert_eq!(task.tag(), Some(100 + task.output().pts as u64));
            seen.push(sum(&task.enqueue()));
        }
        assert_eq!(seen, REORDERED.sums());

        let mut returned = feeder.join().unwrap();
        returned.extend(std::iter::from_fn(|| decoder.input().dequeue().unwrap()?.take_returned()));
        assert!(returned.iter().all(|(tag, packet)| *tag == 100 + packet.pts as u64));
        assert!(returned.iter().map(|(_, packet)| packet.pts).eq((0..30).chain([0])));
    }
}

#[test]
fn a_reset_hands_tagged_packets_back() {
    let decoder = decoder(|config| config.threading = mpp_core::Threading::Caller);
    let tasks: Vec<_> = std::iter::from_fn(|| decoder.input().dequeue().unwrap()).collect();
    for (task, packet) in tasks.into_iter().zip(LOW_DELAY.packets()) {
        task.with_tag(packet.pts as u64).enqueue(packet).unwrap();
    }
    decoder.reset().unwrap();
    let returned = std::iter::from_fn(|| decoder.input().dequeue().unwrap()?.take_returned());
    assert!(returned.map(|(tag, _)| tag).eq(0..4));
}

#[test]
fn held_output_tasks_pause_the_decoder_only_when_all_are_held() {
    let (decoder, mut held) = (decoder(|_| {}), Vec::new());
    for packet in LOW_DELAY.packets().into_iter().take(5) {
        decoder.put_packet(packet, PATIENCE).unwrap();
        if decoder.output().poll(Timeout::WhileBusy).unwrap() {
            held.extend(decoder.output().dequeue().unwrap());
        }
    }
    assert_eq!(held.len(), 4);
    held.pop();
    assert_eq!(decoder.get_frame(PATIENCE).unwrap().unwrap().pts, 4);
}

#[test]
fn a_frame_is_written_to_the_buffer_that_the_task_supplies() {
    let decoder = decoder(|_| {});
    let supply = |packet, size| {
        let buffer = Buffer::new(MemoryKind::Heap, size).unwrap();
        decoder.input().dequeue().unwrap().unwrap().with_output(buffer.clone()).enqueue(packet).unwrap();
        buffer
    };
    for (packet, expected) in LOW_DELAY.packets().into_iter().zip(LOW_DELAY.sums()).take(3) {
        let buffer = supply(packet, 4608);
        let frame = decoder.get_frame(PATIENCE).unwrap().unwrap();
        assert!(frame.buffer().unwrap().same_as(&buffer));
        assert_eq!(sum(&frame), expected);
    }
    supply(LOW_DELAY.packets().remove(3), 100);
    assert!(matches!(decoder.get_frame(PATIENCE), Err(Error::Buffer(BufferError::TooSmall { needed: 4608, .. }))));
}
