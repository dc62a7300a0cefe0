//! What every video encoder asks of a job, and how it fails.

use mpp_codec::encode::{PictureKind, RegionQp, Slicing, VideoJob};
use mpp_osal::MemoryError;

use crate::wavefront::Stopped;

/// Takes each slice in Annex B form as it finishes, in order, with whether it is the picture's last.
pub type SliceSink<'a> = &'a mut (dyn FnMut(&[u8], bool) + Send);

/// Why a picture was not coded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The job contradicts itself, its source or the earlier jobs.
    #[error("the picture cannot be coded: {0}")]
    InvalidJob(&'static str),
    /// There was no memory for a reference picture, for the rows under way or for the slice.
    #[error(transparent)]
    Memory(#[from] MemoryError),
    /// The result was no longer wanted.
    #[error("the picture was cancelled")]
    Cancelled,
}

impl From<Stopped<MemoryError>> for EncodeError {
    fn from(stopped: Stopped<MemoryError>) -> Self {
        match stopped {
            Stopped::Cancelled => Self::Cancelled,
            Stopped::Failed(error) => error.into(),
        }
    }
}

/// Refuses a job that contradicts itself or the count of blocks that the look-ahead saw.
pub fn check_job(job: &VideoJob, guided_blocks: Option<usize>) -> Result<(), EncodeError> {
    let require = |holds: bool, problem| if holds { Ok(()) } else { Err(EncodeError::InvalidJob(problem)) };
    let sound = |length: usize| (2..=1 << 15).contains(&length) && length.is_multiple_of(2);
    require(sound(job.width) && sound(job.height), "its width and height must be even, from 2 to 32768")?;
    require(job.references.is_empty() == (job.kind == PictureKind::Intra), "only an intra picture has no references")?;
    let distinct = job
        .references
        .iter()
        .enumerate()
        .all(|(index, one)| job.references[..index].iter().all(|other| other.id != one.id));
    let is_b = job.kind == PictureKind::Bipredicted;
    require(
        distinct && job.future.is_none_or(|future| job.references.iter().all(|other| other.id != future.id)),
        "a reference is listed twice",
    )?;
    require(job.future.is_some() == is_b, "a B picture has a list 1, and no other picture has")?;
    require(
        !is_b || (job.references.len() == 1 && job.refresh.is_none()),
        "a B picture has one entry in list 0, and no intra refresh",
    )?;
    require(job.slicing != Slicing::Macroblocks(0), "a slice needs at least one macroblock")?;
    let same_size = guided_blocks.is_none_or(|blocks| blocks == job.columns() * job.rows());
    require(same_size, "the look-ahead saw it at another size")?;
    let regions = job.regions.iter().map(|region| if let RegionQp::Absolute(qp) = region.qp { qp } else { 0 });
    let limits = [job.row_control.as_ref().map(|rows| rows.max_qp), job.adaptive_qp.as_ref().map(|range| *range.end())];
    require(regions.chain(limits.into_iter().flatten()).chain([job.qp]).all(|qp| qp <= 51), "a QP is at most 51")?;
    let covered = job.row_control.as_ref().is_none_or(|rows| rows.lag > 0 && rows.expected.len() == job.rows());
    require(covered, "row control needs a lag, and an expected size for each row")
}
