//! The arguments of `improcess`, of which every other operation is a special case.

use mpp_core::compose::{BlendMode, Draw, Rotation};

use super::buffers::{ImRect, RgaBuffer};
use crate::constants::*;
use crate::failure::{Failure, Result};
use crate::fence;
use crate::job::{self, Blit};

/// Where a release fence goes.
pub type FencePlace<'a> = Option<&'a mut i32>;

/// Does the work. Unless it `is_sync`, a fence is given back.
pub fn fenced(acquire: i32, is_sync: bool, release: FencePlace<'_>, work: impl FnOnce() -> Result<()>) -> Result<()> {
    if !is_sync && release.is_none() {
        return Err(Failure::illegal("an asynchronous call needs a place for its fence"));
    }
    fence::between(acquire, release.filter(|_| !is_sync), work)
}

#[derive(Default)]
pub struct Request {
    pub src: RgaBuffer,
    pub dst: RgaBuffer,
    pub pat: RgaBuffer,
    pub srect: ImRect,
    pub drect: ImRect,
    pub prect: ImRect,
    pub usage: i32,
    pub interpolation: i32,
}

impl Request {
    pub fn new(src: RgaBuffer, dst: RgaBuffer, usage: i32) -> Self {
        Self { src, dst, usage, ..Self::default() }
    }

    /// Checks all but the memory.
    pub fn check(&self) -> Result<()> {
        if self.is_fill() { self.dst.image("dst", self.drect).map(drop) } else { self.blit().map(drop) }
    }

    pub fn run(&self) -> Result<()> {
        if self.is_fill() {
            job::fill(&self.dst.image("dst", self.drect)?, self.dst.color, None)
        } else {
            self.blit()?.run()
        }
    }

    /// Runs it as the operations do that have a `sync` parameter.
    pub fn finish(&self, sync: i32, release: FencePlace<'_>) -> Result<()> {
        fenced(0, sync != 0, release, || self.run())
    }

    fn is_fill(&self) -> bool {
        self.usage & !(IM_SYNC | IM_ASYNC) == IM_COLOR_FILL
    }

    fn blit(&self) -> Result<Blit> {
        let (source, target) = (self.src.image("src", self.srect)?, self.dst.image("dst", self.drect)?);
        let other = self.pat.has_memory().then(|| self.pat.image("pat", self.prect)).transpose()?;
        Blit::new(source, other, target, self.how()?)
    }

    fn how(&self) -> Result<Draw> {
        const KNOWN: i32 = IM_HAL_TRANSFORM_MASK | IM_ALPHA_BLEND_MASK | IM_ALPHA_BLEND_PRE_MUL | IM_SYNC | IM_ASYNC;
        let usage = self.usage;
        let refusal = || Failure::unsupported(format!("usage {usage:#x}"));
        if usage & !KNOWN != 0 {
            return Err(refusal());
        }
        let mut how = Draw::default();
        how.filter = [job::filter(self.interpolation)?; 2];
        how.mirror = usage & (IM_HAL_TRANSFORM_FLIP_H | IM_HAL_TRANSFORM_FLIP_H_V) != 0;
        how.flip = usage & (IM_HAL_TRANSFORM_FLIP_V | IM_HAL_TRANSFORM_FLIP_H_V) != 0;
        how.rotation = match usage & IM_HAL_TRANSFORM_ROT_MASK {
            0 => Rotation::None,
            IM_HAL_TRANSFORM_ROT_90 => Rotation::Quarter,
            IM_HAL_TRANSFORM_ROT_180 => Rotation::Half,
            IM_HAL_TRANSFORM_ROT_270 => Rotation::ThreeQuarters,
            _ => return Err(refusal()),
        };
        let mode = match usage & IM_ALPHA_BLEND_MASK {
            0 => return Ok(how),
            IM_ALPHA_BLEND_SRC => BlendMode::Source,
            IM_ALPHA_BLEND_DST => BlendMode::Target,
            IM_ALPHA_BLEND_SRC_OVER => BlendMode::SourceOver,
            IM_ALPHA_BLEND_DST_OVER => BlendMode::TargetOver,
            IM_ALPHA_BLEND_SRC_IN => BlendMode::SourceIn,
            IM_ALPHA_BLEND_DST_IN => BlendMode::TargetIn,
            IM_ALPHA_BLEND_SRC_OUT => BlendMode::SourceOut,
            IM_ALPHA_BLEND_DST_OUT => BlendMode::TargetOut,
            IM_ALPHA_BLEND_SRC_ATOP => BlendMode::SourceAtop,
            IM_ALPHA_BLEND_DST_ATOP => BlendMode::TargetAtop,
            IM_ALPHA_BLEND_XOR => BlendMode::Xor,
            _ => return Err(refusal()),
        };
        let other = if self.pat.has_memory() { &self.pat } else { &self.dst };
        let opacities = [self.src.opacity()?, other.opacity()?];
        how.blend = Some(job::blend(mode, usage & IM_ALPHA_BLEND_PRE_MUL != 0, opacities));
        Ok(how)
    }
}
