//! The names of the back ends, and what each can do.

use std::fmt;

use mpp_codec::Coding;

/// The back ends that a context can run on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BackendName {
    /// Our own software codecs, on the process's pool of threads.
    #[default]
    Soft,
    /// SOC Technologies' H.264 encoder core in an FPGA. It has never been run on one.
    Soc,
    /// The same driver on a software model of that core.
    SocModel,
    /// The video enhancement engine of an Intel Broadwell GPU, through i915. It has never been run on one.
    Vebox,
    /// The same driver on a software model of that engine.
    VeboxModel,
    /// The kernel's stateless H.264 and H.265 decoders. No real chip has yet given it a pixel.
    V4l2,
    /// A V4L2 decoder for each sequence that one takes, and software for all else.
    Auto,
}

/// What a back end can do. Anything else is refused when a context is configured.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Capabilities {
    /// The codecs that it decodes.
    pub decodes: &'static [Coding],
    /// The codecs that it encodes.
    pub encodes: &'static [Coding],
    /// It can be a processor's.
    pub processes: bool,
    /// The device runs its own GOP, rate control and headers, and is given settings and frames.
    pub self_controlled: bool,
}

impl BackendName {
    /// Every back end in this build.
    pub const ALL: &[Self] =
        &[Self::Soft, Self::Soc, Self::SocModel, Self::Vebox, Self::VeboxModel, Self::V4l2, Self::Auto];

    /// The name that [`str::parse`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Soft => "soft",
            Self::Soc => "soc",
            Self::SocModel => "soc-model",
            Self::Vebox => "vebox",
            Self::VeboxModel => "vebox-model",
            Self::V4l2 => "v4l2",
            Self::Auto => "auto",
        }
    }

    /// Itself, or what [`Auto`](Self::Auto) comes to where there is nothing but software to choose.
    #[doc(hidden)]
    pub fn without_choice(self) -> Self {
        if self == Self::Auto { Self::Soft } else { self }
    }

    /// The names of all back ends, with commas between.
    #[doc(hidden)]
    pub fn list() -> String {
        Self::ALL.iter().map(|backend| backend.name()).collect::<Vec<_>>().join(", ")
    }

    /// What the back end can do, given a device for it.
    pub fn capabilities(self) -> Capabilities {
        match self {
            Self::Soft | Self::Auto => {
                const ALL: &[Coding] = &[Coding::H264, Coding::H265, Coding::Jpeg];
                Capabilities { decodes: ALL, encodes: ALL, processes: true, self_controlled: false }
            }
            Self::V4l2 => {
                let decodes = &[Coding::H264, Coding::H265];
                Capabilities { decodes, encodes: &[], processes: false, self_controlled: false }
            }
            Self::Vebox | Self::VeboxModel => {
                Capabilities { decodes: &[], encodes: &[], processes: true, self_controlled: false }
            }
            Self::Soc | Self::SocModel => {
                Capabilities { decodes: &[], encodes: &[Coding::H264], processes: false, self_controlled: true }
            }
        }
    }
}

impl fmt::Display for BackendName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
