//! What a job survives.

use crate::Time;

/// Something that the user should hear of, though the job goes on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// Part of the input is damaged. Reading went on at the next cluster, fragment or packet, if there was one.
    #[error("the file is damaged at byte {position}: {cause}")]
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
    ClockJump {
        /// Where the join is.
        at: Time,
        /// How far the input's clock jumped.
        by: Time,
    },
    /// An edit list does more than delay and trim its track.
    #[error("the edit list has several parts, which are not followed: every frame is read")]
    EditsNotFollowed,
    /// A sound part of the input is passed over, such as a stream that starts after the tracks were listed.
    #[error("{0} is not read")]
    NotRead(String),
    /// So many more warnings came while the earlier ones were not taken.
    #[error("there are {0} more warnings")]
    More(u64),
}

impl Warning {
    /// Whether the input is damaged, so that packets may be missing or wrong. A strict caller fails on these.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged { .. } | Self::CutShort | Self::More(_))
    }
}
