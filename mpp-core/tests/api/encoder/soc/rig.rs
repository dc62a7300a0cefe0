//! A model with its traffic, and a reader of streams that is not ours.

use std::sync::Arc;

use h264_reader::nal::pps::PicParameterSet;
use h264_reader::nal::slice::{SliceFamily, SliceHeader};
use h264_reader::nal::sps::SeqParameterSet;
use h264_reader::nal::{Nal, RefNal};
use h264_reader::rbsp::BitRead;
use mpp_core::soc::{DataPath, SocDevice, SocModel};
use mpp_core::{BackendName, EncoderConfig, Packet};
use mpp_osal::sync::Mutex;

use crate::encoder::support::{Run, config, units};

pub struct Rig {
    pub model: SocModel,
    pub device: SocDevice,
    traffic: Arc<Mutex<Vec<String>>>,
}

impl Rig {
    pub fn new() -> Self {
        Self::with_data_path(|model| model)
    }

    pub fn with_data_path<D: DataPath + 'static>(wrap: impl FnOnce(SocModel) -> D) -> Self {
        let (model, traffic) = (SocModel::default(), Arc::<Mutex<Vec<String>>>::default());
        let lines = Arc::clone(&traffic);
        let device =
            SocDevice::traced(model.clone(), wrap(model.clone()), move |access| lines.lock().push(access.to_string()));
        Self { model, device: device.unwrap(), traffic }
    }

    pub fn config(&self, keys: &str) -> EncoderConfig {
        let mut config = config(keys);
        (config.backend, config.soc_device) = (BackendName::Soc, Some(self.device.clone()));
        config
    }

    pub fn run(&self, keys: &str, frames: usize) -> Run {
        let mut run = Run::with(self.config(keys));
        run.play(frames);
        run
    }

    /// The writes since the last call, as in "7F=0505".
    pub fn writes(&self) -> String {
        let lines = std::mem::take(&mut *self.traffic.lock());
        let writes = lines.iter().filter_map(|line| line.strip_prefix("W codec ").or(line.strip_prefix("W system ")));
        writes.map(|write| write.replace(' ', "=")).collect::<Vec<_>>().join(" ")
    }
}

/// Frames of the scene through a new model, verified.
#[track_caller]
pub fn modelled(keys: &str, frames: usize) -> Run {
    let run = Rig::new().run(keys, frames);
    run.verify();
    run
}

pub struct Parsed {
    pub sps: SeqParameterSet,
    pub pps: PicParameterSet,
    /// A letter for each unit: S and H for the parameter sets, m for SEI, D for IDR, I, p. A dash for no picture.
    pub units: String,
    pub slices: Vec<SliceHeader>,
    /// The first bits after each slice header, read as Exp-Golomb codes.
    pub data: Vec<Vec<u32>>,
}

impl Parsed {
    pub fn qps(&self) -> Vec<i32> {
        self.slices.iter().map(|slice| 26 + self.pps.pic_init_qp_minus26 + slice.slice_qp_delta).collect()
    }
}

pub fn parse(packets: &[Packet]) -> Parsed {
    let (mut context, mut letters, mut slices, mut data) = (h264_reader::Context::new(), String::new(), vec![], vec![]);
    for packet in packets {
        letters.extend(packet.is_empty().then_some('-'));
        for unit in units(packet.data()) {
            let nal = RefNal::new(unit, &[], true);
            let mut bits = nal.rbsp_bits();
            letters.push(match unit[0] & 31 {
                6 => 'm',
                7 => (context.put_seq_param_set(SeqParameterSet::from_bits(bits).unwrap()), 'S').1,
                8 => (context.put_pic_param_set(PicParameterSet::from_bits(&context, bits).unwrap()), 'H').1,
                unit_type => {
                    let slice = SliceHeader::from_bits(&context, &mut bits, nal.header().unwrap(), None).unwrap().0;
                    let intra = slice.slice_type.family == SliceFamily::I;
                    slices.push(slice);
                    data.push((0..200).map_while(|_| bits.read_ue("code").ok()).collect());
                    if unit_type == 5 { 'D' } else { ['p', 'I'][usize::from(intra)] }
                }
            });
        }
    }
    let (sps, pps) = (context.sps().next().unwrap().clone(), context.pps().next().unwrap().clone());
    Parsed { sps, pps, units: letters, slices, data }
}
