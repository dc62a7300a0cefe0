//! Where warnings wait for the caller, in bounded memory.

use crate::{Error, Warning};

/// Warnings in their order. Those that come while the list is full are only counted, and logged if that is asked for.
#[derive(Debug)]
pub struct Backlog {
    pub list: Vec<Warning>,
    limit: usize,
    more: u64,
    /// How many of `list` have been noted.
    noted: usize,
    log_name: Option<String>,
    /// How many warnings ever told of lost frames or sound, and what the first said.
    losses: Option<(u64, String)>,
}

impl Backlog {
    pub fn new(limit: usize) -> Self {
        Self { list: Vec::new(), limit, more: 0, noted: 0, log_name: None, losses: None }
    }

    pub fn push(&mut self, warning: Warning) {
        self.list.push(warning);
        self.note_new();
    }

    /// Call it after adding to `list`.
    pub fn note_new(&mut self) {
        for warning in &self.list[self.noted..] {
            self.log(warning);
            if warning.costs_frames_or_sound() {
                self.losses.get_or_insert_with(|| (0, warning.to_string())).0 += 1;
            }
        }
        self.noted = self.list.len().min(self.limit);
        self.more += self.list.drain(self.noted..).len() as u64;
    }

    /// Logs the warnings that wait, and all that follow.
    pub fn log_as(&mut self, name: String) {
        if self.log_name.replace(name).is_none() {
            self.list[..self.noted].iter().for_each(|warning| self.log(warning));
        }
    }

    fn log(&self, warning: &Warning) {
        if let Some(name) = &self.log_name {
            log::warn!(target: "mpp_format", "{name}: {warning}");
        }
    }

    pub fn check_complete(&self) -> Result<(), Error> {
        self.losses.clone().map_or(Ok(()), |(count, first)| Err(Error::Incomplete { count, first }))
    }

    pub fn take(&mut self) -> impl Iterator<Item = Warning> + use<> {
        self.note_new();
        self.noted = 0;
        let more = Some(std::mem::take(&mut self.more)).filter(|&count| count > 0);
        std::mem::take(&mut self.list).into_iter().chain(more.map(Warning::More))
    }
}

/// Warnings that are given once, however often they come.
#[derive(Debug, Default)]
pub struct Distinct {
    all: Vec<Warning>,
    taken: usize,
}

impl Distinct {
    /// Starts with these, whether or not they differ.
    pub fn new(all: Vec<Warning>) -> Self {
        Self { all, taken: 0 }
    }

    pub fn push(&mut self, warning: Warning) {
        if !self.all.contains(&warning) {
            self.all.push(warning);
        }
    }

    pub fn take(&mut self) -> impl Iterator<Item = Warning> + use<> {
        let new = self.all[std::mem::replace(&mut self.taken, self.all.len())..].to_vec();
        new.into_iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{MediaKind, SoundCoding};

    #[test]
    fn only_lost_frames_and_sound_fail_the_check_however_full_the_list_is() {
        let mut backlog = Backlog::new(2);
        let track = |kind| Warning::track_not_kept(kind, "odd".into());
        for warning in [Warning::ToneMapped, track(MediaKind::Data), Warning::Repaired("an index")] {
            backlog.push(warning);
        }
        assert!(backlog.check_complete().is_ok());
        backlog.push(track(MediaKind::Sound));
        assert_eq!(backlog.take().last(), Some(Warning::More(2)));
        backlog.push(Warning::sound_not_kept(SoundCoding::ALaw, "no room"));
        backlog.push(Warning::FramesLost(3));
        let first = track(MediaKind::Sound).to_string();
        assert!(matches!(backlog.check_complete(), Err(Error::Incomplete { count: 3, first: said }) if said == first));
    }
}
