//! Draws the encoders' bits against their speed.

use std::ops::Range;

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 440.0;
const ACROSS: Range<f64> = 70.0..WIDTH - 30.0;
/// From the bottom to the top.
const UP: Range<f64> = HEIGHT - 55.0..25.0;
const COLOURS: [&str; 4] = ["#c8401e", "#1f5fa8", "#9a6a00", "#2a7d5b"];

/// One preset, against the anchor.
#[derive(Debug, Clone, Copy)]
pub struct Mark {
    pub encoder: &'static str,
    pub preset: &'static str,
    /// In percent.
    pub extra_bits: f64,
    pub speed: f64,
}

/// Whole steps that enclose the values, laid along a side of the picture.
struct Axis {
    steps: Range<i32>,
    side: Range<f64>,
}

impl Axis {
    fn around(values: impl Iterator<Item = f64> + Clone, side: Range<f64>) -> Self {
        let (least, most) = (values.clone().fold(0.0, f64::min), values.fold(0.0, f64::max));
        Self { steps: least.floor() as i32..most.floor() as i32 + 1, side }
    }

    fn place(&self, value: f64) -> f64 {
        let share = (value - f64::from(self.steps.start)) / self.steps.len() as f64;
        self.side.start + share * (self.side.end - self.side.start)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, f64)> {
        (self.steps.start..=self.steps.end).map(f64::from).map(|step| (step, self.place(step)))
    }
}

/// A line for each encoder. Its marks must stand together, in order of speed. `measure` names the metric and the mode.
pub fn svg(marks: &[Mark], measure: &str) -> String {
    const PERCENT_PER_STEP: f64 = 20.0;
    let steps = |mark: &Mark| (mark.speed.log2(), mark.extra_bits / PERCENT_PER_STEP);
    let across = Axis::around(marks.iter().map(|mark| steps(mark).0), ACROSS);
    let up = Axis::around(marks.iter().map(|mark| steps(mark).1), UP);
    let place = |mark: &Mark| (across.place(steps(mark).0), up.place(steps(mark).1));

    let mut parts = vec![format!(r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>"#)];
    for (step, x) in across.ticks() {
        parts.push(line(&[(x, UP.start), (x, UP.end)], "#ddd"));
        parts.push(text((x, UP.start + 18.0), "middle", "black", &format!("{}x", step.exp2())));
    }
    for (step, y) in up.ticks() {
        parts.push(line(&[(ACROSS.start, y), (ACROSS.end, y)], "#ddd"));
        parts.push(text((ACROSS.start - 8.0, y + 4.0), "end", "black", &format!("{:+}%", step * PERCENT_PER_STEP)));
    }
    parts.push(text((WIDTH / 2.0, HEIGHT - 12.0), "middle", "black", "Speed, against x264 veryfast"));
    parts.push(text(
        (12.0, 15.0),
        "start",
        "black",
        &format!("Bits at equal {measure}, against x264 veryfast (lower is better)"),
    ));

    for (index, (curve, colour)) in marks.chunk_by(|a, b| a.encoder == b.encoder).zip(COLOURS).enumerate() {
        let points: Vec<(f64, f64)> = curve.iter().map(place).collect();
        parts.push(line(&points, colour));
        parts.push(text((ACROSS.start + 12.0, UP.end + 22.0 + 18.0 * index as f64), "start", colour, curve[0].encoder));
        // Our curves' names go below them and the peers' above, so that they do not collide.
        let (anchor, shift) = if index % 2 == 0 { ("start", 1.0) } else { ("end", -1.0) };
        for (mark, (x, y)) in curve.iter().zip(points) {
            parts.push(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="4" fill="{colour}"/>"#));
            parts.push(text((x + 5.0 * shift, y + 4.0 + 11.0 * shift), anchor, colour, mark.preset));
        }
    }
    let frame = format!(r#"viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" font-family="sans-serif" font-size="13""#);
    format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {frame}>\n{}\n</svg>\n", parts.join("\n"))
}

fn line(points: &[(f64, f64)], colour: &str) -> String {
    let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    format!(r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="1.5"/>"#, points.join(" "))
}

fn text((x, y): (f64, f64), anchor: &str, colour: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{colour}">{words}</text>"#)
}
