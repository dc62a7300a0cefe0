//! Video that a container keeps frame by frame. Samples are checked, and put in the form that the track promises.

use mpp_core::{AccessUnitReader, Bytes, Coding, Framing, Packet};

use super::nal::{self, Role, START_CODE, START_CODES};
use super::{describe, set_up_packet};
use crate::Track;
use crate::read::fields::big;
use crate::read::piece::{Events, Piece, Unit};
use crate::read::tracks::StatedTiming;

/// Parameter sets outside the stream are repeated at each key frame, so they must not be long.
const MOST_SET_BYTES: usize = 1 << 16;

pub struct SampleCutter {
    coding: Coding,
    /// A record, or parameter sets in start-code form, or nothing.
    set_up: Bytes,
    /// The size of length prefixes, if `set_up` is a record.
    prefix_bytes: Option<usize>,
    /// Known once the first key frame has come.
    pub timing: Option<StatedTiming>,
}

/// The units that follow their lengths, and what is left where a length is too great.
fn prefixed_units(mut sample: &[u8], prefix_bytes: usize) -> (Vec<&[u8]>, &[u8]) {
    let mut units = Vec::new();
    while let Some(after) = sample.get(prefix_bytes..)
        && let Some((unit, rest)) = after.split_at_checked(big(sample, 0, prefix_bytes) as usize)
    {
        units.extend(Some(unit).filter(|unit| !unit.is_empty()));
        sample = rest;
    }
    // Some muxers pad with zeros.
    (units, if sample.iter().all(|&byte| byte == 0) { &[] } else { sample })
}

impl SampleCutter {
    pub fn new(coding: Coding, mut set_up: Bytes) -> Self {
        let prefix_bytes = nal::prefix_bytes(coding, &set_up);
        if prefix_bytes.is_none() && (nal::after_start_code(&set_up).is_none() || set_up.len() > MOST_SET_BYTES) {
            set_up.clear();
        } else if prefix_bytes.is_some() && set_up[0] == 0 {
            set_up = [&[1], &set_up[1..]].concat().into();
        }
        Self { coding, set_up, prefix_bytes, timing: None }
    }

    pub fn record(&self) -> Bytes {
        if self.prefix_bytes.is_some() { self.set_up.clone() } else { Bytes::new() }
    }

    /// Takes another set-up, if it is of the same coding.
    pub fn replace(&mut self, other: Self) -> bool {
        let is_same = other.coding == self.coding;
        if is_same {
            *self = Self { timing: self.timing, ..other };
        }
        is_same
    }

    pub fn push(&mut self, track: usize, mut piece: Piece, described: &mut Track, events: &mut Events) {
        let sample = &piece.data[..];
        let prefix_bytes = self.prefix_bytes.unwrap_or(START_CODE.len());
        let (mut units, rest) = prefixed_units(sample, prefix_bytes);
        let starts_with_code = nal::after_start_code(sample).is_some();
        // A length from 256 to 511 looks like a short start code, and a long start code like a length of 1.
        let is_misread = !rest.is_empty() || sample.starts_with(&START_CODE) && prefix_bytes == START_CODE.len();
        let has_start_codes = starts_with_code && is_misread && (sample[2] == 0 || self.is_unit(&sample[3..], &units));
        let mut is_in_form = has_start_codes == self.prefix_bytes.is_none();
        if has_start_codes {
            units = nal::split(sample).collect();
        } else {
            if !rest.is_empty() {
                events.damage("the length of a NAL unit runs past the end of its frame");
                // The length may be all that is wrong.
                units.extend(rest.get(prefix_bytes..).filter(|unit| !unit.is_empty()));
                is_in_form = false;
            }
            if units.iter().any(|unit| START_CODES.find(unit).is_some()) {
                units = units.into_iter().flat_map(nal::split).collect();
                is_in_form = false;
            }
        }
        if units.is_empty() {
            if !sample.is_empty() && rest.is_empty() {
                events.damage("a frame holds only zeros");
            }
            return;
        }
        piece.key = self.is_key(&units, piece.key);
        let loose_sets = if self.prefix_bytes.is_none() && piece.key { &self.set_up[..] } else { &[] };
        if let Some(data) = (!is_in_form || !loose_sets.is_empty()).then(|| self.join(loose_sets, &units)).flatten() {
            piece.data = data.into();
        }
        if self.timing.is_none() && piece.key {
            self.timing = Some(self.inspect(&piece.data, described).unwrap_or_default());
        }
        events.add(Unit { track, piece, set_up: self.record(), ..Unit::default() });
    }

    /// Whether what follows a short start code is a unit, where the same bytes as a length gave `units`.
    fn is_unit(&self, bytes: &[u8], units: &[&[u8]]) -> bool {
        let is_known = |unit: &[u8]| unit[0] < 0x80 && nal::role(self.coding, unit) != Role::Other;
        self.prefix_bytes.is_none() || !units.first().is_some_and(|unit| is_known(unit)) && bytes.first() < Some(&0x80)
    }

    /// Containers mark every frame as a key frame, or none, often enough that the units have to bear them out.
    fn is_key(&self, units: &[&[u8]], is_marked: bool) -> bool {
        for unit in units {
            match nal::role(self.coding, unit) {
                Role::RandomAccess { .. } => return true,
                Role::Recovery => return is_marked,
                Role::Slice { is_intra, .. } => return is_marked && is_intra,
                Role::Delimiter | Role::Sequence | Role::Other => {}
            }
        }
        false
    }

    /// `None` if a unit is too long for the record's prefixes.
    fn join(&self, before: &[u8], units: &[&[u8]]) -> Option<Vec<u8>> {
        let mut sample = before.to_vec();
        for unit in units {
            let length = (unit.len() as u64).to_be_bytes();
            match self.prefix_bytes.map(|bytes| length.split_at(length.len() - bytes)) {
                Some((lost, _)) if lost.iter().any(|&byte| byte != 0) => return None,
                Some((_, prefix)) => sample.extend_from_slice(prefix),
                None => sample.extend_from_slice(&START_CODE),
            }
            sample.extend_from_slice(unit);
        }
        Some(sample)
    }

    fn inspect(&self, sample: &Bytes, described: &mut Track) -> Option<StatedTiming> {
        let mut reader = AccessUnitReader::for_coding(self.coding, Framing::AccessUnits).ok()?;
        reader.read(set_up_packet(&self.record())).for_each(drop);
        let mut packet = Packet::new(sample.clone());
        packet.eos = true;
        let first = reader.read(packet).find_map(Result::ok)?;
        Some(describe(described, &first))
    }
}
