//! What a job survives.

use mpp_core::Damage;

use crate::{MediaKind, PartialFrame, SoundCoding, Time};

/// Something that the user should hear of, though the job goes on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// Part of the input is damaged. Reading went on at the next cluster, fragment or packet, if there was one.
    #[error("the file is damaged at byte {position}: {cause}")]
    #[non_exhaustive]
    Damaged {
        /// About where the damage starts.
        position: u64,
        /// What is wrong, and what was lost by it.
        cause: String,
    },
    /// The input ends sooner than it says.
    #[error("the file is cut short, or a length in it is damaged")]
    CutShort,
    /// Tables or headers disagree, and were made to fit. Every packet is still there.
    #[error("{0}")]
    Repaired(&'static str),
    /// The input's clock jumps. The times that follow are moved, so that they go on from those before.
    #[error("the time stamps jump by {by} at {at}; what follows is joined on")]
    #[non_exhaustive]
    ClockJump {
        /// Where the join is.
        at: Time,
        /// How far the input's clock jumped.
        by: Time,
    },
    /// An edit list does more than delay and trim its track.
    #[error("the edit list has several parts, which are not followed: every frame is read")]
    EditsNotFollowed,
    /// An undamaged part of the input is passed over, such as a stream that starts after the tracks were listed.
    #[error("{what} is not read")]
    #[non_exhaustive]
    NotRead {
        /// The sort of track that it is, or that it belongs to.
        kind: MediaKind,
        /// Which part it is.
        what: String,
    },
    /// A frame was concealed, and may differ from the one that was sent.
    #[error("frame {number} is damaged: {damage}")]
    #[non_exhaustive]
    FrameDamaged {
        /// Its place among the frames that were given, from 0.
        number: u64,
        /// What is wrong with it.
        damage: Damage,
    },
    /// A part of the coded stream could not be read or decoded, for this reason.
    #[error("{0}")]
    StreamSkipped(String),
    /// So many pictures of an undamaged stream give no frame, as they come before a place where decoding can start, or lead it.
    #[error("pictures that cannot be decoded where the stream starts are left out: {0}")]
    PicturesSkipped(u64),
    /// A live stream does not rule out reordering and has shown none, so each frame waits for others in vain.
    /// [`DecoderConfig::immediate_output`](mpp_core::DecoderConfig::immediate_output) ends that.
    #[error("each frame waits for {frames} more, since the stream does not say that it has no B frames")]
    #[non_exhaustive]
    NeedlessDelay {
        /// How many frames wait for output.
        frames: u8,
    },
    /// A raw or Y4M file does not end with a frame.
    #[error("it ends with {0}; they are dropped")]
    PartialFrame(Box<PartialFrame>),
    /// A camera was unplugged, failed for good or fell silent, which ends the input before its time.
    #[error("{0}; what came before is kept")]
    CameraLost(String),
    /// So many of a camera's frames are missing before the next: it dropped them, or they came broken.
    #[error("frames of the camera are lost: {0}")]
    FramesLost(u64),
    /// Packets of a network camera's video or sound did not arrive. The pictures that needed them are left out or damaged.
    #[error("packets of {0} were lost on the way from the camera")]
    PacketsLost(MediaKind),
    /// A network camera is back after its connection was lost. The times go on, with a gap.
    #[error("the camera is back, but {gap} are missing from {at} on: {cause}")]
    #[non_exhaustive]
    Reconnected {
        /// The time of the last picture before the gap.
        at: Time,
        /// From that picture to the next.
        gap: Time,
        /// Why the connection was lost.
        cause: String,
    },
    /// Frames that the input hides from players will be seen.
    #[error("the input's edit list hides frames from players; they are put out too")]
    HiddenFramesShown,
    /// Packets of video held no picture that could be read, and were left out.
    #[error("some packets of video are left out, as their headers are damaged or missing")]
    PicturesNotKept,
    /// A segment starts in an open GOP.
    #[error("a few frames at the start of a segment refer to the one before, so players leave them out")]
    LeadingFramesCutOff,
    /// A sound track is left out, or a part of it.
    #[error("the {coding} sound is not kept: {reason}")]
    #[non_exhaustive]
    SoundNotKept {
        /// How the sound is coded.
        coding: SoundCoding,
        /// Why the output cannot have it.
        reason: &'static str,
    },
    /// Plain sound has more samples than its time stamps allow for.
    #[error("the sound runs ahead of its time stamps, so some is left out to keep it in sync")]
    SoundOverlaps,
    /// A track is left out.
    #[error("a track of {kind} is not kept: it is {name}")]
    #[non_exhaustive]
    TrackNotKept {
        /// What sort of track it is.
        kind: MediaKind,
        /// Its coding, or what else sets it apart.
        name: String,
    },
    /// The output cannot say how the picture is to be turned.
    #[error("players {}turn this input by {degrees} degrees, which {container} cannot say", if *mirrored { "mirror and " } else { "" })]
    #[non_exhaustive]
    OrientationNotKept {
        /// How far players turn the picture, clockwise.
        degrees: u16,
        /// Whether players swap left and right first.
        mirrored: bool,
        /// The kind of output.
        container: &'static str,
    },
    /// The output cannot hold the part of the pictures' description that this names.
    #[error("{0} is not kept")]
    DescriptionNotKept(&'static str),
    /// High dynamic range is encoded with 8 bits and without tone mapping.
    #[error("the input is HDR, which is not kept: it gets 8 bits and no tone mapping, so it may look dull or banded")]
    HdrNotKept,
    /// High dynamic range becomes BT.709, since it gets 8 bits.
    #[error("the input is HDR, which 8 bits cannot hold, so it is tone-mapped to BT.709")]
    ToneMapped,
    /// The frames lose their last column or row, since video needs an even size.
    #[error("video needs an even size, so {width}x{height} is cut to {}x{}", width & !1, height & !1)]
    #[non_exhaustive]
    CutToEvenSize {
        /// The input's width.
        width: usize,
        /// The input's height.
        height: usize,
    },
    /// A PNG file without a counter in its name holds only the first frame.
    #[error("a PNG file holds one frame; for all, use a name like x%04d.png")]
    OnlyFirstFrame,
    /// So many more warnings came while the earlier ones were not taken.
    #[error("there are {0} more warnings")]
    More(u64),
}

impl Warning {
    pub(crate) fn not_read(kind: MediaKind, what: impl Into<String>) -> Self {
        Self::NotRead { kind, what: what.into() }
    }

    #[doc(hidden)]
    pub fn sound_not_kept(coding: SoundCoding, reason: &'static str) -> Self {
        Self::SoundNotKept { coding, reason }
    }

    #[doc(hidden)]
    pub fn track_not_kept(kind: MediaKind, name: String) -> Self {
        Self::TrackNotKept { kind, name }
    }

    /// Whether frames or sound are missing or damaged, and not just a description or a track of another kind.
    pub(crate) fn costs_frames_or_sound(&self) -> bool {
        match self {
            Self::NotRead { kind, .. } | Self::TrackNotKept { kind, .. } => {
                matches!(kind, MediaKind::Video | MediaKind::Sound)
            }
            Self::PicturesSkipped(_) | Self::PicturesNotKept | Self::LeadingFramesCutOff | Self::OnlyFirstFrame => true,
            Self::SoundNotKept { .. } | Self::SoundOverlaps => true,
            _ => self.is_damage(),
        }
    }

    /// Whether the input is damaged, so that packets may be missing or wrong. A strict caller fails on these.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged { .. } | Self::CutShort | Self::More(_) | Self::FramesLost(_))
            || matches!(self, Self::PacketsLost(_) | Self::Reconnected { .. })
            || matches!(
                self,
                Self::FrameDamaged { .. } | Self::StreamSkipped(_) | Self::PartialFrame(_) | Self::CameraLost(_)
            )
    }

    /// Whether the output lacks something that the input holds, or shows it otherwise.
    pub fn is_loss(&self) -> bool {
        !self.is_damage() && !matches!(self, Self::Repaired(_) | Self::ClockJump { .. } | Self::NeedlessDelay { .. })
    }
}
