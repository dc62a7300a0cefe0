//! Video decoders and encoders with the API of Rockchip's Media Process Platform.

#![forbid(unsafe_code)]
