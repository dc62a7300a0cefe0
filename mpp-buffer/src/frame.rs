//! A picture with its time stamps and tags.

use bytemuck::Pod;
use mpp_osal::MemoryKind;

use crate::{
    AspectRatio, Buffer, BufferError, Colour, Damage, FieldOrder, Layout, Meta, Plane, PlaneMut, ReadGuard, Repeat,
    WriteGuard,
};

/// A picture in a buffer that is known to hold it, or a mark without pixels: the end of the stream or an info change.
///
/// A clone shares the pixels.
#[derive(Debug, Clone, Default)]
pub struct Frame {
    /// Only ever set together with a layout that fits it.
    buffer: Option<Buffer>,
    layout: Option<Layout>,
    /// A decoder may be reading the buffer, for a time that the caller cannot know.
    copies_on_write: bool,
    /// The presentation time stamp, in the caller's own unit.
    pub pts: i64,
    /// The decoding time stamp, in the caller's own unit.
    pub dts: i64,
    /// Nothing follows this frame.
    pub eos: bool,
    /// The frame has no pixels, and announces the layout of those that follow.
    pub info_change: bool,
    /// Decoding can start at this picture.
    pub key: bool,
    /// The picture should not be shown.
    pub discard: bool,
    /// Why the picture may be wrong.
    pub damage: Damage,
    /// How its samples stand for colours.
    pub colour: Colour,
    /// The shape of its pixels, if known.
    pub aspect_ratio: Option<AspectRatio>,
    /// Whether it is interlaced.
    pub field_order: FieldOrder,
    /// How much longer than usual it is shown.
    pub repeat: Repeat,
    /// Whatever else travels with it.
    pub meta: Meta,
}

impl Frame {
    /// The picture that lies in `buffer` as `layout` says.
    pub fn new(buffer: Buffer, layout: Layout) -> Result<Self, BufferError> {
        Self::default().with_picture(buffer, layout)
    }

    /// A picture of zeros in heap memory of its own. A stream of frames is cheaper from a group.
    pub fn allocate(layout: Layout) -> Result<Self, BufferError> {
        Self::new(Buffer::new(MemoryKind::Heap, layout.size())?, layout)
    }

    /// The mark that ends a stream.
    pub fn end_of_stream() -> Self {
        Self { eos: true, ..Self::default() }
    }

    /// The mark that announces pictures of a new layout.
    pub fn info_change(layout: Layout) -> Self {
        Self { layout: Some(layout), info_change: true, ..Self::default() }
    }

    /// Another picture under this frame's time stamps, tags and meta.
    pub fn with_picture(self, buffer: Buffer, layout: Layout) -> Result<Self, BufferError> {
        buffer.check_suits(layout)?;
        let copies_on_write = self.copies_on_write && self.buffer.as_ref().is_some_and(|own| own.same_as(&buffer));
        Ok(Self { buffer: Some(buffer), layout: Some(layout), copies_on_write, ..self })
    }

    /// Marks a decoder's output, for [`write`](Self::write).
    #[doc(hidden)]
    pub fn copy_on_write(&mut self) {
        self.copies_on_write = true;
    }

    /// The memory of the picture. A mark has none.
    pub fn buffer(&self) -> Option<&Buffer> {
        self.buffer.as_ref()
    }

    /// Takes the picture out, and leaves its layout, time stamps, tags and meta.
    pub fn take_buffer(&mut self) -> Option<Buffer> {
        self.buffer.take()
    }

    /// The picture's geometry, or what an info change announces.
    pub fn layout(&self) -> Option<Layout> {
        self.layout
    }

    fn picture(&self) -> Result<(&Buffer, Layout), BufferError> {
        self.buffer.as_ref().zip(self.layout).ok_or(BufferError::NoPixels)
    }

    /// Lends the pixels for reading.
    pub fn read(&self) -> Result<Pixels, BufferError> {
        let (buffer, layout) = self.picture()?;
        Ok(Pixels { bytes: buffer.read()?, layout })
    }

    /// Lends the pixels for writing, unless somebody is using them.
    ///
    /// A decoded frame can always be written. If it is still being read, as a reference picture is, it first moves to a
    /// copy, so ask for its [`buffer`](Self::buffer) afterwards.
    /// Do not write through that buffer instead: it refuses for as long as the decoder happens to read it.
    pub fn write(&mut self) -> Result<PixelsMut, BufferError> {
        let (buffer, layout) = self.picture()?;
        let bytes = match buffer.write() {
            Err(BufferError::BeingRead) if self.copies_on_write => self.move_to_copy()?.write()?,
            bytes => bytes?,
        };
        Ok(PixelsMut { bytes, layout })
    }

    /// Gives the frame pixels that it can write and that no clone shares.
    ///
    /// They are copied only if the buffer is read-only, or has another handle or reader. The copy has the same layout
    /// and the same kind of memory. It comes from the buffer's group, if that is internal and has no count limit.
    pub fn make_writable(&mut self) -> Result<(), BufferError> {
        if self.picture()?.0.is_exclusive() { Ok(()) } else { self.move_to_copy().map(drop) }
    }

    fn move_to_copy(&mut self) -> Result<&Buffer, BufferError> {
        let (buffer, layout) = self.picture()?;
        let copy = buffer.duplicate(layout.size())?;
        Ok(self.buffer.insert(copy))
    }
}

/// A frame's pixels, which nobody can write while this lives.
#[derive(Debug)]
pub struct Pixels {
    bytes: ReadGuard,
    layout: Layout,
}

impl Pixels {
    /// The picture's geometry.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// All the picture's bytes, with their padding.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.layout.size()]
    }

    /// The visible part of each plane, as [`Layout::planes`] gives it.
    pub fn planes<T: Pod>(&self) -> [Plane<'_, T>; 3] {
        self.layout.planes(&self.bytes)
    }

    /// The bytes of each visible row, plane after plane: the picture as a raw file holds it.
    pub fn rows(&self) -> impl Iterator<Item = &[u8]> {
        self.planes().into_iter().flat_map(Plane::rows)
    }
}

/// A frame's pixels, which nobody else can read or write while this lives.
#[derive(Debug)]
pub struct PixelsMut {
    bytes: WriteGuard,
    layout: Layout,
}

impl PixelsMut {
    /// The picture's geometry.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// All the picture's bytes, with their padding.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.layout.size()]
    }

    /// All the picture's bytes, with their padding, for writing.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.layout.size()]
    }

    /// The visible part of each plane, as [`Layout::planes`] gives it.
    pub fn planes_mut<T: Pod>(&mut self) -> [PlaneMut<'_, T>; 3] {
        self.layout.planes_mut(&mut self.bytes)
    }

    /// The bytes of each visible row, plane after plane: the picture as a raw file holds it.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        self.planes_mut().into_iter().flat_map(PlaneMut::into_rows)
    }
}
