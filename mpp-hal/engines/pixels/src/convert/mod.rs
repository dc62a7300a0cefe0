//! From any form to any other of the same size: directly for the usual pairs, else through rows of components.
//!
//! Chroma is averaged where the target has less, and repeated where it has more.
//!
//! These pairs have direct vector paths: the 8-bit forms of 4:2:0 and 4:2:2 to each other and to RGB of three or four
//! bytes; that RGB to those forms and to its other orders; and any change of depth or packing in the same arrangement.

mod components;
mod from_rgb;
mod kernels;
mod matrix;
mod packing;
mod planes;
mod reorder;
mod repack;
mod runs;
mod samples;
mod to_rgb;

use from_rgb::FromRgb;
pub(crate) use matrix::{Affine, black};
use matrix::{Matrix, changes_matrix};
use mpp_buffer::{Arrangement, Colour, ColourRange, PixelFormat, Rect};
use mpp_osal::MemoryError;
use mpp_simd::CpuLevel;
use packing::v_first;
use runs::RUN;

use crate::PixelError;
use crate::view::{Form, Strip, View, ViewMut, has_alpha};

#[derive(Clone, Copy)]
enum Path {
    Copy,
    MoveChroma,
    ChangeDepth,
    ExpandRange,
    Reorder,
    FromRgb(FromRgb),
    /// By way of NV16.
    FromRgbPacked(FromRgb),
    // These two are shortcuts, with the values that components give.
    Repack,
    ToRgb(Matrix),
    Components,
}

/// The conversion between two forms.
#[derive(Clone, Copy)]
pub(crate) struct Converter {
    level: CpuLevel,
    path: Path,
    to: Form,
    /// The bits that samples have in rows of components.
    depth: u8,
    matrix: Option<Matrix>,
    keeps_alpha: bool,
}

/// Whether it is 8-bit YUV with a chroma sample for every two columns.
fn is_usual_yuv(format: PixelFormat) -> bool {
    format.bit_depth() == 8 && format.chroma().subsampling().0 == 2
}

/// Whether it is RGB of three or four bytes.
fn is_usual_rgb(format: PixelFormat) -> bool {
    format.is_rgb() && format.bit_depth() == 8
}

fn is_in_planes(format: PixelFormat) -> bool {
    matches!(format.arrangement(), Arrangement::Planar | Arrangement::SemiPlanar)
}

impl Converter {
    /// Red, green and blue are multiplied by `gain`. Alpha becomes opaque unless `keeps_alpha`.
    pub fn new(level: CpuLevel, from: Form, to: Form, gain: f64, keeps_alpha: bool) -> Result<Self, PixelError> {
        let (own, wanted) = (from.format, to.format);
        let is_direct = is_usual_rgb(own) && is_usual_yuv(wanted) && to.colour.matrix != Colour::IDENTITY;
        // Chroma that was rounded before it is averaged would be rounded upwards twice.
        let averages = own.is_rgb() && wanted.chroma().subsampling() != (1, 1) && !is_direct;
        let depth = if averages { 16 } else { own.bit_depth().max(wanted.bit_depth()).max(8) };
        let (affine, keeps_alpha) = (Affine::between(from, to, gain, depth)?, keeps_alpha && has_alpha(own));
        let matrix = affine.map(|affine| Matrix::new(affine, depth));
        let only_expands = !changes_matrix(from.colour, to.colour) && to.colour.range == ColourRange::Full;
        let path = match affine.zip(matrix) {
            None => Self::rearrangement(own, wanted, keeps_alpha),
            Some(_) if own == wanted && own.bits_per_pixel() == 8 && only_expands => Path::ExpandRange,
            Some(_)
                if [from, to].iter().any(|form| !form.format.is_rgb() && form.colour.matrix == Colour::IDENTITY) =>
            {
                Path::Components
            }
            Some((_, matrix)) if is_usual_yuv(own) && is_usual_rgb(wanted) => Path::ToRgb(matrix),
            Some((affine, _)) if is_direct && is_in_planes(wanted) => Path::FromRgb(FromRgb::new(affine, own, wanted)),
            Some((affine, _)) if is_direct => Path::FromRgbPacked(FromRgb::new(affine, own, PixelFormat::Nv16)),
            Some(_) => Path::Components,
        };
        Ok(Self { level, path, to, depth, matrix, keeps_alpha: keeps_alpha && has_alpha(wanted) })
    }

    /// To another format in the same colour space, with its alpha.
    pub fn reformatting(level: CpuLevel, from: Form, format: PixelFormat) -> Result<Self, PixelError> {
        Self::new(level, from, from.with(format), 1.0, true)
    }

    fn rearrangement(from: PixelFormat, to: PixelFormat, keeps_alpha: bool) -> Path {
        let are_alike = is_in_planes(from) && is_in_planes(to) && from.chroma() == to.chroma();
        let in_same_places = are_alike && (from.planes(), v_first(from)) == (to.planes(), v_first(to));
        let are_equal_words = from.has_wide_samples() && to.has_wide_samples() && from.bit_depth() == to.bit_depth();
        if from == to && (keeps_alpha || !has_alpha(to)) {
            Path::Copy
        } else if is_usual_rgb(from) && is_usual_rgb(to) {
            Path::Reorder
        } else if is_usual_yuv(from) && is_usual_yuv(to) {
            Path::Repack
        } else if in_same_places {
            Path::ChangeDepth
        } else if are_alike && are_equal_words {
            Path::MoveChroma
        } else {
            Path::Components
        }
    }

    /// Whether the bytes stay as they are.
    pub fn is_copy(&self) -> bool {
        matches!(self.path, Path::Copy)
    }

    /// The converted picture, which is in `strip` unless the bytes stay as they are.
    pub fn lend<'a>(&self, source: View<'a>, strip: &'a mut Strip) -> Result<View<'a>, MemoryError> {
        if self.is_copy() {
            return Ok(source);
        }
        let mut converted = strip.view(self.to, source.size)?;
        self.run(source, converted.reborrow()).map(|()| converted.into_view())
    }

    fn pack_from_rgb(&self, weights: FromRgb, source: View<'_>, target: ViewMut<'_>) -> Result<(), MemoryError> {
        let (packer, mut strip) = (Self { path: Path::Repack, matrix: None, ..*self }, Strip::default());
        for (top, band) in target.into_bands(8) {
            let mut planes = strip.view(self.to.with(PixelFormat::Nv16), band.size)?;
            let rows = Rect { left: 0, top, width: band.size.0, height: band.size.1 };
            weights.run(self.level, source.part(rows), planes.reborrow());
            packer.run(planes.into_view(), band)?;
        }
        Ok(())
    }

    /// Both have one size.
    pub fn run(&self, source: View<'_>, mut target: ViewMut<'_>) -> Result<(), MemoryError> {
        let (level, (width, height)) = (self.level, source.size);
        let has_vectors = width >= RUN && !matches!(level, CpuLevel::Scalar);
        let mut done = width;
        match self.path {
            Path::Copy => planes::copy(source, target.reborrow()),
            Path::MoveChroma => planes::move_chroma(level, source, target.reborrow()),
            Path::ChangeDepth => planes::change_depth(level, source, target.reborrow())?,
            Path::ExpandRange => planes::expand_range(level, source, target.reborrow()),
            Path::Reorder => reorder::run(level, source, target.reborrow(), self.keeps_alpha),
            Path::FromRgb(weights) => weights.run(level, source, target.reborrow()),
            Path::FromRgbPacked(weights) => self.pack_from_rgb(weights, source, target.reborrow())?,
            Path::Repack if has_vectors => done = repack::run(level, source, target.reborrow()),
            Path::ToRgb(matrix) if has_vectors => done = to_rgb::run(level, &matrix, source, target.reborrow()),
            Path::Repack | Path::ToRgb(_) | Path::Components => done = 0,
        }
        let rest = Rect { left: done, top: 0, width: width - done, height };
        match self.depth {
            _ if done == width => Ok(()),
            8 => self.through_components::<u8>(source.part(rest), target.part(rest)),
            _ => self.through_components::<u16>(source.part(rest), target.part(rest)),
        }
    }
}
