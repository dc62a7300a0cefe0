//! The model with no driver, as the vendor's examples use a core.

use std::time::Duration;

use mpp_core::FrameRate;
use mpp_core::Packet;
use mpp_core::soc::{Bus, DataPath, Picture, SocModel, Video};

use super::rig::parse;
use crate::encoder::support::*;

/// Core 1 after power-on and these writes.
fn started(height: usize, writes: &[(u8, u16)]) -> SocModel {
    let mut model = SocModel::default();
    [(0x92, 1)].iter().chain(writes).for_each(|&(address, value)| model.write(address, value).unwrap());
    model.start(1, &Video::new(32, height, FrameRate::new(30, 1))).unwrap();
    model
}

/// A packet for each frame, which is empty if the core gave nothing.
fn feed(model: &SocModel, core: u8, height: usize, frames: usize) -> Vec<Packet> {
    let code = |number| {
        model.send(core, Picture::new(&scene(32, height, number))).unwrap();
        model.receive(core, Duration::ZERO).unwrap().unwrap_or_default()
    };
    (0..frames).map(code).collect()
}

#[test]
fn after_power_on_it_codes_an_idr_and_15_p_pictures_in_profile_122() {
    let mut model = started(32, &[(0x7F, 0x0515)]);
    let packets = feed(&model, 1, 32, 32);
    let parsed = parse(&packets);
    assert_eq!(parsed.units, format!("SHD{}", "p".repeat(15)).repeat(2));
    assert_eq!((u8::from(parsed.sps.profile_idc), parsed.sps.level_idc), (122, 51));
    assert_eq!((&parsed.qps()[..3], model.read(0x79).unwrap()), (&[31, 47, 47][..], 47));
    assert_eq!(decode(&packets).len(), 32);
    feed(&model, 1, 32, 1);
    assert_eq!(model.read(0x79).unwrap(), 31);
}

#[test]
fn with_only_the_inter_qp_fixed_the_intra_qp_follows_its_offset_and_limits() {
    for (writes, qp) in [(&[][..], 42), (&[(0x56, 0x0633)], 43), (&[(0x55, 0x70)], 31), (&[(0x55, 0x40)], 6)] {
        let model = started(32, &[&[(0x7F, 0x8015), (0x35, 0x0141)], writes].concat());
        assert_eq!(parse(&feed(&model, 1, 32, 3)).qps()[1..], [47, qp]);
    }
}

#[test]
fn a_sweep_needs_no_idr_picture() {
    let model = started(720, &[(0x34, 0), (0x35, 0x00C1)]);
    assert_eq!(parse(&feed(&model, 1, 720, 46)).units, format!("SHm{}SHmp", "p".repeat(45)));
}

#[test]
fn the_one_shot_idr_clears_its_slot() {
    let mut model = started(32, &[(0x34, 0x0065), (0x35, 0x0241)]);
    assert_eq!(parse(&feed(&model, 1, 32, 7)).units, "SHDppSHppSHpp");
    assert_eq!(model.read(0x34).unwrap(), 0);
}

#[test]
fn eight_rows_cut_from_1088_leave_1080() {
    let model = started(1088, &[(0x68, 0), (0x69, 8)]);
    assert_eq!(parse(&feed(&model, 1, 1088, 1)).sps.pixel_dimensions().unwrap(), (32, 1080));
}

#[test]
fn a_core_that_is_off_paused_or_stopped_by_a_stray_write_gives_nothing() {
    for (write, silent) in
        [((0x5F, 0x000A), &[1, 3][..]), ((0x00, 0), &[1]), ((0x97, 0), &[1, 2, 3, 4]), ((0x5F, 1), &[])]
    {
        let model = started(32, &[write]);
        let is_silent = |&core: &u8| {
            model.start(core, &Video::new(32, 32, FrameRate::new(30, 1))).unwrap();
            feed(&model, core, 32, 1)[0].is_empty()
        };
        assert_eq!((1..=4).filter(is_silent).collect::<Vec<_>>(), silent, "{write:X?}");
    }
}

#[test]
fn it_says_what_this_build_cannot_do() {
    for (writes, message) in [
        (&[(0x03, 2)][..], "register 03: this build codes 4:2:0"),
        (&[(0x04, 2)], "register 04: this build codes 8 bits"),
        (&[(0x5D, 2)], "register 5D: this build is progressive"),
        (&[(0x29, 255)], "register 29"),
        (&[(0x01, 88)], "register 01"),
        (&[(0x69, 32)], "leaves no rows"),
        (&[(0x01, 66), (0x10, 1)], "CABAC needs"),
        (&[(0x33, 0x0006)], "register 33 has the undefined type 06"),
    ] {
        let error = started(32, writes).send(1, Picture::new(&scene(32, 32, 0))).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn no_register_values_make_it_panic() {
    let addresses = [0x02, 0x17, 0x23, 0x28, 0x34, 0x35, 0x36, 0x52, 0x55, 0x56, 0x5B, 0x68, 0x69, 0x70, 0x7B, 0x7F];
    let (mut rng, mut coded) = (fastrand::Rng::with_seed(7), 0);
    for _ in 0..150 {
        let mut model = started(48, &[]);
        for number in 0..6 {
            let likely = [0, 1, 2, 0x45, 0x65, 0xC1, 0x0241, 0x8001, rng.u16(..), rng.u16(..)];
            model.write(rng.choice(addresses).unwrap(), rng.choice(likely).unwrap()).unwrap();
            model.set_bit_rate(1, rng.choice([0, 1, 100, u32::MAX, 100]).unwrap()).unwrap();
            if model.send(1, Picture::new(&scene(32, 48, number))).is_ok() {
                coded += model.receive(1, Duration::ZERO).unwrap().iter().count();
            }
        }
    }
    assert!(coded > 400, "{coded}");
}
