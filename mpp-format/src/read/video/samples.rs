//! Video that a container keeps frame by frame. Samples are checked, and put in the form that the track promises.

use mpp_core::{AccessUnitReader, Bytes, Coding, Framing, Packet};

use super::{StatedTiming, describe};
use crate::Track;
use crate::fields::big;
use crate::nal::{self, Role, START_CODE, START_CODES, extra_data_packet};
use crate::read::piece::{Events, Piece, Unit};

/// Parameter sets outside the stream are repeated at each key frame, so they must not be long.
const MOST_SET_BYTES: usize = 1 << 16;
/// More than the parameter sets and messages of any one picture.
const MOST_HEADERS: usize = 512;

pub struct SamplePacketizer {
    coding: Coding,
    /// A record, or parameter sets in start-code form, or nothing.
    extra_data: Bytes,
    /// The size of length prefixes, if `extra_data` is a record.
    prefix_bytes: Option<usize>,
    /// The latest sample had start codes.
    had_start_codes: bool,
    /// The units of samples that held only headers, which go with the next picture.
    headers: Vec<Vec<u8>>,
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

impl SamplePacketizer {
    pub fn new(coding: Coding, mut extra_data: Bytes) -> Self {
        let prefix_bytes = nal::prefix_bytes(coding, &extra_data);
        if prefix_bytes.is_none() && (nal::after_start_code(&extra_data).is_none() || extra_data.len() > MOST_SET_BYTES)
        {
            extra_data.clear();
        } else if prefix_bytes.is_some() && extra_data[0] == 0 {
            extra_data = [&[1], &extra_data[1..]].concat().into();
        }
        Self { coding, extra_data, prefix_bytes, had_start_codes: false, headers: Vec::new(), timing: None }
    }

    pub fn record(&self) -> Bytes {
        if self.prefix_bytes.is_some() { self.extra_data.clone() } else { Bytes::new() }
    }

    /// Takes other extra data, if it is of the same coding.
    pub fn replace(&mut self, other: Self) -> bool {
        let is_same = other.coding == self.coding;
        if is_same {
            *self = Self { timing: self.timing, ..other };
        }
        is_same
    }

    /// Forgets all that depends on the place in the input.
    pub fn finish(&mut self) {
        self.headers.clear();
    }

    pub fn push(&mut self, track: usize, mut piece: Piece, described: &mut Track, events: &mut Events) {
        let sample = &piece.data[..];
        let prefix_bytes = self.prefix_bytes.unwrap_or(START_CODE.len());
        let (mut units, rest) = prefixed_units(sample, prefix_bytes);
        let has_start_codes = self.has_start_codes(sample, &units, rest.is_empty());
        self.had_start_codes = has_start_codes;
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
        let mut headers = std::mem::take(&mut self.headers);
        if !units.iter().any(|unit| nal::role(self.coding, unit).is_slice()) {
            if !units.iter().all(|unit| self.is_header(unit)) {
                events.damage("a frame holds no picture");
            } else {
                headers.extend(units.into_iter().map(Vec::from));
                headers.drain(..headers.len().saturating_sub(MOST_HEADERS));
            }
            self.headers = headers;
            return;
        }
        is_in_form &= headers.is_empty();
        units.splice(..0, headers.iter().map(|unit| &unit[..]));
        piece.key = self.is_key(&units, piece.key);
        let loose_sets = if self.prefix_bytes.is_none() && piece.key { &self.extra_data[..] } else { &[] };
        if let Some(data) = (!is_in_form || !loose_sets.is_empty()).then(|| self.join(loose_sets, &units)).flatten() {
            piece.data = data.into();
        }
        if self.timing.is_none() && piece.key {
            self.timing = Some(self.inspect(&piece.data, described).unwrap_or_default());
        }
        events.add(Unit { track, piece, extra_data: self.record(), ..Unit::default() });
    }

    /// `units` is what the sample gives if it is taken to have lengths, and `fit` whether those add up.
    fn has_start_codes(&self, sample: &[u8], units: &[&[u8]], fit: bool) -> bool {
        let is_known = |unit: &&[u8]| unit[0] < 0x80 && nal::role(self.coding, unit) != Role::Other;
        match *sample {
            // A length from 256 to 511 looks like this.
            [0, 0, 1, header, ..] => match (fit, units.first().is_some_and(is_known)) {
                (true, true) => false,
                (true, false) => self.had_start_codes && header < 0x80,
                (false, _) if self.prefix_bytes.is_none() => true,
                (false, is_known) => header < 0x80 && (!is_known || START_CODES.find(&sample[3..]).is_some()),
            },
            // And a length of 1 like this.
            [0, 0, 0, 1, ..] if self.prefix_bytes.is_none_or(|bytes| bytes == START_CODE.len()) => true,
            _ => !fit && nal::after_start_code(sample).is_some(),
        }
    }

    /// Whether recorders might give this unit a sample of its own. Anything else is what damage has left of a picture.
    fn is_header(&self, unit: &[u8]) -> bool {
        match nal::role(self.coding, unit) {
            Role::Sequence | Role::PictureSet | Role::Recovery | Role::Messages | Role::Filler => {
                unit.len() <= MOST_SET_BYTES
            }
            Role::Delimiter | Role::End => unit.len() <= 3,
            Role::RandomAccess { .. } | Role::Slice { .. } | Role::Other => false,
        }
    }

    /// Containers mark every frame as a key frame, or none, often enough that the units have to bear them out.
    fn is_key(&self, units: &[&[u8]], is_marked: bool) -> bool {
        for unit in units {
            match nal::role(self.coding, unit) {
                Role::RandomAccess { .. } => return true,
                Role::Recovery => return is_marked,
                Role::Slice { is_intra, .. } => return is_marked && is_intra,
                _ => {}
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
        reader.read(extra_data_packet(&self.record())).for_each(drop);
        let mut packet = Packet::new(sample.clone());
        packet.eos = true;
        let first = reader.read(packet).find_map(Result::ok)?;
        Some(describe(described, &first))
    }
}
