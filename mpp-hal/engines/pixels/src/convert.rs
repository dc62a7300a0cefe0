//! From any pixel format to any other.

use std::mem::swap;

use mpp_buffer::{Arrangement, Colour, ColourRange, FieldOrder, Frame, PixelFormat, Plane, PlaneMut};
use mpp_osal::MemoryError;
use mpp_osal::scratch::{several, zeroed};
use mpp_simd::CpuLevel;

use crate::error::{PixelError, check_size};
use crate::kernels::Sample;
use crate::matrix::Matrix;
use crate::packing::{Packer, swapped_if, v_first};

/// The colour tags of a picture after [`convert`]. `wanted` counts only from RGB to YUV, where it chooses the matrix
/// (BT.601 unless stated) and the range (limited unless stated).
pub fn converted_colour(from: PixelFormat, colour: Colour, to: PixelFormat, wanted: Colour) -> Colour {
    match (from.is_rgb(), to.is_rgb()) {
        (false, true) => Colour { range: ColourRange::Full, matrix: Colour::IDENTITY, ..colour },
        (true, false) => {
            let stated = !matches!(wanted.matrix, Colour::UNSPECIFIED | Colour::IDENTITY);
            let range = if wanted.range == ColourRange::Full { ColourRange::Full } else { ColourRange::Limited };
            let either = |wanted, own| if wanted == Colour::UNSPECIFIED { own } else { wanted };
            Colour {
                range,
                matrix: if stated { wanted.matrix } else { Colour::BT601 },
                primaries: either(wanted.primaries, colour.primaries),
                transfer: either(wanted.transfer, colour.transfer),
            }
        }
        _ => colour,
    }
}

/// Writes the visible part of `source` to that of `target`, which has the same size and any format.
///
/// From YUV to RGB, the source's colour tags give the matrix and the range; from RGB to YUV, the target's do. Unstated,
/// they are BT.601 and limited. Otherwise samples keep their meaning. The target's colour tags are set to the result's.
///
/// Chroma is averaged where the target has less, and repeated where it has more. Alpha becomes opaque, unless the
/// format stays the same.
pub fn convert(source: &Frame, target: &mut Frame) -> Result<(), PixelError> {
    convert_at(CpuLevel::current(), source, target)
}

pub(crate) fn convert_at(level: CpuLevel, source: &Frame, target: &mut Frame) -> Result<(), PixelError> {
    let (input, mut output) = (source.read()?, target.write()?);
    let (width, height) = (input.layout().width(), input.layout().height());
    check_size((width, height), output.layout())?;
    let (from, to) = (input.layout().format(), output.layout().format());
    let colour = converted_colour(from, source.colour, to, target.colour);
    let depth = from.bit_depth().max(to.bit_depth()).max(8);
    let matrix = match (from.is_rgb(), to.is_rgb()) {
        (true, false) => Some(Matrix::rgb_to_yuv(colour, depth)?),
        (false, true) => Some(Matrix::yuv_to_rgb(source.colour, depth)?),
        _ => None,
    };
    let conversion = Conversion { level, from, to, width, depth, matrix };
    let resamples_down = from.chroma().subsampling().1 != to.chroma().subsampling().1;
    if resamples_down && source.field_order != FieldOrder::Progressive && height.is_multiple_of(4) {
        // Each field has chroma rows of its own.
        for bottom in [false, true] {
            let fields = output.planes_mut().map(|plane| plane.field(bottom));
            conversion.run(input.planes().map(|plane| plane.field(bottom)), fields)?;
        }
    } else {
        conversion.run(input.planes(), output.planes_mut())?;
    }
    target.colour = colour;
    Ok(())
}

struct Conversion {
    level: CpuLevel,
    from: PixelFormat,
    to: PixelFormat,
    width: usize,
    /// The bits that samples have on the way.
    depth: u8,
    matrix: Option<Matrix>,
}

impl Conversion {
    fn run(&self, source: [Plane<'_>; 3], target: [PlaneMut<'_>; 3]) -> Result<(), MemoryError> {
        let Self { from, to, .. } = *self;
        let samples = |format: PixelFormat| (format.chroma(), format.bit_depth(), format.bits_per_pixel());
        let only_chroma_moves =
            samples(from) == samples(to) && from.planes() * to.planes() == 6 && from.bits_per_pixel().is_multiple_of(8);
        match (only_chroma_moves, self.depth > 8) {
            _ if from == to => source.into_iter().zip(target).for_each(|(source, target)| copy(source, target)),
            (true, false) => self.move_chroma::<u8>(source, target),
            (true, true) => self.move_chroma::<u16>(source, target),
            (false, false) => self.through_components::<u8>(source, target)?,
            (false, true) => self.through_components::<u16>(source, target)?,
        }
        Ok(())
    }

    /// Between planar and semi-planar forms of the same samples, in one pass.
    fn move_chroma<T: Sample>(&self, source: [Plane<'_>; 3], [luma, mut first, mut second]: [PlaneMut<'_>; 3]) {
        use bytemuck::{cast_slice, cast_slice_mut};
        copy(source[0], luma);
        for y in 0..first.height() {
            let (own, written) = (cast_slice(source[1].row(y)), cast_slice_mut(first.row_mut(y)));
            if self.to.arrangement() == Arrangement::SemiPlanar {
                let (even, odd) = swapped_if(v_first(self.to), own, cast_slice(source[2].row(y)));
                T::interleave(self.level, even, odd, written);
            } else {
                let (even, odd) = swapped_if(v_first(self.from), written, cast_slice_mut(second.row_mut(y)));
                T::deinterleave(self.level, own, even, odd);
            }
        }
    }

    /// Row by row, through a few rows that stay in the cache.
    fn through_components<T: Sample>(
        &self,
        source: [Plane<'_>; 3],
        mut target: [PlaneMut<'_>; 3],
    ) -> Result<(), MemoryError> {
        let Self { level, from, to, width, depth, .. } = *self;
        let (mut reader, mut writer) = (Packer::new(level, from, width, depth)?, Packer::new(level, to, width, depth)?);
        let [mut rows, mut spare, mut above] = several(|| several(|| zeroed::<T>(Packer::<T>::room(width))))?;
        let (height, (across, down)) = (source[0].height(), to.chroma().subsampling());
        for y in 0..height {
            reader.unpack(&source, y, &mut rows);
            let mut own_across = from.chroma().subsampling().0;
            if let Some(matrix) = &self.matrix {
                self.resample(&mut rows, &mut spare, own_across, 1);
                T::transform(level, matrix, rows.each_mut().map(|row| &mut row[..width]));
                own_across = 1;
            }
            self.resample(&mut rows, &mut spare, own_across, across);
            let waits_for_next = down == 2 && y % 2 == 0 && y + 1 < height;
            for (row, above) in rows.iter_mut().zip(&mut above).skip(1) {
                if waits_for_next {
                    swap(row, above);
                } else if y % down == 1 {
                    T::average(level, &mut row[..width.div_ceil(across)], above);
                }
            }
            writer.pack(&rows, !waits_for_next, &mut target, y);
        }
        Ok(())
    }

    /// Doubles or halves the chroma rows until there are `wanted` pixels to a sample.
    fn resample<T: Sample>(&self, rows: &mut [Vec<T>; 3], spare: &mut [Vec<T>; 3], own: usize, wanted: usize) {
        let [first, second, _] = spare;
        for row in &mut rows[1..] {
            let mut across = own;
            while across != wanted {
                let len = self.width.div_ceil(across);
                if across > wanted {
                    T::interleave(self.level, &row[..len], row, first);
                    across /= 2;
                } else {
                    let pairs = len.div_ceil(2);
                    row[2 * pairs - 1] = row[len - 1];
                    T::deinterleave(self.level, &row[..2 * pairs], first, second);
                    T::average(self.level, &mut first[..pairs], second);
                    across *= 2;
                }
                swap(row, first);
            }
        }
    }
}

fn copy(source: Plane<'_>, target: PlaneMut<'_>) {
    source.rows().zip(target.into_rows()).for_each(|(source, target)| target.copy_from_slice(source));
}
