//! One instance: a processor between the input and the output files.

use mpp_core::enhance::Cadence;
use mpp_core::{Frame, FrameRate};
use mpp_format::{Container, FrameWriter, Item};
use mpp_test_apps::{Enhancer, Failure, Faults, Input, Instance, Progress, Reports, outputs};

use crate::options::Options;

/// The pictures that a Y4M file waits for a cadence, since its header has one rate for all.
const MOST_HELD: usize = 30;

#[derive(Default)]
pub struct Files {
    pub frames: Option<FrameWriter>,
    pub reports: Reports,
}

impl Files {
    pub fn create(options: &Options, input: &Input) -> Result<Self, Failure> {
        let frames = |path| outputs::frames(path, input.write_options(), options.common.container);
        Ok(Self {
            frames: options.common.output.as_deref().map(frames).transpose()?,
            reports: Reports::create(&options.enhance, input.is_live())?,
        })
    }
}

pub struct Channel<'a> {
    options: &'a Options,
    input: Input,
    files: &'a mut Files,
    /// Pictures that are not written yet, while the rate is open.
    held: Option<Vec<Frame>>,
    /// The file's rate is too high for 3:2 film, and nobody has been told.
    misstates_film: bool,
    /// So many pictures come of so many frames.
    ratio: (u32, u32),
}

impl<'a> Channel<'a> {
    pub fn new(options: &'a Options, input: Input, files: &'a mut Files) -> Self {
        let states_rate = files.frames.as_ref().is_some_and(|writer| writer.container() == Container::Y4m);
        let misstates_film = states_rate && options.enhance.drops_fields();
        let (held, ratio) = (misstates_film.then(Vec::new), (options.enhance.pictures_per_frame, 1));
        Self { options, input, files, held, misstates_film, ratio }
    }

    /// Gives what was wrong with the input.
    pub fn process(mut self, instance: Instance<'_>, progress: &Progress) -> Result<Faults, Failure> {
        let mut enhancer = Enhancer::new(&self.options.enhance, &self.options.common, &self.input)?;
        if self.files.frames.is_some() {
            self.input.tell_of_other_video()?;
        }
        let mut number = 0;
        while !self.options.common.frames.reached(number) {
            instance.check_others()?;
            let Some(Item::Frame(picture)) = enhancer.next(&mut self.input, &mut self.files.reports)? else { break };
            self.put_out(picture, number)?;
            progress.frame(format_args!("chn {} processed frame {number}", instance.index));
            number += 1;
        }
        self.release_held().and_then(|()| self.input.faults.concluded())
    }

    fn put_out(&mut self, picture: Frame, number: u64) -> Result<(), Failure> {
        let cadence = picture.meta.get::<Cadence>().copied();
        match &mut self.held {
            Some(held) if cadence == Some(Cadence::Video) && held.len() < MOST_HELD => {
                held.push(picture);
                return Ok(());
            }
            Some(_) if cadence == Some(Cadence::Film32) => (self.ratio, self.misstates_film) = ((4, 5), false),
            None if cadence == Some(Cadence::Film32) && std::mem::take(&mut self.misstates_film) => log::warn!(
                "3:2 film starts at frame {number}, but the Y4M header has the rate of video; it will play 25% fast"
            ),
            _ => {}
        }
        self.release_held()?;
        self.write(&picture)
    }

    fn release_held(&mut self) -> Result<(), Failure> {
        self.held.take().into_iter().flatten().try_for_each(|picture| self.write(&picture))
    }

    fn write(&mut self, picture: &Frame) -> Result<(), Failure> {
        let Some(writer) = &mut self.files.frames else { return Ok(()) };
        writer.presentation = self.input.presentation();
        let FrameRate { frames: over, seconds: under } =
            writer.presentation.frame_rate.unwrap_or(FrameRate::new(25, 1));
        let (pictures, frames) = self.ratio;
        let (over, under) =
            if over % frames == 0 { (over / frames, under) } else { (over, under.saturating_mul(frames)) };
        writer.presentation.frame_rate = Some(FrameRate::new(over.saturating_mul(pictures), under));
        writer.write(picture)?;
        self.input.faults.tell(writer.take_warnings())
    }
}
