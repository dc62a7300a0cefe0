//! Gathers NAL units into pictures: 7.4.2.4.4 and 7.4.2.4.5.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use mpp_buffer::{ChromaFormat, Damage};

use super::limits::check_tools;
use super::read::{PictureKey, SegmentStart, read_entry_points, read_hash, read_segment_start, read_slice_header};
use super::units::header_of;
use super::{H265, ParameterSets};
use crate::bit_reader::BitReader;
use crate::h265::{NalHeader, NalType, PictureHash, Pps, Segment, Slice, SliceHeader, Sps};
use crate::nal::{AssemblyStage, Messages, Syntax, limits, rbsp};
use crate::{ParserOptions, Stamp, StreamError, SyntaxError};

/// More than the vectors of a slice's header and lists can take.
const SLICE_OVERHEAD: usize = size_of::<Slice>() + 1024;

/// A picture with no reference lists yet.
#[derive(Debug)]
pub struct Picture {
    pub key: PictureKey,
    pub sps: Arc<Sps>,
    pub pps: Arc<Pps>,
    pub no_output_of_prior_pics_flag: bool,
    /// At least one, by their addresses in tile scan. All name the same reference picture set.
    pub slices: BTreeMap<u32, Slice>,
    pub messages: Messages,
    pub hash: Option<PictureHash>,
    pub dolby_vision: Option<Bytes>,
    pub stamp: Stamp,
    pub damage: Damage,
    /// The memory that its slices take.
    bytes: usize,
}

impl Picture {
    /// Whether an independent segment that starts so cannot be one of this picture's.
    fn is_ended_by(&self, key: PictureKey, address: u32) -> bool {
        let kind = key.nal.nal_unit_type;
        key != self.key || address == 0 && kind.is_irap() && kind != NalType::CRA
    }

    fn add_slice(&mut self, scan_address: u32, header: SliceHeader, segment: Segment) -> Result<(), StreamError> {
        let first = self.slices.values().next().map_or(&header, |slice| &slice.header);
        if first.short_term_set != header.short_term_set || first.long_term_set != header.long_term_set {
            return Err(SyntaxError::Inconsistent("the slices of a picture name different reference pictures").into());
        }
        self.count(&segment)?;
        self.slices.insert(scan_address, Slice { header, ref_lists: Default::default(), segments: vec![segment] });
        Ok(())
    }

    fn count(&mut self, segment: &Segment) -> Result<(), StreamError> {
        self.bytes += segment.data.len() + size_of_val(&segment.substreams[..]) + SLICE_OVERHEAD;
        if self.slices.is_empty() { Ok(()) } else { limits::check_access_unit(self.bytes) }
    }

    /// Drops dependent segments that start inside a later slice, as they can when slices come out of order.
    fn settle(&mut self) {
        let mut next = u32::MAX;
        for (&scan_address, slice) in self.slices.iter_mut().rev() {
            slice.segments.retain(|segment| self.pps.tile_scan_address(segment.address) < next);
            next = scan_address;
        }
    }
}

/// Reads every kind of NAL unit of the base layer, and keeps the picture that is still growing.
#[derive(Debug, Default)]
pub struct Assembler {
    sets: ParameterSets,
    check_hashes: bool,
    open: Option<Picture>,
    finished: Option<Picture>,
    /// The slice of the open picture that dependent segments belong to, unless a header was lost since.
    current: Option<u32>,
    /// The messages for the next picture.
    messages: Messages,
    /// The latest sequence or picture parameter set was malformed, so the next picture may get the wrong one.
    malformed_sets: [bool; 2],
    rbsp: Vec<u8>,
    /// Where the latest segment had emulation prevention bytes.
    escapes: Vec<u32>,
}

impl AssemblyStage for Assembler {
    type Syntax = H265;
    type Picture = Picture;

    fn sets(&self) -> &ParameterSets {
        &self.sets
    }

    fn set_options(&mut self, options: ParserOptions) {
        self.check_hashes = options.check_hashes;
    }

    fn reset(&mut self) {
        *self = Self { sets: std::mem::take(&mut self.sets), check_hashes: self.check_hashes, ..Self::default() };
    }

    fn take_finished(&mut self) -> Option<Picture> {
        self.finished.take()
    }

    fn finish_picture(&mut self) {
        if let Some(mut picture) = self.open.take() {
            picture.settle();
            (self.finished, self.current) = (Some(picture), None);
        }
    }

    fn peek(&mut self, start: &[u8]) {
        let (Some(open), Some(nal @ NalHeader { nuh_layer_id: 0, .. })) = (&self.open, NalHeader::read(start)) else {
            return;
        };
        let ends = if nal.nal_unit_type.is_slice() {
            rbsp::unescape_header(&start[H265::HEADER_BYTES..], &mut self.rbsp);
            let segment = read_segment_start(&mut BitReader::new(&self.rbsp), nal, &mut self.sets);
            segment.is_ok_and(|segment| segment.slice.is_some_and(|(key, _)| open.is_ended_by(key, segment.address)))
        } else {
            nal.nal_unit_type == NalType::DELIMITER
        };
        if ends {
            self.finish_picture();
        }
    }

    fn add(&mut self, unit: &Bytes, stamp: Stamp) -> Result<(), StreamError> {
        let nal = header_of(unit);
        match nal.nal_unit_type {
            _ if nal.nuh_layer_id > 0 => Ok(()),
            kind if kind.is_slice() => self.add_segment(nal, unit.clone(), stamp).inspect_err(|_| {
                // The messages that wait came with this segment, and would mislead about the next picture.
                (self.current, self.messages) = Default::default();
            }),
            NalType::SPS | NalType::PPS => {
                let outcome = self.sets.add(unit);
                self.malformed_sets[usize::from(nal.nal_unit_type == NalType::PPS)] = outcome.is_err();
                Ok(outcome?)
            }
            NalType::PREFIX_SEI => {
                rbsp::make_room(unit, &mut self.rbsp)?;
                Ok(self.messages.read(unit, &mut self.sets, &mut self.rbsp)?)
            }
            NalType::SUFFIX_SEI => self.add_suffix(unit),
            NalType::DOLBY_VISION if unit.len() <= limits::MAX_PARAMETER_SET_BYTES => {
                // A copy, since a frame may be kept for longer than its packet should be.
                let payload = Bytes::copy_from_slice(&unit[H265::HEADER_BYTES..]);
                if let Some(picture) = &mut self.open {
                    picture.dolby_vision.get_or_insert(payload);
                }
                Ok(())
            }
            NalType::DELIMITER | NalType::END_OF_SEQUENCE | NalType::END_OF_BITSTREAM => {
                self.finish_picture();
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

impl Assembler {
    fn add_suffix(&mut self, unit: &[u8]) -> Result<(), StreamError> {
        let Some(picture) = &mut self.open else { return Ok(()) };
        rbsp::make_room(unit, &mut self.rbsp)?;
        picture.messages.read(unit, &mut self.sets, &mut self.rbsp)?;
        // The first is this picture's. Another would belong to one whose slices were lost.
        if self.check_hashes && picture.hash.is_none() {
            let planes = if picture.sps.chroma_format == ChromaFormat::Grey { 1 } else { 3 };
            picture.hash = read_hash(&self.rbsp, planes)?;
        }
        Ok(())
    }

    fn add_segment(&mut self, nal: NalHeader, unit: Bytes, stamp: Stamp) -> Result<(), StreamError> {
        let mut data = Vec::new();
        rbsp::make_room(&unit, &mut data)?;
        self.escapes.clear();
        // Where this stops early, the engine finds out whether anything but stray bytes was lost.
        rbsp::unescape_noting(&unit[H265::HEADER_BYTES..], &mut data, |at| self.escapes.push(at as u32));
        let bits = &mut BitReader::new(&data);
        let SegmentStart { sps, pps, address, no_output_of_prior_pics_flag, mut slice } =
            read_segment_start(bits, nal, &mut self.sets)?;
        let scan_address = pps.tile_scan_address(address);
        if self.open.as_ref().zip(slice.as_ref()).is_some_and(|(open, (key, _))| open.is_ended_by(*key, address)) {
            self.finish_picture();
        }
        check_tools(&sps)?;
        if let Some((_, header)) = &mut slice {
            read_slice_header(bits, nal, header, &sps, &pps)?;
        }
        let sizes = read_entry_points(bits, &sps, &pps)?;
        let data_start = bits.position() / 8;
        let segment = cut_segment(address, unit, data, data_start, sizes, &self.escapes)?;
        if self.open.as_ref().is_some_and(|open| open.pps != pps || open.sps != sps || open.key.nal != nal) {
            return Err(SyntaxError::Inconsistent("the segments of a picture differ in type or parameter sets").into());
        }
        let Some((key, header)) = slice else { return self.add_dependent(scan_address, segment) };
        let picture = self.open.get_or_insert_with(|| Picture {
            key,
            sps,
            pps,
            no_output_of_prior_pics_flag,
            slices: BTreeMap::new(),
            messages: self.messages.take(&self.sets),
            hash: None,
            dolby_vision: None,
            stamp,
            damage: Damage::empty(),
            bytes: 0,
        });
        if std::mem::take(&mut self.malformed_sets).contains(&true) {
            picture.damage |= Damage::CORRUPT_DATA;
        }
        match picture.slices.get(&scan_address) {
            Some(earlier) if earlier.segments[0].nal == segment.nal => {}
            Some(_) => return Err(SyntaxError::Inconsistent("two slices of a picture start at one place").into()),
            None => picture.add_slice(scan_address, header, segment)?,
        }
        self.current = Some(scan_address);
        Ok(())
    }

    fn add_dependent(&mut self, scan_address: u32, segment: Segment) -> Result<(), StreamError> {
        let orphaned = SyntaxError::Inconsistent("a dependent slice segment has lost its slice");
        let (Some(picture), Some(current)) = (&mut self.open, self.current) else { return Err(orphaned.into()) };
        picture.count(&segment)?;
        let segments = &mut picture.slices.get_mut(&current).ok_or(orphaned.clone())?.segments;
        match segments.binary_search_by_key(&scan_address, |earlier| picture.pps.tile_scan_address(earlier.address)) {
            Ok(index) if segments[index].nal == segment.nal => {}
            Err(index) if index == segments.len() => segments.push(segment),
            _ => return Err(orphaned.into()),
        }
        Ok(())
    }
}

/// Makes a segment of a unit whose payload, once rid of its `escapes`, is `data`. Its slice data is from `start` on,
/// and has substreams of these `sizes`, which count the escapes.
fn cut_segment(
    address: u32,
    nal: Bytes,
    mut data: Vec<u8>,
    start: usize,
    sizes: Vec<u64>,
    escapes: &[u32],
) -> Result<Segment, SyntaxError> {
    if start == data.len() {
        return Err(SyntaxError::Truncated { element: "slice_segment_data" });
    }
    let mut passed = escapes.partition_point(|&at| at as usize <= start);
    let mut escaped_position = (start + passed) as u64;
    let mut substreams = Vec::with_capacity(sizes.len());
    for size in &sizes {
        escaped_position += size;
        while escapes.get(passed).is_some_and(|&at| u64::from(at) + (passed as u64) < escaped_position) {
            passed += 1;
        }
        let position = escaped_position - passed as u64;
        if position >= data.len() as u64 || substreams.last() == Some(&(position as usize - start)) {
            break;
        }
        substreams.push(position as usize - start);
    }
    data.drain(..start);
    data.extend_from_slice(&[0; Segment::PADDING]);
    Ok(Segment { address, nal, header_bytes: H265::HEADER_BYTES + start, data, substreams, entry_points: sizes })
}
