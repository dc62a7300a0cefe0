//! A processor's settings, with the choice of what runs it.

use std::ops::{Deref, DerefMut};

use mpp_buffer::{Frame, Layout, MemoryKind};
use mpp_codec::enhance::{Plan, ProcessorSettings};
use mpp_hal::{BackendName, Threading};

use crate::Error;

/// What a [`Processor`](crate::Processor) is made with. The fields of its settings can be used as its own. The default
/// copies frames as they are.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ProcessorConfig {
    /// What does the work. It cannot change while the processor runs.
    pub backend: BackendName,
    /// Which threads do the work. It cannot change either.
    pub threading: Threading,
    /// The memory of the frames that the processor allocates for its caller. It cannot change either.
    pub memory: MemoryKind,
    /// All that decides the pictures.
    pub settings: ProcessorSettings,
}

impl Deref for ProcessorConfig {
    type Target = ProcessorSettings;

    fn deref(&self) -> &ProcessorSettings {
        &self.settings
    }
}

impl DerefMut for ProcessorConfig {
    fn deref_mut(&mut self) -> &mut ProcessorSettings {
        &mut self.settings
    }
}

impl ProcessorConfig {
    /// The keys that [`set`](Self::set) and [`get`](Self::get) take.
    pub fn keys() -> impl Iterator<Item = &'static str> {
        ProcessorSettings::keys()
    }

    /// Changes the field that has this key. After an error it is as it was.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        Ok(self.settings.set(key, value)?)
    }

    /// The field that has this key, in a form that [`set`](Self::set) takes.
    pub fn get(&self, key: &str) -> Result<String, Error> {
        Ok(self.settings.get(key)?)
    }

    /// Refuses the first field that is out of its range, and a font that cannot be read.
    pub fn check(&self) -> Result<(), Error> {
        self.settings.check()?;
        Ok(mpp_hal::pixels::check_font(&self.marks.text_style.font)?)
    }

    /// The layout of the pictures that frames like `frame` give, or why the settings or the back end do not suit them.
    /// The frame needs a layout, but no pixels.
    pub fn output_layout(&self, frame: &Frame) -> Result<Layout, Error> {
        self.plan(frame).map(|plan| plan.output)
    }

    /// Like [`output_layout`](Self::output_layout), but gives a frame without pixels that also has the pictures' colour
    /// tags and field order.
    pub fn output_like(&self, frame: &Frame) -> Result<Frame, Error> {
        let plan = self.plan(frame)?;
        let mut model = Frame::info_change(plan.output);
        (model.colour, model.field_order) = (plan.colour, plan.output_fields());
        Ok(model)
    }

    fn plan(&self, frame: &Frame) -> Result<Plan, Error> {
        self.check()?;
        let plan = self.settings.template(frame, frame.layout().ok_or(mpp_buffer::BufferError::NoPixels)?, None)?;
        mpp_hal::check_plan(self.backend, &plan)?;
        Ok(plan)
    }

    /// Refuses a change to what a processor is made of.
    pub(super) fn check_change(&self, new: &Self) -> Result<(), Error> {
        Error::unless_same("backend", &self.backend, &new.backend)?;
        Error::unless_same("threading", &self.threading, &new.threading)?;
        Error::unless_same("memory", &self.memory, &new.memory)?;
        new.check()
    }
}
