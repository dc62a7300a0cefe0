//! The model rejects what is wrong with a batch, and names it.

use super::{Rig, batch, busy_state};

/// Where the commands start.
const STATE: usize = 4;
const INPUT: usize = 16;
const OUTPUT: usize = 22;
const WORK: usize = 28;

#[test]
fn a_bad_command_is_rejected_by_its_field() {
    let state = busy_state();
    for (at, flipped, named) in [
        (0, 1 << 14, "MI_FLUSH_DW.post_sync_operation"),
        (STATE, 1, "VEBOX_STATE.dword_length"),
        (STATE, 1 << 20, "batch.opcode of 7412000A, in dword 4"),
        (STATE + 1, 1 << 10, "VEBOX_STATE.demosaic_enable"),
        (STATE + 1, 1 << 20, "VEBOX_STATE.reserved"),
        (STATE + 1, 1 << 7, "VEBOX_STATE.average_422_to_420"),
        (STATE + 1, 1 << 5, "VEBOX_STATE.di_output_frames"),
        (STATE + 1, 1 << 2, "VEBOX_STATE.gamut_compression_enable"),
        (STATE + 5, 1, "VEBOX_STATE.iecp_table_addr"),
        (INPUT + 2, 1 << 4, "VEBOX_SURFACE_STATE.width_minus1"),
        (INPUT + 2, 2 << 18, "VEBOX_SURFACE_STATE.height_minus1"),
        (INPUT + 3, 1 << 3, "VEBOX_SURFACE_STATE.pitch_minus1"),
        (INPUT + 3, 2, "VEBOX_SURFACE_STATE.pitch_minus1"),
        (INPUT + 3, 1 << 27, "VEBOX_SURFACE_STATE.interleave_chroma"),
        (INPUT + 3, 10 << 28, "demosaic"),
        (INPUT + 4, 48, "VEBOX_SURFACE_STATE.y_offset_for_u"),
        (OUTPUT + 1, 1, "VEB_DI_IECP.opcode"),
        (OUTPUT + 4, 1 << 14, "VEB_DI_IECP.current_out_addr has 65536 bytes"),
        (WORK + 1, 1 << 16, "VEB_DI_IECP.starting_x"),
        (WORK + 1, 1 << 7, "VEB_DI_IECP.ending_x"),
        (WORK + 4, 3 << 16, "VEB_DI_IECP.previous_in_addr is 0"),
        (WORK + 7, 1, "VEB_DI_IECP.stmm_in_addr"),
        (WORK + 12, 1 << 16, "VEB_DI_IECP.current_out_addr names memory that denoised_out_addr"),
        (WORK + 12, 5 << 16, "not marked as written"),
        (49, 0x0500_0000, "MI_BATCH_BUFFER_END.opcode"),
    ] {
        let message = Rig::new().run(&batch(&state), |commands, _| commands[at] ^= flipped).unwrap_err().to_string();
        assert!(message.contains(named), "{named}: {message}");
    }
}

#[test]
fn a_bad_table_is_rejected_by_its_field() {
    let state = busy_state();
    for (table, at, flipped, named) in [
        (0, 6, 1 << 6, "DNDI.progressive_dn"),
        (0, 7, 3 << 8, "DNDI.cadence_current"),
        (1, 3, 1 << 15, "STD_STE.y_points must not fall"),
        (1, 30, 0x3400, "ACE.points has 16 twice"),
        (1, 77, 1 << 15, "FORWARD_GAMMA.points"),
        (2, 20, 1 << 7, "GAMUT.inv_gamma_points"),
        (3, 9, 1 << 15, "VERTEX.reserved"),
    ] {
        let message = Rig::new().run(&batch(&state), |_, tables| tables[table][at] ^= flipped).unwrap_err().to_string();
        assert!(message.contains(named), "{named}: {message}");
    }
}

#[test]
fn the_media_drivers_forms_are_taken() {
    let with_no_ops_and_a_long_flush = |commands: &mut Vec<u32>, _: &mut _| {
        commands.splice(WORK..WORK, [0, 0x1300_0003, 0, 0, 0, 0]);
        commands.splice(OUTPUT..OUTPUT, [0, 0]);
    };
    Rig::new().run(&batch(&busy_state()), with_no_ops_and_a_long_flush).unwrap();
}

#[test]
fn no_damage_makes_the_model_panic() {
    let (state, mut rig, mut random) = (busy_state(), Rig::new(), fastrand::Rng::with_seed(4));
    for surface in [2, 3, 4] {
        let noise: Vec<_> = (0..8192).map(|_| random.u8(..)).collect();
        crate::vebox::Device::write(&mut rig.0, surface * super::STEP, &noise).unwrap();
    }
    let damage = |_| {
        rig.run(&batch(&state), |commands, tables| {
            let dwords = if random.u8(..4) == 0 { commands } else { &mut tables[random.usize(..3)] };
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..dwords.len());
                dwords[at] ^= random.u32(..16) << random.u32(..29);
            }
        })
    };
    let accepted = (0..600).map(damage).filter(Result::is_ok).count();
    assert!((50..550).contains(&accepted), "{accepted}");
}
