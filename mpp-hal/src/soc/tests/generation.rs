//! From settings to registers, also for builds that the model is not.

use mpp_codec::Coding;
use mpp_codec::encode::{EncoderSettings, SettingError};

use crate::soc::model::Scanner;
use crate::soc::program::{Program, keys_of};
use crate::soc::register::{Fields, Scope};
use crate::soc::register_map::{GopSlot, SLOT_COUNT, Unit};
use crate::soc::{Build, SizeClass, SocModel};

const EVERY_OPTION: Build = Build { ten_bit: true, chroma_422: true, interlaced: true, ..SocModel::BUILD };

fn settings(keys: &str) -> EncoderSettings {
    let mut settings = EncoderSettings::new(Coding::H264, 1280, 720);
    for (key, value) in keys.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        settings.set(key, value).unwrap();
    }
    settings
}

fn compile(keys: &str, build: Build) -> Result<Program, SettingError> {
    Program::compile(&settings(keys), SizeClass::Hd, &build, None)
}

/// The registers that differ from the defaults'.
fn changes(keys: &str, build: Build) -> String {
    let (usual, program) = (compile("", EVERY_OPTION).unwrap(), compile(keys, build).unwrap());
    let changed = program.words().filter(|word| usual.words().all(|usual| usual != *word));
    changed.map(|word| format!("{:02X}={:04X}", word.about.address, word.value)).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_defaults_are_the_vendors_but_for_the_profile_level_entropy_and_interlacing() {
    let program = compile("", EVERY_OPTION).unwrap();
    let unusual = program.words().filter(|word| u32::from(word.value) != word.about.reset & word.about.fields);
    let unusual: Vec<_> = unusual.map(|word| (word.about.address, word.value)).collect();
    assert_eq!(unusual, [(0x01, 100), (0x02, 31), (0x10, 1), (0x5D, 0)]);
    assert_eq!(program.kilobits, 3456);
    for word in program.words().filter(|word| word.about.scope == Scope::Shared) {
        assert!(!keys_of(word).is_empty() && keys_of(word).iter().all(|key| settings("").get(key).is_ok()));
    }
}

#[test]
fn each_setting_reaches_its_register() {
    for (keys, registers) in [
        ("base:preset=quality prep:colorspace=1 prep:colorrange=full rc:mode=cbr h264:trans8x8=1", ""),
        ("h264:profile=66", "01=0042 10=0000"),
        ("h264:profile=77 h264:cabac_en=0 h264:level=51", "01=004D 02=0033 10=0000"),
        ("rc:fps_in_num=60", "02=0020"),
        ("prep:width=1920 prep:height=1080 rc:fps_in_num=60", "02=002A"),
        ("prep:width=176 prep:height=144 rc:fps_in_num=15 rc:bps_target=120000", "02=000B"),
        ("prep:format=nv16", ""),
        ("prep:format=nv12 h264:profile=122", "01=007A"),
        ("prep:format=yuyv h264:profile=122", "01=007A 03=0002"),
        ("prep:format=nv15 h264:profile=110", "01=006E 04=0002"),
        ("prep:format=nv20 h264:profile=122", "01=007A 03=0002 04=0002"),
        ("soc:interlace=input", "5D=0001"),
        ("soc:interlace=force prep:width=176 prep:height=144", "02=0015 5D=0003"),
        ("h264:const_intra=1 h264:dblk_disable=1", "17=0001 23=0001"),
        ("rc:refresh_en=1", "17=0001"),
        ("soc:random_intra=1 soc:random_width=2 soc:random_height=17", "52=0211 5B=0001"),
        ("soc:random_intra=1 rc:gop=0", "17=0001 5B=0001"),
        ("soc:skip_limit=300", "28=812C"),
        ("soc:skip_limit=2 soc:skip_unit=rows", "28=0002"),
        ("rc:qp_ip=-3", "55=0003"),
        ("rc:qp_min=20", "56=142A 7B=0014"),
        ("rc:qp_min=45 rc:qp_max=51", "56=2D33 7B=002D"),
        ("rc:qp_max_i=4", "56=0404"),
        ("rc:mode=fixqp", "7F=8080"),
        ("rc:quality=cqp rc:qp_init=20 rc:qp_max=20", "56=0614 7F=FAFA"),
        ("rc:mode=fixqp rc:qp_init=39 rc:qp_ip=8", "55=0078 7F=858D"),
        ("rc:max_i_prop=3 soc:i_uncounted=1", "70=9A03"),
        ("soc:i_balance=0 soc:i_adjust=0", "70=0206"),
        ("soc:p_adjust=0", "70=8806"),
        ("prep:height=736 soc:crop_top=6 soc:crop_bottom=10", "68=0006 69=000A"),
    ] {
        assert_eq!(changes(keys, EVERY_OPTION), registers, "{keys}");
    }
    let plainest = Build { deblocking: false, ..Build::default() };
    assert_eq!(changes("", plainest), "10=0000 23=0001");
}

#[test]
fn a_refusal_names_the_key_and_the_reason() {
    for (keys, build, message) in [
        ("h264:profile=66 h264:cabac_en=1", EVERY_OPTION, "CABAC needs"),
        ("h264:profile=66 soc:interlace=1", EVERY_OPTION, "needs h264:profile 77"),
        ("h264:level=42 soc:interlace=1", EVERY_OPTION, "a level from 21 to 41"),
        ("prep:format=nv15", EVERY_OPTION, r#"h264:profile cannot be "100": 10 bits need 110 or 122"#),
        ("prep:format=nv20 h264:profile=110", EVERY_OPTION, "4:2:2 in profile 122"),
        ("prep:format=nv16_9 h264:profile=122", EVERY_OPTION, "8 or 10 bits"),
        ("prep:format=nv15 h264:profile=110 prep:hor_stride=1280", EVERY_OPTION, "prep:hor_stride"),
        ("prep:format=nv16 h264:profile=122 prep:flip=1", EVERY_OPTION, "can be turned"),
        ("prep:format=nv15 h264:profile=110", SocModel::BUILD, "codes 8 bits"),
        ("prep:format=nv16 h264:profile=122", SocModel::BUILD, "codes 4:2:0"),
        ("soc:interlace=1", SocModel::BUILD, "is progressive"),
        ("h264:cabac_en=1", Build::default(), "lacks CABAC"),
        ("prep:width=2560", EVERY_OPTION, "this HD core takes pictures up to 2048x1088"),
        ("prep:aspect_ratio=5:4", EVERY_OPTION, "takes 1:1, 12:11"),
        ("soc:crop_top=3", EVERY_OPTION, "in pairs"),
        ("soc:crop_top=700 soc:crop_bottom=20", EVERY_OPTION, "720 of 720 rows"),
        ("soc:skip_limit=256 soc:skip_unit=rows", EVERY_OPTION, "0 to 255"),
        ("rc:gop=2807", EVERY_OPTION, "hold 2806 pictures"),
        ("rc:gop=0 soc:non_idr_intra=1", EVERY_OPTION, "no regular key frames"),
        ("rc:qp_max=40", EVERY_OPTION, "use rc:qp_max_i"),
        ("rc:max_i_prop=8", EVERY_OPTION, "1 to 7"),
        ("rc:mode=avbr", EVERY_OPTION, "a bit rate or a fixed QP"),
        ("rc:ref_cfg=layers2", EVERY_OPTION, "no register for it; leave it at ippp"),
        ("rc:qp_init=30", EVERY_OPTION, "no register for it; leave it at auto"),
        ("rc:refresh_en=1 rc:refresh_mode=columns", EVERY_OPTION, "rc:refresh_mode"),
        ("split:mode=2 split:arg=80", EVERY_OPTION, "split:mode"),
    ] {
        let error = compile(keys, build).unwrap_err().to_string();
        assert!(error.contains(message), "{keys}: {error}");
    }
}

fn hex(slots: [GopSlot; SLOT_COUNT]) -> String {
    slots.map(|slot| format!("{:04X}", slot.bits())).join(" ").trim_end_matches(" 0000").to_owned()
}

#[test]
fn gop_settings_become_slots() {
    let longest = format!("0067 0068 00E5{}", " FF41".repeat(11));
    for (keys, opening, steady) in [
        ("rc:gop=16", "0067 0068 00E5 0F41", None),
        ("rc:gop=1", "0067 0068 00E5", None),
        ("rc:gop=257", "0067 0068 00E5 FF41 0141", None),
        ("rc:gop=2806", &longest, None),
        ("rc:gop=0", "0067 0068 0065 0141", Some("0000 0000 0000 0141")),
        ("rc:gop=16 h264:header_mode=0", "0067 0068 00E5 0F41", Some("0000 0000 00E5 0F41")),
        ("rc:gop=16 soc:non_idr_intra=1", "0067 0068 00E5 0F41", Some("0067 0068 0045 0F41")),
        ("rc:gop=30 rc:refresh_en=1", "0067 0068 0065 00C1", Some("0067 0068 0000 00C1")),
        ("rc:gop=60 rc:refresh_en=1", "0067 0068 0065 00C1 0F41", Some("0067 0068 0000 00C1 0F41")),
    ] {
        let gop = compile(keys, EVERY_OPTION).unwrap().outline.gop;
        assert_eq!([hex(gop.opening()), hex(gop.steady)], [opening, steady.unwrap_or(opening)], "{keys}");
    }
}

#[test]
fn any_gop_repeats_at_its_length_and_the_driver_knows_where_it_wraps() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..60 {
        let (length, kind) = (rng.u64(45..=2595), ["", "soc:non_idr_intra=1", "rc:refresh_en=1"][rng.usize(..3)]);
        let gop = compile(&format!("rc:gop={length} {kind}"), EVERY_OPTION).unwrap().outline.gop;
        let (mut scanner, first_round) = (Scanner::default(), length + u64::from(kind.contains("refresh")));
        assert!(matches!(scanner.next(&gop.opening(), 45).unwrap().unwrap().unit, Unit::Idr | Unit::OneShotIdr));
        let wraps = (1..=first_round + length).filter(|&pictures| {
            let wraps = !scanner.next(&gop.steady, 45).unwrap().unwrap().headers.is_empty();
            assert_eq!(gop.wraps_after(pictures), wraps);
            wraps
        });
        assert!(wraps.eq([first_round, first_round + length]), "{length} {kind}");
    }
}
