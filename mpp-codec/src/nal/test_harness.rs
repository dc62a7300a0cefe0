//! Drives either codec's parser in tests, and checks every event against what jobs promise to a back end.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use mpp_buffer::Damage;

use crate::{Event, Framing, Input, NewPicture, Parser, ParserOptions, PictureId, StreamError, StreamWarning};

/// What both codecs' jobs say alike.
pub struct JobSummary<'a> {
    pub is_reference: bool,
    pub live: &'a [PictureId],
    pub last_used: &'a [PictureId],
    pub conceal_from: Option<PictureId>,
    pub damage: Damage,
}

/// What the harness needs to know of a codec's parser.
pub trait Tested: Parser + Default {
    /// How the codec's tests name a picture that was output.
    type Output;

    /// Whether a picture may be decoded and never output.
    const DISCARDS: bool;

    /// Names the picture that has this index in decoding order.
    fn output(index: usize, picture: &NewPicture) -> Self::Output;

    fn summary(picture: &NewPicture) -> JobSummary<'_>;

    /// Checks the codec's own promises, given the job's live pictures and those that wait for output.
    fn check(picture: &NewPicture, live: &[&NewPicture], waiting: &BTreeSet<PictureId>);
}

/// A parser and all that it has given.
pub struct Run<P: Tested> {
    pub parser: P,
    /// In decoding order.
    pub pictures: Vec<NewPicture>,
    /// In output order.
    pub outputs: Vec<P::Output>,
    pub errors: Vec<StreamError>,
    pub warnings: Vec<StreamWarning>,
    /// How often the stream has ended.
    pub ends: usize,
    waiting: BTreeMap<PictureId, usize>,
    /// The pictures that a back end would still have.
    kept: BTreeMap<PictureId, usize>,
}

pub fn input(data: &[u8]) -> Input {
    Input { data: Bytes::copy_from_slice(data), ..Input::default() }
}

/// An input that ends the stream.
pub fn whole(data: &[u8]) -> Input {
    Input { end_of_stream: true, ..input(data) }
}

impl<P: Tested> Default for Run<P> {
    fn default() -> Self {
        Self::with(ParserOptions::default())
    }
}

impl<P: Tested> Run<P> {
    pub fn with(options: ParserOptions) -> Self {
        let (mut parser, pictures, outputs, errors, warnings, waiting, kept): (P, _, _, _, _, _, _) =
            Default::default();
        parser.set_options(options);
        Self { parser, pictures, outputs, errors, warnings, ends: 0, waiting, kept }
    }

    pub fn new(framing: Framing) -> Self {
        Self::with(ParserOptions { framing, check_hashes: true, ..ParserOptions::default() })
    }

    /// A whole byte stream, to its end.
    pub fn of(stream: &[u8]) -> Self {
        let mut run = Self::new(Framing::Split);
        run.push(whole(stream));
        run
    }

    pub fn push(&mut self, input: Input) {
        self.parser.push(input);
        while let Some(event) = self.parser.next_event().transpose() {
            match event {
                Ok(Event::Decode(picture)) => self.decode(*picture),
                Ok(Event::Output(id)) => {
                    let index = self.waiting.remove(&id).expect("one output for each job");
                    self.outputs.push(P::output(index, &self.pictures[index]));
                }
                Ok(Event::Discard(id)) => assert!(P::DISCARDS && self.waiting.remove(&id).is_some()),
                Ok(Event::EndOfStream) => {
                    assert!(self.waiting.is_empty(), "pictures are left at the end");
                    self.ends += 1;
                }
                Ok(Event::Warning(warning)) => self.warnings.push(warning),
                Err(error) => self.errors.push(error),
            }
        }
    }

    pub fn end(&mut self) {
        self.push(whole(&[]));
    }

    pub fn reset(&mut self) {
        self.parser.reset();
        self.waiting.clear();
    }

    pub fn damage(&self) -> Vec<Damage> {
        self.pictures.iter().map(|picture| P::summary(picture).damage).collect()
    }

    fn decode(&mut self, picture: NewPicture) {
        if let Some(last) = self.pictures.last() {
            assert!(last.id < picture.id);
            assert!(last.format == picture.format || self.waiting.is_empty(), "a new format overtakes the old");
        }
        let job = P::summary(&picture);
        assert!(job.conceal_from.iter().chain(job.last_used).all(|id| job.live.contains(id)));
        let live: Vec<_> = job.live.iter().map(|id| &self.pictures[self.kept[id]]).collect();
        P::check(&picture, &live, &self.waiting.keys().copied().collect());
        self.kept.retain(|id, _| job.live.contains(id) && !job.last_used.contains(id));
        self.kept.extend(job.is_reference.then_some((picture.id, self.pictures.len())));
        self.waiting.insert(picture.id, self.pictures.len());
        self.pictures.push(picture);
    }
}
