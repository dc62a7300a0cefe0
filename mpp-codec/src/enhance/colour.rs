//! From colour settings and a frame's tags to the fields of the colour pipe.

use mpp_buffer::{Colour, ColourRange, Layout, PixelFormat, Rect};

use super::math::fixed;
use super::state::{Ace, Csc, ForwardGamma, ProcAmp, Skin, State, Tcc, vertices};
use super::transform::Space;
use super::{ColourSettings, Compression, Curve, Expansion, SkinOutput};
use crate::keys::SettingError;

/// What goes into the pipe or comes out of it.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub format: PixelFormat,
    pub colour: Colour,
}

impl End {
    fn space(self) -> Result<Space, SettingError> {
        if self.format.is_rgb() { Ok(Space::rgb(self.format.bit_depth())) } else { yuv_space(self.colour) }
    }
}

fn yuv_space(colour: Colour) -> Result<Space, SettingError> {
    let reason =
        "colours can be converted only between the matrices 1 (BT.709), 4 to 7 (BT.601 and kin) and 9 (BT.2020)";
    Space::yuv(colour).ok_or_else(|| SettingError::new("the frame's matrix", colour.matrix.to_string(), reason))
}

impl Curve {
    /// The points, the biases and the slopes of a gamma table.
    fn fields(self) -> ([i32; 11], [i32; 11], [i32; 12]) {
        let corners = [&[(0, 0)], &self.0[..], &[(255, 255)]].concat();
        let slope = |at: usize| {
            let ((x0, y0), (x1, y1)) = (corners[at], corners[at + 1]);
            if x0 == x1 { 0 } else { fixed(f64::from(y1 - y0) / f64::from(x1 - x0), 8).min(4095) }
        };
        (self.0.map(|point| point.0.into()), self.0.map(|point| point.1.into()), std::array::from_fn(slope))
    }

    pub(super) fn inverse(self) -> Self {
        Self(self.0.map(|(input, output)| (output, input)))
    }

    /// Whether it keeps the rule for control points, and is nowhere steeper than a table can be.
    pub(super) fn is_legal(self) -> bool {
        let corners = [&[(0, 0)], &self.0[..], &[(255, 255)]].concat();
        corners.windows(2).all(|pair| {
            let (run, rise) = (pair[1].0.checked_sub(pair[0].0), pair[1].1.checked_sub(pair[0].1));
            run.zip(rise).is_some_and(|(run, rise)| u32::from(rise) <= 16 * u32::from(run))
        })
    }
}

impl ColourSettings {
    fn amplifies(&self) -> bool {
        [self.brightness, self.contrast, self.hue, self.saturation] != [0.0, 1.0, 0.0, 1.0]
    }

    pub(super) fn shows_skin(&self) -> bool {
        self.skin_output != SkinOutput::Picture
    }

    /// Whether a block is on that works on YUV.
    fn needs_yuv(&self) -> bool {
        let switched = self.skin.is_some() || self.shows_skin() || self.auto_contrast || self.front_end.is_some();
        switched || self.compression != Compression::Off || self.colours != [128; 6] || self.amplifies()
    }

    pub(super) fn expands(&self) -> bool {
        self.expansion != Expansion::Off && !self.shows_skin()
    }

    /// The tags of the YUV in the pipe and after it, for this input.
    pub(super) fn yuv_colour(&self, input: End) -> Colour {
        let from_rgb = Colour { matrix: Colour::BT601, range: ColourRange::Limited, ..input.colour };
        let own = if input.format.is_rgb() { from_rgb } else { input.colour };
        let matrix = if self.matrix == Colour::UNSPECIFIED { own.matrix } else { self.matrix };
        Colour { matrix, range: if self.range == ColourRange::Unspecified { own.range } else { self.range }, ..own }
    }

    /// Fills in all but the automatic decisions, and turns the pipe on if a block is. Gives the tags of the YUV that
    /// the middle blocks see, if they see YUV.
    pub(super) fn program(&self, state: &mut State, input: End, output: End) -> Result<Option<Colour>, SettingError> {
        self.program_front(state, input)?;
        let mut inner = input;
        if input.format.is_rgb() && self.needs_yuv() {
            inner = End { format: PixelFormat::Y416, colour: self.yuv_colour(input) };
            let transform = self.front_end.or(input.space()?.to(inner.space()?));
            state.iecp.front_end_csc = transform.map(Csc::from).unwrap_or_default();
        } else if let Some(transform) = self.front_end {
            state.iecp.front_end_csc = transform.into();
        }
        self.program_middle(state, inner.colour)?;
        let unchanged = !inner.format.is_rgb() && !output.format.is_rgb() && inner.colour == output.colour;
        let standard = if unchanged || self.transform.is_some() { None } else { inner.space()?.to(output.space()?) };
        state.iecp.csc = self.transform.or(standard).map(Csc::from).unwrap_or_default();
        self.program_expansion(state);
        if let Some(alpha) = self.alpha {
            state.iecp.alpha_aoi.set_alpha(alpha);
            // Opaque must be opaque at 16 bits too.
            state.iecp.alpha_aoi.color_pipe_alpha |= if alpha == 255 { 15 } else { 0 };
        }
        let State { functions, iecp, .. } = state;
        functions.colour = functions.compression || functions.expansion || *iecp != Default::default();
        Ok((!inner.format.is_rgb()).then_some(inner.colour))
    }

    fn program_front(&self, State { iecp, .. }: &mut State, input: End) -> Result<(), SettingError> {
        let blocks = [
            ("vpp:black_level", self.black_level != [0.0; 3]),
            ("vpp:correction", self.correction.is_some()),
            ("vpp:forward_gamma", self.forward_gamma.is_some()),
        ];
        if let Some((key, _)) = blocks.into_iter().find(|&(_, on)| on && !input.format.is_rgb()) {
            return Err(SettingError::new(key, "set", format!("it works on RGB, and the frame is {}", input.format)));
        }
        iecp.black_level.offsets = self.black_level.map(|level| -fixed(level, 4));
        if let Some(matrix) = self.correction {
            (iecp.ccm.enable, iecp.ccm.matrix) = (true, matrix.map(|weight| fixed(weight, 12)));
        }
        if let Some((points, biases, slopes)) = self.forward_gamma.map(Curve::fields) {
            iecp.forward_gamma = ForwardGamma { enable: true, points, biases, slopes };
        }
        Ok(())
    }

    fn program_middle(&self, state: &mut State, colour: Colour) -> Result<(), SettingError> {
        let iecp = &mut state.iecp;
        if self.shows_skin() {
            iecp.skin = Skin { output_score: true, ..Skin::of_strength(0) };
            if self.skin_output == SkinOutput::Mask {
                iecp.ace = Ace::step(190, colour.range);
            }
            return Ok(());
        }
        iecp.skin = self.skin.map(Skin::of_strength).unwrap_or_default();
        iecp.ace.enable = self.auto_contrast;
        if self.colours != [128; 6] {
            // Skin is spared gradually, so that its border does not show.
            iecp.tcc = Tcc { ste_slope_bits: 4, ..Tcc::of_gains(self.colours) };
        }
        if self.amplifies() {
            iecp.procamp = ProcAmp::new(self.brightness, self.contrast, self.hue, self.saturation);
        }
        if self.compression != Compression::Off
            && let Space::Yuv { shares, full_range } = yuv_space(colour)?
        {
            (state.functions.compression, state.vertices) = (true, vertices(colour.matrix, shares).into());
            state.gamut.xvycc_enable = !full_range;
            state.gamut.full_range_mapping = self.compression == Compression::Advanced;
        }
        Ok(())
    }

    fn program_expansion(&self, State { functions, gamut, .. }: &mut State) {
        functions.expansion = self.expands();
        if functions.expansion {
            gamut.basic_expansion = self.expansion == Expansion::Basic;
            gamut.cm_w = (self.expansion_weight * 1023.0).round() as i32;
            (gamut.matrix, gamut.offsets_out) = (self.expansion_matrix.map(|weight| fixed(weight, 12)), [0; 3]);
            (gamut.inv_gamma_points, gamut.inv_gamma_biases, gamut.inv_gamma_slopes) = self.expansion_gamma.fields();
            (gamut.gamma_points, gamut.gamma_biases, gamut.gamma_slopes) = self.expansion_gamma.inverse().fields();
        }
    }

    /// Says what the histogram and the skin counts cover.
    pub(super) fn program_area(&self, State { iecp, .. }: &mut State, picture: Layout) -> Result<(), SettingError> {
        iecp.ace.full_image_histogram = self.area.is_none();
        let Some(area @ Rect { left, top, width, height }) = self.area else { return Ok(()) };
        if left + width > picture.width() || top + height > picture.height() {
            let reason = format!("it reaches outside the picture of {}x{}", picture.width(), picture.height());
            return Err(SettingError::new("vpp:area", area.to_string(), reason));
        }
        let aoi = &mut iecp.alpha_aoi;
        [aoi.aoi_min_x, aoi.aoi_min_y, aoi.aoi_max_x, aoi.aoi_max_y] =
            [left, top, left + width - 1, top + height - 1].map(|position| position as i32);
        Ok(())
    }
}

impl Ace {
    /// Black below `luma`, and white from there on.
    fn step(luma: i32, range: ColourRange) -> Self {
        let (black, white) = if range == ColourRange::Full { (0, 255) } else { (16, 235) };
        let mut points = [luma; 12];
        (points[0], points[11]) = (black, 255);
        Self { enable: true, points, biases: [white; 10], slopes: [0; 11], ..Self::default() }
    }
}
