//! The `ftyp` and `moov` boxes of a fragmented file with one H.264 track.

use std::num::NonZeroU32;

use mpp_core::AccessUnit;
use mpp_core::encode::Rotation;
use shiguredo_mp4::boxes::{
    Avc1Box, AvccBox, Brand, DinfBox, FtypBox, HdlrBox, MdhdBox, MdiaBox, MediaHeader, MinfBox, MoovBox, MvexBox,
    MvhdBox, SampleEntry, StblBox, StcoBox, StscBox, StsdBox, StszBox, SttsBox, TkhdBox, TrakBox, TrexBox, UnknownBox,
    VisualSampleEntryFields, VmhdBox,
};
use shiguredo_mp4::{
    BoxSize, BoxType, Decode, Either, Encode, FixedPointNumber, LanguageCode, Mp4FileTime, Result, SampleFlags,
};

pub const TRACK_ID: u32 = 1;
/// The same input gives the same bytes.
const NO_DATE: Mp4FileTime = Mp4FileTime::from_secs(0);

#[derive(Debug)]
pub struct Header {
    record: Vec<u8>,
    size: [u16; 2],
    timescale: NonZeroU32,
    rotation: Rotation,
}

fn plain_box(kind: [u8; 4], payload: Vec<u8>) -> UnknownBox {
    let box_type = BoxType::Normal(kind);
    UnknownBox { box_type, box_size: BoxSize::with_payload_size(box_type, payload.len() as u64), payload }
}

impl Header {
    pub fn new(first: &AccessUnit, timescale: NonZeroU32, rotation: Rotation) -> Self {
        Self { record: first.avcc.to_vec(), size: [first.width as u16, first.height as u16], timescale, rotation }
    }

    /// The length does not depend on the duration, which is 0 while it is unknown.
    pub fn encode(&self, duration: u64) -> Result<Vec<u8>> {
        let brands = vec![Brand::ISO5, Brand::ISO6, Brand::MP41];
        let ftyp = FtypBox { major_brand: Brand::ISO5, minor_version: 0, compatible_brands: brands };
        let defaults = TrexBox {
            track_id: TRACK_ID,
            default_sample_description_index: 1,
            default_sample_duration: 0,
            default_sample_size: 0,
            default_sample_flags: SampleFlags::empty(),
        };
        // Version 1 has 64 bits whatever the value. A pipe's reader must not be told of a duration of 0.
        let extent = [&[1, 0, 0, 0], &duration.to_be_bytes()[..]].concat();
        let extent = plain_box(if duration == 0 { *b"free" } else { *b"mehd" }, extent);
        let moov = MoovBox {
            mvhd_box: MvhdBox {
                creation_time: NO_DATE,
                modification_time: NO_DATE,
                timescale: self.timescale,
                duration: 0,
                rate: MvhdBox::DEFAULT_RATE,
                volume: MvhdBox::DEFAULT_VOLUME,
                matrix: MvhdBox::DEFAULT_MATRIX,
                next_track_id: TRACK_ID + 1,
            },
            trak_boxes: vec![TrakBox {
                tkhd_box: self.track_header(),
                edts_box: None,
                mdia_box: self.media()?,
                unknown_boxes: Vec::new(),
            }],
            mvex_box: Some(MvexBox { mehd_box: None, trex_boxes: vec![defaults], unknown_boxes: vec![extent] }),
            unknown_boxes: Vec::new(),
        };
        Ok([ftyp.encode_to_vec()?, moov.encode_to_vec()?].concat())
    }

    fn track_header(&self) -> TkhdBox {
        let [width, height] = self.size.map(i32::from);
        let mut matrix = TkhdBox::DEFAULT_MATRIX;
        [matrix[0], matrix[1], matrix[3], matrix[4], matrix[6], matrix[7]] = match self.rotation {
            Rotation::None => [1, 0, 0, 1, 0, 0],
            Rotation::Quarter => [0, 1, -1, 0, height, 0],
            Rotation::Half => [-1, 0, 0, -1, width, height],
            Rotation::ThreeQuarters => [0, -1, 1, 0, 0, width],
        }
        .map(|whole| whole << 16);
        TkhdBox {
            flag_track_enabled: true,
            flag_track_in_movie: true,
            flag_track_in_preview: false,
            flag_track_size_is_aspect_ratio: false,
            creation_time: NO_DATE,
            modification_time: NO_DATE,
            track_id: TRACK_ID,
            duration: 0,
            layer: TkhdBox::DEFAULT_LAYER,
            alternate_group: TkhdBox::DEFAULT_ALTERNATE_GROUP,
            volume: TkhdBox::DEFAULT_VIDEO_VOLUME,
            matrix,
            width: FixedPointNumber::new(width as i16, 0),
            height: FixedPointNumber::new(height as i16, 0),
        }
    }

    fn media(&self) -> Result<MdiaBox> {
        let visual = VisualSampleEntryFields {
            data_reference_index: VisualSampleEntryFields::DEFAULT_DATA_REFERENCE_INDEX,
            width: self.size[0],
            height: self.size[1],
            horizresolution: VisualSampleEntryFields::DEFAULT_HORIZRESOLUTION,
            vertresolution: VisualSampleEntryFields::DEFAULT_VERTRESOLUTION,
            frame_count: VisualSampleEntryFields::DEFAULT_FRAME_COUNT,
            compressorname: [0; 32],
            depth: VisualSampleEntryFields::DEFAULT_DEPTH,
        };
        let (avcc_box, _) = AvccBox::decode(&plain_box(*b"avcC", self.record.clone()).encode_to_vec()?)?;
        let entry = SampleEntry::Avc1(Avc1Box { visual, avcc_box, unknown_boxes: Vec::new() });
        let stbl_box = StblBox {
            stsd_box: StsdBox { entries: vec![entry] },
            stts_box: SttsBox { entries: Vec::new() },
            stsc_box: StscBox { entries: Vec::new() },
            stsz_box: StszBox::Variable { entry_sizes: Vec::new() },
            stco_or_co64_box: Either::A(StcoBox { chunk_offsets: Vec::new() }),
            ctts_box: None,
            cslg_box: None,
            stss_box: None,
            sdtp_box: None,
            unknown_boxes: Vec::new(),
        };
        let video = VmhdBox { graphicsmode: VmhdBox::DEFAULT_GRAPHICSMODE, opcolor: VmhdBox::DEFAULT_OPCOLOR };
        Ok(MdiaBox {
            mdhd_box: MdhdBox {
                creation_time: NO_DATE,
                modification_time: NO_DATE,
                timescale: self.timescale,
                duration: 0,
                language: LanguageCode::UNDEFINED,
            },
            hdlr_box: HdlrBox { handler_type: HdlrBox::HANDLER_TYPE_VIDE, name: vec![0] },
            minf_box: MinfBox {
                media_header: Some(MediaHeader::Vmhd(video)),
                dinf_box: DinfBox::LOCAL_FILE,
                stbl_box,
                unknown_boxes: Vec::new(),
            },
            unknown_boxes: Vec::new(),
        })
    }
}
