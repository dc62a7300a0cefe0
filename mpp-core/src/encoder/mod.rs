//! The encoder: frames in, packets out.

mod config;
mod current;
mod worker;

use std::fmt;

pub use config::EncoderConfig;
use mpp_buffer::{Frame, Packet};
use worker::EncodeWorker;

use crate::context::{Context, QueueSettings, Sealed};
use crate::{ContextKind, Error, InputPort, InputTask, OutputPort, Rejected, Status, Timeout, WaitingFor};

const INPUT_TASKS: usize = 2;
const OUTPUT_TASKS: usize = 8;

/// The kind of an [`Encoder`]'s ports and tasks.
#[derive(Debug)]
pub enum Encoding {}

impl Sealed for Encoding {}

impl ContextKind for Encoding {
    type Input = Frame;
    type Output = Packet;
}

impl InputTask<Encoding> {
    /// Adds meta that counts as the frame's and replaces any of its type, but does not come back with the frame.
    pub fn with_meta(mut self, value: impl Clone + Send + Sync + 'static) -> Self {
        self.meta.insert(value);
        self
    }
}

/// An encoder's figures at one moment. The counts run on over resets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EncoderStats {
    /// Frames that have gone into the stream.
    pub frames: u64,
    /// Their bytes.
    pub bytes: u64,
    /// Frames that were dropped or skipped for want of bits.
    pub lost_frames: u64,
    /// Pictures that overflowed the rate's buffer or their size limit: the rate could not be met.
    pub over_limit: u64,
    /// How often [`Encoder::new_frame`] has had to allocate a buffer.
    pub allocations: u64,
}

/// Encodes one stream. Every method can be called from any thread. Dropping it ends all waits and frees all but the
/// frames and packets that the caller holds.
///
/// Changes and requests queue with the frames: they hold from the next frame that is put in.
///
/// With [`look_ahead`](crate::encode::GopSettings::look_ahead), it holds up to that many frames and gives their packets
/// in decoding order. They all come out at the end of the stream, at a [`flush`](Self::flush), at a frame without
/// pixels, and before a change of settings.
pub struct Encoder(
    Context<Encoding, EncodeWorker>,
    /// The settings that it was made with, for a child of `fork`, which cannot ask the worker.
    Box<EncoderConfig>,
);

impl Encoder {
    /// Makes an encoder, or says which setting it cannot take.
    pub fn new(config: EncoderConfig) -> Result<Self, Error> {
        let queues = QueueSettings {
            input_tasks: INPUT_TASKS,
            output_tasks: OUTPUT_TASKS,
            threading: config.threading,
            ends_stream: |frame: &Frame| frame.eos,
        };
        Ok(Self(Context::new(queues, |session| EncodeWorker::new(config.clone(), session))?, Box::new(config)))
    }

    /// A frame to fill, with the size, format and strides that are set. It reuses the memory of earlier ones.
    pub fn new_frame(&self) -> Result<Frame, Error> {
        let (group, layout) = self.0.control(|worker| (worker.frames.clone(), worker.config.input.layout()))?;
        let layout = layout?;
        Ok(Frame::new(group.get(layout.size())?, layout)?)
    }

    /// Queues a frame. If there is no room within the time-out, or the stream has ended, the frame comes back.
    ///
    /// The encoder reads its pixels until its last packet can be taken, and never writes them. A frame that it holds
    /// for the look-ahead is copied, and let go as soon as [`InputPort::drain`] says.
    /// The copies take the memory of one more picture than the look-ahead.
    pub fn put_frame(&self, frame: Frame, timeout: Timeout) -> Result<(), Rejected<Frame>> {
        self.0.input.put(frame, timeout)
    }

    /// The next packet, or `None` if there is none within the time-out.
    ///
    /// Each frame gives one, with its time stamps, its meta and its `eos` mark, without waiting for the next frame. It
    /// is empty if the frame had no pixels or was left out. In low-delay mode there is one for each slice.
    ///
    /// With look-ahead, packets wait for later frames, their `dts` is worked out from the frames' `pts`, and `eos` is on
    /// the one that comes last. Wait with [`Timeout::WhileBusy`] in a thread that also puts the frames.
    ///
    /// An [`Error::Frame`] stands for one frame, and packets may follow it. So does the [`Error::Buffer`] of a frame that
    /// cannot be read, or of a supplied buffer that is of no use. Any other error lasts until a reset.
    ///
    /// If a supplied buffer is too small, the error gives the size needed, and the next picture is an IDR picture. With
    /// look-ahead, the empty packet or the error of a frame that is not coded comes at once, ahead of the frames that
    /// are held. A packet's `dts` is then the `pts` of the frame up to three places earlier, and the frames' own `dts`
    /// is ignored.
    pub fn get_packet(&self, timeout: Timeout) -> Result<Option<Packet>, Error> {
        self.0.output.get(timeout)
    }

    /// The port that takes frames in task mode.
    pub fn input(&self) -> &InputPort<Encoding> {
        &self.0.input
    }

    /// The port that gives packets in task mode.
    pub fn output(&self) -> &OutputPort<Encoding> {
        &self.0.output
    }

    /// Drops all queued frames and waiting packets, and ends all waits. The next frame starts a new stream.
    pub fn reset(&self) -> Result<(), Error> {
        self.0.ports().reset()
    }

    /// What the encoder needs in order to go on.
    pub fn waiting_for(&self) -> WaitingFor {
        self.0.ports().waiting_for()
    }

    /// Its queues, errors and delay.
    pub fn status(&self) -> Status {
        self.0.ports().status()
    }

    /// The settings that the next frame will have.
    pub fn config(&self) -> EncoderConfig {
        self.0.control(|worker| worker.config.clone()).unwrap_or_else(|_| (*self.1).clone())
    }

    /// Changes the settings. After an error they are as they were.
    pub fn set_config(&self, config: EncoderConfig) -> Result<(), Error> {
        self.0.control(|worker| worker.configure(config, self.0.ports()))?
    }

    /// Makes the next picture an IDR picture with headers.
    pub fn request_idr(&self) {
        let _ = self.0.control(|worker| worker.request_idr(self.0.ports()));
    }

    /// Codes all the frames that were put in, without waiting for more. The stream goes on, with no key frame.
    pub fn flush(&self) {
        let _ = self.0.control(|worker| worker.flush(self.0.ports()));
    }

    /// The parameter sets, in a packet marked `extra_data`. Colour tags that are not set are those of the last frame.
    ///
    /// A device that writes its own has none until it has coded a picture, and always sends them in the stream.
    pub fn headers(&self) -> Packet {
        extra_data(self.0.control(|worker| worker.headers()).unwrap_or_default())
    }

    /// Like [`headers`](Self::headers), for a caller that sends them itself: the next picture goes without, unless
    /// they have changed by then.
    pub fn take_headers(&self) -> Packet {
        extra_data(self.0.control(|worker| worker.take_headers(self.0.ports())).unwrap_or_default())
    }

    /// The messages that name the encoder and its rate settings, which `h264:sei_mode` adds to each IDR picture.
    pub fn info_messages(&self) -> Packet {
        Packet::new(self.0.control(|worker| worker.checked.info_messages()).unwrap_or_default())
    }

    /// Pictures, bytes and misses so far.
    pub fn stats(&self) -> EncoderStats {
        self.0
            .control(|worker| EncoderStats { allocations: worker.frames.stats().allocations, ..worker.stats })
            .unwrap_or_default()
    }
}

fn extra_data(bytes: Vec<u8>) -> Packet {
    let mut packet = Packet::new(bytes);
    packet.extra_data = true;
    packet
}

impl fmt::Debug for Encoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.ports().describe("Encoder", formatter)
    }
}
