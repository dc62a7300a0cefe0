//! Knows from which frame on pictures are right, when decoding does not start at an IDR picture: D.2.8.

use super::picture_key::PictureKey;
use super::read::RecoveryPoint;

/// How far decoding has come since it started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Recovery {
    /// No place to start from has come.
    #[default]
    Searching,
    /// The picture is being refreshed, from the frame `from` over `frames` more.
    Refreshing {
        from: u16,
        frames: u32,
    },
    /// Frames are right from this order count on. Those that come later and are shown earlier are not.
    Leading(i32),
    Complete,
}

impl Recovery {
    /// Moves on to the frame that starts with the picture `key`, and gives whether that frame is fit to show.
    pub fn advance(&mut self, key: &PictureKey, intra: bool, point: Option<RecoveryPoint>, poc: i32) -> bool {
        let unsure = matches!(self, Self::Searching | Self::Refreshing { .. });
        *self = match (*self, point) {
            _ if key.is_idr() => Self::Complete,
            _ if unsure && intra => Self::Leading(poc),
            (state, Some(point)) if state == Self::Searching || point.broken_link_flag => {
                match u32::from(point.recovery_frame_cnt).min(key.sps.max_frame_num() - 1) {
                    frames if frames == 0 || intra => Self::Leading(poc),
                    frames => Self::Refreshing { from: key.frame_num, frames },
                }
            }
            (Self::Refreshing { from, frames }, _) if key.is_reference && key.frames_since(from) >= frames => {
                Self::Leading(poc)
            }
            (Self::Leading(first), _) if key.forgets_all || key.is_reference && poc > first => Self::Complete,
            (state, _) => state,
        };
        match *self {
            Self::Searching | Self::Refreshing { .. } => false,
            Self::Leading(first) => poc >= first,
            Self::Complete => true,
        }
    }
}
