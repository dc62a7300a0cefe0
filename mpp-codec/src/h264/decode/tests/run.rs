//! The promises that H.264's jobs make, for the harness that drives the parser.

use std::collections::BTreeSet;

use crate::h264::decode::properties::same_storage;
use crate::h264::{DecodeJob, H264Parser, SliceData};
pub use crate::nal::test_harness::input;
use crate::nal::test_harness::{self, JobSummary, Tested};
use crate::{Job, NewPicture, PictureId};

pub type Run = test_harness::Run<H264Parser>;

pub fn job(picture: &NewPicture) -> &DecodeJob {
    let Job::H264(job) = &picture.job else { panic!("not an H.264 job") };
    job
}

impl Run {
    pub fn jobs(&self) -> impl Iterator<Item = &DecodeJob> {
        self.pictures.iter().map(job)
    }
}

impl Tested for H264Parser {
    /// The index in decoding order.
    type Output = usize;

    const DISCARDS: bool = false;

    fn output(index: usize, _: &NewPicture) -> usize {
        index
    }

    fn summary(picture: &NewPicture) -> JobSummary<'_> {
        let &DecodeJob { is_reference, ref live, ref last_used, conceal_from, damage, .. } = job(picture);
        JobSummary { is_reference, live, last_used, conceal_from, damage }
    }

    fn check(picture: &NewPicture, live: &[&NewPicture], waiting: &BTreeSet<PictureId>) {
        assert!(live.iter().all(|earlier| same_storage(&job(earlier).sps, &job(picture).sps)));
        let held: BTreeSet<_> = job(picture).live.iter().chain(waiting).collect();
        assert!(held.len() <= picture.format.frames_held.into(), "{} frames are held", held.len());
        check_job(job(picture));
    }
}

fn check_job(job: &DecodeJob) {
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
