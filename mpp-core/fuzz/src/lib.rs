//! What the fuzz targets share: see `.ci/fuzz`.

#![forbid(unsafe_code)]

use std::hash::{DefaultHasher, Hash, Hasher};

use mpp_core::{
    AccessUnitReader, BackendError, BufferGroup, Coding, Decoder, DecoderConfig, Error, Framing, GroupLimits,
    MemoryKind, OutputFormat, Packet, Threading, Timeout,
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

/// Decodes and reads an Annex B stream, whose last byte also chooses the settings and the size of the pieces.
pub fn check_byte_stream(coding: Coding, stream: &[u8]) {
    let choices = stream.last().copied().unwrap_or(0);
    let mut config = DecoderConfig::new(coding);
    config.framing = Framing::Split;
    (config.immediate_output, config.key_frames_only) = (choices & 3 == 3, choices & 15 == 1);
    if choices & 4 != 0 {
        // Only this format takes luma and chroma of different depths.
        (config.output_format, config.check_hashes) = (OutputFormat::Planar, true);
    }
    let pieces = stream.chunks(1 + stream.len() / (1 + usize::from(choices >> 4)));
    let packets: Vec<Packet> = pieces.map(|piece| Packet::new(piece.to_vec())).collect();
    check_decoding(config, &packets);

    let mut reader = AccessUnitReader::for_coding(coding, Framing::Split).unwrap();
    for packet in packets.into_iter().chain([Packet::end_of_stream()]) {
        reader.read(packet).flatten().for_each(|unit| drop(unit.to_length_prefixed_without_parameter_sets()));
    }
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
