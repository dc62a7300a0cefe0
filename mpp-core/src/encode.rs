//! The parts of an [`EncoderConfig`](crate::EncoderConfig), and the meta of an encoder's frames and packets.

#[doc(hidden)]
pub use mpp_codec::encode::Key;
pub use mpp_codec::encode::{
    BlockCounts, CapAction, DropMode, DropSettings, EncoderSettings, ForceIdr, FrameCap, FrameQp, GopSettings,
    H264Settings, H265Profile, H265Settings, HeaderMode, InputSettings, LongTermRule, LoopFilter, MacroblockMotion,
    MarkLongTerm, Motion, Osd, OsdRegion, PacketStats, Palette, Partition, PatternStep, PictureType, Preset, Profile,
    QpBounds, QpSettings, Quality, RateMode, RateSettings, Reconstruction, ReferTo, ReferencePattern, RefreshAxis,
    RefreshSettings, RegionQp, Roi, RoiRegion, Rotation, Segment, Segments, SliceMode, SliceSettings, TimingSettings,
    UseLongTerm, UserDataSei, WantMotion, WantReconstruction, WantSquaredError,
};
