//! The equations from HDR signals to those of BT.709, with light in candelas a square metre.
//!
//! 1. The signal becomes light. HLG is rendered for a display of 1,000, as in BT.2100.
//! 2. For `Bt2446`, what is above 1,000 is rolled off with BT.2390's curve, and method A of BT.2446 follows. `Bt2390` takes
//!    that curve alone, down to the reference white of 203. The curve acts on the brightest of red, green and blue.
//! 3. The primaries become those of BT.709 in linear light, and what lies outside them is clipped, as in BT.2407. The
//!    signal is that of a BT.1886 display.
//!
//! So 18% grey, a light of 26, gets a luma of 89 by `Bt2446` and 109 by `Bt2390`. The reference white gets 167 and 214.
//!
//! The equations use `libm`, whose results are the same on every platform.

use libm::{exp, log, pow};
use mpp_buffer::Colour;
use mpp_codec::compose::ToneMap;

use super::{Grading, HLG};

/// The brightest white of PQ.
const PQ_PEAK: f64 = 10_000.0;
/// The display that HLG is rendered for, and that method A starts from.
pub(super) const NOMINAL_PEAK: f64 = 1000.0;
/// HDR's reference white (BT.2408), which is taken as the peak of the display that BT.2390's curve leads to.
const REFERENCE_WHITE: f64 = 203.0;
/// Of BT.1886.
const GAMMA: f64 = 2.4;
const BT2020_LUMA: [f64; 3] = [0.2627, 0.6780, 0.0593];

/// m1, m2, c1, c2 and c3 of BT.2100, table 4.
const PQ: [f64; 5] = [2610. / 16384., 2523. / 32., 3424. / 4096., 2413. / 128., 2392. / 128.];

fn pq_light(signal: f64) -> f64 {
    let ([m1, m2, c1, c2, c3], power) = (PQ, |value, exponent: f64| pow(value, exponent.recip()));
    PQ_PEAK * power((power(signal, m2) - c1).max(0.0) / (c2 - c3 * power(signal, m2)), m1)
}

fn pq_signal(light: f64) -> f64 {
    let [m1, m2, c1, c2, c3] = PQ;
    let power = pow(light / PQ_PEAK, m1);
    pow((c1 + c2 * power) / (1.0 + c3 * power), m2)
}

/// The light of the scene, from 0 to 1: BT.2100, table 5.
fn hlg_scene(signal: f64) -> f64 {
    const A: f64 = 0.178_832_77;
    let (b, c) = (1.0 - 4.0 * A, 0.5 - A * log(4.0 * A));
    if signal <= 0.5 { signal * signal / 3.0 } else { (exp((signal - c) / A) + b) / 12.0 }
}

/// BT.2390's EETF, from a display of `peak` to one of `target`, both with a black of 0.
fn rolled_off(light: f64, peak: f64, target: f64) -> f64 {
    let (signal, most) = ((pq_signal(light) / pq_signal(peak)).min(1.0), pq_signal(target) / pq_signal(peak));
    let knee = 1.5 * most - 0.5;
    if signal < knee || most >= 1.0 {
        return light.min(target);
    }
    let t = (signal - knee) / (1.0 - knee);
    let (t2, t3) = (t * t, t * t * t);
    let spline = (2.0 * t3 - 3.0 * t2 + 1.0) * knee + (t3 - 2.0 * t2 + t) * (1.0 - knee) + (3.0 * t2 - 2.0 * t3) * most;
    pq_light(spline * pq_signal(peak))
}

/// The three steps of method A's curve, from the luma of a display of 1,000 to that of one of 100: BT.2446, table 2.
fn method_a(luma: f64) -> f64 {
    let [hdr, sdr] = [NOMINAL_PEAK, 100.0].map(|peak| 1.0 + 32.0 * pow(peak / PQ_PEAK, GAMMA.recip()));
    let compressed = match log(1.0 + (hdr - 1.0) * luma) / log(hdr) {
        perceived @ ..=0.7399 => 1.0770 * perceived,
        perceived @ ..0.9909 => (2.7811 - 1.1510 * perceived) * perceived - 0.6302,
        perceived => 0.5 * perceived + 0.5,
    };
    (pow(sdr, compressed) - 1.0) / (sdr - 1.0)
}

/// From linear light in these primaries to that in BT.709's. Unstated ones are those of BT.2020, as in BT.2407.
fn gamut(primaries: u8) -> [[f64; 3]; 3] {
    const DISPLAY_P3: u8 = 12;
    match primaries {
        Colour::BT709 => [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]],
        DISPLAY_P3 => [[1.2249, -0.2249, 0.], [-0.0421, 1.0421, 0.], [-0.0196, -0.0786, 1.0982]],
        _ => [[1.6605, -0.5876, -0.0729], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1188]],
    }
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// A function from 0 to 1, sampled more densely near 0.
struct Curve(Vec<f64>);

impl Curve {
    const STEPS: usize = 1024;

    fn new(function: impl Fn(f64) -> f64) -> Self {
        let root = |step: usize| step.min(Self::STEPS) as f64 / Self::STEPS as f64;
        Self((0..Self::STEPS + 2).map(|step| function(root(step) * root(step))).collect())
    }

    #[inline]
    fn at(&self, x: f64) -> f64 {
        let position = x.clamp(0.0, 1.0).sqrt() * Self::STEPS as f64;
        let step = position as u32;
        let (low, high) = (self.0[step as usize], self.0[step as usize + 1]);
        low + (high - low) * (position - f64::from(step))
    }
}

/// The whole way, with its curves tabled, since it is taken for a hundred thousand colours.
pub(super) struct Rendering {
    /// From a signal to its share of the source's `peak`.
    light: Curve,
    /// HLG's OOTF for the nominal display, as a gain by luminance.
    system_gamma: Option<Curve>,
    /// From the brightest of red, green and blue to its share of the next display's peak.
    roll_off: Curve,
    method_a: Option<Curve>,
    gamut: [[f64; 3]; 3],
    to_signal: Curve,
    to_light: Curve,
}

impl Rendering {
    pub fn new(&Grading { colour, peak, method }: &Grading) -> Self {
        let (is_hlg, peak, is_method_a) = (colour.transfer == HLG, f64::from(peak), method == ToneMap::Bt2446);
        let target = if is_method_a { NOMINAL_PEAK } else { REFERENCE_WHITE };
        Self {
            light: Curve::new(|signal| if is_hlg { hlg_scene(signal) } else { pq_light(signal) / peak }),
            system_gamma: is_hlg.then(|| Curve::new(|luminance| pow(luminance, 0.2))),
            roll_off: Curve::new(|share| rolled_off(share * peak, peak, target) / target),
            method_a: is_method_a.then(|| Curve::new(method_a)),
            gamut: gamut(colour.primaries),
            to_signal: Curve::new(|light| pow(light, GAMMA.recip())),
            to_light: Curve::new(|signal| pow(signal, GAMMA)),
        }
    }

    /// From red, green and blue of HDR to those of BT.709, all as signals from 0 to 1.
    pub fn map(&self, signals: [f64; 3]) -> [f64; 3] {
        let mut light = signals.map(|signal| self.light.at(signal));
        if let Some(system_gamma) = &self.system_gamma {
            let gain = system_gamma.at(dot(light, BT2020_LUMA));
            light = light.map(|share| share * gain);
        }
        // One gain for all three keeps the hue.
        let brightest = light[0].max(light[1]).max(light[2]).max(f64::MIN_POSITIVE);
        let gain = self.roll_off.at(brightest) / brightest;
        light = light.map(|share| share * gain);
        if let Some(curve) = &self.method_a {
            // BT.2446, table 3.
            let signals = light.map(|share| self.to_signal.at(share));
            let luma = dot(signals, BT2020_LUMA).max(f64::MIN_POSITIVE);
            let (mapped, gain) = (curve.at(luma), curve.at(luma) / (1.1 * luma));
            let corrected = mapped - (0.1 * gain * (signals[0] - luma) / 1.4746).max(0.0);
            light = signals.map(|signal| self.to_light.at(corrected + gain * (signal - luma)));
        }
        // What BT.709 cannot show is clipped, as in BT.2407, section 2.
        self.gamut.map(|row| self.to_signal.at(dot(row, light)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reference_white_has_the_signals_of_bt2408() {
        assert!((pq_signal(REFERENCE_WHITE) - 0.58).abs() < 0.002 && (pq_light(pq_signal(26.0)) - 26.0).abs() < 1e-9);
        assert!((NOMINAL_PEAK * pow(hlg_scene(0.75), 1.2) - REFERENCE_WHITE).abs() < 0.5);
    }

    #[test]
    fn both_curves_rise_from_black_to_the_targets_peak_without_a_step() {
        let curves: [&dyn Fn(f64) -> f64; 2] = [&method_a, &|x| rolled_off(x * x * 4000.0, 4000.0, 203.0) / 203.0];
        for curve in curves {
            let values: Vec<_> = (0..=1000).map(|step| curve(f64::from(step) / 1000.0)).collect();
            assert!(values[0] == 0.0 && (values[1000] - 1.0).abs() < 1e-9);
            assert!(values.windows(2).all(|pair| (-1e-9..0.006).contains(&(pair[1] - pair[0]))));
        }
    }
}
