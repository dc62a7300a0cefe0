//! Where warnings wait for the caller, in bounded memory.

use crate::Warning;

/// Warnings in their order. Those that come while the list is full are only counted.
#[derive(Debug)]
pub struct Backlog {
    pub list: Vec<Warning>,
    limit: usize,
    more: u64,
}

impl Backlog {
    pub fn new(limit: usize) -> Self {
        Self { list: Vec::new(), limit, more: 0 }
    }

    pub fn push(&mut self, warning: Warning) {
        self.list.push(warning);
        self.trim();
    }

    /// Call it after adding to `list`.
    pub fn trim(&mut self) {
        self.more += self.list.drain(self.list.len().min(self.limit)..).len() as u64;
    }

    pub fn take(&mut self) -> impl Iterator<Item = Warning> + use<> {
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

/// For a caller that has asked for its warnings in the log.
pub fn log(name: &str, warnings: impl Iterator<Item = Warning>) {
    warnings.for_each(|warning| log::warn!(target: "mpp_format", "{name}: {warning}"));
}
