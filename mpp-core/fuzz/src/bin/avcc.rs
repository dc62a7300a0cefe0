//! An avcC record and length-prefixed packets, as in MP4. Each stands behind its own length in two bytes.

#![no_main]

use mpp_core::{AccessUnitReader, Coding, DecoderConfig, Framing, Packet};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut rest, mut packets) = (input, Vec::new());
    while let Some((&length, after)) = rest.split_first_chunk() {
        let bytes;
        (bytes, rest) = after.split_at(after.len().min(u16::from_be_bytes(length).into()));
        let mut packet = Packet::new(bytes.to_vec());
        // A record starts with its version, which is 1.
        packet.extra_data = bytes.first() == Some(&1);
        packets.push(packet);
    }
    mpp_core_fuzz::check_decoding(DecoderConfig::new(Coding::H264), &packets);

    let mut reader = AccessUnitReader::new(Framing::AccessUnits);
    packets.into_iter().for_each(|packet| reader.read(packet).for_each(drop));
});
