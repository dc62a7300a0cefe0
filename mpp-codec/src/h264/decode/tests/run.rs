//! Drives a parser, and holds every event to the promises that jobs make.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use mpp_buffer::Damage;

use crate::h264::decode::properties::same_storage;
use crate::h264::{DecodeJob, H264Parser, SliceData};
use crate::{Event, Framing, Input, Job, NewPicture, Parser, ParserOptions, PictureId, StreamError, StreamWarning};

/// A parser and all that it has given.
#[derive(Default)]
pub struct Run {
    pub parser: H264Parser,
    /// In decoding order.
    pub pictures: Vec<NewPicture>,
    /// Indices in `pictures`, in output order.
    pub outputs: Vec<usize>,
    pub errors: Vec<StreamError>,
    pub warnings: Vec<StreamWarning>,
    pub ends: usize,
    waiting: BTreeMap<PictureId, usize>,
    /// The frames that a back end would still have.
    kept: BTreeMap<PictureId, usize>,
}

pub fn input(data: &[u8]) -> Input {
    Input { data: Bytes::copy_from_slice(data), ..Input::default() }
}

pub fn job(picture: &NewPicture) -> &DecodeJob {
    let Job::H264(job) = &picture.job else { panic!("not an H.264 job") };
    job
}

impl Run {
    pub fn new(framing: Framing) -> Self {
        Self { parser: H264Parser::new(ParserOptions { framing, ..ParserOptions::default() }), ..Self::default() }
    }

    /// A whole byte stream, to its end.
    pub fn of(stream: &[u8]) -> Self {
        let mut run = Self::new(Framing::Split);
        run.push(Input { end_of_stream: true, ..input(stream) });
        run
    }

    pub fn push(&mut self, input: Input) {
        self.parser.push(input);
        while let Some(event) = self.parser.next_event().transpose() {
            match event {
                Ok(Event::Decode(picture)) => self.decode(*picture),
                Ok(Event::Output(id)) => self.outputs.push(self.waiting.remove(&id).expect("one output for each job")),
                Ok(Event::Discard(_)) => panic!("H.264 shows every frame"),
                Ok(Event::EndOfStream) => {
                    assert!(self.waiting.is_empty(), "frames are left at the end");
                    self.ends += 1;
                }
                Ok(Event::Warning(warning)) => self.warnings.push(warning),
                Err(error) => self.errors.push(error),
            }
        }
    }

    pub fn end(&mut self) {
        self.push(Input { end_of_stream: true, ..Input::default() });
    }

    pub fn reset(&mut self) {
        self.parser.reset();
        self.waiting.clear();
    }

    pub fn jobs(&self) -> impl Iterator<Item = &DecodeJob> {
        self.pictures.iter().map(job)
    }

    pub fn damage(&self) -> Vec<Damage> {
        self.jobs().map(|job| job.damage).collect()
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
        let held: BTreeSet<_> = new.live.iter().chain(self.waiting.keys()).collect();
        assert!(held.len() <= picture.format.frames_held.into(), "{} frames are held", held.len());
        check_job(new);
        self.kept.retain(|id, _| new.live.contains(id) && !new.last_used.contains(id));
        self.kept.extend(new.is_reference.then_some((new.id, self.pictures.len())));
        self.waiting.insert(new.id, self.pictures.len());
        self.pictures.push(picture);
    }
}

fn check_job(job: &DecodeJob) {
    assert!(job.conceal_from.iter().chain(&job.last_used).all(|id| job.live.contains(id)));
    assert!(matches!(job.pictures.len(), 1 | 2));
    for (index, picture) in job.pictures.iter().enumerate() {
        let field = picture.structure.is_field();
        let size = job.sps.frame_size_in_mbs() >> u8::from(field);
        assert!(picture.slice_group_map.as_ref().is_none_or(|map| map.len() == size as usize));
        let places = picture.slices.iter().map(|slice| (slice.header.colour_plane_id, slice.header.first_mb_in_slice));
        assert!(!picture.slices.is_empty() && places.is_sorted_by(|one, next| one < next));
        for slice in &picture.slices {
            assert!(slice.header.first_mb_in_slice << u8::from(!field && job.sps.mb_adaptive_frame_field_flag) < size);
            assert_eq!(slice.ref_lists.each_ref().map(|list| list.len() as u8), slice.header.num_ref_idx_active);
            for entry in slice.ref_lists.iter().flatten() {
                assert_eq!(entry.structure.is_field(), field);
                let own_first_field = index == 1 && entry.structure != picture.structure;
                assert!(entry.id.map_or(entry.missing, |id| job.live.contains(&id) || id == job.id && own_first_field));
            }
            for data in [&slice.data].into_iter().chain(&slice.partition_b).chain(&slice.partition_c) {
                assert!(data.start_bit <= data.stop_bit && data.stop_bit / 8 + SliceData::PADDING < data.bytes.len());
            }
        }
    }
}
