//! Whole files in and out, and their segments.

use mpp_core::{
    Coding, Decoder, DecoderConfig, Encoder, EncoderConfig, Error, Frame, Framing, Layout, Packet, PixelFormat,
    Threading, Timeout, convert,
};

pub use crate::decoder::support::edited;
pub use crate::encoder::support::{draw, noise, samples, scene, with_keys, with_meta};

/// The files of `fixtures/generate.sh`: 72x40 and 4:2:0, all with the same coefficients.
pub const BASELINE: &[u8] = include_bytes!("fixtures/baseline.jpg");
pub const PROGRESSIVE: &[u8] = include_bytes!("fixtures/progressive.jpg");
pub const PROGRESSIVE_RESTARTS: &[u8] = include_bytes!("fixtures/progressive_restarts.jpg");

pub const SAMPLINGS: [&str; 4] = ["grey", "420", "422", "444"];
pub const OPTIONS: [&str; 6] = [
    "",
    "jpeg:restart_interval=1",
    "jpeg:optimise=1",
    "jpeg:layout=separate",
    "jpeg:layout=separate jpeg:restart_interval=3 jpeg:optimise=1",
    "jpeg:layout=ti",
];

pub fn config(width: usize, height: usize, keys: &str) -> EncoderConfig {
    with_keys(edited(EncoderConfig::new(Coding::Jpeg, width, height), |own| own.threading = Threading::Shared), keys)
}

pub fn code(encoder: &Encoder, frame: Frame) -> Packet {
    encoder.put_frame(frame, Timeout::NoWait).unwrap();
    encoder.get_packet(Timeout::WhileBusy).unwrap().expect("no frame of delay")
}

pub fn encode(frame: &Frame, keys: &str) -> Vec<u8> {
    let (width, height) = size(frame);
    code(&Encoder::new(config(width, height, keys)).unwrap(), frame.clone()).data().to_vec()
}

pub fn decoder(edit: impl FnOnce(&mut DecoderConfig)) -> Decoder {
    let mut config = DecoderConfig::new(Coding::Jpeg);
    (config.threading, config.framing) = (Threading::Shared, Framing::Split);
    Decoder::new(edited(config, edit)).unwrap()
}

/// All that comes of these pieces and the end of the stream. The decoder is then ready for another.
pub fn outcomes<'a>(decoder: &Decoder, pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<Result<Frame, Error>> {
    let mut outcomes = Vec::new();
    for packet in pieces.into_iter().map(|piece| Packet::new(piece.to_vec())).chain([Packet::end_of_stream()]) {
        decoder.put_packet(packet, Timeout::NoWait).unwrap();
        while let Some(outcome) = decoder.get_frame(Timeout::WhileBusy).transpose() {
            match outcome {
                Ok(frame) if frame.eos => return decoder.reset().map(|()| outcomes).unwrap(),
                Ok(_) | Err(Error::Stream(_)) => outcomes.push(outcome),
                Err(error) => panic!("{error}"),
            }
        }
    }
    panic!("stalled: {decoder:?}")
}

/// The one frame of a file, damaged or not.
#[track_caller]
pub fn decode_damaged(file: &[u8]) -> Frame {
    let [outcome] = outcomes(&decoder(|_| {}), [file]).try_into().unwrap();
    outcome.unwrap()
}

#[track_caller]
pub fn decode(file: &[u8]) -> Frame {
    let frame = decode_damaged(file);
    assert!(frame.damage.is_empty(), "{}", frame.damage);
    frame
}

/// Checks that `file` gives one error, which names `cause`, and that a file after it is exact.
#[track_caller]
pub fn expect_refusal(decoder: &Decoder, file: &[u8], cause: &str) {
    let [refused, next] = outcomes(decoder, [file, BASELINE]).try_into().unwrap();
    let message = refused.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
    assert!(samples(&next.unwrap()) == samples(&decode(BASELINE)));
}

pub fn size(frame: &Frame) -> (usize, usize) {
    frame.layout().map(|layout| (layout.width(), layout.height())).unwrap()
}

pub fn format(frame: &Frame) -> PixelFormat {
    frame.layout().unwrap().format()
}

pub fn in_format(frame: &Frame, format: PixelFormat) -> Frame {
    let (width, height) = size(frame);
    let mut converted = Frame::allocate(Layout::new(format, width, height).unwrap()).unwrap();
    convert(frame, &mut converted).unwrap();
    converted
}

/// The test scene, at any size.
pub fn picture(width: usize, height: usize) -> Frame {
    let mut frame = Frame::allocate(Layout::new(PixelFormat::Nv24, width, height).unwrap()).unwrap();
    for (row, samples) in frame.write().unwrap().rows_mut().enumerate() {
        for (x, sample) in samples.iter_mut().enumerate() {
            let (component, x, y) = if row < height { (0, x, row) } else { (1 + x % 2, x / 2, row - height) };
            *sample = crate::encoder::support::texture(component, x, y);
        }
    }
    frame
}

pub fn largest_difference(first: &[u8], second: &[u8]) -> u8 {
    assert_eq!(first.len(), second.len());
    first.iter().zip(second).map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}

/// The place and the code of each marker, in a file whose tables hold no 0xFF.
pub fn markers(file: &[u8]) -> Vec<(usize, u8)> {
    let is_marker = |&at: &usize| file[at] == 0xFF && (0xC0..0xFF).contains(&file[at + 1]);
    (0..file.len() - 1).filter(is_marker).map(|at| (at, file[at + 1])).collect()
}

pub fn find_marker(file: &[u8], code: u8) -> usize {
    markers(file).into_iter().find(|marker| marker.1 == code).unwrap().0
}

pub fn segment(code: u8, payload: &[u8]) -> Vec<u8> {
    [&[0xFF, code], &(payload.len() as u16 + 2).to_be_bytes(), payload].concat()
}
