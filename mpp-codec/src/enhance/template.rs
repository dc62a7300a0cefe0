//! What the settings mean for frames of one kind: the steps, their formats, and all fields that stay the same.

use std::sync::Arc;

use mpp_buffer::{ChromaFormat, Colour, ColourRange, FieldOrder, Frame, Layout, PixelFormat, Rect};

use super::colour::End;
use super::formats::{narrowed, pass_format, same_samples, unpacked};
use super::state::State;
use super::{Deinterlace, Denoise, Pass, Plan, ProcessorSettings, Source};
use crate::compose::{Blend, Draw, ToneMap, tone_mapped};
use crate::keys::SettingError;

/// The most columns or rows, before and after scaling.
pub(super) const LARGEST_SIDE: usize = 16384;

impl ProcessorSettings {
    /// The plan for frames like this one, with nothing automatic in it. `masked_size` is that of the frames which the masks
    /// were set for, if those came earlier.
    #[doc(hidden)]
    pub fn template(
        &self,
        frame: &Frame,
        layout: Layout,
        masked_size: Option<(usize, usize)>,
    ) -> Result<Plan, SettingError> {
        let input = self.cropped(layout)?;
        let Self { rotation, mirror, flip, filter, .. } = *self;
        let mut draw = Draw { rotation, mirror, flip, filter: [filter; 2], tone_map: ToneMap::Off, ..Draw::default() };
        let (width, height) = self.size.unwrap_or(draw.walk().turned((input.width(), input.height())));
        let format = self.format.unwrap_or(input.format());
        let output = Layout::new(format, width, height)
            .map_err(|error| SettingError::new("vpp:size", format!("{width}x{height}"), error.to_string()))?;
        let output = self.strides.map_or(Ok(output), |(across, down)| {
            Layout::with_strides(format, width, height, across, down)
                .map_err(|error| SettingError::new("vpp:strides", format!("{across}x{down}"), error.to_string()))
        })?;
        let mut field_order = self.field_order.unwrap_or(frame.field_order);
        let mut state = State::default();
        state.functions.denoise = self.denoise != Denoise::Off;
        state.functions.deinterlace = match self.deinterlace {
            Deinterlace::Off => self.film,
            Deinterlace::Always => true,
            Deinterlace::Interlaced => field_order != FieldOrder::Progressive,
        };
        if state.functions.deinterlace && field_order == FieldOrder::Progressive {
            field_order = FieldOrder::TopFirst;
        }
        // Rows of one field are an even number apart only if the crop starts on an even row.
        let odd_start = self.crop.is_some_and(|crop| crop.top % 2 == 1);
        let field_order = match field_order {
            FieldOrder::TopFirst if odd_start => FieldOrder::BottomFirst,
            FieldOrder::BottomFirst if odd_start => FieldOrder::TopFirst,
            order => order,
        };
        self.check_fields(input, field_order)?;
        state.dndi.dndi_top_first = field_order == FieldOrder::TopFirst;
        state.dndi.progressive_dn = field_order == FieldOrder::Progressive;
        if let Denoise::Strength(strength) = self.denoise {
            state.dndi.set_strength(strength, !self.denoise_luma_only);
        }
        let tone_map = self.tone_map.filter(|way| way.acts(frame.colour, format, Colour::default()));
        let own = match tone_map {
            Some(_) if input.format().is_rgb() => rgb_colour(tone_mapped()),
            Some(_) => tone_mapped(),
            None => frame.colour,
        };
        let yuv = self.colour.yuv_colour(End { format: input.format(), colour: own });
        let colour = if format.is_rgb() { rgb_colour(yuv) } else { yuv };
        let mapping = self.mapping(frame, input, output, draw.walk(), field_order);
        (draw.to, draw.tone_map) = (Some(mapping.to), tone_map.map_or(ToneMap::Off, ToneMap::method));
        let mut plan = Plan {
            input,
            pass: None,
            draw,
            tone_maps: tone_map.is_some(),
            mapping,
            padding: self.fit.then_some(self.padding),
            marks: Arc::new(self.placed_marks((mapping, draw.walk()), (layout, masked_size), output)?),
            makes: [false, true],
            output,
            colour,
            field_order,
        };
        plan.pass = self.pass(state, &plan, own, yuv)?;
        // Alpha passes where a pass can carry it. Elsewhere the fourth byte is often padding, as in BGRX.
        let last = plan.pass.as_ref().map_or(input.format(), |pass| pass.to);
        let carries_alpha = last == format || [last, format].iter().all(|&format| pass_format(format) == format);
        plan.draw.blend = (!carries_alpha).then(Blend::opaque);
        Ok(plan)
    }

    fn cropped(&self, layout: Layout) -> Result<Layout, SettingError> {
        let (width, height) = (layout.width(), layout.height());
        if width.max(height) > LARGEST_SIDE {
            let reason = format!("a processor takes at most {LARGEST_SIDE} columns and rows");
            return Err(SettingError::new("the frame's size", format!("{width}x{height}"), reason));
        }
        let Some(crop) = self.crop else { return Ok(layout) };
        let refuse = |reason: String| SettingError::new("vpp:crop", crop.to_string(), reason);
        if crop.left + crop.width > width || crop.top + crop.height > height {
            return Err(refuse(format!("it reaches outside the picture of {width}x{height}")));
        }
        let (left, top) = (layout.crop().left + crop.left, layout.crop().top + crop.top);
        layout.with_crop(Rect { left, top, ..crop }).map_err(|error| refuse(error.to_string()))
    }

    fn check_fields(&self, input: Layout, field_order: FieldOrder) -> Result<(), SettingError> {
        let shares_rows = field_order != FieldOrder::Progressive && input.format().chroma().subsampling().1 == 2;
        match self.crop {
            Some(crop) if shares_rows && crop.top % 4 != 0 => {
                let reason = "in interlaced 4:2:0 it must start on a multiple of 4 rows, or chroma changes fields";
                Err(SettingError::new("vpp:crop", crop.to_string(), reason))
            }
            _ => Ok(()),
        }
    }

    /// The format that the pass reads.
    fn source_format(&self, state: &State, plan: &Plan) -> Result<PixelFormat, SettingError> {
        let own = plan.input.format();
        let key = if state.functions.denoise { "vpp:denoise" } else { "vpp:deinterlace" };
        let refuse = |reason: String| Err(SettingError::new(key, "on", reason));
        match (state.functions.denoise || state.functions.deinterlace, own) {
            // VEBOX only writes this one.
            (false, PixelFormat::Rgb10A2) => Ok(PixelFormat::Rgba16),
            (true, _) if own.is_rgb() => refuse(format!("it works on YUV, and the frame is {own}; convert it first")),
            (true, _) if own.bit_depth() > 8 && plan.output.format().bit_depth() <= 8 => Ok(pass_format(narrowed(own))),
            _ => Ok(pass_format(own)),
        }
    }

    /// The format that the pass writes.
    fn result_format(&self, plan: &Plan) -> Result<PixelFormat, SettingError> {
        let wanted = plan.output.format();
        let format = match pass_format(wanted) {
            _ if self.colour.expands() && !wanted.is_rgb() => PixelFormat::Rgba16,
            PixelFormat::Rgb10A2 if plan.reshapes() => PixelFormat::Rgba16,
            format => format,
        };
        let has_alpha = format == PixelFormat::Rgb10A2 || format.components().is_some_and(|all| all[3].is_some());
        if let Some(alpha) = self.colour.alpha.filter(|_| format != wanted || !has_alpha) {
            let reason = "it needs output in rgba8888 or rgba16, or without gamut expansion in ayuv or y416, or \
                          without scaling in rgb10a2";
            return Err(SettingError::new("vpp:alpha", alpha.to_string(), reason));
        }
        Ok(format)
    }

    fn pass(&self, mut state: State, plan: &Plan, own: Colour, yuv: Colour) -> Result<Option<Pass>, SettingError> {
        let filters = state.functions.denoise || state.functions.deinterlace;
        let measures = self.statistics && !plan.input.format().is_rgb();
        // The pixel pipeline converts faster, but whoever asks for a batch wants to see VEBOX do it.
        let converts = self.vebox.dump_batch && plan.input.format() != plan.output.format();
        if !filters && !measures && !converts && self.colour == Default::default() {
            return Ok(None);
        }
        let (mut from, mut to) = (self.source_format(&state, plan)?, self.result_format(plan)?);
        let result = if to.is_rgb() { rgb_colour(yuv) } else { yuv };
        let ends = (End { format: from, colour: own }, End { format: to, colour: result });
        let inner = self.colour.program(&mut state, ends.0, ends.1)?;
        if self.statistics && inner.is_some() {
            (state.iecp.ace.enable, state.functions.colour) = (true, true);
        }
        if filters && !state.functions.colour && from.bit_depth() > 8 {
            [from, to] = [unpacked(plan.input.format()); 2];
        }
        let grey = |format: PixelFormat| format.chroma() == ChromaFormat::Grey;
        if !state.functions.colour && (grey(from) || grey(to)) {
            to = from;
        }
        state.functions.colour |= !same_samples(from, to);
        if state.functions.colour {
            // The colour pipe takes no picture without chroma.
            [from, to] = [from, to].map(|format| if grey(format) { PixelFormat::Nv12 } else { format });
            self.colour.program_area(&mut state, plan.input)?;
        }
        Ok((filters || state.functions.colour).then(|| Pass {
            source: Source::Next,
            from,
            to,
            colours: [own, result],
            inner_range: inner.map_or(ColourRange::Full, |colour| colour.range),
            measures_noise: self.statistics || self.denoise == Denoise::Auto,
            measures_film: self.statistics || self.film,
            vebox: self.vebox,
            state,
        }))
    }
}

fn rgb_colour(yuv: Colour) -> Colour {
    Colour { range: ColourRange::Full, matrix: Colour::IDENTITY, ..yuv }
}

impl Plan {
    /// Whether frames of both plans can follow each other with one history.
    pub(super) fn shares_history_with(&self, other: &Self) -> bool {
        let key = |plan: &Self| {
            let pass = plan.pass.as_ref().map(|Pass { state, from, inner_range, vebox, .. }| {
                (state.functions.denoise, state.functions.deinterlace, *from, *inner_range, vebox.tiling)
            });
            (plan.input.width(), plan.input.height(), plan.field_order, plan.output, pass)
        };
        key(self) == key(other)
    }
}
