//! Plans each frame's job, and learns from its statistics.

use mpp_buffer::{ColourRange, FieldOrder, Frame, Layout};

use super::contrast::Contrast;
use super::film::{Film, Role};
use super::noise::Noise;
use super::state::Dndi;
use super::{CURRENT, Cadence, Compression, Deinterlace, Denoise, PREVIOUS, Plan, ProcessorSettings, Source};
use super::{Statistics, variance};
use crate::keys::SettingError;

/// The most passes over one frame. Only a stream's first frame needs more than two.
const MOST_PASSES: u32 = 16;
/// Compression turns advanced when one pixel in the first number is out of range, and back below the second.
const CROWDED_GAMUT: (usize, usize) = (20, 50);

/// Frames with one plan, between which the history runs on.
struct Run {
    /// With nothing automatic in it.
    template: Plan,
    started: bool,
    per_field: bool,
    noise: Noise,
    contrast: Contrast,
    crowded_gamut: bool,
    /// As of the last frame's first field.
    film: Film,
    /// As of this frame's [`PREVIOUS`] and [`CURRENT`] fields, guessed at first.
    fields: [Film; 2],
    passes: u32,
}

/// Makes the decisions of one processor. For each frame call [`Self::prepare`], run the plan of [`Self::finish`] if that
/// asks for it, then run those of [`Self::begin`] and of [`Self::review`] until there is none.
pub struct Controller {
    settings: ProcessorSettings,
    /// The frame that the template was made for, without pixels, and that template if no run has it yet.
    prepared: Option<(Frame, Option<Plan>)>,
    /// The size of the first frame since the masks were set.
    masked_size: Option<(usize, usize)>,
    run: Option<Run>,
    cadences: [Cadence; 2],
}

impl Controller {
    /// `settings` have been checked.
    pub fn new(settings: ProcessorSettings) -> Self {
        Self { settings, prepared: None, masked_size: None, run: None, cadences: [Cadence::Video; 2] }
    }

    /// The settings of the next frame.
    pub fn settings(&self) -> &ProcessorSettings {
        &self.settings
    }

    /// Changes them, from the next frame on.
    pub fn configure(&mut self, settings: ProcessorSettings) {
        self.masked_size.take_if(|_| settings.marks.masks != self.settings.marks.masks);
        (self.settings, self.prepared) = (settings, None);
    }

    /// Forgets the stream.
    pub fn reset(&mut self) {
        (self.run, self.prepared) = (None, None);
    }

    /// Checks that the settings suit `frame`, and says whether the frames before it must be finished first.
    pub fn prepare(&mut self, frame: &Frame, layout: Layout) -> Result<bool, SettingError> {
        let tags = |frame: &Frame| (frame.layout(), frame.colour, frame.field_order, frame.aspect_ratio);
        if self.run.is_some() && self.prepared.as_ref().is_some_and(|(last, _)| tags(last) == tags(frame)) {
            return Ok(false);
        }
        let template = self.settings.template(frame, layout, self.masked_size)?;
        self.masked_size.get_or_insert((layout.width(), layout.height()));
        let restarts = self
            .run
            .as_ref()
            .is_some_and(|run| !run.template.shares_history_with(&template) || run.per_field != self.per_field());
        let mut bare = Frame::info_change(layout);
        (bare.colour, bare.field_order, bare.aspect_ratio) = (frame.colour, frame.field_order, frame.aspect_ratio);
        self.prepared = Some((bare, Some(template)));
        Ok(restarts)
    }

    fn per_field(&self) -> bool {
        self.settings.deinterlace != Deinterlace::Off
    }

    /// The plan for the frame that was prepared.
    pub fn begin(&mut self) -> Option<Plan> {
        if let Some(template) = self.prepared.as_mut()?.1.take() {
            match &mut self.run {
                Some(run) => run.template = template,
                None => self.run = Some(Run::new(template, self.per_field())),
            }
        }
        let run = self.run.as_mut()?;
        if !self.settings.film {
            run.film = Film::default();
        }
        run.follow_film(None);
        run.passes = 0;
        self.cadences = run.fields.each_ref().map(Film::cadence);
        Some(run.plan(&self.settings, Source::Next))
    }

    /// Learns from the last plan's statistics. Gives another plan for the same frame if they show the last to be wrong.
    pub fn review(&mut self, statistics: &[Statistics; 2]) -> Option<Plan> {
        let (settings, run) = (&self.settings, self.run.as_mut()?);
        let shown = &statistics
            [if run.template.deinterlaces() && run.started && !run.shows(CURRENT) { PREVIOUS } else { CURRENT }];
        let measured = run.template.pass.is_some() && run.plan(settings, Source::Again).makes != [false; 2];
        let mut again = false;
        if settings.denoise == Denoise::Auto && (run.passes == 0 || !run.noise.is_known()) {
            again |= !run.noise.is_known() && !run.started;
            run.noise.learn(&statistics[CURRENT], run.template.input);
        }
        if run.passes == 0 && measured {
            again |= run.learn_colour(settings, shown);
        }
        if settings.film && run.started && run.passes == 0 {
            let guessed = run.roles();
            run.follow_film(Some(&statistics[CURRENT]));
            again |= guessed != run.roles();
            self.cadences = run.fields.each_ref().map(Film::cadence);
        }
        run.passes += 1;
        if again && run.passes < MOST_PASSES {
            return Some(run.plan(settings, Source::Again));
        }
        (run.started, run.film) = (true, run.fields[CURRENT].clone());
        None
    }

    /// How the fields of the last plan's pictures are timed.
    pub fn cadences(&self) -> [Cadence; 2] {
        self.cadences
    }

    /// Ends the history. Gives the plan for the last frame's second field, if that is owed. It takes no review.
    pub fn finish(&mut self) -> Option<Plan> {
        let mut run = self.run.take().filter(|run| run.started && run.template.deinterlaces())?;
        run.follow_film(None);
        let (role, shown) = (run.fields[PREVIOUS].role(), run.shows(PREVIOUS));
        let woven = matches!(role, Some(Role::Middle | Role::Last));
        self.cadences[CURRENT] = if woven { run.fields[PREVIOUS].cadence() } else { Cadence::Video };
        let mut plan = run.plan(&self.settings, Source::Kept);
        let state = &mut plan.pass.as_mut()?.state;
        (state.functions.first_frame, state.functions.denoise) = (true, false);
        state.dndi.dndi_top_first ^= true;
        state.dndi.cadence_current = if woven { Dndi::WEAVE_LATER } else { Dndi::INTERPOLATE };
        plan.makes = [false, true];
        shown.then_some(plan)
    }
}

impl Run {
    fn new(template: Plan, per_field: bool) -> Self {
        let full_range = template.pass.as_ref().is_some_and(|pass| pass.inner_range == ColourRange::Full);
        Self {
            template,
            started: false,
            per_field,
            noise: Noise::default(),
            contrast: Contrast::new(full_range),
            crowded_gamut: false,
            film: Film::default(),
            fields: Default::default(),
            passes: 0,
        }
    }

    fn pixels(&self) -> usize {
        self.template.input.width() * self.template.input.height()
    }

    /// Steps the film detector over this frame's two fields, by their statistics if there are any yet.
    fn follow_film(&mut self, statistics: Option<&Statistics>) {
        let (mut film, first) = (self.film.clone(), usize::from(self.template.field_order == FieldOrder::BottomFirst));
        self.fields =
            [(variance::PREVIOUS_MISFITS, first), (variance::CURRENT_MISFITS, 1 - first)].map(|(at, beside)| {
                match statistics.map(|statistics| statistics.film_variances) {
                    Some(variances) => film.observe(
                        [variances[at], variances[at + 1]],
                        variances[variance::TOP_CHANGE + beside],
                        self.pixels(),
                    ),
                    None => film.assume(),
                }
                film.clone()
            });
    }

    /// What the two fields are woven as. With no cadence, a frame that does not comb is its own best picture.
    fn roles(&self) -> [Option<Role>; 2] {
        let [previous, current] = &self.fields;
        [previous.role(), current.role().or((!self.per_field && current.next_fits).then_some(Role::First))]
    }

    /// Whether a field gets a picture.
    fn shows(&self, field: usize) -> bool {
        self.per_field || self.fields[field].role().map_or(field == CURRENT, |role| role == Role::First)
    }

    /// Says whether the frame should be made again.
    fn learn_colour(&mut self, settings: &ProcessorSettings, statistics: &Statistics) -> bool {
        let mut again = settings.colour.auto_contrast && self.contrast.learn(&statistics.histogram);
        if settings.colour.compression == Compression::Auto {
            let one_in = if self.crowded_gamut { CROWDED_GAMUT.1 } else { CROWDED_GAMUT.0 };
            self.crowded_gamut = statistics.gamut_pixels as usize * one_in >= self.pixels();
            again |= self.crowded_gamut && !self.started;
        }
        again
    }

    fn plan(&self, settings: &ProcessorSettings, source: Source) -> Plan {
        let mut plan = self.template.clone();
        if plan.deinterlaces() {
            plan.makes = [self.started && self.shows(PREVIOUS), self.shows(CURRENT)];
        }
        let Some(pass) = &mut plan.pass else { return plan };
        let state = &mut pass.state;
        pass.source = source;
        state.functions.first_frame = !self.started && (state.functions.denoise || state.functions.deinterlace);
        [state.dndi.cadence_previous, state.dndi.cadence_current] = self.roles().map(|role| match role {
            None => Dndi::INTERPOLATE,
            Some(Role::First) => Dndi::WEAVE_LATER,
            Some(Role::Middle | Role::Last) => Dndi::WEAVE_EARLIER,
        });
        if settings.denoise == Denoise::Auto {
            self.noise.program(&mut state.dndi, !settings.denoise_luma_only);
        }
        if settings.colour.auto_contrast && !settings.colour.shows_skin() {
            self.contrast.program(&mut state.iecp.ace);
        }
        state.gamut.full_range_mapping |= settings.colour.compression == Compression::Auto && self.crowded_gamut;
        plan
    }
}
