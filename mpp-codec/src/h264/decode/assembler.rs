//! Gathers NAL units into pictures: 7.4.1.2.3.

use std::collections::BTreeMap;

use bytes::Bytes;
use mpp_buffer::Damage;

use super::limits::check_sample_format;
use super::picture_key::PictureKey;
use super::read::{SliceStart, read_partition_header, read_slice_start};
use super::repeats::RecentSlices;
use super::units::header_of;
use super::{H264, ParameterSets};
use crate::bit_reader::{BitReader, last_set_bit};
use crate::h264::{NalHeader, NalType, Reference, Slice, SliceData, SliceType, Weights, profile};
use crate::nal::{AssemblyStage, Messages, limits, rbsp};
use crate::{Stamp, StreamError, StreamWarning, SyntaxError};

/// Where a slice starts: its `colour_plane_id` and `first_mb_in_slice`.
type SliceAddress = (u8, u32);

/// A frame picture or a field, with no reference lists yet.
#[derive(Debug)]
pub struct Picture {
    pub key: PictureKey,
    /// At least one.
    pub slices: BTreeMap<SliceAddress, Slice>,
    pub messages: Messages,
    pub stamp: Stamp,
    pub damage: Damage,
    /// Not 0 if the primary picture was lost and a redundant one takes its place.
    redundant_pic_cnt: u8,
    /// The memory that its slices take.
    bytes: usize,
}

impl Picture {
    /// Whether any slice is of this type.
    pub fn has(&self, slice_type: SliceType) -> bool {
        self.slices.values().any(|slice| slice.header.slice_type == slice_type)
    }

    /// Whether it predicts from no other picture.
    pub fn is_intra(&self) -> bool {
        !self.has(SliceType::P) && !self.has(SliceType::B)
    }
}

/// What becomes of a slice.
enum Disposition {
    Joins,
    StartsPicture,
    Dropped,
}

/// Reads every kind of NAL unit, and keeps the picture that is still growing.
#[derive(Debug, Default)]
pub struct Assembler {
    sets: ParameterSets,
    /// The warning that the latest unit gave rise to.
    warning: Option<StreamWarning>,
    open: Option<Picture>,
    finished: Option<Picture>,
    /// The key of the picture that was finished last.
    previous: Option<PictureKey>,
    recent: RecentSlices,
    /// The messages for the next picture.
    messages: Messages,
    /// The latest sequence or picture parameter set was malformed, so the next picture may get the wrong one.
    malformed_sets: [bool; 2],
    /// A parameter set or message came after the latest slice.
    headers_between: bool,
    /// A sequence parameter set was among them.
    sps_between: bool,
    /// The address and `slice_id` of the partition A that came last.
    partitioned: Option<(SliceAddress, u32)>,
    seen_switching_slice: bool,
    rbsp: Vec<u8>,
}

impl AssemblyStage for Assembler {
    type Syntax = H264;
    type Picture = Picture;

    fn sets(&self) -> &ParameterSets {
        &self.sets
    }

    fn take_warning(&mut self) -> Option<StreamWarning> {
        self.warning.take()
    }

    fn reset(&mut self) {
        *self = Self { sets: std::mem::take(&mut self.sets), ..Self::default() };
    }

    fn take_finished(&mut self) -> Option<Picture> {
        self.finished.take()
    }

    fn finish_picture(&mut self) {
        if let Some(picture) = self.open.take() {
            self.previous = Some(picture.key.clone());
            self.finished = Some(picture);
        }
    }

    fn peek(&mut self, start: &[u8]) {
        let (Some(open), Some(nal)) = (&self.open, start.first().and_then(|&byte| NalHeader::from_byte(byte))) else {
            return;
        };
        let ends = match nal.nal_unit_type {
            NalType::DELIMITER => true,
            NalType::SLICE | NalType::PARTITION_A | NalType::IDR_SLICE => {
                rbsp::unescape_header(&start[1..], &mut self.rbsp);
                let slice = read_slice_start(nal, &self.rbsp, &mut self.sets).ok();
                let key = slice.map(|slice| PictureKey::new(&slice.header, &slice.sps));
                key.is_some_and(|key| key != open.key && !self.recent.has_picture(&key))
            }
            _ => false,
        };
        if ends {
            self.finish_picture();
        }
    }

    fn add(&mut self, unit: &Bytes, stamp: Stamp) -> Result<(), StreamError> {
        let nal = header_of(unit);
        match nal.nal_unit_type {
            NalType::SLICE | NalType::PARTITION_A | NalType::IDR_SLICE => self.add_slice(nal, unit, stamp),
            NalType::PARTITION_B | NalType::PARTITION_C => self.add_partition(nal, unit),
            NalType::SPS | NalType::PPS => {
                self.headers_between = true;
                let is_pps = nal.nal_unit_type == NalType::PPS;
                self.sps_between |= !is_pps;
                let outcome = self.sets.add(unit);
                self.malformed_sets[usize::from(is_pps)] = outcome.is_err();
                Ok(outcome?)
            }
            NalType::SEI => {
                self.headers_between = true;
                rbsp::make_room(unit, &mut self.rbsp)?;
                Ok(self.messages.read(unit, &mut self.sets, &mut self.rbsp)?)
            }
            NalType::DELIMITER | NalType::END_OF_SEQUENCE | NalType::END_OF_STREAM => {
                self.finish_picture();
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

impl Assembler {
    fn add_slice(&mut self, nal: NalHeader, unit: &[u8], stamp: Stamp) -> Result<(), StreamError> {
        self.partitioned = None;
        let mut bytes = Vec::new();
        rbsp::make_room(unit, &mut bytes)?;
        // Bytes that no unit may hold end it. Only decoding can tell whether the slice was whole by then.
        rbsp::unescape(&unit[1..], &mut bytes);
        let start = read_slice_start(nal, &bytes, &mut self.sets).inspect_err(|_| self.forget_messages())?;
        let key = PictureKey::new(&start.header, &start.sps);
        if self.open.as_ref().is_some_and(|open| open.key != key) && !self.recent.has_picture(&key) {
            self.finish_picture();
        }
        self.check_support(&start).inspect_err(|_| self.forget_messages())?;
        let SliceStart { header, pps, slice_id, data_bit, element_bits, .. } = start;
        let slice = Slice {
            header,
            pps,
            ref_lists: Default::default(),
            data: slice_data(bytes, data_bit)?,
            element_bits,
            partitioned: slice_id.is_some(),
            partition_b: None,
            partition_c: None,
        };
        let address = (slice.header.colour_plane_id, slice.header.first_mb_in_slice);
        let after_sps = std::mem::take(&mut self.sps_between);
        // A network repeats a slice with what came before it. This SPS has come for an IDR picture.
        if after_sps && address == (0, 0) && !key.is_idr() && self.recent.has_bare_slice(&key, unit) {
            self.finish_picture();
            (self.recent, self.warning) = (RecentSlices::default(), Some(StreamWarning::IdrPictureLost));
        }
        let disposition = self.disposition(&key, address, &slice, unit);
        self.headers_between = false;
        match disposition {
            Disposition::Dropped => {
                self.warning = self.recent.note_dropped(&key).then_some(StreamWarning::PicturesRepeated);
                self.forget_messages();
                return Ok(());
            }
            Disposition::StartsPicture => self.finish_picture(),
            Disposition::Joins => {}
        }
        self.recent.remember(&key, unit, after_sps);
        let redundant_pic_cnt = slice.header.redundant_pic_cnt;
        let picture = self.open.get_or_insert_with(|| Picture {
            key,
            slices: BTreeMap::new(),
            messages: self.messages.take(&self.sets),
            stamp,
            damage: Damage::empty(),
            redundant_pic_cnt,
            bytes: 0,
        });
        if redundant_pic_cnt > 0 {
            picture.damage |= Damage::LOST_FRAME;
        }
        if std::mem::take(&mut self.malformed_sets).contains(&true) {
            picture.damage |= Damage::CORRUPT_DATA;
        }
        let entries = usize::from(slice.header.num_ref_idx_active[0] + slice.header.num_ref_idx_active[1]);
        picture.bytes += unit.len() + size_of::<Slice>() + entries * size_of::<(Reference, Weights)>();
        if !picture.slices.is_empty() {
            limits::check_access_unit(picture.bytes)?;
        }
        picture.slices.insert(address, slice);
        self.partitioned = slice_id.map(|id| (address, id));
        Ok(())
    }

    /// The messages that wait came with a slice that is not decoded, and would mislead about the next picture.
    fn forget_messages(&mut self) {
        self.messages = Messages::default();
    }

    fn check_support(&mut self, slice: &SliceStart) -> Result<(), StreamError> {
        check_sample_format(&slice.sps)?;
        if !slice.switching {
            return Ok(());
        }
        // Outside the one profile that has them, a single such slice is more likely a bit error.
        if std::mem::replace(&mut self.seen_switching_slice, true) || slice.sps.profile_idc == profile::EXTENDED {
            return Err(StreamError::Unsupported { feature: "SP or SI slices" });
        }
        Err(SyntaxError::Inconsistent("the profile has no SP or SI slices").into())
    }

    fn disposition(&self, key: &PictureKey, address: SliceAddress, slice: &Slice, unit: &[u8]) -> Disposition {
        let could_be_first = address == (0, 0) && slice.header.redundant_pic_cnt == 0;
        let Some(open) = self.open.as_ref().filter(|open| open.key == *key) else {
            let late = !could_be_first && self.open.is_none() && self.previous.as_ref() == Some(key);
            // A still scene may give the same IDR picture again and again.
            let may_recur = key.is_idr() && (could_be_first || self.headers_between);
            let repeated = !may_recur && self.recent.has_slice(key, unit);
            return if late || repeated { Disposition::Dropped } else { Disposition::StartsPicture };
        };
        if slice.header.redundant_pic_cnt != open.redundant_pic_cnt {
            return Disposition::Dropped;
        }
        let Some(earlier) = open.slices.get(&address) else { return Disposition::Joins };
        let [old, new] = [earlier, slice].map(|slice| rbsp::without_trailing_zeros(&slice.data.bytes));
        if could_be_first && key.is_idr() && self.headers_between {
            // Files joined end to end, and some cameras, repeat `idr_pic_id`.
            Disposition::StartsPicture
        } else if old.starts_with(new) {
            Disposition::Dropped
        } else if new.starts_with(old) {
            // It was cut short the first time.
            Disposition::Joins
        } else if could_be_first {
            Disposition::StartsPicture
        } else {
            Disposition::Dropped
        }
    }

    /// Partitions B and C follow their partition A: 7.4.1.2.5.
    fn add_partition(&mut self, nal: NalHeader, unit: &[u8]) -> Result<(), StreamError> {
        let (Some(picture), Some((address, slice_id))) = (&mut self.open, self.partitioned) else { return Ok(()) };
        let Some(slice) = picture.slices.get_mut(&address) else { return Ok(()) };
        picture.bytes += unit.len();
        limits::check_access_unit(picture.bytes)?;
        let mut bytes = Vec::new();
        rbsp::make_room(unit, &mut bytes)?;
        rbsp::unescape(&unit[1..], &mut bytes);
        let mut bits = BitReader::new(&bytes);
        let owner = read_partition_header(&mut bits, &picture.key.sps, &slice.pps)?;
        let partition =
            if nal.nal_unit_type == NalType::PARTITION_B { &mut slice.partition_b } else { &mut slice.partition_c };
        if owner == (slice_id, address.0, picture.redundant_pic_cnt) && partition.is_none() {
            let start_bit = bits.position();
            *partition = Some(slice_data(bytes, start_bit)?);
        }
        Ok(())
    }
}

fn slice_data(mut bytes: Vec<u8>, start_bit: usize) -> Result<SliceData, SyntaxError> {
    let stop_bit = last_set_bit(&bytes).filter(|&stop_bit| stop_bit >= start_bit);
    let stop_bit = stop_bit.ok_or(SyntaxError::Truncated { element: "slice_data" })?;
    bytes.extend_from_slice(&[0; SliceData::PADDING]);
    Ok(SliceData { bytes, start_bit, stop_bit })
}
