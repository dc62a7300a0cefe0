//! The parameters of one pass, in the fixed-point fields of Broadwell's VEBOX. Start values are those of Intel's driver.

mod check;
mod colour;
mod dndi;
mod gamut;
mod presets;
mod skin;
mod table;

use std::sync::Arc;

pub use colour::{Ace, AlphaAoi, BlackLevel, Ccm, Csc, ForwardGamma, ProcAmp, Tcc};
pub use dndi::Dndi;
pub use gamut::{Gamut, VERTICES, Vertex, vertices};
pub use skin::Skin;
pub use table::{Field, FieldError, Table, Values, Width};

/// The blocks that are on, as in VEBOX_STATE.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Functions {
    /// The denoiser.
    pub denoise: bool,
    /// The de-interlacer.
    pub deinterlace: bool,
    /// The colour pipe, whose blocks have switches of their own.
    pub colour: bool,
    /// Gamut compression, in the colour pipe.
    pub compression: bool,
    /// Gamut expansion, in the colour pipe.
    pub expansion: bool,
    /// There is no previous frame and no history.
    pub first_frame: bool,
    /// Where chroma rows are halved, the upper is kept instead of the mean.
    pub keep_upper: bool,
    /// Where chroma columns are halved, the left is kept instead of the mean.
    pub keep_left: bool,
}

/// The parts of the IECP table.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "the types describe them")]
pub struct Iecp {
    pub skin: Skin,
    pub ace: Ace,
    pub tcc: Tcc,
    pub procamp: ProcAmp,
    pub csc: Csc,
    pub alpha_aoi: AlphaAoi,
    pub ccm: Ccm,
    pub black_level: BlackLevel,
    pub forward_gamma: ForwardGamma,
    pub front_end_csc: Csc,
}

macro_rules! parts_in_order {
    ($($part:ident: $type:ident),+) => {
        impl Iecp {
            /// The table's length.
            pub const DWORDS: usize = 0 $(+ $type::DWORDS)+;

            /// Like [`Table::pack`].
            pub fn pack(&self) -> Result<Vec<u32>, FieldError> {
                Ok([$(self.$part.pack()?),+].concat())
            }

            /// Like [`Table::unpack`].
            pub fn unpack(mut dwords: &[u32]) -> Result<Self, FieldError> {
                Ok(Self { $($part: $type::unpack(dwords.split_off(..$type::DWORDS).unwrap_or_default())?),+ })
            }
        }
    };
}

parts_in_order! {
    skin: Skin, ace: Ace, tcc: Tcc, procamp: ProcAmp, csc: Csc, alpha_aoi: AlphaAoi, ccm: Ccm, black_level: BlackLevel,
    forward_gamma: ForwardGamma, front_end_csc: Csc
}

/// All that decides a pass's pixels, beside its frames and the history.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "the types describe them")]
pub struct State {
    pub functions: Functions,
    pub dndi: Dndi,
    pub iecp: Iecp,
    pub gamut: Gamut,
    /// [`VERTICES`] of them, if compression is on.
    pub vertices: Arc<[Vertex]>,
}
