//! The files of `--stats` and `--dump-batch`.

use mpp_core::enhance::{BatchDump, Cadence, Statistics};
use mpp_format::Output;

use crate::{EnhanceOptions, Failure, outputs};

/// The files of `--stats` and `--dump-batch`.
#[derive(Debug, Default)]
pub struct Reports {
    /// `--stats`.
    pub statistics: Option<Output>,
    /// `--dump-batch`.
    pub batches: Option<Output>,
}

impl Reports {
    /// Opens those that are asked for.
    pub fn create(options: &EnhanceOptions, live: bool) -> Result<Self, Failure> {
        let [statistics, batches] =
            [&options.statistics, &options.batches].map(|path| path.as_deref().map(|path| outputs::lines(path, live)));
        Ok(Self { statistics: statistics.transpose()?, batches: batches.transpose()? })
    }
}

/// One JSON object. `field` is the number of the input's field at which the picture starts.
pub fn statistics_line(frame: u64, field: i64, cadence: Option<Cadence>, statistics: &Statistics) -> String {
    let Statistics { histogram, film_variances, skin_pixels, skin_luma, gamut_pixels, gamut_distance, .. } = statistics;
    let cadence = match cadence {
        None => "null",
        Some(Cadence::Film32) => "\"3:2\"",
        Some(Cadence::Film22) => "\"2:2\"",
        Some(_) => "\"video\"",
    };
    let noise = statistics.noise().map(|level| level.map_or("null".into(), |level| format!("{level:.2}"))).join(", ");
    let skin_luma = skin_luma.map_or("null".into(), |(lowest, highest)| format!("[{lowest}, {highest}]"));
    format!(
        "{{\"frame\": {frame}, \"field\": {field}, \"cadence\": {cadence}, \"noise\": [{noise}], \
         \"film_variances\": {film_variances:?}, \"skin_pixels\": {skin_pixels}, \"skin_luma\": {skin_luma}, \
         \"gamut_pixels\": {gamut_pixels}, \"gamut_distance\": {gamut_distance}, \"histogram\": {histogram:?}}}\n"
    )
}

pub fn batch_lines(batches: &BatchDump) -> String {
    let line = |(name, dwords): &(&str, Vec<u32>)| {
        dwords.iter().fold(name.to_string(), |line, dword| line + &format!(" {dword:08X}")) + "\n"
    };
    batches.lines.iter().map(line).collect()
}
