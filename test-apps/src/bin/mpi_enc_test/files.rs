//! The files that the first instance writes.

use mpp_format::{FrameWriter, Output, Track, Warning, WriteOptions, Writer};
use mpp_test_apps::{Failure, Faults, Input, Progress, Reports, outputs};

use crate::job::Job;
use crate::options::Options;

#[derive(Default)]
pub struct Files {
    pub stream: Option<Writer>,
    pub checksums: Option<Output>,
    pub reconstruction: Option<FrameWriter>,
    pub reports: Reports,
}

/// What the closing line says of an instance.
pub struct Summary {
    /// The pictures in a second of the stream.
    pub frame_rate: f64,
    pub remark: String,
    pub faults: Faults,
}

impl Files {
    /// Those of `-o` and `-slt`. What the stream will lack is told at once.
    pub fn for_packets(
        options: &Options,
        mut tracks: Vec<Track>,
        mut writing: WriteOptions,
        faults: &mut Faults,
    ) -> Result<Self, Failure> {
        let common = &options.common;
        (writing.container, writing.segment) = (common.container, options.matches.get_one("--segment").copied());
        if common.frames.repeats() {
            // The input's end is not the output's.
            tracks.iter_mut().for_each(|track| track.shown_until = None);
        }
        let mut stream = common.output.as_deref().map(|path| outputs::packets(path, &tracks, writing)).transpose()?;
        faults.tell(stream.iter_mut().flat_map(Writer::take_warnings))?;
        let checksums = options.file("-slt").map(|path| outputs::lines(path, writing.live)).transpose()?;
        Ok(Self { stream, checksums, ..Self::default() })
    }

    pub fn create(job: &Job, input: &mut Input) -> Result<Self, Failure> {
        let (mut tracks, writing) = (job.feed(input).tracks().to_vec(), input.write_options());
        if !job.keeps_times && job.options.common.output.is_some() {
            let reason = "-fps gives the frames other times";
            let sounds = tracks.extract_if(.., |track| track.sound().is_some());
            input
                .faults
                .tell(sounds.filter_map(|track| Some(Warning::sound_not_kept(track.sound()?.coding, reason))))?;
        }
        let mut reconstruction =
            job.options.file("--recon").map(|path| outputs::frames(path, writing, None)).transpose()?;
        if let Some(writer) = &mut reconstruction {
            writer.presentation.frame_rate = Some(job.config.timing.output_rate());
        }
        let reports = Reports::create(&job.enhance, writing.live)?;
        Ok(Self { reconstruction, reports, ..Self::for_packets(&job.options, tracks, writing, &mut input.faults)? })
    }

    /// Ends the files as the run ended, and prints the closing line.
    pub fn conclude(mut self, outcome: Result<Vec<Summary>, Failure>, progress: Progress) -> Result<(), Failure> {
        let Self { stream, checksums, reconstruction, reports } = &mut self;
        let outputs: &mut [&mut dyn outputs::Ending] =
            &mut [&mut reports.statistics, &mut reports.batches, reconstruction, checksums, stream];
        let Some(mut first) = outputs::conclude(outcome, outputs)?.into_iter().next() else { return Ok(()) };
        first.faults.tell(self.stream.iter_mut().flat_map(Writer::take_warnings))?;
        progress.finish(Some(first.frame_rate), &(first.remark + &Faults::remark([&first.faults].into_iter())));
        Ok(())
    }
}
