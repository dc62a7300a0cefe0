//! Changes to a sound batch and its tables, which the model of VEBOX then runs or rejects.
//!
//! The first byte shortens the batch. Each four after it are a part, a position in two bytes, and the bits to flip.

#![no_main]

use mpp_buffer::PixelFormat;
use mpp_codec::enhance::Tiling;
use mpp_codec::enhance::state::{State, vertices};
use mpp_hal::BackendError;
use mpp_hal::vebox::{Addresses, Batch, Device, Model, Operation, Surface, Use, VeboxError};
use mpp_osal::Solo;

/// Each object's size, and the distance between them. It bounds the pictures, and so the time.
const STEP: u64 = 0x8000;
const COMMANDS: u64 = 10 * STEP;

fn sound_parts() -> Vec<(u64, Vec<u8>)> {
    let mut state = State { vertices: vertices(6, (0.299, 0.114)).into(), ..State::default() };
    let on = &mut state.functions;
    [on.denoise, on.deinterlace, on.colour, on.compression, on.expansion] = [true; 5];
    state.dndi.set_strength(60, true);
    let addresses = Addresses {
        current_in: 2 * STEP,
        previous_in: 3 * STEP,
        stmm_in: 4 * STEP,
        stmm_out: 5 * STEP,
        denoised_out: 6 * STEP,
        current_out: 7 * STEP,
        previous_out: 8 * STEP,
        statistics_out: 9 * STEP,
    };
    let batch = Batch {
        state: &state,
        tables: [0, 1, 2, 3, 4].map(|page| STEP + 4096 * page),
        surfaces: [Surface { pitch: 1024, ..Surface::new(PixelFormat::Nv12, (128, 16), Tiling::Linear) }; 2],
        makes: [true; 2],
        single_slice: false,
        surface_control: 0,
        operations: vec![Operation { columns: 0..128, addresses }],
    };
    let commands: Vec<_> = batch.commands().unwrap().into_iter().flat_map(|line| line.1).collect();
    let tables = batch.tables.into_iter().zip(batch.table_contents().unwrap().map(|line| line.1)).take(4);
    let bytes = |dwords: Vec<u32>| dwords.into_iter().flat_map(u32::to_le_bytes).collect();
    [(COMMANDS, commands)].into_iter().chain(tables).map(|(address, dwords)| (address, bytes(dwords))).collect()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&cut, changes)) = data.split_first() else { return };
    let (mut parts, mut model) = (sound_parts(), Model::default());
    for &[part, low, high, bits] in changes.as_chunks().0 {
        let bytes = &mut parts[usize::from(part) % 5].1;
        let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len();
        bytes[at] ^= bits;
    }
    let objects: Vec<_> = (1..=10).map(|number| Use { address: number * STEP, written: number > 4 }).collect();
    for object in &objects {
        let samples: Vec<_> = (object.address..).map(|place| (place * place / 77) as u8).take(STEP as usize).collect();
        model.create(object.address, samples.len()).and_then(|()| model.write(object.address, &samples)).unwrap();
    }
    parts.iter().for_each(|(address, bytes)| model.write(*address, bytes).unwrap());
    let outcome = model.execute(&objects, parts[0].1.len().saturating_sub(cut.into()), &Solo);
    assert!(matches!(outcome, Ok(()) | Err(BackendError::Vebox(VeboxError::Batch(_)))), "{outcome:?}");
});
