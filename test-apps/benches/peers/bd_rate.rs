//! Bits at equal quality: the Bjøntegaard delta rate of ITU-T VCEG-M33, with straight lines between the points.

/// One coding of a clip.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    /// In decibels.
    pub quality: f64,
    pub bytes: usize,
}

const STEPS: usize = 200;

/// The mean size on `curve` over that on `anchor`, across the qualities that both reach, if there are any.
pub fn size_ratio(curve: &[Point], anchor: &[Point]) -> Option<f64> {
    let [curve, anchor] = [curve, anchor].map(|points| {
        let mut points = points.to_vec();
        points.sort_by(|a, b| a.quality.total_cmp(&b.quality));
        points
    });
    let (low, high) =
        (curve.first()?.quality.max(anchor.first()?.quality), curve.last()?.quality.min(anchor.last()?.quality));
    if low >= high {
        return None;
    }
    let qualities = (0..STEPS).map(|step| low + (high - low) * (step as f64 + 0.5) / STEPS as f64);
    let gaps = qualities.map(|quality| Some(log_size(&curve, quality)? - log_size(&anchor, quality)?));
    Some((gaps.sum::<Option<f64>>()? / STEPS as f64).exp())
}

fn log_size(curve: &[Point], quality: f64) -> Option<f64> {
    let [below, above] = curve.array_windows().find(|[_, above]| quality <= above.quality)?;
    let share = (quality - below.quality) / (above.quality - below.quality);
    Some((1.0 - share) * (below.bytes as f64).ln() + share * (above.bytes as f64).ln())
}
