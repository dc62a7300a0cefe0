//! Fills in the time fields of a processor's texts.

use std::time::{Duration, SystemTime};

use jiff::fmt::strtime::{BrokenDownTime, Config};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use mpp_codec::compose::{Marks, Text, TimeOrigin};

/// Each text as it reads on the picture with this time stamp. At a time that no calendar has, its fields stay.
pub(super) fn captions(marks: &Marks, pts: i64) -> Vec<String> {
    let time = marks.texts.iter().any(|text| text.has_time_fields).then(|| time(marks, pts)).flatten();
    let filled = |text: &Text| {
        let (time, mut caption) = (time.as_ref().filter(|_| text.has_time_fields)?, String::new());
        BrokenDownTime::from(time).format_with_config(&Config::new().lenient(true), &text.text, &mut caption).ok()?;
        Some(caption)
    };
    marks.texts.iter().map(|text| filled(text).unwrap_or_else(|| text.text.clone())).collect()
}

fn time(marks: &Marks, pts: i64) -> Option<ZonedDateTime> {
    let (origin, zone) = match marks.time_origin {
        TimeOrigin::Zero => (SystemTime::UNIX_EPOCH, TimeZone::UTC),
        TimeOrigin::At(origin) => (origin, TimeZone::system()),
        _ => return SystemTime::now().try_into().ok(),
    };
    let since = Duration::from_secs(pts.unsigned_abs()).checked_div(marks.time_base)?;
    let time = if pts < 0 { origin.checked_sub(since) } else { origin.checked_add(since) };
    Some(ZonedDateTime::new(Timestamp::try_from(time?).ok()?, zone))
}
