//! What is done with the input, once its first frame is known.

use mpp_core::compose::ToneMap;
use mpp_core::{BackendName, EncoderConfig, FieldOrder, PixelFormat};
use mpp_format::{EncoderFeed, FrameReader, Warning};
use mpp_test_apps::{EnhanceOptions, Failure, Input};

use crate::options::Options;
use crate::samples::Samples;
use crate::settings;

#[derive(Debug)]
pub struct Job {
    pub options: Options,
    pub enhance: EnhanceOptions,
    pub config: EncoderConfig,
    pub samples: Samples,
    /// Frames keep the times that they come with, and are not spaced by the frame rate.
    pub keeps_times: bool,
    /// The processor turns HDR into BT.709.
    is_tone_mapped: bool,
}

impl Job {
    /// Gives the input too, since what it holds is part of the settings.
    pub fn plan(mut options: Options) -> Result<(Self, Input), Failure> {
        let (matches, common) = (&options.matches, &mut options.common);
        options.input.take_decoder_settings(&mut common.settings)?;
        let is_for_processor = |(key, _): &mut (String, String)| key.starts_with("vpp:") || key.starts_with("vebox:");
        let keyed: Vec<_> = common.settings.extract_if(.., is_for_processor).collect();
        let is_vebox = matches!(common.backend, BackendName::Vebox | BackendName::VeboxModel);
        let mut enhance =
            EnhanceOptions::read(matches, common, if is_vebox { common.backend } else { BackendName::Soft }, &keyed)?;
        if is_vebox && !enhance.is_idle() || common.backend_only_decodes() {
            common.backend = BackendName::Soft;
        }
        settings::settle_raw_picture(&mut options)?;
        let mut input = Input::open(&options.common, &options.input)?;
        let own = input.peek()?;
        input.check_flags(&options.input, &options.matches, &own)?;
        let first = if enhance.is_idle() { own.clone() } else { enhance.fit(&input, &own)? };
        if first.field_order != FieldOrder::Progressive && !input.reader().is_some_and(FrameReader::is_plain) {
            log::warn!("the input is interlaced, so motion will show combs; --deinterlace removes them");
        }
        let has_stamps = input.reader().is_some_and(FrameReader::has_time_stamps) && !is_retimed(&options, &input);
        let keeps_times = has_stamps || enhance.drops_fields();
        let mut config = settings::read(&options, &input, &first, enhance.pictures_per_frame, keeps_times)?;
        let mut is_tone_mapped = own.colour.is_hdr() && !first.colour.is_hdr();
        // The feed would do it, but only after the filters have dropped bits and the marks are drawn.
        if first.colour.is_hdr() && config.bit_depth() == 8 && !enhance.is_idle() && !enhance.states_tone_map {
            (enhance.config.tone_map, is_tone_mapped) = (Some(ToneMap::Bt2446), true);
            let chroma = first.layout().map(|layout| layout.format().chroma()).unwrap_or_default();
            enhance.config.format = enhance.config.format.or(PixelFormat::decoded(chroma, 8));
            let first = enhance.fit(&input, &own)?;
            config = settings::read(&options, &input, &first, enhance.pictures_per_frame, keeps_times)?;
            input.faults.tell([Warning::ToneMapped].into_iter())?;
        }
        enhance.input_range = options.matches.contains_id("--range").then_some(config.input.colour.range);
        let samples = Samples::from_environment()?;
        Ok((Self { options, enhance, config, samples, keeps_times, is_tone_mapped }, input))
    }

    /// What fits the frames of `input`, or their pictures, to the encoder.
    pub fn feed(&self, input: &Input) -> EncoderFeed {
        let way = if self.enhance.states_tone_map { self.enhance.config.tone_map } else { Some(ToneMap::Auto) };
        let feed = EncoderFeed::new(input.reader(), &self.config).with_tone_map(way.unwrap_or(ToneMap::Off));
        if self.is_tone_mapped { feed.after_tone_mapping() } else { feed }
    }
}

/// `-fps` asks a camera for a rate, and retimes a file. A file with sound is spared if that is its rate anyway.
fn is_retimed(options: &Options, input: &Input) -> bool {
    let Some(asked) = options.input.wanted.frame_rate.filter(|_| !options.is_camera()) else { return false };
    let has_sound =
        input.reader().is_some_and(|reader| reader.other_tracks().iter().any(|track| track.sound().is_some()));
    let is_own =
        input.presentation().frame_rate.is_some_and(|own| (own.per_second() / asked.per_second() - 1.0).abs() < 0.002);
    !(has_sound && is_own)
}
