//! The parameter sets that a stream has sent: 7.4.1.2.1.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::limits::MAX_PARAMETER_SET_BYTES;
use super::read::{read_pps, read_pps_ids, read_sps, read_sps_id};
use super::{avcc, rbsp};
use crate::bit_reader::BitReader;
use crate::h264::{Pps, Sps};
use crate::{StreamError, SyntaxError};

#[derive(Debug)]
struct SequenceSet {
    unit: Vec<u8>,
    /// A set that is over the limits is refused only when a slice uses it.
    content: Result<Arc<Sps>, StreamError>,
}

#[derive(Debug)]
struct PictureSet {
    unit: Vec<u8>,
    sps_id: u8,
    /// As read against the present sequence parameter set, which may come later or be replaced.
    content: Option<Result<Arc<Pps>, SyntaxError>>,
}

/// The latest set of each number. A set that is sent again keeps its `Arc`; a malformed one replaces nothing.
#[derive(Debug, Default)]
pub struct ParameterSets {
    sequences: BTreeMap<u8, SequenceSet>,
    pictures: BTreeMap<u8, PictureSet>,
}

fn payload_of(unit: &[u8]) -> Result<Vec<u8>, SyntaxError> {
    if unit.len() > MAX_PARAMETER_SET_BYTES {
        return Err(SyntaxError::Inconsistent("a parameter set is longer than 65,535 bytes"));
    }
    let mut payload = Vec::new();
    rbsp::unescape(&unit[1..], &mut payload);
    Ok(payload)
}

impl ParameterSets {
    /// Takes a NAL unit of type 7.
    pub fn add_sps(&mut self, unit: &[u8]) -> Result<(), SyntaxError> {
        if self.sequences.values().any(|set| set.unit == unit) {
            return Ok(());
        }
        let payload = payload_of(unit)?;
        let id = read_sps_id(&payload)?;
        let content = match read_sps(&payload) {
            Err(StreamError::Malformed(error)) => return Err(error),
            content => content.map(Arc::new),
        };
        self.sequences.insert(id, SequenceSet { unit: unit.to_vec(), content });
        self.pictures.values_mut().filter(|set| set.sps_id == id).for_each(|set| set.content = None);
        Ok(())
    }

    /// Takes a NAL unit of type 8.
    pub fn add_pps(&mut self, unit: &[u8]) -> Result<(), SyntaxError> {
        let payload = payload_of(unit)?;
        let (id, sps_id) = read_pps_ids(&mut BitReader::new(&payload))?;
        let content = match (self.pictures.get(&id), self.sequence(sps_id)) {
            (Some(old), _) if old.unit == unit => return Ok(()),
            (Some(_), Ok(sps)) => Some(Ok(Arc::new(read_pps(&payload, &sps)?))),
            _ => None,
        };
        self.pictures.insert(id, PictureSet { unit: unit.to_vec(), sps_id, content });
        Ok(())
    }

    fn sequence(&self, id: u8) -> Result<Arc<Sps>, StreamError> {
        self.sequences.get(&id).ok_or(SyntaxError::MissingParameterSet { kind: "sequence", id })?.content.clone()
    }

    /// The sets of a slice that names picture parameter set `id`.
    pub fn activate(&mut self, id: u8) -> Result<(Arc<Sps>, Arc<Pps>), StreamError> {
        let missing = SyntaxError::MissingParameterSet { kind: "picture", id };
        let sps = self.sequence(self.pictures.get(&id).ok_or(missing.clone())?.sps_id)?;
        let PictureSet { unit, content, .. } = self.pictures.get_mut(&id).ok_or(missing)?;
        let pps = content.get_or_insert_with(|| read_pps(&payload_of(unit)?, &sps).map(Arc::new)).clone()?;
        Ok((sps, pps))
    }

    /// Whether any sequence parameter set has come.
    pub fn has_sequence(&self) -> bool {
        !self.sequences.is_empty()
    }

    /// The avcC record of sequence parameter set `id` and the picture parameter sets that name it.
    pub fn record(&self, id: u8) -> Option<Vec<u8>> {
        let sequence = self.sequences.get(&id)?;
        let pictures = self.pictures.values().filter(|set| set.sps_id == id).map(|set| &set.unit[..]);
        Some(avcc::write(sequence.content.as_ref().ok()?, &sequence.unit, pictures))
    }
}
