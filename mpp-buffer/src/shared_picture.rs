//! A picture that other threads read while one thread is still writing it.
//!
//! One number divides each plane. The rows above it are published: anyone may read them, and they never change again.
//! The rows from it down belong to the writer, who may lend them to several threads in bands. The number only grows, and
//! only through a `&mut` of what holds those rows, so no writable view of them is alive when it does.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytemuck::Pod;

use crate::progress::Progress;
use crate::{Buffer, BufferError, Layout, Plane, PlaneLayout, PlaneMut, ReadGuard, WriteGuard};

/// The readers' side. While it lives, nobody but its [`PictureWriter`] can write to the buffer.
#[derive(Debug)]
pub struct SharedPicture {
    buffer: Buffer,
    layout: Layout,
    /// Of the coded size. They lie inside the buffer, and `Layout` ensures that they do not overlap.
    planes: [PlaneLayout; 3],
    chroma_row_shift: u32,
    published: Progress,
    /// Takes over from the writer's guard.
    finished: OnceLock<ReadGuard>,
}

impl SharedPicture {
    /// Starts a picture with no row published. Fails if the buffer is too small, or is being read or written.
    pub fn new(buffer: Buffer, layout: Layout) -> Result<(Arc<Self>, PictureWriter), BufferError> {
        buffer.check_suits(layout)?;
        let guard = Some(buffer.write()?);
        let picture = Arc::new(Self {
            buffer,
            layout,
            planes: layout.uncropped().plane_layouts(),
            chroma_row_shift: layout.format().chroma().subsampling().1.ilog2(),
            published: Progress::new(),
            finished: OnceLock::new(),
        });
        Ok((Arc::clone(&picture), PictureWriter { picture, guard }))
    }

    /// The memory. Frames on it can be read once every row is published.
    pub fn buffer(&self) -> &Buffer {
        &self.buffer
    }

    /// The picture's geometry.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The luma rows published so far.
    #[inline]
    pub fn published_rows(&self) -> usize {
        self.published.wait(0)
    }

    /// Waits until `luma_rows` rows are published, or all if there are fewer. Gives every row published by then, of
    /// each plane, at the coded width. 0 never waits.
    #[inline]
    pub fn wait<T: Pod>(&self, luma_rows: usize) -> [Plane<'_, T>; 3] {
        let published = self.published.wait(luma_rows.min(self.layout.coded_height()));
        self.rows(0..published).map(|plane| {
            let span = plane.span();
            // SAFETY: the span is inside the buffer and holds only published rows. `Progress` orders their writes
            // before this; the writer no longer reaches them; its guard, then `finished`, keeps out other writers.
            plane.view(unsafe { std::slice::from_raw_parts(self.buffer.as_ptr().add(span.start), span.len()) })
        })
    }

    /// The part of each plane that goes with these luma rows. Ranges that do not overlap give parts that do not.
    #[inline]
    fn rows(&self, luma_rows: Range<usize>) -> [PlaneLayout; 3] {
        std::array::from_fn(|index| {
            let plane = self.planes[index];
            let shift = if index == 0 { 0 } else { self.chroma_row_shift };
            let row =
                |luma| if luma == self.layout.coded_height() { plane.rows } else { plane.rows.min(luma >> shift) };
            let (first, end) = (row(luma_rows.start), row(luma_rows.end));
            PlaneLayout { offset: plane.offset + first * plane.stride, rows: end - first, ..plane }
        })
    }
}

/// The writer's side. Dropping it publishes every row as it stands, so that no reader waits for ever.
#[derive(Debug)]
pub struct PictureWriter {
    picture: Arc<SharedPicture>,
    /// Held while a row is unpublished. It is never dereferenced, since that would borrow the published rows too.
    guard: Option<WriteGuard>,
}

impl PictureWriter {
    /// The readers' side.
    pub fn picture(&self) -> &Arc<SharedPicture> {
        &self.picture
    }

    /// The luma rows published so far.
    #[inline]
    pub fn published_rows(&self) -> usize {
        self.picture.published_rows()
    }

    /// The rows that are not yet published, of each plane, at the coded width.
    ///
    /// Interleaved chroma is one plane whose width counts both components. Planes that the format lacks are empty.
    #[inline]
    pub fn unpublished<T: Pod>(&mut self) -> [PlaneMut<'_, T>; 3] {
        self.band().into_planes()
    }

    /// The rows that are not yet published, as one band.
    #[inline]
    pub fn band(&mut self) -> Band<'_> {
        Band { picture: &self.picture, rows: self.published_rows()..self.picture.layout.coded_height() }
    }

    /// Hands the first `luma_rows` rows to the readers for good, with each chroma row whose luma rows are all among
    /// them. Fewer rows than before change nothing, and more than the coded height mean all.
    #[inline]
    pub fn publish(&mut self, luma_rows: usize) {
        let height = self.picture.layout.coded_height();
        let luma_rows = luma_rows.min(height);
        if luma_rows <= self.published_rows() {
            return;
        }
        // Before the count, so that whoever has waited for the last row can read a frame on the buffer.
        if let Some(guard) = self.guard.take_if(|_| luma_rows == height) {
            self.picture.finished.get_or_init(|| guard.downgrade());
        }
        self.picture.published.publish(luma_rows);
    }
}

impl Drop for PictureWriter {
    fn drop(&mut self) {
        self.publish(usize::MAX);
    }
}

/// Some unpublished rows, borrowed from the [`PictureWriter`]. No two bands overlap.
#[derive(Debug)]
pub struct Band<'a> {
    picture: &'a SharedPicture,
    rows: Range<usize>,
}

impl<'a> Band<'a> {
    /// Its luma rows.
    pub fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    /// Its part of each plane, as in [`PictureWriter::unpublished`].
    #[inline]
    pub fn planes<T: Pod>(&mut self) -> [PlaneMut<'_, T>; 3] {
        Band { picture: self.picture, rows: self.rows() }.into_planes()
    }

    #[inline]
    fn into_planes<T: Pod>(self) -> [PlaneMut<'a, T>; 3] {
        let start = self.picture.buffer.as_ptr();
        self.picture.rows(self.rows).map(|plane| {
            let span = plane.span();
            // SAFETY: the spans are inside the buffer, apart from each other, and hold only this band's rows, which no
            // reader and no other band reaches. Unless they are empty, the writer's guard keeps out everyone else.
            plane.view_mut(unsafe { std::slice::from_raw_parts_mut(start.add(span.start), span.len()) })
        })
    }

    /// Splits off its first `luma_rows` rows, or all if there are fewer.
    pub fn take(&mut self, luma_rows: usize) -> Self {
        let first = self.rows.start;
        self.rows.start += luma_rows.min(self.rows.len());
        Self { picture: self.picture, rows: first..self.rows.start }
    }

    /// Takes on the rows of `below`. Panics unless they follow its own.
    pub fn join(&mut self, below: Self) {
        assert!(std::ptr::eq(self.picture, below.picture) && self.rows.end == below.rows.start, "bands must touch");
        self.rows.end = below.rows.end;
    }

    /// Hands its rows above `luma_row` to the readers. Panics unless all rows above it are published and some of its
    /// own remain: the last row is the writer's to publish.
    pub fn publish(&mut self, luma_row: usize) {
        assert!(self.rows.start == self.picture.published_rows() && self.rows.contains(&luma_row), "rows go in order");
        self.rows.start = luma_row;
        self.picture.published.publish(luma_row);
    }
}
