//! The input, cut into packets.

use std::path::Path;

use mpp_core::{Coding, Decoder, Packet, Rejected, Timeout};
use mpp_test_apps::{Failure, Input, Mode};

/// Files that could be mistaken for damaged H.264: where their signature stands, the signature, and their name.
const OTHER_KINDS: [(usize, &[u8], &str); 7] = [
    (4, b"ftyp", "an MP4 file"),
    (0, b"\x1A\x45\xDF\xA3", "a Matroska file"),
    (0, b"RIFF", "an AVI or other RIFF file"),
    (0, b"DKIF", "an IVF file"),
    (0, b"\x89PNG", "a PNG file"),
    (0, b"YUV4MPEG2", "a Y4M file"),
    (0, b"\0\0\0\x01\x40\x01\x0C", "an H.265 stream"),
];

#[derive(Debug)]
pub struct Feeder {
    input: Input,
    piece_bytes: usize,
    /// Read, and refused for lack of room.
    waiting: Option<Packet>,
    ended: bool,
    bytes_read: usize,
}

impl Feeder {
    pub fn open(path: &Path, piece_bytes: usize) -> Result<Self, Failure> {
        let input = Input::open(path)?;
        let has = |at: usize, signature| input.start().get(at..).is_some_and(|start| start.starts_with(signature));
        if let Some((_, _, kind)) = OTHER_KINDS.iter().find(|(at, signature, _)| has(*at, signature)) {
            return Err(Failure::Failed(format!(
                "{} is {kind}; give JPEG or a bare H.264 stream (Annex B)",
                input.name()
            )));
        }
        Ok(Self { input, piece_bytes, waiting: None, ended: false, bytes_read: 0 })
    }

    /// The coding that the input starts like, if it starts at the start of a stream.
    pub fn coding(&self) -> Option<Coding> {
        match self.input.start() {
            [0xFF, 0xD8, 0xFF, ..] => Some(Coding::Jpeg),
            [0, 0, 1, ..] | [0, 0, 0, 1, ..] => Some(Coding::H264),
            _ => None,
        }
    }

    pub fn name(&self) -> &str {
        self.input.name()
    }

    pub fn bytes_read(&self) -> usize {
        self.bytes_read
    }

    /// Fills the decoder's queue from a file. A read from a pipe may block while frames wait, so a pipe gives one
    /// piece, and only when the decoder is `idle`.
    pub fn feed(&mut self, decoder: &Decoder, mode: Mode, idle: bool) -> Result<(), Failure> {
        let is_file = self.input.size().is_some();
        let mut may_read = is_file || idle;
        while self.waiting.is_some() || (may_read && !self.ended) {
            let packet = self.waiting.take().map_or_else(|| self.read(), Ok)?;
            self.waiting = offer(decoder, mode, packet);
            if self.waiting.is_some() {
                break;
            }
            may_read = is_file;
        }
        Ok(())
    }

    fn read(&mut self) -> Result<Packet, Failure> {
        let mut piece = vec![0; self.piece_bytes];
        let count = self.input.read_some(&mut piece)?;
        piece.truncate(count);
        piece.shrink_to_fit();
        self.bytes_read += count;
        self.ended = count == 0;
        Ok(if self.ended { Packet::end_of_stream() } else { Packet::new(piece) })
    }

    /// Starts again, and says whether it could.
    pub fn rewind(&mut self) -> Result<bool, Failure> {
        self.ended = false;
        self.input.rewind()
    }
}

/// Gives the packet back if there is no room for it. A decoder that has failed takes none either, and says why at its
/// output port, after the frames that it still has.
fn offer(decoder: &Decoder, mode: Mode, packet: Packet) -> Option<Packet> {
    let outcome = match mode {
        Mode::Simple => decoder.put_packet(packet, Timeout::NoWait),
        Mode::Task => match decoder.input().poll(Timeout::NoWait).and_then(|_| decoder.input().dequeue()) {
            Ok(Some(task)) => task.enqueue(packet),
            Ok(None) | Err(_) => return Some(packet),
        },
    };
    outcome.err().map(Rejected::into_input)
}
