//! The sizes and formats that VEBOX takes. The driver refuses the rest, and so does the model.

use mpp_buffer::PixelFormat::{self, *};
use mpp_codec::encode::SettingError;
use mpp_codec::enhance::state::State;
use mpp_codec::enhance::{Pass, Plan, surface_format};

use super::Surface;

const SMALLEST: (usize, usize) = (64, 16);

/// The field of VEBOX_SURFACE_STATE that breaks a rule, and the rest of the sentence.
pub(super) fn broken_rule(state: &State, [input, output]: [Surface; 2]) -> Option<(&'static str, String)> {
    let (functions, Surface { width, height, .. }) = (state.functions, input);
    let filters = functions.denoise || functions.deinterlace;
    let by_fields = functions.deinterlace || functions.denoise && !state.dndi.progressive_dn;
    let [(across, down), (across_out, down_out)] = [input, output].map(|surface| surface.format.chroma().subsampling());
    let across = across.max(across_out);
    let down = if filters && down == 2 { 4 } else { down.max(down_out).max(1 + usize::from(by_fields)) };
    let has_grey = input.format == Grey || output.format == Grey;
    Some(if width < SMALLEST.0 || !width.is_multiple_of(across) {
        (
            "width_minus1",
            format!("gives a width of {width}; it must be a multiple of {across}, and at least {}", SMALLEST.0),
        )
    } else if height < SMALLEST.1 || !height.is_multiple_of(down) {
        (
            "height_minus1",
            format!("gives a height of {height}; it must be a multiple of {down}, and at least {}", SMALLEST.1),
        )
    } else if (output.width, output.height) != (width, height) {
        ("width_minus1", "and height_minus1 must be the same for the input and the output".into())
    } else if filters && !matches!(input.format, Yuyv | Yvyu | Uyvy | Vyuy | Nv12 | Grey) {
        ("surface_format", format!("is {}; denoise and de-interlace take 8-bit 4:2:2, 4:2:0 or grey", input.format))
    } else if input.format == Rgb10A2 {
        ("surface_format", "can be rgb10a2 only for the output".into())
    } else if has_grey && (functions.colour || input.format != output.format) {
        ("surface_format", "can be grey only for both the input and the output, and without the colour pipe".into())
    } else if !functions.colour && !matches!(output.format, Yuyv | Yvyu | Uyvy | Vyuy | Nv12 | Grey) {
        ("surface_format", format!("is {}, which only the colour pipe puts out", output.format))
    } else {
        return None;
    })
}

/// The input and the output of a pass over pictures of this size.
pub(super) fn surfaces(pass: &Pass, size: (usize, usize)) -> [Surface; 2] {
    let to: PixelFormat = if pass.state.functions.colour { pass.to } else { pass.from };
    [pass.from, to].map(|format| Surface::new(surface_format(format), size, pass.vebox.tiling))
}

/// Says why VEBOX cannot do the plan's pass, if it cannot.
pub(crate) fn check_plan(plan: &Plan) -> Result<(), SettingError> {
    let (width, height) = (plan.input.width(), plan.input.height());
    let broken = plan.pass.as_ref().and_then(|pass| broken_rule(&pass.state, surfaces(pass, (width, height))));
    broken.map_or(Ok(()), |(field, fault)| {
        let reason = format!("VEBOX's {field} {fault}; the soft back end has no such rule");
        Err(SettingError::new("the frame", format!("{width}x{height} {}", plan.input.format()), reason))
    })
}
