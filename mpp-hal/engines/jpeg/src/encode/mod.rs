//! Codes a picture's planes as a baseline file.
//!
//! Bands of rows are coded side by side and then joined bit to bit, so the file needs no restart markers for that, and
//! does not depend on the number of threads.

mod band;
mod codes;
mod optimise;
mod output;
mod symbols;

use std::ops::Range;
use std::sync::Arc;

use mpp_buffer::Plane;
use mpp_codec::jpeg::encode::{END_OF_FILE, EncodeJob, HuffmanTables};
use mpp_codec::jpeg::{HuffmanTable, TableClass};
use mpp_osal::scratch::reserve;
use mpp_osal::sync::Mutex;
use mpp_osal::{Helpers, MemoryError};
use mpp_simd::CpuLevel;

use self::band::Picture;
use self::codes::Codes;
use self::optimise::Counts;
use self::output::{Coder, Pieces};
use crate::bands;

/// One stream's encoder.
#[derive(Debug, Default)]
pub struct PictureEncoder {
    /// For each band, the bits of each scan. They are kept for their memory.
    bands: Vec<[Pieces; 3]>,
}

/// About the most bytes that encoding allocates with this many threads, besides the picture and twice the file.
pub fn working_memory(job: &EncodeJob, threads: usize) -> usize {
    2 * Codes::BYTES + threads * band::working_memory(job)
}

impl PictureEncoder {
    /// Codes `planes`, which have the job's size and sampling: Y alone, Y and woven chroma, or Y, Cb and Cr.
    ///
    /// The file is incomplete if the job is cancelled.
    pub fn encode(
        &mut self,
        level: CpuLevel,
        job: &EncodeJob,
        planes: [Plane<'_>; 3],
        helpers: &dyn Helpers,
    ) -> Result<Vec<u8>, MemoryError> {
        let (picture, rows) = (Picture::new(level, job, planes)?, bands::cut(&job.frame, helpers.threads(), |_| true));
        let mut tables = [TableClass::Dc, TableClass::Ac].map(|class| HuffmanTable::standard(class).clone());
        let own_codes = match job.optimise_huffman {
            true => {
                tables = best_tables(&picture, &rows, helpers)?;
                Some(Codes::new(&tables))
            }
            false => None,
        };
        let codes = own_codes.as_ref().unwrap_or_else(|| Codes::standard());
        self.bands.resize_with(rows.len(), Default::default);
        bands::share(rows.into_iter().zip(&mut self.bands), helpers, |(rows, scans)| {
            let mut coders = scans.each_mut().map(|pieces| Coder::new(codes, pieces));
            picture.code_band(rows, &mut coders, helpers)?;
            coders.into_iter().try_for_each(Coder::finish)
        })?;
        self.write_file(job, &tables)
    }

    fn write_file(&mut self, job: &EncodeJob, tables: &HuffmanTables) -> Result<Vec<u8>, MemoryError> {
        let mut file = Vec::new();
        let likely_bytes = 1024 + self.bands.iter().flatten().map(Pieces::likely_bytes).sum::<usize>();
        reserve(&mut file, likely_bytes)?;
        job.write_headers(tables, &mut file);
        for (scan, components) in job.scans().enumerate() {
            job.write_scan_header(components, &mut file);
            output::join(self.bands.iter_mut().map(|scans| &mut scans[scan]), &mut file)?;
        }
        file.extend(END_OF_FILE);
        Ok(file)
    }
}

/// Makes a first pass, which only counts the symbols.
fn best_tables(
    picture: &Picture<'_>,
    rows: &[Range<usize>],
    helpers: &dyn Helpers,
) -> Result<HuffmanTables, MemoryError> {
    let total = Mutex::new(Counts::default());
    bands::share(rows.iter().cloned(), helpers, |rows| {
        let mut scans: [Counts; 3] = Default::default();
        picture.code_band(rows, &mut scans, helpers)?;
        scans.iter().for_each(|counts| total.lock().add(counts));
        Ok(())
    })?;
    let total = total.into_inner();
    Ok([TableClass::Dc, TableClass::Ac].map(|class| [0, 1].map(|set| Arc::new(total.best_table(class, set)))))
}
