//! Plans the route of a drawing, and shares its bands among threads.

use std::sync::Arc;

use mpp_buffer::{Colour, ColourRange, FieldOrder, Frame, PixelFormat, Pixels, Rect};
use mpp_codec::compose::{Blend, Draw, ToneMap};
use mpp_osal::Helpers;
use mpp_osal::scratch::try_share_items;
use mpp_osal::sync::Mutex;
use mpp_simd::CpuLevel;

use crate::PixelError;
use crate::blend::{Blender, replaces};
use crate::convert::Converter;
use crate::fetch::{Fetcher, Needs};
use crate::route::{Ending, Route, Scratch};
use crate::scale::{Geometry, Scaler};
use crate::tone::{self, Grading, ToneMapper, ToneTable};
use crate::view::{Form, View, ViewMut, grid, has_alpha, inside, widened};

/// Fewer pixels than these are done before another thread has woken.
const WORTH_SHARING: usize = 1 << 18;

/// A picture to draw.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    /// Its pixels.
    pub view: View<'a>,
    /// Whether its even and odd rows are kept apart.
    pub is_interlaced: bool,
    /// How bright it gets if it is PQ, in candelas a square metre.
    pub peak: Option<u16>,
}

impl<'a> Source<'a> {
    /// `pixels` are those of `frame`.
    pub fn new(frame: &Frame, pixels: &'a Pixels) -> Self {
        let is_interlaced = frame.field_order != FieldOrder::Progressive;
        Self { view: View::new(pixels, frame.colour), is_interlaced, peak: tone::stated_peak(&frame.meta) }
    }
}

impl<'a> From<View<'a>> for Source<'a> {
    fn from(view: View<'a>) -> Self {
        Self { view, is_interlaced: false, peak: None }
    }
}

/// The last few things that were costly to make, the latest last.
struct Recent<K, V>(Vec<(K, Arc<V>)>);

impl<K: PartialEq, V> Recent<K, V> {
    fn get(
        &mut self,
        key: K,
        most: usize,
        make: impl FnOnce(&K) -> Result<V, PixelError>,
    ) -> Result<Arc<V>, PixelError> {
        let value = match self.0.iter().position(|known| known.0 == key) {
            Some(position) => self.0.remove(position).1,
            None => Arc::new(make(&key)?),
        };
        self.0.drain(..(self.0.len() + 1).saturating_sub(most));
        self.0.push((key, Arc::clone(&value)));
        Ok(value)
    }
}

/// Draws pictures. It keeps scaling weights, tone tables and working memory from one call to the next.
///
/// That is the last sixteen sets of weights, the last two tone tables of 1.1 MB each, and some strips. The process keeps
/// one pipeline for each of the canvas calls that have run at the same time.
pub struct Pipeline {
    pub(crate) level: CpuLevel,
    scalers: Recent<Geometry, Scaler>,
    tone_tables: Recent<Grading, ToneTable>,
    scratch: Mutex<Vec<Scratch>>,
    pub(crate) has_told_of_missing_letter: bool,
}

impl Default for Pipeline {
    fn default() -> Self {
        Self::new(CpuLevel::current())
    }
}

/// One picture or field, and where it goes.
struct Part<'a> {
    source: Source<'a>,
    from: Rect,
    target: ViewMut<'a>,
    place: Rect,
    /// Where in its cell a row of the source lies, and a row of the target: a half, except in a field.
    centre: f64,
}

impl Pipeline {
    /// One that uses this level's instructions. It allocates nothing until it draws.
    pub fn new(level: CpuLevel) -> Self {
        let (scalers, tone_tables) = (Recent(Vec::new()), Recent(Vec::new()));
        Self { level, scalers, tone_tables, scratch: Mutex::default(), has_told_of_missing_letter: false }
    }

    /// Draws `source` on `target`. YUV is read and written by each side's tags, which are BT.601 and limited where they
    /// are unstated. From YUV to YUV, only what both state is converted.
    pub fn draw(
        &mut self,
        source: Source<'_>,
        target: ViewMut<'_>,
        how: &Draw,
        helpers: &dyn Helpers,
    ) -> Result<(), PixelError> {
        let (from, to) = (inside(how.from, source.view.size)?, inside(how.to, target.size)?);
        let touched = widened(to, grid(target.form.format), target.size);
        let (mut target, place) =
            (target.part(touched), Rect { left: to.left - touched.left, top: to.top - touched.top, ..to });
        if !(source.is_interlaced && goes_by_fields(source.view.form.format, from, target.form.format, to, how)) {
            return self.draw_part(Part { source, from, target, place, centre: 0.5 }, how, helpers);
        }
        for (bottom, centre) in [(false, 0.25), (true, 0.75)] {
            let (own, target) = (bottom != how.walk().from_bottom, target.reborrow().field(bottom));
            let from = Rect { top: from.top / 2, height: (from.height + usize::from(!own)) / 2, ..from };
            let place = Rect { height: (to.height + usize::from(!bottom)) / 2, ..place };
            let source = Source { view: source.view.field(own), ..source };
            self.draw_part(Part { source, from, target, place, centre }, how, helpers)?;
        }
        Ok(())
    }

    /// [`Self::draw`] from one frame to another, each by its tags.
    pub fn draw_frame(
        &mut self,
        source: &Frame,
        target: &mut Frame,
        how: &Draw,
        helpers: &dyn Helpers,
    ) -> Result<(), PixelError> {
        let (input, mut output) = (source.read()?, target.write()?);
        self.draw(Source::new(source, &input), ViewMut::new(&mut output, target.colour), how, helpers)
    }

    fn draw_part(&mut self, part: Part<'_>, how: &Draw, helpers: &dyn Helpers) -> Result<(), PixelError> {
        let route = self.route(&part, how)?;
        let pixels = (part.from.width * part.from.height).max(part.place.width * part.place.height);
        let helpers = if pixels < WORTH_SHARING { &mpp_osal::Solo } else { helpers };
        try_share_items(helpers, part.target.into_bands(route.band_rows(how.walk().transposed)), |mut bands| {
            let mut scratch = self.scratch.lock().pop().unwrap_or_default();
            let outcome = (&mut bands).try_for_each(|(top, band)| route.run(top, band, &mut scratch));
            self.scratch.lock().push(scratch);
            outcome
        })?;
        Ok(())
    }

    fn route<'a>(&mut self, part: &Part<'a>, how: &Draw) -> Result<Route<'a>, PixelError> {
        let (Part { source, from, place, centre, .. }, level, to) = (part, self.level, part.target.form);
        let (size, own) = ((place.width, place.height), source.view.form);
        let scales = how.walk().turned((from.width, from.height)) != size;
        let needs = Needs { whole_samples: scales, any_row: place.top > 0 };
        let fetcher = Fetcher::new(level, source.view, *from, how.walk(), needs)?;
        let geometry = Geometry {
            format: fetcher.form.format,
            from: fetcher.size(),
            to: size,
            centre: *centre,
            filter: how.filter,
        };
        let scaler = scales.then(|| self.scalers.get(geometry, 16, |geometry| Ok(Scaler::new(level, geometry)?)));
        let tone_mapper = how.tone_map.acts(own.colour, to.format, to.colour).then(|| {
            let table = self.tone_tables.get(Grading::new(own, source.peak, how.tone_map), 2, ToneTable::new)?;
            ToneMapper::new(level, table, fetcher.form, to.format)
        });
        let (scaler, tone_mapper) = (scaler.transpose()?, tone_mapper.transpose()?);
        let last = tone_mapper.as_ref().map_or(fetcher.form, |mapper| mapper.result);
        let is_plain_rgb = last.format.is_rgb() && !last.colour.is_hdr() && how.tone_map != ToneMap::Off;
        let gain = if is_plain_rgb { tone::reference_white(to.colour) } else { 1.0 };
        let (source_has_alpha, is_on_grid) =
            (has_alpha(own.format) && has_alpha(last.format), part.target.size == size);
        let ending = match (replaces(how.blend, source_has_alpha), how.blend) {
            (Some(keeps_alpha), _) if is_on_grid => {
                Ending::Convert(Converter::new(level, last, to, gain, keeps_alpha)?)
            }
            (_, blend) => {
                let blend = blend.unwrap_or_else(Blend::opaque);
                Ending::Blend(Box::new(Blender::new(level, blend, (last, source_has_alpha), to, gain, is_on_grid)?))
            }
        };
        Ok(Route { fetcher, scaler, tone_mapper, ending, place: *place })
    }
}

/// Whether the fields of an interlaced picture have to be drawn apart, and can be.
fn goes_by_fields(own: PixelFormat, from: Rect, format: PixelFormat, to: Rect, how: &Draw) -> bool {
    let (walk, [own_down, down]) = (how.walk(), [own, format].map(|format| format.chroma().subsampling().1));
    let start_with_top_field = from.top.is_multiple_of(2 * own_down) && to.top.is_multiple_of(2 * down);
    let are_whole = from.height.is_multiple_of(4);
    let has_to = match (from.width, from.height) == (to.width, to.height) {
        true => own_down != down && are_whole,
        false => from.height.min(to.height) >= 4 && (are_whole || !walk.from_bottom && !walk.from_right),
    };
    has_to && start_with_top_field && !walk.transposed
}

/// The colour tags of a picture after [`convert`]. `wanted` counts only from RGB to YUV, where it chooses the matrix
/// (BT.601 unless stated) and the range (limited unless stated).
pub fn converted_colour(from: PixelFormat, colour: Colour, to: PixelFormat, wanted: Colour) -> Colour {
    match (from.is_rgb(), to.is_rgb()) {
        (false, true) => Colour { range: ColourRange::Full, matrix: Colour::IDENTITY, ..colour },
        (true, false) => {
            let stated = !matches!(wanted.matrix, Colour::UNSPECIFIED | Colour::IDENTITY);
            let range = if wanted.range == ColourRange::Full { ColourRange::Full } else { ColourRange::Limited };
            let either = |wanted, own| if wanted == Colour::UNSPECIFIED { own } else { wanted };
            Colour {
                range,
                matrix: if stated { wanted.matrix } else { Colour::BT601 },
                primaries: either(wanted.primaries, colour.primaries),
                transfer: either(wanted.transfer, colour.transfer),
            }
        }
        _ => colour,
    }
}

/// Writes the visible part of `source` to that of `target`, which has the same size and any format. The calling thread
/// does all the work.
///
/// From YUV to RGB, the source's colour tags give the matrix and the range; from RGB to YUV, the target's do. Unstated,
/// they are BT.601 and limited. Otherwise samples keep their meaning. The target's colour tags are set to the result's.
///
/// Chroma is averaged where the target has less, and repeated where it has more. Alpha becomes opaque, unless the
/// format stays the same.
pub fn convert(source: &Frame, target: &mut Frame) -> Result<(), PixelError> {
    Pipeline::default().convert(source, target, &mpp_osal::Solo)
}

impl Pipeline {
    /// [`convert`], with `helpers`.
    pub fn convert(&mut self, source: &Frame, target: &mut Frame, helpers: &dyn Helpers) -> Result<(), PixelError> {
        let (input, mut output) = (source.read()?, target.write()?);
        let (picture, to) = (Source::new(source, &input), output.layout().format());
        let Form { format: from, colour } = picture.view.form;
        let (colour, mut how) = (converted_colour(from, colour, to, target.colour), Draw::default());
        let view = ViewMut::new(&mut output, colour);
        if picture.view.size != view.size {
            return Err(PixelError::WrongSize { needed: picture.view.size, given: view.size });
        }
        (how.blend, how.tone_map) = ((from != to).then(Blend::opaque), ToneMap::Off);
        self.draw(picture, view, &how, helpers)?;
        target.colour = colour;
        Ok(())
    }
}
