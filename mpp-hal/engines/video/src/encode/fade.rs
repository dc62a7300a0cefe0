//! Finds fades from a sample of a picture's macroblocks, before any is coded.

use mpp_codec::encode::Weights;

use super::tile::SAMPLES;
use super::{Grid, Motion, Tile, TileKernels, Tiles};

/// A straight line from the means of the reference's blocks to those of the source's.
#[derive(Clone, Copy)]
struct Line {
    gain: f32,
    offset: f32,
}

/// The means of one component's blocks, in the reference and in the source.
struct Points<'a>(&'a [[f32; 2]]);

impl Points<'_> {
    /// How far from `line` the nearest three quarters of the points lie, at most.
    fn spread(&self, line: Line) -> f32 {
        let mut distances = [0.0; SAMPLES];
        distances.iter_mut().zip(self.0).for_each(|(distance, &point)| *distance = line.distance(point));
        *distances[..self.0.len()].select_nth_unstable_by(self.0.len() * 3 / 4, f32::total_cmp).1
    }

    /// The line through the points near `guess`, with `gain` if that is given.
    fn refit(&self, guess: Line, gain: Option<f32>) -> Line {
        let limit = self.spread(guess);
        let near = || self.0.iter().filter(move |&&point| guess.distance(point) <= limit);
        let count = near().count() as f32;
        let [old, new] = [0, 1].map(|axis| near().map(|point| point[axis]).sum::<f32>() / count);
        let moment = |axis: usize| near().map(|point| (point[0] - old) * (point[axis] - [old, new][axis])).sum::<f32>();
        // A picture of one brightness says nothing of the gain, so a gain of one counts as evidence too.
        let gain = gain.unwrap_or_else(|| (moment(1) + count) / (moment(0) + count));
        Line { gain, offset: new - gain * old }
    }
}

impl Line {
    const SAME: Self = Self { gain: 1.0, offset: 0.0 };

    fn distance(self, [old, new]: [f32; 2]) -> f32 {
        (self.gain * old + self.offset - new).abs()
    }
}

/// A change of brightness and colour from the first reference to the picture.
#[derive(Clone, Debug)]
pub struct Fade {
    /// For samples of eight bits.
    pub weights: Weights,
    /// Takes the source's luma back to the reference's, so that the search needs no weighted planes.
    pub undo: [u8; 256],
}

#[inline(always)]
fn means(tile: &Tile) -> [f32; 3] {
    let luma = tile.luma.as_flattened().iter().map(|&sample| u16::from(sample)).sum::<u16>();
    let pairs = tile.chroma.as_flattened().as_chunks::<2>().0;
    let chroma = |plane: usize| f32::from(pairs.iter().map(|pair| u16::from(pair[plane])).sum::<u16>()) / 64.0;
    [f32::from(luma) / 256.0, chroma(0), chroma(1)]
}

impl Fade {
    /// Compares blocks of the source with the reference, supposing that they move as they did before: `motion` gives
    /// that by address. `fading` says that the previous picture was in a fade.
    #[inline(always)]
    pub fn find(
        kernels: impl TileKernels,
        source: &impl Tiles,
        grid: Grid,
        (reference, motion): (&impl Tiles, &dyn Fn(usize) -> Motion),
        fading: bool,
    ) -> Option<Self> {
        let (mut places, mut count) = ([[[0; 2]; 2]; SAMPLES], 0);
        for (index, at) in grid.survey() {
            let [right, down] = motion(index);
            let moved = |at: usize, by: i16, count: usize| {
                at.saturating_add_signed(((by + 4) >> 3 << 1).into()).min(16 * count - 16)
            };
            (places[count], count) =
                ([[moved(at[0], right, grid.columns), moved(at[1], down, grid.rows)], at], count + 1);
        }
        // No other thread can begin before this is done, and nearly all its time is spent waiting for memory.
        for &[before, now] in &places[..count] {
            reference.fetch(before);
            source.fetch(now);
        }
        let (mut tile, mut points) = (Tile::BLACK, [[[0.0; 2]; SAMPLES]; 3]);
        for (index, &[before, now]) in places[..count].iter().enumerate() {
            reference.load(kernels, before, &mut tile);
            let old = means(&tile);
            source.load(kernels, now, &mut tile);
            for (component, new) in means(&tile).into_iter().enumerate() {
                points[component][index] = [old[component], new];
            }
        }
        Self::fit(points.each_ref().map(|points| Points(&points[..count])), fading)
    }

    fn fit([luma, cb, cr]: [Points<'_>; 3], fading: bool) -> Option<Self> {
        let before = (luma.0.len() >= 16).then(|| luma.spread(Line::SAME)).filter(|&before| before >= 1.0)?;
        let lines = [&luma, &cb, &cr].map(|points| points.refit(points.refit(Line::SAME, None), None));
        let gains = lines.map(|line| line.gain.clamp(0.125, 7.0));
        let shift = (4..=7).rfind(|shift| gains.iter().all(|gain| gain * f32::from(1_u8 << shift) < 127.5))?;
        let unit = f32::from(1_u8 << shift);
        let scales = gains.map(|gain| (gain * unit).round() as i8);
        let offsets: [i8; 3] = std::array::from_fn(|index| {
            [&luma, &cb, &cr][index].refit(lines[index], Some(f32::from(scales[index]) / unit)).offset.round() as i8
        });
        let line = Line { gain: f32::from(scales[0]) / unit, offset: offsets[0].into() };
        let undo = || std::array::from_fn(|sample| ((sample as f32 - line.offset) / line.gain + 0.5) as u8);
        // Motion alone can look like a weak fade, and wrong weights spoil every skipped macroblock.
        let share = if fading { 0.95 } else { 0.625 };
        (luma.spread(line) < share * before).then(|| Self { weights: Weights { shift, scales, offsets }, undo: undo() })
    }
}
