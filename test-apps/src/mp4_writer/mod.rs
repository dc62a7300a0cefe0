//! H.264 in a fragmented MP4 file, which needs no index in memory and plays up to wherever it is cut.

mod header;

use std::num::NonZeroU32;
use std::path::Path;

use mpp_core::encode::Rotation;
use mpp_core::{AccessUnit, AccessUnitReader, FrameRate, Framing, Packet};
use shiguredo_mp4::boxes::{MfhdBox, MoofBox, TfdtBox, TfhdBox, TrafBox, TrunBox, TrunSample};
use shiguredo_mp4::{Encode, SampleFlags};

use self::header::{Header, TRACK_ID};
use crate::container::rescale;
use crate::{Failure, Output, flags};

/// A fragment ends before a key frame, after a second, or at this size.
const FRAGMENT_BYTES: usize = 4 << 20;
const USUAL_TIMESCALE: u32 = 90_000;
/// `sample_depends_on` and `sample_is_non_sync_sample`: ISO/IEC 14496-12, 8.8.3.1.
const KEY_SAMPLE: SampleFlags = SampleFlags::new(0x0200_0000);
const OTHER_SAMPLE: SampleFlags = SampleFlags::new(0x0101_0000);
const BOX_HEADER_BYTES: usize = 8;

/// Takes an encoder's packets, whose pictures are in display order.
#[derive(Debug)]
pub struct Mp4Writer {
    output: Output,
    units: AccessUnitReader,
    rotation: Rotation,
    /// Ticks a second of the packets, and of the file.
    time_base: u32,
    timescale: NonZeroU32,
    /// The usual duration of a picture, which the last one gets.
    period: u32,
    /// Once it is written.
    header: Option<Header>,
    fragments: u32,
    /// The open fragment, and the times of its first and its latest picture.
    samples: Vec<TrunSample>,
    data: Vec<u8>,
    start: u64,
    latest: u64,
}

fn refusal(error: impl std::fmt::Display) -> Failure {
    Failure::Failed(format!("cannot make an MP4 file of this stream: {error}"))
}

impl Mp4Writer {
    /// Whether a file's name asks for MP4.
    pub fn is_named(path: &Path) -> bool {
        ["mp4", "m4v", "mov"].contains(&flags::extension(path).as_str())
    }

    /// A player is to turn the picture by `rotation`.
    pub fn new(output: Output, rate: FrameRate, time_base: u32, rotation: Rotation) -> Self {
        // A whole number of ticks for each frame, unless the rate is an odd one.
        let timescale = NonZeroU32::new(USUAL_TIMESCALE / rate.frames.max(1) * rate.frames);
        let timescale = timescale.unwrap_or(const { NonZeroU32::new(USUAL_TIMESCALE).unwrap() });
        let period = rescale(rate.seconds.into(), rate.frames.max(1), timescale.get()).clamp(1, u32::MAX.into()) as u32;
        Self {
            output,
            units: AccessUnitReader::new(Framing::Split),
            rotation,
            time_base,
            timescale,
            period,
            header: None,
            fragments: 0,
            samples: Vec::new(),
            data: Vec::new(),
            start: 0,
            latest: 0,
        }
    }

    /// Takes a picture, or a part of one.
    pub fn write(&mut self, packet: &Packet) -> Result<(), Failure> {
        let mut piece = if packet.eos { Packet::end_of_stream() } else { Packet::new(packet.bytes()) };
        piece.pts = packet.pts;
        let units: Vec<_> = self.units.read(piece).collect();
        units.into_iter().try_for_each(|unit| self.add(&unit.map_err(refusal)?))
    }

    fn add(&mut self, unit: &AccessUnit) -> Result<(), Failure> {
        if self.header.is_none() {
            let header = Header::new(unit, self.timescale, self.rotation);
            self.output.write(&header.encode(0).map_err(refusal)?)?;
            self.header = Some(header);
        }
        if let Some(previous) = self.samples.last_mut() {
            let time = rescale(unit.pts.unwrap_or(0), self.time_base, self.timescale.get());
            let duration = time.saturating_sub_unsigned(self.latest).clamp(1, i32::MAX.into()) as u32;
            previous.duration = Some(duration);
            self.latest += u64::from(duration);
            let is_full = self.latest - self.start >= self.timescale.get().into() || self.data.len() >= FRAGMENT_BYTES;
            if unit.key || is_full {
                self.write_fragment()?;
            }
        }
        let sample = unit.to_length_prefixed();
        self.samples.push(TrunSample {
            duration: Some(self.period),
            size: Some(sample.len() as u32),
            flags: Some(if unit.key { KEY_SAMPLE } else { OTHER_SAMPLE }),
            composition_time_offset: None,
        });
        self.data.extend(sample);
        Ok(())
    }

    fn write_fragment(&mut self) -> Result<(), Failure> {
        self.fragments = self.fragments.wrapping_add(1);
        let samples = std::mem::take(&mut self.samples);
        let track = TrafBox {
            tfhd_box: TfhdBox {
                track_id: TRACK_ID,
                base_data_offset: None,
                sample_description_index: None,
                default_sample_duration: None,
                default_sample_size: None,
                default_sample_flags: None,
                duration_is_empty: false,
                default_base_is_moof: true,
            },
            tfdt_box: Some(TfdtBox { version: 1, base_media_decode_time: self.start }),
            trun_boxes: vec![TrunBox { data_offset: Some(0), first_sample_flags: None, samples }],
            unknown_boxes: Vec::new(),
        };
        let mfhd_box = MfhdBox { sequence_number: self.fragments };
        let mut moof = MoofBox { mfhd_box, traf_boxes: vec![track], unknown_boxes: Vec::new() };
        let data_offset = moof.encode_to_vec().map_err(refusal)?.len() + BOX_HEADER_BYTES;
        moof.traf_boxes[0].trun_boxes[0].data_offset = Some(data_offset as i32);
        let (moof, size) = (moof.encode_to_vec().map_err(refusal)?, (self.data.len() + BOX_HEADER_BYTES) as u32);
        let parts: [&[u8]; 4] = [&moof, &size.to_be_bytes(), b"mdat", &self.data];
        self.output.write_with(|writer| parts.iter().try_for_each(|part| writer.write_all(part)))?;
        self.data.clear();
        self.start = self.latest;
        Ok(())
    }

    /// Writes the last fragment and, unless the output is a pipe, the duration. Puts the file in its place.
    pub fn finish(mut self) -> Result<(), Failure> {
        self.write(&Packet::end_of_stream())?;
        let header = self.header.take().ok_or_else(|| refusal("it has no picture"))?;
        self.write_fragment()?;
        self.output.rewrite_start(&header.encode(self.latest + u64::from(self.period)).map_err(refusal)?)?;
        self.output.finish()
    }
}
