//! Stands in for the controller when a device runs its own GOP, rate control and headers.

use std::any::Any;
use std::sync::Arc;

use mpp_buffer::{AspectRatio, Frame, Packet};

use super::syntax::{info_messages, segments, sei};
use crate::bit_reader::BitReader;
use crate::encode::rate::FrameClock;
use crate::encode::{
    Checked, Controller, EncoderSettings, Finished, ForceIdr, FrameError, FrameQp, FrameTags, MarkLongTerm, Motion,
    Next, Osd, PacketStats, PictureType, Plan, Roi, Segment, Segments, UseLongTerm, Wanted,
};
use crate::h264::{NalType, SliceType};

/// What a device's driver has made of some settings.
#[derive(Clone, Debug)]
pub struct DeviceSetup {
    /// The driver's own, which comes back to it with each frame.
    pub driver: Arc<dyn Any + Send + Sync>,
    /// Frames are neither converted nor drawn on.
    pub untouched: bool,
}

impl Checked<DeviceSetup> {
    /// Settings that a device's driver has checked, and what it made of them.
    pub fn by_driver(settings: EncoderSettings, setup: DeviceSetup) -> Self {
        Self { settings, setup }
    }

    /// The [`DeviceSetup::driver`].
    pub fn driver(&self) -> &dyn Any {
        &*self.setup.driver
    }
}

/// A frame for the device.
#[derive(Clone, Debug)]
pub struct DeviceJob {
    /// The [`DeviceSetup::driver`] of the settings in force.
    pub setup: Arc<dyn Any + Send + Sync>,
    /// The caller has asked for an IDR picture.
    pub idr: bool,
    /// The shape of a pixel, as set or as the frame says.
    pub aspect_ratio: Option<AspectRatio>,
    /// What the caller would like to know, if the device can tell.
    pub wanted: Wanted,
    user_data: Vec<u8>,
    /// What an IDR picture has before that.
    info: Vec<u8>,
}

/// What a device made of a frame. By default, nothing.
#[derive(Clone, Debug)]
pub struct DeviceFigures {
    stats: PacketStats,
    motion: Option<Motion>,
    parameter_sets: Vec<u8>,
}

impl Default for DeviceFigures {
    fn default() -> Self {
        Self { stats: PacketStats::empty(PictureType::Dropped), motion: None, parameter_sets: Vec::new() }
    }
}

impl DeviceFigures {
    /// What became of the frame.
    pub fn picture_type(&self) -> PictureType {
        self.stats.picture_type
    }
}

impl DeviceJob {
    /// Reads the device's bytes, and puts the caller's messages before the first slice. `None` if there is no slice.
    ///
    /// `qp` stands for the picture's, unless the packet's meta has [`PacketStats`].
    pub fn finish(&self, mut packet: Packet, qp: u8) -> Option<(Vec<u8>, DeviceFigures)> {
        let (stats, motion, bytes) = (packet.meta.remove(), packet.meta.remove(), packet.data());
        let Segments(units) = segments(bytes);
        let of = |types: [NalType; 2]| move |unit: &&Segment| types.contains(&NalType(unit.unit_type));
        let slices = units.iter().filter(of([NalType::SLICE, NalType::IDR_SLICE]));
        let first = slices.clone().next()?;
        let picture_type = if NalType(first.unit_type) == NalType::IDR_SLICE {
            PictureType::Idr
        } else if slices.clone().all(|slice| is_intra(&bytes[slice.bytes.clone()]) == Some(true)) {
            PictureType::Intra
        } else {
            PictureType::Predicted
        };
        let known =
            PacketStats { start_qp: qp, average_qp: qp.into(), is_reference: true, ..PacketStats::empty(picture_type) };
        let stats = PacketStats { picture_type, ..stats.unwrap_or(known) };
        let sets = units.iter().filter(of([NalType::SPS, NalType::PPS]));
        let parameter_sets = sets.flat_map(|unit| &bytes[unit.bytes.clone()]).copied().collect();
        let info = if picture_type == PictureType::Idr { &self.info[..] } else { &[] };
        let (before, picture) = bytes.split_at(first.bytes.start);
        Some(([before, info, &self.user_data, picture].concat(), DeviceFigures { stats, motion, parameter_sets }))
    }
}

/// Whether a slice, with its start code, is an I slice: 7.3.3. No escape can come so early in it.
fn is_intra(unit: &[u8]) -> Option<bool> {
    let header = unit.iter().position(|&byte| byte == 1)? + 1;
    let mut bits = BitReader::new(unit.get(header + 1..)?);
    bits.ue("first_mb_in_slice", 0..=u32::MAX).ok()?;
    Some(bits.ue("slice_type", 0..=9u8).ok()? % 5 == SliceType::I as u8)
}

/// Passes settings and frames on, and does only what the device cannot: thinning, and the caller's messages.
pub struct Relay {
    settings: Checked<DeviceSetup>,
    clock: FrameClock,
    idr_requested: bool,
    /// The latest that the device has made.
    parameter_sets: Vec<u8>,
}

impl Relay {
    fn check(&self, frame: &Frame, setup: &DeviceSetup) -> Result<(), FrameError> {
        FrameError::check(frame, &self.settings)?;
        let meta = &frame.meta;
        for (present, what) in [
            (meta.get::<FrameQp>().is_some(), "a QP of the frame's own"),
            (meta.get().is_some_and(|Roi(regions)| !regions.is_empty()), "regions of interest"),
            (meta.get::<MarkLongTerm>().is_some() || meta.get::<UseLongTerm>().is_some(), "long-term references"),
            (setup.untouched && meta.get().is_some_and(|Osd(regions)| !regions.is_empty()), "an OSD in this format"),
        ] {
            FrameError::unless(!present, || format!("the device cannot take {what}"))?;
        }
        let format = self.settings.input.format;
        let suits = !setup.untouched || frame.layout().is_some_and(|layout| layout.format() == format);
        FrameError::unless(suits, || format!("this stream's frames are not converted, so it must be {format}"))
    }
}

impl Controller for Relay {
    type Setup = DeviceSetup;
    type Job = DeviceJob;
    type Figures = DeviceFigures;

    fn new(settings: Checked<DeviceSetup>) -> Self {
        Self { settings, clock: FrameClock::default(), idr_requested: false, parameter_sets: Vec::new() }
    }

    fn settings(&self) -> &Checked<DeviceSetup> {
        &self.settings
    }

    fn configure(&mut self, settings: Checked<DeviceSetup>) {
        self.settings = settings;
    }

    fn request_idr(&mut self) {
        self.idr_requested = true;
    }

    /// The device sends them all the same.
    fn headers_sent(&mut self, _: FrameTags) {}

    fn device_headers(&self) -> Option<&[u8]> {
        Some(&self.parameter_sets)
    }

    fn begin(&mut self, frame: &Frame) -> Result<Next<DeviceJob>, FrameError> {
        let settings = &self.settings;
        let setup = &settings.setup;
        self.check(frame, setup)?;
        self.idr_requested |= frame.meta.get::<ForceIdr>().is_some();
        if self.clock.tick(&settings.timing, frame.pts, false).is_none() {
            return Ok(Next::Finish(Finished::nothing(PictureType::Thinned)));
        }
        let (colour, aspect_ratio) = settings.input.signalled(FrameTags::of(frame));
        let mut user_data = Vec::new();
        frame.meta.get().into_iter().for_each(|messages| sei(&mut user_data).user_data(messages));
        let job = DeviceJob {
            setup: Arc::clone(&setup.driver),
            idr: std::mem::take(&mut self.idr_requested),
            aspect_ratio,
            wanted: Wanted::by(frame),
            user_data,
            info: if settings.h264.info_sei { info_messages(settings) } else { Vec::new() },
        };
        Ok(Next::Code(Box::new(Plan { job, preamble: Vec::new(), colour, key: false })))
    }

    fn review(&mut self, _: usize, figures: DeviceFigures) -> Next<DeviceJob> {
        let DeviceFigures { stats, motion, parameter_sets } = figures;
        // A driver asks for parameter sets only where a decoder can join.
        let key = matches!(stats.picture_type, PictureType::Idr | PictureType::Intra) || !parameter_sets.is_empty();
        if !parameter_sets.is_empty() {
            self.parameter_sets = parameter_sets;
        }
        let coded = stats.picture_type != PictureType::Dropped;
        Next::Finish(Finished { coded, key, dts: None, filler: None, stats, motion, jpeg: None })
    }

    fn segments(&self, packet: &[u8]) -> Segments {
        segments(packet)
    }

    fn reset(&mut self) {
        *self = Self::new(self.settings.clone());
    }
}
