//! A decoder's pictures from the start of their jobs to the output port: put in order, and copied if they must be.

use std::collections::VecDeque;
use std::time::Instant;

use mpp_buffer::{Damage, Frame, Layout};
use mpp_codec::{PictureId, WantedMotion};
use mpp_hal::{Backend, Conversion, Converter, Session};

use super::Decoding;
use super::buffers::Buffers;
use super::fields::{Fields, has_fields, is_deinterlaced};
use super::picture::Picture;
use crate::context::Ports;
use crate::{Error, WaitingFor};

enum Item {
    /// With the layout that it goes out in.
    Picture(Picture, Layout),
    /// An info change, the end of a drain, or an error.
    Notice(Result<Frame, Error>),
    /// The end of the last stream.
    End,
}

#[derive(Default)]
pub(super) struct Display {
    /// Pictures that the parser has not yet put in order.
    unordered: Vec<Picture>,
    ordered: VecDeque<Item>,
    converter: Converter,
    /// The tags and times of the frames in the converter, which go out before all in `ordered`.
    converting: VecDeque<(Option<u64>, Instant)>,
    /// The de-interlacer, made when it is first needed. The pictures that it holds go out before all in `ordered`.
    pub fields: Option<Fields>,
    pub deinterlace: bool,
    pub hide_damage: bool,
    pub frames: u64,
    pub damaged_frames: u64,
}

impl Display {
    pub fn add(&mut self, picture: Picture) {
        self.unordered.push(picture);
    }

    /// Makes a picture the next to go out.
    pub fn show(&mut self, id: PictureId, layout: Layout, sort_pts: bool) {
        let Some(position) = self.unordered.iter().position(|picture| picture.id == id) else { return };
        let mut picture = self.unordered.swap_remove(position);
        if sort_pts
            && let Some(earliest) = self.unordered.iter_mut().min_by_key(|other| other.frame.pts)
            && earliest.frame.pts < picture.frame.pts
        {
            std::mem::swap(&mut earliest.frame.pts, &mut picture.frame.pts);
        }
        self.ordered.push_back(Item::Picture(picture, layout));
    }

    /// Forgets a picture that is not to go out.
    pub fn discard(&mut self, id: PictureId) {
        self.unordered.retain(|picture| picture.id != id);
    }

    /// Makes a frame without pixels, or an error, the next to go out.
    pub fn notify(&mut self, notice: Result<Frame, Error>) {
        self.ordered.push_back(Item::Notice(notice));
    }

    /// Makes the mark of a stream's end the next to go out. Unless another stream may follow, the port ends with it.
    pub fn end_stream(&mut self, goes_on: bool) {
        self.ordered.push_back(if goes_on { Item::Notice(Ok(Frame::end_of_stream())) } else { Item::End });
    }

    pub fn mark_decoded(&mut self, id: PictureId, damage: Damage) {
        let ordered = self.ordered.iter_mut().filter_map(|item| match item {
            Item::Picture(picture, _) => Some(picture),
            Item::Notice(_) | Item::End => None,
        });
        if let Some(picture) = ordered.chain(&mut self.unordered).find(|picture| picture.id == id) {
            (picture.decoded, picture.frame.damage) = (true, damage);
            if let Some(motion) = picture.frame.meta.remove().and_then(WantedMotion::into_motion) {
                picture.frame.meta.insert(motion);
            }
        }
    }

    /// Forgets the pictures that will never be decoded, and all that was to go out after the first of them.
    pub fn cut_short(&mut self) {
        let is_undecoded = |item: &Item| matches!(item, Item::Picture(picture, _) if !picture.decoded);
        self.ordered.truncate(self.ordered.iter().position(is_undecoded).unwrap_or(usize::MAX));
        self.unordered.clear();
    }

    /// How many outputs are in order and have not reached the port.
    pub fn backlog(&self) -> usize {
        self.ordered.len() + self.converting.len() + usize::from(self.fields.as_ref().is_some_and(Fields::is_busy))
    }

    /// Whether some picture will need a buffer to be copied into.
    pub fn owes_copies(&self, buffers: &Buffers) -> bool {
        let ordered =
            |item: &Item| matches!(item, Item::Picture(picture, layout) if must_copy(picture, *layout, buffers));
        self.fields.is_some()
            || self.ordered.iter().any(ordered)
            || self.unordered.iter().any(|picture| picture.shared_in != Some(buffers.epoch()))
    }

    pub fn is_converting(&self) -> bool {
        !self.converting.is_empty()
    }

    /// Moves all that it can to the port. Says what the rest waits for, if there is any.
    pub fn deliver(
        &mut self,
        ports: &Ports<Decoding>,
        session: &Session,
        buffers: &mut Buffers,
    ) -> Result<Option<WaitingFor>, Error> {
        while let Some(frame) = self.converter.collect()?
            && let Some((tag, put_at)) = self.converting.pop_front()
        {
            self.put_out(ports, frame, tag, put_at);
        }
        while self.split_fields(buffers)?
            && let Some(item) = self.ordered.front()
        {
            if ports.output_room() <= self.converting.len() {
                return Ok(Some(WaitingFor::Output));
            }
            match item {
                Item::Picture(picture, _) if !picture.decoded => break,
                Item::Picture(picture, layout) if must_copy(picture, *layout, buffers) => {
                    let Some(permit) = session.reserve() else { break };
                    let Some(buffer) = buffers.for_output(layout.size())? else { return Ok(Some(WaitingFor::Buffer)) };
                    let target = picture.frame.clone().with_picture(buffer, *layout)?;
                    self.converter.start(permit, Conversion { source: picture.frame.clone(), target })?;
                    self.converting.push_back((picture.tag, picture.put_at));
                    self.ordered.pop_front();
                }
                _ if self.is_converting() => break,
                _ => self.pass_on(ports),
            }
        }
        Ok((self.backlog() > 0).then_some(WaitingFor::Work))
    }

    /// Replaces an interlaced first picture by those of its fields. Says whether the first item can go out next.
    fn split_fields(&mut self, buffers: &Buffers) -> Result<bool, Error> {
        let Some(fields) = &mut self.fields else { return Ok(true) };
        loop {
            for (picture, layout) in fields.collect(buffers.epoch_of_own())?.into_iter().rev() {
                self.ordered.push_front(Item::Picture(picture, layout));
            }
            let (splits, ends_run) = match self.ordered.front() {
                Some(Item::Picture(picture, _)) if is_deinterlaced(&picture.frame) => return Ok(true),
                _ if fields.is_busy() => return Ok(false),
                Some(Item::Picture(picture, layout)) if picture.decoded => {
                    let splits = self.deinterlace && has_fields(&picture.frame);
                    (splits, !splits || !fields.continues_with(picture, *layout))
                }
                item => (false, matches!(item, Some(Item::Notice(Ok(_)) | Item::End))),
            };
            if ends_run && fields.flush() {
                continue;
            }
            let Some(Item::Picture(picture, layout)) = self.ordered.pop_front_if(|_| splits) else { return Ok(true) };
            fields.push(picture, layout);
        }
    }

    /// Puts out the first item as it is.
    fn pass_on(&mut self, ports: &Ports<Decoding>) {
        match self.ordered.pop_front() {
            Some(Item::Picture(picture, _)) => self.put_out(ports, picture.frame, picture.tag, picture.put_at),
            Some(Item::Notice(notice)) => ports.enqueue_output(notice, None),
            Some(Item::End) => {
                ports.enqueue_output(Ok(Frame::end_of_stream()), None);
                ports.end_stream();
            }
            None => {}
        }
    }

    fn put_out(&mut self, ports: &Ports<Decoding>, mut frame: Frame, tag: Option<u64>, put_at: Instant) {
        self.frames += 1;
        self.damaged_frames += u64::from(!frame.damage.is_empty());
        if self.hide_damage {
            (frame.damage, frame.discard) = (Damage::empty(), false);
        }
        ports.enqueue_earlier_output(Ok(frame), tag, put_at);
    }

    pub fn reset(&mut self) {
        self.unordered.clear();
        self.ordered.clear();
        self.converter.reset();
        self.converting.clear();
        self.fields.iter_mut().for_each(Fields::reset);
    }
}

fn must_copy(picture: &Picture, layout: Layout, buffers: &Buffers) -> bool {
    let is_stale = picture.frame.layout() != Some(layout) || picture.shared_in != Some(buffers.epoch());
    !picture.in_place && (is_stale || buffers.has_supplied())
}
