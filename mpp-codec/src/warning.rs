//! What a caller should know of a stream, though no frame shows it and decoding goes on.

use std::fmt;

/// Something amiss in a stream that is neither an error nor damage to a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StreamWarning {
    /// The stream does not say that it never reorders frames, and so far it has not. This is no fault.
    #[non_exhaustive]
    NeedlessDelay {
        /// How many frames wait for output.
        frames: u8,
    },
    /// Frames are absent, through a loss or a seek, and no header shows that the next frame depends on them.
    #[non_exhaustive]
    FramesLost {
        /// How many reference frames are known to be absent.
        frames: u32,
    },
    /// A group of pictures has begun without its IDR picture.
    IdrPictureLost,
    /// Pictures were dropped as repeats. In a still scene, so are those that follow a lost IDR picture.
    PicturesRepeated,
    /// The order count fell back onto counts that were used, so it cannot be trusted to give the display order.
    OrderCountWrapped,
    /// A frame came after those that should follow it had been put out.
    FrameTooLate,
}

impl fmt::Display for StreamWarning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NeedlessDelay { frames } => write!(
                formatter,
                "output is held back by {frames} frame{}, since the stream's SPS does not rule out reordering; \
                 it has shown none so far, and immediate output (the decoder's key base:fast_out=1) would end the delay",
                if *frames == 1 { "" } else { "s" }
            ),
            Self::FramesLost { frames } => {
                write!(
                    formatter,
                    "frames were lost or skipped (at least {frames}), though the next seems not to need them"
                )
            }
            Self::IdrPictureLost => {
                formatter.write_str("an IDR picture was lost: frame numbers start again without one")
            }
            Self::PicturesRepeated => formatter.write_str(
                "pictures that repeat earlier ones were dropped: an IDR picture was lost in a still scene, \
                 or they were sent twice",
            ),
            Self::OrderCountWrapped => formatter.write_str(
                "the picture order count wraps earlier than the stream's SPS says, so frames may be out of order",
            ),
            Self::FrameTooLate => {
                formatter.write_str("a frame is out of order, since the stream reorders more frames than its SPS says")
            }
        }
    }
}
