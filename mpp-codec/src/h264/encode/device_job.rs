//! What passes between the controller and the driver of a device that runs its own GOP, rate control and headers.

use std::any::Any;
use std::sync::Arc;

use mpp_buffer::{AspectRatio, Packet};

use super::syntax::segments;
use crate::bit_reader::BitReader;
use crate::encode::{Checked, EncoderSettings, Motion, PacketStats, PictureType, Segment, Segments, Wanted};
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
    pub(super) user_data: Vec<u8>,
    /// What an IDR picture has before that.
    pub(super) info: Vec<u8>,
}

/// What a device made of a frame. By default, nothing.
#[derive(Clone, Debug)]
pub struct DeviceFeedback {
    pub(super) stats: PacketStats,
    pub(super) motion: Option<Motion>,
    pub(super) parameter_sets: Vec<u8>,
}

impl Default for DeviceFeedback {
    fn default() -> Self {
        Self { stats: PacketStats::empty(PictureType::Dropped), motion: None, parameter_sets: Vec::new() }
    }
}

impl DeviceFeedback {
    /// What became of the frame.
    pub fn picture_type(&self) -> PictureType {
        self.stats.picture_type
    }
}

impl DeviceJob {
    /// Reads the device's bytes, and puts the caller's messages before the first slice. `None` if there is no slice.
    ///
    /// `qp` stands for the picture's, unless the packet's meta has [`PacketStats`].
    pub fn finish(&self, mut packet: Packet, qp: u8) -> Option<(Vec<u8>, DeviceFeedback)> {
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
        Some(([before, info, &self.user_data, picture].concat(), DeviceFeedback { stats, motion, parameter_sets }))
    }
}

/// Whether a slice, with its start code, is an I slice: 7.3.3. No escape can come so early in it.
fn is_intra(unit: &[u8]) -> Option<bool> {
    let header = unit.iter().position(|&byte| byte == 1)? + 1;
    let mut bits = BitReader::new(unit.get(header + 1..)?);
    bits.ue("first_mb_in_slice", 0..=u32::MAX).ok()?;
    Some(bits.ue("slice_type", 0..=9u8).ok()? % 5 == SliceType::I as u8)
}
