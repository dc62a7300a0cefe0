//! A frame to draw on.

use std::fmt;
use std::task::Waker;

use mpp_buffer::{Colour, Frame, PixelFormat, PixelsMut, Rect};
use mpp_codec::compose::tone_mapped;
use mpp_hal::pixels::{Pipeline, Source, View, ViewMut, inside};
use mpp_hal::{Service, Session, converted_colour};
use mpp_osal::fork::ProcessWide;
use mpp_osal::{Helpers, Participant, Solo};

use super::{Blend, Draw, Mapping, Mask, Rgba, TextStyle};
use crate::{PixelError, Threading};

/// A frame, or a tile of one, to draw on. Nobody else can use the frame's pixels while this lives.
///
/// Colours are converted by the frame's tags: YUV that states none is BT.601 of limited range. From YUV to YUV, only the
/// matrix or the range that both state is converted. On HDR, white from RGB and from [`Rgba`] is the reference white.
///
/// The process keeps the latest scaling weights and tone tables, so a canvas is cheap to make for every frame.
pub struct Canvas<'a> {
    pixels: Lent<'a>,
    threading: Threading,
}

enum Lent<'a> {
    Frame(PixelsMut, &'a mut Colour),
    Tile(ViewMut<'a>),
}

impl<'a> Canvas<'a> {
    /// Makes a canvas of the visible part of `frame`, which is borrowed as by [`Frame::write`].
    pub fn new(frame: &'a mut Frame) -> Result<Self, PixelError> {
        Ok(Self { pixels: Lent::Frame(frame.write()?, &mut frame.colour), threading: Threading::Shared })
    }

    /// Chooses the threads. With [`Threading::Caller`] no other is used. By default, the pool's idle threads help to
    /// draw large pictures.
    pub fn with_threading(self, threading: Threading) -> Self {
        Self { threading, ..self }
    }

    /// The canvas's width and height in pixels.
    pub fn size(&self) -> (usize, usize) {
        self.as_source().view.size()
    }

    /// Gives a canvas for each of `areas`, on which different threads can draw at the same time. The areas must not
    /// overlap, and their edges must not cut through a chroma sample, nor in packed 10-bit formats through a group of
    /// four pixels.
    pub fn tiles(&mut self, areas: &[Rect]) -> Result<Vec<Canvas<'_>>, PixelError> {
        let threading = self.threading;
        Ok(self.view().tiles(areas)?.into_iter().map(|tile| Canvas { pixels: Lent::Tile(tile), threading }).collect())
    }

    /// Draws a rectangle of `source` into a rectangle of the canvas. The fields of an interlaced source are kept apart.
    ///
    /// A frame that states no colour tags, and all of which is replaced, gets those of the result.
    pub fn draw(&mut self, source: &Frame, how: &Draw) -> Result<(), PixelError> {
        self.draw_source(Source::new(source, &source.read()?), how)
    }

    /// Like [`draw`](Self::draw), but from another canvas, which can be another tile of the same frame.
    pub fn draw_canvas(&mut self, source: &Canvas<'_>, how: &Draw) -> Result<(), PixelError> {
        self.draw_source(source.as_source(), how)
    }

    /// Like [`draw`](Self::draw), but the picture keeps its shape, and the rest of the rectangle is filled with
    /// `padding`. The source's aspect ratio counts, and the canvas's pixels are taken as square. It gives where the
    /// source landed.
    pub fn fit(&mut self, source: &Frame, how: &Draw, padding: Rgba) -> Result<Mapping, PixelError> {
        let (pixels, area) = (source.read()?, inside(how.to, self.size())?);
        let (picture, mut fitted) = (Source::new(source, &pixels), *how);
        let mapping = Mapping::fitted(inside(how.from, picture.view.size())?, source.aspect_ratio, how.walk(), area);
        self.adopt_tags(picture, how);
        fitted.to = Some(mapping.to);
        with_pipeline(|pipeline| pipeline.pad(self.view(), mapping.to, area, padding))?;
        self.draw_source(picture, &fitted).map(|()| mapping)
    }

    /// Sets the pixels of `area` to `colour`. Its alpha is stored where the format has one, and nothing is blended.
    ///
    /// What reaches past the canvas is left out, as it is of outlines, masks and text.
    pub fn fill(&mut self, area: Rect, colour: Rgba) -> Result<(), PixelError> {
        with_pipeline(|pipeline| pipeline.fill(self.view(), area, colour))
    }

    /// Fills a border of `thickness` pixels inside `area`.
    pub fn outline(&mut self, area: Rect, thickness: usize, colour: Rgba) -> Result<(), PixelError> {
        with_pipeline(|pipeline| pipeline.outline(self.view(), area, thickness, colour))
    }

    /// Hides `area`, and with it the pixels that share its chroma samples.
    pub fn mask(&mut self, area: Rect, mask: Mask) -> Result<(), PixelError> {
        with_pipeline(|pipeline| pipeline.mask(self.view(), area, mask))
    }

    /// Writes `text` exactly as it is, in a box whose top left corner is at `left` and `top`, and gives that box.
    ///
    /// A line feed starts a new line. Letters run from left to right, and are not joined or shaped. One that the font
    /// lacks is drawn as an empty box, with a warning in the log.
    pub fn text(&mut self, left: usize, top: usize, text: &str, style: &TextStyle) -> Result<Rect, PixelError> {
        with_pipeline(|pipeline| pipeline.text(self.view(), (left, top), text, style))
    }

    fn draw_source(&mut self, source: Source<'_>, how: &Draw) -> Result<(), PixelError> {
        self.adopt_tags(source, how);
        let helpers: &dyn Helpers = if self.threading == Threading::Caller { &Solo } else { &IdleThreads };
        with_pipeline(|pipeline| pipeline.draw(source, self.view(), how, helpers))
    }

    fn adopt_tags(&mut self, source: Source<'_>, how: &Draw) {
        let Lent::Frame(pixels, tags) = &mut self.pixels else { return };
        let (layout, (format, colour)) = (pixels.layout(), source.view.format_and_colour());
        let covers = how.to.is_none_or(|to| (to.width, to.height) == (layout.width(), layout.height()));
        if covers && how.blend.is_none_or(|blend| blend == Blend::opaque()) && **tags == Colour::default() {
            let tone_maps = how.tone_map.acts(colour, layout.format(), **tags);
            let (format, colour) = if tone_maps { (PixelFormat::Nv12, tone_mapped()) } else { (format, colour) };
            **tags = converted_colour(format, colour, layout.format(), **tags);
        }
    }

    fn view(&mut self) -> ViewMut<'_> {
        match &mut self.pixels {
            Lent::Frame(pixels, colour) => ViewMut::new(pixels, **colour),
            Lent::Tile(tile) => tile.reborrow(),
        }
    }

    fn as_source(&self) -> Source<'_> {
        match &self.pixels {
            Lent::Frame(pixels, colour) => View::of_bytes(pixels.layout(), **colour, pixels.bytes()).into(),
            Lent::Tile(tile) => tile.as_view().into(),
        }
    }
}

impl fmt::Debug for Canvas<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Canvas").field("size", &self.size()).finish_non_exhaustive()
    }
}

/// Lends a pipeline that no call is using. There are as many as there have been calls at once.
fn with_pipeline<T>(work: impl FnOnce(&mut Pipeline) -> T) -> T {
    static IDLE: ProcessWide<Vec<Pipeline>> = ProcessWide::new(Vec::new());
    let mut pipeline = IDLE.with(Vec::pop).unwrap_or_default();
    let outcome = work(&mut pipeline);
    IDLE.with(|idle| idle.push(pipeline));
    outcome
}

/// The pool's threads, for a caller that has no context. A session is opened only when there is work to share.
struct IdleThreads;

impl Helpers for IdleThreads {
    fn threads(&self) -> usize {
        Service::global().load().threads
    }

    fn run(&self, width: usize, work: &(dyn Fn(&dyn Participant) + Sync)) {
        match Session::open(&Service::global(), Threading::Shared, Waker::noop().clone()) {
            Ok(session) => session.run(width, work),
            Err(_) => work(&Solo),
        }
    }

    fn cancelled(&self) -> bool {
        false
    }
}
