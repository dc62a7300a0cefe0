//! JPEG files, one after another. The last byte also chooses the output format and the size of the pieces.

#![no_main]

use mpp_core::{Coding, DecoderConfig, Framing, OutputFormat, Packet, PixelFormat, jpeg};

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    let choices = stream.last().copied().unwrap_or(0);
    let mut config = DecoderConfig::new(Coding::Jpeg);
    config.framing = if choices & 3 == 2 { Framing::AccessUnits } else { Framing::Split };
    if choices & 12 == 4 {
        config.output_format = OutputFormat::Fixed(PixelFormat::Rgb888);
    }
    let pieces = stream.chunks(1 << (choices >> 4));
    let packets: Vec<Packet> = pieces.map(|piece| Packet::new(piece.to_vec())).collect();
    mpp_core_fuzz::check_decoding(config, &packets);

    let _ = jpeg::inspect(stream);
});
