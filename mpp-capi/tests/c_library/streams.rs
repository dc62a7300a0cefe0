//! What the clients are fed, and how what they put out is judged.

use mpp_core::{
    AccessUnitReader, Coding, Decoder, DecoderConfig, Frame, Framing, Layout, Packet, PixelFormat, Timeout, convert,
};

use crate::clients::{Records, numbers};

/// One of the core's streams, with the checksums of its frames as FFmpeg decodes them.
pub struct Fixture(&'static [u8], &'static str);

macro_rules! fixture {
    ($name:literal) => {
        fixture!($name, ".264")
    };
    ($name:literal, $extension:literal) => {
        Fixture(
            include_bytes!(concat!("../../../mpp-core/tests/api/decoder/fixtures/", $name, $extension)),
            include_str!(concat!("../../../mpp-core/tests/api/decoder/fixtures/", $name, ".md5")),
        )
    };
}

pub const LOW_DELAY: Fixture = fixture!("low_delay");
pub const REORDERED: Fixture = fixture!("reordered");
pub const INTERLACED: Fixture = fixture!("interlaced");
pub const INTERLACED_422_10: Fixture = fixture!("interlaced_422_10");
pub const H265_OPEN_GOP: Fixture = fixture!("h265_open_gop", ".265");
pub const H265_HDR10: Fixture = fixture!("h265_hdr10", ".265");
pub const H265_HLG_422_10: Fixture = fixture!("h265_hlg_422_10", ".265");

fn cut<'a>(bytes: &'a [u8], mark: &[u8]) -> Vec<&'a [u8]> {
    let starts: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(mark)).chain([bytes.len()]).collect();
    starts.windows(2).map(|span| &bytes[span[0]..span[1]]).collect()
}

impl Fixture {
    pub fn sums(&self) -> Vec<&str> {
        self.1.lines().collect()
    }

    pub fn units(&self) -> Records {
        cut(self.0, &[0, 0, 0, 1, 9]).into_iter().map(Vec::from).collect()
    }

    /// An hvcC record, and then the access units as an MP4 file holds them.
    pub fn h265_samples(&self) -> Records {
        let mut reader = AccessUnitReader::for_coding(Coding::H265, Framing::Split).unwrap();
        let mut units: Vec<_> = reader.read(Packet::new(self.0)).map(Result::unwrap).collect();
        units.extend(reader.read(Packet::end_of_stream()).map(Result::unwrap));
        let samples = units.iter().map(|unit| unit.to_length_prefixed_without_parameter_sets());
        [units[0].record.to_vec()].into_iter().chain(samples).collect()
    }

    /// An avcC record, and then the access units as an MP4 file holds them.
    pub fn samples(&self) -> Records {
        let nal_units =
            |bytes| cut(bytes, &[0, 0, 1]).into_iter().map(|unit| unit[3..].strip_suffix(&[0]).unwrap_or(&unit[3..]));
        let set = |kind| {
            let unit = nal_units(self.0).find(|unit| unit[0] & 31 == kind).unwrap();
            [&(unit.len() as u16).to_be_bytes(), unit].concat()
        };
        let record = [&[1], &set(7)[3..6], &[0xff, 0xe1], &set(7), &[1], &set(8)].concat();
        let sample = |bytes| {
            let slices = nal_units(bytes).filter(|unit| unit[0] & 31 <= 5);
            slices.flat_map(|unit| [&(unit.len() as u32).to_be_bytes(), unit].concat()).collect()
        };
        [record].into_iter().chain(cut(self.0, &[0, 0, 0, 1, 9]).into_iter().map(sample)).collect()
    }
}

/// The frames of `emit_frame`.
pub fn frames(records: &Records) -> Vec<Frame> {
    let frame = |[layout, pixels]: &[Vec<u8>; 2]| {
        let [format, width, height, across, down] = numbers(layout).map(|number| number as usize);
        let format = PixelFormat::from_code(format as u32 & 0xf_ffff).unwrap();
        let mut frame = Frame::allocate(Layout::with_strides(format, width, height, across, down).unwrap()).unwrap();
        frame.write().unwrap().bytes_mut().copy_from_slice(pixels);
        frame
    };
    records.as_chunks().0.iter().map(frame).collect()
}

pub fn planar_bytes(frame: &Frame) -> Vec<u8> {
    let layout = frame.layout().unwrap();
    let format = PixelFormat::planar(layout.format().chroma(), layout.format().bit_depth()).unwrap();
    let mut planar = Frame::allocate(Layout::new(format, layout.width(), layout.height()).unwrap()).unwrap();
    convert(frame, &mut planar).unwrap();
    planar.read().unwrap().bytes().to_vec()
}

pub fn sums(records: &Records) -> Vec<String> {
    frames(records).iter().map(|frame| format!("{:x}", md5::compute(planar_bytes(frame)))[..8].to_owned()).collect()
}

pub fn decode(coding: Coding, packets: &Records) -> Vec<Frame> {
    let (decoder, mut frames) = (Decoder::new(DecoderConfig::new(coding)).unwrap(), Vec::new());
    for packet in packets.iter().cloned().map(Packet::new).chain([Packet::end_of_stream()]) {
        decoder.put_packet(packet, Timeout::WhileBusy).unwrap();
        frames.extend(std::iter::from_fn(|| decoder.get_frame(Timeout::WhileBusy).unwrap().filter(|frame| !frame.eos)));
    }
    frames
}

/// Checks that these are the twelve pictures of `draw_picture`, with this luma in the top left macroblock if any.
pub fn check_pictures(frames: &[Frame], corner: Option<u8>) {
    assert_eq!(frames.len(), 12);
    for (index, frame) in frames.iter().enumerate() {
        let luma = (0..64 * 40).map(|place| match (place % 64, place / 64, corner) {
            (..16, ..16, Some(luma)) => luma,
            (x, y, _) => (20 + x + y + 8 * index) as u8,
        });
        let (expected, found): (Vec<_>, _) = (luma.chain([100; 640]).chain([150; 640]).collect(), planar_bytes(frame));
        assert_eq!(found.len(), expected.len());
        let error: usize = expected.iter().zip(found).map(|(a, b)| usize::from(a.abs_diff(b)).pow(2)).sum();
        assert!(
            frame.damage.is_empty() && error < 4 * expected.len(),
            "picture {index} has a squared error of {error}"
        );
    }
}
