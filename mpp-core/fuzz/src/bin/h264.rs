//! An Annex B stream. Its last byte also chooses the settings and the size of the pieces.

#![no_main]

use mpp_core::{AccessUnitReader, Coding, DecoderConfig, Framing, Packet};

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    let choices = stream.last().copied().unwrap_or(0);
    let mut config = DecoderConfig::new(Coding::H264);
    config.framing = Framing::Split;
    (config.immediate_output, config.key_frames_only) = (choices & 3 == 3, choices & 15 == 1);
    let pieces = stream.chunks(1 + stream.len() / (1 + usize::from(choices >> 4)));
    let packets: Vec<Packet> = pieces.map(|piece| Packet::new(piece.to_vec())).collect();
    mpp_core_fuzz::check_decoding(config, &packets);

    let mut reader = AccessUnitReader::new(Framing::Split);
    for packet in packets.into_iter().chain([Packet::end_of_stream()]) {
        reader.read(packet).flatten().for_each(|unit| drop(unit.to_length_prefixed()));
    }
});
