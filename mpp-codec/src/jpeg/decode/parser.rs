//! Turns a stream of JPEG files into pictures.

use std::collections::VecDeque;

use bytes::Bytes;
use mpp_buffer::{ChromaFormat, Colour, ColourRange, PixelFormat, Rect};

use super::DecodeJob;
use super::application::Application;
use super::file::{File, Picture, Tables};
use super::scanner::{Scanner, Token};
use super::segment::Segment;
use crate::jpeg::JpegInfo;
use crate::{
    Event, FrameProperties, Framing, Input, Job, NewPicture, Parser, ParserOptions, PictureFormat, PictureId, Stamp,
    StreamError,
};

/// The most pixels in a picture, unless the options say otherwise.
pub const DEFAULT_MAX_PIXELS: u64 = 1 << 28;

/// Room for the next file is made beforehand, up to this many bytes.
const MOST_LIKELY_BYTES: usize = 8 << 20;

/// The scanner is given this many bytes at a time, so that its copy stays small and in the cache.
const PIECE_BYTES: usize = 32 << 10;

/// H.273's chroma location type of JFIF: in the middle of the luma samples.
const CENTRED_CHROMA: u8 = 1;

const NO_FILE: StreamError =
    StreamError::NoPictures { codec: "JPEG", reason: "no start-of-image marker is followed by a frame header" };

/// The file that is being read.
#[derive(Debug)]
struct Open {
    file: File,
    start: u64,
    stamp: Stamp,
}

/// The parser of JPEG files and of motion JPEG.
#[derive(Debug, Default)]
pub(crate) struct JpegParser {
    options: ParserOptions,
    /// What the scanner has not yet been given of the last input.
    input: Bytes,
    scanner: Scanner,
    /// The inputs that have unread bytes, by their positions in the stream.
    stamps: VecDeque<(u64, Stamp)>,
    ends_picture: bool,
    ends_stream: bool,
    /// `None` also while a file is passed over.
    open: Option<Open>,
    /// What each file starts with: the last quantisation tables, and the Huffman tables of a file without a picture.
    tables: Tables,
    /// Where the last file's previews start.
    attachments: Vec<u64>,
    likely_bytes: usize,
    /// Bytes have come since the last packet of whole pictures, or the start.
    has_bytes: bool,
    /// They gave a picture, an error or tables.
    has_result: bool,
    events: VecDeque<Result<Event, StreamError>>,
    next_id: u64,
}

/// Parses the first picture in `bytes`.
pub fn first_picture(
    bytes: &[u8],
    options: ParserOptions,
) -> Result<(DecodeJob, PictureFormat, JpegInfo), StreamError> {
    let mut parser = JpegParser::new(ParserOptions { framing: Framing::Split, ..options });
    for piece in bytes.chunks(PIECE_BYTES).chain([&[][..]]) {
        parser.push(Input { data: Bytes::copy_from_slice(piece), end_of_stream: piece.is_empty(), ..Input::default() });
        if let Some(Event::Decode(picture)) = parser.next_event()?
            && let (Job::Jpeg(job), Some(info)) = (picture.job, picture.properties.jpeg)
        {
            return Ok((job, picture.format, info));
        }
    }
    Err(NO_FILE)
}

impl JpegParser {
    pub fn new(options: ParserOptions) -> Self {
        Self { options, ..Self::default() }
    }

    fn start_file(&mut self, start: u64, tables: Tables) -> &mut File {
        let stamp = self.stamps.iter().rfind(|(position, _)| *position <= start).map_or_else(Stamp::default, |at| at.1);
        &mut self.open.insert(Open { file: File::new(tables, self.likely_bytes), start, stamp }).file
    }

    fn take(&mut self, token: Token) {
        let Some(Open { file, .. }) = &mut self.open else {
            if let Token::Start(start) = token
                && !self.attachments.contains(&start)
            {
                self.start_file(start, self.tables.clone());
            }
            return;
        };
        let outcome = match token {
            Token::Start(start) => {
                self.end_file(false, start);
                return self.take(token);
            }
            Token::End => return self.end_file(true, self.scanner.position()),
            Token::Segment(segment @ (Segment::Frame(..) | Segment::Unsupported(_))) if file.has_frame() => {
                // The end of one file and the start of the next were lost.
                let (tables, restart_interval, here) =
                    (file.tables.clone(), file.restart_interval, self.scanner.position());
                self.end_file(false, here);
                let file = self.start_file(here, tables);
                file.restart_interval = restart_interval;
                file.add_segment(segment)
            }
            Token::Segment(Segment::Application(Application::Attachments(starts))) => return self.attachments = starts,
            Token::Segment(segment) => file.add_segment(segment),
            Token::Data(range) => file.add_data(self.scanner.bytes(range)),
            Token::Restart(number) => file.add_restart(number),
            Token::Broken(fault) => return file.note_fault(fault),
        };
        if let Err(error) = outcome {
            self.drop_file(error);
        }
    }

    fn drop_file(&mut self, error: StreamError) {
        (self.open, self.has_result) = (None, true);
        self.events.push_back(Err(error));
    }

    fn end_file(&mut self, ended: bool, end: u64) {
        let Some(Open { file, start, stamp }) = self.open.take() else { return };
        let (tables, has_tables) = (file.tables.clone(), file.has_tables);
        match file.finish(ended, self.options.max_pixels.unwrap_or(DEFAULT_MAX_PIXELS)) {
            Ok(Some(mut picture)) => {
                picture.info.bytes = (end - start) as usize;
                self.tables.steps = tables.steps;
                self.likely_bytes = (picture.job.data.len() * 9 / 8).min(MOST_LIKELY_BYTES);
                let id = PictureId(self.next_id);
                self.next_id += 1;
                self.events.extend([Ok(Event::Decode(describe(picture, id, stamp))), Ok(Event::Output(id))]);
            }
            // The abbreviated format for table-specification data: T.81 B.5.
            Ok(None) if has_tables => self.tables = tables,
            Ok(None) => return,
            Err(error) => self.events.push_back(Err(error)),
        }
        self.has_result = true;
    }

    /// All of the input has been read, and no later byte belongs to its last file.
    fn end_input(&mut self) {
        self.scanner.abandon();
        self.end_file(false, self.scanner.position());
        self.attachments.clear();
        self.ends_picture = false;
        if self.ends_stream || self.options.framing == Framing::AccessUnits {
            if self.has_bytes && !self.has_result {
                self.events.push_back(Err(NO_FILE));
            }
            (self.has_bytes, self.has_result) = (false, false);
        }
        if std::mem::take(&mut self.ends_stream) {
            self.events.push_back(Ok(Event::EndOfStream));
        }
    }
}

fn describe(Picture { job, info, pixel_shape }: Picture, id: PictureId, stamp: Stamp) -> Box<NewPicture> {
    let (width, height) = (info.width as u32, info.height as u32);
    let format = PictureFormat {
        coded_width: width.next_multiple_of(16),
        coded_height: height.next_multiple_of(16),
        crop: Rect { left: 0, top: 0, width: info.width, height: info.height },
        chroma: match job.own_format() {
            PixelFormat::Grey => ChromaFormat::Grey,
            PixelFormat::Nv12 => ChromaFormat::Yuv420,
            PixelFormat::Nv16 => ChromaFormat::Yuv422,
            _ => ChromaFormat::Yuv444,
        },
        bit_depth: 8,
        unequal_depths: false,
        frames_held: 0,
    };
    let properties = FrameProperties {
        key: true,
        sample_aspect_ratio: pixel_shape,
        colour: Colour { range: ColourRange::Full, matrix: Colour::BT601, ..Colour::default() },
        chroma_location: Some(CENTRED_CHROMA),
        jpeg: Some(info),
        ..FrameProperties::default()
    };
    Box::new(NewPicture { id, format, properties, stamp, job: Job::Jpeg(job) })
}

impl Parser for JpegParser {
    fn push(&mut self, input: Input) {
        while self.stamps.get(1).is_some_and(|(position, _)| *position <= self.scanner.position()) {
            self.stamps.pop_front();
        }
        if !input.data.is_empty() {
            self.stamps.push_back((self.scanner.end(), input.stamp));
            (self.input, self.has_bytes) = (input.data, true);
        }
        self.ends_stream = input.end_of_stream;
        self.ends_picture = input.end_of_stream || input.end_of_picture || self.options.framing == Framing::AccessUnits;
    }

    fn next_event(&mut self) -> Result<Option<Event>, StreamError> {
        while self.events.is_empty() {
            match self.scanner.next(self.ends_picture && self.input.is_empty()) {
                Some(token) => self.take(token),
                None if !self.input.is_empty() => {
                    let piece = self.input.split_to(self.input.len().min(PIECE_BYTES));
                    if let Err(error) = self.scanner.push(&piece) {
                        self.drop_file(error);
                    }
                    if self.input.is_empty() {
                        // An empty slice would still hold the caller's buffer.
                        self.input = Bytes::new();
                    }
                }
                None if self.ends_picture => self.end_input(),
                None => break,
            }
        }
        self.events.pop_front().transpose()
    }

    fn set_options(&mut self, options: ParserOptions) {
        self.options = options;
    }

    fn reset(&mut self) {
        *self = Self { tables: self.tables.clone(), next_id: self.next_id, ..Self::new(self.options) };
    }
}
