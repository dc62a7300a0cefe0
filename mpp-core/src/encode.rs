//! The parts of an [`EncoderConfig`](crate::EncoderConfig), and the meta of an encoder's frames and packets.

pub use mpp_codec::encode::{
    CapAction, DropMode, DropSettings, EncoderSettings, ForceIdr, FrameCap, FrameError, FrameQp, FrameRate,
    GopSettings, H264Settings, HeaderMode, InputSettings, Key, LongTermRule, MarkLongTerm, Motion, Osd, OsdRegion,
    PacketStats, Palette, Partition, PatternStep, PictureType, Profile, QpBounds, QpSettings, Quality, RateMode,
    RateSettings, Reconstruction, ReferTo, ReferencePattern, RefreshSettings, Roi, RoiRegion, Rotation, Segment,
    Segments, SettingError, SliceMode, SliceSettings, TimingSettings, UseLongTerm, UserDataSei, WantMotion,
    WantReconstruction, WantSquaredError,
};
pub use mpp_codec::h264::encode::{BlockCounts, LoopFilter, MacroblockMotion, Preset, RefreshAxis, RegionQp};
