//! A track's colour as the numbers of ITU-T H.273, which Matroska stores and the demuxer turns into names.

use matroska_demuxer::{MatrixCoefficients, Primaries, Range, TransferCharacteristics};
use mpp_core::{Colour, ColourRange};

fn code<T: From<u64> + PartialEq>(name: Option<T>) -> u8 {
    let mut codes = std::iter::once(Colour::UNSPECIFIED).chain(0..=u8::MAX);
    name.and_then(|name| codes.find(|&code| T::from(code.into()) == name)).unwrap_or(Colour::UNSPECIFIED)
}

pub fn read(colour: &matroska_demuxer::Colour) -> Colour {
    Colour {
        range: match colour.range() {
            Some(Range::Broadcast) => ColourRange::Limited,
            Some(Range::Full) => ColourRange::Full,
            _ => ColourRange::Unspecified,
        },
        primaries: code::<Primaries>(colour.primaries()),
        transfer: code::<TransferCharacteristics>(colour.transfer_characteristics()),
        matrix: code::<MatrixCoefficients>(colour.matrix_coefficients()),
    }
}
