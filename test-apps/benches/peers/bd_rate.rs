//! Bits at equal quality: the Bjøntegaard delta rate of ITU-T VCEG-M33, with straight lines between the points.

/// One coding of a clip.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub psnr: f64,
    pub bytes: usize,
}

const STEPS: usize = 200;

/// The mean size on `curve` over that on `anchor`, across the qualities that both reach, if there are any.
pub fn size_ratio(curve: &[Point], anchor: &[Point]) -> Option<f64> {
    let [curve, anchor] = [curve, anchor].map(|points| {
        let mut points = points.to_vec();
        points.sort_by(|a, b| a.psnr.total_cmp(&b.psnr));
        points
    });
    let (low, high) = (curve.first()?.psnr.max(anchor.first()?.psnr), curve.last()?.psnr.min(anchor.last()?.psnr));
    if low >= high {
        return None;
    }
    let qualities = (0..STEPS).map(|step| low + (high - low) * (step as f64 + 0.5) / STEPS as f64);
    let gaps = qualities.map(|psnr| Some(log_size(&curve, psnr)? - log_size(&anchor, psnr)?));
    Some((gaps.sum::<Option<f64>>()? / STEPS as f64).exp())
}

fn log_size(curve: &[Point], psnr: f64) -> Option<f64> {
    let [below, above] = curve.array_windows().find(|[_, above]| psnr <= above.psnr)?;
    let share = (psnr - below.psnr) / (above.psnr - below.psnr);
    Some((1.0 - share) * (below.bytes as f64).ln() + share * (above.bytes as f64).ln())
}
