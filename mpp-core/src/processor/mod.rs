//! The processor: frames in, enhanced frames out.

mod captions;
mod config;
mod frame_pool;
mod origin;
mod pipeline;
mod worker;

use std::fmt;

pub use config::ProcessorConfig;
use mpp_buffer::{Frame, Layout};
pub(crate) use pipeline::{Intake, Pipeline};
use worker::ProcessWorker;

use crate::context::{Context, QueueSettings, Sealed};
use crate::{ContextKind, Error, InputPort, OutputPort, ProcessError, Rejected, Status, Timeout, WaitingFor};

const INPUT_TASKS: usize = 2;
const OUTPUT_TASKS: usize = 4;

/// The kind of a [`Processor`]'s ports and tasks.
#[derive(Debug)]
pub enum Processing {}

impl Sealed for Processing {}

impl ContextKind for Processing {
    type Input = Frame;
    type Output = Frame;
}

/// Crops, tone-maps, denoises, de-interlaces, colours, turns, scales and marks one stream: MPP's ISP context. Every
/// method can be called from any thread. Dropping it ends all waits and frees all but the frames that the caller holds.
///
/// ```
/// use mpp_core::{Frame, Layout, PixelFormat, Processor, ProcessorConfig, enhance::Denoise};
///
/// let mut config = ProcessorConfig::default();
/// config.denoise = Denoise::Auto;
/// config.set("vpp:size", "160x90")?;
/// let processor = Processor::new(config)?;
///
/// let mut frame = processor.new_frame(Layout::new(PixelFormat::Nv12, 320, 180)?)?;
/// frame.write()?.bytes_mut().fill(128);
/// for picture in processor.process(frame)? {
///     assert!(picture.read()?.rows().all(|row| row == [128; 160]));
/// }
/// # Ok::<(), mpp_core::Error>(())
/// ```
pub struct Processor(
    Context<Processing, ProcessWorker>,
    /// The settings that it was made with, for a child of `fork`, which cannot ask the worker.
    Box<ProcessorConfig>,
);

impl Processor {
    /// Makes a processor, or says which setting it cannot take.
    pub fn new(config: ProcessorConfig) -> Result<Self, Error> {
        config.check()?;
        let queues = QueueSettings {
            input_tasks: INPUT_TASKS,
            output_tasks: OUTPUT_TASKS,
            threading: config.threading,
            ends_stream: |frame: &Frame| frame.eos,
        };
        Ok(Self(Context::new(queues, |session| ProcessWorker::new(config.clone(), session))?, Box::new(config)))
    }

    /// A frame to fill. It reuses the memory of earlier ones, and the de-interlacer can keep it without a copy.
    pub fn new_frame(&self, layout: Layout) -> Result<Frame, Error> {
        let group = self.0.control(|worker| worker.frames.group_for(layout).clone())?;
        Ok(Frame::new(group.get(layout.size())?, layout)?)
    }

    /// Queues a frame. If there is no room within the time-out, or the stream has ended, the frame comes back.
    ///
    /// The processor reads its pixels until its pictures can be taken, and never writes them.
    pub fn put_frame(&self, frame: Frame, timeout: Timeout) -> Result<(), Rejected<Frame>> {
        self.0.input.put(frame, timeout)
    }

    /// The next picture, or `None` if there is none within the time-out.
    ///
    /// A frame gives one at once, with its time stamps, tags and meta. When de-interlacing, that of its second field
    /// comes with the next frame's, or at the end. After the last comes a mark without pixels, whose `eos` is set.
    ///
    /// An [`Error::Setting`] stands for one frame that the settings do not suit, and pictures may follow it. They may
    /// also follow the [`Error::Buffer`] of a frame that cannot be read, or of a supplied buffer that is of no use. Any
    /// other error lasts until a reset.
    pub fn get_frame(&self, timeout: Timeout) -> Result<Option<Frame>, Error> {
        self.0.output.get(timeout)
    }

    /// Puts a frame in, waits until it has been processed, and gives the pictures that are then ready.
    ///
    /// That is one picture, unless the processor de-interlaces or finds film. [`Frame::end_of_stream`] then gives the
    /// last.
    ///
    /// The errors are those of [`put_frame`](Self::put_frame) and [`get_frame`](Self::get_frame). The pictures that came
    /// before an error are in the [`ProcessError`], and any that follow it come with the next call or from `get_frame`.
    pub fn process(&self, frame: Frame) -> Result<Vec<Frame>, ProcessError> {
        let mut pictures = Vec::new();
        let outcome = self.put_frame(frame, Timeout::WhileBusy).map_err(Error::from).and_then(|()| {
            while let Some(picture) = self.get_frame(Timeout::WhileBusy)?.filter(|picture| !picture.eos) {
                pictures.push(picture);
            }
            Ok(())
        });
        match outcome {
            Ok(()) => Ok(pictures),
            Err(error) => Err(ProcessError { error, pictures }),
        }
    }

    /// The port that takes frames in task mode. Buffers that tasks supply are used in order, one for each picture.
    pub fn input(&self) -> &InputPort<Processing> {
        &self.0.input
    }

    /// The port that gives pictures in task mode.
    pub fn output(&self) -> &OutputPort<Processing> {
        &self.0.output
    }

    /// Drops all queued frames, waiting pictures and the history, and ends all waits.
    pub fn reset(&self) -> Result<(), Error> {
        self.0.ports().reset()
    }

    /// What the processor needs in order to go on.
    pub fn waiting_for(&self) -> WaitingFor {
        self.0.ports().waiting_for()
    }

    /// Its queues, errors and delay.
    pub fn status(&self) -> Status {
        self.0.ports().status()
    }

    /// The settings that the next frame will have.
    pub fn config(&self) -> ProcessorConfig {
        self.0.control(|worker| worker.config.clone()).unwrap_or_else(|_| (*self.1).clone())
    }

    /// Changes the settings, from the next frame that is put in. After an error they are as they were.
    pub fn set_config(&self, config: ProcessorConfig) -> Result<(), Error> {
        self.0.control(|worker| worker.configure(config, self.0.ports()))?
    }
}

impl fmt::Debug for Processor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.ports().describe("Processor", formatter)
    }
}
