//! The structures and numbers of `linux/videodev2.h`, `linux/v4l2-controls.h` and `linux/media.h`, as the script
//! `generate-v4l2` took them from there. The kernel's documentation explains them under the same names.

#![allow(missing_docs, non_camel_case_types, reason = "the names and their documentation are the kernel's")]

use std::ffi;

macro_rules! constants {
    ($($name:ident = $value:literal;)+) => {
        $(pub const $name: u32 = $value;)+

        #[cfg(test)]
        const CONSTANTS: &[(&str, u32)] = &[$((stringify!($name), $name)),+];
    };
}

macro_rules! structures {
    ($(#[$layout:meta] pub $keyword:tt $name:ident { $(pub $field:ident: $kind:ty,)+ })+) => {
        $(
            #[$layout]
            #[derive(Clone, Copy)]
            pub $keyword $name { $(pub $field: $kind,)+ }

            // SAFETY: C's structures hold only integers and raw pointers.
            unsafe impl bytemuck::Zeroable for $name {}

            impl Default for $name {
                #[inline]
                fn default() -> Self {
                    bytemuck::Zeroable::zeroed()
                }
            }
        )+

        #[cfg(test)]
        const STRUCTURES: &[tests::Structure] = &[$(tests::Structure {
            keyword: stringify!($keyword),
            name: stringify!($name),
            size: size_of::<$name>(),
            fields: &[$((stringify!($field), std::mem::offset_of!($name, $field), size_of::<$kind>())),+],
        }),+];
    };
}

include!("generated.rs");

macro_rules! payloads {
    ($($name:ident),+ $(,)?) => {$(
        // SAFETY: it holds only integers, and a test shows that it has no padding.
        unsafe impl bytemuck::Pod for $name {}
    )+};
}

payloads! {
    v4l2_ctrl_h264_sps, v4l2_ctrl_h264_pps, v4l2_ctrl_h264_scaling_matrix, v4l2_ctrl_h264_pred_weights,
    v4l2_ctrl_h264_slice_params, v4l2_ctrl_h264_decode_params, v4l2_ctrl_hevc_sps, v4l2_ctrl_hevc_pps,
    v4l2_ctrl_hevc_scaling_matrix, v4l2_ctrl_hevc_slice_params, v4l2_ctrl_hevc_decode_params,
    v4l2_ctrl_hevc_ext_sps_st_rps, v4l2_ctrl_hevc_ext_sps_lt_rps,
}

#[cfg(test)]
mod tests;
