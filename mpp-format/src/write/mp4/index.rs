//! The sample tables of a track, kept in the form in which they are written: ISO/IEC 14496-12, 8.6 and 8.7.

use super::boxes::{Boxes, fields};

/// One sample, or for PCM several that are alike and follow each other.
#[derive(Clone, Copy, Debug)]
pub struct Samples {
    pub count: u32,
    pub dts: i64,
    /// From the decoding time to the presentation time.
    pub offset: i32,
    /// Of each.
    pub duration: u32,
    pub size: u32,
    pub key: bool,
    /// The frames until the picture is exact, for a decoder that starts here.
    pub roll: i16,
}

/// Pairs of a count and a value.
#[derive(Debug, Default)]
struct Runs(Vec<[[u8; 4]; 2]>);

impl Runs {
    fn push(&mut self, count: u32, value: u32) {
        match self.0.last_mut() {
            _ if count == 0 => {}
            Some([run, own]) if *own == value.to_be_bytes() && u32::from_be_bytes(*run) < u32::MAX - count => {
                *run = (u32::from_be_bytes(*run) + count).to_be_bytes();
            }
            _ => self.0.push([count.to_be_bytes(), value.to_be_bytes()]),
        }
    }

    fn are_zero(&self) -> bool {
        self.0.iter().all(|[_, value]| *value == [0; 4])
    }

    fn to_box(&self, kind: &[u8; 4], version: u8, start: &[u8]) -> Boxes<'_> {
        Boxes::table(
            kind,
            version,
            &[start, &fields![self.0.len() as u32]].concat(),
            self.0.as_flattened().as_flattened(),
        )
    }
}

#[derive(Debug, Default)]
pub struct Index {
    count: u32,
    /// The last sample is not in `durations`, since the next one decides how long it lasts.
    last: Option<Samples>,
    durations: Runs,
    offsets: Runs,
    has_negative_offsets: bool,
    /// Empty while all have the size of the last.
    sizes: Vec<u8>,
    /// Empty while all are key samples.
    keys: Option<Vec<u8>>,
    rolls: Runs,
    roll_distances: Vec<i16>,
    chunk_positions: Vec<u64>,
    /// The first chunk, the samples in each, and their sample entry.
    chunk_runs: Vec<[u32; 3]>,
}

impl Index {
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Whether so many more samples can be counted.
    pub fn has_room(&self, samples: &[Samples]) -> bool {
        samples.iter().try_fold(self.count, |count, samples| count.checked_add(samples.count)).is_some()
    }

    /// `entry` counts from 0.
    pub fn add_chunk(&mut self, position: u64, entry: usize, samples: &[Samples]) {
        let before = self.count;
        samples.iter().for_each(|samples| self.add(*samples));
        self.chunk_positions.push(position);
        let run = [self.chunk_positions.len() as u32, self.count - before, entry as u32 + 1];
        if self.chunk_runs.last().is_none_or(|last| last[1..] != run[1..]) {
            self.chunk_runs.push(run);
        }
    }

    fn add(&mut self, samples: Samples) {
        let Samples { count, dts, offset, duration, size, key, roll } = samples;
        if let Some(last) = self.last {
            self.durations.push(1, dts.saturating_sub(last.dts).clamp(1, i32::MAX.into()) as u32);
            if self.sizes.is_empty() && last.size != size {
                self.sizes = last.size.to_be_bytes().repeat(self.count as usize);
            }
        }
        self.last = Some(Samples { dts: dts + i64::from(count - 1) * i64::from(duration), ..samples });
        self.durations.push(count - 1, duration);
        self.offsets.push(count, offset as u32);
        self.has_negative_offsets |= offset < 0;
        if !self.sizes.is_empty() {
            (0..count).for_each(|_| self.sizes.extend(size.to_be_bytes()));
        }
        match &mut self.keys {
            Some(keys) if key => keys.extend((self.count + 1).to_be_bytes()),
            None if !key => self.keys = Some((1..=self.count).flat_map(u32::to_be_bytes).collect()),
            _ => {}
        }
        if roll != 0 && !self.roll_distances.contains(&roll) {
            self.roll_distances.push(roll);
        }
        let group = self.roll_distances.iter().position(|&known| known == roll);
        self.rolls.push(count, group.map_or(0, |group| group as u32 + 1));
        self.count += count;
    }

    /// Gives the last sample its own duration. No other may follow.
    pub fn close(&mut self) {
        self.durations.push(self.last.is_some().into(), self.last.map_or(0, |last| last.duration));
    }

    /// The sum of the durations, once it is closed.
    pub fn duration(&self) -> u64 {
        let ticks = |run: &[[u8; 4]; 2]| run.map(u32::from_be_bytes).map(u64::from).iter().product::<u64>();
        self.durations.0.iter().map(ticks).fold(0, u64::saturating_add)
    }

    /// All of `stbl` but the sample entries.
    pub fn tables(&self) -> Boxes<'_> {
        let mut tables = vec![self.durations.to_box(b"stts", 0, &[])];
        if !self.offsets.are_zero() {
            tables.push(self.offsets.to_box(b"ctts", self.has_negative_offsets.into(), &[]));
        }
        tables.extend(self.keys.as_deref().map(|keys| Boxes::table(b"stss", 0, &fields![keys.len() as u32 / 4], keys)));
        let runs: Vec<_> = self.chunk_runs.as_flattened().iter().flat_map(|number| number.to_be_bytes()).collect();
        tables.push(Boxes::table(b"stsc", 0, &fields![self.chunk_runs.len() as u32], runs));
        let common_size = self.last.filter(|_| self.sizes.is_empty()).map_or(0, |last| last.size);
        tables.push(Boxes::table(b"stsz", 0, &fields![common_size, self.count], &self.sizes));
        let is_long = self.chunk_positions.last() > Some(&u32::MAX.into());
        let (kind, skipped) = if is_long { (b"co64", 0) } else { (b"stco", 4) };
        let positions = self.chunk_positions.iter().flat_map(|at| at.to_be_bytes().into_iter().skip(skipped));
        tables.push(Boxes::table(kind, 0, &fields![self.chunk_positions.len() as u32], positions.collect::<Vec<_>>()));
        if !self.rolls.are_zero() {
            let distances: Vec<_> = self.roll_distances.iter().flat_map(|distance| distance.to_be_bytes()).collect();
            let start = [&b"roll"[..], &fields![2_u32, self.roll_distances.len() as u32]].concat();
            tables.extend([Boxes::table(b"sgpd", 1, &start, distances), self.rolls.to_box(b"sbgp", 0, b"roll")]);
        }
        tables.into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_of_video_takes_a_few_bytes_a_frame_and_positions_pass_four_gigabytes() {
        let mut index = Index::default();
        for second in 0..86_400_i64 {
            let frame = |number| {
                let (dts, size) = (30 * second + number, 1000 + number as u32);
                Samples { count: 1, dts, offset: 0, duration: 1, size, key: number == 0, roll: 0 }
            };
            index.add_chunk(second as u64 * 1_000_000, 0, &(0..30).map(frame).collect::<Vec<_>>());
        }
        index.close();
        let tables = index.tables().to_vec();
        assert!(index.duration() == 30 * 86_400 && tables.len() < 30 * 86_400 * 9 / 2);
        assert!(tables.ends_with(&86_399_000_000_u64.to_be_bytes()));
    }
}
