//! The flags for what is drawn over the pictures: masks, overlays and text.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches};
use mpp_core::compose::{Font, Overlay, Text};
use mpp_core::{Error, ProcessorConfig, SettingError};
use mpp_format::{Source, read_png};

use crate::Failure;
use crate::flags::{file_flag, flag};

pub(crate) fn flags() -> impl Iterator<Item = Arg> {
    let repeatable = [
        flag("--mask", "WxH+X+Y", "Hide a region of the cropped input; may be repeated"),
        flag("--overlay", "X,Y,FILE", "Blend a PNG picture over the output; may be repeated"),
        flag("--text", "X,Y,TEXT", "Write on the output, with strftime fields for the frame's time; may be repeated"),
    ];
    let font = file_flag("--font", "A TrueType or OpenType font for --text [default: built in]");
    repeatable.into_iter().map(|flag| flag.action(ArgAction::Append)).chain([font])
}

pub(crate) fn add_masks(matches: &ArgMatches, config: &mut ProcessorConfig) -> Result<(), Failure> {
    for given in matches.get_many::<String>("--mask").into_iter().flatten() {
        let mut parsed = ProcessorConfig::default();
        match parsed.set("vpp:masks", given) {
            Err(Error::Setting(SettingError { reason, .. })) => {
                return Err(Failure::Usage(format!("--mask cannot be {given:?}: {reason}")));
            }
            other => other.map(|()| config.marks.masks.append(&mut parsed.marks.masks))?,
        }
    }
    Ok(())
}

/// Reads all but the masks.
pub(crate) fn read(matches: &ArgMatches, config: &mut ProcessorConfig) -> Result<(), Failure> {
    let all = |spelling| matches.get_many::<String>(spelling).into_iter().flatten();
    for given in all("--overlay") {
        let (left, top, name) = placed("--overlay", given, "FILE")?;
        let picture = Source::open(name).and_then(read_png);
        let picture = picture.map_err(|cause| Failure::Failed(format!("cannot use the overlay {name}: {cause}")))?;
        config.marks.overlays.push(Overlay::new(left, top, &picture)?);
    }
    for given in all("--text") {
        let (left, top, text) = placed("--text", given, "TEXT")?;
        config.marks.texts.push(Text::clock(left, top, text));
    }
    matches.get_one::<PathBuf>("--font").map_or(Ok(()), |path| load_font(path, config))
}

fn load_font(path: &Path, config: &mut ProcessorConfig) -> Result<(), Failure> {
    let name = path.display().to_string();
    config.marks.text_style.font = Font::new(std::fs::read(path).map_err(Failure::io("read", &name))?);
    config.check().map_err(|cause| Failure::Failed(format!("cannot use {name}: {cause}")))
}

/// The position at the start of a value, and all that follows it.
fn placed<'a>(spelling: &str, given: &'a str, rest: &str) -> Result<(usize, usize, &'a str), Failure> {
    let mut fields = given.splitn(3, ',');
    let mut parse = || Some((fields.next()?.trim().parse().ok()?, fields.next()?.trim().parse().ok()?, fields.next()?));
    parse().ok_or_else(|| Failure::Usage(format!("{spelling} cannot be {given:?}: it takes X,Y,{rest}")))
}
