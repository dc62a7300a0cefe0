//! The samples of one track in `moof` boxes: ISO/IEC 14496-12, 8.8.

use std::collections::VecDeque;

use shiguredo_mp4::boxes::{TfdtBox, TfhdBox, TrexBox, TrunBox};

use super::Sample;
use super::boxes::Atom;
use crate::container::Fault;

/// Of all tracks in one fragment. A run of equal samples takes no bytes, so the size of its box is no bound.
const MOST_SAMPLES: u32 = 1 << 19;

pub struct Fragments {
    defaults: Vec<TrexBox>,
    track_id: u32,
    /// The decoding time of the next sample, for fragments that state none.
    time: u64,
}

impl Fragments {
    pub fn new(mvex: Atom<'_>, track_id: u32, time: u64) -> Result<Self, Fault> {
        Ok(Self { defaults: mvex.all(b"trex").map(Atom::decode).collect::<Result<_, _>>()?, track_id, time })
    }

    /// Where the samples that were read so far end, in the track's ticks.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// `start` is where the box is in the file. Other tracks are walked too, since ours may start where they end.
    pub fn read(&mut self, moof: Atom<'_>, start: u64) -> Result<VecDeque<Sample>, Fault> {
        let (mut samples, mut offset, mut count) = (VecDeque::new(), start, 0_u32);
        moof.child(b"traf")?;
        for traf in moof.all(b"traf") {
            let header: TfhdBox = traf.decode_child(b"tfhd")?;
            let defaults = self.defaults.iter().find(|defaults| defaults.track_id == header.track_id);
            let defaults = defaults.ok_or_else(|| Fault::damaged("a fragment names a track that is not there"))?;
            let is_ours = header.track_id == self.track_id;
            if let Some(stated) = traf.decode_optional::<TfdtBox>(b"tfdt")?.filter(|_| is_ours) {
                self.time = stated.base_media_decode_time;
            }
            let base = header.base_data_offset.unwrap_or(if header.default_base_is_moof { start } else { offset });
            let description = header.sample_description_index.unwrap_or(defaults.default_sample_description_index);
            offset = base;
            for trun in traf.all(b"trun") {
                count = count.saturating_add(trun.number(4, 4).unwrap_or(0));
                if count > MOST_SAMPLES {
                    return Err(Fault::Broken(format!("a fragment is over the limit of {MOST_SAMPLES} samples")));
                }
                let run: TrunBox = trun.decode()?;
                offset = run.data_offset.map_or(offset, |step| base.saturating_add_signed(step.into()));
                for sample in run.samples {
                    let size = sample.size.or(header.default_sample_size).unwrap_or(defaults.default_sample_size);
                    if is_ours {
                        let (time, shift) = (self.time, sample.composition_time_offset.unwrap_or(0));
                        let description = description.saturating_sub(1) as usize;
                        samples.push_back(Sample { offset, size, time, shift, description });
                        let duration = sample.duration.or(header.default_sample_duration);
                        self.time = time.saturating_add(duration.unwrap_or(defaults.default_sample_duration).into());
                    }
                    offset = offset.saturating_add(size.into());
                }
            }
        }
        Ok(samples)
    }
}
