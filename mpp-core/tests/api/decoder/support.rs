//! Small streams with known frames, and the loops that the tests share.

use std::time::Duration;

use mpp_codec::{BitWriter, write_nal};
use mpp_core::{Coding, Decoder, DecoderConfig, Frame, Layout, Packet, PixelFormat, Threading, Timeout, convert};

/// Only a fault makes a test wait this long.
pub const PATIENCE: Timeout = Timeout::After(Duration::from_secs(60));
pub const THREADINGS: [Threading; 3] = [Threading::Pool, Threading::Shared, Threading::Caller];

/// A stream of `fixtures/generate.sh`.
pub struct Fixture {
    pub coding: Coding,
    pub bytes: &'static [u8],
    pub sums: &'static str,
}

macro_rules! fixture {
    ($name:literal) => {
        fixture!($name, H264, ".264")
    };
    ($name:literal, H265) => {
        fixture!($name, H265, ".265")
    };
    ($name:literal, $coding:ident, $extension:literal) => {
        Fixture {
            coding: Coding::$coding,
            bytes: include_bytes!(concat!("fixtures/", $name, $extension)),
            sums: include_str!(concat!("fixtures/", $name, ".md5")),
        }
    };
}
pub(super) use fixture;

/// 64x48, two slices, one reference, an IDR every ten frames.
pub const LOW_DELAY: Fixture = fixture!("low_delay");
/// 72x40, three B frames in a row, an IDR every fifteen frames.
pub const REORDERED: Fixture = fixture!("reordered");
/// An I frame every ten, to which the B frames before it refer.
pub const OPEN_GOP: Fixture = fixture!("open_gop");
/// No IDR but the first, and a recovery point every ten frames.
pub const INTRA_REFRESH: Fixture = fixture!("intra_refresh");
/// 64x40, top field first, with B frames.
pub const INTERLACED: Fixture = fixture!("interlaced");
/// 48x32, bottom field first.
pub const INTERLACED_422_10: Fixture = fixture!("interlaced_422_10");

impl Fixture {
    /// The checksums of the frames, in display order.
    pub fn sums(&self) -> Vec<String> {
        self.sums.lines().map(String::from).collect()
    }

    /// A packet for each access unit, with its number as `pts` and the negative of that as `dts`.
    pub fn packets(&self) -> Vec<Packet> {
        let delimiter = |&at: &usize| matches!(self.bytes[at..], [0, 0, 0, 1, 9, ..] | [0, 0, 0, 1, 0x46, 1, ..]);
        let cuts: Vec<_> = (0..self.bytes.len()).filter(delimiter).chain([self.bytes.len()]).collect();
        let units = cuts.windows(2).map(|cut| Packet::new(&self.bytes[cut[0]..cut[1]]));
        units.zip(0..).map(|(packet, number)| edited(packet, |p| (p.pts, p.dts) = (number, -number))).collect()
    }
}

pub fn edited<T>(mut value: T, edit: impl FnOnce(&mut T)) -> T {
    edit(&mut value);
    value
}

/// The NAL units of Annex B bytes, without their start codes.
pub fn nal_units(bytes: &[u8]) -> Vec<&[u8]> {
    let cuts: Vec<_> =
        (0..bytes.len()).filter(|&at| bytes[at..].starts_with(&[0, 0, 1])).chain([bytes.len()]).collect();
    let units = cuts.windows(2).map(|cut| &bytes[cut[0] + 3..cut[1]]);
    units.map(|unit| unit.strip_suffix(&[0]).unwrap_or(unit)).collect()
}

/// An H.264 NAL unit with its start code.
pub fn nal_unit(header: u8, write: impl FnOnce(&mut BitWriter)) -> Vec<u8> {
    let (mut bits, mut unit) = (BitWriter::new(), Vec::new());
    write(&mut bits);
    bits.trailing_bits();
    write_nal(&mut unit, &[header], bits.bytes());
    unit
}

pub fn annex_b(units: &[&[u8]]) -> Packet {
    Packet::new(units.iter().flat_map(|unit| [&[0, 0, 0, 1], *unit].concat()).collect::<Vec<u8>>())
}

pub fn decoder(edit: impl FnOnce(&mut DecoderConfig)) -> Decoder {
    Decoder::new(edited(DecoderConfig::new(Coding::H264), edit)).unwrap()
}

pub fn reconfigure(decoder: &Decoder, edit: impl FnOnce(&mut DecoderConfig)) {
    decoder.set_config(edited(decoder.config(), edit)).unwrap();
}

/// A frame's checksum, as the fixtures' lists have it.
pub fn sum(frame: &Frame) -> String {
    let layout = frame.layout().unwrap();
    let format = PixelFormat::planar(layout.format().chroma(), layout.format().bit_depth()).unwrap();
    let mut planar = Frame::allocate(Layout::new(format, layout.width(), layout.height()).unwrap()).unwrap();
    convert(frame, &mut planar).unwrap();
    format!("{:x}", md5::compute(planar.read().unwrap().bytes()))[..8].to_owned()
}

pub fn sums(frames: &[Frame]) -> Vec<String> {
    frames.iter().map(sum).collect()
}

/// Keeps the input queue full, ends the stream unless a packet does, and hands over each frame but the last mark.
pub fn run(decoder: &Decoder, packets: impl IntoIterator<Item = Packet>, mut take: impl FnMut(Frame)) {
    let mut packets: std::collections::VecDeque<_> = packets.into_iter().collect();
    if !packets.back().is_some_and(|packet| packet.eos) {
        packets.push_back(Packet::end_of_stream());
    }
    loop {
        while let Some(packet) = packets.pop_front() {
            if let Err(rejected) = decoder.put_packet(packet, Timeout::NoWait) {
                assert!(rejected.is_full(), "{rejected}");
                packets.push_front(rejected.into_input());
                break;
            }
        }
        match decoder.get_frame(Timeout::WhileBusy).unwrap() {
            Some(frame) if frame.eos => return assert!(frame.buffer().is_none()),
            Some(frame) => take(frame),
            None => assert!(!packets.is_empty() && decoder.stream_count() < 4, "stalled: {decoder:?}"),
        }
    }
}

pub fn decode(decoder: &Decoder, packets: impl IntoIterator<Item = Packet>) -> Vec<Frame> {
    let mut frames = Vec::new();
    run(decoder, packets, |frame| frames.push(frame));
    frames
}

/// Like [`decode`], but holds no frame.
pub fn decode_sums(decoder: &Decoder, packets: impl IntoIterator<Item = Packet>) -> Vec<String> {
    let mut sums = Vec::new();
    run(decoder, packets, |frame| sums.push(sum(&frame)));
    sums
}

/// Puts one packet, and takes all that comes of it.
pub fn exchange(decoder: &Decoder, packet: Packet) -> Vec<Frame> {
    decoder.put_packet(packet, PATIENCE).unwrap();
    std::iter::from_fn(|| decoder.get_frame(Timeout::WhileBusy).unwrap()).collect()
}

/// A frame is either exact or flagged. Gives the numbers of the flagged ones.
pub fn flagged(frames: &[Frame], fixture: &Fixture) -> Vec<i64> {
    let clean = edited(decode(&decoder(|config| config.coding = fixture.coding), fixture.packets()), |frames| {
        frames.sort_by_key(|frame| frame.pts)
    });
    let (sound, flagged): (Vec<_>, Vec<_>) = frames.iter().partition(|frame| frame.damage.is_empty() && !frame.discard);
    for frame in sound {
        assert_eq!(sum(frame), sum(&clean[frame.pts as usize]), "frame {} is wrong and not flagged", frame.pts);
    }
    flagged.iter().map(|frame| frame.pts).collect()
}
