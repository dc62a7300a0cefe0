//! What a core says of itself, and what its design adds.

use std::fmt;

use super::SocError;
use super::port::Port;
use super::register_map::{BuildDate, BuildTime, CoreSize, Product, SourceVersion};

/// The largest pictures that a core was built for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SizeClass {
    /// HD or 2K.
    #[default]
    Hd = 0x20,
    /// 4K.
    FourK = 0x40,
    /// 8K.
    EightK = 0x80,
}

impl SizeClass {
    /// The width and height that the class is taken to allow. The vendor gives no figures.
    pub fn largest_picture(self) -> (usize, usize) {
        match self {
            Self::Hd => (2048, 1088),
            Self::FourK => (4096, 2176),
            Self::EightK => (8192, 4352),
        }
    }
}

impl fmt::Display for SizeClass {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Hd => "HD",
            Self::FourK => "4K",
            Self::EightK => "8K",
        })
    }
}

/// What a core's registers say of it. The encodings of the numbers are not public.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// Register 61.
    pub build_date: u32,
    /// Register 62.
    pub build_time: u32,
    /// Register 63.
    pub size_class: SizeClass,
    /// Register 64, whose address is a guess.
    pub product: u32,
    /// Register 65, whose address is a guess.
    pub version: u32,
}

impl Identity {
    /// Writes only the selector.
    pub(super) fn probe(port: &mut Port) -> Result<Self, SocError> {
        let mut core = port.select(1)?;
        let CoreSize { class } = core.read()?;
        let known = [SizeClass::Hd, SizeClass::FourK, SizeClass::EightK].into_iter().find(|&size| size as u8 == class);
        Ok(Self {
            size_class: known.ok_or(SocError::NoCore(class))?,
            build_date: core.read::<BuildDate>()?.date,
            build_time: core.read::<BuildTime>()?.time,
            product: core.read::<Product>()?.number,
            version: core.read::<SourceVersion>()?.version,
        })
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { size_class, build_date, version, .. } = self;
        write!(formatter, "a core of class {size_class}, build date {build_date:08X}, version {version:08X}")
    }
}

/// The options that a core was built with. The default is one 8-bit 4:2:0 progressive core with CAVLC and deblocking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Build {
    /// The cores that share the device in time: 1 to 7.
    pub cores: u8,
    /// It has CABAC.
    pub cabac: bool,
    /// It has the loop filter.
    pub deblocking: bool,
    /// It codes 10 bits.
    pub ten_bit: bool,
    /// It codes 4:2:2.
    pub chroma_422: bool,
    /// It codes interlaced pictures.
    pub interlaced: bool,
}

impl Default for Build {
    fn default() -> Self {
        Self { cores: 1, cabac: false, deblocking: true, ten_bit: false, chroma_422: false, interlaced: false }
    }
}

/// What a device can do. Anything else is refused when an encoder is configured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SocCapabilities {
    /// What was probed over the bus.
    pub identity: Identity,
    /// What the data path stated.
    pub build: Build,
}
