//! Keeps a decoder's queue filled.

use mpp_core::{Decoder, Packet, Rejected, Timeout};

use super::faults::Faults;
use crate::container::{Demuxer, Fault};
use crate::{Failure, Mode};

pub struct Feeder {
    demuxer: Box<dyn Demuxer>,
    is_live: bool,
    /// Read, and refused for lack of room.
    waiting: Option<Packet>,
    ended: bool,
    /// Why the input ended early. It is told after the frames that came before it.
    pub breakage: Option<String>,
    pub bytes_read: usize,
}

impl Feeder {
    pub fn new(demuxer: Box<dyn Demuxer>, is_live: bool) -> Self {
        Self { demuxer, is_live, waiting: None, ended: false, breakage: None, bytes_read: 0 }
    }

    /// Fills the queue from a file. A read from a pipe may block while frames wait, so a pipe gives one packet, and
    /// only when the decoder is `idle`.
    pub fn feed(&mut self, decoder: &Decoder, mode: Mode, idle: bool, faults: &mut Faults) -> Result<(), Failure> {
        let mut may_read = !self.is_live || idle;
        while self.waiting.is_some() || (may_read && !self.ended) {
            let packet = self.waiting.take().map_or_else(|| self.read(faults), Ok)?;
            self.waiting = offer(decoder, mode, packet);
            if self.waiting.is_some() {
                break;
            }
            may_read = !self.is_live;
        }
        Ok(())
    }

    fn read(&mut self, faults: &mut Faults) -> Result<Packet, Failure> {
        loop {
            match self.demuxer.next_packet() {
                Ok(Some(packet)) => {
                    self.bytes_read += packet.len();
                    return Ok(packet);
                }
                Err(Fault::Gap(cause)) => {
                    faults.note_skipped(cause)?;
                    continue;
                }
                Err(Fault::Failed(failure)) => return Err(failure),
                Err(Fault::Broken(cause)) => self.breakage = Some(cause),
                Ok(None) => {}
            }
            self.ended = true;
            return Ok(Packet::end_of_stream());
        }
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
