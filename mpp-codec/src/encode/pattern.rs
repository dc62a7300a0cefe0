//! Reference structures as a caller describes them.

use std::fmt;

/// The one picture that another is predicted from. It is never in a higher temporal layer.
///
/// Where there is no such picture yet, the latest reference picture stands in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReferTo {
    /// The latest reference picture.
    #[default]
    Previous,
    /// The latest short-term one.
    ShortTerm,
    /// The latest long-term one.
    LongTerm,
    /// The IDR picture.
    Intra,
    /// The latest in this layer.
    Layer(u8),
    /// The long-term picture with this index.
    LongTermIndex(u8),
    /// A short-term picture, counting back from the latest, which is 0.
    Back(u8),
}

/// A run of like pictures in a pattern's cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PatternStep {
    /// The temporal layer, from 0 to 3.
    pub layer: u8,
    /// Later pictures may refer to these.
    pub is_reference: bool,
    /// What these refer to.
    pub refer_to: ReferTo,
    /// How many pictures.
    pub count: u32,
}

/// Makes regular pictures long-term references, in layer 0 whatever the cycle says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LongTermRule {
    /// The index that they take, from 0 to 15.
    pub index: u8,
    /// The first is this many pictures after the IDR picture.
    pub delay: u32,
    /// The others follow at this distance. With 0 there are none.
    pub gap: u32,
    /// What they refer to.
    pub refer_to: ReferTo,
}

impl LongTermRule {
    pub(super) fn applies(&self, position: u32) -> bool {
        position.checked_sub(self.delay).is_some_and(|since| since.is_multiple_of(self.gap))
    }
}

/// Which pictures refer to which. The default has each refer to the last.
///
/// In the named patterns, no H.265 picture lists one of a higher layer, so a decoder misses nothing when layers are
/// dropped. In a pattern that refers past a picture of a lower layer, that picture must list the references that it
/// keeps for later. The standard allows those to be missing, but FFmpeg logs an error for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReferencePattern {
    /// Repeats from each IDR picture, which takes its first place. That must be a reference in layer 0.
    pub cycle: Vec<PatternStep>,
    /// Where several rules meet, the first counts.
    pub long_term: Vec<LongTermRule>,
}

const PLAIN: PatternStep = PatternStep { layer: 0, is_reference: true, refer_to: ReferTo::Previous, count: 1 };

impl Default for ReferencePattern {
    fn default() -> Self {
        Self { cycle: vec![PLAIN], long_term: Vec::new() }
    }
}

impl ReferencePattern {
    /// From 1 to 4 temporal layers, each of which doubles the frame rate. With 4, layer 0 is long-term.
    pub fn temporal_layers(layers: u8) -> Option<Self> {
        let top = layers.checked_sub(1).filter(|&top| top < 4)?;
        let step = |place: u8| {
            let layer = top.saturating_sub(place.trailing_zeros() as u8);
            PatternStep { layer, is_reference: layer < top || top == 0, ..PLAIN }
        };
        let mut cycle: Vec<_> = (0..1 << top).map(step).collect();
        for place in 1..cycle.len() {
            cycle[place].refer_to = ReferTo::Layer(cycle[place & (place - 1)].layer);
        }
        let rule = LongTermRule { index: 0, delay: 0, gap: 8, refer_to: ReferTo::LongTerm };
        Some(Self { cycle, long_term: if top == 3 { vec![rule] } else { Vec::new() } })
    }

    /// Smart P: every `interval`th picture refers only to the IDR picture, so that playback can start there.
    pub fn smart_p(interval: u32) -> Self {
        let mut cycle = vec![PatternStep { refer_to: ReferTo::Intra, ..PLAIN }];
        cycle.extend((interval > 1).then(|| PatternStep { count: interval - 1, ..PLAIN }));
        Self { cycle, long_term: vec![LongTermRule { index: 0, delay: 0, gap: 0, refer_to: ReferTo::Intra }] }
    }

    /// Whether each picture simply refers to the last.
    pub(crate) fn is_plain(&self) -> bool {
        self.long_term.is_empty() && self.cycle.iter().all(|step| *step == PatternStep { count: step.count, ..PLAIN })
    }

    /// The pictures in the cycle.
    pub(crate) fn length(&self) -> u64 {
        self.cycle.iter().map(|step| u64::from(step.count)).sum()
    }

    /// The step of the picture that is `position` after an IDR picture.
    pub(super) fn step(&self, position: u32) -> PatternStep {
        let mut place = u64::from(position) % self.length();
        let found =
            self.cycle.iter().find(|step| place.checked_sub(step.count.into()).map(|rest| place = rest).is_none());
        found.copied().unwrap_or(PLAIN)
    }

    /// Reads a name, or what [`Display`](fmt::Display) writes.
    pub(super) fn parse(text: &str) -> Option<Self> {
        if text == "ippp" {
            return Some(Self::default());
        } else if let Some(layers) = text.strip_prefix("layers") {
            return Self::temporal_layers(layers.parse().ok()?);
        } else if let Some(interval) = text.strip_prefix("smart") {
            return Some(Self::smart_p(interval.parse().ok().filter(|&interval| interval > 0)?));
        }
        let mut pattern = Self { cycle: Vec::new(), long_term: Vec::new() };
        for item in text.split(',') {
            let (what, rest) = item.split_once(':')?;
            if let Some(rule) = what.strip_prefix("lt") {
                let (index, times) = rule.split_once('@')?;
                let (delay, gap) = times.split_once('+')?;
                let (index, delay, gap) = (index.parse().ok()?, delay.parse().ok()?, gap.parse().ok()?);
                pattern.long_term.push(LongTermRule { index, delay, gap, refer_to: ReferTo::parse(rest)? });
            } else {
                let (refer_to, count) = rest.split_once('*').unwrap_or((rest, "1"));
                pattern.cycle.push(PatternStep {
                    layer: what.strip_suffix('n').unwrap_or(what).parse().ok()?,
                    is_reference: !what.ends_with('n'),
                    refer_to: ReferTo::parse(refer_to)?,
                    count: count.parse().ok()?,
                });
            }
        }
        Some(pattern)
    }
}

impl ReferTo {
    fn parse(text: &str) -> Option<Self> {
        let (name, number) = text.split_at(text.find(|letter: char| letter.is_ascii_digit()).unwrap_or(text.len()));
        Some(match (name, number) {
            ("prev", "") => Self::Previous,
            ("short", "") => Self::ShortTerm,
            ("long", "") => Self::LongTerm,
            ("intra", "") => Self::Intra,
            ("layer", _) => Self::Layer(number.parse().ok()?),
            ("long", _) => Self::LongTermIndex(number.parse().ok()?),
            ("back", _) => Self::Back(number.parse().ok()?),
            _ => return None,
        })
    }
}

impl fmt::Display for ReferTo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Previous => formatter.write_str("prev"),
            Self::ShortTerm => formatter.write_str("short"),
            Self::LongTerm => formatter.write_str("long"),
            Self::Intra => formatter.write_str("intra"),
            Self::Layer(layer) => write!(formatter, "layer{layer}"),
            Self::LongTermIndex(index) => write!(formatter, "long{index}"),
            Self::Back(count) => write!(formatter, "back{count}"),
        }
    }
}

impl fmt::Display for ReferencePattern {
    /// The form that the key `rc:ref_cfg` takes, such as `0:intra,0:prev*29,lt0@0+0:intra`.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::default() {
            return formatter.write_str("ippp");
        }
        let steps = self.cycle.iter().map(|PatternStep { layer, is_reference, refer_to, count }| {
            let count = if *count == 1 { String::new() } else { format!("*{count}") };
            format!("{layer}{}:{refer_to}{count}", if *is_reference { "" } else { "n" })
        });
        let rules = (self.long_term.iter())
            .map(|LongTermRule { index, delay, gap, refer_to }| format!("lt{index}@{delay}+{gap}:{refer_to}"));
        formatter.write_str(&steps.chain(rules).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn named_patterns_are_as_documented_and_read_back() {
        for (name, text) in [
            ("layers1", "ippp"),
            ("layers2", "0:prev,1n:layer0"),
            ("layers3", "0:prev,2n:layer0,1:layer0,2n:layer1"),
            ("layers4", "0:prev,3n:layer0,2:layer0,3n:layer2,1:layer0,3n:layer1,2:layer1,3n:layer2,lt0@0+8:long"),
            ("smart30", "0:intra,0:prev*29,lt0@0+0:intra"),
            ("0:back2,1:short,1:long3", "0:back2,1:short,1:long3"),
        ] {
            let pattern = ReferencePattern::parse(name).unwrap();
            assert_eq!(pattern.to_string(), text);
            assert_eq!(ReferencePattern::parse(text), Some(pattern));
        }
        for bad in ["", "layers5", "smart0", "0", "0:next", "0:prev*", "lt0:prev", "é:prev", "0:layer256"] {
            assert_eq!(ReferencePattern::parse(bad), None, "{bad}");
        }
    }
}
