//! Times commands against each other on a machine whose speed drifts.

use std::time::Instant;

use mpp_test_apps::Failure;

use crate::run::Line;

/// A piece of work, and the same for its first frame alone, which measures the program's start-up.
pub struct Work {
    pub whole: Line,
    pub first_frame: Line,
}

impl Work {
    /// For one of this project's programs.
    pub fn ours(line: Line, threads: usize) -> Self {
        let whole = line.words(format!("-v q --threads {threads}"));
        Self { first_frame: whole.clone().words("-n 1"), whole }
    }

    /// For FFmpeg, with the output thrown away.
    pub fn ffmpeg(line: Line) -> Self {
        Self { first_frame: line.clone().words("-frames:v 1 -f null -"), whole: line.words("-f null -") }
    }
}

pub struct Stopwatch {
    pub threads: usize,
    pub runs: usize,
    /// The cores that every command is held to.
    cores: String,
}

impl Stopwatch {
    pub fn new(threads: usize, runs: usize) -> Result<Self, Failure> {
        let allowed = allowed_cores()?;
        let Some(chosen) = allowed.rchunks_exact(threads).next() else {
            return Err(Failure::Usage(format!("--threads is {threads}, but there are {} cores", allowed.len())));
        };
        Ok(Self { threads, runs, cores: chosen.iter().map(usize::to_string).collect::<Vec<_>>().join(",") })
    }

    pub fn pinned(&self, line: &Line) -> Line {
        Line::new("taskset").words("-c").words(&self.cores).then(line)
    }

    /// Holds this process, and those that it starts, to the same cores.
    pub fn pin_self(&self) -> Result<(), Failure> {
        Line::new("taskset").words(format!("-p -c {} {}", self.cores, std::process::id())).run().map(drop)
    }

    fn seconds(&self, line: &Line) -> Result<f64, Failure> {
        let (pinned, start) = (self.pinned(line), Instant::now());
        pinned.run().map(|_| start.elapsed().as_secs_f64())
    }

    /// One run, less its start-up.
    pub fn net_seconds(&self, work: &Work) -> Result<f64, Failure> {
        let start_up = self.seconds(&work.first_frame)?;
        Ok(self.seconds(&work.whole)? - start_up)
    }

    /// The median seconds of each piece of work, less its start-up. They take turns, so that drift hits all alike.
    pub fn race(&self, field: &[Work]) -> Result<Vec<f64>, Failure> {
        let mut times = vec![Vec::new(); field.len()];
        for _ in 0..self.runs {
            for (work, times) in field.iter().zip(&mut times) {
                times.push(self.net_seconds(work)?);
            }
        }
        let medians: Vec<f64> = times.into_iter().map(median).collect();
        if medians.iter().any(|&seconds| seconds <= 0.0) {
            return Err(Failure::Failed("a clip took no longer than its first frame; give a longer one".into()));
        }
        Ok(medians)
    }
}

fn allowed_cores() -> Result<Vec<usize>, Failure> {
    const STATUS: &str = "/proc/self/status";
    let status = std::fs::read_to_string(STATUS).map_err(Failure::io("read", STATUS))?;
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap_or_default();
    let range = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        Some(first.parse::<usize>().ok()?..=last.parse().ok()?)
    };
    Ok(list.trim().split(',').filter_map(range).flatten().collect())
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2]
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}
