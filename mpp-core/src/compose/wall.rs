//! Many streams as one picture.

use std::time::Instant;

use mpp_buffer::{BufferGroup, Frame, Layout, MemoryKind, PixelFormat, Rect};
use mpp_codec::compose::tone_mapped;
use mpp_osal::sync::Mutex;

use super::{Canvas, Draw, Rgba};
use crate::{Error, SettingError};

/// A grid of tiles, each of which shows the latest frame of a source, such as a camera.
///
/// Threads share it by reference. Each source shows its frames at its own rate, and the wall is drawn at another.
///
/// ```
/// use mpp_core::compose::Wall;
/// use mpp_core::{Frame, Layout, PixelFormat};
///
/// let wall = Wall::new(3, (320, 180))?;
/// wall.show(2, &Frame::allocate(Layout::new(PixelFormat::Rgb888, 64, 48)?)?);
/// let picture = wall.draw()?;
/// assert_eq!(picture.layout().map(|layout| (layout.width(), layout.height())), Some((640, 360)));
/// # Ok::<(), mpp_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Wall {
    latest: Mutex<Vec<Option<Frame>>>,
    columns: usize,
    tile_size: (usize, usize),
    layout: Layout,
    buffers: BufferGroup,
    start: Instant,
}

impl Wall {
    /// A wall of so many tiles, each of this width and height. They fill the rows of the smallest square grid that holds
    /// them, and rows that stay empty are left out. It fails if there is no tile or no pixel, or if the width or the
    /// height is odd.
    pub fn new(tiles: usize, tile_size: (usize, usize)) -> Result<Self, Error> {
        if !(tile_size.0.is_multiple_of(2) && tile_size.1.is_multiple_of(2)) {
            let reason = "both must be even, or neighbouring tiles would share chroma samples";
            return Err(SettingError::new("tile_size", format!("{}x{}", tile_size.0, tile_size.1), reason).into());
        }
        let columns = tiles.saturating_sub(1).isqrt() + 1;
        let (width, height) =
            (tile_size.0.saturating_mul(columns), tile_size.1.saturating_mul(tiles.div_ceil(columns)));
        let layout = Layout::new(PixelFormat::Nv12, width, height)?;
        let (latest, buffers) = (Mutex::new(vec![None; tiles]), BufferGroup::internal(MemoryKind::Heap));
        Ok(Self { latest, columns, tile_size, layout, buffers, start: Instant::now() })
    }

    /// The width and the height of the whole picture.
    pub fn size(&self) -> (usize, usize) {
        (self.layout.width(), self.layout.height())
    }

    /// Where a tile lies in the picture, as for writing its name there. Tiles count from 0, row by row.
    pub fn area(&self, tile: usize) -> Rect {
        let (width, height) = self.tile_size;
        Rect { left: tile % self.columns * width, top: tile / self.columns * height, width, height }
    }

    /// Has a tile show `frame`, which may have any size and format, until it is given another. The wall shares the frame's
    /// pixels for that time, so do not write to them. A frame without pixels makes the tile black.
    ///
    /// # Panics
    ///
    /// If the wall has no such tile.
    pub fn show(&self, tile: usize, frame: &Frame) {
        self.latest.lock()[tile] = frame.buffer().map(|_| frame.clone());
    }

    /// Draws a new picture, in NV12 and BT.709. Each tile's frame keeps its shape, on black, and is tone-mapped if it is
    /// HDR. The picture's `pts` is the time since the wall was made, in microseconds.
    pub fn draw(&self) -> Result<Frame, Error> {
        let mut picture = Frame::new(self.buffers.get(self.layout.size())?, self.layout)?;
        (picture.colour, picture.pts) = (tone_mapped(), self.start.elapsed().as_micros() as i64);
        let mut shown = self.latest.lock().clone();
        shown.resize(shown.len().next_multiple_of(self.columns), None);
        let (mut canvas, mut how) = (Canvas::new(&mut picture)?, Draw::default());
        for (tile, frame) in shown.iter().enumerate() {
            how.to = Some(self.area(tile));
            match frame {
                Some(frame) => _ = canvas.fit(frame, &how, Rgba::BLACK)?,
                None => canvas.fill(self.area(tile), Rgba::BLACK)?,
            }
        }
        drop(canvas);
        Ok(picture)
    }
}
