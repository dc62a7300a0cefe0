//! The video track of a `moov` box.

use mpp_core::encode::Rotation;
use mpp_core::{Coding, Colour, ColourRange};
use shiguredo_mp4::Either;
use shiguredo_mp4::aux::SampleTableAccessor;
use shiguredo_mp4::boxes::{EsdsBox, MdhdBox, SampleEntry, StblBox, StsdBox, TkhdBox};

use super::boxes::{Atom, atoms};
use super::edits::Edits;
use crate::container::track::{aspect_ratio, rank};
use crate::container::{Fault, Track};

/// The fields of a `VisualSampleEntry`, which come before its boxes.
const VISUAL_FIELD_BYTES: usize = 78;
/// An `objectTypeIndication`.
const JPEG_OBJECT: u8 = 0x6C;
const MOST_DESCRIPTIONS: usize = 1024;

pub struct Movie {
    pub track: Track,
    pub track_id: u32,
    pub timescale: u32,
    /// What the edit list adds to each time, in microseconds.
    pub delay: i64,
    /// The avcC record of each sample description.
    pub records: Vec<Option<Vec<u8>>>,
    pub table: SampleTableAccessor<StblBox>,
}

impl Movie {
    pub fn read(moov: Atom<'_>) -> Result<Self, Fault> {
        let is_video = |trak: &Atom<'_>| {
            let handler = trak.find(b"mdia").and_then(|mdia| mdia.find(b"hdlr"));
            handler.is_some_and(|handler| handler.after(8).payload.starts_with(b"vide"))
        };
        let trak = moov.all(b"trak").filter(is_video).min_by_key(|&trak| rank_of(trak)).ok_or_else(Fault::no_video)?;
        let (header, mdia) = (trak.decode_child::<TkhdBox>(b"tkhd")?, trak.child(b"mdia")?);
        let timescale = mdia.decode_child::<MdhdBox>(b"mdhd")?.timescale.get();
        let entries: Vec<_> = descriptions(trak)?.take(MOST_DESCRIPTIONS).collect();
        let first = *entries.first().ok_or_else(|| Fault::damaged("its video has no description"))?;
        let record = |entry: &Atom<'_>| Some(entry.after(VISUAL_FIELD_BYTES).find(b"avcC")?.payload.to_vec());
        let rotation = match [header.matrix[0].signum(), header.matrix[1].signum(), header.matrix[4].signum()] {
            [0, 1, 0] => Rotation::Quarter,
            [-1, 0, -1] => Rotation::Half,
            [0, -1, 0] => Rotation::ThreeQuarters,
            _ => Rotation::None,
        };
        let Edits { delay, shown } = Edits::read(moov, trak, timescale);
        Ok(Self {
            track: Track { rotation, shown, ..describe(first)? },
            track_id: header.track_id,
            timescale,
            delay,
            records: entries.iter().map(record).collect(),
            table: sample_table(table_box(trak)?, &entries)?,
        })
    }
}

fn table_box(trak: Atom<'_>) -> Result<Atom<'_>, Fault> {
    trak.child(b"mdia")?.child(b"minf")?.child(b"stbl")
}

fn descriptions(trak: Atom<'_>) -> Result<impl Iterator<Item = Atom<'_>>, Fault> {
    Ok(atoms(table_box(trak)?.child(b"stsd")?.after(8).payload))
}

fn rank_of(trak: Atom<'_>) -> impl Ord + use<> {
    let is_still =
        |entry: Atom<'_>| entry.kind == *b"png " || describe(entry).is_ok_and(|track| track.coding == Coding::Jpeg);
    rank(
        descriptions(trak).is_ok_and(|mut entries| entries.next().is_some_and(is_still)),
        trak.decode_child(b"tkhd").is_ok_and(|header: TkhdBox| header.flag_track_enabled),
    )
}

fn describe(entry: Atom<'_>) -> Result<Track, Fault> {
    let boxes = entry.after(VISUAL_FIELD_BYTES);
    let is_jpeg = |esds: EsdsBox| esds.es.dec_config_descr.object_type_indication == JPEG_OBJECT;
    let coding = match &entry.kind {
        b"avc1" | b"avc3" => boxes.child(b"avcC").map(|_| Coding::H264)?,
        b"jpeg" | b"mjpa" | b"MJPG" => Coding::Jpeg,
        b"mp4v" if boxes.decode_child(b"esds").is_ok_and(is_jpeg) => Coding::Jpeg,
        b"mp4v" => return Err(Fault::unsupported("MPEG-4 part 2")),
        b"hvc1" | b"hev1" | b"dvh1" | b"dvhe" => return Err(Fault::unsupported("H.265")),
        b"vp08" => return Err(Fault::unsupported("VP8")),
        b"vp09" => return Err(Fault::unsupported("VP9")),
        b"av01" => return Err(Fault::unsupported("AV1")),
        b"encv" => return Err(Fault::unsupported("encrypted")),
        other => return Err(Fault::unsupported(&format!("of the kind \"{}\"", other.escape_ascii()))),
    };
    let spacing = boxes.find(b"pasp").and_then(|pasp| pasp.number(0, 4).zip(pasp.number(4, 4)));
    Ok(Track {
        colour: boxes.all(b"colr").find_map(colour).unwrap_or_default(),
        aspect_ratio: spacing.and_then(|(width, height)| aspect_ratio(width.into(), height.into())),
        ..Track::new(coding)
    })
}

/// QuickTime's `nclc` is `nclx` without the range.
fn colour(colr: Atom<'_>) -> Option<Colour> {
    let range = match colr.payload.first_chunk()? {
        b"nclc" => ColourRange::Unspecified,
        b"nclx" if colr.number(10, 1)? & 0x80 != 0 => ColourRange::Full,
        b"nclx" => ColourRange::Limited,
        _ => return None,
    };
    let code =
        |at| u8::try_from(colr.number(at, 2)?).ok().map(|code| if code == 0 { Colour::UNSPECIFIED } else { code });
    Some(Colour { range, primaries: code(4)?, transfer: code(6)?, matrix: code(8)? })
}

fn sample_table(stbl: Atom<'_>, entries: &[Atom<'_>]) -> Result<SampleTableAccessor<StblBox>, Fault> {
    let entries = entries.iter().map(|entry| entry.decode().map(SampleEntry::Unknown)).collect::<Result<_, _>>()?;
    let table = StblBox {
        stsd_box: StsdBox { entries },
        stts_box: stbl.decode_child(b"stts")?,
        ctts_box: stbl.decode_optional(b"ctts")?,
        stsc_box: stbl.decode_child(b"stsc")?,
        stsz_box: stbl.decode_child(b"stsz")?,
        stco_or_co64_box: match stbl.decode_optional(b"co64")? {
            Some(offsets) => Either::B(offsets),
            None => Either::A(stbl.decode_child(b"stco")?),
        },
        cslg_box: None,
        stss_box: None,
        sdtp_box: None,
        unknown_boxes: Vec::new(),
    };
    SampleTableAccessor::new(table).map_err(|error| Fault::damaged(format_args!("its index is wrong ({error})")))
}
