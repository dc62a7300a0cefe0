//! Tiles, statistics and the history lie where Intel's manual has them.

use mpp_buffer::{Frame, PixelFormat};
use mpp_codec::enhance::Tiling;
use mpp_codec::enhance::state::{Skin, State};

use super::{Rig, batch};
use crate::vebox::device::to_dwords;
use crate::vebox::{Device, Surface};

#[test]
fn tiles_have_their_shapes() {
    for (tiling, offset) in [(Tiling::Linear, 41 * 1024 + 700), (Tiling::X, 45_756), (Tiling::Y, 54_940)] {
        let surface = Surface::new(PixelFormat::Grey, (1000, 48), tiling);
        let (mut frame, mut memory) = (Frame::allocate(surface.layout().unwrap()).unwrap(), vec![0; surface.size()]);
        frame.write().unwrap().bytes_mut()[41 * 1000 + 700] = 9;
        surface.store(&frame, &(0..1000), &mut memory).unwrap();
        assert_eq!(memory.iter().position(|&byte| byte == 9), Some(offset), "{tiling:?}");
    }
}

/// Runs a frame of a skin tone, of which the right half has changed since the frame before. Gives the statistics, by
/// the dword, and the history.
fn surfaces_after(edit: impl FnOnce(&mut State), single_slice: bool) -> (Vec<u32>, Vec<u8>) {
    let (mut state, mut rig) = (State::default(), Rig::new());
    (state.functions.colour, state.iecp.ace.enable, state.iecp.ace.full_image_histogram) = (true, true, true);
    state.iecp.skin = Skin::of_strength(0);
    edit(&mut state);
    let batch = crate::vebox::Batch { single_slice, ..batch(&state) };
    let addresses = batch.operations[0].addresses;
    let picture = |right: u8| [[[150; 64], [right; 64]].concat().repeat(32), [108, 158].repeat(64 * 16)].concat();
    rig.0.write(addresses.current_in, &picture(160)).unwrap();
    rig.0.write(addresses.previous_in, &picture(100)).unwrap();
    rig.run(&batch, |_, _| {}).unwrap();
    (to_dwords(&rig.read(addresses.statistics_out)), rig.read(addresses.stmm_out))
}

#[test]
fn each_slice_has_its_records() {
    let (dwords, _) = surfaces_after(|_| {}, false);
    assert_eq!([150, 0x480 / 4 + 160, 0x448 / 4, 0x8C8 / 4].map(|at| dwords[at]), [64 * 32; 4]);
    assert_eq!([dwords[0x444 / 4], dwords[0x8C4 / 4]], [600 << 16 | 600, 640 << 16 | 640]);
    let (dwords, _) = surfaces_after(|_| {}, true);
    assert!(dwords[0x448 / 4] == 128 * 32 && dwords[0x480 / 4..].iter().all(|&dword| dword == 0));

    let (dwords, _) = surfaces_after(|state| state.functions.deinterlace = true, false);
    let records = &dwords[128 * 32 / 4 / 4..];
    assert_eq!([0x448, 0x8C8, 0xD48, 0x11C8].map(|at| records[at / 4]), [64 * 32; 4]);
    // Only the current picture of the right slice has seen a change: 60 codes in 48 columns of 12 rows.
    assert_eq!([0x400, 0x880, 0xD00, 0x1180].map(|at| records[at / 4]), [0, 0, 0, 60 * 48 * 12]);
}

#[test]
fn the_history_has_its_bytes_in_each_cache_line() {
    let filter = |state: &mut State| {
        (state.functions.denoise, state.functions.deinterlace) = (true, true);
        state.dndi.set_strength(64, true);
    };
    let (_, memory) = surfaces_after(filter, false);
    let line = |x: usize| [0, 16, 32, 48].map(|row| <[u8; 4]>::try_from(&memory[x / 16 * 512 + row..][..4]).unwrap());
    assert_eq!(line(16), [[64, 64, 128, 0], [64, 64, 128, 0], [64, 64, 128, 0], [64, 64, 0, 0]]);
    let moved = line(96);
    assert!(moved.iter().all(|row| row[0] > 150) && [0, 1, 2].map(|row| moved[row][2]) == [0, 128, 128], "{moved:?}");
}
