//! A processor as C sees it. MPP declares the `isp` entries and gives them no meaning, so the meaning is ours.

use mpp_core::enhance::Deinterlace;
use mpp_core::{BackendName, Buffer, Error, Frame, Processor, ProcessorConfig, Threading, Timeout};
use mpp_osal::sync::Mutex;

use crate::boundary::{Failure, Handle, Parameter, Result, required};
use crate::config::keys::Side;
use crate::config::{Config, Value, Values};
use crate::constants::*;
use crate::context_ops::{ContextOps, unknown_command};
use crate::objects::buffer::BufferRef;
use crate::objects::frame::CFrame;
use crate::objects::group::{OWN_MEMORY, OWN_TYPE};
use crate::objects::meta::Entries;
use crate::waits::has_output;

pub struct CProcessor {
    processor: Processor,
    /// Held while the settings change, and while a picture is made for a frame of the program's.
    turn: Mutex<()>,
}

impl CProcessor {
    pub fn new(backend: BackendName, threading: Threading, early: &Values) -> Result<Self> {
        let mut config = ProcessorConfig::default();
        (config.backend, config.threading, config.memory) = (backend, threading, OWN_MEMORY);
        let made = Self { processor: Processor::new(config)?, turn: Mutex::new(()) };
        made.change(early).map(|()| made)
    }

    /// Applies all of `changes` or none.
    fn change(&self, changes: &Values) -> Result<()> {
        let (_turn, mut config) = (self.turn.lock(), self.processor.config());
        changes.0.iter().try_for_each(|(key, value)| config.set(key, &value.to_string()))?;
        Ok(self.processor.set_config(config)?)
    }

    fn values(&self) -> Values {
        let config = self.processor.config();
        let value = |key: &str| Some((key.into(), Value::Text(config.get(key).ok()?)));
        Values(ProcessorConfig::keys().filter_map(value).collect())
    }

    fn put(&self, frame: Frame, output: Option<Buffer>, timeout: Timeout) -> Result<()> {
        let input = self.processor.input();
        input.poll(timeout)?;
        let task = input.dequeue()?.ok_or(Error::Full)?;
        let task = output.into_iter().fold(task, |task, buffer| task.with_output(buffer));
        Ok(task.enqueue(frame).map_err(Error::from)?)
    }

    pub fn put_frame(&self, frame: Handle<CFrame>, timeout: Timeout) -> Result<()> {
        self.put(translate(frame)?, None, timeout)
    }

    pub fn get_frame(&self, timeout: Timeout) -> Result<Option<Handle<CFrame>>> {
        if !self.wait_for_output(timeout)? {
            return Ok(None);
        }
        let frame = self.processor.get_frame(Timeout::NoWait)?;
        frame.map(|frame| CFrame::of(&frame, OWN_TYPE).map(Handle::new)).transpose()
    }

    /// Makes one picture in `target`, with the size, format, strides and buffer of that frame, if it has them.
    pub fn process(&self, target: Handle<CFrame>, source: Handle<CFrame>) -> Result<()> {
        let (_turn, mut config, status) = (self.turn.lock(), self.processor.config(), self.processor.status());
        if config.deinterlace != Deinterlace::Off || config.film || status.inputs_queued + status.outputs_queued > 0 {
            return Err(Failure::new(
                MPP_NOK,
                "it makes one picture of one frame; use isp_put_frame and isp_get_frame",
            ));
        }
        let mut frame = translate(source)?;
        required(frame.buffer())?;
        frame.eos = false;
        let (layout, buffer) = target.try_with(|target| {
            let layout = (target.width > 0).then(|| target.layout()).transpose()?;
            Ok((layout, target.buffer.as_ref().map(BufferRef::buffer).transpose()?))
        })?;
        if let Some(layout) = layout {
            (config.size, config.format) = (Some((layout.width(), layout.height())), Some(layout.format()));
            config.strides = Some((layout.hor_stride(), layout.ver_stride()));
        }
        let layout = config.output_layout(&frame)?;
        buffer.clone().map(|buffer| Frame::new(buffer, layout)).transpose()?;
        if config != self.processor.config() {
            self.processor.set_config(config)?;
        }
        self.put(frame, buffer, Timeout::NoWait)?;
        // A buffer that cannot be written gives an error, and then the picture in another.
        let picture = self.processor.get_frame(Timeout::WhileBusy).inspect_err(|_| drop(self.processor.reset()))?;
        let picture = picture.ok_or(Error::Interrupted)?;
        let buffer = picture.buffer().map(|buffer| BufferRef::new(buffer, OWN_TYPE)).transpose()?;
        target.with(|target| {
            target.describe(&picture);
            target.buffer = buffer;
        })
    }
}

fn translate(frame: Handle<CFrame>) -> Result<Frame> {
    frame.try_with(|own| {
        let mut frame = own.to_frame(|| own.layout())?;
        frame.eos = own.eos != 0;
        Ok(frame)
    })
}

impl ContextOps for CProcessor {
    fn control(&self, command: i32, parameter: Parameter) -> Result<()> {
        match command {
            MPP_DEC_SET_CFG => self.change(&Config::take_changes(parameter.handle(), Side::Decoder)?),
            MPP_DEC_GET_CFG => Config::load(parameter.handle(), Side::Decoder, self.values()),
            _ => Err(unknown_command("a processor")),
        }
    }

    fn reset(&self) -> Result<()> {
        Ok(self.processor.reset()?)
    }

    fn refuse_waits(&self) {
        self.processor.input().refuse_waits();
    }

    fn task_counts(&self) -> (usize, usize) {
        (1, 1)
    }

    /// The one input task comes back when its frame has been read.
    fn wait_for_room(&self, timeout: Timeout) -> Result<usize> {
        Ok(self.processor.input().drain(timeout)?.into())
    }

    fn submit(&self, task: &mut Entries) -> Result<()> {
        let frame = task.peek(KEY_INPUT_FRAME).and_then(Handle::non_null);
        frame.map_or(Ok(()), |frame| self.put_frame(frame, Timeout::WhileBusy))
    }

    fn wait_for_output(&self, timeout: Timeout) -> Result<bool> {
        has_output(self.processor.output(), timeout)
    }

    fn take_output(&self, task: &mut Entries) -> Result<bool> {
        Ok(self.get_frame(Timeout::NoWait)?.map(|frame| task.set(KEY_OUTPUT_FRAME, frame)).is_some())
    }
}
