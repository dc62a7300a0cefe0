//! Predicts the size of a picture at a QP from the pictures before it.

use super::math::{exp2, log2};
use super::{Class, Outcome};

/// The steps of QP in which an intra picture's size halves.
const INTRA_SLOPE: f64 = 8.0;
/// The same for a P picture.
const INTER_SLOPE: f64 = 5.5;
/// The bits of an intra macroblock of ordinary footage at QP 26.
const USUAL_INTRA_BITS: f64 = 90.0;

/// A size as a function of the QP.
#[derive(Clone, Copy, Debug)]
pub(super) struct Curve {
    at_zero: f64,
    slope: f64,
}

impl Curve {
    pub fn through(class: Class, bits: f64, qp: f64) -> Self {
        let slope = if class == Class::Intra { INTRA_SLOPE } else { INTER_SLOPE };
        Self { at_zero: bits.max(1.0) * exp2(qp / slope), slope }
    }

    pub fn bits(self, qp: f64) -> f64 {
        self.at_zero * exp2(-qp / self.slope)
    }

    pub fn qp(self, bits: f64) -> f64 {
        self.slope * log2(self.at_zero / bits.max(1.0))
    }

    fn blend(&mut self, other: Self, weight: f64) {
        self.at_zero += (other.at_zero - self.at_zero) * weight.min(1.0);
    }
}

/// What is known of the scene.
#[derive(Clone, Debug)]
pub(super) struct Model {
    pub intra: Curve,
    /// The mean P picture over some seconds, by the QP before the offset of its class.
    pub average: Curve,
    /// The same over a few pictures.
    pub lately: Curve,
    /// The next picture of each layer and the next virtual intra picture, by its own QP.
    by_class: [Option<Curve>; 5],
    /// The P pictures that `average` rests on.
    seen: f64,
    last: Option<Curve>,
    /// An intra picture's size in P pictures, until one has been coded.
    assumed_ratio: f64,
    /// The P picture of ordinary footage.
    usual: Curve,
    /// From 0 while much of the picture moves to 1 while none of it does.
    pub stillness: f64,
}

impl Model {
    pub fn new(macroblocks: usize, assumed_ratio: f64) -> Self {
        let bits = USUAL_INTRA_BITS * macroblocks as f64;
        let (intra, average) = (Curve::through(Class::Intra, bits, 26.0), Self::inter(bits / assumed_ratio, 26.0));
        let by_class = [None; 5];
        Self {
            intra,
            average,
            lately: average,
            usual: average,
            by_class,
            seen: 0.0,
            last: None,
            assumed_ratio,
            stillness: 0.0,
        }
    }

    fn inter(bits: f64, qp: f64) -> Curve {
        Curve::through(Class::Layer(0), bits, qp)
    }

    fn slot(class: Class) -> usize {
        if let Class::Layer(layer) = class { layer.into() } else { 4 }
    }

    pub fn has_seen_inter(&self) -> bool {
        self.last.is_some()
    }

    pub fn next(&self, class: Class) -> Curve {
        if class == Class::Intra { self.intra } else { self.by_class[Self::slot(class)].unwrap_or(self.lately) }
    }

    /// Trusts the average less, since the QP is about to move far.
    pub fn doubt(&mut self) {
        self.seen = self.seen.min(3.0);
    }

    /// Learns from a try at a picture, whether or not it is kept.
    pub fn observe_try(&mut self, class: Class, outcome: &Outcome, missed: bool) {
        let curve = Curve::through(class, outcome.bits, outcome.qp);
        if class == Class::Intra {
            self.intra = curve;
            if !self.has_seen_inter() {
                // A plain first picture, such as a black one, does not promise a plain scene.
                self.average = Self::inter(curve.bits(26.0) / self.assumed_ratio, 26.0);
                self.average.at_zero = self.average.at_zero.max(self.usual.at_zero / 2.0);
                self.lately = self.average;
            }
        } else {
            let next = self.by_class[Self::slot(class)].get_or_insert(curve);
            // A cut must not hold up the QP of the pictures after it, nor have them dropped untried.
            let calm_again = curve.at_zero < next.at_zero / 4.0;
            next.blend(
                curve,
                if missed {
                    1.0
                } else if calm_again {
                    0.8
                } else {
                    0.4
                },
            );
        }
    }

    /// Learns from a P picture that was kept. `offset` is what its class added to the QP; the average is over `span`
    /// pictures.
    pub fn observe_inter(&mut self, outcome: &Outcome, offset: f64, span: f64) {
        let mut curve = Self::inter(outcome.bits, outcome.qp - offset);
        if outcome.intra_share > 0.7 && self.has_seen_inter() {
            self.intra = Curve::through(Class::Intra, outcome.bits, outcome.qp);
        }
        // One large picture is a cut, which says nothing of the next. Two are a new scene.
        if let Some(last) = self.last.replace(curve) {
            curve.at_zero = curve.at_zero.min((3.0 * self.average.at_zero).max(1.5 * last.at_zero));
        }
        self.seen = (self.seen.max(0.3) + 1.0).min(span.max(1.0));
        self.average.blend(curve, 1.0 / self.seen);
        self.lately.blend(curve, (1.0 / self.seen).max(0.2));
        self.observe_motion(outcome);
    }

    /// Learns how much moves in a P picture that was kept.
    pub fn observe_motion(&mut self, outcome: &Outcome) {
        if let Some(moving) = outcome.moving_share {
            let stillness = (1.0 - moving / 0.1).max(0.0);
            // Quality returns at once when something moves, and falls slowly.
            self.stillness += (stillness - self.stillness) * if stillness < self.stillness { 0.5 } else { 0.1 };
        }
    }
}
