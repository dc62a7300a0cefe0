//! Predicts the sizes of the pictures to come from the costs that the look-ahead has measured.
//!
//! A picture's QP is the base QP, which moves slowly, plus the offset of its forecast.

use std::collections::VecDeque;

use super::channel::Channel;
use super::model::Curve;
use super::{Class, Outcome};
use crate::encode::look_ahead::Forecast;

/// The bits that a unit of an intra picture's cost takes at QP 26, until one has been coded.
const USUAL_INTRA_BITS: f64 = 0.25;
/// How much of that a unit of a P picture's cost takes, and of a B picture's, until one has been coded.
const USUAL_SHARES: [f64; 2] = [0.6, 0.3];
/// How full the buffer may be planned to get.
const MOST_FILL: f64 = 0.9;
/// A picture that would take more of the buffer is made smaller alone, and does not raise the QP of the others.
const LARGEST_SHARE: f64 = 0.6;

/// A frame that waits, and is in no group yet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coming {
    pub key: bool,
    /// With prediction from the frame before it, unless it is a key frame.
    pub cost: u64,
}

/// The P and B pictures of a group, or a mean of such.
#[derive(Clone, Copy, Debug, Default)]
struct Spending {
    /// The bits of a picture at a base QP of 26.
    bits: f64,
    /// Its cost as a [`Coming`] frame.
    cost: f64,
}

/// What is known of the frames that are held, and what earlier ones have taught about their costs.
#[derive(Clone, Debug, Default)]
pub(super) struct LookAheadRate {
    /// The bits of a unit of cost at QP 26: in an intra picture, a P picture, and a B picture of each depth.
    prices: [Option<f64>; 5],
    /// The group's pictures that have not been booked, in coding order.
    group: VecDeque<(Class, Forecast)>,
    group_length: usize,
    /// All that were held when it was chosen, in display order.
    coming: Vec<Coming>,
    /// Its bits so far, at a base QP of 26.
    group_bits: f64,
    average: Spending,
    /// The pictures that `average` rests on.
    seen: f64,
    key_offset: f64,
}

fn slot(class: Class) -> usize {
    match class {
        Class::Intra => 0,
        Class::Bipredicted(depth) => 1 + usize::from(depth).min(3),
        Class::Layer(_) | Class::VirtualIntra => 1,
    }
}

/// Even a picture that is predicted perfectly takes some bits.
fn units(cost: u64) -> f64 {
    cost as f64 + 256.0
}

fn inter(bits: f64, qp: f64) -> Curve {
    Curve::through(Class::Layer(0), bits, qp)
}

impl LookAheadRate {
    pub fn start_group(&mut self, group: VecDeque<(Class, Forecast)>, coming: Vec<Coming>) {
        if let Some((Class::Intra, key)) = group.front() {
            self.key_offset = key.qp_offset.into();
        }
        (self.group_length, self.group_bits) = (group.len(), 0.0);
        (self.group, self.coming) = (group, coming);
    }

    /// The group's pictures that have not been booked.
    pub fn pictures_left(&self) -> usize {
        self.group.len()
    }

    pub fn has_seen_inter(&self) -> bool {
        self.seen > 0.0
    }

    fn price(&self, class: Class) -> f64 {
        let intra = self.prices[0].unwrap_or(USUAL_INTRA_BITS);
        self.prices[slot(class)].unwrap_or_else(|| match slot(class) {
            0 => intra,
            1 => USUAL_SHARES[0] * intra,
            _ => USUAL_SHARES[1] * intra,
        })
    }

    /// A picture's size by its own QP.
    pub fn curve(&self, class: Class, cost: u64) -> Curve {
        Curve::through(class, self.price(class) * units(cost), 26.0)
    }

    /// The bits at a base QP of 26 for a unit of a coming frame's cost.
    fn coming_price(&self) -> f64 {
        if self.has_seen_inter() { self.average.bits / self.average.cost } else { self.price(Class::Bipredicted(1)) }
    }

    /// The mean P or B picture to come, by the base QP. The frames in sight count for `trust`, and the past for the rest.
    pub fn mean_inter(&self, trust: f64) -> Curve {
        let costs = self.coming.iter().filter(|frame| !frame.key).map(|frame| units(frame.cost));
        let (count, sum) = costs.fold((0.0, 0.0), |(count, sum), cost| (count + 1.0, sum + cost));
        let in_sight = (count > 0.0).then(|| sum / count);
        let cost = match (in_sight, self.has_seen_inter()) {
            (Some(in_sight), true) => trust * in_sight + (1.0 - trust) * self.average.cost,
            (Some(in_sight), false) => in_sight,
            (None, true) => self.average.cost,
            (None, false) => self.coming.first().map_or(0.0, |key| units(key.cost) / 3.0),
        };
        inter(self.coming_price() * cost, 26.0)
    }

    /// Whether the buffer takes all the frames in sight at this base QP, if each stands for `period`.
    pub fn fits(&self, base_qp: f64, channel: &Channel, period: f64) -> bool {
        let planned = (self.group.iter())
            .map(|&(class, forecast)| self.curve(class, forecast.cost).bits(base_qp + f64::from(forecast.qp_offset)));
        let later = self.coming.iter().skip(self.group_length).map(|frame| match frame.key {
            true => self.curve(Class::Intra, frame.cost).bits(base_qp + self.key_offset),
            false => inter(self.coming_price() * units(frame.cost), 26.0).bits(base_qp),
        });
        let (drain, mut level) = (channel.rate * period, channel.level);
        let most = (MOST_FILL * channel.capacity).max(level + drain);
        planned.chain(later).all(|bits| {
            let peak = level + bits.min(LARGEST_SHARE * channel.capacity);
            level = (peak - drain).max(0.0);
            peak <= most
        })
    }

    /// Learns from a try at a picture, whether or not it is kept.
    pub fn observe_try(&mut self, class: Class, cost: u64, outcome: &Outcome, missed: bool) {
        let price = Curve::through(class, outcome.bits, outcome.qp).bits(26.0) / units(cost);
        let known = self.prices[slot(class)].get_or_insert(price);
        *known += (price - *known) * if missed || class == Class::Intra { 1.0 } else { 0.5 };
    }

    /// Learns from the group's next picture, which was kept. The average is over `span` pictures.
    pub fn book(&mut self, outcome: &Outcome, span: f64) {
        let Some((class, forecast)) = self.group.pop_front() else { return };
        self.group_bits += inter(outcome.bits, outcome.qp - f64::from(forecast.qp_offset)).bits(26.0);
        if self.group.is_empty() && class != Class::Intra {
            let pictures = self.group_length as f64;
            let cost: f64 = self.coming.iter().take(self.group_length).map(|frame| units(frame.cost)).sum();
            self.seen = (self.seen + pictures).min(span.max(pictures));
            self.average.bits += (self.group_bits - pictures * self.average.bits) / self.seen;
            self.average.cost += (cost - pictures * self.average.cost) / self.seen;
        }
    }
}
