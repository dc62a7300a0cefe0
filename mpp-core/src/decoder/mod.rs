//! The decoder: packets in, frames out.

mod buffers;
mod config;
mod describe;
mod display;
mod fields;
mod keys;
mod picture;
mod reader;
mod warnings;
mod worker;

use std::fmt;

pub use buffers::BufferNeeds;
pub use config::{DecoderConfig, InfoChange, OutputFormat};
pub use describe::PictureInfo;
pub(crate) use describe::{decoded_layout, output_layout};
use mpp_buffer::{BufferGroup, Frame, Layout, Packet, PixelFormat};
pub use reader::AccessUnitReader;
use worker::DecodeWorker;

use crate::context::{Context, QueueSettings, Sealed};
use crate::{ContextKind, Error, InputPort, OutputPort, Rejected, Status, Timeout, WaitingFor};

const INPUT_TASKS: usize = 4;
const OUTPUT_TASKS: usize = 4;

/// The kind of a [`Decoder`]'s ports and tasks.
#[derive(Debug)]
pub enum Decoding {}

impl Sealed for Decoding {}

impl ContextKind for Decoding {
    type Input = Packet;
    type Output = Frame;
}

/// A decoder's figures at one moment. The counts run on over resets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecoderStats {
    /// Pictures that have reached the output port.
    pub frames: u64,
    /// Those of them that were damaged.
    pub damaged_frames: u64,
    /// Slices that were skipped for a malformed header. If they were a whole picture, no frame may show the damage.
    pub lost_slices: u64,
    /// How often frames went missing or out of order with no damaged frame to show it. The first of each kind is also
    /// logged as a warning.
    pub stream_faults: u64,
    /// The cause of the latest of the `stream_faults`.
    pub latest_stream_fault: Option<crate::StreamWarning>,
    /// How many frames were held back, once a stream that does not rule out reordering has shown none for a group of
    /// pictures. [`DecoderConfig::immediate_output`] ends that delay.
    pub needless_delay: Option<u8>,
    /// H.265 pictures that gave no frame: those before the first place to start, those that lead it, and those
    /// that the stream took back.
    pub skipped_pictures: u64,
    /// Frame buffers that the decoder or its caller holds.
    pub buffers_used: usize,
    /// The bytes of all frame buffers, used or not, those of the caller's group included.
    pub buffer_bytes: usize,
    /// How often those groups have allocated a buffer.
    pub allocations: u64,
}

/// Decodes one stream. Every method can be called from any thread. Dropping it ends all waits and frees all but the
/// frames that the caller holds.
pub struct Decoder(
    Context<Decoding, DecodeWorker>,
    /// The settings that it was made with, for a child of `fork`, which cannot ask the worker.
    Box<DecoderConfig>,
);

impl Decoder {
    /// Makes a decoder, or says why the back end cannot be one.
    pub fn new(config: DecoderConfig) -> Result<Self, Error> {
        let queues = QueueSettings {
            input_tasks: INPUT_TASKS,
            output_tasks: OUTPUT_TASKS,
            threading: config.threading,
            ends_stream: |packet: &Packet| packet.eos,
        };
        Ok(Self(Context::new(queues, |session| DecodeWorker::new(config.clone(), session))?, Box::new(config)))
    }

    /// Queues a packet. If there is no room within the time-out, or the stream has ended, the packet comes back.
    pub fn put_packet(&self, packet: Packet, timeout: Timeout) -> Result<(), Rejected<Packet>> {
        self.0.input.put(packet, timeout)
    }

    /// Ends the stream with the packet `last`, which may be empty, and lets another follow without a reset.
    ///
    /// Every picture comes out, and then a frame marked `eos`, as for a packet that is so marked. But packets can be put
    /// again at once. They are a new stream, which needs a key frame and keeps what a [reset](Self::reset) keeps.
    ///
    /// It never waits, and succeeds even if the queue is full, unless an earlier drain is still waiting there for room.
    pub fn drain(&self, last: Packet) -> Result<(), Rejected<Packet>> {
        self.0.input.put_draining(last)
    }

    /// The next frame, or `None` if there is none within the time-out.
    ///
    /// The last frame has no pixels and is marked `eos`; after it comes [`Error::Ended`]. An [`Error::Stream`] stands
    /// for a part of the stream that was skipped, and frames may follow it. They may also follow the [`Error::Buffer`]
    /// of a JPEG picture whose buffer was too small. Any other error lasts until a reset.
    /// [`OutputPort::take`] tells the two kinds apart.
    pub fn get_frame(&self, timeout: Timeout) -> Result<Option<Frame>, Error> {
        self.0.output.get(timeout)
    }

    /// The port that takes packets in task mode.
    pub fn input(&self) -> &InputPort<Decoding> {
        &self.0.input
    }

    /// The port that gives frames in task mode.
    pub fn output(&self) -> &OutputPort<Decoding> {
        &self.0.output
    }

    /// Drops all queued packets, references and waiting frames, and ends all waits, ready for a seek or a new stream.
    ///
    /// Settings, parameter sets, the layout and the buffer group stay. Frames that the caller holds stay valid.
    pub fn reset(&self) -> Result<(), Error> {
        self.0.ports().reset()
    }

    /// What the decoder needs in order to go on.
    pub fn waiting_for(&self) -> WaitingFor {
        self.0.ports().waiting_for()
    }

    /// Its queues, errors and delay.
    pub fn status(&self) -> Status {
        self.0.ports().status()
    }

    /// The settings in force.
    pub fn config(&self) -> DecoderConfig {
        self.0.control(|worker| worker.config.clone()).unwrap_or_else(|_| (*self.1).clone())
    }

    /// Changes the settings, from the next picture that is parsed. After an error they are as they were.
    pub fn set_config(&self, config: DecoderConfig) -> Result<(), Error> {
        self.0.control(|worker| worker.configure(config))?
    }

    /// Has frames go out in buffers of this group, or with `None` in the decoder's own.
    ///
    /// While the group has none free, decoding pauses. It resumes by itself when one comes back or is committed.
    /// The thread that drops a frame only signals that, so it may hold any lock: see [`Threading`](crate::Threading).
    ///
    /// Pictures are normally decoded straight into the buffers that go out. They are decoded in private buffers and
    /// copied if:
    ///
    /// - another format than the native one is asked for;
    /// - the decoder would hold half or more of the group (`BufferNeeds` gives the count that avoids this);
    /// - the group holds dma-bufs that may be uncached, since predicting from those is slow. Only those of udmabuf, of
    ///   the cached system and CMA heaps, and of V4L2 drivers that use ordinary pages are known to be cached;
    /// - a device decodes, and its driver does not take the group's buffers;
    /// - an input task supplied a buffer with `with_output`. Such buffers go to the next frames that come out, in
    ///   order.
    ///
    /// At a change of size, clear the group and refill it. This is MPP's `MPP_DEC_SET_EXT_BUF_GROUP`.
    pub fn set_buffer_group(&self, group: Option<BufferGroup>) {
        let _ = self.0.control(|worker| worker.buffers.set_group(group, self.0.step_signal()));
    }

    /// Answers a frame marked `info_change`, so that decoding goes on. At any other time it does nothing.
    /// This is MPP's `MPP_DEC_SET_INFO_CHANGE_READY`.
    pub fn info_change_ready(&self) {
        let _ = self.0.control(DecodeWorker::answer_info_change);
    }

    /// The layout that was last announced, by the stream or by [`Self::set_frame_info`].
    /// This is MPP's `MPP_CODEC_GET_FRAME_INFO`.
    pub fn frame_info(&self) -> Option<Layout> {
        self.0.control(|worker| worker.announced).unwrap_or_default()
    }

    /// Says ahead what frames to expect, and gives their layout, so that buffers can be made before the stream starts.
    ///
    /// If the stream's frames have this layout, there is no info change for them.
    /// This is MPP's `MPP_DEC_SET_FRAME_INFO`.
    pub fn set_frame_info(&self, format: PixelFormat, width: usize, height: usize) -> Result<Layout, Error> {
        let layout = Layout::padded(format, width, height)?;
        self.0.control(|worker| worker.announced = Some(layout))?;
        Ok(layout)
    }

    /// Packets that are queued or being parsed. The queue holds four.
    /// This is MPP's `MPP_DEC_GET_STREAM_COUNT`.
    pub fn stream_count(&self) -> usize {
        self.status().inputs_queued
    }

    /// Frames and memory so far.
    /// `buffers_used` and `buffer_bytes` answer MPP's `MPP_DEC_GET_VPUMEM_USED_COUNT`.
    pub fn stats(&self) -> DecoderStats {
        self.0.control(|worker| worker.stats()).unwrap_or_default()
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.ports().describe("Decoder", formatter)
    }
}
