//! The parameter sets that a stream has sent: 7.4.1.2.1.

use std::collections::BTreeMap;
use std::sync::Arc;

use mpp_buffer::{ContentLight, MasteringDisplay};

use super::limits::MAX_PARAMETER_SET_BYTES;
use super::{Syntax, UnitKind, rbsp};
use crate::{StreamError, SyntaxError};

#[derive(Debug)]
struct SequenceSet<Sps> {
    unit: Vec<u8>,
    /// A set that is over the limits is refused only when a slice uses it.
    content: Result<Arc<Sps>, StreamError>,
}

#[derive(Debug)]
struct PictureSet<Pps> {
    unit: Vec<u8>,
    sps_id: u8,
    /// As read against the present sequence parameter set, which may come later or be replaced.
    content: Option<Result<Arc<Pps>, SyntaxError>>,
}

/// What SEI messages say of the HDR of a whole sequence.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct HdrMetadata {
    pub mastering_display: Option<MasteringDisplay>,
    pub content_light: Option<ContentLight>,
    /// `preferred_transfer_characteristics`, by which HLG video tells new decoders what it hides from old ones.
    pub transfer: Option<u8>,
}

/// The sets that a slice uses.
type Active<S> = (Arc<<S as Syntax>::Sps>, Arc<<S as Syntax>::Pps>);

/// The latest set of each number. A set that is sent again keeps its `Arc`; a malformed one replaces nothing.
#[derive(Debug, Default)]
pub struct ParameterSets<S: Syntax> {
    /// Decoding does not need these, but a record does.
    videos: BTreeMap<u8, Vec<u8>>,
    sequences: BTreeMap<u8, SequenceSet<S::Sps>>,
    pictures: BTreeMap<u8, PictureSet<S::Pps>>,
    /// Many encoders state it only once, or only in the record, so it lasts until a sequence parameter set changes.
    pub(super) hdr: HdrMetadata,
}

fn payload_of<S: Syntax>(unit: &[u8]) -> Result<Vec<u8>, SyntaxError> {
    if unit.len() > MAX_PARAMETER_SET_BYTES {
        return Err(SyntaxError::Inconsistent("a parameter set is longer than 65,535 bytes"));
    }
    let mut payload = Vec::new();
    rbsp::unescape(&unit[S::HEADER_BYTES..], &mut payload);
    Ok(payload)
}

impl<S: Syntax> ParameterSets<S> {
    /// Takes a unit, if it is a parameter set.
    pub fn add(&mut self, unit: &[u8]) -> Result<(), SyntaxError> {
        match S::kind(unit) {
            UnitKind::VideoSet => self.add_vps(unit),
            UnitKind::SequenceSet => self.add_sps(unit),
            UnitKind::PictureSet => self.add_pps(unit),
            _ => Ok(()),
        }
    }

    fn add_vps(&mut self, unit: &[u8]) -> Result<(), SyntaxError> {
        let first = payload_of::<S>(unit)?.first().copied();
        let id = first.ok_or(SyntaxError::Truncated { element: "vps_video_parameter_set_id" })? >> 4;
        self.videos.insert(id, unit.to_vec());
        Ok(())
    }

    fn add_sps(&mut self, unit: &[u8]) -> Result<(), SyntaxError> {
        if self.sequences.values().any(|set| set.unit == unit) {
            return Ok(());
        }
        let payload = payload_of::<S>(unit)?;
        let id = S::read_sps_id(&payload)?;
        let content = match S::read_sps(&payload) {
            Err(StreamError::Malformed(error)) => return Err(error),
            content => content.map(Arc::new),
        };
        if self.sequences.insert(id, SequenceSet { unit: unit.to_vec(), content }).is_some() {
            self.hdr = HdrMetadata::default();
        }
        self.pictures.values_mut().filter(|set| set.sps_id == id).for_each(|set| set.content = None);
        Ok(())
    }

    fn add_pps(&mut self, unit: &[u8]) -> Result<(), SyntaxError> {
        let payload = payload_of::<S>(unit)?;
        let (id, sps_id) = S::read_pps_ids(&payload)?;
        let content = match (self.pictures.get(&id), self.sequence(sps_id)) {
            (Some(old), _) if old.unit == unit => return Ok(()),
            (Some(_), Ok(sps)) if S::SETS_COME_IN_ORDER => Some(Ok(Arc::new(S::read_pps(&payload, &sps)?))),
            _ => None,
        };
        self.pictures.insert(id, PictureSet { unit: unit.to_vec(), sps_id, content });
        Ok(())
    }

    fn sequence(&self, id: u8) -> Result<Arc<S::Sps>, StreamError> {
        self.sequences.get(&id).ok_or(SyntaxError::MissingParameterSet { kind: "sequence", id })?.content.clone()
    }

    /// The sets of a slice that names picture parameter set `id`.
    pub fn activate(&mut self, id: u8) -> Result<Active<S>, StreamError> {
        let missing = SyntaxError::MissingParameterSet { kind: "picture", id };
        let sps = self.sequence(self.pictures.get(&id).ok_or(missing.clone())?.sps_id)?;
        let PictureSet { unit, content, .. } = self.pictures.get_mut(&id).ok_or(missing)?;
        let pps = content.get_or_insert_with(|| S::read_pps(&payload_of::<S>(unit)?, &sps).map(Arc::new)).clone()?;
        Ok((sps, pps))
    }

    /// Whether any sequence parameter set has come.
    pub fn has_sequence(&self) -> bool {
        !self.sequences.is_empty()
    }

    /// The unit of video parameter set `id`.
    pub fn video_unit(&self, id: u8) -> Option<&[u8]> {
        self.videos.get(&id).map(Vec::as_slice)
    }

    /// Sequence parameter set `id` and its unit.
    pub fn sequence_unit(&self, id: u8) -> Option<(&S::Sps, &[u8])> {
        let set = self.sequences.get(&id)?;
        Some((set.content.as_ref().ok()?, &set.unit))
    }

    /// The units of the picture parameter sets that name sequence parameter set `id`.
    pub fn picture_units(&self, id: u8) -> impl Iterator<Item = &[u8]> {
        self.pictures.values().filter(move |set| set.sps_id == id).map(|set| &set.unit[..])
    }
}
