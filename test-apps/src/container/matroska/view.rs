//! A Matroska file as the demuxer is to see it: the headers, then the clusters, and no index.
//!
//! Given the file itself, the demuxer first loads the cues from its end. That fails for a pipe and for a recording
//! that was cut short, takes memory in step with the length, and follows seek heads that may point in a circle.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::container::{Fault, MOST_BYTES};
use crate::input::Input;

const EBML: &[u8] = &[0x1A, 0x45, 0xDF, 0xA3];
const SEGMENT: &[u8] = &[0x18, 0x53, 0x80, 0x67];
const INFO: &[u8] = &[0x15, 0x49, 0xA9, 0x66];
const TRACKS: &[u8] = &[0x16, 0x54, 0xAE, 0x6B];
const CLUSTER: &[u8] = &[0x1F, 0x43, 0xB6, 0x75];
const SIZE_ZERO: u8 = 0x80;
const MOST_HEADER_BYTES: u64 = 16 << 20;

pub struct State {
    input: Input,
    /// The headers, and an empty cluster.
    head: Vec<u8>,
    /// Where the first cluster is in the input.
    body_start: u64,
    /// Where the segment ends in the input, if it says.
    segment_end: Option<u64>,
    /// In the view. The input follows only when it is read, so looking ahead and back is free.
    position: u64,
    /// Until this is set, the view ends after the head.
    pub shows_body: bool,
    /// Why the input could not be read. The demuxer takes any such error for the end of the file.
    fault: Option<Fault>,
}

/// The demuxer keeps one handle.
#[derive(Clone)]
pub struct View(Arc<Mutex<State>>);

/// The bytes of an element's ID and size, how many of them are the ID, and the size if it is known: RFC 8794, 4 to 6.
fn element_header(input: &mut Input) -> Result<(Vec<u8>, usize, Option<u64>), Fault> {
    let (start, mut header, mut widths) = (input.position(), Vec::new(), [0; 2]);
    for width in &mut widths {
        *width = input.peek(1)?.first().ok_or_else(Fault::cut_short)?.leading_zeros() as usize + 1;
        header.extend(input.read_up_to(*width as u64)?);
    }
    let [id_bytes, size_bytes] = widths;
    if id_bytes > 4 || size_bytes > 8 {
        return Err(Fault::damaged(format_args!("no element starts at byte {start}")));
    } else if header.len() < id_bytes + size_bytes {
        return Err(Fault::cut_short());
    }
    let unknown = (1 << (7 * size_bytes)) - 1;
    let size = header[id_bytes..].iter().fold(0, |size, &byte| size << 8 | u64::from(byte)) & unknown;
    Ok((header, id_bytes, Some(size).filter(|&size| size != unknown)))
}

impl View {
    pub fn new(mut input: Input) -> Result<Self, Fault> {
        let (mut head, mut segment_end) = (Vec::new(), None);
        while input.peek(CLUSTER.len())? != CLUSTER {
            let (header, id_bytes, size) = element_header(&mut input)?;
            match (&header[..id_bytes], size) {
                (SEGMENT, _) => {
                    segment_end = size.map(|size| input.position() + size);
                    head.extend(header);
                }
                (EBML | INFO | TRACKS, Some(size)) if head.len() as u64 + size <= MOST_HEADER_BYTES => {
                    head.extend(header);
                    head.extend(input.read_up_to(size)?);
                }
                (EBML | INFO | TRACKS, _) | (_, None) => return Err(Fault::damaged("a header has an impossible size")),
                (_, Some(size)) => _ = input.go_to(input.position() + size)?,
            }
        }
        head.extend(CLUSTER.iter().chain(&[SIZE_ZERO]));
        let body_start = input.position();
        let state = State { input, head, body_start, segment_end, position: 0, shows_body: false, fault: None };
        Ok(Self(Arc::new(Mutex::new(state))))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn input_position(&self) -> u64 {
        self.position.saturating_sub(self.head.len() as u64).saturating_add(self.body_start)
    }

    /// The demuxer would pass over a file that is joined on, without a word.
    fn read_body(&mut self, bytes: &mut [u8]) -> Result<usize, Fault> {
        let position = self.input_position();
        self.input.go_to(position)?;
        if self.segment_end == Some(position) && self.input.peek(EBML.len())? == EBML {
            return Err(Fault::Broken("a second file follows, which is not read".into()));
        }
        Ok(self.input.read_some(bytes)?)
    }

    /// Whether the demuxer has stopped where the file ends, and not for a fault.
    pub fn check_end(&mut self) -> Result<(), Fault> {
        let end = self.input.position();
        match self.fault.take() {
            Some(fault) => Err(fault),
            None if self.input_position() > end || self.segment_end > Some(end) => Err(Fault::cut_short()),
            None => Ok(()),
        }
    }

    pub fn take_fault(&mut self) -> Option<Fault> {
        self.fault.take()
    }
}

impl Read for View {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let state = &mut *self.state();
        let count = if state.position < state.head.len() as u64 {
            (&state.head[state.position as usize..]).read(bytes)?
        } else if state.shows_body {
            state.read_body(bytes).map_err(|fault| state.fault = Some(fault)).unwrap_or(0)
        } else {
            0
        };
        state.position += count as u64;
        Ok(count)
    }
}

impl Seek for View {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let state = &mut *self.state();
        state.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => state.position.saturating_add_signed(step),
            SeekFrom::End(_) if !state.shows_body => state.head.len() as u64,
            // The demuxer asks for the end to bound what it allocates.
            SeekFrom::End(_) => {
                let left = state.input.size().map_or(MOST_BYTES, |size| size.saturating_sub(state.input_position()));
                state.position.saturating_add(left.min(MOST_BYTES))
            }
        };
        Ok(state.position)
    }
}
