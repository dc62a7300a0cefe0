//! Makes frames of a driver's buffers.

use mpp_buffer::{Buffer, BufferGroup, ColourRange, FieldOrder, Frame, Layout, MemoryKind};
use mpp_osal::v4l2::sys::*;
use mpp_osal::v4l2::{Filled, Format};

use super::Captured;
use super::choice::buffers_per_frame;
use super::formats::Raw;
use super::tags::Tags;
use crate::Error;

/// What has come of a buffer.
#[allow(clippy::large_enum_variant, reason = "it is only returned")]
pub(super) enum Assembled {
    Whole(Captured),
    /// It waits for the other field.
    Field,
    Broken,
}

/// A lone field.
#[derive(Debug)]
struct Field {
    rows: Frame,
    is_top: bool,
    sequence: u32,
}

#[derive(Debug)]
pub(super) struct Pictures {
    raw: Raw,
    format: Format,
    tags: Tags,
    /// That of a frame in our own memory.
    own_layout: Layout,
    own_buffers: BufferGroup,
    first_field: Option<Field>,
}

impl Pictures {
    pub fn new(raw: Raw, format: &Format, tags: Tags) -> Result<Self, Error> {
        let height = format.size.1 as usize * buffers_per_frame(format) as usize;
        let own_layout = Layout::new(raw.pixels, format.size.0 as usize, height)?;
        let own_buffers = BufferGroup::internal(MemoryKind::Heap);
        Ok(Self { raw, format: format.clone(), tags, own_layout, own_buffers, first_field: None })
    }

    pub fn come_as_fields(&self) -> bool {
        buffers_per_frame(&self.format) == 2
    }

    pub fn forget_field(&mut self) {
        self.first_field = None;
    }

    /// Without `can_lend`, the frame does not keep the buffer.
    pub fn assemble(&mut self, filled: Filled, can_lend: bool) -> Result<Assembled, Error> {
        let (is_top, sequence) = (filled.state.field == V4L2_FIELD_TOP, filled.state.sequence);
        let Some(frame) = self.in_place(filled)? else {
            self.forget_field();
            return Ok(Assembled::Broken);
        };
        let mut frame = match self.format.field {
            // The two fields of a frame have one number, and the earlier comes first.
            V4L2_FIELD_ALTERNATE => match self.first_field.take() {
                Some(first) if first.sequence == sequence && first.is_top != is_top => self.woven(&first, &frame)?,
                _ => {
                    self.first_field = Some(Field { rows: frame, is_top, sequence });
                    return Ok(Assembled::Field);
                }
            },
            V4L2_FIELD_SEQ_TB => self.copied(&frame, |row, rows| row / 2 + row % 2 * rows.div_ceil(2))?,
            V4L2_FIELD_SEQ_BT => self.copied(&frame, |row, rows| row / 2 + (1 - row % 2) * (rows / 2))?,
            _ if can_lend => frame,
            _ => self.copied(&frame, |row, _| row)?,
        };
        expand_rgb(&mut frame)?;
        Ok(Assembled::Whole(Captured::Frame(frame)))
    }

    /// The buffer as it is, unless it is broken or short.
    fn in_place(&self, filled: Filled) -> Result<Option<Frame>, Error> {
        if filled.is_broken() {
            return Ok(None);
        }
        let (pieces, time) = (filled.pieces(), filled.state.microseconds);
        let layout = self.raw.layout(&self.format, &pieces.iter().map(|piece| piece.start).collect::<Vec<_>>())?;
        let is_whole = layout.plane_layouts().iter().filter(|plane| plane.rows > 0).all(|plane| {
            let end = plane.offset + (plane.rows - 1) * plane.stride + plane.row_bytes;
            pieces.iter().any(|piece| piece.start <= plane.offset && end <= piece.end)
        });
        if !is_whole || pieces.iter().all(|piece| piece.end < layout.size()) {
            return Ok(None);
        }
        let memory = filled.into_memory().map_err(mpp_buffer::BufferError::from)?;
        let mut frame = Frame::new(Buffer::from_device(memory), layout)?;
        (frame.pts, frame.dts) = (time, time);
        Tags { colour: frame.colour, aspect_ratio: frame.aspect_ratio, field_order: frame.field_order } = self.tags;
        Ok(Some(frame))
    }

    /// A frame in our own memory, with the time and the tags of `model`.
    fn blank(&self, model: &Frame) -> Result<Frame, Error> {
        Ok(model.clone().with_picture(self.own_buffers.get(self.own_layout.size())?, self.own_layout)?)
    }

    /// `origin` says where a row lies in a plane of so many rows.
    fn copied(&self, frame: &Frame, origin: fn(usize, usize) -> usize) -> Result<Frame, Error> {
        let (mut copy, pixels) = (self.blank(frame)?, frame.read()?);
        for (to, from) in copy.write()?.planes_mut::<u8>().into_iter().zip(pixels.planes::<u8>()) {
            let rows = from.height();
            to.into_rows().enumerate().for_each(|(row, to)| to.copy_from_slice(from.row(origin(row, rows))));
        }
        Ok(copy)
    }

    fn woven(&self, first: &Field, second: &Frame) -> Result<Frame, Error> {
        let (mut frame, mut fields) = (self.blank(&first.rows)?, [first.rows.read()?, second.read()?]);
        frame.field_order = if first.is_top { FieldOrder::TopFirst } else { FieldOrder::BottomFirst };
        fields.rotate_left(usize::from(!first.is_top));
        let fields = fields.each_ref().map(|field| field.planes::<u8>());
        for (plane, to) in frame.write()?.planes_mut::<u8>().into_iter().enumerate() {
            to.into_rows().enumerate().for_each(|(row, to)| to.copy_from_slice(fields[row % 2][plane].row(row / 2)));
        }
        Ok(frame)
    }
}

/// HDMI sources often send RGB from 16 to 235, and all that reads a frame takes RGB to have the full range.
fn expand_rgb(frame: &mut Frame) -> Result<(), Error> {
    let has_rgb_bytes =
        frame.layout().is_some_and(|layout| layout.format().is_rgb() && layout.format().bit_depth() == 8);
    if has_rgb_bytes && frame.colour.range == ColourRange::Limited {
        for row in frame.write()?.rows_mut() {
            row.iter_mut()
                .for_each(|sample| *sample = ((u16::from((*sample).clamp(16, 235) - 16) * 255 + 109) / 219) as u8);
        }
        frame.colour.range = ColourRange::Full;
    }
    Ok(())
}
