//! How a constant quality becomes QPs.

/// What P pictures add to the quality to get their QP, without look-ahead.
pub(super) const LIVE_QP_OFFSET: f64 = 2.0;
/// How much lower the QP of intra pictures then is, unless it is set.
pub(super) const LIVE_INTRA_OFFSET: f64 = 3.0;
/// What all pictures add to the quality with look-ahead, besides the offsets of their forecasts.
pub(super) const LOOK_AHEAD_QP_OFFSET: f64 = 0.0;
