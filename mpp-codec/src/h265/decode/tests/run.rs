//! Drives a parser, and holds every event to the promises that jobs make.

use std::collections::BTreeMap;

use bytes::Bytes;
use mpp_buffer::Damage;

use crate::h265::decode::properties::same_storage;
use crate::h265::{DecodeJob, H265Parser, H265UnitReader, Segment, SliceType};
use crate::{
    AccessUnit, Event, Framing, Input, Job, NewPicture, Parser, ParserOptions, PictureId, StreamError, StreamWarning,
    UnitReader,
};

/// A parser and all that it has given.
#[derive(Default)]
pub struct Run {
    pub parser: H265Parser,
    /// In decoding order.
    pub pictures: Vec<NewPicture>,
    /// The order counts of the pictures that were output.
    pub outputs: Vec<i32>,
    pub errors: Vec<StreamError>,
    pub warnings: Vec<StreamWarning>,
    waiting: BTreeMap<PictureId, usize>,
    /// The pictures that a back end would still have.
    kept: BTreeMap<PictureId, usize>,
}

pub fn input(data: &[u8]) -> Input {
    Input { data: Bytes::copy_from_slice(data), ..Input::default() }
}

pub fn whole(data: &[u8]) -> Input {
    Input { end_of_stream: true, ..input(data) }
}

pub fn job(picture: &NewPicture) -> &DecodeJob {
    let Job::H265(job) = &picture.job else { panic!("not an H.265 job") };
    job
}

/// The access units of a whole byte stream, and the errors between them.
pub fn read_units(stream: &[u8]) -> Vec<Result<AccessUnit, StreamError>> {
    let mut reader = H265UnitReader::new(Framing::Split);
    reader.push(whole(stream));
    std::iter::from_fn(|| reader.next_unit().transpose()).collect()
}

impl Run {
    pub fn with(options: ParserOptions) -> Self {
        Self { parser: H265Parser::new(options), ..Self::default() }
    }

    pub fn new(framing: Framing) -> Self {
        Self::with(ParserOptions { framing, check_hashes: true, ..ParserOptions::default() })
    }

    /// A whole byte stream, to its end.
    pub fn of(stream: &[u8]) -> Self {
        let mut run = Self::new(Framing::Split);
        run.push(whole(stream));
        run
    }

    pub fn push(&mut self, input: Input) {
        self.parser.push(input);
        while let Some(event) = self.parser.next_event().transpose() {
            match event {
                Ok(Event::Decode(picture)) => self.decode(*picture),
                Ok(Event::Output(id)) => {
                    let index = self.waiting.remove(&id).expect("one output for each job");
                    self.outputs.push(self.pictures[index].properties.poc);
                }
                Ok(Event::Discard(id)) => assert!(self.waiting.remove(&id).is_some()),
                Ok(Event::Warning(warning)) => self.warnings.push(warning),
                Ok(Event::EndOfStream) => assert!(self.waiting.is_empty(), "pictures are left at the end"),
                Err(error) => self.errors.push(error),
            }
        }
    }

    pub fn jobs(&self) -> impl Iterator<Item = &DecodeJob> {
        self.pictures.iter().map(job)
    }

    pub fn damage(&self) -> Vec<Damage> {
        self.jobs().map(|job| job.damage).collect()
    }

    /// All that a back end and a caller get.
    pub fn described(&self) -> String {
        format!("{:?}", (&self.pictures, &self.outputs, &self.errors, &self.warnings, self.parser.skipped_pictures()))
    }

    fn decode(&mut self, picture: NewPicture) {
        let new = job(&picture);
        if let Some(last) = self.pictures.last() {
            assert!(last.id < picture.id);
            assert!(last.format == picture.format || self.waiting.is_empty(), "a new format overtakes the old");
        }
        for id in &new.live {
            assert!(same_storage(&job(&self.pictures[self.kept[id]]).sps, &new.sps));
        }
        assert!(self.waiting.len() <= DecodeJob::MAX_REFERENCES);
        check_job(new);
        self.kept.retain(|id, _| new.live.contains(id) && !new.last_used.contains(id));
        self.kept.insert(new.id, self.pictures.len());
        self.waiting.insert(new.id, self.pictures.len());
        self.pictures.push(picture);
    }
}

fn check_job(job: &DecodeJob) {
    assert!(job.conceal_from.iter().chain(&job.last_used).all(|id| job.live.contains(id)));
    assert!(job.references.len() <= DecodeJob::MAX_REFERENCES && job.references.is_sorted_by_key(|it| it.set));
    for reference in &job.references {
        assert!(reference.id.map_or(reference.missing, |id| job.live.contains(&id)));
        assert_ne!(reference.poc, job.poc);
    }
    let segments = || job.slices.iter().flat_map(|slice| &slice.segments);
    assert!(segments().all(|segment| segment.address < job.sps.size_in_ctbs()));
    assert!(segments().map(|segment| job.pps.tile_scan_address(segment.address)).is_sorted_by(|one, next| one < next));
    for segment in segments() {
        let (data, padding) = segment.data.split_at(segment.data.len() - Segment::PADDING);
        assert!(padding.iter().all(|&byte| byte == 0));
        assert!([0].iter().chain(&segment.substreams).chain([&data.len()]).is_sorted_by(|one, next| one < next));
    }
    assert!(!job.slices.is_empty());
    for slice in &job.slices {
        let header = &slice.header;
        assert!(!slice.segments.is_empty());
        assert_eq!(slice.ref_lists.each_ref().map(|list| list.len() as u8), header.num_ref_idx_active);
        assert!(slice.ref_lists.iter().flatten().all(|&index| job.references[usize::from(index)].set.is_current()));
        let collocated_list = &slice.ref_lists[usize::from(!header.collocated_from_l0_flag)];
        assert!(header.slice_type == SliceType::I || usize::from(header.collocated_ref_idx) < collocated_list.len());
    }
}
