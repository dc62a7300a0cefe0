//! MPP's rules for the keys of a JPEG encoder.

use crate::boundary::Result;
use crate::config::keys::QUANTISER_TABLES;
use crate::config::{Value, Values};
use crate::constants::MPP_ENC_RC_MODE_FIXQP;

/// Keys that show 0 after `mpp_init`, unlike H.264's.
#[rustfmt::skip]
pub const ZERO_AT_FIRST: &[&str] = &[
    "rc:bps_target", "rc:bps_max", "rc:bps_min", "rc:gop", "rc:max_reenc_times", "prep:width", "prep:height",
    "prep:hor_stride", "prep:ver_stride", "prep:colorspace", "prep:colorprim", "prep:colortrc",
];

/// The three ways to give a quality. The first wins within one change.
const QUALITIES: [&[&str]; 3] = [&["jpeg:quant"], &["jpeg:q_factor"], &QUANTISER_TABLES];

/// Each key's range, and the value that stands in for any other.
const FALLBACKS: [(&str, i32, i32, i32); 4] =
    [("jpeg:quant", 0, 10, 8), ("jpeg:q_factor", 1, 99, 80), ("jpeg:qf_max", 1, 99, 99), ("jpeg:qf_min", 1, 99, 1)];

fn way_in(values: &Values) -> Option<usize> {
    QUALITIES.iter().position(|keys| keys.iter().any(|&key| values.0.contains_key(key)))
}

/// Replaces the pointers to quantiser tables by copies. Cb's table serves Cr too.
pub fn copy_tables(changes: &mut Values) -> Result<()> {
    let [luma, chroma, _] = QUANTISER_TABLES.map(|key| changes.pointer(key).filter(|table| !table.is_null()));
    changes.0.retain(|key, _| !QUANTISER_TABLES.contains(&key.as_str()));
    for (key, table) in QUANTISER_TABLES.into_iter().zip([luma, chroma, chroma]) {
        if let Some(table) = table {
            // SAFETY: these keys take 64 bytes.
            let steps: [u8; 64] = unsafe { table.parameter().read() }?;
            changes.set(key, Value::Text(steps.map(|step| step.to_string()).join(",")));
        }
    }
    Ok(())
}

/// Mends values that are out of range, and leaves the newest way to give a quality as the only one.
pub fn merge(stated: &mut Values, changes: &Values) {
    for (key, least, most, fallback) in FALLBACKS {
        if stated.number(key).is_some_and(|number| !(least..=most).contains(&number)) {
            stated.set(key, Value::Number(fallback));
        }
    }
    let Some(way) = way_in(changes) else { return };
    stated
        .0
        .retain(|key, _| QUALITIES.iter().position(|keys| keys.contains(&key.as_str())).is_none_or(|own| own == way));
    if QUALITIES[way] != ["jpeg:q_factor"] {
        stated.set("rc:mode", Value::Number(MPP_ENC_RC_MODE_FIXQP));
    }
}

/// Without a bit rate the quality is fixed, and without a quality it is MPP's highest.
pub fn complete(wanted: &mut Values) {
    if wanted.number("rc:bps_target").is_none_or(|rate| rate == 0) {
        wanted.set("rc:mode", Value::Number(MPP_ENC_RC_MODE_FIXQP));
        if way_in(wanted).is_none() {
            wanted.set("jpeg:quant", Value::Number(10));
        }
    }
}
