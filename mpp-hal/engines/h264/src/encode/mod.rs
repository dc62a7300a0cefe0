//! The encoder below the slice header: decisions, reconstruction and entropy coding.

use mpp_buffer::{MemoryError, Plane};
use mpp_codec::PictureId;
use mpp_codec::h264::encode::{EncodeJob, EncodeResult};
use mpp_osal::Helpers;
use mpp_simd::CpuLevel;

/// The chroma of a 4:2:0 picture.
#[derive(Clone, Copy, Debug)]
pub enum SourceChroma<'a> {
    /// Cb and Cr in turn, as in NV12. The plane's width counts both.
    Interleaved(Plane<'a>),
    /// Cb, then Cr.
    Planar(Plane<'a>, Plane<'a>),
}

/// The picture to code. Nothing outside the job's visible size is read.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    /// Luma.
    pub luma: Plane<'a>,
    /// Chroma.
    pub chroma: SourceChroma<'a>,
}

/// Takes each slice in Annex B form as it finishes, in order, with whether it is the picture's last.
pub type SliceSink<'a> = &'a mut (dyn FnMut(&[u8], bool) + Send);

/// Why a picture was not coded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The job contradicts itself, its source or the earlier jobs.
    #[error("the picture cannot be coded: {0}")]
    InvalidJob(&'static str),
    /// There was no memory for a reference picture.
    #[error(transparent)]
    Memory(#[from] MemoryError),
    /// The result was no longer wanted.
    #[error("the picture was cancelled")]
    Cancelled,
}

/// Codes the pictures of one stream, and keeps their reconstructions.
#[derive(Debug)]
pub struct PictureEncoder {
    level: CpuLevel,
}

impl PictureEncoder {
    /// An encoder that holds no picture yet.
    pub fn new(level: CpuLevel) -> Self {
        Self { level }
    }

    /// Codes one picture. The bytes depend on neither the CPU level nor the helpers.
    pub fn encode(
        &mut self,
        job: &EncodeJob,
        source: Source<'_>,
        helpers: &dyn Helpers,
        sink: SliceSink<'_>,
    ) -> Result<&EncodeResult, EncodeError> {
        let _ = (self.level, job, source, helpers, sink);
        Err(EncodeError::InvalidJob("macroblock coding is not built yet"))
    }

    /// The visible luma and interleaved chroma of a picture that is a reference or whose reconstruction was wanted,
    /// until a job no longer lists it as live.
    pub fn reconstruction(&self, id: PictureId) -> Option<[Plane<'_>; 2]> {
        let _ = id;
        None
    }
}
