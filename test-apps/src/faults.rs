//! Which warnings are shown, and which end the run.

use mpp_format::{Error, MediaKind, PartialFrame, Warning};

use crate::messages::{LOSS, quoted};
use crate::raw_fit::what_would_fit;
use crate::{Common, Failure, stop};

/// Later faults are only counted.
const MOST_WARNINGS: u64 = 10;

/// The faults of one input.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    name: String,
    strict: bool,
    /// `--strict` fails only where frames are lost or damaged.
    pub minds_only_frames: bool,
    damaged_frames: u64,
    skipped_parts: u64,
    lost_frames: u64,
    /// How often frames were lost.
    losses: u64,
    /// Why a camera ended the input.
    lost_camera: Option<String>,
}

fn hint(rest: &PartialFrame) -> String {
    rest.raw_file_bytes.map_or(String::new(), |bytes| format!("; {}", what_would_fit(bytes, rest.layout)))
}

impl Faults {
    /// For the input of `-i`.
    pub fn new(common: &Common) -> Self {
        let name = match common.input.as_deref() {
            Some(path) if path == "-" => "standard input".to_owned(),
            path => path.map_or("the test picture".to_owned(), quoted),
        };
        Self { name, strict: common.strict, ..Self::default() }
    }

    /// What to call the input in a message.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The failure for an error in reading the input.
    pub fn failure(&self, error: Error) -> Failure {
        let name = &self.name;
        Failure::Failed(match &error {
            Error::Stopped => return Failure::Stopped,
            Error::Empty if stop::requested() => return Failure::Stopped,
            Error::Empty => format!("{name} is empty"),
            Error::Io(cause) => format!("cannot read {name}: {cause}"),
            Error::Codec(cause) => cause.to_string(),
            Error::NoWholeFrame(rest) => format!("{name}: {error}{}", hint(rest)),
            _ => format!("{name}: {error}"),
        })
    }

    /// Shows a reader's warnings.
    pub fn tell_of_input(&mut self, mut warnings: impl Iterator<Item = Warning>) -> Result<(), Failure> {
        warnings.try_for_each(|warning| {
            let hint = match &warning {
                Warning::CameraLost(cause) => {
                    self.lost_camera = Some(cause.clone());
                    return Ok(());
                }
                Warning::PartialFrame(rest) => hint(rest),
                Warning::NeedlessDelay { .. } => "; --set base:fast_out=1 ends the wait".to_owned(),
                _ => String::new(),
            };
            self.tell_one(&warning, format!("{}: {warning}{hint}", self.name))
        })
    }

    /// Shows the warnings about what an output lacks.
    pub fn tell(&mut self, mut warnings: impl Iterator<Item = Warning>) -> Result<(), Failure> {
        warnings.try_for_each(|warning| {
            let hint = match warning {
                _ if self.minds_only_frames => String::new(),
                Warning::OrientationNotKept { degrees, mirrored: false, container, .. }
                    if container != "a raw file" =>
                {
                    format!("; write MP4, or encode it with --set prep:rotation={degrees}")
                }
                Warning::SoundNotKept { .. } => "; --no-sound leaves it out without a word".to_owned(),
                _ => String::new(),
            };
            self.tell_one(&warning, format!("{warning}{hint}"))
        })
    }

    fn tell_one(&mut self, warning: &Warning, text: String) -> Result<(), Failure> {
        let is_minded = !self.minds_only_frames || matches!(warning, Warning::NotRead { kind: MediaKind::Video, .. });
        if self.strict && (warning.is_damage() || warning.is_loss() && is_minded) {
            return Err(Failure::Failed(text));
        }
        let (counter, count) = match *warning {
            // Concealed frames are all there, and the closing line counts them.
            Warning::FrameDamaged { .. } => (&mut self.damaged_frames, 1),
            Warning::FramesLost(count) => {
                self.lost_frames += count;
                (&mut self.losses, 1)
            }
            Warning::More(count) => (&mut self.skipped_parts, count),
            _ => (&mut self.skipped_parts, u64::from(warning.is_damage())),
        };
        *counter += count;
        let shown = *counter;
        match warning {
            _ if warning.is_loss() || matches!(warning, Warning::NeedlessDelay { .. }) => {
                log::warn!(target: LOSS, "{text}")
            }
            _ if !warning.is_damage() => log::warn!("{text}"),
            // A recorder runs for months, and each gap matters.
            Warning::Reconnected { .. } => log::warn!(target: LOSS, "{text}"),
            _ if shown == MOST_WARNINGS + 1 => {
                log::warn!("{}: further faults of this kind are only counted", self.name)
            }
            _ if shown > MOST_WARNINGS && *warning != Warning::CutShort => {}
            Warning::FrameDamaged { .. } => log::warn!("{text}"),
            _ => log::warn!(target: LOSS, "{text}"),
        }
        Ok(())
    }

    /// For the end of a run, when all that came is put out: a camera that ended the input fails it.
    pub fn concluded(self) -> Result<Self, Failure> {
        match &self.lost_camera {
            Some(cause) => Err(Failure::Failed(format!("{}: {cause}{}", self.name, Self::remark([&self].into_iter())))),
            None => Ok(self),
        }
    }

    /// What the closing line adds.
    pub fn remark<'a>(all: impl Iterator<Item = &'a Self>) -> String {
        let (damaged, skipped, lost) = all.fold((0, 0, 0), |(damaged, skipped, lost), faults| {
            (damaged + faults.damaged_frames, skipped + faults.skipped_parts, lost + faults.lost_frames)
        });
        let mut remark = String::new();
        if damaged + skipped > 0 {
            remark += &format!("; damaged frames: {damaged}, skipped parts of the stream: {skipped}");
        }
        if lost > 0 {
            remark += &format!("; frames lost by the camera: {lost}");
        }
        remark
    }
}
