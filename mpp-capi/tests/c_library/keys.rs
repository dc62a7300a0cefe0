//! Every key and every command of MPP either works, or fails with a log line that names it.

use crate::clients::{Client, facts, numbers};

/// What `docs/c-library.md` lists as refused.
#[rustfmt::skip]
const REFUSED: &[&str] = &[
    "MPP_SET_SELECT_TIMEOUT", "MPP_SET_VENC_INIT_KCFG", "MPP_DEC_SET_VC1_EXTRA_DATA", "MPP_DEC_SET_MAX_USE_BUFFER_SIZE",
    "MPP_DEC_GET_THUMBNAIL_FRAME_INFO", "MPP_ENC_SET_OSD_LEGACY_0", "MPP_ENC_SET_OSD_LEGACY_1",
    "MPP_ENC_SET_OSD_LEGACY_2", "MPP_ENC_SET_QP_RANGE", "MPP_ENC_SET_CTU_QP", "MPP_ENC_GET_ROI_CFG",
    "MPP_ENC_SET_CHANGE_STREAM_TYPE", "MPP_ENC_SET_RC_API_CFG", "MPP_ENC_GET_REF_CFG", "MPP_ENC_INSRT_USERDATA",
];

#[test]
fn every_command_works_or_is_refused_by_name() {
    let header = include_str!("../../include/rockchip/rk_mpi_cmd.h");
    let members = header.lines().filter_map(|line| line.trim().strip_suffix(',')?.split_once(" = 0x"));
    let is_mark = |name: &str| name.contains("CMD") || name.starts_with("MPP_ENC_CFG_");
    let commands: Vec<_> = members.filter(|(name, _)| !is_mark(name)).collect();
    let record = |(name, number): &(&str, &str)| {
        let side = if name.contains("ENC") { "enc" } else { "dec" };
        format!("{side} {} command", i32::from_str_radix(number, 16).unwrap()).into_bytes()
    };
    let outcome = Client::new("keys").run(&commands.iter().map(record).collect::<Vec<_>>());
    assert!(commands.len() > 70 && outcome.records.len() == commands.len());
    for ((name, _), record) in commands.iter().zip(&outcome.records) {
        // The parameter is zeros, which not every command can take.
        let [code] = numbers(record);
        let line = outcome.log.lines().find(|line| line.contains(&format!(" {name}: ")));
        assert_eq!(code != 0, line.is_some(), "{name}");
        let is_refused = code == -1 && line.unwrap().contains("no such command");
        assert_eq!(is_refused, REFUSED.contains(name), "{name}: {line:?}");
    }
}

#[test]
#[ignore = "needs the list of MPP's keys"]
fn every_key_works_and_has_mpps_default() {
    let table = facts("mpp-config-keys.tsv");
    let rows = table.lines().filter(|line| !line.starts_with('#')).skip(1);
    let rows: Vec<Vec<_>> = rows.map(|line| line.split('\t').collect()).collect();
    let records: Vec<_> = rows.iter().map(|row| row[..3].join(" ").into_bytes()).collect();
    let results = Client::new("keys").run_quietly(&records);
    assert!(rows.len() > 130 && results.len() == rows.len());
    for (row, result) in rows.iter().zip(&results) {
        let [code, value] = numbers(result);
        assert_eq!(code, 0, "{row:?}");
        if row[1] == "base:enable_vproc" {
            assert_eq!(value, 0, "frames are deinterlaced only on request");
        } else if let Ok(default) = row[4].split(' ').next().unwrap().parse::<i32>() {
            assert_eq!(value, default, "{row:?}");
        }
    }
}

#[test]
fn the_device_is_named_before_mpp_init_and_whether_it_is_in_use_can_only_be_read() {
    let log = Client::new("device_keys").run(&[]).log;
    assert!(log.contains("v4l2:in_use cannot be 1") && log.contains("v4l2:device"), "{log}");
}
