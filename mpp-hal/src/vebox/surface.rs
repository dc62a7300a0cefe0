//! Pictures in a GPU's memory.

use std::ops::Range;

use mpp_buffer::PixelFormat::{self, *};
use mpp_buffer::{BufferError, Frame, Layout, LayoutError};
use mpp_codec::enhance::Tiling;
use mpp_codec::enhance::state::{FieldError, Table};

use super::commands::SurfaceState;
use super::device::PAGE;

/// By their codes. The next is Bayer.
const FORMATS: [PixelFormat; 14] =
    [Yuyv, Vyuy, Yvyu, Uyvy, Nv12, Ayuv, Y216, Rgb10A2, Rgba8888, Y416, P216, Grey, P016, Rgba16];

/// Rows of bytes, linear or in tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rows {
    pub tiling: Tiling,
    pub pitch: usize,
}

/// The bytes across a tile, and its rows. Linear surfaces have a rule for the pitch too.
fn tile(tiling: Tiling) -> (usize, usize) {
    match tiling {
        Tiling::Linear => (64, 1),
        Tiling::X => (512, 8),
        Tiling::Y => (128, 32),
    }
}

impl Rows {
    /// With the least pitch that holds `bytes`.
    pub fn holding(tiling: Tiling, bytes: usize) -> Self {
        Self { tiling, pitch: bytes.next_multiple_of(tile(tiling).0) }
    }

    /// The memory of this many.
    pub fn size(self, rows: usize) -> usize {
        self.pitch * rows.next_multiple_of(tile(self.tiling).1)
    }

    pub fn offset(self, x: usize, y: usize) -> usize {
        match self.tiling {
            Tiling::Linear => y * self.pitch + x,
            Tiling::X => y / 8 * self.pitch * 8 + x / 512 * PAGE + y % 8 * 512 + x % 512,
            Tiling::Y => y / 32 * self.pitch * 32 + x / 128 * PAGE + x % 128 / 16 * 512 + y % 32 * 16 + x % 16,
        }
    }

    /// The runs in which `bytes` of row `y` lie: each in the row, and in memory. They start on a multiple of 16.
    fn runs(self, bytes: Range<usize>, y: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        let longest = if self.tiling == Tiling::Linear { self.pitch } else { 16 };
        bytes.clone().step_by(longest).map(move |x| {
            let (len, start) = (longest.min(bytes.end - x), self.offset(x, y));
            (x..x + len, start..start + len)
        })
    }
}

/// What VEBOX_SURFACE_STATE says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Surface {
    /// One of VEBOX's.
    pub format: PixelFormat,
    /// In pixels.
    pub width: usize,
    /// In pixels.
    pub height: usize,
    /// The order of its bytes.
    pub tiling: Tiling,
    /// The bytes of a row.
    pub pitch: usize,
    /// The row at which the chroma plane starts, or 0 if there is none.
    pub chroma_row: usize,
}

impl Surface {
    /// The smallest that holds a picture.
    pub fn new(format: PixelFormat, (width, height): (usize, usize), tiling: Tiling) -> Self {
        let pitch = Rows::holding(tiling, format.row_bytes(0, width)).pitch;
        let chroma_row = if format.planes() > 1 { height.next_multiple_of(tile(tiling).1) } else { 0 };
        Self { format, width, height, tiling, pitch, chroma_row }
    }

    fn rows(self) -> Rows {
        Rows { tiling: self.tiling, pitch: self.pitch }
    }

    /// The bytes that it takes.
    pub fn size(self) -> usize {
        self.rows().size(self.height.max(self.chroma_row + self.format.rows(1, self.height)))
    }

    /// That of a frame with its size and format.
    pub(super) fn layout(self) -> Result<Layout, LayoutError> {
        Layout::new(self.format, self.width, self.height)
    }

    /// Copies `columns` of `frame`, which has the surface's size and format, to `memory`.
    pub(super) fn store(self, frame: &Frame, columns: &Range<usize>, memory: &mut [u8]) -> Result<(), BufferError> {
        for (index, plane) in frame.read()?.planes::<u8>().into_iter().enumerate() {
            let bytes = self.format.row_bytes(index, columns.start)..self.format.row_bytes(index, columns.end);
            for (row, y) in plane.rows().zip(index * self.chroma_row..) {
                self.rows().runs(bytes.clone(), y).for_each(|(from, to)| memory[to].copy_from_slice(&row[from]));
            }
        }
        Ok(())
    }

    /// Fills `frame`, which has the surface's size and format, from `memory`.
    pub(super) fn load(self, memory: &[u8], frame: &mut Frame) -> Result<(), BufferError> {
        for (index, plane) in frame.write()?.planes_mut::<u8>().into_iter().enumerate() {
            for (row, y) in plane.into_rows().zip(index * self.chroma_row..) {
                self.rows().runs(0..row.len(), y).for_each(|(to, from)| row[to].copy_from_slice(&memory[from]));
            }
        }
        Ok(())
    }

    pub(super) fn to_state(self) -> Result<SurfaceState, FieldError> {
        let code = FORMATS.iter().position(|&format| format == self.format);
        Ok(SurfaceState {
            width_minus1: self.width as i32 - 1,
            height_minus1: self.height as i32 - 1,
            tile_walk: self.tiling == Tiling::Y,
            tiled_surface: self.tiling != Tiling::Linear,
            pitch_minus1: self.pitch as i32 - 1,
            interleave_chroma: self.format.planes() > 1,
            surface_format: code
                .ok_or_else(|| SurfaceState::fault("surface_format", format!("cannot be {}", self.format)))?
                as i32,
            y_offset_for_u: self.chroma_row as i32,
            ..SurfaceState::default()
        })
    }

    pub(super) fn from_state(state: &SurfaceState) -> Result<Self, FieldError> {
        let Some(&format) = FORMATS.get(state.surface_format as usize) else {
            return Err(SurfaceState::fault(
                "surface_format",
                "must be below 14: Bayer input and the demosaic are not supported",
            ));
        };
        let tiling = match (state.tiled_surface, state.tile_walk) {
            (false, _) => Tiling::Linear,
            (true, false) => Tiling::X,
            (true, true) => Tiling::Y,
        };
        let [width, height, pitch] =
            [state.width_minus1, state.height_minus1, state.pitch_minus1].map(|less| less as usize + 1);
        let (has_chroma_plane, (across, _)) = (format.planes() > 1, tile(tiling));
        let chroma_row = if has_chroma_plane { state.y_offset_for_u as usize } else { 0 };
        let (field, fault) = if !pitch.is_multiple_of(across) || pitch < format.row_bytes(0, width) {
            ("pitch_minus1", format!("gives {pitch}, but a pitch must hold a row and be a multiple of {across}"))
        } else if state.interleave_chroma != has_chroma_plane {
            ("interleave_chroma", format!("must be {} for {format}", u8::from(has_chroma_plane)))
        } else if has_chroma_plane && chroma_row < height {
            ("y_offset_for_u", format!("is {chroma_row}, which is inside the luma"))
        } else if state.half_pitch_for_chroma {
            ("half_pitch_for_chroma", "must be 0, as no format has three planes".into())
        } else if state.x_offset_for_u != 0 {
            ("x_offset_for_u", "must be 0".into())
        } else {
            return Ok(Self { format, width, height, tiling, pitch, chroma_row });
        };
        Err(SurfaceState::fault(field, fault))
    }
}
