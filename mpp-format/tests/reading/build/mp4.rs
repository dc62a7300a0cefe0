use super::clip::{Clip, TICKS};

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

pub fn atom(kind: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let payload = parts.concat();
    [&words(&[payload.len() as u32 + 8]), &kind[..], &payload].concat()
}

pub fn video_entry(kind: &[u8; 4], boxes: &[u8]) -> Vec<u8> {
    atom(kind, &[&[0; 24], &[0, 64, 0, 32], &[0; 50], boxes])
}

pub fn sound_entry(kind: &[u8; 4], boxes: &[u8]) -> Vec<u8> {
    atom(kind, &[&[0; 16], &[0, 2, 0, 16, 0, 0, 0, 0], &words(&[48_000 << 16]), boxes])
}

pub fn esds(object: u8, config: &[u8]) -> Vec<u8> {
    let length = config.len() as u8;
    atom(
        b"esds",
        &[
            &[0, 0, 0, 0, 3, length + 23, 0, 0, 0, 4, 0x80, 0x80, 0x80, length + 15, object],
            &[0; 12],
            &[5, length],
            config,
        ],
    )
}

/// Each list is as its box has it, and a track's samples are one chunk unless `chunk_runs` say otherwise.
#[derive(Clone, Default)]
pub struct Track {
    pub handler: [u8; 4],
    pub timescale: u32,
    pub entries: Vec<Vec<u8>>,
    pub samples: Vec<Vec<u8>>,
    pub durations: Vec<[u32; 2]>,
    pub shifts: Vec<[u32; 2]>,
    pub keys: Vec<[u32; 1]>,
    pub chunk_runs: Vec<[u32; 3]>,
    /// The first sample of each chunk after the first.
    pub later_chunks: Vec<usize>,
    /// The size and the count, in place of a list of sizes.
    pub fixed_size: Option<[u32; 2]>,
    pub edits: Vec<[u32; 3]>,
    /// The matrix's a, b, c and d.
    pub matrix: [i32; 4],
}

impl Track {
    pub fn new(handler: &[u8; 4], timescale: u32, entry: Vec<u8>, samples: Vec<Vec<u8>>, duration: u32) -> Self {
        let (count, handler, entries, matrix) = (samples.len() as u32, *handler, vec![entry], [1, 0, 0, 1]);
        let (durations, chunk_runs) = (vec![[count, duration]], vec![[1, count, 1]]);
        Self { handler, timescale, entries, samples, durations, chunk_runs, matrix, ..Self::default() }
    }

    pub fn video(clip: &Clip) -> Self {
        let entry = video_entry(b"avc1", &atom(b"avcC", &[&clip.record()]));
        let numbers = 0..clip.pictures.len();
        Self {
            shifts: numbers
                .clone()
                .map(|number| clip.times(number))
                .map(|(pts, dts)| [1, (pts - dts) as u32])
                .collect(),
            keys: numbers.filter(|&number| clip.pictures[number].key).map(|number| [number as u32 + 1]).collect(),
            ..Self::new(b"vide", 90_000, entry, clip.samples(), TICKS as u32)
        }
    }

    fn trak(&self, id: u32, offset: usize) -> Vec<u8> {
        fn list<const N: usize>(kind: &[u8; 4], entries: &[[u32; N]]) -> Vec<u8> {
            let listed = atom(kind, &[&words(&[0, entries.len() as u32]), &words(entries.as_flattened())]);
            if entries.is_empty() { Vec::new() } else { listed }
        }
        let sizes: Vec<_> = self.samples.iter().map(|sample| sample.len() as u32).collect();
        let start = |&first: &usize| [offset as u32 + sizes[..first].iter().sum::<u32>()];
        let offsets: Vec<_> = [0].iter().chain(&self.later_chunks).map(start).collect();
        let stsz = self.fixed_size.map_or_else(|| [vec![0, sizes.len() as u32], sizes.clone()].concat(), Vec::from);
        let stbl = [
            atom(b"stsd", &[&words(&[0, self.entries.len() as u32]), &self.entries.concat()]),
            list(b"stts", &self.durations),
            list(b"ctts", &self.shifts),
            list(b"stss", &self.keys),
            list(b"stsc", &self.chunk_runs),
            atom(b"stsz", &[&[0; 4], &words(&stsz)]),
            list(b"stco", &offsets),
        ];
        let [a, b, c, d] = self.matrix.map(|value| (value << 16).cast_unsigned());
        let mdhd = atom(b"mdhd", &[&words(&[0, 0, 0, self.timescale, 0, 0x15C7 << 16])]);
        let minf = atom(b"minf", &[&atom(b"stbl", &[&stbl.concat()])]);
        let mdia = atom(b"mdia", &[&mdhd, &atom(b"hdlr", &[&[0; 8], &self.handler]), &minf]);
        let tkhd = atom(b"tkhd", &[&words(&[1, 0, 0, id, 0, 0, 0, 0, 0, 0, a, b, 0, c, d, 0, 0, 0, 1 << 30, 0, 0])]);
        atom(b"trak", &[&tkhd, &atom(b"edts", &[&list(b"elst", &self.edits)]), &mdia])
    }
}

pub const FTYP: &[u8] = b"\0\0\0\x10ftypisom\0\0\0\0";

/// It was made 1,000 s into 1970, and lasts 1.2 s.
fn moov(tracks: &[Track], mut offset: usize, more: &[u8]) -> Vec<u8> {
    let mut boxes = atom(b"mvhd", &[&words(&[0, 2_082_845_800, 0, 1000, 1200])]);
    for (track, id) in tracks.iter().zip(1..) {
        boxes.extend(track.trak(id, offset));
        offset += track.samples.iter().map(Vec::len).sum::<usize>();
    }
    atom(b"moov", &[&boxes, more])
}

fn mdat(tracks: &[Track]) -> Vec<u8> {
    atom(b"mdat", &[&tracks.iter().flat_map(|track| track.samples.concat()).collect::<Vec<_>>()])
}

pub fn index_first(tracks: &[Track]) -> Vec<u8> {
    [FTYP, &moov(tracks, FTYP.len() + moov(tracks, 0, &[]).len() + 8, &[]), &mdat(tracks)].concat()
}

pub fn index_last(tracks: &[Track]) -> Vec<u8> {
    [FTYP, &mdat(tracks), &moov(tracks, FTYP.len() + 8, &[])].concat()
}

pub fn fragments_header(clip: &Clip) -> Vec<u8> {
    let track = Track::new(b"vide", 90_000, Track::video(clip).entries.remove(0), Vec::new(), 0);
    let mvex = atom(b"mvex", &[&atom(b"trex", &[&words(&[0, 1, 1, TICKS as u32, 0, 0])])]);
    [FTYP, &moov(&[track], 0, &mvex)].concat()
}

/// `run` is the fields of the `trun` box, of which the third, the offset, is filled in.
pub fn fragment(number: u32, time: u32, mut run: Vec<u32>, data: &[u8]) -> Vec<u8> {
    run[2] = 80 + 4 * run.len() as u32;
    let header = [atom(b"tfhd", &[&words(&[0x2_0000, 1])]), atom(b"tfdt", &[&words(&[0, time])])].concat();
    let traf = atom(b"traf", &[&header, &atom(b"trun", &[&words(&run)])]);
    [atom(b"moof", &[&atom(b"mfhd", &[&words(&[0, number])]), &traf]), atom(b"mdat", &[data])].concat()
}

/// One for each GOP. `lead` is taken off each composition offset.
pub fn fragments(clip: &Clip, lead: u64) -> Vec<Vec<u8>> {
    let (samples, numbers) = (clip.samples(), Vec::from_iter(0..clip.pictures.len()));
    let gops = numbers.chunk_by(|_, &next| !clip.pictures[next].key).zip(1..).map(|(gop, count)| {
        let entries = gop.iter().flat_map(|&number| {
            let ((pts, dts), flags) = (clip.times(number), u32::from(!clip.pictures[number].key) << 16);
            [samples[number].len() as u32, flags, (pts - dts).wrapping_sub(lead) as u32]
        });
        let run = [0xE01, gop.len() as u32, 0].into_iter().chain(entries).collect();
        fragment(count, clip.times(gop[0]).1 as u32, run, &samples[gop[0]..][..gop.len()].concat())
    });
    gops.collect()
}

pub fn fragmented(clip: &Clip) -> Vec<u8> {
    [fragments_header(clip), fragments(clip, 0).concat()].concat()
}
