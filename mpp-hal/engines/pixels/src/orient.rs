//! Rotation, mirroring and flipping.

use mpp_buffer::{Arrangement, Frame, PixelFormat, Plane, PlaneMut};
use mpp_simd::{Bytes, Cpu, CpuLevel, Scalar, SimdBase, Vector, dispatch, u8x16, u16x8, u32x4};

use crate::error::{PixelError, check_size};
use crate::packing::swapped_if;

/// How a picture is turned. It is mirrored and flipped first, then rotated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Orientation {
    /// Clockwise.
    pub quarter_turns: u8,
    /// Left becomes right.
    pub mirror: bool,
    /// Top becomes bottom.
    pub flip: bool,
}

impl Orientation {
    /// The width and height of a picture after turning.
    pub fn size(self, width: usize, height: usize) -> (usize, usize) {
        swapped_if(self.walk().transposed, width, height)
    }

    fn walk(self) -> Walk {
        let turns = self.quarter_turns % 4;
        Walk {
            transposed: turns % 2 == 1,
            from_right: self.mirror != (turns >= 2),
            from_bottom: self.flip != matches!(turns, 1 | 2),
        }
    }
}

/// The order in which the source is read while the target is written row by row.
#[derive(Clone, Copy)]
struct Walk {
    transposed: bool,
    from_right: bool,
    from_bottom: bool,
}

/// Where a run of `len` starts that is `at` from the start of `total`, or with `backwards` from its end.
#[inline(always)]
fn place(backwards: bool, at: usize, len: usize, total: usize) -> usize {
    if backwards { total - at - len } else { at }
}

/// Writes `source`, turned, to `target`, which has the turned size and the same format: planar or semi-planar 8-bit
/// YUV, or NV12 of ten bits. Quarter turns need the same chroma sampling across and down.
pub fn orient(source: &Frame, target: &mut Frame, orientation: Orientation) -> Result<(), PixelError> {
    orient_at(CpuLevel::current(), source, target, orientation)
}

pub(crate) fn orient_at(
    level: CpuLevel,
    source: &Frame,
    target: &mut Frame,
    orientation: Orientation,
) -> Result<(), PixelError> {
    let (input, mut output, walk) = (source.read()?, target.write()?, orientation.walk());
    let (layout, given) = (input.layout(), output.layout().format());
    let (format, (across, down)) = (layout.format(), layout.format().chroma().subsampling());
    if !(format.bits_per_pixel() == 8 || format == PixelFormat::Nv12_10) || (walk.transposed && across != down) {
        return Err(PixelError::UnsupportedFormat { action: "turn", format });
    } else if given != format {
        return Err(PixelError::WrongFormat { needed: format, given });
    }
    check_size(orientation.size(layout.width(), layout.height()), output.layout())?;
    for (index, (from, to)) in input.planes().into_iter().zip(output.planes_mut()).enumerate() {
        let is_interleaved = index == 1 && format.arrangement() == Arrangement::SemiPlanar;
        match format.bits_per_pixel() << u8::from(is_interleaved) {
            8 => turn::<1>(level, from, to, walk),
            16 => turn::<2>(level, from, to, walk),
            _ => turn::<4>(level, from, to, walk),
        }
    }
    target.colour = source.colour;
    Ok(())
}

/// Turns a plane of elements of `BYTES` bytes.
fn turn<const BYTES: usize>(level: CpuLevel, source: Plane<'_>, mut target: PlaneMut<'_>, walk: Walk) {
    let (done_across, done_down) = dispatch!(level, cpu => cpu.turn::<BYTES>(source, &mut target, walk));
    for (y, row) in target.into_rows().enumerate() {
        let done = if y < done_down { done_across } else { 0 };
        for (x, element) in row.as_chunks_mut::<BYTES>().0.iter_mut().enumerate().skip(done) {
            let (x, y) = swapped_if(walk.transposed, x, y);
            let row = source.row(place(walk.from_bottom, y, 1, source.height())).as_chunks().0;
            *element = row[place(walk.from_right, x, 1, row.len())];
        }
    }
}

trait WholeVectors: Sized {
    /// Fills the top left of the target, and returns the elements across and down that it took.
    fn turn<const BYTES: usize>(self, _source: Plane<'_>, _target: &mut PlaneMut<'_>, _walk: Walk) -> (usize, usize) {
        (0, 0)
    }
}

impl WholeVectors for Scalar {}

impl<S: Cpu> WholeVectors for Vector<S> {
    #[inline(always)]
    fn turn<const BYTES: usize>(self, source: Plane<'_>, target: &mut PlaneMut<'_>, walk: Walk) -> (usize, usize) {
        let (Self(cpu), side) = (self, 16 / BYTES);
        let (across, down) = (target.width() / 16, target.height());
        if !walk.transposed {
            for y in 0..down {
                let row = source.row(place(walk.from_bottom, y, 1, down));
                for (x, bytes) in target.row_mut(y).as_chunks_mut().0.iter_mut().enumerate() {
                    let run = load(cpu, row, place(walk.from_right, 16 * x, 16, row.len()));
                    *bytes = *match (walk.from_right, BYTES) {
                        (false, _) => run,
                        (true, 1) => run.reverse(),
                        (true, 2) => run.bitcast::<u16x8<S>>().reverse().bitcast(),
                        (true, _) => run.bitcast::<u32x4<S>>().reverse().bitcast(),
                    };
                }
            }
            return (across * side, down);
        }
        // Four tiles share each cache line of the source.
        for (band, x) in (0..down / side).step_by(4).flat_map(|band| (0..across).map(move |x| (band, x))) {
            for y in band..(band + 4).min(down / side) {
                let left = place(walk.from_right, 16 * y, 16, source.width());
                let mut tile = [u8x16::splat(cpu, 0); 16];
                for (line, run) in tile[..side].iter_mut().enumerate() {
                    *run = load(cpu, source.row(place(walk.from_bottom, side * x + line, 1, source.height())), left);
                }
                for (line, run) in transposed::<S, BYTES>(cpu, tile)[..side].iter().enumerate() {
                    target.row_mut(side * y + place(walk.from_right, line, 1, side)).as_chunks_mut().0[x] = **run;
                }
            }
        }
        (across * side, down / side * side)
    }
}

#[inline(always)]
fn load<S: Cpu>(cpu: S, row: &[u8], at: usize) -> u8x16<S> {
    u8x16::from_slice(cpu, &row[at..at + 16])
}

/// Transposes the first `16 / BYTES` rows. Each perfect shuffle rotates an element's row-and-column number by a bit.
#[inline(always)]
fn transposed<S: Cpu, const BYTES: usize>(cpu: S, mut tile: [u8x16<S>; 16]) -> [u8x16<S>; 16] {
    let half = 8 / BYTES;
    for _ in 0..=half.ilog2() {
        let before = tile;
        for line in 0..half {
            [tile[2 * line], tile[2 * line + 1]] = cpu.unpack_u8x16::<BYTES>(before[line], before[line + half]);
        }
    }
    tile
}
