//! Keys, refusals, and what settings become in the headers.

use h264_reader::nal::pps::PicParameterSet;
use h264_reader::nal::sps::SeqParameterSet;
use h264_reader::nal::{Nal, RefNal};
use mpp_core::encode::Key;
use mpp_core::{BackendName, Coding, Encoder, EncoderConfig, Error};

use super::support::*;

/// As an independent parser reads them.
fn parameter_sets(keys: &str) -> (SeqParameterSet, PicParameterSet) {
    let headers = Encoder::new(config(keys)).unwrap().headers();
    let [sps, pps] = units(headers.data())[..] else { panic!("two units") };
    let (sps, mut context) =
        (SeqParameterSet::from_bits(RefNal::new(sps, &[], true).rbsp_bits()).unwrap(), h264_reader::Context::new());
    context.put_seq_param_set(sps.clone());
    (sps, PicParameterSet::from_bits(&context, RefNal::new(pps, &[], true).rbsp_bits()).unwrap())
}

#[test]
fn the_table_in_the_docs_is_that_of_the_code() {
    let defaults = EncoderConfig::new(Coding::H264, 1280, 720);
    let row = |key: &Key| {
        let names: Vec<String> = key.names().iter().map(|name| format!("`{name}`")).collect();
        format!("| {} | {} | {} | ", names.join(", "), key.values(), defaults.get(key.names()[0]).unwrap())
    };
    let documented: Vec<&str> =
        include_str!("../../../../docs/settings.md").lines().filter(|line| line.starts_with("| `")).collect();
    for (index, key) in Key::all().iter().enumerate() {
        assert!(
            documented.get(index).is_some_and(|line| line.starts_with(&row(key))),
            "row {index} should be {}",
            row(key)
        );
    }
    assert_eq!(documented.len(), Key::all().len());
}

#[test]
#[ignore = "needs the corpus"]
fn every_key_of_rockchips_encoder_is_known() {
    let list = std::path::Path::new(&std::env::var("MPP_CORPUS").unwrap()).join("../facts/mpp-config-keys.tsv");
    let text = std::fs::read_to_string(list).unwrap();
    let keys = text.lines().filter_map(|line| line.strip_prefix("enc\t")?.split('\t').next());
    let known = keys.map(|key| config("").get(key).unwrap());
    assert!(known.count() > 90);
}

#[test]
fn what_a_key_reads_it_takes_and_no_value_makes_a_panic() {
    let values = [
        "",
        "-1",
        "0",
        "1",
        "2",
        "3",
        "9",
        "51",
        "99",
        "1000",
        "65536",
        "2147483647",
        "4294967296",
        "-9223372036854775808",
        "auto",
        "é",
    ];
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(4), 0);
    for _ in 0..3000 {
        let mut config = config("");
        for _ in 0..rng.usize(1..12) {
            let names = rng.choice(Key::all()).unwrap().names();
            let name = rng.choice(names).unwrap();
            let before = config.clone();
            if config.set(name, rng.choice(values).unwrap()).is_err() {
                assert_eq!(config, before, "{name}");
            }
            let mut again = config.clone();
            again.set(name, &config.get(name).unwrap()).unwrap();
            assert_eq!(again, config, "{name}");
        }
        accepted += usize::from(config.check().is_ok());
    }
    assert!((1000..2900).contains(&accepted), "{accepted}");
}

#[test]
fn a_refusal_names_the_key_the_value_and_what_would_do() {
    for (keys, message) in [
        (
            "prep:width=175",
            r#"prep:width cannot be "175": 4:2:0 needs an even size; the nearest are 174x144 and 176x144"#,
        ),
        ("prep:height=0", r#"prep:height cannot be "0": it takes 1 to 65500"#),
        ("prep:width=16384 prep:height=16384", "level 6.2 allows 139264"),
        ("prep:hor_stride=170", "cannot hold a row of 176"),
        ("prep:format=nv15", "more than 8 bits"),
        ("prep:format=rgb888 prep:colorspace=8", "RGB is converted with 1"),
        ("h264:profile=44", "CAVLC 4:4:4 Intra profile is not supported; it takes 66 baseline, 77 main, 100 high"),
        ("h264:profile=88", "Extended profile is not supported"),
        ("h264:profile=66 h264:cabac_en=1", "CABAC needs h264:profile 77 or 100"),
        ("h264:profile=77 h264:trans8x8=1", "needs h264:profile 100"),
        ("h264:level=10", "2970 macroblocks a second, and level 1 allows 1485; use 11 or auto"),
        ("h264:level=14", "the levels are 10, 99, 11"),
        ("h264:constraint_set=0x10001", "constraint_set0_flag would not be true"),
        ("h264:poc_type=2 rc:ref_cfg=0:prev,1n:prev*2", "two pictures in a row"),
        ("h264:stream_type=1", "always Annex B"),
        ("rc:mode=4", "it takes 0 vbr, 1 cbr, 2 fixqp, 3 avbr"),
        (
            "rc:bps_target=900000 rc:bps_max=800000",
            r#"rc:bps_target cannot be "900000": it is over rc:bps_max, 800000"#,
        ),
        ("rc:qp_init=20 rc:qp_min=25", "outside the QP bounds, 25 to 51"),
        ("rc:fps_out_num=60", "over the input's 30.00"),
        ("rc:super_mode=2", "set rc:super_i_thd"),
        ("rc:drop_mode=1 split:mode=2 split:arg=11 split:out=1", "cannot be taken back"),
        ("rc:ref_cfg=1:prev", "must start with a reference in layer 0"),
        ("rc:ref_cfg=0:intra", "more than 16 reference pictures"),
        ("rc:refresh_en=1 rc:gop=4 rc:refresh_num=1", "use at least 3"),
        ("rc:refresh_en=1 rc:debreath_en=1", "rc:debreath_en"),
        ("split:mode=1", "at least 32"),
        ("rc:bps=1", "no such key"),
    ] {
        let mut config = config("");
        let set =
            keys.split(' ').filter_map(|pair| pair.split_once('=')).try_for_each(|(key, value)| config.set(key, value));
        let error = set.and_then(|()| Encoder::new(config)).unwrap_err();
        assert!(matches!(error, Error::Setting(_)) && error.to_string().contains(message), "{keys}: {error}");
    }
    let mut typed = config("");
    typed.h264.filter_alpha = 7;
    assert_eq!(typed.check().unwrap_err().to_string(), r#"h264:dblk_alpha cannot be "7": it takes -6 to 6"#);
}

#[test]
fn the_level_is_the_lowest_that_fits() {
    for (keys, level_idc, constraint_set3) in [
        ("rc:fps_in_num=15 rc:bps_target=60000", 10, false),
        ("rc:fps_in_num=15 rc:bps_target=120000 h264:profile=66", 11, true),
        ("rc:fps_in_num=15 h264:level=99", 9, false),
        ("prep:width=1280 prep:height=720", 31, false),
        ("prep:width=1920 prep:height=1080", 40, false),
        ("prep:width=1920 prep:height=1080 rc:bps_target=40000000", 41, false),
        ("prep:width=1920 prep:height=1080 rc:fps_in_num=60", 42, false),
        ("prep:width=1920 prep:height=1080 h264:max_ltr=4", 50, false),
        ("prep:width=4096 prep:height=16", 40, false),
        ("prep:width=2592 prep:height=1944 rc:fps_in_num=25", 50, false),
        ("prep:width=7680 prep:height=4320", 60, false),
        ("h264:level=51", 51, false),
    ] {
        let sps = parameter_sets(keys).0;
        assert_eq!((sps.level_idc, sps.constraint_flags.flag3()), (level_idc, constraint_set3), "{keys}");
    }
}

#[test]
fn the_parameter_sets_say_what_was_set() {
    let (sps, pps) = parameter_sets("prep:height=130 rc:fps_in_num=30000 rc:fps_in_denom=1001 h264:profile=baseline");
    assert_eq!((u8::from(sps.profile_idc), u8::from(sps.constraint_flags)), (66, 0xc0));
    assert!(sps.pixel_dimensions().unwrap() == (176, 130) && !pps.entropy_coding_mode_flag && pps.extension.is_none());
    let vui = sps.vui_parameters.unwrap();
    let (timing, promise) = (vui.timing_info.unwrap(), vui.bitstream_restrictions.unwrap());
    assert_eq!((timing.time_scale, timing.num_units_in_tick, timing.fixed_frame_rate_flag), (60_000, 1001, true));
    assert_eq!((promise.max_num_reorder_frames, promise.max_dec_frame_buffering), (0, sps.max_num_ref_frames));
    for keys in ["rc:fps_in_flex=1", "rc:fps_out_flex=1"] {
        assert!(!parameter_sets(keys).0.vui_parameters.unwrap().timing_info.unwrap().fixed_frame_rate_flag, "{keys}");
    }

    assert!(parameter_sets("h264:vui_en=0").0.vui_parameters.is_none());

    let keys =
        "h264:const_intra=1 h264:cb_qp_offset=-3 h264:cr_qp_offset=5 h264:scaling_list=1 h264:gaps_not_allowed=0";
    let (sps, pps) = parameter_sets(&format!("{keys} h264:log2_max_frm_num=9 h264:constraint_set=0x300030"));
    assert!(sps.gaps_in_frame_num_value_allowed_flag && sps.log2_max_frame_num_minus4 == 9);
    assert_eq!((u8::from(sps.profile_idc), u8::from(sps.constraint_flags)), (100, 0x0c));
    assert!(pps.entropy_coding_mode_flag && pps.constrained_intra_pred_flag && pps.chroma_qp_index_offset == -3);
    let more = pps.extension.unwrap();
    assert!(
        more.transform_8x8_mode_flag && more.pic_scaling_matrix.is_some() && more.second_chroma_qp_index_offset == 5
    );
}

#[test]
fn every_coding_tool_changes_the_stream_and_still_decodes() {
    let encode = |keys: &str| Run::of_scene(&format!("prep:width=96 prep:height=80 rc:mode=fixqp {keys}"), 4);
    let mut streams = vec![encode("").stream()];
    for keys in [
        "base:preset=fastest",
        "base:preset=quality",
        "h264:profile=baseline",
        "h264:profile=main",
        "h264:profile=high10",
        "h264:profile=high422",
        "h264:cabac_en=0",
        "h264:cabac_idc=2",
        "h264:trans8x8=0",
        "h264:const_intra=1",
        "h264:scaling_list=1",
        "h264:scaling_list=1 h264:trans8x8=0",
        "h264:cb_qp_offset=-12",
        "h264:cr_qp_offset=12",
        "h264:dblk_disable=1",
        "h264:dblk_alpha=-6",
        "h264:dblk_beta=6",
        "h264:poc_type=0",
        "h264:poc_type=0 h264:log2_max_poc_lsb=12",
        "h264:poc_type=2 rc:ref_cfg=layers2",
        "rc:gop=1",
    ] {
        let run = encode(keys);
        run.verify();
        assert!(!streams.contains(&run.stream()), "{keys}");
        streams.push(run.stream());
    }
}

#[test]
fn a_check_refuses_a_coding_that_the_back_end_lacks() {
    for backend in [BackendName::Soc, BackendName::SocModel] {
        let mut config = EncoderConfig::new(Coding::Jpeg, 64, 48);
        config.backend = backend;
        assert!(config.check().unwrap_err().to_string().contains("cannot encode JPEG"));
    }
}

#[test]
fn the_chroma_location_reaches_the_decoder() {
    for (keys, expected) in [("", None), ("prep:chroma_location=0", Some(0)), ("prep:chroma_location=2", Some(2))] {
        let frames = Run::of_scene(keys, 1).verify();
        assert_eq!(frames[0].meta.get::<mpp_core::PictureInfo>().unwrap().chroma_location, expected);
    }
}
