//! Which codings there are, by MPP's numbers.

use mpp_core::{BackendName, Coding, PixelFormat};

use crate::boundary::{Code, Failure, Result, status};
use crate::constants::*;

/// The coding with this number, if a context of this kind can have it.
pub fn coding(kind: i32, number: i32) -> Result<Coding> {
    let software = BackendName::default().capabilities();
    let (verb, offered) = match kind {
        MPP_CTX_DEC => ("decode", software.decodes),
        MPP_CTX_ENC => ("encode", software.encodes),
        _ => return Err(Failure::new(MPP_ERR_UNKNOW, format!("there is no kind of context {kind}"))),
    };
    offered.iter().copied().find(|coding| coding.code() == number).ok_or_else(|| {
        let names: Vec<_> = offered.iter().map(Coding::to_string).collect();
        let reason = format!("this library cannot {verb} {}, only {}", CODINGS.of(number), names.join(", "));
        // GStreamer's plug-in finds out which encoders there are by trying each.
        let is_probe = kind == MPP_CTX_ENC && CODINGS.find(number).is_some();
        if is_probe { Failure::new(MPP_NOK, reason).harmless() } else { Failure::new(MPP_NOK, reason) }
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_check_support_format(kind: i32, number: i32) -> Code {
    if kind == MPP_CTX_ISP {
        return MPP_OK;
    }
    status(|| coding(kind, number).map(drop).map_err(|failure| failure.with_code(MPP_NOK).harmless()))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_show_support_format() {
    status(|| {
        let software = BackendName::default().capabilities();
        for (name, offered) in [("decoder", software.decodes), ("encoder", software.encodes)] {
            offered.iter().for_each(|coding| log::info!("{name}: coding {}, {coding}", coding.code()));
        }
        Ok(())
    });
}

#[unsafe(no_mangle)]
extern "C" fn mpp_show_color_format() {
    status(|| {
        let numbered = PixelFormat::ALL.iter().filter_map(|format| Some((format.code()?, format)));
        numbered.for_each(|(code, format)| log::info!("format {code}: {format}"));
        Ok(())
    });
}
