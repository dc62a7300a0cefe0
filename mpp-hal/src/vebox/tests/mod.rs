mod kernel;
mod layouts;
mod malformed;
mod vectors;

use mpp_buffer::PixelFormat;
use mpp_codec::enhance::Tiling;
use mpp_codec::enhance::state::State;
use mpp_osal::Solo;

use super::device::{PAGE, to_bytes};
use super::{Addresses, Batch, Device, Model, Operation, Surface, Use};
use crate::BackendError;

/// Each object's size, and the distance between them.
const STEP: u64 = 0x1_0000;

/// Over surfaces of 128x32 in NV12, in the objects of [`Rig`].
fn batch(state: &State) -> Batch<'_> {
    let addresses = Addresses::from_order(std::array::from_fn(|at| STEP * (2 + at as u64)));
    Batch {
        state,
        tables: std::array::from_fn(|page| STEP + (page * PAGE) as u64),
        surfaces: [Surface::new(PixelFormat::Nv12, (128, 32), Tiling::Linear); 2],
        makes: [true; 2],
        single_slice: false,
        surface_control: 0,
        operations: vec![Operation { columns: 0..128, addresses }],
    }
}

/// A model with objects for the tables, for eight surfaces and for the batch.
struct Rig(Model);

impl Rig {
    fn new() -> Self {
        let mut model = Model::default();
        (1..=10).for_each(|number| model.create(number * STEP, STEP as usize).unwrap());
        Self(model)
    }

    /// `edit` can change the commands, and then the five tables.
    fn run(
        &mut self,
        batch: &Batch<'_>,
        edit: impl FnOnce(&mut Vec<u32>, &mut [Vec<u32>; 5]),
    ) -> Result<(), BackendError> {
        let mut commands = batch.commands().unwrap().into_iter().flat_map(|line| line.1).collect();
        let mut tables = batch.table_contents().unwrap().map(|line| line.1);
        edit(&mut commands, &mut tables);
        for (address, dwords) in batch.tables.into_iter().zip(&tables).chain([(10 * STEP, &commands)]) {
            self.0.write(address, &to_bytes(dwords))?;
        }
        let objects: Vec<_> =
            (1..=10).map(|number| Use { address: number * STEP, written: (5..10).contains(&number) }).collect();
        self.0.execute(&objects, 4 * commands.len(), &Solo)
    }

    fn read(&mut self, address: u64) -> Vec<u8> {
        let mut bytes = vec![0; STEP as usize];
        self.0.read(address, &mut bytes).unwrap();
        bytes
    }
}

/// With every function on.
fn busy_state() -> State {
    let mut state = State::default();
    let functions = &mut state.functions;
    [functions.denoise, functions.deinterlace, functions.colour, functions.compression, functions.expansion] =
        [true; 5];
    state.dndi.set_strength(60, true);
    state.vertices = mpp_codec::enhance::state::vertices(6, (0.299, 0.114)).into();
    let iecp = &mut state.iecp;
    [iecp.skin.std_enable, iecp.skin.ste_enable, iecp.ace.enable, iecp.ace.full_image_histogram, iecp.tcc.enable] =
        [true; 5];
    [iecp.procamp.enable, iecp.csc.enable, iecp.ccm.enable, iecp.forward_gamma.enable, iecp.front_end_csc.enable] =
        [true; 5];
    state
}
