//! What a stream's headers say of a picture, in the same terms for every codec.

use bytes::Bytes;
use mpp_buffer::{ChromaFormat, Colour, ContentLight, FieldOrder, MasteringDisplay, Rect};

use crate::jpeg;

/// The shape of a stream's pictures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PictureFormat {
    /// The width that is decoded, in luma samples.
    pub coded_width: u32,
    /// The height that is decoded, in luma samples.
    pub coded_height: u32,
    /// The part that is shown.
    pub crop: Rect,
    /// The chroma sampling.
    pub chroma: ChromaFormat,
    /// Bits in each sample.
    pub bit_depth: u8,
    /// Luma or chroma has fewer bits than that, and its samples are not scaled up.
    pub unequal_depths: bool,
    /// The most frames kept at once for reference or reordering, besides the one being decoded.
    pub frames_held: u8,
}

/// Which rows of an interlaced frame a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FieldParity {
    /// The even rows.
    Top,
    /// The odd rows.
    Bottom,
}

/// A user-data message that came with a picture.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UserData {
    /// The payload starts with an ITU-T T.35 country code, as captions do. Otherwise it starts with a 16-byte UUID.
    pub registered: bool,
    /// The whole payload.
    pub payload: Bytes,
}

/// What a frame tells its caller besides pixels.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FrameProperties {
    /// Decoding can start here.
    pub key: bool,
    /// The frame precedes the point where decoding became exact, and should not be shown.
    pub discard: bool,
    /// The picture order count.
    pub poc: i32,
    /// A sample's width and height, if stated.
    pub sample_aspect_ratio: Option<(u16, u16)>,
    /// Range, primaries, transfer and matrix.
    pub colour: Colour,
    /// Where chroma samples sit (`chroma_sample_loc_type_top_field`), if stated.
    pub chroma_location: Option<u8>,
    /// Frames a second as numerator and denominator, if stated.
    pub frame_rate: Option<(u32, u32)>,
    /// Which field comes first.
    pub field_order: FieldOrder,
    /// Field periods to show the frame beyond the usual two: 1 repeats the first field, 2 doubles, 4 triples.
    pub repeated_fields: u8,
    /// The picture is this one field.
    pub field: Option<FieldParity>,
    /// The display that the video was graded on, if stated.
    pub mastering_display: Option<MasteringDisplay>,
    /// How bright the video gets, if stated.
    pub content_light: Option<ContentLight>,
    /// The payload of its Dolby Vision NAL unit, as coded.
    pub dolby_vision: Option<Bytes>,
    /// User-data messages, in stream order.
    pub user_data: Vec<UserData>,
    /// What a JPEG file says of itself.
    pub jpeg: Option<jpeg::JpegInfo>,
}
