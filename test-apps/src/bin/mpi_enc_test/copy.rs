//! `--copy`: another container, and the same video.

use mpp_format::{Clip, Content, ReadOptions, Reader, Time, WriteOptions};
use mpp_test_apps::{Failure, Faults, Input, Instance, Progress, checksums, flags, run_instances, stop};

use crate::files::{Files, Summary};
use crate::options::Options;

/// The flags that mean something without an encoder.
const USEFUL_FLAGS: [&str; 17] = [
    "-i",
    "-o",
    "-n",
    "-s",
    "-v",
    "-fps",
    "-slt",
    "--threads",
    "--mode",
    "--backend",
    "--start",
    "--duration",
    "--container",
    "--strict",
    "--copy",
    "--no-sound",
    "--segment",
];

struct Copy {
    clip: Clip,
    faults: Faults,
}

pub fn run(options: &Options) -> Result<(), Failure> {
    let is_given = |flag: &&str| options.matches.value_source(flag) == Some(clap::parser::ValueSource::CommandLine);
    // The keys of a network camera are not among the settings.
    let is_given = |flag: &&str| is_given(flag) && (*flag != "--set" || !options.common.settings.is_empty());
    if let Some(flag) =
        options.matches.ids().map(clap::Id::as_str).filter(is_given).find(|flag| !USEFUL_FLAGS.contains(flag))
    {
        return Err(Failure::Usage(format!("--copy leaves the video as it is, so it does not go with {flag}")));
    }
    let mut copy = Copy::open(options)?;
    let (tracks, mut writing) = (copy.clip.tracks().to_vec(), WriteOptions::default());
    (writing.live, writing.creation_time) = (!copy.clip.reader().can_seek(), copy.clip.reader().creation_time());
    let progress = Progress::start(&options.common, tracks[0].packet_count);
    let mut files = Files::for_packets(options, tracks, writing, &mut copy.faults)?;
    let outcome = run_instances(options.common.instances, (copy, &mut files), |instance, own| match own {
        Some((copy, files)) => copy.run(options, files, instance, &progress),
        None => Copy::open(options)?.run(options, &mut Files::default(), instance, &progress),
    });
    files.conclude(outcome, progress)
}

impl Copy {
    fn open(options: &Options) -> Result<Self, Failure> {
        let (common, faults) = (&options.common, Faults::new(&options.common));
        let path = common.input.as_deref().filter(|_| !options.is_camera());
        let path = path.ok_or_else(|| Failure::usage("--copy needs -i with a file, a pipe or a URL of coded video"))?;
        let (source, content) = Input::open_file(path, &options.input, &faults)?;
        if matches!(content, Content::Y4m | Content::Png | Content::Unknown) {
            return Err(Failure::Failed(format!("{} is {content}, so it has no coded video to copy", faults.name())));
        }
        let mut reading = ReadOptions::default();
        (reading.content, reading.frame_rate) = (Some(content), options.input.wanted.frame_rate);
        let clip = Reader::new(source, reading).and_then(|reader| Clip::new(reader, options.input.frames.clip));
        let clip = clip.map_err(|error| faults.failure(error))?;
        let named = common.output.as_deref().and_then(flags::coding_of_file).filter(|_| common.container.is_none());
        match clip.tracks()[0].video() {
            Some(video) if named.is_some_and(|named| named != Ok(video.coding)) => Err(Failure::Usage(format!(
                "the input's video is {}, which is not what the output's name says",
                video.coding
            ))),
            Some(video) if video.has_time_stamps && reading.frame_rate.is_some() => {
                Err(Failure::usage("with --copy, -fps is only for a bare stream, which has no times of its own"))
            }
            _ => Ok(Self { clip, faults }),
        }
    }

    fn run(
        mut self,
        options: &Options,
        files: &mut Files,
        instance: Instance<'_>,
        progress: &Progress,
    ) -> Result<Summary, Failure> {
        let (limit, is_live) = (options.common.frames, !self.clip.reader().can_seek());
        // The frames so far, with when the first starts and the last ends, and their number when this pass began.
        let (mut number, mut span, mut before, mut is_ending) = (0, None::<(Time, Time)>, 0, false);
        loop {
            instance.check_others()?;
            let next = self.clip.next_packet().map_err(|error| self.faults.failure(error))?;
            // A stop cuts a pipe anywhere, which is no fault of the stream.
            let is_cut = is_live && stop::requested() && self.clip.reader().content() != Content::Rtsp;
            self.faults.tell_of_input(self.clip.take_warnings().filter(|_| !is_cut))?;
            let Some(packet) = next else {
                let repeats = limit.repeats() && !is_ending && std::mem::replace(&mut before, number) < number;
                if repeats && self.clip.rewind().map_err(|error| self.faults.failure(error))? {
                    continue;
                }
                break;
            };
            if packet.track == 0 {
                let (start, end) = (packet.pts, packet.pts + packet.duration);
                span = Some(span.map_or((start, end), |(first, last)| (first.min(start), last.max(end))));
                files
                    .checksums
                    .as_mut()
                    .map_or(Ok(()), |output| output.write(checksums::packet_line(&packet.data).as_bytes()))?;
                progress.stream_bytes(packet.data.len());
                progress.frame(format_args!("chn {} copied frame {number} size {}", instance.index, packet.data.len()));
                number += 1;
            }
            if let Some(stream) = &mut files.stream {
                stream.write(packet)?;
                self.faults.tell(stream.take_warnings())?;
            }
            if let Some((_, end)) =
                span.filter(|_| !is_ending && (limit.reached(number) || stop::requested() && !is_live))
            {
                // The sound up to there may still be to come.
                self.clip.end_at(end);
                is_ending = true;
            }
        }
        let nothing = || {
            self.faults.failure(if stop::requested() { mpp_format::Error::Stopped } else { mpp_format::Error::NoVideo })
        };
        let (start, end) = span.ok_or_else(nothing)?;
        Ok(Summary {
            frame_rate: number as f64 / (end - start).seconds().max(1e-3),
            remark: String::new(),
            faults: self.faults,
        })
    }
}
