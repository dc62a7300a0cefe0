//! What the fuzz targets share: see `docs/reliability.md`.

#![forbid(unsafe_code)]

use std::hash::{DefaultHasher, Hash, Hasher};

use mpp_core::{
    BackendError, BufferGroup, Decoder, DecoderConfig, Error, GroupLimits, MemoryKind, Packet, Threading, Timeout,
};

/// Larger pictures reach no more code, and take long.
const LARGEST_PICTURE: usize = 256 << 10;
const MOST_FRAMES: usize = 40;

/// Every error is a fair answer to bad input, but for a panic that the library caught.
pub fn expect_no_panic(error: &Error) {
    assert!(!matches!(error, Error::Backend(BackendError::Panicked(_))), "{error}");
}

/// Decodes twice, into buffers that hold different rubbish. If the frames differ, they show stale memory.
pub fn check_decoding(mut config: DecoderConfig, packets: &[Packet]) {
    config.threading = Threading::Caller;
    assert_eq!(decode(config.clone(), packets, 0x00), decode(config, packets, 0x02), "stale memory shows");
}

/// A checksum of each frame.
fn decode(config: DecoderConfig, packets: &[Packet], rubbish: u8) -> Vec<u64> {
    let (decoder, mut sums) = (Decoder::new(config).unwrap(), Vec::new());
    decoder.set_buffer_group(Some(used_group(rubbish)));
    for packet in packets.iter().cloned().chain([Packet::end_of_stream()]) {
        decoder.put_packet(packet, Timeout::WhileBusy).unwrap();
        loop {
            match decoder.get_frame(Timeout::WhileBusy) {
                Ok(Some(frame)) if frame.eos || sums.len() == MOST_FRAMES => return sums,
                Ok(Some(frame)) => {
                    let mut sum = DefaultHasher::new();
                    frame.read().unwrap().rows().for_each(|row| row.hash(&mut sum));
                    sums.push(sum.finish());
                }
                Ok(None) => break,
                Err(Error::Stream(_)) => {}
                Err(error) => {
                    expect_no_panic(&error);
                    return sums;
                }
            }
        }
    }
    panic!("the decoder stalled: it waits for {}", decoder.waiting_for());
}

fn used_group(rubbish: u8) -> BufferGroup {
    thread_local!(static GROUP: BufferGroup = BufferGroup::internal(MemoryKind::Heap));
    let group = GROUP.with(BufferGroup::clone);
    group.set_limits(GroupLimits::new(Some(LARGEST_PICTURE), None));
    let buffers = [(); 3].map(|()| group.get(LARGEST_PICTURE).unwrap());
    buffers.iter().for_each(|buffer| buffer.write().unwrap().fill(rubbish));
    group
}
