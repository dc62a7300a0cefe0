//! Network cameras: their URLs and their keys.

use std::path::Path;
use std::time::Duration;

use mpp_format::{RtspOptions, RtspTransport, Time};

use crate::{Failure, flags, stop};

/// The name, if it is a network camera's.
pub(crate) fn url_of(path: &Path) -> Option<&str> {
    path.to_str().filter(|name| ["rtsp://", "rtsps://"].iter().any(|start| name.to_lowercase().starts_with(start)))
}

/// Takes the `rtsp:` keys out of the settings.
pub(crate) fn take_options(settings: &mut Vec<(String, String)>) -> Result<RtspOptions, Failure> {
    let mut options = RtspOptions::default();
    options.stop = Some(stop::flag());
    let duration = |time: Time| Duration::from_secs_f64(time.seconds());
    for (key, value) in settings.extract_if(.., |(key, _)| key.starts_with("rtsp:")) {
        let refusal = |remedy| Failure::Usage(format!("{key} is {value:?}; {remedy}"));
        match (&*key, &*value.to_lowercase()) {
            ("rtsp:transport", "tcp") => options.transport = RtspTransport::Tcp,
            ("rtsp:transport", "udp") => options.transport = RtspTransport::Udp,
            ("rtsp:transport", _) => return Err(refusal("give tcp or udp")),
            ("rtsp:timeout", time) => options.timeout = duration(flags::length_of_time(time).map_err(refusal)?),
            ("rtsp:wait_for_camera", switch @ ("0" | "1")) => options.wait_for_camera = switch == "1",
            ("rtsp:wait_for_camera", _) => return Err(refusal("give 0 or 1")),
            ("rtsp:give_up_after", "never") => options.give_up_after = None,
            ("rtsp:give_up_after", time) => options.give_up_after = Some(duration(flags::time(time).map_err(refusal)?)),
            _ => {
                let keys = "rtsp:transport, rtsp:timeout, rtsp:wait_for_camera and rtsp:give_up_after";
                return Err(Failure::Usage(format!("{key} is no key; a network camera's are {keys}")));
            }
        }
    }
    Ok(options)
}
