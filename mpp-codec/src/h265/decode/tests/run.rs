//! The promises that H.265's jobs make, for the harness that drives the parser.

use std::collections::BTreeSet;

use crate::h265::decode::properties::same_storage;
use crate::h265::{DecodeJob, H265Parser, H265UnitReader, Segment, SliceType};
use crate::nal::test_harness::{self, JobSummary, Tested};
pub use crate::nal::test_harness::{input, whole};
use crate::{AccessUnit, Framing, Job, NewPicture, Parser, PictureId, StreamError, UnitReader};

pub type Run = test_harness::Run<H265Parser>;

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
    pub fn jobs(&self) -> impl Iterator<Item = &DecodeJob> {
        self.pictures.iter().map(job)
    }

    /// All that a back end and a caller get.
    pub fn described(&self) -> String {
        format!("{:?}", (&self.pictures, &self.outputs, &self.errors, &self.warnings, self.parser.skipped_pictures()))
    }
}

impl Tested for H265Parser {
    /// The order count.
    type Output = i32;

    const DISCARDS: bool = true;

    fn output(_: usize, picture: &NewPicture) -> i32 {
        picture.properties.poc
    }

    fn summary(picture: &NewPicture) -> JobSummary<'_> {
        let &DecodeJob { is_reference, ref live, ref last_used, conceal_from, damage, .. } = job(picture);
        JobSummary { is_reference, live, last_used, conceal_from, damage }
    }

    fn check(picture: &NewPicture, live: &[&NewPicture], waiting: &BTreeSet<PictureId>) {
        assert!(live.iter().all(|earlier| same_storage(&job(earlier).sps, &job(picture).sps)));
        assert!(job(picture).is_reference && waiting.len() <= DecodeJob::MAX_REFERENCES);
        check_job(job(picture));
    }
}

fn check_job(job: &DecodeJob) {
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
