//! Several encoders on one device.

use mpp_core::{Encoder, Error, Threading};

use super::rig::*;
use crate::encoder::support::*;

const CHANNELS: [&str; 7] = [
    "",
    "h264:profile=66 rc:gop=4 rc:bps_target=50000",
    "prep:width=96 prep:height=64 soc:skip_limit=3",
    "rc:refresh_en=1 rc:gop=0 rc:bps_target=400000",
    "soc:non_idr_intra=1 rc:gop=3 prep:aspect_ratio=4:3",
    "h264:dblk_disable=1 h264:profile=77 rc:fps_in_num=60",
    "rc:gop=0 prep:rotation=90",
];

#[test]
fn seven_channels_at_once_each_equal_their_lone_run_and_an_eighth_is_refused() {
    let rig = Rig::new();
    let mut runs = CHANNELS.map(|keys| {
        let mut config = rig.config(keys);
        config.threading = Threading::Pool;
        Run::with(config)
    });
    let eighth = Encoder::new(rig.config("")).unwrap_err().to_string();
    assert_eq!(eighth, "each of the device's 7 time-shared cores has an encoder; drop one first");
    std::thread::scope(|scope| runs.iter_mut().for_each(|run| _ = scope.spawn(|| run.play(12))));
    assert!(rig.writes().contains("5F=0000"));
    for (run, keys) in runs.iter().zip(CHANNELS) {
        assert!(run.stream() == modelled(keys, 12).stream(), "{keys}");
    }
    let [first, second, _third, ..] = runs;
    drop(second);
    assert!(rig.run("", 12).stream() == first.stream(), "a core that is used again keeps nothing");
}

#[test]
fn a_conflict_in_a_shared_register_is_refused_by_key_and_register() {
    let rig = Rig::new();
    let first = rig.run("", 1);
    for (pair, register) in [
        ("soc:random_width=1", "52"),
        ("rc:qp_ip=1", "55"),
        ("rc:qp_max_i=30", "56"),
        ("soc:random_intra=1", "5B"),
        ("soc:crop_top=2", "68"),
        ("soc:crop_bottom=2", "69"),
        ("soc:p_adjust=0", "70"),
        ("rc:qp_min=3", "56"),
        ("rc:mode=fixqp", "7F"),
    ] {
        let Err(Error::Setting(mpp_core::SettingError { key, reason, .. })) = Encoder::new(rig.config(pair)) else {
            panic!("{pair}")
        };
        assert!(
            pair.starts_with(&key) && reason.contains(&format!("share register {register}, and the encoder on core 1")),
            "{pair}: {key}: {reason}"
        );
    }
    let second = rig.run("", 1);
    let refused = second.encoder.set_config(rig.config("soc:crop_top=2")).unwrap_err();
    assert!(refused.to_string().contains(r#"has "0" there (0000, not 0002)"#), "{refused}");
    assert_eq!(second.encoder.config(), rig.config(""));
    drop(first);
    second.change("soc:crop_top=2");
}

#[test]
fn a_shared_value_is_held_until_the_frames_before_a_change_are_done() {
    let rig = Rig::new();
    let mut run = rig.run("rc:qp_ip=1", 1);
    run.change("rc:qp_ip=2");
    assert!(["rc:qp_ip=1", "rc:qp_ip=2"].iter().all(|keys| Encoder::new(rig.config(keys)).is_err()));
    run.play(1);
    Encoder::new(rig.config("rc:qp_ip=2")).unwrap();
}
